"""Random trees, and slow, obvious geometry that shares no code with the package.

A tree here is a dict from frozensets of taxon numbers (pendant ones too) to lengths.
"""

from fractions import Fraction
from itertools import combinations
from math import sqrt

import networkx as nx

import treemeans as tm


def random_clades(rng, taxa):
    nodes, clades = [frozenset([taxon]) for taxon in range(taxa)], []
    while len(nodes) > 2:
        clades.append(nodes.pop(rng.integers(len(nodes))) | nodes.pop(rng.integers(len(nodes))))
        nodes.append(clades[-1])
    return clades


def rearranged(rng, clades, moves):
    """Nearest-neighbour interchanges on a binary rooted tree."""
    clades, everyone = list(clades), frozenset(range(len(clades) + 2))
    for _ in range(moves):
        old = clades.pop(rng.integers(len(clades)))
        parent = min((c for c in clades if old < c), key=len, default=everyone)
        child = max((c for c in clades if c < old), key=len, default=frozenset([min(old)]))
        clades.append((parent - old) | (child if rng.random() < 0.5 else old - child))
    return clades


def random_trees(rng, count, taxa, collapse=0.0, unit=False):
    """Rooted trees, from near-identical to unrelated. `collapse` is the chance that an edge is missing."""
    base, moves = random_clades(rng, taxa), rng.choice([1, 2, taxa // 2, taxa, 4 * taxa])
    leaves = [frozenset([taxon]) for taxon in range(taxa)]
    return [
        {
            clade: 1.0 if unit else rng.exponential()
            for clade in leaves + [c for c in rearranged(rng, base, moves) if rng.random() >= collapse]
        }
        for _ in range(count)
    ]


def newick(tree, names=None):
    tops = {}
    for clade in sorted(tree, key=len):
        inside = [tops.pop(top) for top in list(tops) if top < clade]
        name = names[min(clade)] if names else f"t{min(clade)}"
        tops[clade] = (f"({','.join(inside)})" if inside else name) + f":{float(tree[clade])!r}"
    return f"({','.join(tops.values())});"


def convert(trees, names=None, rooted=True):
    return [tm.Tree.from_newick(newick(tree, names), rooted=rooted) for tree in trees]


def conflict(a, b):
    return bool(a & b and a - b and b - a)


def blocks(x, t, conflict=conflict):
    """Owen and Provan's algorithm as they give it, with networkx's minimum cut in exact arithmetic."""
    pairs = [(a, b) for a in x for b in t if conflict(a, b)]
    todo, done = [({a for a, _ in pairs}, {b for _, b in pairs})] if pairs else [], []
    while todo:
        left, right = todo.pop()
        supply, capacity = ({s: Fraction(v[s]) ** 2 for s in side} for v, side in ((x, left), (t, right)))
        sum_a, sum_b = sum(supply.values()), sum(capacity.values())
        graph = nx.DiGraph((("a", a), ("b", b)) for a, b in pairs if a in left and b in right)
        graph.add_edges_from(("source", ("a", a), {"capacity": supply[a] / sum_a}) for a in left)
        graph.add_edges_from((("b", b), "sink", {"capacity": capacity[b] / sum_b}) for b in right)
        value, (reached, _) = nx.minimum_cut(graph, "source", "sink")
        if value == 1:
            done.append((left, right))
        else:
            near = {a for a in left if ("a", a) in reached}, {b for b in right if ("b", b) in reached}
            todo += [near, (left - near[0], right - near[1])]
    return done


def norm(tree, splits):
    return sqrt(sum(tree[split] ** 2 for split in splits))


def overlap(x, t, conflict=conflict):
    return sum(norm(x, left) * norm(t, right) for left, right in blocks(x, t, conflict))


def distance(x, t):
    return sqrt(sum((x.get(s, 0) - t.get(s, 0)) ** 2 for s in {*x, *t}) + 2 * overlap(x, t))


def orthants(taxa):
    """The clades of every binary rooted tree."""
    clades = [frozenset(c) for size in range(2, taxa) for c in combinations(range(taxa), size)]
    return [c for c in combinations(clades, taxa - 2) if not any(conflict(*two) for two in combinations(c, 2))]


def orthant_points(rng, graph, count):
    """Random points of an orthant space, some of them on faces."""
    cliques = list(nx.find_cliques(graph))
    return [
        {axis: float(rng.uniform(0.1, 2)) for axis in cliques[rng.integers(len(cliques))] if rng.random() < 0.85}
        for _ in range(count)
    ]
