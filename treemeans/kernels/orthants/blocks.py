"""The blocks of Owen and Provan, for any bipartite conflict graph with lengths.

Along the geodesic, the splits A of a block shrink to 0 together, and then its splits B grow.
"""

import numpy as np

from treemeans.kernels.jit.decorators import routine
from treemeans.kernels.jit.instructions import count_bits, lowest_bit, pointer
from treemeans.kernels.orthants.flow import MARGIN, UNDECIDED, WIDENING, minimum_cut
from treemeans.kernels.orthants.network import Network
from treemeans.kernels.sums import add


@routine
def find_blocks(net: Network, na: int, nb: int, enough: float) -> int:
    """Find the blocks of the graph in `net`, which is used up, and return their number.

    The members of each block of A end up next to each other in `net.order`. Blocks whose |B|²/|A|² is at
    least `enough` need not be told apart, and may be given as one with at least that ratio. That saves the tight flows.
    """
    order, adjacency, stack = pointer(net.order, 0), pointer(net.adjacency, 0), pointer(net.stack, 0)
    square_a, square_b, neighbours = pointer(net.square_a, 0), pointer(net.square_b, 0), pointer(net.masks, 0)
    block_a, block_b = pointer(net.block_a, 0), pointer(net.block_b, 0)
    words = (nb + 63) >> 6
    # Those with the fewest conflicts go first, so that the greedy start of a flow leaves little to mend.
    starts = pointer(net.first_arc, 0)
    for b in range(nb + 1):
        block_b[b], starts[b] = -1, 0
    for a in range(na):
        degree = 0
        for w in range(words):
            degree += count_bits(adjacency[a * words + w])
        block_a[a] = degree - 1 if degree else nb
        starts[block_a[a]] += 1
    front, placed = na - starts[nb], 0
    for b in range(nb + 1):
        starts[b], placed = placed, placed + starts[b]
    for a in range(na):
        order[starts[block_a[a]]] = a
        starts[block_a[a]] += 1
        block_a[a] = -1

    blocks, depth = 0, min(front, 1)
    stack[0], stack[1] = 0, front
    while depth:
        # Take one connected component from the range on top of the stack.
        low, end = stack[2 * depth - 2], stack[2 * depth - 1]
        for w in range(words):
            neighbours[w] = adjacency[order[low] * words + w]
        high, sum_a, lost_a, grown = low + 1, square_a[order[low]], 0.0, True
        while grown:
            grown = False
            for k in range(high, end):
                a = order[k]
                bits = np.uint64(0)
                for w in range(words):
                    bits |= adjacency[a * words + w] & neighbours[w]
                if bits:
                    order[k], order[high] = order[high], a
                    high += 1
                    sum_a, lost_a = add(sum_a, lost_a, square_a[a])
                    for w in range(words):
                        grown |= (adjacency[a * words + w] & ~neighbours[w]) != 0
                        neighbours[w] |= adjacency[a * words + w]
        stack[2 * depth - 2] = high
        depth -= high == end

        count_b, sum_b, lost_b = 0, 0.0, 0.0
        for w in range(words):
            bits = neighbours[w]
            count_b += count_bits(bits)
            while bits:
                b = 64 * w + lowest_bit(bits)
                bits &= bits - np.uint64(1)
                sum_b, lost_b = add(sum_b, lost_b, square_b[b])
                block_b[b] = blocks  # If the part is cut, its pieces write over this.
        sum_a, sum_b = sum_a + lost_a, sum_b + lost_b
        cut, margin, ample = UNDECIDED if high - low > 1 and count_b > 1 else low, MARGIN, sum_b > enough * sum_a
        while cut == UNDECIDED:
            cut = minimum_cut(net, low, high, words, sum_b / enough if ample else sum_a, sum_b, margin, ample)
            margin *= WIDENING
        if cut > low and ample:
            stack[2 * depth], stack[2 * depth + 1] = low, cut
            depth += 1
            low, sum_a = cut, sum_b / enough
        if cut > low:
            stack[2 * depth], stack[2 * depth + 1] = low, cut
            stack[2 * depth + 2], stack[2 * depth + 3] = cut, high
            depth += 2
        else:
            for k in range(low, high):
                block_a[order[k]] = blocks
            net.norm_a[blocks], net.norm_b[blocks] = np.sqrt(sum_a), np.sqrt(sum_b)
            blocks += 1
    return blocks
