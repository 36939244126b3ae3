"""What stands in a module of kernels for numba's own objects, until something has to be compiled."""

import functools
from collections.abc import Callable
from typing import Any, cast


class Routine:
    """A function that compiled code calls."""

    def __init__(self, function: Callable[..., Any], inline: bool = False) -> None:
        self.function, self.inline = function, inline
        functools.update_wrapper(cast(Any, self), function)

    def __reduce__(self) -> str:
        return self.function.__qualname__


class Instruction:
    """The function of this name in `intrinsics.py`."""

    def __init__(self, name: str) -> None:
        self.name = name
