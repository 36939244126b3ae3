"""The minimum cut that decides whether a connected part of a conflict graph is one block.

Each a supplies its share of |A|², and each b can take its share of |B|². The flow starts greedily, and is
finished by Dinic's method, with searches that handle 64 members of B at a time.
"""

import numpy as np

from treemeans.arrays import Floats, Ids
from treemeans.kernels.compile import lowest_bit, routine
from treemeans.kernels.orthants.network import SMALLEST_SQUARE, Network, OutOfArcsError

# Supplies are shrunk, then stretched, by this fraction. Each node is thereby judged by its own size, so
# rounding error in the long edges cannot hide the structure among edges a billion times shorter.
MARGIN = 1e-14
# A search goes no deeper once it has reached spare capacity for this many times the supply that is unplaced.
PLENTY = 4.0

# Columns of Network.arcs, and of Network.visits.
_TAIL, _HEAD, _NEXT = range(3)
_QUEUE, _LEVEL, _ARC, _SENDER = range(4)
_UNREACHED = -1
_ONE = np.uint64(1)


@routine
def minimum_cut(net: Network, low: int, high: int, words: int, sum_a: float, sum_b: float) -> int:
    """Cut the part `net.order[low:high]`, whose neighbours are the first of `net.masks`.

    Moves the members of A that cannot place their supply to the front, drops the edges from the others to
    their neighbours, and returns where the others start. At `low`, the part is one block.
    """
    order, adjacency, visits, arcs, flow = net.order, net.adjacency, net.visits, net.arcs, net.flow
    excess, spare, first_arc, next_arc = net.excess, net.spare, net.first_arc, net.next_arc
    live, vacant, unseen, levels = net.masks, net.masks[words:], net.masks[2 * words :], net.masks[3 * words :]
    for w in range(words):
        vacant[w] = bits = live[w]
        while bits:
            b = 64 * w + lowest_bit(bits)
            bits &= bits - _ONE
            spare[b] = net.square_b[b] / sum_b
            first_arc[b] = -1

    # Most of the flow can go straight to a neighbour.
    used = 0
    for k in range(low, high):
        a = order[k]
        left = max(net.square_a[a] / sum_a * (1 - MARGIN), SMALLEST_SQUARE)
        for w in range(words):
            bits = adjacency[a * words + w] & vacant[w]
            while bits and left > 0:
                b = 64 * w + lowest_bit(bits)
                amount = min(left, spare[b])
                arcs[used, _TAIL], arcs[used, _HEAD], arcs[used, _NEXT] = a, b, first_arc[b]
                flow[used], first_arc[b] = amount, used
                used += 1
                left -= amount
                spare[b] -= amount
                if spare[b] == 0:
                    vacant[w] ^= _ONE << np.uint64(b & 63)
                bits &= bits - _ONE
        excess[a] = left

    stuck = 0
    for stretched in range(2):
        while True:
            # Each phase sorts what the unplaced supply can reach into levels, by the length of the path there.
            queued, wanted = 0, 0.0
            for k in range(low, high):
                a = order[k]
                visits[a, _LEVEL] = _UNREACHED
                if excess[a] > 0:
                    visits[a, _LEVEL], visits[queued, _QUEUE] = 0, a
                    queued, wanted = queued + 1, wanted + excess[a]
            for w in range(words):
                unseen[w] = live[w]
            sources, done, depth, reached = queued, 0, 0, 0.0
            while done < queued and reached <= PLENTY * wanted:
                level = levels[depth * words :]
                for w in range(words):
                    level[w] = 0
                for q in range(done, queued):
                    row = adjacency[visits[q, _QUEUE] * words :]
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
                        while arc >= 0:
                            a = arcs[arc, _TAIL]
                            if flow[arc] > 0 and visits[a, _LEVEL] == _UNREACHED:
                                visits[a, _LEVEL], visits[queued, _QUEUE] = depth, a
                                queued += 1
                            arc = arcs[arc, _NEXT]
            if not reached > 0:
                # All that the search reached is full: it is the source's side of the cut.
                stuck = queued
                break
            for q in range(done, queued):
                visits[visits[q, _QUEUE], _LEVEL] = _UNREACHED

            # Then supply goes down the levels, depth first. A node that leads to no spare capacity is struck off.
            for q in range(sources):
                source = a = visits[q, _QUEUE]
                while excess[source] > 0 and visits[source, _LEVEL] == 0:
                    depth = visits[a, _LEVEL]
                    row, level, b = adjacency[a * words :], levels[depth * words :], -1
                    for w in range(words):
                        bits = row[w] & level[w]
                        if bits & vacant[w]:
                            b = 64 * w + lowest_bit(bits & vacant[w])
                            break
                        if bits and b < 0:
                            b = 64 * w + lowest_bit(bits)
                    if b < 0:
                        visits[a, _LEVEL] = _UNREACHED
                        a = visits[a, _SENDER]
                    elif spare[b] > 0:
                        used = _augment(excess, spare, first_arc, arcs, flow, visits, source, a, b, used)
                        if spare[b] == 0:
                            vacant[b >> 6] ^= _ONE << np.uint64(b & 63)
                        a = source
                    else:
                        arc = next_arc[b]
                        while arc >= 0 and not (flow[arc] > 0 and visits[arcs[arc, _TAIL], _LEVEL] == depth + 1):
                            arc = arcs[arc, _NEXT]
                        next_arc[b] = arc
                        if arc < 0:
                            level[b >> 6] ^= _ONE << np.uint64(b & 63)
                        else:
                            visits[arcs[arc, _TAIL], _ARC], visits[arcs[arc, _TAIL], _SENDER] = arc, a
                            a = arcs[arc, _TAIL]
        if stuck or stretched:
            break
        # All the shrunken supply was placed. The capacity that is left is tiny beside |B|², but may still be most of
        # that of a very short b, which then belongs in another block. If so, stretched supplies will find the cut.
        lopsided = False
        for w in range(words):
            bits = vacant[w]
            while bits:
                b = 64 * w + lowest_bit(bits)
                bits &= bits - _ONE
                lopsided |= spare[b] > 4 * MARGIN * np.sqrt(net.square_b[b] / sum_b)
        if not lopsided:
            break
        for k in range(low, high):
            excess[order[k]] = 2 * MARGIN * net.square_a[order[k]] / sum_a

    if stuck == 0 or stuck == high - low:
        return low
    # A stable partition: the greedy step above does best when small splits come first.
    cut, others = low, 0
    for k in range(low, high):
        a = order[k]
        if visits[a, _LEVEL] != _UNREACHED:
            order[cut] = a
            cut += 1
        else:
            visits[others, _QUEUE] = a
            others += 1
            for w in range(words):
                adjacency[a * words + w] &= unseen[w]
    for q in range(others):
        order[cut + q] = visits[q, _QUEUE]
    return cut


@routine
def _augment(
    excess: Floats,
    spare: Floats,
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
    amount = min(excess[source], spare[b])
    a = end
    while a != source:
        amount = min(amount, flow[visits[a, _ARC]])
        a = visits[a, _SENDER]
    excess[source] -= amount
    spare[b] -= amount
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
