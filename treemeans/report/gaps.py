"""What a reader must be told of a centre of trees that lack taxa."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from treemeans.trees.clade_names import edge_name
from treemeans.trees.names import listing, printable
from treemeans.wording import counted

if TYPE_CHECKING:
    from treemeans.solvers.result import Result, SearchNotes
    from treemeans.trees.sample import Sample
    from treemeans.trees.tree import Tree

# An edge rests on few trees if fewer than this many bear on it, or in a small sample, fewer than half.
FEW_TREES = 10


def caveats(sample: Sample, result: Result[Tree]) -> Iterator[str]:
    """Whether the starts agreed, which edges rest on few trees, and which lengths the trees leave open."""
    from treemeans.summaries.support import edge_support
    from treemeans.trees.weights import shares_of

    if result.search is None:
        return
    tree, few = result.point, min(FEW_TREES, len(sample) / 2)
    yield _agreement(result.search, tree)
    supports = edge_support(tree, sample, shares_of(sample))
    counts = sorted(zip((support.bearing for support in supports), tree.edges(), strict=True), key=lambda pair: pair[0])
    if weak := [f"{count} on {edge_name(split, tree)}" for count, split in counts if count < few]:
        yield f"Few trees bear on {counted(len(weak), 'edge')}: {listing(weak, 5)}."
    if result.search.undetermined:
        yield (
            f"The trees do not determine the lengths of the edges to {_edges(result.search.undetermined, tree)}: "
            "too few have those taxa together, and other lengths would fit as well."
        )


def _agreement(search: SearchNotes, tree: Tree) -> str:
    if search.starts == 1:
        return "The search had one start, so nothing shows whether others would end at this topology."
    if search.agreeing == search.starts:
        return f"All {search.starts} starts of the search agreed on this topology."
    ended = f"The starts of the search disagreed: {search.agreeing} of {search.starts} ended at this topology"
    if not search.disputed:
        return f"{ended}, and the others had all its edges and more, but fit less well."
    lacked = f"{len(search.disputed)} of its edges: {_edges(search.disputed, tree)}"
    return f"{ended}, and the others fit no better. Some lacked {lacked}."


def _edges(splits: Iterable[frozenset[str]], tree: Tree) -> str:
    return listing([edge_name(split, tree) for split in splits], 5)


def occupancy(sample: Sample) -> dict[str, int]:
    """How many trees have each taxon."""
    counts = [len(sample)] * len(sample.taxa) if sample.present is None else sample.present.sum(axis=0).tolist()
    return dict(zip(sample.taxa, counts, strict=True))


def occupancy_lines(counts: dict[str, int], trees: int) -> Iterator[str]:
    """The same as a table, the rarest taxa first."""
    yield f"{'trees':>8} {'share':>7}  taxon"
    for name, count in sorted(counts.items(), key=lambda item: item[1]):
        yield f"{count:>8,} {count / trees:>7.1%}  {printable(name)}"
