"""The answers of a user's convex function. Each is a cut, which must lie below all the others."""

from collections.abc import Callable
from typing import Any

import numpy as np

from treemeans.arrays import Floats
from treemeans.errors import InputError
from treemeans.spaces.rounding import NOISE

# How many of the latest cuts a new one is compared with.
KEPT = 200
# A cut that is above a value by this share of their terms shows a broken promise. Less may be the function's rounding.
BROKEN = 1e-6


class Cuts:
    """Calls a function of `size` numbers, and holds it to its promise of convexity.

    Attributes
    ----------
    error
        The most by which a cut has been seen above a value, beyond `NOISE`. Every bound must allow for it.
    """

    def __init__(self, function: Callable[[Floats], Any], size: int) -> None:
        self._function, self.calls, self.error, self._largest = function, 0, 0.0, 0.0
        self._points, self._slopes = np.empty((2, KEPT, size))
        self._values, self._sizes = np.empty((2, KEPT))

    def __call__(self, x: Floats) -> tuple[float, Floats]:
        """The value and a subgradient at `x`."""
        row = (self.calls - 1) % KEPT
        if self.calls and np.array_equal(self._points[row], x):
            return float(self._values[row]), self._slopes[row].copy()
        value, slope = _checked(self._function(x.copy()), x)
        size = abs(value) + float(np.abs(slope) @ np.abs(x))
        self._compare(x, value, slope, size)
        row, self.calls = self.calls % KEPT, self.calls + 1
        self._points[row], self._values[row], self._slopes[row], self._sizes[row] = x, value, slope, size
        return value, slope

    def near(self, x: Floats, slack: float) -> Floats:
        """The slopes of the cuts that are within `slack` of the value at `x`."""
        value, held = self(x)[0], slice(min(self.calls, KEPT))
        heights = self._values[held] + (self._slopes[held] * (x - self._points[held])).sum(axis=1)
        return np.unique(self._slopes[held][heights >= value - slack], axis=0)

    def _compare(self, x: Floats, value: float, slope: Floats, size: float) -> None:
        held, self._largest = slice(min(self.calls, KEPT)), max(self._largest, size)
        steps, rises = x - self._points[held], value - self._values[held]
        old, new = self._slopes[held] * steps, slope * steps
        sizes = size + self._sizes[held] + (np.abs(old) + np.abs(new)).sum(axis=1)
        excess = np.maximum(old.sum(axis=1) - rises, rises - new.sum(axis=1)) - NOISE * sizes
        if (excess > BROKEN * sizes + NOISE * self._largest).any():
            raise InputError(
                "the function is not convex, or its subgradient is wrong: the tangent at one point lies "
                f"{excess.max():.3g} above its value at another"
            )
        self.error = float(excess.max(initial=self.error))


def _checked(answer: Any, x: Floats) -> tuple[float, Floats]:
    try:
        value, slope = answer
        value, slope = float(value), np.array(slope, np.float64)
    except (TypeError, ValueError):
        raise InputError(f"the function must return its value and a subgradient, not {answer!r:.60}") from None
    if slope.shape != x.shape:
        raise InputError(f"the subgradient must be a list of {len(x)} numbers, not of the shape {slope.shape}")
    if not (np.isfinite(value) and np.isfinite(slope).all()):
        where = np.array2string(x, precision=3, threshold=6)
        raise InputError(f"the function's value and subgradient must be finite, but at {where} they are not")
    return value, slope
