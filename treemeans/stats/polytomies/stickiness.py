"""How firmly the polytomies of a mean hold (Lammers, Nye and Huckemann 2024)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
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
from treemeans.spaces.protocols import Space, lacks_taxa
from treemeans.stats.chains.blocks import Blocks, blocks_of
from treemeans.stats.inputs import gather, generator, solve, with_splits
from treemeans.stats.polytomies.degree import Direction, lower_bounds, weakest_direction
from treemeans.stats.polytomies.fans import Fan, find_fans, name_splits
from treemeans.stats.polytomies.slopes import slope_p_values
from treemeans.trees.linked import polytomies, unfold
from treemeans.trees.splits import unpack
from treemeans.trees.tree import Tree

if TYPE_CHECKING:
    from treemeans.spaces.restricted.cloud import RestrictedCloud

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
        degree = "" if self.degree_lower is None else f"degree {self.degree_lower:.3g} to {self.degree_upper:.3g}, "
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
        return f"<Stickiness: {len(self.polytomies)} polytomies, {missing} missing edges>"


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
    splits = require_whole("splits", splits)
    gathered = gather(points, weights, space, threads, gaps=True)
    if lacks_taxa(gathered):
        mean = mean or solve("mean", gathered, space, threads=threads, seed=seed)
        return _by_votes(cast("RestrictedCloud", gathered), mean, splits, block)
    cloud, rng = with_splits(gathered, space), generator(seed)
    mean = mean or solve("mean", cloud, space, threads=threads, seed=seed)
    point = cloud.accept(mean.point)
    survey = cloud.survey(point)
    fans = find_fans(survey)
    nodes = list(_nodes(point)) if isinstance(point, Tree) else [(home, (), 0) for home in fans]
    if not fans and block is None:
        block = 1
    series = survey.gradients, np.sqrt(survey.squared)
    blocks = blocks_of(cloud.points, *series, block=block, consequence="the p-values may be too small")
    most_edges = {home: count or len(fans[home]) for home, _, count in nodes}
    fields = _examine(list(fans.values()), [most_edges[home] for home in fans], splits, blocks, rng)
    found = dict(zip(fans, fields, strict=True))
    listed = (Polytomy(branches=taxa, missing_edges=count, **found.get(home, {})) for home, taxa, count in nodes)
    return Stickiness(mean=mean, polytomies=tuple(listed), block=blocks.length)


def _by_votes(cloud: RestrictedCloud, mean: Result[Tree], listed: int, block: int | None) -> Stickiness:
    """For trees that lack taxa. Their objective is not convex across a polytomy, so there is no degree to bound."""
    from treemeans.stats.polytomies.votes import poll_polytomies

    tree, found = cloud.accept(mean.point), []
    survey = cloud.survey(tree)
    series = survey.found.gradients, np.sqrt(survey.squared)
    blocks = blocks_of(cloud.points, *series, block=block, consequence="the p-values may be too small")
    polls = dict(poll_polytomies(cloud, tree, blocks))
    for home, branches, missing in _nodes(tree):
        sides, slopes, raw, supports, direction, joint = polls[home]
        figures = np.column_stack([slopes, holm(raw, len(raw)), supports]).tolist()
        resolutions = (
            Resolution(split=frozenset(compress(tree.taxa, sides[k])), slope=slope, p_value=p_value, support=support)
            for k in np.argsort(slopes, kind="stable")[:listed]
            for slope, p_value, support in [figures[k]]
        )
        found.append(
            Polytomy(
                branches=branches,
                missing_edges=missing,
                degree_lower=None,
                degree_upper=None,
                direction={
                    frozenset(compress(tree.taxa, sides[k])): float(direction[k]) for k in np.flatnonzero(direction)
                },
                p_value=max(float(raw.max()), joint) if len(raw) else 1.0,
                splits=tuple(resolutions),
                candidates=len(raw),
                examined=len(raw),
            )
        )
    return Stickiness(mean=mean, polytomies=tuple(found), block=blocks.length)


def _nodes(tree: Tree) -> Iterator[tuple[int, tuple[tuple[str, ...], ...], int]]:
    """For each polytomy: the place of the split above it, its branches, and the edges that it lacks."""
    root, clades = unfold(tree), unpack(tree.splits, len(tree.taxa))
    for node, missing in polytomies(root, tree.rooted).items():
        branches = [
            (tree.taxa[child.taxon],) if child.taxon is not None else tuple(compress(tree.taxa, clades[child.split]))
            for child in node.children
        ]
        if node.split is not None:
            branches.append(tuple(compress(tree.taxa, ~clades[node.split])))
        yield len(clades) if node.split is None else node.split, tuple(branches), missing


def _examine(
    fans: list[Fan], most_edges: list[int], listed: int, blocks: Blocks, rng: np.random.Generator
) -> Iterator[dict[str, Any]]:
    """The fields of each fan's `Polytomy`. A direction in a fan has at most its number of `most_edges`."""
    if not fans:
        return

    def search(fan: Fan) -> tuple[tuple[Floats, Floats], Direction]:
        test = _test_splits(fan, blocks)
        return test, weakest_direction(fan, test[0])

    tests, directions = [], []
    with progress.task("Testing splits", len(fans)) as advance:
        for test, direction in workers.each(search, fans, fans[0].cloud.pool.threads):
            tests.append(test)
            directions.append(direction)
            advance(1)
    slopes = [slope for slope, _ in tests]
    lowers = lower_bounds(fans, slopes, most_edges, np.array([direction.slope for direction in directions]), rng)
    rounding = fans[0].cloud.rounding(fans[0].weights)
    for fan, (slope, raw), direction, lower in zip(fans, tests, directions, lowers.tolist(), strict=True):
        names = name_splits(fan.cloud, fan.bits(direction.splits))
        yield {
            "degree_lower": lower - rounding,
            "degree_upper": direction.slope + rounding,
            "direction": dict(zip(names, direction.lengths.tolist(), strict=True)),
            "p_value": max(float(raw.max()), _test_direction(fan, direction, blocks)),
            "splits": _resolutions(fan, slope, holm(raw, len(fan)), listed),
            "candidates": len(fan),
            "examined": len(fan.examined),
        }


