"""The conventions of NumPy and SciPy on top of our methods.

An adapter has the name and the parameters of its original. It returns what that would, or raises
`Declined`, so it never has to imitate an error.
"""
