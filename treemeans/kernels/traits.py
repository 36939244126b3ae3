"""Which node of each sampled tree stands for each node of a summary, and the density of some points in the plane."""

from typing import NamedTuple

import numpy as np

from treemeans.arrays import Bits, Floats, Ids, Ints
from treemeans.kernels.jit.decorators import kernel, routine
from treemeans.kernels.jit.instructions import pointer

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
def add_gaussians(
    x: Floats, y: Floats, weights: Floats, x_width: float, y_width: float, bells: Floats, grid: Floats
) -> None:
    """Add to a square `grid` a Gaussian of height `weights` at each point. All lengths are in steps of the grid.

    `bells` is scratch: two rows as long as the grid's.
    """
    across, along = bells[0], bells[1]
    for point in range(len(weights)):
        first, last = _bell(x[point], x_width, across)
        start, stop = _bell(y[point], y_width, along)
        bell = pointer(along, start)
        for row in range(first, last):
            cells, height = pointer(grid, row * len(grid) + start), weights[point] * across[row]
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
