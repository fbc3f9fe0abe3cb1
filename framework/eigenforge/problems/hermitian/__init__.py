"""Hermitian eigenproblems."""
