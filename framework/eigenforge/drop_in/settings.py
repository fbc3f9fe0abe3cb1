"""What one patch asks for."""

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from eigenforge.drop_in.recording import Recorder
    from eigenforge.drop_in.report import Tally


class Settings:
    """The arguments of `patch`, the observers of `eigenforge run`, and what calls have shown.

    Attributes
    ----------
    futile
        The reason for each kind of call that was given up after some work, and is not tried again.
    """

    def __init__(
        self,
        force: bool,
        methods: Mapping[str, str],
        tally: "Tally | None" = None,
        recorder: "Recorder | None" = None,
    ) -> None:
        self.force, self.methods, self.tally, self.recorder = force, methods, tally, recorder
        self.futile: dict[Hashable, str] = {}

    def wants_every_size(self, calls: tuple[str, ...]) -> bool:
        """Whether a function that makes these calls must look at small input too."""
        return self.force or self.recorder is not None or not self.methods.keys().isdisjoint(calls)
