"""Trees that lack taxa, the slow and obvious way.

A tree here is a dict from frozensets of names to lengths, as in `naive`. Each set is a clade or, with no root, the side
of an edge that lacks the tree's first taxon; that taxon's own edge is then the set of all the others.
"""

from math import sqrt

import numpy as np

import treemeans as tm
from tests.references import naive
from treemeans.spaces.restricted.cloud import RestrictedCloud
from treemeans.trees.weights import shares_of


def side(split, taxa, rooted):
    """What a split is among `taxa`, or None if it does not divide them."""
    part = frozenset(split) & taxa
    if not part or part == taxa:
        return None
    return part if rooted or min(taxa) not in part else taxa - part


def restricted(tree, taxa):
    """A `Tree` cut down to some of its taxa."""
    taxa, edges = frozenset(taxa), {}
    pendants = {frozenset([name]): length for name, length in zip(tree.taxa, tree.pendants, strict=True)}
    for split, length in (tree.edges() | pendants).items():
        if part := side(split, taxa, tree.rooted):
            edges[part] = edges.get(part, 0) + float(length)
    return edges


def is_internal(part, taxa, rooted):
    return 2 <= len(part) <= len(taxa) - (1 if rooted else 2)


def distance(a, b, internal_only=False):
    """On the taxa that two trees share."""
    taxa = frozenset(a.taxa) & frozenset(b.taxa)
    x, t = (
        {s: v for s, v in restricted(tree, taxa).items() if v and (not internal_only or is_internal(s, taxa, a.rooted))}
        for tree in (a, b)
    )
    return naive.distance(x, t)


def pruned(tree, taxa):
    """The restriction as a `Tree`."""
    return tm.Tree.from_newick(newick(tree, taxa), rooted=tree.rooted)


def newick(tree, taxa):
    taxa, edges = frozenset(taxa), restricted(tree, taxa)
    if not tree.rooted:
        edges[frozenset([min(taxa)])] = edges.pop(taxa - {min(taxa)}, 0.0) if len(taxa) > 2 else 0.0
    return naive.newick({frozenset([name]): 0.0 for name in taxa} | edges, {name: name for name in taxa})


def thinned(rng, trees, chance, least=3):
    """The sample of `trees`, with each taxon taken out of each with this chance."""
    kept = []
    for tree in trees:
        while (flags := rng.random(len(tree.taxa)) >= chance).sum() < least:
            pass
        kept.append(pruned(tree, np.array(tree.taxa)[flags].tolist()))
    return tm.Sample.from_trees(kept, taxa="all")


def ballots(splits, tree):
    """What `tree` says of each edge of a tree with these splits: None if it does not bear on it; else the norm of its
    edges that conflict with that one alone, and its own length of the split."""
    taxa = frozenset(tree.taxa)
    edges, images = restricted(tree, taxa), [side(split, taxa, tree.rooted) for split in splits]
    rivals = {s: {image for image in images if image and naive.conflict(s, image)} for s in edges}
    return [
        (sqrt(sum(edges[s] ** 2 for s in edges if rivals[s] == {image})), edges.get(image, 0.0))
        if image and images.count(image) == 1 and is_internal(image, taxa, tree.rooted)
        else None
        for image in images
    ]


def votes(splits, trees, weights):
    """The vote of each edge of a tree with these splits."""
    terms = [[said[0] - said[1] if said else 0.0 for said in ballots(splits, tree)] for tree in trees]
    return weights @ np.array(terms)


def restricted_cloud(sample, weights, pool, internal_only=False):
    """The engine for trees that lack taxa, also for those that lack none."""
    return RestrictedCloud(sample, shares_of(sample, weights), internal_only, pool)
