"""Keeping Ctrl-C away from the moments at which the compiler holds its locks."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from typing import Any


class _Held:
    """A handler that only notes the signal, for the real one to be called later."""

    def __init__(self, handler: Callable[..., Any]) -> None:
        self.handler = handler
        self.noted: list[tuple[Any, ...]] = []

    def __call__(self, *arguments: Any) -> None:
        self.noted.append(arguments)

    def deliver(self) -> None:
        if self.noted:
            arguments, self.noted = self.noted[0], []
            self.handler(*arguments)


@contextlib.contextmanager
def interrupts_held() -> Iterator[None]:
    """Let Ctrl-C act only as this context, or one nested in it, is entered or left.

    In between it could leave a lock of LLVM held, or be swallowed by a callback.
    """
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return
    held = handler if isinstance(handler, _Held) else _Held(handler)
    try:
        signal.signal(signal.SIGINT, held)
        held.deliver()
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        held.deliver()
