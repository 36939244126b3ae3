"""Where the trees put a rogue, on the tree of the other taxa."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress

import numpy as np

from treemeans.arrays import Flags, Floats, Ints, running_sums
from treemeans.kernels.attachments import ON_EDGE, OUTSIDE, attach
from treemeans.parallel import workers
from treemeans.pickles import public
from treemeans.stats.rogue_taxa.runs import Runs, taxon_keys
from treemeans.trees.clade_names import set_name
from treemeans.trees.sample import Sample, forest_of
from treemeans.trees.splits import unpack
from treemeans.trees.topologies import SHARE_DECIMALS
from treemeans.trees.tree import Tree

# How many flags, for places × taxa, are worked on at a time.
FLAGS_AT_A_TIME = 1 << 15


@public("treemeans.stats")
@dataclass(frozen=True, kw_only=True)
class Place:
    """A place of a rogue on the tree of the other taxa.

    Attributes
    ----------
    taxa
        A taxon or a clade of that tree. With no root, one side of an edge.
    relation
        "sister" if the rogue is on the edge to those taxa. "within" if it is in no such place, because it is at a
        polytomy or beside a group that the tree of the others lacks: these are then the least clade that holds it.
    share
        The share, by weight, of the trees with the rogue that put it there.
    """

    taxa: tuple[str, ...]
    relation: str
    share: float

    def __repr__(self) -> str:
        return f"<Place: {self.relation} {set_name(self.taxa)}, share {self.share:.3g}>"


def commonest_places(
    sample: Sample, weights: Floats, kept: Flags, tree: Tree, most: int
) -> Iterator[tuple[Place, ...]]:
    """For each taxon that is not `kept`, its commonest places on the `tree` of those that are."""
    sides = _Sides(tree)
    for places in _places(sample, kept, sides):
        shares = np.bincount(places[places >= 0], weights[places >= 0])
        seen = np.flatnonzero(shares)
        shares = np.minimum(shares[seen] / shares.sum(), 1)
        # Only the places that tie with the last one wanted, or beat it, need their names.
        named = shares >= np.sort(shares)[::-1][:most].min(initial=np.inf) - 10.0**-SHARE_DECIMALS
        found = [
            Place(taxa=sides.taxa(place // 2), relation="sister" if place % 2 else "within", share=share)
            for place, share in zip(seen[named].tolist(), shares[named].tolist(), strict=True)
        ]
        found.sort(key=lambda place: (-round(place.share, SHARE_DECIMALS), place.relation, place.taxa))
        yield tuple(found[:most])


def _places(sample: Sample, kept: Flags, sides: "_Sides") -> Ints:
    """Rogues × trees: twice the number of a side, plus 1 if the rogue is sister to it. With no place, −1."""
    forest, dropped, keys = forest_of(sample), np.flatnonzero(~kept), taxon_keys(len(kept)) * kept
    groups, all_kinds = np.empty((2, len(dropped), len(sample)), np.int32)
    attach(forest, kept, dropped, np.empty((3, len(kept)), np.int32), groups, all_kinds)
    rogues, trees = np.nonzero(groups >= 0)
    entries, kinds = sample.indptr[trees] + groups[rogues, trees], all_kinds[rogues, trees]
    # A root has no split, and gets the number −1.
    splits, inner = np.full(len(trees), -1), entries < sample.indptr[trees + 1]
    splits[inner] = sample.indices[entries[inner]]
    # The same group of the same taxa is the same place. Other keys for those taxa keep the two names apart.
    names, present = np.append(sample.table.sums(keys), 0)[splits] + kinds, forest.leaf_parents >= 0
    if sample.present is not None:
        names += (present @ (keys * keys))[trees]
    _, firsts, numbers = np.unique(names, return_index=True, return_inverse=True)
    found, columns = np.empty(len(firsts), np.int64), np.flatnonzero(kept)[sides.order]
    for span in workers.ranges(len(firsts), 1 + FLAGS_AT_A_TIME // len(kept)):
        some = firsts[span.start : span.stop]
        had, below = present[trees[some]][:, columns], np.ones((len(some), len(columns)), np.bool_)
        below[inner[some]] = unpack(sample.table[splits[some][inner[some]]], len(kept))[:, columns]
        least, exact = sides.least(had & (below ^ (kinds[some, None] & OUTSIDE > 0)), had)
        sister = exact & (kinds[some] & ON_EDGE > 0)
        found[span.start : span.stop] = np.where(sister, 2 * sides.smaller(least) + 1, 2 * least)
    places = np.full(groups.shape, -1)
    places[rogues, trees] = found[numbers]
    return places


class _Sides:
    """The sides of a tree's edges, by number: the runs of its leaves and inner nodes, then what is outside each."""

    def __init__(self, tree: Tree) -> None:
        runs, leaves = Runs.of(Sample.from_trees([tree])), np.arange(len(tree.taxa))
        self.tree, self.order, self.places = tree, runs.order[0], runs.places[0]
        self.starts, self.stops = np.append(leaves, runs.starts), np.append(leaves + 1, runs.stops)
        self.sizes = self.stops - self.starts

    def least(self, groups: Flags, present: Flags) -> tuple[Ints, Flags]:
        """The least side that holds each group, and whether it has no other `present` taxon. Flags are in `order`."""
        wanted, had, taxa = running_sums(groups), running_sums(present), len(self.order)
        held = wanted[:, self.stops] - wanted[:, self.starts]
        sizes = np.where(held == wanted[:, -1:], self.sizes, 2 * taxa)
        if not self.tree.rooted:
            # All taxa but one are no clade.
            sizes = np.hstack([sizes, np.where((held == 0) & (self.sizes > 1), taxa - self.sizes, 2 * taxa)])
        sides, rows = sizes.argmin(axis=1), np.arange(len(groups))
        outside, run = np.divmod(sides, len(self.sizes))
        in_run = had[rows, self.stops[run]] - had[rows, self.starts[run]]
        return sides, np.where(outside, had[:, -1] - in_run, in_run) == wanted[:, -1]

    def smaller(self, sides: Ints) -> Ints:
        """The sides that name their edges: with no root, the smaller of the two."""
        runs = sides % len(self.sizes)
        return sides if self.tree.rooted else runs + len(self.sizes) * (2 * self.sizes[runs] > len(self.order))

    def taxa(self, side: int) -> tuple[str, ...]:
        """The names on a side."""
        outside, run = divmod(side, len(self.sizes))
        inside = (self.starts[run] <= self.places) & (self.places < self.stops[run])
        return tuple(compress(self.tree.taxa, inside ^ bool(outside)))
