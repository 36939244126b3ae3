"""How much of each tree conflicts with single candidate splits."""

import numpy as np

from treemeans.arrays import Floats, Ids
from treemeans.kernels.jit.decorators import kernel
from treemeans.kernels.jit.instructions import lowest_bit
from treemeans.kernels.orthants.network import Network, with_network
from treemeans.kernels.orthants.pieces import Pieces, connect_piece, piece_scratch


def opposition(pieces: Pieces, squares: Floats, chosen: Ids, trees: int) -> Floats:
    """Trees × `chosen` candidates: the sum of `squares` over the tree's entries that conflict with the candidate.

    The pieces must all be of one polytomy.
    """
    sums = np.zeros((trees, len(chosen)))
    with_network(len(chosen), *piece_scratch(pieces), lambda net: _add(pieces, squares, chosen, sums, net))
    return sums


@kernel
def _add(pieces: Pieces, squares: Floats, chosen: Ids, sums: Floats, net: Network) -> None:
    for a in range(len(chosen)):
        net.split_a[a] = chosen[a]
    for piece in range(len(pieces.trees)):
        words = (connect_piece(net, len(chosen), pieces, piece) + 63) >> 6
        own = squares[pieces.indptr[piece] :]
        for a in range(len(chosen)):
            total = 0.0
            for w in range(words):
                bits = net.adjacency[a * words + w]
                while bits:
                    total += own[64 * w + lowest_bit(bits)]
                    bits &= bits - np.uint64(1)
            sums[pieces.trees[piece], a] = total
