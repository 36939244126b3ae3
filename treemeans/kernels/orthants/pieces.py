"""Trees cut down to the polytomies of a point.

A *candidate* is a split that could resolve a polytomy, so it is a set of that polytomy's branches. A *piece* is one
tree's candidates at one polytomy, with their lengths times the tree's weight. It is a tree on those branches.
"""

from typing import NamedTuple

from treemeans.arrays import Bits, Floats, Ids, Ints
from treemeans.kernels.jit.decorators import kernel, routine
from treemeans.kernels.jit.instructions import pointer
from treemeans.kernels.orthants.conflicts import connect_axes, connect_runs
from treemeans.kernels.orthants.network import SMALLEST_SQUARE, Network


class Pieces(NamedTuple):
    """A pieces × candidates matrix in CSR form. Both are numbered polytomy by polytomy."""

    # Where each polytomy's candidates start, and each candidate's place in the sample's table.
    bounds: Ints
    candidates: Ids
    # Each piece's polytomy and tree.
    polytomies: Ids
    trees: Ints
    # A piece lists its entries in the order of the table, smaller ones first.
    indptr: Ints
    indices: Ids
    lengths: Floats
    # Each entry's parent within its piece. From `branch_starts[piece]` on, the parent of each branch, and the
    # branches in an order that makes each entry a run.
    parents: Ids
    branch_starts: Ints
    branch_parents: Ids
    branch_order: Ids
    # Each candidate as one such run: where it starts in `branch_order`, and its length.
    starts: Ints
    sizes: Ids
    # An orthant space that is not `nested` has no branches, and has the candidates' bit sets in their place.
    axes: Bits
    nested: bool


@kernel
def nest_pieces(
    pieces: Pieces, nodes: Ids, indptr: Ints, parents: Ids, leaf_parents: Ids, firsts: Ints, taxa: Ids, scratch: Ints
) -> None:
    """Fill in how the pieces nest, from the shapes of their trees. `nodes` has each entry's node in its tree.

    From `firsts[polytomy]` on, `taxa` has a taxon of each branch. `scratch` has four rows, and starts at −1.
    """
    met, above = pointer(scratch[0], 0), pointer(scratch[1], 0)
    count, place = pointer(scratch[2], 0), pointer(scratch[3], 0)
    for piece in range(len(pieces.trees)):
        tree, start, offset = pieces.trees[piece], pieces.indptr[piece], pieces.branch_starts[piece]
        size, branches = pieces.indptr[piece + 1] - start, pieces.branch_starts[piece + 1] - offset
        up, own, last = pointer(parents, indptr[tree]), pointer(nodes, start), nodes[start + size - 1]
        hung, taxon = pointer(leaf_parents[tree], 0), pointer(taxa, firsts[pieces.polytomies[piece]])
        parent_of, under = pointer(pieces.parents, start), pointer(pieces.branch_parents, offset)
        for k in range(size):
            met[own[k]], above[own[k]], count[k] = piece, k, 0
        for k in range(branches + size):
            # Climb the tree to an entry of the piece. Nodes on the way keep the answer, so none is passed twice.
            node = first = hung[taxon[k]] if k < branches else up[own[k - branches]]
            while node <= last and met[node] != piece:
                node = up[node]
            parent = above[node] if node <= last else size
            while first != node:
                met[first], above[first] = piece, parent
                first = up[first]
            if k < branches:
                under[k] = parent
                count[parent] += 1
            else:
                parent_of[k - branches] = parent
                count[parent] += count[k - branches]
        place[size] = offset
        for k in range(size - 1, -1, -1):
            parent, candidate = parent_of[k], pieces.indices[start + k]
            pieces.starts[candidate] = place[k] = place[parent]
            pieces.sizes[candidate] = count[k]
            place[parent] += count[k]
        for k in range(branches):
            pieces.branch_order[place[under[k]]] = k
            place[under[k]] += 1


@routine
def connect_piece(net: Network, na: int, pieces: Pieces, piece: int) -> int:
    """Set the candidates `net.split_a` against one piece, as B, and return its size. See `piece_scratch`."""
    start = pieces.indptr[piece]
    nb: int = pieces.indptr[piece + 1] - start
    for b in range(nb):
        net.square_b[b] = max(pieces.lengths[start + b] ** 2, SMALLEST_SQUARE)
    adjacency, split_a = pointer(net.adjacency, 0), pointer(net.split_a, 0)
    if pieces.nested:
        first, last = pieces.branch_starts[piece], pieces.branch_starts[piece + 1]
        runs = pointer(pieces.starts, 0), pointer(pieces.sizes, 0), pointer(pieces.branch_order, 0)
        tree = pointer(pieces.parents, start), nb, pointer(pieces.branch_parents, first), last - first
        connect_runs(adjacency, split_a, na, *runs, *tree, pointer(net.scratch, 0))
    else:
        connect_axes(adjacency, pieces.axes, split_a, na, pieces.axes, pointer(pieces.indices, start), nb)
    return nb


def piece_scratch(pieces: Pieces) -> tuple[int, int]:
    """For `connect_piece`: the size of the largest piece, and the network's words of scratch."""
    widest, branches = (int((ends[1:] - ends[:-1]).max()) for ends in (pieces.indptr, pieces.branch_starts))
    return widest, 5 * widest + branches + 68
