"""The dual problem at a polytomy: the trees share out their conflicts so as to cover each candidate split.

A *piece* is one tree cut down to the candidates of one polytomy, with its lengths times its weight. Its *share*
y is a vector on the candidates, feasible when |y_S| ≤ |piece_N(S)| for each set S. The `residual` is the
demand less all shares. A visit replaces one share by the feasible vector that leaves the least positive residual.
"""

from typing import NamedTuple

import numpy as np

from treemeans.arrays import Bits, Flags, Floats, Ids, Ints
from treemeans.kernels.compile import kernel
from treemeans.kernels.orthants.blocks import find_blocks
from treemeans.kernels.orthants.network import SMALLEST_SQUARE, Network, connect


class Pieces(NamedTuple):
    """A pieces × candidates matrix in CSR form. Candidates are numbered polytomy by polytomy."""

    splits: Bits
    sizes: Ids
    # Where each polytomy's candidates start, and each candidate's place in `splits`.
    bounds: Ints
    candidates: Ids
    polytomies: Ids
    indptr: Ints
    indices: Ids
    lengths: Floats
    nested: bool


class Shares(NamedTuple):
    """The pieces' shares, as sparse vectors in one pool, and the candidates that wait to be covered."""

    # For each piece: where its share starts in the pool, its length, and the room that it has there.
    extents: Ints
    indices: Ids
    values: Floats
    used: Ints
    # For each polytomy, a ring within `queue` of candidates with a positive residual: its head and length.
    queue: Ids
    rings: Ints
    queued: Flags
    # Scratch: the last visit at which each candidate was taken.
    taken: Ints


@kernel
def visit(
    pieces: Pieces,
    order: Ints,
    window: int,
    residual: Floats,
    shares: Shares,
    overlaps: Floats,
    members: Ids,
    amounts: Floats,
    state: Ints,
    net: Network,
) -> None:
    """Visit the pieces of `order` from `state[0]` on, until the end or until the pool is full.

    Each takes the candidates of its share and `window` more from the queue. Were it to take all, a visit
    would cost as much as there are candidates, and so would its share. `state[1]` counts the visits.

    If `overlaps` is not empty, nothing moves: each piece takes all that wait, and its Σ|A||B| against the
    residual is written there.
    """
    probing = len(overlaps) > 0
    for step in range(state[0], len(order)):
        state[0] = step
        piece = order[step]
        polytomy = pieces.polytomies[piece]
        ring = shares.queue[pieces.bounds[polytomy] : pieces.bounds[polytomy + 1]]
        head, waiting = shares.rings[polytomy, 0], shares.rings[polytomy, 1]
        if waiting == 0:
            continue
        start, held, room = shares.extents[piece, 0], shares.extents[piece, 1], shares.extents[piece, 2]
        fresh = waiting if probing else min(waiting, window)
        held = 0 if probing else held
        most = min(held + fresh, len(ring))
        if not probing and most > room and shares.used[0] + 2 * most > len(shares.values):
            return

        # Nothing is changed until the blocks are known, so that a visit that runs out of arcs can be repeated.
        state[1] += 1
        na = 0
        for k in range(held + fresh):
            if k < held:
                candidate = shares.indices[start + k]
                amount = residual[candidate] + shares.values[start + k]
            else:
                candidate = ring[(head + k - held) % len(ring)]
                amount = residual[candidate]
            if amount > 0 and shares.taken[candidate] != state[1]:
                shares.taken[candidate] = state[1]
                members[na], amounts[na] = candidate, amount
                net.split_a[na], net.square_a[na] = (
                    pieces.candidates[candidate],
                    max(amount**2, SMALLEST_SQUARE),
                )
                na += 1
        nb = pieces.indptr[piece + 1] - pieces.indptr[piece]
        for b in range(nb):
            entry = pieces.indptr[piece] + b
            net.split_b[b] = pieces.indices[entry]
            net.square_b[b] = max(pieces.lengths[entry] ** 2, SMALLEST_SQUARE)
        connect(net, pieces.splits, pieces.sizes, na, pieces.splits, pieces.sizes, nb)
        blocks = find_blocks(net, na, nb, np.inf if probing else 1.0)
        if probing:
            for block in range(blocks):
                overlaps[piece] += net.norm_a[block] * net.norm_b[block]
            continue

        for k in range(held):
            residual[shares.indices[start + k]] += shares.values[start + k]
        for k in range(fresh):
            shares.queued[ring[(head + k) % len(ring)]] = False
        head, waiting = (head + fresh) % len(ring), waiting - fresh
        if na > room:
            start, room = shares.used[0], min(2 * na, len(ring))
            shares.used[0] += room
        held = 0
        for a in range(na):
            candidate, block = members[a], net.block_a[a]
            if block >= 0:
                share = amounts[a] * min(1.0, net.norm_b[block] / net.norm_a[block])
                shares.indices[start + held], shares.values[start + held] = candidate, share
                residual[candidate] = amounts[a] - share
                held += 1
            if residual[candidate] > 0 and not shares.queued[candidate]:
                shares.queued[candidate] = True
                ring[(head + waiting) % len(ring)] = candidate
                waiting += 1
        shares.extents[piece, 0], shares.extents[piece, 1], shares.extents[piece, 2] = start, held, room
        shares.rings[polytomy, 0], shares.rings[polytomy, 1] = head, waiting
    state[0] = len(order)


@kernel
def subtract_shares(extents: Ints, indices: Ids, values: Floats, demand: Floats) -> None:
    """Take every share off `demand`."""
    for piece in range(len(extents)):
        for k in range(extents[piece, 0], extents[piece, 0] + extents[piece, 1]):
            demand[indices[k]] -= values[k]


def empty_shares(pieces: Pieces, pool: int) -> Shares:
    """Shares of 0, with nothing queued, and room in the pool for `pool` entries."""
    count = len(pieces.candidates)
    return Shares(
        extents=np.zeros((len(pieces.polytomies), 3), np.int64),
        indices=np.empty(pool, np.int32),
        values=np.empty(pool),
        used=np.zeros(1, np.int64),
        queue=np.empty(count, np.int32),
        rings=np.zeros((len(pieces.bounds) - 1, 2), np.int64),
        queued=np.zeros(count, np.bool_),
        taken=np.zeros(count, np.int64),
    )
