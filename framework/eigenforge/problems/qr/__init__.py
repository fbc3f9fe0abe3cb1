"""The QR factorization, and reductions by unitary transformations."""
