"""Samples of trees with islands that are known, and with noise that has none. A tree is a list of lists of names."""

import copy
import tempfile
from pathlib import Path

import numpy as np

import treemeans as tm


def random_tree(rng, taxa):
    parts = [f"t{k}" for k in range(taxa)]
    while len(parts) > 2:
        parts.append([parts.pop(rng.integers(len(parts))) for _ in range(2)])
    return parts


def paths(tree, path=()):
    """The way from the root to each node but the root."""
    for turn, child in enumerate(tree):
        yield (*path, turn)
        if isinstance(child, list):
            yield from paths(child, (*path, turn))


def node(tree, path):
    for turn in path:
        tree = tree[turn]
    return tree


def grafted(tree, path, clade):
    """A copy with `clade` on the edge above the node at `path`."""
    tree = copy.deepcopy(tree)
    parent = node(tree, path[:-1])
    parent[path[-1]] = [parent[path[-1]], clade]
    return tree


def steps(one, other):
    """The interchanges that take a clade from the edge at one path to that at the other, with no root."""
    shared = next((k for k, (a, b) in enumerate(zip(one, other, strict=False)) if a != b), None)
    if shared is None:
        return abs(len(one) - len(other))
    return len(one) + len(other) - 2 * shared - 1 - (shared == 0)


def peaks(rng, taxa, count, apart, clade="x"):
    """Trees that differ only in where `clade` is, at places that are at least `apart` interchanges from each other."""
    while True:
        tree = random_tree(rng, taxa - 1)
        every = list(paths(tree))
        places = [every[rng.integers(len(every))]]
        for path in (every[k] for k in rng.permutation(len(every))):
            if len(places) < count and all(apart <= steps(path, place) <= apart + 1 for place in places):
                places.append(path)
        if len(places) == count:
            return [grafted(tree, place, clade) for place in places]


def newick(tree, draws, noise, missing=()):
    """With each edge interchanged with the chance `noise`, by the next two of the uniform `draws`."""

    def shaken(part):
        if isinstance(part, str):
            return part
        children = [shaken(child) for child in part]
        for turn in (0, 1):
            chance, side = next(draws), int(2 * next(draws))
            if chance < noise and isinstance(children[turn], list):
                children[turn][side], children[1 - turn] = children[1 - turn], children[turn][side]
        return children

    def text(part):
        if isinstance(part, str):
            return "" if part in missing else f"{part}:1"
        one, other = map(text, part)
        return f"({one},{other}):1" if one and other else one + other

    return text(shaken(tree))[:-2] + ";"


def noisy(rng, trees, noise, time=1, gaps=0, rooted=False):
    """A sample of these trees with noise, which at each edge has this autocorrelation `time`. `gaps` are missing."""
    state, texts = rng.random((len(list(paths(trees[0]))) + 2, 2)), []
    taxa = np.array(sorted(name for path in paths(trees[0]) if isinstance(name := node(trees[0], path), str)))
    for tree in trees:
        state = np.where(rng.random((len(state), 1)) < 2 / (time + 1), rng.random(state.shape), state)
        texts.append(newick(tree, iter(state.ravel().tolist()), noise, {*taxa[rng.random(len(taxa)) < gaps]}))
    return read(texts, rooted)


def read(texts, rooted=False):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "trees.nwk").write_text("\n".join(texts))
        return tm.read(Path(folder, "trees.nwk"), rooted=rooted, taxa="all", threads=1)


def planted(rng, taxa, shares, trees=300, apart=4, noise=0.1, clade="x", **options):
    """A sample with islands of exactly these shares, and the island of each tree, from 1."""
    tops = peaks(rng, taxa, len(shares), apart, clade)
    labels = rng.permutation(np.searchsorted(np.cumsum(shares), (np.arange(trees) + 0.5) / trees))
    return noisy(rng, [tops[label] for label in labels], noise, **options), labels + 1
