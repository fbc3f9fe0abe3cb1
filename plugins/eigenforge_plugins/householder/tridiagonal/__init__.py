"""Householder reduction of a Hermitian matrix to real tridiagonal form."""
