"""Quartets, one at a time."""

from collections import Counter
from itertools import combinations

import numpy as np

from tests.references import missing, naive


def steps(tree):
    """The number of internal edges between each two taxa."""
    sides = np.array([[taxon in split for taxon in tree.taxa] for split in tree.edges()], int).reshape(
        -1, len(tree.taxa)
    )
    return sides.T @ (1 - sides) + (1 - sides).T @ sides


def shapes(apart, fours):
    """For each row a, b, c, d: 0 for ab|cd, 1 for ac|bd, 2 for ad|bc, and −1 for none, by the four-point condition."""
    a, b, c, d = fours.T
    sums = np.array([apart[a, b] + apart[c, d], apart[a, c] + apart[b, d], apart[a, d] + apart[b, c]])
    return np.where(sums.min(axis=0) < sums.max(axis=0), sums.argmin(axis=0), -1)


def every_four(taxa):
    return np.array(list(combinations(range(taxa), 4)), int).reshape(-1, 4)


def votes(taxa, genes, weights=None):
    """For each of `every_four` of the taxa, the weight of the genes with each of its shapes, and last with none."""
    fours = every_four(len(taxa))
    table = np.zeros((len(fours), 4))
    for gene, weight in zip(genes, np.ones(len(genes)) if weights is None else weights, strict=True):
        own = np.array([gene.taxa.index(taxon) if taxon in gene.taxa else -1 for taxon in taxa])[fours]
        had = np.flatnonzero((own >= 0).all(axis=1))
        table[had, shapes(steps(gene), own[had])] += weight
    return table


def score(tree, table):
    """The votes for the quartets of a tree."""
    own = shapes(steps(tree), every_four(len(tree.taxa)))
    return table[np.arange(len(table)), own][own >= 0].sum()


def binary_trees(taxa):
    """Every unrooted binary tree, as the bit masks of the sides of its edges that lack the first taxon."""
    trees = [[2]]
    for taxon in range(2, taxa):
        new = 1 << taxon
        trees = [
            [*(side | new if side & at == at else side for side in tree), at, new] for tree in trees for at in tree
        ]
    return np.array(trees)


def all_scores(trees, table, taxa):
    """The score of each of `binary_trees`."""
    scores = np.zeros(len(trees))
    for (a, b, c, d), row in zip(1 << every_four(taxa), table, strict=True):
        seen = trees & (a | b | c | d)
        for (one, other), count in zip([(a | b, c | d), (a | c, b | d), (a | d, b | c)], row, strict=False):
            scores += count * ((seen == one) | (seen == other)).any(axis=1)
    return scores


def around(near, far, taxa, table):
    """The votes on a, b, c, d from two branches `near` and two `far`, by shape in that order of the taxa."""
    totals, row_of = Counter(), {tuple(four): row for row, four in enumerate(every_four(len(taxa)).tolist())}
    for branches in ((*one, *other) for one in combinations(near, 2) for other in combinations(far, 2)):
        for four in np.stack(np.meshgrid(*([taxa.index(t) for t in branch] for branch in branches)), -1).reshape(-1, 4):
            ordered = sorted(four.tolist())
            row = table[row_of[tuple(ordered)]]
            totals[-1] += row[-1]
            for shape in range(3):
                pair = {four[0], four[shape + 1]}
                pair = pair if ordered[0] in pair else set(ordered) - pair
                totals[shape] += row[ordered.index(max(pair)) - 1]
    return np.array([totals[shape] for shape in (0, 1, 2, -1)], float)


def noisy(rng, taxa, genes, rooted=False, collapse=0.0, gaps=0.0):
    """A sample whose trees are from near-identical to unrelated, with polytomies and gaps by these chances."""
    trees = naive.convert(naive.random_trees(rng, genes, taxa, collapse), rooted=rooted)
    return missing.thinned(rng, trees, gaps)


def shared(tree, genes):
    """The number of the genes' quartets that a tree has, without a table of them all."""
    ours, total = steps(tree).astype(np.int8), 0
    for gene in genes:
        own = [tree.taxa.index(taxon) for taxon in gene.taxa]
        both = np.array([ours[np.ix_(own, own)], steps(gene)], np.int8)
        # Take a as the first taxon of the four. Then ad|bc says that b and c part later than b and d, seen from a.
        for a in range(len(own) - 3):
            rest = both[:, a + 1 :, a + 1 :]
            depths = both[:, a, a + 1 :, None] + both[:, a, None, a + 1 :] - rest
            depths[:, *np.diag_indices(len(rest[0]))] = -1
            later = depths[:, :, :, None] > depths[:, :, None, :]
            total += np.count_nonzero(later[0] & later[1]) - len(rest[0]) * (len(rest[0]) - 1)
    return total // 2
