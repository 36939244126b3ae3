"""Distances that compare trees split by split: those of Robinson and Foulds, and the branch score.

A few trees at a time lie side by side in `lanes`, a row for each of their splits. Another tree then meets them all in
one pass over its own splits, which the processor does several lanes at a time.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from treemeans.arrays import Floats, Ids, Ints
from treemeans.kernels.jit.decorators import kernel, routine
from treemeans.kernels.jit.instructions import pointer

# How many trees lie side by side, when each takes a byte for a split and when it takes a length.
COUNTED, MEASURED = 128, 32


class Edges(NamedTuple):
    """The arrays of a sample. `pendants` has no columns if those are left out."""

    indptr: Ints
    indices: Ids
    lengths: Floats
    pendants: Floats


@routine
def _number(trees: Edges, first: int, stop: int, rows: Ids) -> int:
    """Give each split of these trees a row from 1 on, and return the first row that is left."""
    count = 1
    for entry in range(trees.indptr[first], trees.indptr[stop]):
        if rows[trees.indices[entry]] == 0:
            rows[trees.indices[entry]] = count
            count += 1
    return count


@routine
def _forget(trees: Edges, first: int, stop: int, rows: Ids) -> None:
    for entry in range(trees.indptr[first], trees.indptr[stop]):
        rows[trees.indices[entry]] = 0


@kernel
def count_unshared(
    one: Edges, first: int, other: Edges, start: int, rows: Ids, lanes: NDArray[np.uint8], counts: Floats
) -> None:
    """Set `counts[j, i]` to the splits that just one has of tree `start + j` of `other` and tree `first + i` of `one`.

    `rows` has a 0 for each split. `lanes` is scratch: `COUNTED` columns, two more rows than so many trees have edges.
    """
    marks, splits, row_of = pointer(lanes, 0), pointer(other.indices, 0), pointer(rows, 0)
    for left in range(0, counts.shape[1], COUNTED):
        width, ends = min(COUNTED, counts.shape[1] - left), pointer(one.indptr, first + left)
        used = _number(one, first + left, first + left + width, rows)
        shared = pointer(marks, COUNTED * used)
        for place in range(COUNTED * (used + 1)):
            marks[place] = 0
        for lane in range(width):
            for entry in range(ends[lane], ends[lane + 1]):
                marks[COUNTED * row_of[one.indices[entry]] + lane] = 1
        for tree in range(len(counts)):
            line = pointer(counts, counts.shape[1] * tree + left)
            begin, stop = other.indptr[start + tree], other.indptr[start + tree + 1]
            for lane in range(width):
                line[lane] = np.int32(stop - begin + ends[lane + 1] - ends[lane])
            # A byte can count this many splits.
            for part in range(begin, stop, 255):
                for entry in range(part, min(part + 255, stop)):
                    having = pointer(marks, COUNTED * row_of[splits[entry]])
                    for lane in range(COUNTED):
                        shared[lane] += having[lane]
                for lane in range(width):
                    line[lane] -= 2.0 * shared[lane]
                    shared[lane] = 0
        _forget(one, first + left, first + left + width, rows)


@kernel
def add_differences(
    one: Edges, first: int, other: Edges, start: int, squared: bool, rows: Ids, lanes: Floats, sums: Floats
) -> None:
    """As `count_unshared`, it adds to `sums` the differences of length, or their squares, on the edges of `other`.

    An edge that both trees have counts half. So this and the same with the trees exchanged add up to the distance, with
    no subtraction in which two close trees would lose digits. `lanes` has `MEASURED` columns, and pendant rows too.
    """
    taxa, lengths = one.pendants.shape[1], pointer(lanes, 0)
    for left in range(0, sums.shape[1], MEASURED):
        width, here = min(MEASURED, sums.shape[1] - left), first + left
        pendant = _number(one, here, here + width, rows)
        for place in range(MEASURED * pendant):
            lengths[place] = 0.0
        for lane in range(width):
            for entry in range(one.indptr[here + lane], one.indptr[here + lane + 1]):
                lengths[MEASURED * rows[one.indices[entry]] + lane] = one.lengths[entry]
            for taxon in range(taxa):
                lengths[MEASURED * (pendant + taxon) + lane] = one.pendants[here + lane, taxon]
        for tree in range(len(sums)):
            line, stop = pointer(sums, sums.shape[1] * tree + left), other.indptr[start + tree + 1]
            for entry in range(other.indptr[start + tree], stop + taxa):
                own = other.lengths[entry] if entry < stop else other.pendants[start + tree, entry - stop]
                row = rows[other.indices[entry]] if entry < stop else pendant + entry - stop
                # An internal edge of length 0 is no edge, but a tree has each pendant one, whatever its length.
                theirs, shortest = pointer(lengths, MEASURED * row), 0.0 if entry < stop else -1.0
                for lane in range(width):
                    apart = abs(own - theirs[lane])
                    line[lane] += (apart * apart if squared else apart) * (0.5 if theirs[lane] > shortest else 1.0)
        _forget(one, here, here + width, rows)
