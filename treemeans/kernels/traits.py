"""Which node of each sampled tree stands for each node of a summary, and the figures of their traits."""

from typing import NamedTuple

import numpy as np

from treemeans.arrays import Bits, Floats, Ids, Ints
from treemeans.kernels.ages import middle_of
from treemeans.kernels.jit.decorators import kernel, routine
from treemeans.kernels.jit.instructions import pointer
from treemeans.kernels.sums import add

# A Gaussian is followed this many standard deviations past the nearest line of the grid, where it has fallen to 1e-8.
_REACH = 6.0
_FREE, _SHARED = -1, -2


class Scratch(NamedTuple):
    """`sums` and `branches` have an entry for each of the target's places, and `stack` for each node of a tree.

    `slots` and `keys` are a hash table from a sum to a place: a power of two of entries, over twice the places.
    """

    sums: Bits
    branches: Ids
    stack: Bits
    slots: Ids
    keys: Bits


@kernel
def match_nodes(
    children: Ids,
    taxon: Ids,
    spans: Ints,
    tips: Ids,
    keys: Bits,
    parents: Ids,
    rooted: bool,
    scratch: Scratch,
    out: Ids,
) -> None:
    """Set ``out[place, tree]`` to the node, counted within the tree, that has the same taxa as the target's place.

    Trees are in postorder, each in its row of `spans`. `tips` has each taxon's place in the target, or −1, and a last
    −1. The target's places are its tips and then its inner nodes, children first, and all but the root have `parents`.
    A set of taxa is known by the sum of their random `keys`. Only the taxa that both trees have count.
    """
    sums, branches, stack, root = scratch.sums, scratch.branches, scratch.stack, len(parents)
    for tree in range(len(spans)):
        start, stop = spans[tree, 0], spans[tree, 1]
        for place in range(root + 1):
            sums[place], branches[place] = 0, 0
        for slot in range(len(scratch.slots)):
            scratch.slots[slot] = _FREE
        for node in range(start, stop):
            tip = tips[taxon[node]]
            if tip >= 0:
                sums[tip], out[tip, tree] = keys[tip], node - start
        for place in range(root):
            sums[parents[place]] += sums[place]
            branches[parents[place]] += sums[place] != 0
        total = sums[root]
        for place in range(root + rooted):
            # Where the tree lacks taxa, a node may be left with one branch. With no root, edges then merge, and the
            # tree cannot say which of them has the trait.
            if (branches[place] > 1) if rooted else (sums[place] != 0 and sums[place] != total):
                slot = _slot(sums[place], total, rooted, scratch)
                scratch.slots[slot] = place if scratch.slots[slot] == _FREE else _SHARED
        depth = 0
        for node in range(start, stop):
            tip = tips[taxon[node]]
            own, forks = keys[tip] if tip >= 0 else np.uint64(0), int(tip >= 0)
            for _ in range(children[node]):
                depth -= 1
                own, forks = own + stack[depth], forks + (stack[depth] != 0)
            stack[depth], depth = own, depth + 1
            place = scratch.slots[_slot(own, total, rooted, scratch)] if forks > 1 else _FREE
            if place >= 0 and out[place, tree] < 0:
                out[place, tree] = node - start


@routine
def _slot(own: np.uint64, total: np.uint64, rooted: bool, scratch: Scratch) -> int:
    """The slot of a clade or, with no root, of a split. If the table lacks it, that is a free one."""
    key = own if rooted else min(own, total - own)
    slot = np.int64(key >> np.uint64(16)) & (len(scratch.slots) - 1)
    while scratch.slots[slot] != _FREE and scratch.keys[slot] != key:
        slot = (slot + 1) & (len(scratch.slots) - 1)
    scratch.keys[slot] = key
    return int(slot)


@kernel
def describe_rows(values: Floats, weights: Floats, mass: float, slack: float, before: Floats, out: Floats) -> None:
    """For each ascending row, which NaNs may end: its mean, least, greatest, median, and the ends of its interval.

    `weights` has a row for each row of `values`, or one for all. The interval holds the whole number of values that is
    nearest to `mass`. `before` is scratch, one longer than a row. A row of NaNs leaves its row of `out` as it is.
    """
    for row in range(len(values)):
        own, shares = values[row], weights[row % len(weights)]
        count, total, mean = _weigh(own, shares, before)
        if count:
            lightest = shares[0]
            for k in range(count):
                lightest = shares[k] if shares[k] < lightest else lightest
            out[row, 0], out[row, 1], out[row, 2] = mean, own[0], own[count - 1]
            out[row, 3], out[row, 4], out[row, 5] = middle_of(own, before, count, mass - lightest / total / 2, slack)


