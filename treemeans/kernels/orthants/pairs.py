"""Geodesics between the rows of two sparse matrices of edge lengths: the engine's main loop."""

from typing import NamedTuple

import numpy as np

from treemeans.arrays import Bits, Flags, Floats, Ids, Ints
from treemeans.kernels.compile import kernel, routine
from treemeans.kernels.orthants.blocks import find_blocks
from treemeans.kernels.orthants.network import SMALLEST_SQUARE, Network, connect, with_network


class Rows(NamedTuple):
    """Points of an orthant space: the arrays of a `Sample`, the sizes of its splits, and how they nest."""

    splits: Bits
    sizes: Ids
    indptr: Ints
    indices: Ids
    lengths: Floats
    parents: Ids
    pendants: Floats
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
        """Room for the geodesics from a point with `internal` splits to `count` rows, by default all."""
        count, pendants = count or len(rows.pendants), rows.pendants.shape[1]
        return cls(
            np.empty((count, internal + pendants)),
            np.empty((count, internal), np.int32),
            np.empty((count, internal)),
            np.empty(count, np.int32),
            np.empty(0),
            np.zeros(len(rows.splits), np.bool_),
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

# Rows of the kernel's scratch array. A group is the splits whose smallest shared superset is the same.
_GROUP_A, _GROUP_B, _FIRST_A, _FIRST_B, _NEXT_A, _NEXT_B, _PLACE_A, _PLACE_B, _BUSY = range(9)


def squared_distances(
    left: Rows,
    down: range,
    right: Rows,
    across: range,
    link: Ids,
    *,
    upper: bool = False,
    detail: Detail = _NO_DETAIL,
) -> Floats:
    """The squared distances from rows `down` of `left` to rows `across` of `right`.

    `link` gives the place of each of left's splits in right's table, or −1. With `upper`, only pairs above
    the diagonal are computed, and the others are 0. `detail` is filled in for a single row of `left`, from its top.
    """
    squared = np.zeros((len(down), len(across)))

    def work(net: Network) -> None:
        slots = np.full(len(right.splits) + 1, -1, np.int32)
        scratch = np.empty((9, max(left.widest, right.widest) + 1), np.int32)
        _sweep(left, down.start, right, across.start, link, upper, squared, detail, slots, scratch, net)

    with_network(left.widest, right.widest, left.splits.shape[1], work, right.nested)
    return squared


@kernel
def _sweep(
    left: Rows,
    top: int,
    right: Rows,
    first: int,
    link: Ids,
    upper: bool,
    squared: Floats,
    detail: Detail,
    slots: Ids,
    scratch: Ids,
    net: Network,
) -> None:
    detailed = len(detail.filled) > 0
    group_a, group_b, busy = scratch[_GROUP_A], scratch[_GROUP_B], scratch[_BUSY]
    first_a, first_b, next_a, next_b = (
        scratch[_FIRST_A],
        scratch[_FIRST_B],
        scratch[_NEXT_A],
        scratch[_NEXT_B],
    )
    place_a, place_b = scratch[_PLACE_A], scratch[_PLACE_B]
    for i in range(top, top + squared.shape[0]):
        start_a, m = left.indptr[i], left.indptr[i + 1] - left.indptr[i]
        x, splits_a, parents_a = left.lengths[start_a:], left.indices[start_a:], left.parents[start_a:]
        for a in range(m):
            slots[link[splits_a[a]]] = a  # A link of −1 lands in the spare last slot.
        for j in range(max(first, i + 1) if upper else first, first + squared.shape[1]):
            start_b, n = right.indptr[j], right.indptr[j + 1] - right.indptr[j]
            t, splits_b, parents_b = right.lengths[start_b:], right.indices[start_b:], right.parents[start_b:]
            total = _euclidean(left.pendants[i], right.pendants[j])
            if detailed:
                detail.filled[j - first] = 0
                pendants = detail.gradients[j - first, m:]
                for p in range(len(pendants)):
                    pendants[p] = left.pendants[i, p] - right.pendants[j, p]

            # Shared splits move linearly, and cut the others into groups that cannot conflict.
            for a in range(m + 1):
                group_a[a] = first_a[a] = first_b[a] = -1
            group_a[m] = group_b[n] = m
            groups = 0
            for b in range(n - 1, -1, -1):
                a = slots[splits_b[b]]
                if a >= 0:
                    group_a[a] = group_b[b] = a
                    total += (x[a] - t[b]) ** 2
                    if detailed:
                        detail.gradients[j - first, a] = x[a] - t[b]
                else:
                    group = group_b[b] = group_b[parents_b[b]]
                    busy[groups] = group
                    groups += first_b[group] < 0
                    next_b[b], first_b[group] = first_b[group], b
            for a in range(m - 1, -1, -1):
                if group_a[a] < 0:
                    group = group_a[a] = group_a[parents_a[a]]
                    next_a[a], first_a[group] = first_a[group], a
                    total += x[a] ** 2
                    if detailed:
                        detail.gradients[j - first, a] = x[a]

            for g in range(groups):
                na = nb = 0
                a, b = first_a[busy[g]], first_b[busy[g]]
                while a >= 0:
                    place_a[na], net.split_a[na] = a, splits_a[a]
                    net.square_a[na] = max(x[a] ** 2, SMALLEST_SQUARE)
                    na, a = na + 1, next_a[a]
                while b >= 0:
                    place_b[nb], net.split_b[nb] = b, splits_b[b]
                    net.square_b[nb] = max(t[b] ** 2, SMALLEST_SQUARE)
                    total += t[b] ** 2
                    nb, b = nb + 1, next_b[b]
                connect(net, left.splits, left.sizes, na, right.splits, right.sizes, nb)
                # Every term is positive, so close trees lose no digits.
                for block in range(find_blocks(net, na, nb, np.inf)):
                    total += 2 * net.norm_a[block] * net.norm_b[block]
                if detailed:
                    _describe(net, na, nb, x, place_a, place_b, detail, j - first)
            squared[i - top, j - first] = total
        for a in range(m):
            slots[link[splits_a[a]]] = -1


@routine
def _euclidean(p: Floats, q: Floats) -> float:
    """|p − q|², in four running sums, which the processor adds side by side."""
    s0 = s1 = s2 = s3 = 0.0
    quads = len(p) >> 2
    for k in range(quads):
        s0 += (p[4 * k] - q[4 * k]) ** 2
        s1 += (p[4 * k + 1] - q[4 * k + 1]) ** 2
        s2 += (p[4 * k + 2] - q[4 * k + 2]) ** 2
        s3 += (p[4 * k + 3] - q[4 * k + 3]) ** 2
    for k in range(4 * quads, len(p)):
        s0 += (p[k] - q[k]) ** 2
    return (s0 + s1) + (s2 + s3)


@routine
def _describe(net: Network, na: int, nb: int, x: Floats, place_a: Ids, place_b: Ids, detail: Detail, row: int) -> None:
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
