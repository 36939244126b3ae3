"""Distances that compare trees split by split: those of Robinson and Foulds, and the branch score.

A few trees at a time lie side by side in `lanes`, a row for each of their splits. Another tree then meets them all in
one pass over its own splits, which the processor does several lanes at a time.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from treemeans.arrays import Floats, Ids, Ints
from treemeans.kernels.jit.compile import kernel, routine
from treemeans.kernels.jit.pointers import pointer


class Edges(NamedTuple):
    """The arrays of a sample. `pendants` has no columns if those are left out."""

    indptr: Ints
    indices: Ids
    lengths: Floats
    pendants: Floats


@routine
def _number(trees: Edges, first: int, stop: int, rows: Ids, count: int) -> int:
    """Give each split of these trees a row from 1 on, if `count` is 1. If it is 0, take their rows away again."""
    for entry in range(trees.indptr[first], trees.indptr[stop]):
        if count == 0 or rows[trees.indices[entry]] == 0:
            rows[trees.indices[entry]] = count
            count += count > 0
    return count


@kernel
def count_shared(
    one: Edges, first: int, other: Edges, start: int, rows: Ids, lanes: NDArray[np.uint8], shared: Ids
) -> None:
    """Add to `shared[j, i]` the splits that tree `start + j` of `other` shares with tree `first + i` of `one`.

    `rows` has a 0 for each split. `lanes` is scratch, with more rows than those trees of `one` have edges.
    """
    width, marks = shared.shape[1], pointer(lanes, 0)
    for place in range(width * _number(one, first, first + width, rows, np.int64(1))):
        marks[place] = 0
    for lane in range(width):
        for entry in range(one.indptr[first + lane], one.indptr[first + lane + 1]):
            marks[width * rows[one.indices[entry]] + lane] = 1
    for tree in range(len(shared)):
        counts = pointer(shared, width * tree)
        for entry in range(other.indptr[start + tree], other.indptr[start + tree + 1]):
            if rows[other.indices[entry]]:
                having = pointer(marks, width * rows[other.indices[entry]])
                for lane in range(width):
                    counts[lane] += having[lane]
    _number(one, first, first + width, rows, np.int64(0))


@kernel
def add_differences(
    one: Edges, first: int, other: Edges, start: int, squared: bool, rows: Ids, lanes: Floats, sums: Floats
) -> None:
    """As `count_shared`, for the differences of length, or their squares, over the edges of the tree of `other`.

    An edge that both trees have counts half. So this and the same with the trees exchanged add up to the distance, with
    no subtraction in which two close trees would lose digits.
    """
    width, taxa, lengths = sums.shape[1], one.pendants.shape[1], pointer(lanes, 0)
    pendant = _number(one, first, first + width, rows, np.int64(1))
    for place in range(width * pendant):
        lengths[place] = 0.0
    for lane in range(width):
        for entry in range(one.indptr[first + lane], one.indptr[first + lane + 1]):
            lengths[width * rows[one.indices[entry]] + lane] = one.lengths[entry]
        for taxon in range(taxa):
            lengths[width * (pendant + taxon) + lane] = one.pendants[first + lane, taxon]
    for tree in range(len(sums)):
        totals, stop = pointer(sums, width * tree), other.indptr[start + tree + 1]
        for entry in range(other.indptr[start + tree], stop + taxa):
            own = other.lengths[entry] if entry < stop else other.pendants[start + tree, entry - stop]
            theirs = pointer(lengths, width * (rows[other.indices[entry]] if entry < stop else pendant + entry - stop))
            # An internal edge of length 0 is no edge, but a tree has each pendant one, whatever its length.
            shortest = 0.0 if entry < stop else -1.0
            for lane in range(width):
                apart = abs(own - theirs[lane])
                totals[lane] += (apart * apart if squared else apart) * (0.5 if theirs[lane] > shortest else 1.0)
    _number(one, first, first + width, rows, np.int64(0))
