"""Hermitian-definite pencils: A x = λ B x, A B x = λ x and B A x = λ x with B positive definite."""
