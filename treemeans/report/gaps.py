"""What a reader must be told of a centre: what it leaves out, and what missing taxa leave open."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import chain
from typing import TYPE_CHECKING, NamedTuple

from treemeans.report.words import some
from treemeans.trees.names import printable
from treemeans.wording import counted, percent

if TYPE_CHECKING:
    from treemeans.solvers.result import Result, SearchNotes
    from treemeans.summaries.edges.lacked import Lacked
    from treemeans.trees.sample import Sample
    from treemeans.trees.tree import Tree

# An edge rests on few trees if fewer than this many can test it, or in a small sample, fewer than half.
FEW_TREES = 10
# A centre is poorly resolved if it lacks over this share of the possible edges, and at least so many of them.
POORLY_RESOLVED, FEWEST_LACKED = 0.25, 3

Namer = Callable[[frozenset[str]], str]


class Notes(NamedTuple):
    """Sentences on a centre: how its `search` went, which branches have little `evidence`, and what it is `lacking`."""

    search: Sequence[str] = ()
    evidence: Sequence[str] = ()
    lacking: Sequence[str] = ()


def caveats(sample: Sample, result: Result[Tree], shown: Tree | None = None) -> Iterator[str]:
    """All the `notes`. They name clades by the nodes of the tree `shown`, if that is not the centre itself."""
    return chain(*notes(sample, result, shown=shown))


def notes(sample: Sample, result: Result[Tree], subject: str = "It", shown: Tree | None = None) -> Notes:
    """What a mean or median leaves out. With missing taxa also how the search went, and what rests on few trees."""
    from treemeans.summaries.edges.lacked import lacked_by, lacked_with_gaps
    from treemeans.summaries.edges.support import edge_support
    from treemeans.trees.node_names import CladeNames
    from treemeans.trees.weights import shares_of

    tree, few, weights = result.point, min(FEW_TREES, len(sample) / 2), shares_of(sample)
    # Most samples need no name, and a large tree's take a while to work out.
    names = cache(lambda: CladeNames(shown or tree))

    def name(split: frozenset[str]) -> str:
        return names().name(split)

    if result.search is None:
        # A circumcenter follows the farthest trees, so it is no news that it lacks what most have.
        if result.boundary is not None or not result.converged:
            return Notes()
        return Notes(lacking=list(_left_out(sample, tree, lacked_by(tree, sample, weights), name, subject)))
    search, evidence, lacking = list[str](), list[str](), list[str]()
    if floored := result.search.floored:
        kept = counted(len(floored), "branch is", "branches are")
        search.append(
            f"{kept} kept at a minimum length: {some(map(name, floored))}. "
            "Trees that lack the taxa to test such a branch would shorten or erase it, so it keeps up to half the "
            "length that the decisive trees alone would give it."
        )
    search.append(_agreement(result.search, name))
    supports = edge_support(tree, sample, weights)
    counts = sorted(zip((support.bearing for support in supports), tree.edges(), strict=True), key=lambda pair: pair[0])
    if weak := [f"{counted(count, 'tree')} for {name(split)}" for count, split in counts if count < few]:
        evidence.append(f"Few trees have the taxa to test {counted(len(weak), 'branch', 'branches')}: {some(weak)}.")
    if result.search.undetermined:
        evidence.append(
            f"The trees do not determine the branches to {some(map(name, result.search.undetermined))}: "
            "too few have those taxa together to say how they join, or how long those branches are."
        )
    if result.converged:
        lacking += _left_out(sample, tree, lacked_with_gaps(tree, sample, weights, supports, few), name, subject)
    return Notes(search, evidence, lacking)


def poorly_resolved(tree: Tree) -> bool:
    """Whether a centre lacks so many edges that another summary may serve better."""
    absent = tree.possible_edges - len(tree.lengths)
    return absent >= FEWEST_LACKED and absent > POORLY_RESOLVED * tree.possible_edges


def _left_out(sample: Sample, tree: Tree, lacked: list[Lacked], name: Namer, subject: str) -> Iterator[str]:
    """The common clades that the tree lacks, and where to turn if it lacks many edges."""
    if lacked:
        trees = "the trees" if sample.present is None else "the decisive trees"
        named = [
            f"{name(clade.split)}, in {percent(clade.share)} of {counted(clade.bearing, 'tree')}"
            for clade in sorted(lacked, key=lambda clade: -clade.share)
        ]
        yield f"{subject} lacks {counted(len(lacked), 'clade')} found in most of {trees}: {some(named)}."
    chains = sample.origins is not None and any(run.mcmc for run in sample.origins.runs)
    if poorly_resolved(tree) and not chains:
        yield f"{subject} is poorly resolved. For gene trees, consensus --method quartet gives a resolved tree."


def _agreement(search: SearchNotes, name: Namer) -> str:
    if search.starts == 1:
        return "The search had one starting tree, so nothing shows whether others would lead to this topology."
    if search.agreeing == search.starts:
        return f"All {search.starts} starting trees of the search led to this topology, though a better one may exist."
    ended = f"Only {search.agreeing} of {search.starts} starting trees of the search led to this topology"
    if not search.disputed:
        return f"{ended}. The others led to trees with all its branches and more."
    lacked = f"{len(search.disputed)} of its branches: {some(map(name, search.disputed))}"
    return f"{ended}, the best that was found. Some of the other results lacked {lacked}."


def occupancy(sample: Sample) -> dict[str, int]:
    """How many trees have each taxon."""
    counts = [len(sample)] * len(sample.taxa) if sample.present is None else sample.present.sum(axis=0).tolist()
    return dict(zip(sample.taxa, counts, strict=True))


def occupancy_lines(counts: dict[str, int], trees: int) -> Iterator[str]:
    """The same as a table, the rarest taxa first."""
    yield f"{'trees':>8} {'share':>7}  taxon"
    for name, count in sorted(counts.items(), key=lambda item: item[1]):
        yield f"{count:>8,} {count / trees:>7.1%}  {printable(name)}"