@kernel
def find_bandwidths(values: Floats, weights: Floats, before: Floats, out: Floats) -> None:
    """The normal reference rule, for rows as above. With uneven weights, the number of points is the effective one."""
    for row in range(len(values)):
        own, shares = values[row], weights[row % len(weights)]
        count, total, mean = _weigh(own, shares, before)
        squares = variance = 0.0
        for k in range(count):
            share, deviation = shares[k] / total, own[k] - mean
            squares, variance = squares + share * share, variance + share * deviation * deviation
        points = 1 / squares
        spread = np.sqrt(variance * points / max(points - 1, 1.0))
        robust = (_quantile(own, before, count, 0.75) - _quantile(own, before, count, 0.25)) / 1.34
        out[row] = 1.06 * (robust if 0 < robust < spread else spread) * points**-0.2


@routine
def _weigh(values: Floats, weights: Floats, before: Floats) -> tuple[int, float, float]:
    """How many values are not NaN, their weight and their mean. `before` gets the share that precedes each, then 1."""
    count, total, excess, lost = 0, 0.0, 0.0, 0.0
    while count < len(values) and not np.isnan(values[count]):
        before[count] = total
        # Counted from the least, the terms have one sign, and equal values have exactly their own mean.
        excess, lost = add(excess, lost, weights[count] * (values[count] - values[0]))
        count, total = count + 1, total + weights[count]
    before[count] = total
    for k in range(count + 1):
        before[k] /= total
    return count, total, values[0] + (excess + lost) / total


@routine
def _quantile(values: Floats, before: Floats, count: int, share: float) -> float:
    """Of two or more values. Each stands at the middle of its weight, so equal weights give the usual quantile."""
    first, last = before[1], before[count - 1] + 1
    # Twice the rank, like the sums below.
    wanted, k = first + share * (last - first), 1
    while k < count - 1 and before[k] + before[k + 1] < wanted:
        k += 1
    low, high = before[k - 1] + before[k], before[k] + before[k + 1]
    return float(values[k - 1] + (values[k] - values[k - 1]) * ((wanted - low) / (high - low) if high > low else 0.0))


@kernel
def add_gaussians(points: Floats, weights: Floats, widths: Floats, bells: Floats, grids: Floats) -> None:
    """Add to each square of `grids` the density of its own points, those that are NaN aside.

    `points` are 2 × grids × `weights`, and `widths` are 2 × grids, both in steps of the grid. `bells` is scratch: two
    rows as long as a grid's.
    """
    across, along, size = bells[0], bells[1], grids.shape[1]
    for grid in range(len(grids)):
        total = 0.0
        for point in range(len(weights)):
            total += 0.0 if np.isnan(points[0, grid, point]) else weights[point]
        volume = 2 * np.pi * widths[0, grid] * widths[1, grid] * total
        for point in range(len(weights)):
            if np.isnan(points[0, grid, point]):
                continue
            first, last = _bell(points[0, grid, point], widths[0, grid], across)
            start, stop = _bell(points[1, grid, point], widths[1, grid], along)
            bell, peak = pointer(along, start), weights[point] / volume
            for row in range(first, last):
                cells, height = pointer(grids, (grid * size + row) * size + start), peak * across[row]
                for column in range(stop - start):
                    cells[column] += height * bell[column]


@routine
def _bell(centre: float, width: float, out: Floats) -> tuple[int, int]:
    """Fill in the stretch of `out` on which a Gaussian matters, and return its ends.

    From one whole number to the next its value changes by a ratio, which itself changes by a constant ratio.
    """
    nearest, reach, rate = int(centre + 0.5), int(min(_REACH * width, len(out))) + 1, 1 / (width * width)
    start, stop, offset = max(nearest - reach, 0), min(nearest + reach + 1, len(out)), nearest - centre
    out[nearest], change = np.exp(-0.5 * rate * offset * offset), np.exp(-rate)
    for step in (1, -1):
        ratio = np.exp(-rate * (0.5 + step * offset))
        for place in range(nearest + step, stop if step > 0 else start - 1, step):
            out[place], ratio = out[place - step] * ratio, ratio * change
    return start, stop
