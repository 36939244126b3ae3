"""How long work tells a listener, such as the command line's progress bar, how far it is."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

Advance = Callable[[float], None]


class Listener:
    """Hears of progress, and by default ignores it. Its methods may be called from any thread."""

    def task(self, label: str, total: float | None) -> AbstractContextManager[Advance]:
        """A piece of work of `total` units (None if unknown). Tasks may nest."""
        return nullcontext(lambda _units: None)

    def compiling(self) -> None:
        """A kernel is not in the cache, and is being compiled."""


_listeners = [Listener()]


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Send all progress to `listener` for the length of the block."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


def task(label: str, total: float | None = None) -> AbstractContextManager[Advance]:
    """Announce work: ``with task("reading", size) as advance: advance(units)``."""
    return _listeners[-1].task(label, total)


def compiling() -> None:
    """Announce that a kernel is being compiled."""
    _listeners[-1].compiling()
