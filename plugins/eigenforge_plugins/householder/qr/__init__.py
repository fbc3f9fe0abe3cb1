"""Householder QR: blocked, by a tree for tall matrices, and with column pivoting."""
