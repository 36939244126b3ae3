"""How the public functions serve a `Sample` whose trees lack taxa. Its engine loads only when there is one."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from treemeans.errors import InputError, option
from treemeans.io.reader import as_sample, read_one
from treemeans.solvers.problems import Power, Settings
from treemeans.solvers.result import Result
from treemeans.spaces.gather import or_trees
from treemeans.spaces.rounding import require_range
from treemeans.trees.sample import Sample
from treemeans.trees.tree import Tree
from treemeans.trees.weights import normalise
from treemeans.workers import Pool

if TYPE_CHECKING:
    from treemeans.spaces.missing.cloud import PartialCloud
    from treemeans.spaces.tiles import Distances


def lacks_taxa(points: Any) -> bool:
    """Whether `points` is a sample in which some tree lacks a taxon."""
    return isinstance(points, Sample) and points.present is not None


def gather_partial(space: Any, sample: Sample, weights: ArrayLike | None, pool: Pool) -> PartialCloud:
    """The checked trees and weights."""
    from treemeans.spaces.missing.cloud import PartialCloud

    scaled = normalise(sample.weights if weights is None else weights, len(sample))
    return PartialCloud(sample, scaled, _internal_only(space), pool)


def distances_on_shared_taxa(points: Any, others: Any, space: Any, pool: Pool) -> Distances:
    """The matrix of `treemeans.distance_matrix`, with each pair of trees on the taxa that it shares."""
    from treemeans.spaces.missing.cloud import CHUNK
    from treemeans.spaces.missing.pairs import SharedTaxa
    from treemeans.spaces.tiles import Distances

    rooted = (points if isinstance(points, Sample) else others).rooted
    left, right = (None if trees is None else _any_taxa(trees, rooted) for trees in (points, others))
    assert left is not None
    measure, shape = SharedTaxa.between(left, right, _internal_only(space)), (len(left), len(right or left))
    return Distances(measure, shape, right is None, 1 + 10 * CHUNK // len(left.taxa), pool)


def _any_taxa(trees: Any, rooted: bool) -> Sample:
    """A sample as it is. Other trees may be on any taxa, and text is read with this rooting."""
    if isinstance(trees, Sample | str) or not isinstance(trees, Iterable):
        return as_sample(trees, missing=True)
    return Sample.from_trees((x if isinstance(x, Tree) else read_one(x, rooted) for x in trees), taxa="all")


def _internal_only(space: Any) -> bool:
    from treemeans.spaces.orthants.trees import TreeSpace

    if not isinstance(space := or_trees(space), TreeSpace):
        raise InputError(f"these are trees, and not points of a {type(space).__name__}")
    return space.internal_only


def local_centre(
    cloud: PartialCloud, problem: Power, settings: Settings, method: str = "auto", start: Any = None
) -> Result[Any]:
    """The mean, median or power mean, by a search among topologies."""
    from treemeans.solvers.missing.gaps import require_linked
    from treemeans.solvers.missing.solve import solve

    if method != "auto":
        raise InputError(
            f"the method {method!r} is not for trees that lack taxa, where the only method is auto. "
            f"Leave it out, or keep taxa that all trees have, with {option('taxa')} or {option('keep')}"
        )
    require_range(cloud)
    require_linked(cloud)
    return solve(cloud, problem, settings if start is None else replace(settings, start=cloud.accept(start)))


def check_locally(cloud: PartialCloud, tree: Any, settings: Settings) -> Result[Any]:
    """The result of `treemeans.check`: the objective of `tree`, which has converged if the search finds none better."""
    from treemeans.solvers.missing.solve import judge_against

    given = cloud.accept(tree)
    return judge_against(cloud, given, local_centre(cloud, Power(2), settings), settings.tol)
