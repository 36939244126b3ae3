"""How far the points lie from their centre, which lie unusually far, and what is wrong with those."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from treemeans.arrays import Flags, Floats
from treemeans.errors import InputError
from treemeans.parallel import workers
from treemeans.pickles import public
from treemeans.points import point_of
from treemeans.spaces.orthants.trees import TreeCloud
from treemeans.spaces.protocols import Space
from treemeans.spaces.tree_space import TreeSpace
from treemeans.stats.inputs import gather, mean_of, require_level
from treemeans.stats.outliers.misplaced_taxa import Departures, Taxa
from treemeans.trees.sample import Sample
from treemeans.wording import counted

# Iglewicz and Hoaglin's cut for the modified z-score.
CUT = 3.5
# A normal distribution's standard deviation, in its median and in its mean absolute deviations.
PER_MEDIAN_DEVIATION, PER_MEAN_DEVIATION = 1.4826, 1.2533
# Distances that are equal in truth differ by the centre's error. That is under this share of their median, plus this
# many rounding errors.
CENTRE_ERROR, ROUNDING_ERRORS = 1e-6, 4
# A sum of weights that is short of a level by this share reaches it, but for rounding.
WEIGHT_ROUNDING = 1e-10


@public("treemeans.stats")
@dataclass(frozen=True, eq=False, kw_only=True)
class Spread:
    """The distances from a centre to a sample. What is wrong with each tree is worked out on first use.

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
    _faults: Departures | None = None

    @property
    def outliers(self) -> Flags:
        """Which points lie beyond the threshold."""
        return self.distances > self.threshold

    def radius(self, level: float = 0.95) -> float:
        """The least radius that holds this share of the sample, by weight."""
        require_level(level)
        return _quantile(self.distances, self.weights, level)

    @property
    def misplaced(self) -> list[Taxa]:
        """For each tree, the taxa that are several well-supported edges from their usual place, worst first."""
        return self._of_trees.misplaced

    @property
    def sees_swaps(self) -> bool:
        """False if the trees agree on so few edges that `misplaced` would miss a swap of the most distant taxa."""
        return self._of_trees.sees_swaps

    @property
    def culprits(self) -> list[Taxa]:
        """For each tree, the edge whose length differs most from the centre's, where an absent edge has length 0.

        It is given by its clade, or with no root by its smaller side. A tree that is the centre has no taxa here.
        """
        return self._of_trees.culprits[0]

    @property
    def culprit_changes(self) -> Floats:
        """The length of each culprit in its tree, less that in the centre."""
        return self._of_trees.culprits[1]

    @cached_property
    def culprit_shares(self) -> Floats:
        """The square of each of those changes, as a share of the tree's squared distance."""
        ratios = np.divide(self.culprit_changes, self.distances, np.zeros(len(self.weights)), where=self.distances > 0)
        return np.asarray(np.minimum(ratios**2, 1))

    def table(self) -> list[dict[str, Any]]:
        """A row for each point: `weight`, `distance`, `outlier`; for trees `misplaced`, `culprit`, `culprit_share`."""
        columns = {
            "weight": self.weights.tolist(),
            "distance": self.distances.tolist(),
            "outlier": self.outliers.tolist(),
        }
        if self._faults is not None:
            columns["misplaced"], columns["culprit"] = list(map(list, self.misplaced)), list(map(list, self.culprits))
            columns["culprit_share"] = self.culprit_shares.tolist()
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    @property
    def _of_trees(self) -> Departures:
        if self._faults is None:
            raise InputError("only trees have misplaced taxa and culprit edges")
        return self._faults

    def __repr__(self) -> str:
        outliers = f"{counted(int(self.outliers.sum()), 'outlier')} beyond {self.threshold:.3g}"
        return f"<Spread: {len(self.distances)} points, 95% within {self.radius():.3g}, {outliers}>"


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

    Returns
    -------
    Spread
        The distances and outliers, and for trees the misplaced taxa and the culprit edge of each.

    Raises
    ------
    InputError
        If the points, the weights or the centre cannot be used.

    Examples
    --------
    >>> import treemeans as tm
    >>> trees = [f"((A:1,B:1):1,C:1,D:{length});" for length in (1, 2, 1, 2, 1, 2, 30)]
    >>> found = tm.stats.spread(trees, centre=tm.median(trees))
    >>> found.outliers.nonzero()[0].tolist(), found.culprits[6]
    ([6], ('D',))
    """
    cloud = gather(points, weights, space, threads, gaps=True)
    point = cloud.accept(point_of(mean_of(cloud, space, threads) if centre is None else centre))
    distances, shares = np.sqrt(cloud.squared(point)), cloud.weights
    middle = _median(distances, shares)
    deviations, noise = np.abs(distances - middle), CENTRE_ERROR * middle + ROUNDING_ERRORS * cloud.rounding(shares)
    typical = _median(deviations, shares)
    deviation = PER_MEDIAN_DEVIATION * typical if typical > noise else PER_MEAN_DEVIATION * float(shares @ deviations)
    departures = None
    if isinstance(cloud.points, Sample):
        # A circumcenter, or a user's centre, can lack edges that most trees have. The majority-rule tree has them all.
        guide = cloud.guess() if isinstance(cloud, TreeCloud) else point
        internal_only = isinstance(space, TreeSpace) and space.internal_only
        departures = Departures(cloud.points, shares, point, guide, internal_only, workers.count(threads))
    threshold = middle + CUT * deviation + noise
    return Spread(centre=point, distances=distances, weights=shares, threshold=threshold, _faults=departures)


def _quantile(values: Floats, weights: Floats, level: float) -> float:
    order = np.argsort(values, kind="stable")
    order = order[weights[order] > 0]
    held = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(held / held[-1], level * (1 - WEIGHT_ROUNDING))]])


def _median(values: Floats, weights: Floats) -> float:
    return (_quantile(values, weights, 0.5) - _quantile(-values, weights, 0.5)) / 2
