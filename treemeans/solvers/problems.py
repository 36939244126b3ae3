"""What a solver is asked to minimise, as a function of the distances to the inputs, and how hard to try."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from treemeans.arrays import Floats
from treemeans.errors import InputError, require_whole, worded
from treemeans.solvers.cuts import Cuts
from treemeans.spaces.protocols import Cloud
from treemeans.spaces.rounding import NOISE

# The default tolerance of the public functions.
TOL = 1e-10
# The powers of ten, up or down, that floating-point numbers hold with some to spare.
DECADES = 300
# A user's function is also tried at distances that differ from the answer's by up to these shares.
PROBES = (-0.9, -1e-3, 1e-3)


@dataclass(frozen=True)
class Power:
    """Minimise Σ wᵢ dᵢ^q: the mean for q = 2, the median for q = 1."""

    q: float

    def __post_init__(self) -> None:
        if not (isinstance(self.q, Real) and 1 <= self.q < math.inf):
            raise InputError(f"the power q must be a finite number of 1 or more, not {_shown(self.q)}")

    @property
    def name(self) -> str:
        """The problem, for a message."""
        return {1.0: "median", 2.0: "mean"}.get(self.q, "power mean")

    def value(self, distances: Floats, weights: Floats) -> float:
        """The objective at a point with these distances."""
        self.require_range(distances[weights > 0].max(), spare=0.0)
        return float((weights[weights > 0] * distances[weights > 0] ** self.q).sum())

    def require_range(self, distance: float, spare: float = 0.5) -> None:
        """Refuse a power that takes the largest distance, or one `spare` decades from it, out of floating point."""
        if distance and self.q > 2 and self.q * (abs(math.log10(distance)) + spare) > DECADES:
            raise InputError(f"distances of {distance:.3g} to the power {self.q} are beyond floating-point numbers")

    def slopes(self, distances: Floats, weights: Floats) -> Floats:
        """The objective's derivative in each distance."""
        return self.q * weights * np.where(weights > 0, distances, 0) ** (self.q - 1)

    def stakes(self, weights: Floats) -> Floats:
        """How much each input's rounding error counts."""
        return weights

    def settled(self, value: float) -> bool:
        """Whether no point could be better."""
        return value == 0

    def loosen(self, lower: float, error: float) -> float:
        """What is left of a lower bound if the distances may be off by `error`."""
        # The root only sets a factor. Raising it back would magnify the rounding of 1/q by the log of `lower`.
        root = max(0.0, lower) ** (1 / self.q)
        return float(lower * (1 - error / root) ** self.q) if root > error else 0.0


@dataclass(frozen=True)
class Balls:
    """Minimise max (dᵢ − radiiᵢ) over the inputs of positive weight.

    With no `radii` that is the circumcenter. With them, only the sign is asked for: the balls meet if the minimum is
    not positive.
    """

    radii: Floats | None = None

    @property
    def name(self) -> str:
        return "circumcenter" if self.radii is None else "intersection of balls"

    def excess(self, distances: Floats, weights: Floats) -> Floats:
        """How far a point with these distances is outside each ball; −∞ for those that do not count."""
        return np.where(weights > 0, distances if self.radii is None else distances - self.radii, -np.inf)

    def value(self, distances: Floats, weights: Floats) -> float:
        return float(self.excess(distances, weights).max())

    def slopes(self, distances: Floats, weights: Floats) -> Floats:
        """A subgradient of the objective in the distances."""
        return np.eye(1, len(weights), int(np.argmax(self.excess(distances, weights)))).ravel()

    def stakes(self, weights: Floats) -> Floats:
        """How much each input's rounding error counts: equally, for all that take part."""
        return (weights > 0) / np.count_nonzero(weights)

    def trimmed(self, distances: Floats, weights: Floats) -> Floats:
        """Radii that give the same objective, from the distances of any point. Huge ones would swamp a solver's sums.

        A ball that holds the smallest one never attains the maximum, whatever its radius. The centres are at most twice
        the largest distance apart, and twice that again is safe from rounding.
        """
        radii = np.zeros(len(weights)) if self.radii is None else self.radii
        trimmed: Floats = np.minimum(radii, radii[weights > 0].min() + 4 * distances[weights > 0].max())
        return trimmed

    def settled(self, value: float) -> bool:
        """Whether a point with this objective is in all the balls."""
        return value <= 0

    def loosen(self, lower: float, error: float) -> float:
        return lower - error


