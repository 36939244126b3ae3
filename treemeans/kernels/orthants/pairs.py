"""Geodesics between the rows of two sparse matrices of edge lengths: the engine's main loop."""

from typing import NamedTuple

import numpy as np

from treemeans.arrays import Bits, Flags, Floats, Ids, Ints
from treemeans.kernels.forest import Forest
from treemeans.kernels.jit.decorators import kernel, routine
from treemeans.kernels.jit.instructions import Pointer, pointer
from treemeans.kernels.orthants.blocks import find_blocks
from treemeans.kernels.orthants.conflicts import connect_axes, connect_trees
from treemeans.kernels.orthants.network import SMALLEST_SQUARE, Network, with_network
from treemeans.kernels.sums import add


class Rows(NamedTuple):
    """Points of an orthant space: a forest, and the number of each edge's split. `indices` are below `splits`.

    Points that are not `nested`, as trees are, have all their axes under the root and no taxa. Only they have `axes`,
    the bit sets of their table.
    """

    forest: Forest
    indices: Ids
    splits: int
    axes: Bits
    widest: int
    nested: bool


class Detail(NamedTuple):
    """What the geodesics from one point x to each row T say, beyond their lengths. Row i is for the i-th T."""

    # The gradient of d(x,T)²/2 in x's internal, then pendant, lengths.
    gradients: Floats
    # The members of the blocks with several splits of x, block by block. A block's last is written ~member,
    # and has the block's |B|/|A| in `ratios`. `filled` is the length of each row's list.
    members: Ids
    ratios: Floats
    filled: Ids
    # For one geodesic, else empty: x's splits and then T's, each with |A|/(|A|+|B|) if it is in a block.
    # That is when a split of x is gone, and when a split of T starts to grow.
    times: Floats
    # Which splits of the rows' table are compatible with x and not in it.
    candidates: Flags

    @classmethod
    def blank(cls, internal: int, rows: Rows, count: int | None = None) -> "Detail":
        """Arrays for the geodesics from a point with `internal` splits to `count` rows, by default all."""
        count, pendants = count or len(rows.forest.pendants), rows.forest.pendants.shape[1]
        return cls(
            np.empty((count, internal + pendants)),
            np.empty((count, internal), np.int32),
            np.empty((count, internal)),
            np.empty(count, np.int32),
            np.empty(0),
            np.zeros(rows.splits, np.bool_),
        )

    def part(self, rows: range) -> "Detail":
        """A view of some rows."""
        span = slice(rows.start, rows.stop)
        return Detail(self.gradients[span], self.members[span], self.ratios[span], self.filled[span], *self[4:])

    def copy_from(self, other: "Detail") -> None:
        """Take over the same rows of another, and add its candidates."""
        self.gradients[:], self.members[:], self.ratios[:], self.filled[:] = other[:4]
        self.candidates[other.candidates] = True


_NO_DETAIL = Detail(
    np.empty((0, 0)),
    np.empty((0, 0), np.int32),
    np.empty((0, 0)),
    np.empty(0, np.int32),
    np.empty(0),
    np.empty(0, np.bool_),
)

# The `link` between rows that have one table.
SAME_TABLE = np.empty(0, np.int32)

# Rows of the kernel's scratch array. A *group* is the splits whose smallest shared superset is the same.
_GROUP_A, _GROUP_B, _FIRST_A, _FIRST_B, _NEXT_A, _NEXT_B, _PLACE_A, _PLACE_B, _BUSY = range(9)
_RANK_A, _RANK_B, _PARENT_A, _PARENT_B, _TWIN, _CHILD, _SIBLING, _UNDER_A, _UNDER_B, _SCRATCH_ROWS = range(9, 19)
# The hash table of a row's splits is this many times their number, so that few searches take a second step.
_SLOTS_PER_SPLIT = 8
_MIXER = 0x61C88647


def squared_distances(
    left: Rows, firsts: Ints, right: Rows, seconds: Ints, link: Ids, detail: Detail = _NO_DETAIL
) -> Floats:
    """The squared distance from row `firsts[k]` of `left` to row `seconds[k]` of `right`, for each k.

    `link` gives the place of each of left's splits in right's table, or −1. Pairs with the same first row are faster
    side by side. `detail` is filled in for pairs that all have the same.
    """
    squared, widest = np.empty(len(firsts)), max(left.widest, right.widest)

    def work(net: Network) -> None:
        slots = np.empty((2, 1 << (_SLOTS_PER_SPLIT * left.widest).bit_length()), np.int32)
        scratch = np.empty((_SCRATCH_ROWS, widest + left.forest.leaf_parents.shape[1] + 1), np.int32)
        _sweep(left, firsts, right, seconds, link, squared, detail, slots, scratch, net)

    with_network(left.widest, right.widest, 5 * (widest + 1), work)
    return squared


