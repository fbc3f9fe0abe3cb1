"""Reading matrices from files, and writing results to them."""

from eigenforge.files.reading import read_matrix

__all__ = ["read_matrix"]
