"""Geodesics from one tree x to many trees T, each pair restricted to the taxa that both have."""

from typing import NamedTuple

import numpy as np

from treemeans.arrays import Flags, Floats, Ids
from treemeans.kernels.forest import Forest
from treemeans.kernels.jit.decorators import kernel, routine
from treemeans.kernels.jit.instructions import lowest_bit
from treemeans.kernels.orthants.blocks import find_blocks
from treemeans.kernels.orthants.network import SMALLEST_SQUARE, Network, with_network
from treemeans.kernels.restricted.conflicts import Pair, set_against
from treemeans.kernels.restricted.restriction import load
from treemeans.kernels.sums import add

_ONE = np.uint64(1)


class RestrictedGeodesics(NamedTuple):
    """What the geodesics say. There is a row for each T, and a column for each edge of x, the pendant ones last."""

    squared: Floats
    # The edge that stands for this one in the restriction of x, or −1 if it drops out or is not counted.
    images: Ids
    # The gradient of d²/2 in x's lengths.
    gradients: Floats
    # The rest have columns for internal edges only. Where an edge's image is in a block with other images: a number
    # for that block, else −1; and the block's |B|/|A|.
    blocks: Ids
    ratios: Floats
    # Whether T bears on the edge, which is then its own image alone. If so: the norm of T's edges that conflict with
    # it and with no other edge of x; and T's length of the same split.
    bearing: Flags
    against: Floats
    agreeing: Floats


def compare(
    one: Forest, row: int, many: Forest, rows: range, internal_only: bool, detailed: bool
) -> RestrictedGeodesics:
    """The geodesics from tree `row` of `one` to the trees `rows` of `many`. Unless `detailed`, only their lengths."""
    taxa, internal, widest = one.pendants.shape[1], int(one.indptr[row + 1] - one.indptr[row]), many.widest
    inner, every = (len(rows) * detailed, internal), (len(rows) * detailed, internal + taxa)
    found = RestrictedGeodesics(
        squared=np.empty(len(rows)),
        images=np.empty(every, np.int32),
        gradients=np.empty(every),
        blocks=np.empty(inner, np.int32),
        ratios=np.empty(inner),
        bearing=np.empty(inner, np.bool_),
        against=np.zeros(inner),
        agreeing=np.zeros(inner),
    )
    pair, sizes = Pair.blank(internal, widest, taxa), np.empty(widest + 1, np.int32)

    def work(net: Network) -> None:
        _compare(one, row, many, rows.start, internal_only, pair, sizes, net, found)

    with_network(internal, widest, 1, work)
    return found


@kernel
def _compare(
    one: Forest,
    row: int,
    many: Forest,
    first: int,
    internal_only: bool,
    pair: Pair,
    block_sizes: Ids,
    net: Network,
    found: RestrictedGeodesics,
) -> None:
    x, t = pair.x, pair.t
    m, taxa, detailed = load(one, row, x), one.pendants.shape[1], len(found.images) > 0
    for i in range(len(found.squared)):
        n = load(many, first + i, t)
        na, nb = set_against(pair, m, n, one.rooted, net.adjacency)
        for a in range(na):
            net.square_a[a] = max(x.merged[pair.edges_a[a]] ** 2, SMALLEST_SQUARE)
        for b in range(nb):
            net.square_b[b] = max(t.merged[pair.edges_b[b]] ** 2, SMALLEST_SQUARE)
        if detailed:
            _poll(pair, m, na, nb, net, found, i)
        blocks = find_blocks(net, na, nb, np.inf)

        # Every term is positive, so close trees lose no digits.
        total = lost = 0.0
        for block in range(blocks):
            total, lost = add(total, lost, 2 * net.norm_a[block] * net.norm_b[block])
        for b in range(nb):
            total, lost = add(total, lost, 0.0 if pair.twinned_b[b] else t.merged[pair.edges_b[b]] ** 2)
        for a in range(na):
            twin = pair.twin_a[a]
            change = x.merged[pair.edges_a[a]] - (t.merged[pair.edges_b[twin]] if twin >= 0 else 0.0)
            total, lost = add(total, lost, change**2)
        for taxon in range(0 if internal_only else taxa):
            total, lost = add(total, lost, (x.merged[m + taxon] - t.merged[n + taxon]) ** 2)
        found.squared[i] = total + lost
        if detailed:
            _derivatives(pair, m, n, na, block_sizes[:blocks], internal_only, net, found, i)


@routine
def _poll(pair: Pair, m: int, na: int, nb: int, net: Network, found: RestrictedGeodesics, i: int) -> None:
    """Record what T says for and against each edge on which it bears. `find_blocks` will use up the graph."""
    x, t, words = pair.x, pair.t, (nb + 63) >> 6
    for edge in range(m):
        found.bearing[i, edge], found.against[i, edge] = x.members[edge] == 1, 0.0
    for w in range(words):
        once = twice = np.uint64(0)
        for a in range(na):
            twice |= once & net.adjacency[a * words + w]
            once |= net.adjacency[a * words + w]
        for a in range(na):
            alone = net.adjacency[a * words + w] & ~twice
            while alone and found.bearing[i, pair.edges_a[a]]:
                found.against[i, pair.edges_a[a]] += net.square_b[64 * w + lowest_bit(alone)]
                alone &= alone - _ONE
    for a in range(na):
        edge, twin = pair.edges_a[a], pair.twin_a[a]
        found.against[i, edge] = np.sqrt(found.against[i, edge])
        if twin >= 0 and found.bearing[i, edge]:
            found.agreeing[i, edge] = t.merged[pair.edges_b[twin]]


@routine
def _derivatives(
    pair: Pair,
    m: int,
    n: int,
    na: int,
    block_sizes: Ids,
    internal_only: bool,
    net: Network,
    found: RestrictedGeodesics,
    i: int,
) -> None:
    """Restriction adds lengths up, so each edge of x has the derivatives of its image."""
    x, t = pair.x, pair.t
    for block in range(len(block_sizes)):
        block_sizes[block] = 0
    for a in range(na):
        if net.block_a[a] >= 0:
            block_sizes[net.block_a[a]] += 1
    for edge in range(found.images.shape[1]):
        image = -1 if internal_only and x.image[edge] >= m else x.image[edge]
        gradient, curved, ratio = 0.0, -1, 0.0
        if image >= m:
            gradient = x.merged[image] - t.merged[n + image - m]
        elif image >= 0:
            gradient, a = x.merged[image], pair.number_a[image]
            twin, block = pair.twin_a[a], net.block_a[a]
            if twin >= 0:
                gradient -= t.merged[pair.edges_b[twin]]
            if block >= 0:
                gradient += net.norm_b[block] * (x.merged[image] / net.norm_a[block])
                if block_sizes[block] > 1:
                    curved, ratio = block, net.norm_b[block] / net.norm_a[block]
        found.images[i, edge], found.gradients[i, edge] = image, gradient
        if edge < m:
            found.blocks[i, edge], found.ratios[i, edge] = curved, ratio
