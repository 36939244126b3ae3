"""What bad or doubtful input raises, and how its messages name options."""

from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral, Real
from typing import Any

from treemeans.pickles import public


@public("treemeans")
class InputError(ValueError):
    """Input that cannot be used. The message names the cause and, where known, the place.

    Attributes
    ----------
    cause
        The message without the place.
    file, line, tree
        The file's name, and the line and the tree's number in it, counted from 1. None where unknown.
    """

    def __init__(self, cause: str, file: str | None = None, line: int | None = None, tree: int | None = None) -> None:
        super().__init__(cause, file, line, tree)
        self.cause, self.file, self.line, self.tree = cause, file, line, tree

    def __str__(self) -> str:
        parts = (self.file, self.line and f"line {self.line}", self.tree and f"tree {self.tree}")
        place = ", ".join(part for part in parts if part)
        return f"{place}: {self.cause}" if place else self.cause


@public("treemeans")
class InputWarning(UserWarning):
    """Input that was used, but mended or interpreted in a way that the user should know of."""


# Not a context variable, since messages are also made on other threads.
_in_command = [False]


@contextmanager
def naming_flags() -> Iterator[None]:
    """Within the block, messages name the flags of a command, and not the arguments of a function."""
    _in_command.append(True)
    try:
        yield
    finally:
        _in_command.pop()


def option(name: str, value: str | float | None = None) -> str:
    """An option as the user would write it: ``--taxa all`` in a command, and ``taxa="all"`` in Python."""
    flag = f"--{name.replace('_', '-')}"
    if value is None:
        return worded(flag, f"{name}=")
    if isinstance(value, bool):
        return worded(flag if value else f"--un{name}", f"{name}={value}")
    return worded(f"{flag} {value}", f'{name}="{value}"' if isinstance(value, str) else f"{name}={value}")


def worded(in_command: str, in_python: str) -> str:
    """The one of two wordings that fits how the package is being used."""
    return in_command if _in_command[-1] else in_python


def int_if_whole(value: Any) -> Any:
    """A whole number of any type as an int, and anything else as it is. R's 100 arrives as 100.0, and so does 1e2."""
    whole = isinstance(value, Integral) or (isinstance(value, Real) and float(value).is_integer())
    return int(value) if whole else value


def require_whole(name: str, value: Any, least: int = 1) -> int:
    """Refuse what is not a whole number of `least` or more. Use what is returned, since `value` may be a float."""
    if not isinstance(whole := int_if_whole(value), int) or whole < least:
        raise InputError(f"{name} must be a whole number of {least} or more, not {whole!r}")
    return whole
