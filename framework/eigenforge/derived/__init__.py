"""Calls built on the decompositions. They have no methods of their own, and pass `method` on."""