@kernel
def _sweep(
    left: Rows,
    firsts: Ints,
    right: Rows,
    seconds: Ints,
    link: Ids,
    squared: Floats,
    detail: Detail,
    slots: Ids,
    scratch: Ids,
    net: Network,
) -> None:
    detailed, width = len(detail.filled) > 0, scratch.shape[1]
    group_a, group_b, busy = (
        pointer(scratch, _GROUP_A * width),
        pointer(scratch, _GROUP_B * width),
        pointer(scratch, _BUSY * width),
    )
    first_a, first_b = pointer(scratch, _FIRST_A * width), pointer(scratch, _FIRST_B * width)
    next_a, next_b, twin = (
        pointer(scratch, _NEXT_A * width),
        pointer(scratch, _NEXT_B * width),
        pointer(scratch, _TWIN * width),
    )
    place_a, place_b = pointer(scratch, _PLACE_A * width), pointer(scratch, _PLACE_B * width)
    rank_a, rank_b = pointer(scratch, _RANK_A * width), pointer(scratch, _RANK_B * width)
    parent_a, parent_b = pointer(scratch, _PARENT_A * width), pointer(scratch, _PARENT_B * width)
    under_a, under_b = pointer(scratch, _UNDER_A * width), pointer(scratch, _UNDER_B * width)
    child, sibling = pointer(scratch, _CHILD * width), pointer(scratch, _SIBLING * width)
    keys, holders, last_slot = pointer(slots, 0), pointer(slots, slots.shape[1]), slots.shape[1] - 1
    adjacency, split_a, split_b = pointer(net.adjacency, 0), pointer(net.split_a, 0), pointer(net.split_b, 0)
    square_a, square_b, block_b = pointer(net.square_a, 0), pointer(net.square_b, 0), pointer(net.block_b, 0)
    ours, theirs = left.forest, right.forest
    taxa, flat = ours.leaf_parents.shape[1], ours.pendants.shape[1]
    for pair in range(len(squared)):
        i, j = firsts[pair], seconds[pair]
        start_a, m = ours.indptr[i], ours.indptr[i + 1] - ours.indptr[i]
        x, splits_a, parents_a = (
            pointer(ours.lengths, start_a),
            pointer(left.indices, start_a),
            pointer(ours.parents, start_a),
        )
        hung_a, hung_b = pointer(ours.leaf_parents, i * taxa), pointer(theirs.leaf_parents, j * taxa)
        if pair == 0 or i != firsts[pair - 1]:
            # Index x's splits by their places in right's table, and list each node's children: taxon t is m + t.
            for slot in range(last_slot + 1):
                keys[slot] = holders[slot] = -1
            for a in range(m):
                split = link[splits_a[a]] if len(link) else splits_a[a]
                slot = split * _MIXER >> 12 & last_slot
                while keys[slot] >= 0:
                    slot = (slot + 1) & last_slot
                keys[slot], holders[slot] = split, a if split >= 0 else -1
            for a in range(m + 1):
                child[a] = -1
            for node in range(m + taxa):
                parent = parents_a[node] if node < m else hung_a[node - m]
                sibling[node], child[parent] = child[parent], node
        start_b, n = theirs.indptr[j], theirs.indptr[j + 1] - theirs.indptr[j]
        t, splits_b, parents_b = (
            pointer(theirs.lengths, start_b),
            pointer(right.indices, start_b),
            pointer(theirs.parents, start_b),
        )
        p, q = pointer(ours.pendants, i * flat), pointer(theirs.pendants, j * flat)
        total, gradient = _euclidean(p, q, flat), pointer(detail.gradients, pair * (m + flat) * detailed)
        if detailed:
            detail.filled[pair] = 0
            for k in range(flat):
                gradient[m + k] = p[k] - q[k]

        # Shared splits move linearly, and cut the others into groups that cannot conflict.
        for a in range(m + 1):
            group_a[a] = first_a[a] = first_b[a] = -1
        group_a[m], group_b[n], twin[m] = m, m, n
        groups, lost = 0, 0.0
        for b in range(n - 1, -1, -1):
            slot = splits_b[b] * _MIXER >> 12 & last_slot
            while keys[slot] != splits_b[b] and keys[slot] >= 0:
                slot = (slot + 1) & last_slot
            a = holders[slot]
            if a >= 0:
                group_a[a], group_b[b], twin[a] = a, a, b
                total, lost = add(total, lost, (x[a] - t[b]) ** 2)
                if detailed:
                    gradient[a] = x[a] - t[b]
            else:
                group = group_b[b] = group_b[parents_b[b]]
                busy[groups] = group
                groups += first_b[group] < 0
                next_b[b], first_b[group] = first_b[group], b
                total, lost = add(total, lost, t[b] ** 2)
        for a in range(m - 1, -1, -1):
            if group_a[a] < 0:
                group = group_a[a] = group_a[parents_a[a]]
                next_a[a], first_a[group] = first_a[group], a
                total, lost = add(total, lost, x[a] ** 2)
                if detailed:
                    gradient[a] = x[a]

        for g in range(groups):
            # With a plain 0, numba would compile the routines that are given these a second time, for that value.
            group, na, nb = busy[g], 0 * g, 0 * g
            a, b = first_a[group], first_b[group]
            while a >= 0:
                place_a[na], rank_a[a], split_a[na] = a, na, splits_a[a]
                square_a[na] = max(x[a] ** 2, SMALLEST_SQUARE)
                na, a = na + 1, next_a[a]
            while b >= 0:
                place_b[nb], rank_b[b], split_b[nb] = b, nb, splits_b[b]
                square_b[nb], block_b[nb] = max(t[b] ** 2, SMALLEST_SQUARE), -1
                nb, b = nb + 1, next_b[b]
            if na and left.nested:
                # The group's branches are the taxa and the shared splits that hang from it.
                place_a[na], rank_a[group], rank_b[twin[group]], branches = group, na, nb, 0 * g
                for k in range(nb):
                    parent_b[k] = rank_b[parents_b[place_b[k]]]
                for k in range(na + 1):
                    node = child[place_a[k]]
                    while node >= 0:
                        if node < m and group_a[node] != node:
                            parent_a[rank_a[node]] = k
                        else:
                            b = parents_b[twin[node]] if node < m else hung_b[node - m]
                            under_a[branches], under_b[branches] = k, rank_b[b]
                            branches += 1
                        node = sibling[node]
                connect_trees(
                    adjacency, parent_a, na, parent_b, nb, under_a, under_b, branches, pointer(net.scratch, 0)
                )
            elif na:
                connect_axes(adjacency, left.axes, split_a, na, right.axes, split_b, nb)
            # Every term is positive, so close trees lose no digits.
            for block in range(find_blocks(net, na, nb, np.inf) if na else 0):
                total, lost = add(total, lost, 2 * net.norm_a[block] * net.norm_b[block])
            if detailed:
                _describe(net, na, nb, x, place_a, place_b, detail, pair)
        squared[pair] = total + lost


