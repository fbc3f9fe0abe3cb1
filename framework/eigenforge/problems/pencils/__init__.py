"""General pencils A - λ B: the generalized Schur form, eigenvalues and eigenvectors."""
