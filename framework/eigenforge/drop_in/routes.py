"""Where a diverted call goes: to its adapter, or back to the original."""

import sys
from types import FrameType, FunctionType
from typing import TYPE_CHECKING, Any

import numpy as np

from eigenforge._lazy import LazyModule
from eigenforge.drop_in.coverage import Covered
from eigenforge.drop_in.diverting import Diversion
from eigenforge.drop_in.report import HERE, SMALL
from eigenforge.drop_in.settings import Settings

if TYPE_CHECKING:
    from eigenforge.drop_in import attempts
else:
    attempts = LazyModule("eigenforge.drop_in.attempts")

_OURS = "eigenforge.", "eigenforge_plugins.", "eigenforge_dashboard."


class Route:
    """One function of a library. Without `covered`, its calls are only counted.

    Attributes
    ----------
    least_size
        A plain array of fewer entries goes to the original without passing through `call`.
    """

    def __init__(self, name: str, function: FunctionType, covered: Covered | None) -> None:
        self.name, self.covered, self.least_size = name, covered, 0.0
        self.diversion = Diversion(function, self)
        self.original = self.diversion.original
        self._settings: Settings | None = None
        self._every_size = False

    def follow(self, settings: Settings | None) -> None:
        """Take calls as these settings say; None leaves the function as it was."""
        self._settings, self.least_size = settings, 0
        counted = settings is not None and settings.tally is not None
        if settings is not None and self.covered is not None:
            self._every_size = settings.wants_every_size(self.covered.calls)
            if not (self._every_size or counted):
                self.least_size = self.covered.crossover.least_size(self.covered.axes)
        self.diversion.switch(counted or (settings is not None and self.covered is not None))

    def call(self, first: Any, /, *others: Any, **keywords: Any) -> Any:
        settings = self._settings
        if settings is None or (settings.tally is not None and _is_ours(sys._getframe())):
            return self.original(first, *others, **keywords)
        if settings.tally is None:
            return self._serve(settings, first, others, keywords)
        with settings.tally.call(self.name):
            return self._serve(settings, first, others, keywords)

    def _serve(
        self, settings: Settings, first: Any, others: tuple[Any, ...], keywords: dict[str, Any]
    ) -> Any:
        if self.covered is None:
            return self.original(first, *others, **keywords)
        first = converted(first)
        small = isinstance(first, np.ndarray) and not self.covered.crossover.is_reached(first.shape)
        result, outcome = None, SMALL
        if (self._every_size or not small) and not _is_ours(sys._getframe()):
            parameters = self.diversion.parameters
            arguments = dict(zip(parameters, (first, *others), strict=False)) | keywords
            result, outcome = attempts.attempt(self.name, parameters, arguments, settings, small)
        if settings.tally is not None:
            settings.tally.note(outcome)
        return result if outcome == HERE else self.original(first, *others, **keywords)


def converted(value: Any) -> Any:
    """The array that the original would start by making, if it would then forget `value`."""
    if isinstance(value, list | tuple) or (
        hasattr(value, "__array__") and not hasattr(value, "__array_wrap__")
    ):
        try:
            return np.asarray(value)
        except (TypeError, ValueError):  # The original has its own way to say so.
            pass
    return value


def _is_ours(frame: FrameType | None) -> bool:
    """Whether the call comes from inside Eigenforge: from a method, a check or one of our threads.

    Reading the stack here costs Eigenforge's own calls nothing, where a flag would.
    """
    while frame is not None:
        module = frame.f_globals.get("__name__")
        if isinstance(module, str) and module.startswith(_OURS) and module != __name__:
            return True
        frame = frame.f_back
    return False