@routine
def _euclidean(p: Pointer, q: Pointer, count: int) -> float:
    """|p − q|², four terms at a time, which the processor works out side by side."""
    total = lost = 0.0
    quads = count >> 2
    for quad in range(quads):
        a, b = pointer(p, 4 * quad), pointer(q, 4 * quad)
        four = ((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2) + ((a[2] - b[2]) ** 2 + (a[3] - b[3]) ** 2)
        total, lost = add(total, lost, four)
    for k in range(4 * quads, count):
        total += (p[k] - q[k]) ** 2
    return total + lost


@routine
def _describe(
    net: Network, na: int, nb: int, x: Pointer, place_a: Pointer, place_b: Pointer, detail: Detail, row: int
) -> None:
    """Add the blocks of one group to `detail`."""
    m = detail.members.shape[1]
    for k in range(nb):
        block = net.block_b[k]
        if block < 0:
            detail.candidates[net.split_b[k]] = True
        elif len(detail.times):
            detail.times[m + place_b[k]] = net.norm_a[block] / (net.norm_a[block] + net.norm_b[block])
    opened = detail.filled[row]
    for k in range(na):
        a, block = place_a[net.order[k]], net.block_a[net.order[k]]
        if block < 0:
            break
        detail.gradients[row, a] += net.norm_b[block] * (x[a] / net.norm_a[block])
        if len(detail.times):
            detail.times[a] = net.norm_a[block] / (net.norm_a[block] + net.norm_b[block])
        last = k + 1 == na or net.block_a[net.order[k + 1]] != block
        if not last:
            detail.members[row, detail.filled[row]] = a
            detail.filled[row] += 1
        elif detail.filled[row] > opened:
            detail.members[row, detail.filled[row]] = ~a
            detail.ratios[row, detail.filled[row]] = net.norm_b[block] / net.norm_a[block]
            detail.filled[row] += 1
            opened = detail.filled[row]
