"""Trees as they look between four or five groups of taxa, where tree space is small enough to draw.

A group is a row of flags, one for each taxon and a last one for the root.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from treemeans.arrays import Flags, Floats
from treemeans.errors import InputError
from treemeans.kernels.nesting import keep_compatible
from treemeans.solvers.quartets.topology import flags_of
from treemeans.stats.polytomies.fans import length_matrix
from treemeans.trees.binary import resolve
from treemeans.trees.names import find_taxa
from treemeans.trees.sample import Sample
from treemeans.trees.splits import pack, tabulate
from treemeans.trees.totals import split_totals
from treemeans.trees.tree import Tree, trusted_tree
from treemeans.trees.weights import shares_of

# How many of the commonest splits may resolve the polytomies of the tree that guides the choice of groups.
COMMONEST = 5000


def named_groups(sample: Sample, taxa: Sequence[str | Sequence[str]], count: int) -> Flags:
    """`count` groups, each a taxon or a list of them. In rooted trees the root can be the last, unnamed."""
    given = [[taxa]] if isinstance(taxa, str) else [[group] if isinstance(group, str) else group for group in taxa]
    if len(given) not in (count, count - sample.rooted):
        raise InputError(f"this picture needs {count} taxa or groups of taxa, not {len(given)}")
    groups = np.zeros((count, len(sample.taxa) + 1), np.bool_)
    groups[len(given) :, -1] = True
    for group, names in zip(groups, given, strict=False):
        group[find_taxa(names, sample.taxa)] = True
    if groups.sum(axis=0).max() > 1 or not groups.any(axis=1).all():
        raise InputError("each group needs a taxon, and no taxon can be in two")
    return groups


def contested_groups(sample: Sample, centre: Tree | None, count: int) -> Flags:
    """The 4 branches around the edge of `centre` whose two rivals are commonest, or the 5 around it and the next.

    Polytomies are first resolved by the commonest splits that fit.
    """
    taxa = len(sample.taxa)
    if taxa + sample.rooted < count:
        raise InputError(f"this picture needs {count} taxa, or {count - 1} and a root, but the trees have {taxa}")
    shares = split_totals(sample, shares_of(sample))
    common = sample.table[np.argsort(-shares, kind="stable")[:COMMONEST]]
    offered = common if centre is None else np.concatenate([centre.splits, common])
    splits = tabulate(offered[keep_compatible(offered)])[0]
    guide = trusted_tree(sample.taxa, sample.rooted, splits, np.ones(len(splits)), np.ones(taxa))
    children = resolve(guide, np.random.default_rng(0)).children.tolist()
    clades, everyone = [1 << taxon for taxon in range(taxa)], (1 << taxa + sample.rooted) - 1
    for left, right in children:
        clades.append(clades[left] | clades[right])
    # Each edge: the inner nodes at its ends, its split, and the four branches around it.
    edges = [
        (
            {node, parent},
            clades[node],
            [*(clades[c] for c in children[node - taxa]), clades[sibling], everyone ^ clades[parent]],
        )
        for parent, pair in enumerate(children, taxa)
        for node, sibling in (pair, pair[::-1])
        if node >= taxa
    ]
    rivals = pack(flags_of([child | around[2] for _, _, around in edges for child in around[:2]], taxa + 1)[:, :taxa])
    contest = np.append(shares, 0.0)[sample.table.locate(rivals)].reshape(-1, 2).sum(axis=1)
    edges = [edges[k] for k in np.argsort(-contest, kind="stable")]
    ends, _, branches = edges[0]
    if count == 5:
        beyond = next(edge[2] for edge in edges[1:] if edge[0] & ends)
        branches = [a & b for a in branches for b in beyond if a & b]
    ordered = sorted(branches, key=lambda group: (group.bit_count() > taxa / 2, group & -group))
    return flags_of(ordered, taxa + 1)


def pairs_of(count: int) -> list[tuple[int, int]]:
    """The splits of `count` groups, each as the two groups on one side."""
    return list(combinations(range(count), 2))[: 3 if count == 4 else None]


def project(sample: Sample, groups: Flags) -> Floats:
    """Trees × `pairs_of` the groups: the whole length of the edges that part the pair from the other groups."""
    counts = np.array([sample.table.overlaps(group[:-1]) for group in groups])
    # No split holds the root, so none has all of the group that does.
    outside, inside = counts == 0, counts == groups.sum(axis=1, keepdims=True)
    parting = []
    for pair in pairs_of(len(groups)):
        side = np.isin(np.arange(len(groups)), pair)[:, None]
        parting.append(np.where(side, inside, outside).all(axis=0) | np.where(side, outside, inside).all(axis=0))
    return np.asarray(length_matrix(sample) @ np.array(parting, np.float64).T)
