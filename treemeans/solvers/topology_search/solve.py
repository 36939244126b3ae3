"""A mean, median or power mean of trees that lack taxa: the search, and the evidence for its last lengths."""

import math
from dataclasses import replace
from itertools import compress
from typing import cast

import numpy as np

from treemeans.arrays import Floats, weighted_rows
from treemeans.parallel.workers import Threads
from treemeans.solvers.certificate import Evidence, judge
from treemeans.solvers.ledger import Ledger
from treemeans.solvers.problems import Power, Settings
from treemeans.solvers.result import SearchNotes
from treemeans.solvers.topology_search.bound import least_on_topology
from treemeans.solvers.topology_search.fit import Fit
from treemeans.solvers.topology_search.gaps import require_linked, undetermined
from treemeans.solvers.topology_search.search import SEARCH_ACCURACY, TopologySearch
from treemeans.spaces.protocols import Cloud
from treemeans.spaces.restricted.cloud import RestrictedCloud
from treemeans.trees.splits import locate
from treemeans.trees.tree import Tree, trusted_tree

# A given tree has an edge at the mean's floor if the two lengths differ by no more than this share.
SAME_FLOOR = 1e-9


def solve(cloud: RestrictedCloud, problem: Power, settings: Settings, ledger: Ledger) -> Evidence[Tree]:
    """The method: `best_found`, for trees that say how all their taxa join."""
    require_linked(cloud)
    # Ties, rounding and reweighted starts all follow the order of the trees, and any of them can change the topology.
    order = cloud.canonical_order()
    found = best_found(cloud.taken(order), problem, settings, ledger)
    return replace(found, distances=found.distances[np.argsort(order)])


def resampled_mean(cloud: RestrictedCloud, weights: Floats, settings: Settings) -> tuple[Tree, bool]:
    """The mean for the weights of a bootstrap replicate, by a fresh search, and whether it converged.

    One that began at the sample's mean would tend to stay there, and so overstate the support of its edges.
    A replicate may draw no tree with some rare taxon. That keeps its average length, and no tree holds the edges
    beside it.
    """
    present, drawn, order = cloud.present, weights > 0, cloud.canonical_order()
    # Trees that were not drawn are left out, unless a taxon would go with them.
    rows = order[(drawn | present[:, ~present[drawn].any(axis=0)].any(axis=1))[order]]
    cloud = RestrictedCloud(cloud.sample[rows], weights[rows], cloud.internal_only, Threads())
    found = best_found(cloud, Power(2), settings, Ledger())
    return found.point, judge(cast(Cloud[Tree], cloud), Power(2), found, settings.tol).converged


def best_found(cloud: RestrictedCloud, problem: Power, settings: Settings, ledger: Ledger) -> Evidence[Tree]:
    """The best tree found whose edges are all held, and what is proved of its lengths."""

    # A search that its budget cuts short may stay as far from the inputs as its start is.
    longest = np.append(start.lengths, start.pendants).max() if (start := settings.start) else 0.0
    problem.require_range(float(max(np.sqrt(cloud.squared_norms.max()), longest)))
    search = TopologySearch(cloud, problem.q, settings.seed, ledger)
    # Where all lengths are 0, a guess is exact. From a start they would shrink for ever, with no rounding to stop at.
    best, ends = search.run(start if cloud.rounding(cloud.weights) else None)
    # Smoothing costs up to a third of the accuracy in the objective, so that is asked to be well within `tol`.
    fit = search.settle(best, min(SEARCH_ACCURACY, settings.tol / 10), best.smoothing)
    # The bound then holds for all lengths that shorten none of the edges that the notes name.
    fit = Fit(fit.survey, fit.q, fit.smoothing, fit.floors * fit.floored)
    tree = fit.tree
    ledger.record(problem.value(np.sqrt(fit.survey.squared), cloud.weights))
    lacked = sum(locate(end.splits, tree.splits) < 0 for end in ends)
    notes = SearchNotes(
        starts=len(ends),
        agreeing=sum(np.array_equal(end.splits, best.tree.splits) for end in ends),
        disputed=tuple(compress(tree.edges(), np.asarray(lacked))),
        undetermined=tuple(undetermined(fit.survey)),
        floored=tuple(compress(tree.edges(), fit.floored)),
    )
    return _evidence(fit, _with_pendants(cloud, tree) if cloud.internal_only else tree, search.finished, notes)


def _evidence(fit: Fit, point: Tree, ended: bool, notes: SearchNotes | None = None) -> Evidence[Tree]:
    """What is proved of the lengths of `fit`, among those of its topology. It counts if the search `ended` there."""
    distances, lower = np.sqrt(fit.survey.squared), max(least_on_topology(fit), 0.0) if ended else -math.inf
    return Evidence(point=point, distances=distances, lower=lower, rounding=fit.rounding, local=True, search=notes)


def _with_pendants(cloud: RestrictedCloud, tree: Tree) -> Tree:
    """Pendant edges that do not count have the inputs' average lengths, less what merges with them in each input."""
    survey = RestrictedCloud(cloud.sample, cloud.weights, False, cloud.pool).survey(tree)
    pendant = slice(len(tree.lengths), None)
    cover = weighted_rows(cloud.weights, survey.seen[:, pendant].astype(np.float64))
    excess = weighted_rows(cloud.weights, survey.gradients[:, pendant]) / np.where(cover > 0, cover, 1)
    return trusted_tree(tree.taxa, tree.rooted, tree.splits, tree.lengths, np.maximum(tree.pendants - excess, 0))


def evidence_on(
    cloud: RestrictedCloud, tree: Tree, mean: Tree | None, notes: SearchNotes | None = None
) -> Evidence[Tree]:
    """That on a given tree. It converges only with a converged `mean`'s topology and floors, and lengths as good."""
    survey = cloud.survey(tree)
    if mean is None or not np.array_equal(tree.splits, mean.splits):
        return _evidence(Fit(survey, 2), tree, False)
    floored = np.array([bool(notes and edge in notes.floored) for edge in mean.edges()], np.bool_)
    kept = np.allclose(tree.lengths[floored], mean.lengths[floored], rtol=SAME_FLOOR, atol=0)
    return _evidence(Fit(survey, 2, floors=tree.lengths * floored), tree, kept)
