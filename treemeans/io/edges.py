"""The table of splits and the lengths of many trees, from their nodes in postorder."""

import numpy as np

from treemeans import progress, workers
from treemeans.arrays import Bits, Ids
from treemeans.errors import InputError
from treemeans.io.newick import RawTree, columns
from treemeans.kernels.text.edges import Edges, Seen, add_edges
from treemeans.trees.splits import tabulate

# In bytes. A split takes a bit for each taxon, and sorting a table takes a few copies of it.
LARGEST_TABLE = 800_000_000
# About how many nodes are taken at a time.
BATCH = 100_000


def find_edges(trees: list[RawTree], taxon_of: Ids, taxa: int, rooted: bool, unit: bool) -> tuple[Bits, Edges]:
    """The table of splits, and the edges. With `unit`, each edge has length 1.

    `taxon_of` gives the taxon of each label, or −1 for one that is pruned; its last entry serves the label −1.
    """
    words, most = -(-taxa // 64), len(trees) * max(0, taxa - 2)
    pendants, present = np.zeros((len(trees), taxa)), np.zeros((len(trees), taxa), np.bool_)
    out = Edges(np.zeros(len(trees) + 1, np.int64), np.empty(most, np.int32), np.empty(most), pendants, present)
    seen = Seen(np.empty((0, words), np.uint64), np.empty(0, np.int32), np.zeros(2, np.int64), np.empty(0, np.int64))
    batches = workers.ranges(len(trees), BATCH // len(trees[0].children))
    with progress.task("Finding splits", len(trees)) as advance:
        for rows in batches:
            batch = trees[rows.start : rows.stop]
            (labels, children, lengths), ends = columns(batch), np.cumsum([len(tree.children) for tree in batch])
            stack = np.empty((np.cumsum(1 - children).max() + 1, words), np.uint64)
            seen = _with_room(seen, len(rows) * taxa + 1)
            lengths = np.ones(len(lengths)) if unit else lengths.copy()
            add_edges(children.copy(), taxon_of[labels], lengths, ends, rows.start, rooted, stack, seen, out)
            advance(len(rows))
            if 8 * words * seen.counts[0] > LARGEST_TABLE:
                raise InputError("the distinct splits need more than the limit of 800 MB: use fewer trees, with --thin")
    table, places = tabulate(seen.splits[: seen.counts[0]])
    for rows in batches:
        bounds = out.indptr[rows.start : rows.stop + 1]
        span = slice(bounds[0], bounds[-1])
        indices = places[out.indices[span]]
        order = np.argsort(np.repeat(np.arange(len(rows)), np.diff(bounds)) * len(table) + indices)
        out.indices[span], out.lengths[span] = indices[order], out.lengths[span][order]
    out = out._replace(indices=out.indices[: out.indptr[-1]], lengths=out.lengths[: out.indptr[-1]])
    return table, out._replace(lengths=np.sign(out.lengths), pendants=np.sign(out.pendants)) if unit else out


def _with_room(seen: Seen, more: int) -> Seen:
    """A table that can take `more` splits, and stay half empty."""
    count = int(seen.counts[0])
    if count + more <= len(seen.splits):
        return seen
    size = 1 << (count + more).bit_length()
    splits, latest = np.empty((size, seen.splits.shape[1]), np.uint64), np.full(size, -1)
    splits[:count] = seen.splits[:count]
    return Seen(splits, np.full(2 * size, -1, np.int32), np.array([count, 0]), latest)
