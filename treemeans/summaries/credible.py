"""MCC, HIPSTR and CCD0: the tree with the largest product of clade frequencies that a sample's clades can build.

A product over fewer edges would be larger for no good reason. So each edge that a polytomy lacks counts as a clade
too: the first has the frequency of the trees that lack an edge or more at that node, the second of those that lack two,
and so on. Every tree then has as many factors, a rare polytomy costs as much as a rare clade, and a topology that
most of the trees have always wins, whether or not it has edges of length 0.

An unrooted tree is taken to hang from its first taxon. Its splits are then clades, and the answer is the same for any
other taxon, but for ties, since a node divides the taxa in the same three parts from whichever side it is seen.
"""

import numpy as np

from treemeans import progress
from treemeans.arrays import Floats, Ints
from treemeans.kernels import credible
from treemeans.kernels.ages import tip_depths
from treemeans.kernels.credible import FIRST, NO_TAXON, Catalogue, Choices, Nodes, Shelves, Uses
from treemeans.parallel import workers
from treemeans.trees.sample import Sample, forest_of
from treemeans.trees.totals import tree_lengths

# How many clades are settled between two reports of progress.
BATCH = 20_000
# Logs are rounded to multiples of this. Their sums are then exact, so a tie is a tie in whatever order they are taken.
GRID = 2.0**-32


