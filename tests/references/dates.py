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


def most_credible(trees, weights, method):
    """The most edges that a tree can have, and the greatest log credibility of a tree that has so many."""
    everything = frozenset(trees[0].taxa[0 if trees[0].rooted else 1 :])
    tips, shares, divisions = {frozenset([name]) for name in everything}, frequencies(trees, weights), {}
    for tree in trees:
        own = {*tree.edges(), *tips}
        for clade in [*tree.edges(), everything]:
            inside = [other for other in own if other < clade]
            divisions.setdefault(clade, []).append([a for a in inside if not any(a < b for b in inside)])
    if method == "ccd0":
        for a, b in combinations([*shares, *tips], 2):
            if not a & b and a | b in divisions:
                divisions[a | b].append([a, b])

    @cache
    def best(clade):
        if clade in tips:
            return 0, 0.0
        edges, score = max(tuple(map(sum, zip(*map(best, parts), strict=True))) for parts in divisions[clade])
        return (edges, score) if clade == everything else (edges + 1, score + math.log(shares[clade]))

    return best(everything)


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
