"""The islands of a sample in words and tables."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from treemeans.trees.names import listing, printable
from treemeans.wording import counted

if TYPE_CHECKING:
    from treemeans.arrays import Ints
    from treemeans.stats.divisions.results import Division, Islands, Visits
    from treemeans.trees.sample import Sample

NONE = "Islands: none. The trees do not fall into separate groups of topologies, so the sample seems to have one peak."
# The terminal gets so many of the splits that mark an island, and JSON all.
LISTED_SPLITS = 4
# The Newick of a tree of more taxa would bury the rest of the text. JSON has it always.
PRINTED_TAXA = 12
# With fewer crossings in all, the shares of islands say more of where the runs began than of the posterior.
FEW_CROSSINGS = 20


def lines(found: Islands, newicks: Sequence[Sequence[str]]) -> Iterator[str]:
    """All the divisions, for a terminal. `newicks` has the mean of each island of each."""
    from treemeans.trees.node_names import CladeNames

    if not found.divisions:
        yield NONE
    for number, (division, means) in enumerate(zip(found.divisions, newicks, strict=True), 1):
        yield from [""] * (number > 1)
        yield f"Division {number}: {len(division.islands)} islands. {moved_taxa(division.moved)}"
        # Of three islands or more, several may share a split. Those that the fewest share say most.
        holders = Counter(taxa for island in division.islands for taxa in island.splits)
        for place, (island, newick) in enumerate(zip(division.islands, means, strict=True), 1):
            marks, names = counted(len(island.splits), "split"), CladeNames(island.mean.point)
            yield f"  Island {place}: {island.share:.1%}, {counted(island.trees, 'tree')}."
            yield f"    It is set apart by {marks}, in these shares of its trees (nodes are those of its own mean):"
            for taxa in sorted(island.splits, key=lambda taxa: (holders[taxa], len(taxa)))[:LISTED_SPLITS]:
                yield f"    {island.splits[taxa]:>6.1%}  {printable(names.name(taxa))}"
            if len(island.splits) > LISTED_SPLITS:
                yield f"            and {len(island.splits) - LISTED_SPLITS} more"
            if len(island.mean.point.taxa) <= PRINTED_TAXA:
                yield f"    Mean: {printable(newick)}"
        yield from (f"  {line}" for line in unassigned(division.labels))
        yield from _run_lines(division)
    if found.divisions:
        which = "--island N" + " --division N" * (len(found.divisions) > 1)
        yield f"{which} writes an island's mean. Add --plot FILE --node-numbers to see its nodes."


def unassigned(labels: Ints) -> Iterator[str]:
    """How many trees are on no island."""
    if between := int((labels == 0).sum()):
        yield f"{counted(between, 'tree lies', 'trees lie')} between the islands."
    if unknown := int((labels < 0).sum()):
        lack = counted(unknown, "tree lacks", "trees lack")
        yield f"{lack} the taxa that tell the islands apart. The shares leave such trees out."


def moved_taxa(taxa: Sequence[str]) -> str:
    """What the islands of a division differ in."""
    return f"They differ in the place of {counted(len(taxa), 'taxon', 'taxa')}: {printable(listing(taxa))}."


def _run_lines(division: Division) -> Iterator[str]:
    if not division.runs:
        return
    yield "  " + "".join(f"{f'island {k}':>10}" for k in range(1, len(division.islands) + 1)) + "  crossings"
    for run in division.runs:
        yield "  " + "".join(f"{share:>10.1%}" for share in run.shares) + f"{run.crossings:>11,}  {printable(run.name)}"
    if doubt := poor_mixing(division.runs):
        yield f"  {doubt}"


def poor_mixing(runs: Sequence[Visits]) -> str:
    """Why the islands' shares in these runs cannot be trusted, if they cannot."""
    if not all(all(run.shares) for run in runs):
        cause = "Not every run reached every island"
    elif runs and sum(run.crossings for run in runs) < FEW_CROSSINGS * (len(runs[0].shares) - 1):
        cause = "There are few crossings from one island to another"
    else:
        return ""
    return f"{cause}, so the shares are not the islands' probabilities: run longer, or with heated chains."


def fields(found: Islands, newicks: Sequence[Sequence[str]]) -> dict[str, Any]:
    """All the divisions, for JSON."""
    return {"divisions": [_division_fields(*each) for each in zip(found.divisions, newicks, strict=True)]}


def _division_fields(division: Division, newicks: Sequence[str]) -> dict[str, Any]:
    islands = [
        {
            "share": island.share,
            "trees": island.trees,
            "newick": newick,
            "splits": [{"taxa": taxa, "frequency": share} for taxa, share in island.splits.items()],
            **{key: getattr(island.mean, key) for key in ("objective", "distance_bound", "converged")},
        }
        for island, newick in zip(division.islands, newicks, strict=True)
    ]
    runs = list(map(asdict, division.runs))
    return {"moved": division.moved, "islands": islands, "labels": division.labels.tolist(), "runs": runs}


def table(found: Islands, sample: Sample) -> str:
    """Each tree's origin, and its island in each division, as TSV."""
    from treemeans.report.tables import origin_columns, tsv

    columns, words = origin_columns(sample), {0: "between", -1: "unknown"}
    for number, division in enumerate(found.divisions, 1):
        columns[f"division_{number}"] = [words.get(label, label) for label in division.labels.tolist()]
    return tsv(list(columns), zip(*columns.values(), strict=True))
