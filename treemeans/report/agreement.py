"""How a user's tree stands in a sample, in words."""

from collections.abc import Iterator
from typing import Any

from treemeans.summaries.agreement import Agreement
from treemeans.trees.clade_names import edge_name
from treemeans.trees.sample import Sample
from treemeans.trees.totals import majority
from treemeans.trees.tree import Tree
from treemeans.wording import counted, percent

# So many clades are named on the terminal. JSON has them all.
MOST_NAMED = 8
WELL_SUPPORTED = 0.95


def lines(found: Agreement, clades: Tree, sample: Sample) -> Iterator[str]:
    """The summary of ``treemeans annotate``. `clades` is the tree on the sample's taxa, with its rooting."""

    def name(taxa: list[str]) -> str:
        return edge_name(frozenset(taxa), clades)

    alone, edges = len(sample) == 1, counted(len(found.supports) + found.untested, "internal edge")
    trees, clade = "trees" + " that bear on them" * (sample.present is not None), "clade" if sample.rooted else "split"
    if alone:
        yield f"The other tree has {int(found.supports.sum()):,} of the given tree's {edges}."
    else:
        most, nearly_all = majority(found.supports).sum(), (found.supports >= WELL_SUPPORTED - 1e-9).sum()
        yield f"Of the given tree's {edges}, most of the {trees} have {most:,}, and 95% or more have {nearly_all:,}."
    if found.untested:
        yield f"No tree has the taxa to test {found.untested:,} of them."

    named = [
        f"{name(edge.taxa)}, against {name(edge.rival)}"
        if alone
        else f"{name(edge.taxa)} is in {edge.support:.0%}, and {name(edge.rival)} in {edge.rival_support:.0%}"
        for edge in found.contradicted[:MOST_NAMED]
    ]
    count = counted(len(found.contradicted), "edge") if named else "no edge"
    said = f"It conflicts with {count}" if alone else f"The trees contradict {count}"
    said += f", where a conflicting {clade} is commoner" * bool(named and not alone)
    yield from _listed(said, named, len(found.contradicted))

    named = [name(split.taxa) + f" is in {split.support:.0%}" * (not alone) for split in found.lacked[:MOST_NAMED]]
    count = counted(len(found.lacked), clade) if named else f"no {clade}"
    yield from _listed(
        f"The given tree lacks {count} that {'the other has' if alone else 'most trees have'}", named, len(found.lacked)
    )
    yield _standing(found, alone)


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
        return f"{share} of the trees have just its topology, on the taxa that they have."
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
