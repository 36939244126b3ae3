"""What a reader must be told of a centre: what it leaves out, and what missing taxa leave open."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from treemeans.trees.clade_names import edge_name
from treemeans.trees.names import listing, printable
from treemeans.wording import counted, percent

if TYPE_CHECKING:
    from treemeans.solvers.result import Result, SearchNotes
    from treemeans.summaries.edges.lacked import Lacked
    from treemeans.trees.sample import Sample
    from treemeans.trees.tree import Tree

# An edge rests on few trees if fewer than this many bear on it, or in a small sample, fewer than half.
FEW_TREES = 10
# A centre is poorly resolved if it lacks over this share of the possible edges, and at least so many of them.
POORLY_RESOLVED, FEWEST_LACKED = 0.25, 3


def caveats(sample: Sample, result: Result[Tree]) -> Iterator[str]:
    """What a mean or median leaves out. With missing taxa also how the search went, and what rests on few trees."""
    from treemeans.summaries.edges.lacked import lacked_by, lacked_with_gaps
    from treemeans.summaries.edges.support import edge_support
    from treemeans.trees.weights import shares_of

    tree, few, weights = result.point, min(FEW_TREES, len(sample) / 2), shares_of(sample)
    if result.search is None:
        # A circumcenter follows the farthest trees, so it is no news that it lacks what most have.
        if result.boundary is None and result.converged:
            yield from _left_out(sample, tree, lacked_by(tree, sample, weights))
        return
    if floored := result.search.floored:
        yield (
            f"At a floor: {counted(len(floored), 'edge')}, to {_edges(floored, tree)}. Trees that cannot test such an "
            "edge would shorten or erase it, so it keeps up to half the length that the others would give it."
        )
    yield _agreement(result.search, tree)
    supports = edge_support(tree, sample, weights)
    counts = sorted(zip((support.bearing for support in supports), tree.edges(), strict=True), key=lambda pair: pair[0])
    if weak := [f"{count} on {edge_name(split, tree)}" for count, split in counts if count < few]:
        yield f"Few trees bear on {counted(len(weak), 'edge')}: {listing(weak, 5)}."
    if result.search.undetermined:
        yield (
            f"The trees do not determine the edges to {_edges(result.search.undetermined, tree)}: "
            "too few have those taxa together to say how they join, or how long those edges are."
        )
    if result.converged:
        yield from _left_out(sample, tree, lacked_with_gaps(tree, sample, weights, supports, few))


def _left_out(sample: Sample, tree: Tree, lacked: list[Lacked]) -> Iterator[str]:
    """The common clades that the tree lacks, and where to turn if it lacks many edges."""
    if lacked:
        trees = "the trees" if sample.present is None else "the trees that can test them"
        named = [
            f"{edge_name(clade.split, tree)} in {percent(clade.share)} of {clade.bearing:,}"
            for clade in sorted(lacked, key=lambda clade: -clade.share)
        ]
        yield f"It lacks {counted(len(lacked), 'clade')} found in most of {trees}: {listing(named, 5)}."
    absent = tree.possible_edges - len(tree.lengths)
    chains = sample.origins is not None and any(run.mcmc for run in sample.origins.runs)
    if absent >= FEWEST_LACKED and absent > POORLY_RESOLVED * tree.possible_edges and not chains:
        yield "It is poorly resolved. If these are gene trees, `consensus --method quartet` gives a resolved tree."


def _agreement(search: SearchNotes, tree: Tree) -> str:
    if search.starts == 1:
        return "The search had one start, so nothing shows whether others would end at this topology."
    if search.agreeing == search.starts:
        return f"All {search.starts} starts of the search ended at this topology, though another may still fit better."
    ended = f"The starts of the search disagreed: {search.agreeing} of {search.starts} ended at this topology"
    if not search.disputed:
        return f"{ended}, and the others had all its edges and more."
    lacked = f"{len(search.disputed)} of its edges: {_edges(search.disputed, tree)}"
    return f"{ended}, the best that any found. Some lacked {lacked}."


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
