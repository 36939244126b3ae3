"""Misplaced taxa and culprit edges, from sets of names."""

from collections import Counter


def edges(tree, taxa, pendants=True):
    """The length of each split of a tree cut down to `taxa`. With no root, a split is its side without the least."""
    found = Counter()
    for side, length in [*tree.edges().items(), *zip(({name} for name in tree.taxa), tree.pendants, strict=True)]:
        side = frozenset(side) & taxa
        if 0 < len(side) < len(taxa) and (pendants or 1 < len(side) < len(taxa) - (not tree.rooted)):
            found[side if tree.rooted or min(taxa) not in side else taxa - side] += length
    return found


def changes(tree, centre, pendants):
    own, other = (edges(each, frozenset(tree.taxa), pendants) for each in (tree, centre))
    return {split: own[split] - other[split] for split in own.keys() | other.keys()}


def crossings(tree, centre):
    """For each internal edge of the centre: 1, 0 or −1, and what each taxon scores for a cost of 1."""
    taxa = frozenset(tree.taxa)
    sides = list(edges(tree, taxa))
    sides += [] if tree.rooted else [taxa - side for side in sides]
    for split in centre.edges():
        split, scores = split & taxa, Counter()
        if not 1 < len(split) < len(taxa) - (not tree.rooted):
            yield 0, scores
        elif not any(s & split and s - split and split - s and (tree.rooted or s | split != taxa) for s in sides):
            yield int(split in sides), scores
        else:
            fewest = min(len(side ^ split) for side in sides)
            best = [side for side in sides if len(side ^ split) == fewest]
            for side in best:
                scores.update(dict.fromkeys(side ^ split, (2 if side - split and split - side else 1) / len(best)))
            yield -1, scores
