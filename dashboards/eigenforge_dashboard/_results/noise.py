"""When one time is longer than another by more than the noise of timing."""

# Repeated timings on a quiet machine differ by up to a tenth, so two of them by up to a fifth.
TOLERANCE = 1.2
# However unsteady the timings were, more than this is not called level.
WIDEST_TOLERANCE = 1.5


def is_level(ratio: float, spread: float) -> bool:
    """Whether a time that is `ratio` times the best is as good as that.

    `spread` is the sum of the two interquartile ranges, each as a share of its time.
    """
    return ratio <= min(max(TOLERANCE, 1 + spread), WIDEST_TOLERANCE)
