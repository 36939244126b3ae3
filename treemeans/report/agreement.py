"""How a tree stands in a sample, in words."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from treemeans.summaries.agreement import Agreement
from treemeans.trees.node_names import CladeNames
from treemeans.trees.node_table import NODE
from treemeans.trees.sample import Sample
from treemeans.trees.totals import majority
from treemeans.trees.tree import Tree
from treemeans.wording import counted, percent

# So many clades are named on the terminal. JSON has them all.
MOST_NAMED = 8
WELL_SUPPORTED = 0.95
# The support of fewer branches than this is seen at a glance.
FEWEST_JUDGED = 5


def lines(found: Agreement, tree: Tree, sample: Sample) -> Iterator[str]:
    """The summary of ``treemeans annotate``. Clades are named by the nodes of `tree`."""
    names = CladeNames(tree, sample)
    alone, edges = (
        len(sample) == 1,
        counted(len(found.supports) + found.untested, "internal branch", "internal branches"),
    )
    trees, clade = "trees" if sample.present is None else "decisive trees", "clade" if sample.rooted else "split"
    if alone:
        yield f"The other tree has {int(found.supports.sum()):,} of the given tree's {edges}."
    else:
        most, nearly_all = majority(found.supports).sum(), (found.supports >= WELL_SUPPORTED - 1e-9).sum()
        yield (
            f"Of the given tree's {edges}, {most:,} {'is' if most == 1 else 'are'} in over half of the {trees}, "
            f"and {nearly_all:,} in 95% or more."
        )
    if found.untested:
        yield f"No tree has the taxa to test {found.untested:,} of them."

    named = [
        f"{own}, where the other tree has {rival}"
        if alone
        else f"{own} is in {edge.support:.0%}, but {rival} is in {edge.rival_support:.0%}"
        for edge in found.contradicted[:MOST_NAMED]
        for own, rival in [(names.name(edge.taxa), names.rival(edge.rival, of=edge.taxa))]
    ]
    count = counted(len(found.contradicted), "branch", "branches") if named else "no branch"
    said = f"It conflicts with {count}" if alone else f"The trees contradict {count}"
    said += f", where a conflicting {clade} is commoner" * bool(named and not alone)
    yield from _listed(said, named, len(found.contradicted))

    named = [names.name(one.taxa) + f" is in {one.support:.0%}" * (not alone) for one in found.lacked[:MOST_NAMED]]
    count = counted(len(found.lacked), clade) if named else f"no {clade}"
    yield from _listed(
        f"The given tree lacks {count} that {'the other has' if alone else 'most trees have'}", named, len(found.lacked)
    )
    yield _standing(found, alone)


def mostly_weak(tree: Tree, sample: Sample) -> list[str]:
    """A sentence on an annotated summary of which most branches lack a majority, as a resolved one may hide that."""
    nodes = tree.nodes
    shares = {number: share for number, share in zip(nodes[NODE], nodes["support"], strict=True) if number}
    held = int(majority(np.array([share or 0.0 for share in shares.values()])).sum())
    if len(shares) < FEWEST_JUDGED or 2 * held >= len(shares):
        return []
    count = f"Only {held:,}" if held else "None"
    return [
        f"{count} of its {len(shares):,} internal branches {'are' if held > 1 else 'is'} in over half of the "
        f"{'decisive ' * (sample.present is not None)}trees: see a branch's support before you rely on it."
    ]


def _listed(said: str, named: list[str], count: int) -> Iterator[str]:
    yield said + (":" if named else ".")
    yield from (f"  {line}" for line in named)
    if count > len(named):
        yield f"  and {count - len(named):,} more, which --json lists"


def _standing(found: Agreement, alone: bool) -> str:
    if alone:
        return f"The two have {'the same topology' if found.share else 'different topologies'}."
    if found.topologies is None:
        share = percent(found.share) if found.share else "None"
        return f"{share} of the trees have exactly its topology, on the taxa that they have."
    among = counted(found.topologies, "topology", "topologies")
    if found.rank is None:
        return f"Its topology is not among the sample's {among}."
    ranks = f"ranks {found.rank:,} of the sample's {among}" + f", tied with {found.ties:,} more" * bool(found.ties)
    return f"Its topology is in {percent(found.share)} of the trees, and {ranks}."


def fields(found: Agreement) -> dict[str, Any]:
    """The same for JSON."""
    return {
        "contradicted": [edge._asdict() for edge in found.contradicted],
        "lacked": [split._asdict() for split in found.lacked],
        "topology_share": found.share,
        "topology_rank": found.rank,
        "topologies": found.topologies,
    }
