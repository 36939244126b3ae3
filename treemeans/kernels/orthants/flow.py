"""The minimum cut that decides whether a connected part of a conflict graph is one block.

Each a supplies its share of |A|², and each b can take its share of |B|². The flow starts greedily, and is
finished by Dinic's method, with searches that handle 64 members of B at a time.
"""

import numpy as np

from treemeans.kernels.jit.decorators import routine
from treemeans.kernels.jit.instructions import lowest_bit, pointer
from treemeans.kernels.orthants.network import SMALLEST_SQUARE, Network, OutOfArcsError

# Supplies are shrunk, then stretched, by this fraction. Each node is thereby judged by its own size, so
# rounding error in the long edges cannot hide the structure among edges a billion times shorter.
MARGIN = 1e-14
# Hundreds of equal lengths round the same way, which can use the margin up. It is then widened by this factor, at most
# to what a million of them could use.
WIDENING, WIDEST_MARGIN = 4, 1e-9
UNDECIDED = -1

_UNREACHED = -1
_ONE = np.uint64(1)


@routine
def minimum_cut(
    net: Network, low: int, high: int, words: int, sum_a: float, sum_b: float, margin: float, ample: bool
) -> int:
    """Cut the part `net.order[low:high]`, whose neighbours are the first of `net.masks`.

    Moves the members of A that cannot place their supply to the front, drops the edges from the others to
    their neighbours, and returns where the others start. At `low`, the part is one block. If capacity is `ample`,
    it is only asked whether all supply fits. `UNDECIDED` means that rounding used up the `margin`: nothing was moved.
    """
    order, adjacency, flow = pointer(net.order, 0), pointer(net.adjacency, 0), pointer(net.flow, 0)
    square_a, square_b = pointer(net.square_a, 0), pointer(net.square_b, 0)
    excess, spare = pointer(net.excess, 0), pointer(net.spare, 0)
    first_arc, next_arc, most = pointer(net.first_arc, 0), pointer(net.next_arc, 0), len(net.flow)
    # Each arc's a and b, and the next arc into that b.
    tail, head, following = pointer(net.arcs, 0), pointer(net.arcs, most), pointer(net.arcs, 2 * most)
    # For each a in a search: its level, the a before it and the arc between them, and the word of B that it has got to.
    n = len(net.excess)
    queue, depth_of, sender = pointer(net.visits, 0), pointer(net.visits, n), pointer(net.visits, 2 * n)
    via, cursor = pointer(net.visits, 3 * n), pointer(net.visits, 4 * n)
    live, vacant, unseen = pointer(net.masks, 0), pointer(net.masks, words), pointer(net.masks, 2 * words)
    for w in range(words):
        vacant[w] = bits = live[w]
        while bits:
            b = 64 * w + lowest_bit(bits)
            bits &= bits - _ONE
            spare[b], first_arc[b] = square_b[b] / sum_b, -1

    used = stuck = 0
    for stretched in range(2):
        # Most of the supply can go straight to a neighbour. What is left of it starts the searches.
        sources = 0
        for k in range(low, high):
            a = order[k]
            left = max(square_a[a] / sum_a * (2 * margin if stretched else 1 - margin), SMALLEST_SQUARE)
            w = 0
            while left > 0 and w < words:
                bits = adjacency[a * words + w] & vacant[w]
                if not bits:
                    w += 1
                    continue
                b = 64 * w + lowest_bit(bits)
                if used == most:
                    raise OutOfArcsError
                amount = min(left, spare[b])
                tail[used], head[used], following[used], flow[used] = a, b, first_arc[b], amount
                first_arc[b], used, left = used, used + 1, left - amount
                spare[b] -= amount
                vacant[w] ^= np.uint64(spare[b] == 0) << np.uint64(b & 63)
            excess[a], depth_of[a], queue[sources] = left, _UNREACHED, a
            sources += left > 0

        queued = sources
        while sources:
            # Each phase sorts what the unplaced supply can reach into levels, by the length of the path there.
            # It goes no deeper once it has reached enough spare capacity.
            for q in range(queued):
                depth_of[queue[q]] = _UNREACHED
            queued, wanted = 0, 0.0
            for q in range(sources):
                a = queue[q]
                if excess[a] > 0:
                    depth_of[a], cursor[a], queue[queued] = 0, 0, a
                    queued, wanted = queued + 1, wanted + excess[a]
            for w in range(words):
                unseen[w] = live[w]
            sources, done, depth, reached = queued, 0, 0, 0.0
            while done < queued and reached <= wanted:
                level = pointer(net.masks, (3 + depth) * words)
                for w in range(words):
                    level[w] = 0
                for q in range(done, queued):
                    row = pointer(adjacency, queue[q] * words)
                    for w in range(words):
                        level[w] |= row[w]
                done, depth = queued, depth + 1
                for w in range(words):
                    level[w] = bits = level[w] & unseen[w]
                    unseen[w] ^= bits
                    while bits:
                        b = 64 * w + lowest_bit(bits)
                        bits &= bits - _ONE
                        reached += spare[b]
                        arc = next_arc[b] = first_arc[b]
                        useful = spare[b] > 0
                        while arc >= 0:
                            # Written without branches, which the processor could not predict.
                            a = tail[arc]
                            new = (flow[arc] > 0) & (depth_of[a] == _UNREACHED)
                            depth_of[a] += new * (depth - _UNREACHED)
                            cursor[a], queue[queued], queued = 0, a, queued + new
                            useful |= depth_of[a] == depth
                            arc = following[arc]
                        level[w] ^= np.uint64(not useful) << np.uint64(b & 63)
            if not reached > 0:
                # All that the search reached is full: it is the source's side of the cut.
                stuck = queued
                break
            for q in range(done, queued):
                depth_of[queue[q]] = _UNREACHED

            # Then supply goes down the levels, depth first. A node that leads to no spare capacity is struck off.
            for q in range(sources):
                source = a = queue[q]
                while excess[source] > 0 and depth_of[source] == 0:
                    depth, w, bits = depth_of[a], int(cursor[a]), np.uint64(0)
                    level = pointer(net.masks, (3 + depth) * words)
                    while w < words:
                        bits = adjacency[a * words + w] & level[w]
                        if bits:
                            break
                        w += 1
                    cursor[a] = w
                    if not bits:
                        depth_of[a], a = _UNREACHED, sender[a]
                        continue
                    b = 64 * w + lowest_bit(bits & vacant[w] if bits & vacant[w] else bits)
                    if spare[b] == 0:
                        arc = next_arc[b]
                        while arc >= 0 and not (flow[arc] > 0 and depth_of[tail[arc]] == depth + 1):
                            arc = following[arc]
                        next_arc[b] = arc
                        if arc < 0:
                            level[w] ^= _ONE << np.uint64(b & 63)
                        else:
                            via[tail[arc]], sender[tail[arc]], a = arc, a, tail[arc]
                        continue
                    # Send all that fits along the path from the source to a, and on to b.
                    amount, node = min(excess[source], spare[b]), a
                    while node != source:
                        amount, node = min(amount, flow[via[node]]), sender[node]
                    excess[source] -= amount
                    spare[b] -= amount
                    vacant[w] ^= np.uint64(spare[b] == 0) << np.uint64(b & 63)
                    while True:
                        arc = first_arc[b]
                        while arc >= 0 and tail[arc] != a and flow[arc] > 0:
                            arc = following[arc]
                        if arc < 0:
                            if used == most:
                                raise OutOfArcsError
                            head[used], following[used], flow[used] = b, first_arc[b], 0.0
                            arc = first_arc[b] = used
                            used += 1
                        tail[arc] = a
                        flow[arc] += amount
                        if a == source:
                            break
                        flow[via[a]] -= amount
                        a, b = sender[a], head[via[a]]
        # In exact arithmetic shrunken supplies cannot fill all of B, and stretched ones cannot all be placed.
        if stuck == (0 if stretched else high - low) and margin < WIDEST_MARGIN:
            return UNDECIDED
        if stuck or stretched or ample:
            break
        # All the shrunken supply was placed. The capacity that is left is tiny beside |B|², but may still be most of
        # that of a very short b, which then belongs in another block. If so, stretched supplies will find the cut.
        lopsided = False
        for w in range(words):
            bits = vacant[w]
            while bits:
                b = 64 * w + lowest_bit(bits)
                bits &= bits - _ONE
                lopsided |= spare[b] > 4 * margin * np.sqrt(square_b[b] / sum_b)
        if not lopsided:
            break

    if stuck == 0 or stuck == high - low:
        return low
    # A stable partition: the greedy step above does best when small splits come first.
    cut, others = low, 0
    for k in range(low, high):
        a = order[k]
        if depth_of[a] != _UNREACHED:
            order[cut] = a
            cut += 1
        else:
            queue[others] = a
            others += 1
            for w in range(words):
                adjacency[a * words + w] &= unseen[w]
    for q in range(others):
        order[cut + q] = queue[q]
    return cut