class Convex:
    """Minimise a user's convex, non-decreasing function of `count` distances. It applies any weights itself.

    Attributes
    ----------
    pull
        The slopes of the cut on which the latest lower bound rests.
    """

    name = "minimum of a function"

    def __init__(self, function: Callable[[Floats], Any], count: int) -> None:
        self.cuts, self.pull = Cuts(function, count), np.zeros(count)

    def cut(self, distances: Floats) -> tuple[float, Floats]:
        """The objective at a point with these distances, and a subgradient in them."""
        value, slopes = self.cuts(distances)
        # At a distance of 0 a negative slope is a subgradient of any rising function, and so is a slope of 0.
        if (falling := (slopes < -NOISE * np.abs(slopes).max()) & (distances > 0)).any():
            index = int(np.argmax(falling))
            raise InputError(
                f"the function must never fall as a distance grows, but its slope for point {index} is "
                f"{slopes[index]:.3g}, at a distance of {distances[index]:.3g}"
            )
        return value, np.maximum(slopes, 0)

    def value(self, distances: Floats, weights: Floats) -> float:
        return self.cut(distances)[0]

    def slopes(self, distances: Floats, weights: Floats) -> Floats:
        return self.cut(distances)[1]

    def error(self, distances: Floats) -> float:
        """How far its cuts have been seen to be wrong. A run may have made too few to tell, so it makes some more."""
        for share, draws in zip(PROBES, np.random.default_rng(0).random((len(PROBES), len(distances))), strict=True):
            self.cut(distances * (1 + share * draws))
        self.cut(distances[::-1])
        return self.cuts.error

    def stakes(self, weights: Floats) -> Floats:
        """How much each input's rounding error counts in the latest lower bound."""
        return self.pull / self.pull.sum() if self.pull.any() else weights

    def settled(self, value: float) -> bool:
        """No value shows by itself that no point is better."""
        return False

    def loosen(self, lower: float, error: float) -> float:
        """What is left of the latest lower bound if the distances may be off by `error`."""
        return lower - float(self.pull.sum()) * error


@dataclass(frozen=True)
class Nearest:
    """Minimise the distance to input 0 over the points that are within `radii` of the other inputs."""

    radii: Floats
    name = "nearest point in an intersection of balls"

    def around(self, radius: float) -> Balls:
        """The balls, with one more of this radius around input 0."""
        return Balls(np.append(radius, self.radii))

    def stakes(self, weights: Floats) -> Floats:
        """How much each input's rounding error counts. The weights are equal."""
        return weights


# The problems without constraints.
Problem = Power | Balls | Convex


@dataclass(frozen=True)
class Settings:
    """The relative tolerance, the budget of the run's `Ledger`, the seed of random choices, and any start."""

    tol: float = TOL
    budget: float = math.inf
    seed: int = 0
    start: Any = None

    @classmethod
    def checked(cls, tol: float, max_geodesics: int | None, seed: int) -> "Settings":
        """The settings that a user's arguments ask for."""
        if not (isinstance(tol, Real) and 0 <= tol < math.inf):
            raise InputError(f"{worded('--tol', 'tol')} must be a finite number of 0 or more, not {_shown(tol)}")
        if max_geodesics is not None and not (isinstance(max_geodesics, Real) and max_geodesics >= 1):
            name = worded("--max-geodesics", "max_geodesics")
            raise InputError(f"{name} must be 1 or more, not {_shown(max_geodesics)}")
        seed = require_whole("seed", seed, 0)
        return cls(tol, max_geodesics or math.inf, seed)

    def starting(self, cloud: Cloud[Any]) -> "Settings":
        """The settings of a default solver, which starts at the cloud's guess unless it is given a point."""
        return replace(self, start=cloud.guess()) if self.start is None else self


def _shown(value: object) -> str:
    return str(value) if isinstance(value, Real) else repr(value)
