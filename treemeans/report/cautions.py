"""The line near the top of a summary that says when one tree cannot stand for the sample: it has islands, or rogues."""

from collections.abc import Sequence
from functools import partial
from itertools import compress
from operator import call
from typing import Any, NamedTuple, cast

import numpy as np

from treemeans.parallel import workers
from treemeans.report.words import few, series
from treemeans.stats.divisions.search import Partition, partitions
from treemeans.stats.rogue_taxa.screen import strong_rogues
from treemeans.summaries.edges.support import lengths_in
from treemeans.trees.names import printable
from treemeans.trees.sample import Sample
from treemeans.trees.splits import unpack
from treemeans.trees.tree import Tree
from treemeans.trees.weights import shares_of

# This runs with every summary, so it first looks at fewer trees than `islands`, and follows only the best hints.
TREES, TRIES = 400, 8
# Islands are strong if two of them have this share, and so many splits mark each of those.
STRONG_SHARE, STRONG_SPLITS = 0.08, 3
# A centre with an island's splits is not on that island if its edges there have under this share of their length.
SHRUNK = 0.5
NAMED_TAXA = 3


class Cautions(NamedTuple):
    """What is said of strong islands, and of strong rogues. Each is empty if there are none."""

    islands: str
    rogues: str


def caution(sample: Sample, tree: Tree, name: str, *, centre: bool, threads: int | None = 1) -> str:
    """The `cautions` on one line."""
    return printable(" ".join(filter(None, cautions(sample, tree, name, centre=centre, threads=threads))))


def cautions(sample: Sample, tree: Tree, name: str, *, centre: bool, threads: int | None = 1) -> Cautions:
    """What a reader of `tree`, the summary of that `name`, should know first.

    The lengths of a `centre` answer to all the trees, and those of a consensus only to the trees with each edge.
    """
    weights = shares_of(sample)
    looks = [partial(partitions, sample, weights, TREES, TRIES), partial(strong_rogues, sample, weights)]
    hinted, wandering = workers.each(cast(Any, call), looks, workers.count(threads))
    strong = list(filter(_is_strong, hinted))
    # Few samples have any, and those get the whole search, so that the figures are those that `islands` gives.
    strong = strong and list(filter(_is_strong, partitions(sample, weights)))
    # That a taxon has two homes says more of it than that it is a rogue.
    two_homes = strong and len(strong[0].shares) == 2 and strong[0].moved.sum() <= NAMED_TAXA
    named = set(compress(sample.taxa, strong[0].moved)) if two_homes else set()
    rogues = [taxon for taxon in wandering if taxon not in named]
    return Cautions(
        _of_islands(strong[0], sample, f"The {name} {_where(strong[0], sample, tree, centre)}") if strong else "",
        _of_rogues(rogues) if rogues else "",
    )


def _is_strong(found: Partition) -> bool:
    return bool(((found.shares >= STRONG_SHARE) & (found.marks.sum(axis=1) >= STRONG_SPLITS)).sum() > 1)


def _of_islands(found: Partition, sample: Sample, where: str) -> str:
    shares = series([f"{share:.0%}" for share in found.shares])
    moved = list(compress(sample.taxa, found.moved))
    return (
        f"The trees form {len(found.shares)} islands ({shares}): separate groups of topologies, "
        f"which differ in the place of {few(moved, NAMED_TAXA)}. {where}: treemeans islands gives a tree for each."
    )


def _where(found: Partition, sample: Sample, tree: Tree, centre: bool) -> str:
    """Whether the tree has the splits of one island, and if so of which."""
    if tree.taxa != sample.taxa:
        return "cannot show them all"
    own = {side.tobytes(): edge for edge, side in enumerate(unpack(tree.splits, len(tree.taxa)))}
    # With no root, a split is the side that lacks the first taxon.
    sides = found.sides if tree.rooted else found.sides ^ found.sides[:, :1]
    edges = np.array([own.get(side.tobytes(), -1) for side in sides])
    for number, marks in enumerate(found.marks):
        if (edges[marks] >= 0).all():
            island = f"the one with {found.shares[number]:.0%}"
            if centre:
                cells = np.ix_(found.labels == number + 1, edges[marks])
                bearing, lengths = (each[cells] for each in lengths_in(tree, sample))
                usual = (lengths * bearing).sum(axis=0) / np.maximum(bearing.sum(axis=0), 1)
                if tree.lengths[edges[marks]].sum() < SHRUNK * usual.sum():
                    return f"lies between them, with the splits of {island} on branches that are much too short"
            return f"shows only {island}"
    return "lies between them, and represents none"


def _of_rogues(rogues: Sequence[str]) -> str:
    subject = "is a rogue: its place varies" if len(rogues) == 1 else "are rogues: their places vary"
    return (
        f"{few(rogues, NAMED_TAXA)} {subject} from tree to tree, which hides clades that the trees agree on. "
        "treemeans rogues says which taxa to drop."
    )
