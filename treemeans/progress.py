"""How long work tells a listener, such as the command line's progress bar, how far it is."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import TypeVar

Advance = Callable[[float], None]
T = TypeVar("T")
L = TypeVar("L", bound="Listener")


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
    """Send all tasks to `listener` for the length of the block, and hide them from those that listened before."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


def listener(kind: type[L]) -> L | None:
    """The latest listener of this class, even if tasks are hidden from it."""
    return next((each for each in reversed(_listeners) if isinstance(each, kind)), None)


def task(label: str, total: float | None = None) -> AbstractContextManager[Advance]:
    """Announce work: ``with task("reading", size) as advance: advance(units)``."""
    return _listeners[-1].task(label, total)


def counting(label: str, items: Iterable[T], total: int) -> Iterator[T]:
    """The `items`, as a task that advances by one once each has been dealt with."""
    with task(label, total) as advance:
        for item in items:
            yield item
            advance(1)


def compiling() -> None:
    """Announce that a kernel is being compiled, even to those from whom tasks are hidden."""
    for each in _listeners.copy():
        each.compiling()
