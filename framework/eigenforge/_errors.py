"""The exceptions and warnings of the public interface."""

import difflib

from numpy.linalg import LinAlgError


class UnknownMethodError(ValueError):
    """No method of that name is registered for the problem."""


class ConvergenceError(LinAlgError):
    """An iteration reached its cap."""


class MethodError(LinAlgError):
    """A method returned something that cannot be a result, such as a wrong shape or NaN."""


class SingularError(LinAlgError):
    """The result does not exist, because a matrix is singular or not definite."""


class ReorderingError(LinAlgError):
    """Two eigenvalues of a Schur form cannot change places without a large error."""


class SingularPencilWarning(RuntimeWarning):
    """The determinant of a pencil is zero for every λ, so some eigenvalues are arbitrary."""


class CompilerError(RuntimeError):
    """A kernel has to be compiled, and that is forbidden or impossible here."""


class GrowthWarning(RuntimeWarning):
    """Cancellation in an indefinite problem has left few correct digits."""


class TinyColumnWarning(RuntimeWarning):
    """A least-squares fit rests on a column that may be only rounding noise."""


class AccuracyWarning(RuntimeWarning):
    """A result was checked, and falls short of the limit on backward errors or of full accuracy."""


class ResultOverflowError(LinAlgError, OverflowError):
    """The input is finite, but the result is too large for its dtype."""


class NotHermitianWarning(UserWarning):
    """The triangle that was not read clearly disagrees with the one that was."""


class ReadingWarning(UserWarning):
    """Part of a file, such as a header, was dropped, or a doubt was settled by a guess."""


class PluginWarning(UserWarning):
    """A plugin, or one of its methods, could not be registered."""


def suggest(name: object, choices: list[str]) -> str:
    """The end of an error message: the nearest of `choices`, and all of them."""
    typed = str(name).lower()
    nearest = [choice for choice in choices if sorted(choice) == sorted(typed)]  # Swapped letters.
    nearest += difflib.get_close_matches(typed, choices, n=1, cutoff=0.4)
    hint = f"did you mean {nearest[0]!r}? " if nearest else ""
    return f"{hint}Choices: {', '.join(choices)}"


def describe(error: BaseException) -> str:
    """An exception on one line."""
    return " ".join(f"{type(error).__name__}: {error}".split())
