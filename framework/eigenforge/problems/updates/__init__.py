"""Changing a decomposition or a fit without starting again."""
