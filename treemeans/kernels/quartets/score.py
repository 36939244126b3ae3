"""The exact number of quartets that each gene resolves, and that it shares with a binary tree.

A resolved quartet ab|cd has two *anchors* in a tree: the node where a, b and cd lie in three different branches, and
the one for c, d and ab. So a node of a gene and a node of the tree count the anchors that they have in common, and
every shared quartet is counted twice (Mirarab et al. 2014). One gene's counts fit 64 bits up to 100,000 taxa.
"""

import numpy as np

from treemeans.arrays import Bits, Ints
from treemeans.kernels.jit.decorators import kernel, routine
from treemeans.kernels.jit.instructions import Pointer, lowest_bit, pointer
from treemeans.kernels.quartets.genes import Genes

_ONE = np.uint64(1)
# A gene's node has a row of sums over its branches. With the taxa of the tree's node in the branches X, Y and Z:
# the numbers x and y; the products yz, xz and xy; the pairs within X, Y and Z; and all pairs.
_X, _Y, _YZ, _XZ, _XY, _XX, _YY, _ZZ, _PAIRS, _SUMS = range(10)


def pairs_of(counts: Ints) -> Ints:
    """The number of pairs among each number of things."""
    return counts * (counts - 1) // 2


def pairs_within_branches(genes: Genes) -> Ints:
    """For each node of each gene, the pairs of taxa that lie below one child."""
    sums, children = np.zeros(len(genes.sizes), np.int64), np.delete(np.arange(len(genes.sizes)), genes.roots)
    np.add.at(sums, genes.above[children], pairs_of(genes.sizes[children].astype(np.int64)))
    return sums


def resolved_quartets(genes: Genes) -> Ints:
    """How many quartets each gene resolves."""
    sizes, owners, below = genes.sizes.astype(np.int64), genes.owners, pairs_within_branches(genes)
    rest = sizes[genes.roots][owners] - sizes
    within = below + pairs_of(rest)
    # Each edge anchors quartets at both ends: a pair beyond the edge, and a pair from two other branches of that end.
    downwards = pairs_of(rest) * (pairs_of(sizes) - below)
    upwards = pairs_of(sizes) * (pairs_of(rest) - within[genes.above] + pairs_of(sizes))
    upwards[genes.roots] = 0
    anchors: Ints = np.add.reduceat(downwards + upwards, genes.starts[:-1])
    return anchors // 2


def shared_anchors(genes: Genes, within: Ints, branch_of: Ints) -> Ints:
    """The anchors that each gene shares with the node of three branches. `within` is `pairs_within_branches`."""
    order = np.argsort(np.bincount(branch_of), kind="stable")
    x, y = (np.flatnonzero(branch_of == branch) for branch in order[:2])
    anchors, sums = np.zeros(len(genes.weights), np.int64), np.zeros((genes.widest, _SUMS), np.int64)
    _count(genes, within, np.append(x, y), len(x), np.zeros(genes.widest // 64 + 1, np.uint64), sums, anchors)
    return anchors


@kernel
def _count(genes: Genes, within: Ints, taxa: Ints, in_x: int, waiting: Bits, sums: Ints, anchors: Ints) -> None:
    """Climb from the `taxa` of X and Y until they have all met. No other node has all three branches apart."""
    for gene in range(len(anchors)):
        start, homes = genes.starts[gene], pointer(genes.leaf_parents[gene], 0)
        all_x = all_y = 0
        for k in range(len(taxa)):
            all_x += homes[taxa[k]] >= 0 and k < in_x
            all_y += homes[taxa[k]] >= 0 and k >= in_x
        all_z = genes.sizes[genes.starts[gene + 1] - 1] - all_x - all_y
        if not (all_x and all_y and all_z):
            continue
        for k in range(len(taxa)):
            node = homes[taxa[k]]
            if node >= 0:
                sums[node, _X if k < in_x else _Y] += 1
                waiting[node >> 6] |= _ONE << np.uint64(node & 63)
        word = total = 0
        while True:
            while not waiting[word]:
                word += 1
            node = 64 * word + lowest_bit(waiting[word])
            waiting[word] &= waiting[word] - _ONE
            own, parent = pointer(sums, node * _SUMS), genes.parents[start + node]
            x, y = own[_X], own[_Y]
            z = genes.sizes[start + node] - x - y
            # The children that were not climbed through have only taxa of Z.
            silent = within[start + node] - own[_PAIRS]
            own[_ZZ] += silent
            total += silent * all_x * all_y + _branch(own, all_x - x, all_y - y, all_z - z, all_x, all_y, all_z)
            total -= own[_XX] * own[_YZ] + own[_YY] * own[_XZ] + own[_ZZ] * own[_XY]
            for k in range(_SUMS):
                own[k] = 0
            if x + y == all_x + all_y:
                break
            total += _branch(pointer(sums, parent * _SUMS), x, y, z, all_x, all_y, all_z)
            waiting[parent >> 6] |= _ONE << np.uint64(parent & 63)
        anchors[gene] = total


@routine
def _branch(sums: Pointer, x: int, y: int, z: int, all_x: int, all_y: int, all_z: int) -> int:
    """Add a branch with so many taxa of X, Y and Z to its node's sums, and count the anchors with their pair in it.

    That count includes those whose other two taxa share a branch, which the node takes off when it has all its sums.
    """
    xx, yy, zz = x * (x - 1) >> 1, y * (y - 1) >> 1, z * (z - 1) >> 1
    sums[_X] += x
    sums[_Y] += y
    sums[_YZ] += y * z
    sums[_XZ] += x * z
    sums[_XY] += x * y
    sums[_XX] += xx
    sums[_YY] += yy
    sums[_ZZ] += zz
    sums[_PAIRS] += (x + y + z) * (x + y + z - 1) >> 1
    other_x, other_y, other_z = all_x - x, all_y - y, all_z - z
    return xx * (other_y * other_z + y * z) + yy * (other_x * other_z + x * z) + zz * (other_x * other_y + x * y)
