"""The dual problem at a polytomy: the trees share out their conflicts so as to cover each candidate split.

The *share* y of a piece (see `treemeans.kernels.orthants.pieces`) is a vector on the candidates, feasible when
|y_S| ≤ |piece_N(S)| for each set S. The `residual` is the demand less all shares. A visit replaces one share by the
feasible vector that leaves the least of the residual that it is offered.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from treemeans.arrays import Floats, Ids, Ints
from treemeans.kernels.jit.decorators import kernel, routine
from treemeans.kernels.jit.instructions import lowest_bit, pointer
from treemeans.kernels.orthants.blocks import find_blocks
from treemeans.kernels.orthants.network import SMALLEST_SQUARE, Network
from treemeans.kernels.orthants.pieces import Pieces, connect_piece
from treemeans.kernels.sums import add


class Shares(NamedTuple):
    """The pieces' shares, as sparse vectors in one pool, and the candidates that wait to be covered."""

    # For each piece: where its share starts in the pool, its length, and the capacity that it has there.
    extents: Ints
    indices: Ids
    values: Floats
    used: Ints
    # For each polytomy, a ring within `queue` of candidates with a positive residual: its head and length. Then the
    # number of its pieces that are still to be visited in this pass.
    queue: Ids
    rings: Ints
    queued: NDArray[np.uint8]
    # Scratch: each candidate's place in the network, if it is in it, and for each place the amount offered, and the
    # amount that is kept back.
    places: Ids
    offered: Floats
    withheld: Floats


@kernel
def visit(
    pieces: Pieces,
    order: Ints,
    window: int,
    loads: Floats,
    residual: Floats,
    shares: Shares,
    opposed: Floats,
    step: Ints,
    stop: int,
    net: Network,
) -> None:
    """Visit the pieces of `order` from `step[0]` on, until `stop` or until the pool is full.

    Each takes the candidates of its share and `window` more from the queue. Were it to take all, a visit
    would cost as much as there are candidates, and so would its share.

    Where a polytomy has a finite load, a piece is offered only a *serving* of each residual, so small that the squares
    of all come to that fraction of its own. A residual that is too large to be used up so is divided among the
    pieces still to come.

    If `opposed` is not empty, nothing moves: each piece takes all that wait, and adds to `opposed` the gradient of its
    Σ|A||B| against the residual.
    """
    probing, left, members = len(opposed) > 0, pointer(residual, 0), pointer(net.split_a, 0)
    indices, values, queued = pointer(shares.indices, 0), pointer(shares.values, 0), pointer(shares.queued, 0)
    places, offered, withheld = pointer(shares.places, 0), pointer(shares.offered, 0), pointer(shares.withheld, 0)
    square_a, block_a = pointer(net.square_a, 0), pointer(net.block_a, 0)
    norm_a, norm_b = pointer(net.norm_a, 0), pointer(net.norm_b, 0)
    for turn in range(step[0], stop):
        step[0] = turn
        piece = order[turn]
        polytomy = pieces.polytomies[piece]
        ring, size = (
            pointer(shares.queue, pieces.bounds[polytomy]),
            pieces.bounds[polytomy + 1] - pieces.bounds[polytomy],
        )
        head, waiting = shares.rings[polytomy, 0], shares.rings[polytomy, 1]
        if waiting == 0:
            continue
        start, held, capacity = shares.extents[piece, 0], shares.extents[piece, 1], shares.extents[piece, 2]
        fresh = waiting if probing else min(waiting, window)
        held = 0 if probing else held
        most = min(held + fresh, size)
        if not probing and most > capacity and shares.used[0] + 2 * most > len(shares.values):
            return
        serving, part = np.inf, min(1.0, 2 / shares.rings[polytomy, 2])
        if loads[polytomy] < np.inf:
            squares = 0.0
            for entry in range(pieces.indptr[piece], pieces.indptr[piece + 1]):
                squares += pieces.lengths[entry] ** 2
            serving = np.sqrt(loads[polytomy] * squares / fresh)

        # Nothing is changed until the blocks are known, so that a visit that runs out of arcs can be repeated.
        # With a plain 0, numba would compile the routines that are given `na` a second time, for that value.
        na, at = 0 * head, head
        for k in range(held + fresh):
            if k < held:
                candidate, own = indices[start + k], values[start + k]
            else:
                candidate, own = ring[at], 0.0
                at = at + 1 if at + 1 < size else 0
            rest, place = left[candidate], places[candidate]
            taken = min(rest, max(serving, part * rest))
            if own + taken > 0 and not (place < na and members[place] == candidate):
                places[candidate], members[na] = na, candidate
                offered[na], withheld[na] = own + taken, rest - taken
                square_a[na] = max(offered[na] ** 2, SMALLEST_SQUARE)
                na += 1
        nb = connect_piece(net, na, pieces, piece)
        if not probing and _all_fit(net, na, nb):
            # One block with the ratio 1, so that each candidate keeps all that it was offered.
            norm_a[0] = norm_b[0] = 1
        else:
            find_blocks(net, na, nb, np.inf if probing else 1.0)
            if probing:
                for a in range(na):
                    if block_a[a] >= 0:
                        opposed[members[a]] += offered[a] / norm_a[block_a[a]] * norm_b[block_a[a]]
                continue

        for k in range(held):
            left[indices[start + k]] += values[start + k]
        for _ in range(fresh):
            queued[ring[head]] = 0
            head = head + 1 if head + 1 < size else 0
        waiting -= fresh
        if na > capacity:
            start, capacity = shares.used[0], min(2 * na if capacity else na, size)
            shares.used[0] += capacity
        held, tail = 0, (head + waiting) % size
        for a in range(na):
            candidate, block = members[a], block_a[a]
            if block >= 0:
                share = offered[a]
                if norm_b[block] < norm_a[block]:
                    share *= norm_b[block] / norm_a[block]
                indices[start + held], values[start + held] = candidate, share
                left[candidate] = withheld[a] + (offered[a] - share)
                held += 1
            if left[candidate] > 0 and not queued[candidate]:
                queued[candidate], ring[tail] = 1, candidate
                tail, waiting = tail + 1 if tail + 1 < size else 0, waiting + 1
        shares.extents[piece, 0], shares.extents[piece, 1], shares.extents[piece, 2] = start, held, capacity
        shares.rings[polytomy, 0], shares.rings[polytomy, 1] = head, waiting
        shares.rings[polytomy, 2] -= 1
    step[0] = stop


