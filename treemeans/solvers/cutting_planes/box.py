"""A convex function on a box, with the best value and the best lower bound found so far."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from treemeans.arrays import Floats
from treemeans.errors import InputError
from treemeans.solvers.certificate import meets
from treemeans.solvers.result import standing
from treemeans.spaces.rounding import EPS
from treemeans.wording import at_least

# The relative error of a cut: that of the oracle's value, and of a short sum.
CUT_ERROR = 2 * EPS
# Stands for 0 in a divisor, and for no limit in the solver of quadratic programs.
TINY, UNLIMITED = 1e-300, 1e30

Oracle = Callable[[Floats], tuple[float, Floats]]


@dataclass(frozen=True, eq=False)
class BoxResult:
    """The best `point` and its `value`, a `lower_bound` on the minimum (−∞ if none), and the oracle's `calls`."""

    point: Floats
    value: float
    lower_bound: float
    calls: int
    converged: bool

    def __repr__(self) -> str:
        bounds = f"value {self.value:.6g}, lower bound {at_least(self.lower_bound)}"
        return f"<BoxResult: {standing(self.converged)}, {bounds}, {self.calls} calls>"


class Box:
    """One run of a cell solver, which sees only the coordinates that can move. The start is evaluated at once."""

    def __init__(
        self,
        oracle: Oracle,
        low: ArrayLike,
        high: ArrayLike,
        start: ArrayLike | None,
        atol: float,
        rtol: float,
        max_calls: int | None,
    ) -> None:
        low, high = np.array(low, np.float64), np.array(high, np.float64)
        if low.ndim != 1 or low.shape != high.shape or not (np.isfinite(high - low) & (low <= high)).all():
            raise InputError("a box needs two flat lists of finite numbers, with no low above its high")
        if start is not None and (np.shape(start) != low.shape or not np.isfinite(start).all()):
            raise InputError(f"the start must be {len(low)} finite numbers")
        self._oracle, self._atol, self._rtol, self._max_calls = oracle, atol, rtol, max_calls
        self._full = (low + high) / 2 if start is None else np.clip(np.array(start, np.float64), low, high)
        self._free = low < high
        self.low, self.high, self.best = low[self._free], high[self._free], self._full[self._free]
        self.size, self.diameter = len(self.low), math.hypot(*(high - low))
        self.value, self.lower, self.calls = math.inf, -math.inf, 0
        self._mark = math.inf, 0
        self.first = self.call(self.best)
        if not self.fall(self.best, self.first[1]):
            self.lower = self.value

    @property
    def gap(self) -> float:
        """The most that the best value can be above the minimum."""
        return self.value - self.lower

    @property
    def goal(self) -> float:
        """The gap at which to stop."""
        return self._atol + self._rtol * abs(self.value)

    @property
    def open(self) -> bool:
        """Whether to go on."""
        return self.gap > self.goal and self.calls < (self._max_calls or math.inf)

    def stalled(self, patience: int) -> bool:
        """Whether the gap has not halved in `patience` calls, as happens at the rounding error of the values."""
        if self.gap < self._mark[0] / 2:
            self._mark = self.gap, self.calls
        return self._max_calls is None and self.calls >= self._mark[1] + patience

    def call(self, x: Floats) -> tuple[float, Floats]:
        """The value and a subgradient at a point of the box."""
        value, slope = self._oracle(self._whole(x))
        slope = np.asarray(slope, np.float64)
        if slope.shape != self._full.shape or not np.isfinite(slope).all() or not math.isfinite(value):
            raise InputError(f"the oracle must return a finite value and {len(self._full)} finite slopes")
        self.calls += 1
        if value < self.value:
            self.best, self.value = x, float(value)
        return float(value), slope[self._free]

    def clip(self, x: Floats) -> Floats:
        """The nearest point of the box."""
        return x.clip(self.low, self.high)

    def fall(self, x: Floats, slope: Floats) -> float:
        """The most that a linear function with this slope falls from `x` within the box."""
        return float(slope @ (x - np.where(slope > 0, self.low, self.high)))

    def raise_lower(self, bound: float) -> None:
        """Keep a lower bound if it is the best."""
        self.lower = min(max(self.lower, float(bound)), self.value)

    def result(self) -> BoxResult:
        """What was found."""
        lower = min(self.lower, self.value)
        return BoxResult(self._whole(self.best), self.value, lower, self.calls, meets(self.gap, self.goal))

    def _whole(self, x: Floats) -> Floats:
        whole = self._full.copy()
        whole[self._free] = x
        return whole
