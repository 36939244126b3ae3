"""Ages and the most credible trees, by their definitions. A tree is a dict from clades of names to lengths."""

import math
from functools import cache
from itertools import combinations

import numpy as np


def clades_of(tree):
    return tree.edges() | {
        frozenset([name]): float(length) for name, length in zip(tree.taxa, tree.pendants, strict=True)
    }


def depth(edges, taxa):
    return sum(length for clade, length in edges.items() if taxa <= clade)


def ages(trees, clades):
    """Clades × trees: the age of each clade's last common ancestor."""
    columns = []
    for tree in trees:
        edges = clades_of(tree)
        height = max(depth(edges, {name}) for name in tree.taxa)
        columns.append([height - depth(edges, set(clade)) for clade in clades])
    return np.array(columns).T


def hpd(values):
    """The first shortest run of the whole number of values that is nearest to 95%."""
    values, count = sorted(values), (95 * len(values) + 50) // 100
    return min(zip(values, values[count - 1 :], strict=False), key=lambda ends: ends[1] - ends[0])


def frequencies(trees, weights):
    found = {}
    for tree, weight in zip(trees, weights, strict=True):
        for clade in tree.edges():
            found[clade] = found.get(clade, 0) + weight / sum(weights)
    return found


def divisions_of(tree):
    """Each inner node's clade, with those of its children. An unrooted tree hangs from its first taxon."""
    everything = frozenset(tree.taxa[0 if tree.rooted else 1 :])
    own, found = {*tree.edges(), *(frozenset([name]) for name in everything)}, {}
    for clade in [*tree.edges(), everything]:
        inside = [other for other in own if other < clade]
        found[clade] = [a for a in inside if not any(a < b for b in inside)]
    return found


def credibility(trees, weights):
    """The function that gives the log of a node's factors: its clade's frequency, and those of the edges it lacks."""
    taxa, shares, lacking = frozenset(trees[0].taxa), frequencies(trees, weights), {}

    def missing(clade, parts):
        branches = [taxa - clade, *sorted(parts, key=lambda part: (len(part), sorted(map(index, part))[::-1]))[::-1]]
        name = clade if trees[0].rooted else max(branches, key=len)
        return [(name, number) for number in range(len(parts) - 2)]

    index = trees[0].taxa.index
    for tree, weight in zip(trees, weights, strict=True):
        for edge in (edge for node in divisions_of(tree).items() for edge in missing(*node)):
            lacking[edge] = lacking.get(edge, 0) + weight / sum(weights)
    return lambda clade, parts: sum(map(math.log, [shares.get(clade, 1), *map(lacking.get, missing(clade, parts))]))


def most_credible(trees, weights, method):
    """The greatest sum of `credibility` over the nodes of a tree that the method allows."""
    score, nodes, divisions = credibility(trees, weights), list(map(divisions_of, trees)), {}
    if method == "mcc":
        return max(sum(score(*node) for node in own.items()) for own in nodes)
    for clade, parts in (node for own in nodes for node in own.items()):
        divisions.setdefault(clade, []).append(parts)
    if method == "ccd0":
        for a, b in combinations([*divisions, *(frozenset([name]) for name in trees[0].taxa)], 2):
            if not a & b and a | b in divisions:
                divisions[a | b].append([a, b])

    @cache
    def best(clade):
        return max((score(clade, parts) + sum(map(best, parts)) for parts in divisions.get(clade, ())), default=0.0)

    return best(max(divisions, key=len))


def simulate(rng, taxa, trees, *, tip_ages=None, polytomies=0.0, ancestors=0.0, disorder=1.0, digits=17):
    """Newick strings of dated trees. `tip_ages` is an array, or a function that draws one for each tree."""
    texts = []
    for _ in range(trees):
        own = np.zeros(taxa) if tip_ages is None else tip_ages() if callable(tip_ages) else tip_ages
        live = [(f"t{k}", own[k]) for k in np.argsort(np.arange(taxa) + disorder * taxa * rng.normal(size=taxa))]
        while len(live) > 1:
            count = 3 if len(live) > 2 and rng.random() < polytomies else 2
            start = rng.integers(len(live) - count + 1)
            parts = live[start : start + count]
            oldest, age = max(parts, key=lambda part: part[1])
            if "(" in oldest or rng.random() >= ancestors:
                age += rng.exponential(0.3)
            text = ",".join(f"{part}:{age - below:.{digits}g}" for part, below in parts)
            live[start : start + count] = [(f"({text})", age)]
        texts.append(live[0][0] + ";")
    return texts
