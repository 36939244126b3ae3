"""How far the points lie from their centre, and which lie unusually far."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from treemeans.arrays import Flags, Floats
from treemeans.solvers.result import Result
from treemeans.spaces.protocols import Space
from treemeans.stats.inputs import gather, require_level, solve

# Iglewicz and Hoaglin's cut for the modified z-score.
CUT = 3.5


@dataclass(frozen=True, eq=False, kw_only=True)
class Spread:
    """The distances from a centre to a sample.

    Attributes
    ----------
    centre
        The point that they are measured from.
    distances, weights
        One of each for each point.
    threshold
        The distance beyond which a point is an outlier.
    """

    centre: Any
    distances: Floats = field(repr=False)
    weights: Floats = field(repr=False)
    threshold: float

    @property
    def outliers(self) -> Flags:
        """Which points lie beyond the threshold."""
        return self.distances > self.threshold

    def radius(self, level: float = 0.95) -> float:
        """The least radius that holds this share of the sample, by weight."""
        require_level(level)
        return _quantile(self.distances, self.weights, level)


def spread(
    points: Any,
    weights: ArrayLike | None = None,
    space: Space[Any] | None = None,
    *,
    centre: Any = None,
    threads: int | None = None,
) -> Spread:
    """Each point's distance to the centre, with outliers flagged.

    An outlier lies beyond the median distance plus 3.5 robust standard deviations. That deviation is 1.4826 times the
    median absolute deviation or, where over half the distances are equal, 1.2533 times the mean absolute deviation.

    Parameters
    ----------
    points, weights, space, threads
        As for `treemeans.mean`.
    centre
        A point, or a solver's `Result`. By default the mean.
    """
    cloud = gather(points, weights, space, threads)
    if centre is None:
        centre = solve("mean", cloud, space, threads=threads)
    point = cloud.accept(centre.point if isinstance(centre, Result) else centre)
    distances, shares = np.sqrt(cloud.squared(point)), cloud.weights
    middle = _median(distances, shares)
    # Distances that are equal in truth differ by the solver's tolerance.
    deviations, noise = np.abs(distances - middle), 1e-6 * middle + 4 * cloud.rounding(shares)
    typical = _median(deviations, shares)
    deviation = 1.4826 * typical if typical > noise else 1.2533 * float(shares @ deviations)
    return Spread(centre=point, distances=distances, weights=shares, threshold=middle + CUT * deviation + noise)


def _quantile(values: Floats, weights: Floats, level: float) -> float:
    order = np.argsort(values, kind="stable")
    order = order[weights[order] > 0]
    held = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(held / held[-1], level * (1 - 1e-10))]])


def _median(values: Floats, weights: Floats) -> float:
    return (_quantile(values, weights, 0.5) - _quantile(-values, weights, 0.5)) / 2
