"""The asv suite, and in `speed` the table of speed-ups over NumPy and SciPy."""
