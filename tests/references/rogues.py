"""Scores of majority-rule trees from sets of names, and samples with rogues planted in them."""

import math
import random
from collections import Counter

import treemeans as tm


def splits_on(tree, kept):
    """The internal splits of a tree cut down to `kept`. With no root, each is the side that lacks the first name."""
    own = kept & set(tree.taxa)
    sides = {split & own for split in tree.edges()}
    if not tree.rooted:
        sides = {frozenset(own - side) if own and min(own) in side else side for side in sides}
    return {side for side in sides if 1 < len(side) < len(own) - (not tree.rooted)}


def rooted_trees(taxa):
    return math.prod(range(1, 2 * taxa - 2, 2))


def score_of(shares, leaves, criterion):
    """The score of splits with these frequencies, in a tree of so many leaves, counting any root."""
    total = 0.0
    for split, p in shares.items():
        if p > 0.5 + 1e-9:
            ways, every = rooted_trees(len(split)) * rooted_trees(leaves - len(split)), rooted_trees(leaves - 1)
            bits = p * (math.log2(p) - math.log2(ways) + math.log2(every))
            bits += (1 - p) * math.log2((1 - p) / (1 - ways / every)) if p < 1 else 0
            total += bits if criterion == "information" else p
    return total


def score(sample, dropped, criterion, weights=None):
    kept, counts = frozenset(sample[0].taxa) - set(dropped), Counter()
    weights = [1] * len(sample) if weights is None else weights
    for tree, weight in zip(sample, weights, strict=True):
        counts.update(dict.fromkeys(splits_on(tree, kept), weight))
    total = sum(weights)
    return score_of({split: count / total for split, count in counts.items()}, len(kept) + sample[0].rooted, criterion)


def planted(taxa, trees, rogues=(), *, moves=0, missing=0.0, reach=None, polytomies=0.0, ladder=False, seed=0):
    """Newick texts of one tree on t0, t1 and so on, after so many interchanges, with each rogue on a random edge.

    A rogue is a name or a subtree's text. With `reach`, it keeps to so many edges of the tree, close together.
    """
    rng, tops, children = random.Random(seed), list(range(taxa)), {}
    for root in range(taxa, 2 * taxa - 1):
        children[root] = [tops.pop(-1 if ladder else rng.randrange(len(tops))) for _ in range(2)]
        tops.append(root)
    preorder, waiting = [], [root]
    while waiting:
        preorder.append(waiting.pop())
        waiting += children.get(preorder[-1], [])
    start = rng.randrange(1, len(preorder) - reach) if reach else 1
    edges = preorder[start : start + (reach or len(preorder))]

    def newick(node, below, hosts):
        if node < taxa:
            text = "" if rng.random() < missing else f"t{node}:1"
        else:
            inside = ",".join(filter(None, (newick(child, below, hosts) for child in below[node])))
            text = inside and f"({inside}):{int(rng.random() >= polytomies)}"
        for rogue, host in hosts:
            if host == node and rng.random() >= missing:
                text = f"({text},{rogue}:1):1" if text else f"{rogue}:1"
        return text

    for _ in range(trees):
        below = {node: pair[:] for node, pair in children.items()}
        above = {child: node for node, pair in below.items() for child in pair}
        for _ in range(moves):
            node = rng.randrange(taxa, root)
            outer, inner = below[above[node]], below[node]
            here, there = rng.randrange(2), 1 - outer.index(node)
            outer[there], inner[here] = inner[here], outer[there]
            above[outer[there]], above[inner[here]] = above[node], node
        yield newick(root, below, [(rogue, rng.choice(edges)) for rogue in rogues]) + ";"


def sample_of(texts, folder, rooted=False):
    (folder / "planted.nwk").write_text("\n".join(texts))
    return tm.read(folder / "planted.nwk", rooted=rooted, taxa="all")
