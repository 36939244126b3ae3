"""The minimum cut that decides whether a connected part of a conflict graph is one block.

Each a supplies its share of |A|², and each b can take its share of |B|². Shortest augmenting paths are found
by a breadth-first search that handles 64 members of B at a time.
"""

import numpy as np

from treemeans.arrays import Floats, Ids
from treemeans.kernels.compile import lowest_bit, routine
from treemeans.kernels.orthants.network import SMALLEST_SQUARE, Network, OutOfArcsError

# Supplies are shrunk, then stretched, by this fraction. Each node is thereby judged by its own size, so
# rounding error in the long edges cannot hide the structure among edges a billion times shorter.
MARGIN = 1e-14

# Columns of Network.arcs, and of Network.visits.
_TAIL, _HEAD, _NEXT = range(3)
_QUEUE, _SEARCH, _ARC, _SENDER = range(4)
_STUCK = np.iinfo(np.int32).max
_ONE = np.uint64(1)


@routine
def minimum_cut(net: Network, low: int, high: int, words: int, sum_a: float, sum_b: float) -> int:
    """Cut the part `net.order[low:high]`, whose neighbours are the first of `net.masks`.

    Moves the members of A that cannot place their supply to the front, drops the edges from the others to
    their neighbours, and returns where the others start. At `low` or `high`, the part is one block.
    """
    order, adjacency, visits, arcs, flow = net.order, net.adjacency, net.visits, net.arcs, net.flow
    excess, room, first_arc = net.excess, net.room, net.first_arc
    live, vacant, unseen = net.masks, net.masks[words:], net.masks[2 * words :]
    for w in range(words):
        vacant[w] = bits = live[w]
        while bits:
            b = 64 * w + lowest_bit(bits)
            bits &= bits - _ONE
            room[b] = net.square_b[b] / sum_b
            first_arc[b] = -1

    # Most of the flow can go straight to a neighbour.
    used = 0
    for k in range(low, high):
        a = order[k]
        visits[a, _SEARCH] = 0
        left = max(net.square_a[a] / sum_a * (1 - MARGIN), SMALLEST_SQUARE)
        for w in range(words):
            bits = adjacency[a * words + w] & vacant[w]
            while bits and left > 0:
                b = 64 * w + lowest_bit(bits)
                amount = min(left, room[b])
                arcs[used, _TAIL], arcs[used, _HEAD], arcs[used, _NEXT] = a, b, first_arc[b]
                flow[used], first_arc[b] = amount, used
                used += 1
                left -= amount
                room[b] -= amount
                if room[b] == 0:
                    vacant[w] ^= _ONE << np.uint64(b & 63)
                bits &= bits - _ONE
        excess[a] = left

    search = stuck = 0
    for stretched in range(2):
        for k in range(low, high):
            source = order[k]
            while excess[source] > 0 and visits[source, _SEARCH] != _STUCK:
                search += 1
                for w in range(words):
                    unseen[w] = live[w]
                visits[0, _QUEUE], visits[source, _SEARCH] = source, search
                done, queued, end, b = 0, 1, source, -1
                for w in range(words):
                    bits = adjacency[source * words + w] & vacant[w]
                    if bits:
                        b = 64 * w + lowest_bit(bits)
                while b < 0 and done < queued:
                    a = visits[done, _QUEUE]
                    done += 1
                    for w in range(words):
                        fresh = adjacency[a * words + w] & unseen[w]
                        unseen[w] ^= fresh
                        while fresh and b < 0:
                            arc = first_arc[64 * w + lowest_bit(fresh)]
                            fresh &= fresh - _ONE
                            while arc >= 0 and b < 0:
                                end = arcs[arc, _TAIL]
                                if flow[arc] > 0 and visits[end, _SEARCH] != search:
                                    visits[end, _SEARCH], visits[end, _ARC] = search, arc
                                    visits[end, _SENDER], visits[queued, _QUEUE] = a, end
                                    queued += 1
                                    for v in range(words):
                                        bits = adjacency[end * words + v] & vacant[v]
                                        if bits:
                                            b = 64 * v + lowest_bit(bits)
                                arc = arcs[arc, _NEXT]
                if b >= 0:
                    used = _augment(excess, room, first_arc, arcs, flow, visits, source, end, b, used)
                    if room[b] == 0:
                        vacant[b >> 6] ^= _ONE << np.uint64(b & 63)
                    continue
                # All that this search reached is full, for good: it lies on the source's side of the cut.
                for q in range(queued):
                    visits[visits[q, _QUEUE], _SEARCH] = _STUCK
                stuck += queued
                for w in range(words):
                    live[w] = unseen[w]
        if stuck or stretched:
            break
        # All supply was placed. The room that is left may still be most of some very short b.
        doubtful = False
        for w in range(words):
            bits = vacant[w]
            while bits:
                b = 64 * w + lowest_bit(bits)
                bits &= bits - _ONE
                doubtful |= room[b] > 4 * MARGIN * np.sqrt(net.square_b[b] / sum_b)
        if not doubtful:
            break
        for k in range(low, high):
            excess[order[k]] = 2 * MARGIN * net.square_a[order[k]] / sum_a

    if stuck == 0 or stuck == high - low:
        return low
    # A stable partition: the greedy step above does best when small splits come first.
    cut, others = low, 0
    for k in range(low, high):
        a = order[k]
        if visits[a, _SEARCH] == _STUCK:
            order[cut] = a
            cut += 1
        else:
            visits[others, _QUEUE] = a
            others += 1
            for w in range(words):
                adjacency[a * words + w] &= live[w]
    for q in range(others):
        order[cut + q] = visits[q, _QUEUE]
    return cut


@routine
def _augment(
    excess: Floats,
    room: Floats,
    first_arc: Ids,
    arcs: Ids,
    flow: Floats,
    visits: Ids,
    source: int,
    end: int,
    b: int,
    used: int,
) -> int:
    """Send all that fits along the path found from `source` to `end`, and on to b. Returns the arcs in use."""
    amount = min(excess[source], room[b])
    a = end
    while a != source:
        amount = min(amount, flow[visits[a, _ARC]])
        a = visits[a, _SENDER]
    excess[source] -= amount
    room[b] -= amount
    a = end
    while True:
        arc, chosen = first_arc[b], -1
        while arc >= 0:
            if arcs[arc, _TAIL] == a or (chosen < 0 and flow[arc] == 0):
                chosen = arc
            arc = arcs[arc, _NEXT]
        if chosen < 0:
            if used == len(flow):
                raise OutOfArcsError
            chosen = used
            used += 1
            arcs[chosen, _HEAD], arcs[chosen, _NEXT], flow[chosen] = b, first_arc[b], 0.0
            first_arc[b] = chosen
        arcs[chosen, _TAIL] = a
        flow[chosen] += amount
        if a == source:
            return used
        back = visits[a, _ARC]
        flow[back] -= amount
        a, b = visits[a, _SENDER], arcs[back, _HEAD]
