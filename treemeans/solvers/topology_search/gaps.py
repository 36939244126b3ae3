"""What trees that lack taxa leave open: groups that nothing links, and lengths that nothing determines."""

from itertools import compress

import numpy as np

from treemeans.errors import InputError, option
from treemeans.kernels.restricted.curvature import hessian
from treemeans.spaces.restricted.cloud import RestrictedCloud, RestrictedSurvey
from treemeans.spaces.restricted.junction import junctions
from treemeans.trees.names import listing

# An eigenvalue of a matrix of counts of trees is 0, or else far above this share of the largest.
NULL = 1e-10


def require_linked(cloud: RestrictedCloud) -> None:
    """Refuse taxa in groups that no tree has parts of two of: any way of joining those would fit equally well."""
    present, taxa = cloud.present[cloud.weights > 0], cloud.sample.taxa
    if unseen := list(compress(taxa, present.sum(axis=0) == 0)):
        raise InputError(f"only trees of weight 0 have {listing(unseen)}: leave out those taxa, or weight such a tree")
    groups, left = [], np.ones(len(taxa), np.bool_)
    while left.any():
        group = np.arange(len(taxa)) == np.argmax(left)
        while ((wider := present[present[:, group].any(axis=1)].any(axis=0)) != group).any():
            group = wider
        groups.append(list(compress(taxa, group)))
        left &= ~group
    if len(groups) > 1:
        shown = listing([f"({listing(group, 4)})" for group in sorted(groups, key=len)], 4)
        raise InputError(
            f"the taxa fall into {len(groups)} groups that never occur in one tree together, so nothing says how they "
            f"join: {shown}. Take one group at a time, with {option('taxa', 'all')} and {option('keep')}"
        )


def undetermined(survey: RestrictedSurvey) -> list[frozenset[str]]:
    """The edges, each by the taxa beyond it, whose lengths could differ with no change in any restriction.

    Two branches of a polytomy that no tree has both of could be sisters, and share any part of their edges. That holds
    even if one has the length 0, which the lack of their common edge has often forced on it. If there are no such two,
    the same goes for two that no tree has with two more. And a taxon whose edge always merges with others may be known
    only through sums.
    """
    cloud, taxa, internal = survey.cloud, survey.tree.taxa, len(survey.tree.lengths)
    counted, edges = cloud.weights > 0, set[frozenset[str]]()
    # Any four taxa that each have over three quarters of the weight are together in some tree.
    sparse = not cloud.present[counted].all(axis=1).any() and (cloud.weights @ cloud.present).min() <= 0.75
    for _, junction in junctions(cloud, survey.tree) if sparse else ():
        strangers = junction.together(cloud.weights) == 0
        if not strangers.any():
            strangers = junction.together(cloud.weights * (junction.pieces.counts >= 4)) == 0
        for branch in np.flatnonzero(strangers.any(axis=1) & (junction.edges >= 0)):
            edges.add(frozenset(compress(taxa, junction.branch_of == branch)))
    if not cloud.internal_only:
        # Each internal edge is held, so some tree measures it alone. That leaves the pendant ones.
        alone = survey.seen[counted, internal:] & (cloud.present[counted].sum(axis=1) + survey.tree.rooted > 2)[:, None]
        if len(doubtful := np.flatnonzero(~alone.any(axis=0))):
            sums = hessian(survey.found, survey.lengths, counted.astype(np.float64), blocks=False)
            values, vectors = np.linalg.eigh(sums[np.ix_(internal + doubtful, internal + doubtful)])
            free = (vectors[:, values <= NULL * values.max(initial=0)] ** 2).sum(axis=1) > NULL
            edges.update(frozenset([taxa[taxon]]) for taxon in doubtful[free])
    return sorted(edges, key=lambda edge: (len(edge), sorted(edge)))
