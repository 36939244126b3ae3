"""The cutting-plane model of a function, and the linear and quadratic programs that bundle methods solve on it.

Each program is centred on a point and scaled by the last step and the gap, since the solvers' tolerances are absolute.
No bound rests on those tolerances: multipliers only choose a mixture of cuts, whose least value is then computed.
"""

import math

import daqp
import numpy as np
from scipy.optimize import linprog

from treemeans.arrays import Floats
from treemeans.solvers.cutting_planes.box import CUT_ERROR, TINY, UNLIMITED, Box

# Far cuts are steep in a program's units, and the linear solver takes rows above this size for an error.
STEEPEST = 1e6
# How far the quadratic solver may break a constraint, in units of the last step.
PRIMAL_TOL = 1e-9


class Bundle:
    """The cuts of a `Box`. When there are too many, those that no program has used for longest are dropped."""

    def __init__(self, box: Box) -> None:
        self.box, self.capacity = box, 4 * box.size + 20
        self.points, self.values, self.slopes = box.best[None], np.array([box.first[0]]), box.first[1][None]
        self.used = np.zeros(1)
        self.stride = box.diameter

    def add(self, x: Floats, origin: Floats) -> float:
        """Evaluate at `x`, which is a step from `origin`, and keep the cut. Returns the value."""
        value, slope = self.box.call(x)
        self.stride = math.hypot(*(x - origin)) or self.stride
        kept = np.sort(np.argsort(-self.used, kind="stable")[: self.capacity - 1])
        self.points, self.slopes = np.vstack([self.points[kept], x]), np.vstack([self.slopes[kept], slope])
        self.values, self.used = np.append(self.values[kept], value), np.append(self.used[kept], self.box.calls)
        return value

    def errors(self, x: Floats, value: float) -> Floats:
        """How far each cut is below `value` at `x`."""
        errors: Floats = (value - self.values) - np.einsum("ij,ij->i", self.slopes, x - self.points)
        return errors

    def mix(self, multipliers: Floats) -> None:
        """Take the lower bound that a mixture of the cuts gives."""
        shares, box = np.maximum(multipliers, 0), self.box
        if 0 < shares.sum() < np.inf:
            self.used[shares > 0] = box.calls
            shares /= shares.sum()
            rounding = CUT_ERROR * (shares @ (np.abs(self.values) + np.abs(self.slopes) @ (box.high - box.low)))
            fall = shares @ self.errors(box.best, box.value) + box.fall(box.best, shares @ self.slopes)
            box.raise_lower(box.value - fall - rounding)

    def minimise(self) -> Floats | None:
        """Raise the lower bound to the model's minimum, and return where that is. None if the solver fails."""
        box, count = self.box, len(self.values)
        scale = min(box.gap, box.fall(self.points[-1], self.slopes[-1]) + box.goal) or 1.0
        rows = np.column_stack([self.slopes * self.stride, np.full(count, -scale)])
        sizes = np.maximum(np.abs(rows).max(axis=1) / STEEPEST, scale)
        limits = np.column_stack([box.low - box.best, box.high - box.best]) / self.stride
        answer = linprog(
            np.append(np.zeros(box.size), 1.0),
            rows / sizes[:, None],
            _scaled_limits(self.errors(box.best, box.value), sizes),
            bounds=[*map(tuple, limits.tolist()), (None, None)],
            method="highs-ds",
            options={"presolve": False},
        )
        if answer.x is None:
            return None
        self.mix(-np.asarray(answer.ineqlin.marginals) * (scale / sizes))
        return box.clip(box.best + self.stride * answer.x[:-1])

    def project(self, x: Floats, depth: float) -> Floats | None:
        """The shortest move from `x` that takes the model `depth` below the best value. None if there is none."""
        box, stride = self.box, self.stride
        limits, low, high = self.errors(x, box.value) - depth, (box.low - x) / stride, (box.high - x) / stride
        move = self.solve(np.ones(box.size), np.zeros(box.size), self.slopes * stride, limits, low, high)
        return None if move is None else stride * move

    def solve(
        self, curvature: Floats, cost: Floats, rows: Floats, limits: Floats, low: Floats, high: Floats
    ) -> Floats | None:
        """Minimise ½ Σ curvature·z² + cost·z over low ≤ z ≤ high and rows @ z ≤ limits. The cuts' rows come first."""
        sizes = np.maximum(np.hypot.reduce(rows, axis=1, initial=0.0), TINY)
        z, _, status, details = daqp.solve(
            np.diag(curvature),
            cost,
            rows / sizes[:, None],
            np.concatenate([high, _scaled_limits(limits, sizes)]),
            np.concatenate([low, np.full(len(rows), -UNLIMITED)]),
            np.zeros(len(cost) + len(rows), np.intc),
            primal_tol=PRIMAL_TOL,
            iter_limit=50 * (len(cost) + 20),
        )
        if status < 0 or not np.isfinite(z).all():
            return None
        self.mix((details["lam"][len(cost) :] / sizes)[: len(self.values)])
        return np.array(z)


def _scaled_limits(limits: Floats, sizes: Floats) -> Floats:
    """The limits of rows that have been divided by their sizes, as finite numbers."""
    with np.errstate(over="ignore"):
        return np.clip(limits / sizes, -UNLIMITED, UNLIMITED)
