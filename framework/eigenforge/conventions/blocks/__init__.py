"""Matrices that a permutation makes block diagonal: finding, solving and joining the blocks."""
