"""Where a pickle of format 1 looks for its class."""

from eigenforge.problems.updates.streaming import StreamingLstsq

__all__ = ["StreamingLstsq"]
