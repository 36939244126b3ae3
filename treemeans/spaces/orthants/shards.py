"""The pieces of the polytomies' dual problem, dealt into shards that threads can visit side by side.

A polytomy with few pieces goes whole to one shard. The pieces of one with very many are dealt round, and each shard
covers an equal portion of its residual r. As |Σ rₖ|² ≤ K Σ |rₖ|², with equality at equal portions, what the shards
gain apart is gained for the whole. The shards depend on the sample alone, never on the number of threads.
"""

import numpy as np

from treemeans.arrays import Flags, Floats, Ints
from treemeans.kernels.orthants.cover import Pieces, empty_shares, subtract_shares, visit
from treemeans.kernels.orthants.network import Network, with_network

MOST_SHARDS = 8
# What a shard should have at least: pieces of any polytomy that it shares, and entries in all.
FEWEST_PIECES, FEWEST_ENTRIES = 2000, 20_000


class Shard:
    """Some pieces, their shares, and the `portion` of each candidate's residual that they are to cover."""

    def __init__(self, pieces: Pieces, mine: Ints, portion: Floats, home: Ints, window: int) -> None:
        self.pieces, self.mine, self.portion, self.home, self.window = pieces, mine, portion, home, window
        sizes = np.diff(pieces.indptr)[mine]
        self.widest, self.shares = int(sizes.max()), empty_shares(pieces, 8 * int(sizes.sum()) + 16)
        self.state, self.first_portion = np.zeros(2, np.int64), portion

    def pieces_of(self, polytomies: Flags) -> Ints:
        """Those of its pieces that belong to these polytomies."""
        return self.mine[polytomies[self.pieces.polytomies[self.mine]]]

    def minus_shares(self) -> Floats:
        """Minus the sum of its shares."""
        total = np.zeros(len(self.portion))
        subtract_shares(self.shares.extents, self.shares.indices, self.shares.values, total)
        return total

    def visit(self, residual: Floats, polytomies: Flags, order: Ints, overlaps: Floats) -> None:
        """Run `treemeans.kernels.orthants.cover.visit`, in batches short enough for Ctrl-C."""
        if not len(order):
            return
        shares, pieces, state, window = self.shares, self.pieces, self.state, self.window
        shares.queued[:] = (residual > 0) & polytomies[self.home]
        waiting = np.flatnonzero(shares.queued)
        homes = self.home[waiting]
        shares.rings[:, 0], shares.rings[:, 1] = 0, np.bincount(homes, minlength=len(polytomies))
        shifts = pieces.bounds[:-1] + shares.rings[:, 1] - np.cumsum(shares.rings[:, 1])
        shares.queue[np.arange(len(waiting)) + shifts[homes]] = waiting
        members, amounts = np.empty(len(residual), np.int32), np.empty(len(residual))
        batch = max(1, 10_000_000 // (window * self.widest))

        def work(net: Network) -> None:
            while state[0] < len(order):
                part = order[: state[0] + batch]
                visit(pieces, part, window, residual, self.shares, overlaps, members, amounts, state, net)
                if state[0] < len(part):
                    self._grow_pool()

        state[0] = 0
        with_network(int(np.diff(pieces.bounds).max()), self.widest, pieces.splits.shape[1], work, pieces.nested)

    def _grow_pool(self) -> None:
        old, used = self.shares, self.shares.used[0]
        size = 2 * len(old.values)
        self.shares = old._replace(indices=np.empty(size, np.int32), values=np.empty(size))
        self.shares.indices[:used], self.shares.values[:used] = old.indices[:used], old.values[:used]


def deal(pieces: Pieces, home: Ints, window: int) -> list[Shard]:
    """The shards. `home` is each candidate's polytomy."""
    polytomies, counts = pieces.polytomies, np.bincount(pieces.polytomies, minlength=len(pieces.bounds) - 1)
    count = int(_power_of_two(np.array(len(pieces.indices) // FEWEST_ENTRIES), MOST_SHARDS))
    ways = _power_of_two(counts // FEWEST_PIECES, count)
    # The polytomies take turns at the first shard, the largest first.
    first = np.empty_like(ways)
    order = np.argsort(-np.bincount(polytomies, np.diff(pieces.indptr), len(counts)), kind="stable")
    first[order] = np.cumsum(ways[order]) - ways[order]
    owner = (first[polytomies] + np.arange(len(polytomies)) % ways[polytomies]) % count
    shards = [
        Shard(pieces, mine, (((shard - first) % count < ways) / ways)[home], home, window)
        for shard in range(count)
        if len(mine := np.flatnonzero(owner == shard))
    ]
    if ways.max() > 1:
        # Each shard would have to meet every rare split. So at first each covers those of its own trees.
        keys = np.repeat(owner * len(pieces.splits), np.diff(pieces.indptr)) + pieces.indices
        own = np.bincount(keys, pieces.lengths, count * len(pieces.splits)).reshape(count, -1)[:, pieces.candidates]
        for shard in shards:
            shard.first_portion = own[owner[shard.mine[0]]] / own.sum(axis=0)
    return shards


def _power_of_two(numbers: Ints, most: int) -> Ints:
    """The largest power of two that is no larger, from 1 to `most`."""
    powers: Ints = 1 << np.log2(np.clip(numbers, 1, most)).astype(np.int64)
    return powers
