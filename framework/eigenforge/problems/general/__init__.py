"""General eigenproblems and the Schur form."""