def _test_splits(fan: Fan, blocks: Blocks) -> tuple[Floats, Floats]:
    """The slope and uncorrected p-value of each split examined."""
    chunks = map(fan.terms, np.array_split(fan.examined, -(-len(fan.examined) // SPLITS_IN_A_CHUNK)))
    tests = [(fan.weights @ terms, slope_p_values(terms, fan.weights, blocks)) for terms in chunks]
    slopes, p_values = np.concatenate(tests, axis=1)
    return slopes, p_values


def _test_direction(fan: Fan, direction: Direction, blocks: Blocks) -> float:
    """A direction of one split has been tested with the splits, where its terms have no rounding error."""
    if len(direction.splits) == 1:
        return 0.0
    terms = fan.gradients(direction.splits, direction.lengths) @ direction.lengths
    return float(slope_p_values(terms[:, None], fan.weights, blocks)[0])


def _resolutions(fan: Fan, slopes: Floats, p_values: Floats, listed: int) -> tuple[Resolution, ...]:
    order = np.argsort(slopes, kind="stable")[:listed]
    splits = fan.examined[order]
    shares = fan.weights @ (fan.lengths[:, splits].toarray() > 0)
    return tuple(
        Resolution(split=name, slope=float(slopes[k]), p_value=float(p_values[k]), support=float(share))
        for name, k, share in zip(name_splits(fan.cloud, fan.bits(splits)), order, shares, strict=True)
    )


def holm(p_values: Floats, family: int) -> Floats:
    """Holm's correction, within a `family` of tests of which those not made count as 1."""
    order, corrected = np.argsort(p_values, kind="stable"), np.empty_like(p_values)
    corrected[order] = np.minimum(np.maximum.accumulate(p_values[order] * (family - np.arange(len(order)))), 1)
    return corrected
