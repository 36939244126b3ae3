"""How firmly the polytomies of a mean hold (Lammers, Nye and Huckemann 2024)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from treemeans import progress
from treemeans.arrays import Floats
from treemeans.errors import require_whole
from treemeans.parallel import workers
from treemeans.pickles import public
from treemeans.solvers.result import Result
from treemeans.spaces.orthants.survey import SplitSurvey
from treemeans.spaces.protocols import Space
from treemeans.stats.chains.blocks import Blocks, blocks_of
from treemeans.stats.inputs import gather, generator, survey_mean
from treemeans.stats.polytomies.degree import Direction, lower_bounds, weakest_direction
from treemeans.stats.polytomies.fans import Fan, find_fans, name_splits
from treemeans.stats.polytomies.slopes import slope_p_values
from treemeans.trees.linked import polytomies, unfold
from treemeans.trees.splits import unpack
from treemeans.trees.tree import Tree
from treemeans.wording import counted

if TYPE_CHECKING:
    from treemeans.spaces.restricted.cloud import RestrictedSurvey

# How many splits are tested at once. Each takes a number for every tree.
SPLITS_IN_A_CHUNK = 128


@public("treemeans.stats")
@dataclass(frozen=True, kw_only=True)
class Resolution:
    """A split that could resolve a polytomy.

    Attributes
    ----------
    split
        The taxa of the split, as in `Tree.edges`. In an orthant space, the axis.
    slope
        How fast half the mean squared distance rises as an edge with this split starts to grow.
    p_value
        Small if the sample shows that the slope is positive in the population too, which rules the split out.
        Corrected by Holm's method for all the polytomy's candidates.
    support
        The weight of the trees that have the split.
    """

    split: Any
    slope: float
    p_value: float
    support: float

    def __repr__(self) -> str:
        split = f"{len(self.split)} taxa" if isinstance(self.split, frozenset) else f"axis {self.split!r}"
        return f"<Resolution: {split}, slope {self.slope:.3g}, p = {self.p_value:.2g}, support {self.support:.1%}>"


@public("treemeans.stats")
@dataclass(frozen=True, kw_only=True)
class Polytomy:
    """A node of the mean with more than three branches. In an orthant space, the mean's face.

    Attributes
    ----------
    branches
        The taxa on each branch. The root edge of a rooted tree has none, and is not listed.
    missing_edges
        How many edges would resolve the node. In an orthant space this is 0, and `branches` is empty.
    degree_lower, degree_upper
        Bounds on the degree of stickiness: the least slope in any direction that the sample's splits span.
        None where the trees lack taxa.
    direction
        The unit direction whose slope is `degree_upper`, as ``{split: length}``. Where the trees lack taxa, the
        weakest that was found, if it has several splits.
    p_value
        The largest uncorrected p-value of `direction` and of each split examined. Small if all are ruled out.
    splits
        The splits of least slope, least first.
    candidates, examined
        How many of the sample's splits could resolve the node, and how many of those were tested.
    """

    branches: tuple[tuple[str, ...], ...]
    missing_edges: int
    degree_lower: float | None = 0.0
    degree_upper: float | None = 0.0
    direction: dict[Any, float] = field(default_factory=dict)
    p_value: float = 1.0
    splits: tuple[Resolution, ...] = ()
    candidates: int = 0
    examined: int = 0

    def __repr__(self) -> str:
        size = f"{len(self.branches)} branches, " if self.branches else ""
        degree = "" if self.degree_lower is None else f"stickiness {self.degree_lower:.3g} to {self.degree_upper:.3g}, "
        return f"<Polytomy: {size}{degree}p = {self.p_value:.2g}>"


@public("treemeans.stats")
@dataclass(frozen=True, kw_only=True)
class Stickiness:
    """The polytomies of a mean.

    Attributes
    ----------
    mean
        The mean of the sample.
    polytomies
        Its nodes that have too many branches.
    block
        How many successive points the tests took as one. It is 1 for independent points.
    """

    mean: Result[Any]
    polytomies: tuple[Polytomy, ...]
    block: int = 1

    def __repr__(self) -> str:
        missing = sum(polytomy.missing_edges for polytomy in self.polytomies)
        nodes, edges = counted(len(self.polytomies), "polytomy", "polytomies"), counted(missing, "edge")
        return f"<Stickiness: the mean has {nodes}, and is {edges} short of being resolved>"


def stickiness(
    points: Any,
    weights: ArrayLike | None = None,
    space: Space[Any] | None = None,
    *,
    mean: Result[Any] | None = None,
    splits: int = 10,
    block: int | None = None,
    threads: int | None = None,
    seed: int = 0,
) -> Stickiness:
    """The polytomies of the mean, and how firmly each holds.

    A polytomy whose degree of stickiness is positive stays when the sample changes a little. The p-values allow for
    splits that are rare and long, and for the dependence of successive trees of an MCMC run. Where trees lack taxa,
    a split's slope and support are those of the trees that bear on it.

    Parameters
    ----------
    points, weights, space, threads, seed
        As for `treemeans.mean`. The space is tree space or an `OrthantSpace`.
    mean
        The result of `treemeans.mean` for these points, if it is known already.
    splits
        How many splits to list for each polytomy.
    block
        Take this many successive points as one, since they depend on each other. By default it is estimated.

    Returns
    -------
    Stickiness
        The mean, and for each polytomy its degree of stickiness, its p-value and the splits nearest to resolving it.

    Raises
    ------
    InputError
        If the points, the weights or an option cannot be used, or the space has no topologies.

    Warns
    -----
    InputWarning
        If MCMC runs are too short for the p-values to hold their level.

    Examples
    --------
    >>> import treemeans as tm
    >>> trees = ["((A:1,B:1):1,C:1,D:1);", "((A:1,C:1):1,B:1,D:1);", "((A:1,D:1):1,B:1,C:1);"]
    >>> [polytomy] = tm.stats.stickiness(trees * 30).polytomies
    >>> round(polytomy.degree_lower, 3), polytomy.p_value < 0.05
    (0.333, True)
    """
    splits, seed = require_whole("splits", splits), require_whole("seed", seed, 0)
    mean, survey = survey_mean(gather(points, weights, space, threads, gaps=True), space, mean, threads, seed)
    fans = find_fans(survey) if isinstance(survey, SplitSurvey) else None
    if fans == {} and block is None:
        block = 1
    series = survey.gradients, np.sqrt(survey.squared)
    blocks = blocks_of(survey.cloud.points, *series, block=block, consequence="the p-values may be too small")
    if isinstance(point := survey.cloud.accept(mean.point), Tree):
        nodes = dict(_nodes(point))
    else:
        nodes = dict.fromkeys(fans or (), Polytomy(branches=(), missing_edges=0))
    if fans is None:
        nodes |= _by_votes(nodes, cast("RestrictedSurvey", survey), splits, blocks)
    elif fans:
        nodes |= _by_slopes(nodes, fans, splits, blocks, generator(seed))
    return Stickiness(mean=mean, polytomies=tuple(nodes.values()), block=blocks.length)


def _by_votes(nodes: dict[int, Polytomy], survey: RestrictedSurvey, listed: int, blocks: Blocks) -> dict[int, Polytomy]:
    """For trees that lack taxa. Their objective is not convex across a polytomy, so there is no degree to bound."""
    from treemeans.stats.polytomies.votes import poll_polytomies

    found, coding = {}, survey.cloud.coding
    for home, (bits, slopes, raw, supports, direction, joint) in poll_polytomies(survey, blocks):
        weakest, used = np.argsort(slopes, kind="stable")[:listed], np.flatnonzero(direction)
        p_values = holm(raw, len(raw))[weakest]
        found[home] = replace(
            nodes[home],
            degree_lower=None,
            degree_upper=None,
            direction=dict(zip(name_splits(coding, bits[used]), direction[used].tolist(), strict=True)),
            p_value=max(float(raw.max()), joint) if len(raw) else 1.0,
            splits=_resolutions(name_splits(coding, bits[weakest]), slopes[weakest], p_values, supports[weakest]),
            candidates=len(raw),
            examined=len(raw),
        )
    return found


def _nodes(tree: Tree) -> Iterator[tuple[int, Polytomy]]:
    """Each polytomy, with no test yet, after the place of the split above it."""
    root, clades = unfold(tree), unpack(tree.splits, len(tree.taxa))
    for node, missing in polytomies(root, tree.rooted).items():
        branches = [
            (tree.taxa[child.taxon],) if child.taxon is not None else tuple(compress(tree.taxa, clades[child.split]))
            for child in node.children
        ]
        if node.split is not None:
            branches.append(tuple(compress(tree.taxa, ~clades[node.split])))
        yield (
            len(clades) if node.split is None else node.split,
            Polytomy(branches=tuple(branches), missing_edges=missing),
        )


def _by_slopes(
    nodes: dict[int, Polytomy], by_home: dict[int, Fan], listed: int, blocks: Blocks, rng: np.random.Generator
) -> dict[int, Polytomy]:
    """For complete trees: the polytomies that have a fan."""

    def search(fan: Fan) -> tuple[Floats, Floats, Direction]:
        """The slope and uncorrected p-value of each split examined, and the weakest direction."""
        chunks = map(fan.terms, np.array_split(fan.examined, -(-len(fan.examined) // SPLITS_IN_A_CHUNK)))
        tests = [(fan.weights @ terms, slope_p_values(terms, fan.weights, blocks)) for terms in chunks]
        slopes, p_values = np.concatenate(tests, axis=1)
        return slopes, p_values, weakest_direction(fan, slopes)

    fans, found = list(by_home.values()), {}
    cloud = fans[0].cloud
    tests = list(progress.counting("Testing splits", workers.each(search, fans, cloud.pool.threads), len(fans)))
    most_edges = [nodes[home].missing_edges or len(fan) for home, fan in by_home.items()]
    uppers = np.array([direction.slope for *_, direction in tests])
    lowers = lower_bounds(fans, [slopes for slopes, *_ in tests], most_edges, uppers, rng)
    rounding = cloud.rounding(cloud.weights)
    for (home, fan), (slopes, raw, direction), lower in zip(by_home.items(), tests, lowers.tolist(), strict=True):
        weakest = np.argsort(slopes, kind="stable")[:listed]
        names, used = (name_splits(cloud.coding, fan.bits(own)) for own in (fan.examined[weakest], direction.splits))
        supports = fan.weights @ (fan.lengths[:, fan.examined[weakest]].toarray() > 0)
        found[home] = replace(
            nodes[home],
            degree_lower=lower - rounding,
            degree_upper=direction.slope + rounding,
            direction=dict(zip(used, direction.lengths.tolist(), strict=True)),
            p_value=max(float(raw.max()), _test_direction(fan, direction, blocks)),
            splits=_resolutions(names, slopes[weakest], holm(raw, len(fan))[weakest], supports),
            candidates=len(fan),
            examined=len(fan.examined),
        )
    return found


def _test_direction(fan: Fan, direction: Direction, blocks: Blocks) -> float:
    """A direction of one split has been tested with the splits, where its terms have no rounding error."""
    if len(direction.splits) == 1:
        return 0.0
    terms = fan.gradients(direction.splits, direction.lengths) @ direction.lengths
    return float(slope_p_values(terms[:, None], fan.weights, blocks)[0])


def _resolutions(names: list[Any], slopes: Floats, p_values: Floats, supports: Floats) -> tuple[Resolution, ...]:
    rows = zip(names, slopes.tolist(), p_values.tolist(), supports.tolist(), strict=True)
    return tuple(Resolution(split=name, slope=slope, p_value=p, support=share) for name, slope, p, share in rows)


def holm(p_values: Floats, family: int) -> Floats:
    """Holm's correction, within a `family` of tests of which those not made count as 1."""
    order, corrected = np.argsort(p_values, kind="stable"), np.empty_like(p_values)
    corrected[order] = np.minimum(np.maximum.accumulate(p_values[order] * (family - np.arange(len(order)))), 1)
    return corrected
