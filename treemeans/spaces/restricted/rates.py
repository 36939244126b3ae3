"""The rates of trees that lack taxa, from their lengths on the taxa that each two share.

Setting each tree against the mean would not do: where the fast genes cover one clade, the mean is long there too.
"""

import numpy as np

from treemeans.arrays import Flags, Floats, Ints
from treemeans.kernels.restricted.spans import shared_lengths
from treemeans.parallel import workers
from treemeans.spaces.restricted.cloud import RestrictedCloud

# Each tree is compared with up to this many others, spread over the sample, and with the fullest tree of each taxon.
REFERENCES = 200
# Pairs × taxa in one chunk of work: about ten milliseconds' worth.
CHUNK = 1_000_000


def relative_rates(cloud: RestrictedCloud) -> Floats:
    """Each tree's rate. They average 1 in each group that shared paths link, as nothing compares two such groups.

    The log of the ratio of two trees' lengths is fitted by a term for the tree less one for the reference, by least
    squares. A pair counts by its weights and by the taxa that it shares, less one.
    """
    order = cloud.canonical_order()
    cloud = cloud.taken(order)
    weights, references = cloud.weights, _references(cloud)
    spans = workers.ranges(len(weights), 1 + CHUNK // (len(references) * len(cloud.sample.taxa)))
    parts = workers.each(lambda rows: shared_lengths(cloud.forest, rows, references), spans, cloud.pool.threads)
    shared, own, theirs = np.concatenate(list(parts), axis=1)
    usable = (own > 0) & (theirs > 0)
    logs = np.log(np.where(usable, own, 1)) - np.log(np.where(usable, theirs, 1))
    counts = usable * (shared - 1) * weights[references]
    totals = counts.sum(axis=1)
    shares = counts / np.where(totals > 0, totals, 1)[:, None]

    # A tree's term is its average of the logs plus the references' terms. That leaves equations for the references.
    averages, pairs = np.einsum("ij,ij->i", shares, logs), weights[:, None] * counts
    links = pairs.T @ shares
    groups, terms = _groups(links > 0), np.zeros(len(references))
    np.fill_diagonal(links, 0)
    laplacian, right = np.diag(links.sum(axis=1)) - links, np.einsum("ij,ij->j", pairs, averages[:, None] - logs)
    # The first reference of each group keeps the term 0.
    free = groups != np.arange(len(references))
    terms[free] = np.linalg.solve(laplacian[np.ix_(free, free)], right[free])
    logs, homes, rates = averages + shares @ terms, groups[np.argmax(usable, axis=1)], np.ones(len(weights))
    for group in np.unique(homes[totals > 0]):
        members = (homes == group) & (totals > 0)
        ratios = np.exp(logs[members] - logs[members].mean())
        rates[members] = ratios / np.average(ratios, weights=weights[members])
    return rates[np.argsort(order)]


def _references(cloud: RestrictedCloud) -> Ints:
    counted = np.flatnonzero(cloud.weights > 0)
    by_size = counted[np.argsort(-cloud.present[counted].sum(axis=1), kind="stable")]
    spread = by_size[:: -(-len(by_size) // REFERENCES)]
    return np.union1d(spread, by_size[np.argmax(cloud.present[by_size], axis=0)])


def _groups(linked: Flags) -> Ints:
    """For each reference, the first of those to which some chain of links leads."""
    groups = np.arange(len(linked))
    while ((lower := np.minimum(groups, np.where(linked, groups, len(groups)).min(axis=1))) != groups).any():
        groups = lower[lower]
    return groups
