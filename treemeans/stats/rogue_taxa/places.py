"""Where the trees put a rogue, on the tree of the other taxa."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from heapq import nlargest
from itertools import compress

import numpy as np

from treemeans.arrays import Flags, Floats, Ints
from treemeans.kernels.attachments import ON_EDGE, OUTSIDE, attach
from treemeans.parallel import workers
from treemeans.pickles import public
from treemeans.stats.rogue_taxa.runs import Runs, running_sums, taxon_keys
from treemeans.trees.clade_names import set_name
from treemeans.trees.sample import Sample, forest_of
from treemeans.trees.splits import unpack
from treemeans.trees.topologies import SHARE_DECIMALS
from treemeans.trees.tree import Tree

# How many flags, for places × taxa, are worked on at a time.
FLAGS_AT_A_TIME = 1 << 20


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
    forest, rogues, keys = forest_of(sample), np.flatnonzero(~kept), taxon_keys(len(kept)) * kept
    groups, kinds = np.empty((2, len(rogues), len(sample)), np.int32)
    attach(forest, kept, rogues, np.empty((3, len(kept)), np.int32), groups, kinds)
    sides, names = _Sides(tree), np.append(sample.table.sums(keys), 0)
    columns, present = np.flatnonzero(kept)[sides.order], forest.leaf_parents >= 0
    # Trees with the same taxa and the same group are alike. Other keys for those taxa keep the two names apart.
    own_taxa = np.zeros(len(sample), np.int64) if sample.present is None else present @ (keys * keys)
    for nodes, own_kinds in zip(groups, kinds, strict=True):
        trees = np.flatnonzero(nodes >= 0)
        entries, kind = sample.indptr[trees] + nodes[trees], own_kinds[trees]
        # A root has no split, and gets the place −1.
        splits, inner = np.full(len(trees), -1), entries < sample.indptr[trees + 1]
        splits[inner] = sample.indices[entries[inner]]
        _, firsts, numbers = np.unique(names[splits] + own_taxa[trees] + kind, return_index=True, return_inverse=True)
        shares, found = np.bincount(numbers, weights[trees]), defaultdict[tuple[int, bool], float](float)
        for span in workers.ranges(len(firsts), 1 + FLAGS_AT_A_TIME // len(kept)):
            some = firsts[span.start : span.stop]
            had, below = present[trees[some]][:, columns], np.ones((len(some), len(columns)), np.bool_)
            below[inner[some]] = unpack(sample.table[splits[some][inner[some]]], len(kept))[:, columns]
            least, exact = sides.least(had & (below ^ (kind[some, None] & OUTSIDE > 0)), had)
            places = zip(least.tolist(), (exact & (kind[some] & ON_EDGE > 0)).tolist(), strict=True)
            for place, share in zip(places, (shares[span.start : span.stop] / shares.sum()).tolist(), strict=True):
                found[sides.smaller(place[0]) if place[1] else place[0], place[1]] += share
        # Only the places that tie with the last one wanted, or beat it, need their names.
        least_share = min(nlargest(most, found.values()), default=np.inf) - 10.0**-SHARE_DECIMALS
        commonest = [
            Place(taxa=sides.taxa(side), relation="sister" if sister else "within", share=min(share, 1.0))
            for (side, sister), share in found.items()
            if share >= least_share
        ]
        commonest.sort(key=lambda place: (-round(place.share, SHARE_DECIMALS), place.relation, place.taxa))
        yield tuple(commonest[:most])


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

    def smaller(self, side: int) -> int:
        """The side that names its edge: with no root, the smaller of the two."""
        run = side % len(self.sizes)
        return side if self.tree.rooted else run + len(self.sizes) * int(2 * self.sizes[run] > len(self.order))

    def taxa(self, side: int) -> tuple[str, ...]:
        """The names on a side."""
        outside, run = divmod(side, len(self.sizes))
        inside = (self.starts[run] <= self.places) & (self.places < self.stops[run])
        return tuple(compress(self.tree.taxa, inside ^ bool(outside)))