@routine
def _all_fit(net: Network, na: int, nb: int) -> bool:
    """Whether a greedy flow carries the whole square of each a that has a conflict. Those are put in block 0."""
    adjacency, vacant, spare = pointer(net.adjacency, 0), pointer(net.masks, 0), pointer(net.spare, 0)
    square_a, square_b, block_a = pointer(net.square_a, 0), pointer(net.square_b, 0), pointer(net.block_a, 0)
    words = (nb + 63) >> 6
    for w in range(words):
        vacant[w] = ~np.uint64(0)
    for b in range(nb):
        spare[b] = square_b[b]
    for a in range(na):
        left, conflicts = square_a[a], np.uint64(0)
        for w in range(words):
            conflicts |= adjacency[a * words + w]
            bits = adjacency[a * words + w] & vacant[w]
            while bits:
                b = 64 * w + lowest_bit(bits)
                if spare[b] >= left:
                    spare[b] -= left
                    left = 0.0
                    break
                left -= spare[b]
                vacant[w] ^= np.uint64(1) << np.uint64(b & 63)
                bits &= bits - np.uint64(1)
            if left == 0:
                break
        if conflicts and left > 0:
            return False
        block_a[a] = 0 if conflicts else -1
    return True


@kernel
def add_shares(extents: Ints, indices: Ids, values: Floats, sums: Floats) -> None:
    """Add every share to `sums`, whose two columns are the total and what that has lost to rounding."""
    for piece in range(len(extents)):
        for k in range(extents[piece, 0], extents[piece, 0] + extents[piece, 1]):
            own = pointer(sums, 2 * np.int64(indices[k]))
            own[0], own[1] = add(own[0], own[1], values[k])


def empty_shares(pieces: Pieces, pool: int) -> Shares:
    """Shares of 0, with nothing queued, and a pool of `pool` entries."""
    count = len(pieces.candidates)
    return Shares(
        extents=np.zeros((len(pieces.polytomies), 3), np.int64),
        indices=np.empty(pool, np.int32),
        values=np.empty(pool),
        used=np.zeros(1, np.int64),
        queue=np.empty(count, np.int32),
        rings=np.zeros((len(pieces.bounds) - 1, 3), np.int64),
        queued=np.zeros(count, np.uint8),
        places=np.zeros(count, np.int32),
        offered=np.empty(count),
        withheld=np.empty(count),
    )
