"""For every taxon at once: with which of a node's three branches the genes put it.

Take a taxon from each branch, x, y and z. They meet at one node of a gene, and any other taxon s that lies towards x
from there has the quartet sx|yz. So each branch of each node of the gene has *votes*, which go to all its taxa.
"""

import numpy as np

from treemeans.arrays import Floats, Ints
from treemeans.kernels.jit.decorators import kernel
from treemeans.kernels.jit.instructions import pointer
from treemeans.kernels.quartets.genes import Genes

# A gene's node has a row of three figures for each of X, Y and Z: the taxa below it; the pairs from the other two that
# share one of its branches; and the votes that it passes down.
_SHARING, _VOTES, _ROW = 3, 6, 9


def placing_votes(genes: Genes, branch_of: Ints) -> Floats:
    """Taxa × branches: the weighted quartets of a taxon and one from each branch, by its partner's branch."""
    votes, largest = np.zeros((len(branch_of), 3)), int(np.bincount(branch_of).argmax())
    climbing = np.flatnonzero(branch_of != largest)
    _vote(genes, branch_of, climbing, largest, np.empty(3), np.empty((genes.widest, _ROW)), votes)
    return votes


@kernel
def _vote(
    genes: Genes, branch_of: Ints, climbing: Ints, largest: int, totals: Floats, sums: Floats, out: Floats
) -> None:
    rows, votes, branch = pointer(sums, 0), pointer(out, 0), pointer(branch_of, 0)
    for gene in range(len(genes.weights)):
        start, weight, homes = genes.starts[gene], genes.weights[gene], pointer(genes.leaf_parents[gene], 0)
        parents, sizes = pointer(genes.parents, start), pointer(genes.sizes, start)
        root = genes.starts[gene + 1] - 1 - start
        totals[0] = totals[1] = totals[2] = 0.0
        for taxon in climbing:
            totals[branch[taxon]] += homes[taxon] >= 0
        totals[largest] = sizes[root] - totals[0] - totals[1] - totals[2]
        all_x, all_y, all_z = totals[0], totals[1], totals[2]
        if not all_x * all_y * all_z:
            continue
        for k in range(_ROW * (root + 1)):
            rows[k] = 0.0
        for taxon in climbing:
            if homes[taxon] >= 0:
                rows[_ROW * homes[taxon] + branch[taxon]] += 1.0
        # Every taxon gets the votes of every node's upper branch, and gives back those of the nodes that are above it.
        common_x = common_y = common_z = 0.0
        for node in range(root + 1):
            own, up = pointer(rows, _ROW * node), pointer(rows, _ROW * parents[node])
            x, y, z = own[0], own[1], own[2]
            rest = sizes[node] - x - y - z
            x, y, z = x + rest * (largest == 0), y + rest * (largest == 1), z + rest * (largest == 2)
            own[0], own[1], own[2] = x, y, z
            out_x, out_y, out_z = all_x - x, all_y - y, all_z - z
            own[_VOTES] = -out_x * (y * z - own[_SHARING])
            own[_VOTES + 1] = -out_y * (x * z - own[_SHARING + 1])
            own[_VOTES + 2] = -out_z * (x * y - own[_SHARING + 2])
            common_x -= own[_VOTES]
            common_y -= own[_VOTES + 1]
            common_z -= own[_VOTES + 2]
            own[_SHARING] += out_y * out_z
            own[_SHARING + 1] += out_x * out_z
            own[_SHARING + 2] += out_x * out_y
            if node < root:
                up[0] += x
                up[1] += y
                up[2] += z
                up[_SHARING] += y * z
                up[_SHARING + 1] += x * z
                up[_SHARING + 2] += x * y
        top = pointer(rows, _ROW * root + _VOTES)
        top[0], top[1], top[2] = common_x, common_y, common_z
        for node in range(root - 1, -1, -1):
            own, up = pointer(rows, _ROW * node), pointer(rows, _ROW * parents[node])
            x, y, z = own[0], own[1], own[2]
            own[_VOTES] += up[_VOTES] + x * ((all_y - y) * (all_z - z) + y * z - up[_SHARING])
            own[_VOTES + 1] += up[_VOTES + 1] + y * ((all_x - x) * (all_z - z) + x * z - up[_SHARING + 1])
            own[_VOTES + 2] += up[_VOTES + 2] + z * ((all_x - x) * (all_y - y) + x * y - up[_SHARING + 2])
        for taxon in range(len(branch_of)):
            if homes[taxon] >= 0:
                up, own = pointer(rows, _ROW * homes[taxon]), pointer(votes, 3 * taxon)
                for k in range(3):
                    own[k] += weight * up[_VOTES + k]
                # A taxon is not its own partner. What is left of the votes of its pendant edge is this, taken off.
                own[branch[taxon]] -= weight * up[_SHARING + branch[taxon]]
