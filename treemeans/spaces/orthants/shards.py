"""The pieces of a dual problem with their shares, whole or in shards that threads can visit side by side.

The pieces of a polytomy that has very many are dealt round, and each shard covers an equal portion of its residual r.
As |Σ rₖ|² ≤ K Σ |rₖ|², with equality at equal portions, what the shards gain apart is gained for the whole. The
shards depend on the sample alone, never on the number of threads.
"""

import numpy as np

from treemeans.arrays import Flags, Floats, Ints
from treemeans.kernels.orthants.cover import add_shares, empty_shares, visit
from treemeans.kernels.orthants.network import Network, with_network
from treemeans.kernels.orthants.pieces import Pieces, piece_scratch
from treemeans.parallel import workers

MOST_SHARDS = 8
# What a shard should have at least, to repay a thread and the passes that sharing a residual costs.
FEWEST_PIECES, FEWEST_ENTRIES = 2000, 20_000
# One call of the kernel sets about this many pairs of splits against each other: at worst, a fraction of a second.
PAIRS_IN_A_CALL = 30_000_000
# The pool starts with this many places for each entry of a piece. Those that are never written take no memory.
POOL_PER_ENTRY = 16


class Shard:
    """Some pieces, their shares, and the `portion` of each residual that they are to cover.

    When a candidate is first met, its portion is in `first_portions`.
    """

    def __init__(self, pieces: Pieces, mine: Ints, portion: float, home: Ints, window: int) -> None:
        self.pieces, self.mine, self.portion, self.home, self.window = pieces, mine, portion, home, window
        self.first_portions: Floats | float = portion
        self.shares = empty_shares(pieces, POOL_PER_ENTRY * (int(portion * len(pieces.indices)) + 1))
        self.widest, self.scratch = piece_scratch(pieces)

    def pieces_of(self, polytomies: Flags) -> Ints:
        """Those of its pieces that belong to these polytomies."""
        return self.mine[polytomies[self.pieces.polytomies[self.mine]]]

    def shuffled(self, polytomies: Flags, served: Flags, rng: np.random.Generator) -> Ints:
        """Those pieces in a random order. Where new candidates are `served`, pieces with no share yet come first."""
        order = rng.permutation(self.pieces_of(polytomies))
        if not served.any():
            return order
        busy = served[self.pieces.polytomies[order]] & (self.shares.extents[order, 1] > 0)
        return np.concatenate([order[~busy], order[busy]])

    def minus_shares(self) -> Floats:
        """Minus the sum of its shares."""
        sums = np.zeros((len(self.home), 2))
        add_shares(self.shares.extents, self.shares.indices, self.shares.values, sums)
        return -sums[:, 0] - sums[:, 1]

    def visit(self, residual: Floats, polytomies: Flags, order: Ints, loads: Floats, opposed: Floats) -> None:
        """Run `treemeans.kernels.orthants.cover.visit`, in calls short enough for Ctrl-C."""
        if not len(order):
            return
        shares, pieces, step, window = self.shares, self.pieces, np.zeros(1, np.int64), self.window
        shares.queued[:] = queued = (residual > 0) & polytomies[self.home]
        waiting = np.flatnonzero(queued)
        firsts = np.searchsorted(waiting, pieces.bounds)
        shares.rings[:, 0], shares.rings[:, 1] = 0, firsts[1:] - firsts[:-1]
        shares.rings[:, 2] = np.bincount(pieces.polytomies[order], minlength=len(polytomies))
        shares.queue[np.arange(len(waiting)) + (pieces.bounds - firsts)[self.home[waiting]]] = waiting
        at_a_time = max(1, PAIRS_IN_A_CALL // (window * self.widest))

        def work(net: Network) -> None:
            while step[0] < len(order):
                workers.checkpoint()
                stop = min(int(step[0]) + at_a_time, len(order))
                visit(pieces, order, window, loads, residual, self.shares, opposed, step, stop, net)
                if step[0] < stop:
                    self._grow_pool()

        # A probe's direction has no more splits than a window, and a pass visits each piece once.
        with_network(int(shares.extents[:, 1].max()) + window, self.widest, self.scratch, work)

    def _grow_pool(self) -> None:
        old, used = self.shares, self.shares.used[0]
        size = 2 * len(old.values)
        self.shares = old._replace(indices=np.empty(size, np.int32), values=np.empty(size))
        self.shares.indices[:used], self.shares.values[:used] = old.indices[:used], old.values[:used]


def most_shards(pieces: int, entries: int) -> int:
    """How many shards a polytomy of this size is worth: a power of two, so that portions are exact."""
    return 1 << (max(1, min(pieces // FEWEST_PIECES, entries // FEWEST_ENTRIES, MOST_SHARDS)).bit_length() - 1)


def deal(pieces: Pieces, home: Ints, window: int, count: int) -> list[Shard]:
    """`count` shards. `home` is each candidate's polytomy, and there must be only one if `count` is more."""
    shards = [Shard(pieces, np.arange(k, len(pieces.trees), count), 1 / count, home, window) for k in range(count)]
    if count > 1:
        # Each shard would have to meet every rare split. So at first each covers those of its own trees.
        keys = np.repeat(np.arange(len(pieces.trees)) % count * len(home), np.diff(pieces.indptr)) + pieces.indices
        own = np.bincount(keys, pieces.lengths, count * len(home)).reshape(count, -1)
        for shard, portions in zip(shards, own / own.sum(axis=0), strict=True):
            shard.first_portions = portions
    return shards
