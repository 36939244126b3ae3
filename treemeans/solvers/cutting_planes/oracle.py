"""Algorithm 3.2 of Goodwin et al. in the paper's own form: the function gives a value and a subgradient in a cell.

A minimum over the cells at a point is no minimum if rounding has put that point a shade off a face. So the cells that
are solved are those around the face that it is *near*. They hold a ball around the point, and by convexity the function
falls no faster beyond that ball than within it, which bounds it on the whole complex.
"""

import math
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, Generic

import numpy as np

from treemeans import progress
from treemeans.arrays import Floats
from treemeans.errors import InputError
from treemeans.solvers.certificate import BLURRED, certify_value
from treemeans.solvers.cuts import BROKEN, Cuts
from treemeans.solvers.cutting_planes.minimise import minimise_on_box
from treemeans.solvers.ledger import Ledger
from treemeans.solvers.problems import Settings
from treemeans.solvers.result import Result
from treemeans.spaces.cubes.cube import Cube, Cubical
from treemeans.spaces.protocols import P
from treemeans.spaces.rounding import NOISE

# A point is near a face if it is within this distance of it in each coordinate.
NEAR = 0.05
# A cell solver that is given a number of calls makes them all, even if it has stalled. So of a large budget a cell gets
# only the first number, and the second times its squared dimension: what the slowest solvers need.
FEWEST_CALLS, CALLS_SQUARED = 2000, 100


class CellOracle(Generic[P]):
    """One run. The ledger counts the function's calls, and `lowers` holds a bound for each cell that was solved."""

    def __init__(self, space: Cubical[P], function: Callable[[Cube[P], Floats], Any], settings: Settings) -> None:
        self.space, self.function, self.tol, self.ledger = space, function, settings.tol, Ledger(settings.budget)
        first = next(space.cells())
        self.point: P = first.point(first.low) if settings.start is None else space._accept(settings.start)
        self.value, self.error, self.unit = math.inf, 0.0, 0.0
        self.lowers: dict[Hashable, float] = {}
        # The value at each point from which a cell was solved, by its position.
        self.shared: dict[bytes, float] = {}

    def solve(self, method: str) -> Result[P]:
        """Optimise the cells around the iterate, until none is left."""
        cell = next(self.space.cells(self.point))
        self._call(cell, Cuts(partial(self.function, cell), cell.dimension), cell.coordinates(self.point))
        with progress.task("Cells") as advance:
            while True:
                centre, radius = self._near_face()
                waiting = next((cell for cell in self.space.cells(centre) if cell.name not in self.lowers), None)
                if waiting is None or not self.ledger.affords(1):
                    break
                self._optimise(waiting, centre, "level" if method == "auto" else method)
                advance(1)
        least = -math.inf if waiting else min(self.lowers[cell.name] for cell in self.space.cells(centre))
        stretch, rounding = max(1.0, self.space.diameter_bound / radius), NOISE * self.size
        lower = self.value - stretch * (max(self.value - least, 0.0) + rounding + 2 * self.error)
        scale = max(abs(self.value), self.unit)
        allowed = max(self.tol * scale, min(4 * stretch * rounding, BLURRED * scale))
        return certify_value(self.point, self.value, lower, allowed, self.ledger, method)

    def _near_face(self) -> tuple[P, float]:
        """A point of the face near the iterate, and the radius of a ball around the iterate that its cells hold."""
        cell = next(self.space.cells(self.point))
        x = cell.coordinates(self.point)
        gaps = np.minimum(x - cell.low, cell.high - x)
        radius = float(np.where(gaps < NEAR, 1 - gaps, gaps).min(initial=1.0))
        return cell.point(np.where(gaps < NEAR, np.round(x), x)), radius

    def _optimise(self, cell: Cube[P], centre: P, method: str) -> None:
        cuts, share = Cuts(partial(self.function, cell), cell.dimension), NEAR / (4 * self.space.diameter_bound + 4)
        most = FEWEST_CALLS + CALLS_SQUARED * cell.dimension**2
        # `Cuts` remembers this answer, so the cell solver's first call is free.
        value, slope = cuts(start := cell.coordinates(centre))
        other = self.shared.setdefault(self.space._locate(centre).tobytes(), value)
        if abs(value - other) > BROKEN * (abs(value) + np.abs(slope).sum() + self.size):
            raise InputError(f"cells that share the point {centre} give it the values {other:.9g} and {value:.9g}")
        found = minimise_on_box(
            partial(self._call, cell, cuts),
            cell.low,
            cell.high,
            method=method,
            start=start,
            atol=share * self.tol * self.unit,
            rtol=max(share * self.tol, NOISE / 10),
            max_calls=int(min(self.ledger.left, most)) if self.ledger.left < math.inf else None,
        )
        self.lowers[cell.name] = found.lower_bound
        # One cut may have settled the cell, and it takes two to show a broken promise.
        if self.ledger.affords(1):
            self._call(cell, cuts, cell.low + 0.5)

    def _call(self, cell: Cube[P], cuts: Cuts, x: Floats) -> tuple[float, Floats]:
        value, slope = cuts(x)
        if value < self.value:
            self.point, self.value, self.size = cell.point(x), value, abs(value) + float(np.abs(slope).sum())
        # A minimum of 0 has no size for the tolerance to be a share of. The first cut gives one, unless it is above 1.
        self.error, self.unit = max(self.error, cuts.error), self.unit or min(1.0, self.size)
        self.ledger.spend(1)
        self.ledger.record(value)
        return value, slope
