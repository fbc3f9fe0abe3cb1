"""How thoroughly to measure. It is apart from the measuring, which needs Numba to import."""

from typing import NamedTuple


class Effort(NamedTuple):
    seconds: float
    """How long to go on timing; 0 for accuracy alone. A slow method is still called 3 times."""
    memory: bool = True
    history: bool = True
