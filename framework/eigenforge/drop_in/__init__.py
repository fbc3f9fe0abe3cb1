"""Sending the calls of NumPy and SciPy here, in programs that know nothing of Eigenforge.

`eigenforge run` patches from inside the import of NumPy, which Eigenforge's own import may have
started. So `patching`, `routes` and what they import take nothing from the rest of the package
until a call arrives.
"""