def most_credible_tree(sample: Sample, logs: Floats, weights: Floats) -> tuple[int, float]:
    """The place of the sample's MCC tree, and its log credibility."""
    scores = np.bincount(forest_of(sample).owners, _on_grid(logs)[sample.indices], len(sample)).astype(np.float64)
    if not _resolved(sample):
        nodes = _nodes(sample, len(sample.taxa) + len(logs))
        scores += np.add.reduceat(_missing_edges(sample, nodes, weights), nodes.starts[:-1])

    def own(row: int) -> slice:
        return slice(sample.indptr[row], sample.indptr[row + 1])

    # Of topologies that tie, the commonest, and then the first by its splits. Of its trees, the one of median length.
    tied: dict[bytes, list[int]] = {}
    for row in np.flatnonzero(scores == scores.max()).tolist():
        tied.setdefault(sample.indices[own(row)].tobytes(), []).append(row)
    rows, totals = tied[min(tied, key=lambda splits: (-len(tied[splits]), splits))], tree_lengths(sample).tolist()
    rows.sort(key=lambda row: (totals[row], sample.lengths[own(row)].tobytes(), sample.pendants[row].tobytes()))
    best = rows[(len(rows) - 1) // 2]
    return best, float(logs[sample.indices[own(best)]].sum())


def most_credible(sample: Sample, logs: Floats, unseen_pairs: bool, weights: Floats) -> Ints:
    """The places, ascending, of the splits of the HIPSTR tree or, with `unseen_pairs`, CCD0's.

    `logs` has the log of the frequency of each split, by the trees' `weights`.
    """
    taxa, clades = len(sample.taxa), len(sample.taxa) + len(logs) + 1
    if not len(logs):
        return np.empty(0, np.int64)
    nodes = _nodes(sample, clades - 1)
    uses = _uses(nodes, clades, _missing_edges(sample, nodes, weights))
    if unseen_pairs:
        nodes = nodes._replace(leaf_parents=np.take(nodes.leaf_parents, _shallowest_first(sample), axis=1))
    scores = np.concatenate([np.zeros(taxa), _on_grid(logs), [0.0]])
    choices = Choices(scores, np.zeros(clades, np.int64), np.full((clades, 2), -1, np.int32))
    tables = _tables(nodes, uses, clades) if unseen_pairs else None
    with progress.task("Choosing clades", clades - taxa) as advance:
        for batch in workers.ranges(clades - taxa, BATCH):
            if tables:
                credible.choose_among_all(taxa + batch.start, taxa + batch.stop, uses, choices, *tables)
            else:
                credible.choose_among_seen(taxa + batch.start, taxa + batch.stop, uses, choices)
            advance(len(batch))
    return _chosen(nodes, choices)


def _on_grid(logs: Floats) -> Floats:
    return np.asarray(np.rint(logs / GRID) * GRID)


def _resolved(sample: Sample) -> bool:
    return len(sample.indices) >= len(sample) * (len(sample.taxa) - (2 if sample.rooted else 3))


def _missing_edges(sample: Sample, nodes: Nodes, weights: Floats) -> Floats:
    """For each node, the sum of the logs of the frequencies of the edges that it lacks."""
    count, taxa = len(nodes.clades), len(sample.taxa)
    if _resolved(sample):
        return np.zeros(count)
    trees = np.repeat(np.arange(len(sample)), np.diff(nodes.starts))
    inner = np.flatnonzero(nodes.parents >= 0)
    parents = nodes.starts[trees[inner]] + nodes.parents[inner]
    of_tips = (nodes.starts[:-1, None] + nodes.leaf_parents)[nodes.leaf_parents >= 0]
    lacking = np.maximum(np.bincount(parents, minlength=count) + np.bincount(of_tips, minlength=count) - 2, 0)
    names = nodes.clades.astype(np.int64)
    if not sample.rooted:
        # With no root, a node is known from tree to tree by its largest branch, whichever taxon comes first.
        sizes, largest = np.concatenate([np.ones(taxa, np.int32), sample.table.sizes, [taxa - 1]]), np.zeros_like(names)
        np.maximum.at(largest, parents, names[inner])
        names = np.where(sizes[largest] > taxa - sizes[names], len(sizes) + largest, names)
    # An entry for each missing edge: its node, and its number among those of that node.
    owners = np.repeat(np.arange(count), lacking)
    numbers = np.arange(len(owners)) - (lacking.cumsum() - lacking)[owners]
    _, edges = np.unique(names[owners] * taxa + numbers, return_inverse=True)
    shares = np.bincount(edges, weights[trees[owners]])
    return np.bincount(owners, _on_grid(np.log(np.minimum(shares, 1)))[edges], count).astype(np.float64)


def _nodes(sample: Sample, root: int) -> Nodes:
    forest, ends = forest_of(sample), sample.indptr[1:]
    parents, leaf_parents = forest.parents, forest.leaf_parents
    if not sample.rooted:
        leaf_parents = leaf_parents.copy()
        leaf_parents[:, 0] = -1
    clades = np.insert(sample.indices + np.int32(len(sample.taxa)), ends, root)
    return Nodes(sample.indptr + np.arange(len(sample) + 1), clades, np.insert(parents, ends, -1), leaf_parents)


def _shallowest_first(sample: Sample) -> Ints:
    """The taxa, from those that are in the fewest clades.

    CCD0 files clades under their first taxa, and is quick if few share a file. In a tree like a ladder, nearly all
    large clades have the deepest taxa, and only the shallow ones tell them apart.
    """
    depths, forest = np.empty(sample.pendants.shape), forest_of(sample)
    steps = forest._replace(lengths=np.ones(len(sample.lengths)), pendants=np.zeros(depths.shape))
    tip_depths(steps, np.empty(len(sample.taxa)), depths)
    return np.argsort(depths.sum(axis=0), kind="stable")


def _uses(nodes: Nodes, clades: int, sums: Floats) -> Uses:
    count, ends = len(nodes.clades), np.bincount(nodes.clades, minlength=clades + 1).cumsum()
    uses = Uses(ends, np.empty(count, np.int64), np.empty(count, np.int64), sums, np.zeros(count, np.uint64))
    credible.list_uses(nodes, uses)
    return uses


def _tables(nodes: Nodes, uses: Uses, clades: int) -> tuple[Catalogue, Shelves]:
    taxa, slots = nodes.leaf_parents.shape[1], 2 << clades.bit_length()
    names, sizes = np.zeros((clades, 2), np.uint64), np.zeros(clades, np.int32)
    firsts = np.full((clades, FIRST), NO_TAXON, np.int32)
    names[:taxa] = np.random.default_rng(0).integers(2**64, size=(taxa, 2), dtype=np.uint64)
    sizes[:taxa], firsts[:taxa, 0] = 1, np.arange(taxa)
    catalogue = Catalogue(names, sizes, firsts, np.full(slots, -1, np.int32), np.zeros(max(1, slots // 8), np.uint64))
    credible.describe(nodes, uses, catalogue)
    shelved = np.flatnonzero(sizes >= 3).astype(np.int32)
    labels = names[firsts[shelved, :3], 0].sum(axis=1)
    order = np.argsort(labels, kind="stable")
    shelves = Shelves(shelved[order], labels[order], names[shelved[order], 0], np.full(slots, -1, np.int32))
    credible.fill_tables(catalogue, shelves)
    return catalogue, shelves


def _chosen(nodes: Nodes, choices: Choices) -> Ints:
    """Follow the choices down from the root."""
    taxa, clades = nodes.leaf_parents.shape[1], [len(choices.scores) - 1]
    for clade in clades:
        clades += (child for child in _children(clade, nodes, choices) if child >= taxa)
    return np.array(sorted(clade - taxa for clade in clades[1:]), np.int64)


def _children(clade: int, nodes: Nodes, choices: Choices) -> list[int]:
    """The clades into which one is divided. Tips may be left out."""
    if choices.pairs[clade, 0] >= 0:
        return list(choices.pairs[clade].tolist())
    tree = int(nodes.starts.searchsorted(choices.nodes[clade], "right")) - 1
    span = slice(nodes.starts[tree], choices.nodes[clade])
    return list(nodes.clades[span][nodes.parents[span] == span.stop - span.start].tolist())
