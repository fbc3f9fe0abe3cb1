"""Parts of a spectrum: some eigenpairs of a Hermitian matrix, or some singular triples."""
