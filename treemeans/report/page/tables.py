"""The page's tables, as text. One macro of the template lays them all out."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from treemeans.report import gaps, outliers, words
from treemeans.report.branches import joined
from treemeans.report.islands import LISTED_SPLITS, moved_taxa, poor_mixing, unassigned
from treemeans.report.page.choice import Summary
from treemeans.report.page.inline import MOST_SEEN_WHOLE
from treemeans.report.page.traits import TraitRow
from treemeans.report.rogues import places_in_words
from treemeans.stats.chains.diagnosis import Diagnosis
from treemeans.stats.chains.differences import side_of
from treemeans.stats.divisions.results import visits
from treemeans.stats.divisions.search import Partition
from treemeans.stats.polytomies.stickiness import Polytomy
from treemeans.stats.rogue_taxa.finding import Rogues
from treemeans.stats.study import Study
from treemeans.trees.names import listing
from treemeans.trees.node_names import CladeNames
from treemeans.trees.origins import origins_of
from treemeans.trees.sample import Sample
from treemeans.trees.weights import shares_of
from treemeans.wording import percent

MOST_ROWS, FEWEST_FARTHEST = 200, 5
_MINIMISED = {
    "mean": "the mean squared distance",
    "median": "the mean distance",
    "circumcenter": "the largest distance",
}


class Heading(NamedTuple):
    """That of a column, which may hold `numbers`."""

    heading: str
    numbers: bool = False


class Table(NamedTuple):
    """Each cell of a row comes with its column, as a narrow screen shows the heading beside it."""

    columns: list[Heading]
    rows: list[list[tuple[Heading, str]]]
    left_out: int


def _table(columns: Mapping[Heading, Iterable[Any]], total: int = 0) -> Table:
    """A column with nothing in it goes. There may be more rows in `total` than are given."""
    kept = {heading: cells for heading, given in columns.items() if any(cells := list(map(str, given)))}
    rows = [list(zip(kept, row, strict=True)) for row in zip(*kept.values(), strict=True)]
    return Table(list(kept), rows, max(total - len(rows), 0))


def _of_numbers(heading: str) -> Heading:
    return Heading(heading, numbers=True)


def branches(summary: Summary) -> Table:
    """The internal branches, with their support and their rivals."""
    listed, names, share = summary.branches[:MOST_ROWS], summary.names, words.whole_percent
    # A small tree's picture has every node's number.
    brief = len(summary.tree.taxa) <= MOST_SEEN_WHOLE
    decisive = [f"{one.decisive:,}" * (summary.sample.present is not None) for one in listed]
    return _table(
        {
            Heading("Branch to"): [names.name(one.taxa) for one in listed],
            _of_numbers("Support"): [share(one.support) for one in listed],
            _of_numbers("Quartet support"): ["" if one.quartet is None else share(one.quartet) for one in listed],
            _of_numbers("Decisive trees"): decisive,
            Heading("Rival"): [names.rival(one.rival, one.taxa, brief) if one.rival else "" for one in listed],
            _of_numbers("Rival's support"): [share(one.rival_support) if one.rival else "" for one in listed],
        },
        len(summary.branches),
    )


def traits(rows: Sequence[TraitRow]) -> Table:
    """What each trait is at the root, and over the tree."""
    headings = map(Heading, ("Trait", "Kind", "At the root", "Over the tree"))
    return _table({heading: [row[place] for row in rows] for place, heading in enumerate(headings)})


def runs(found: Diagnosis) -> Table:
    """The size of each MCMC run."""
    return _table(
        {
            Heading("Run"): [f"{number}: {run.name}" for number, run in enumerate(found.runs, 1)],
            _of_numbers("Trees"): [f"{run.trees:,}" for run in found.runs],
            _of_numbers("ESS"): [f"{int(run.ess):,}" for run in found.runs],
            _of_numbers("ESS of the topology"): [f"{int(run.ess_topology):,}" for run in found.runs],
        }
    )


def differences(found: Diagnosis, summary: Summary) -> Table:
    """The splits on which the runs differ most."""
    shares = {
        _of_numbers(f"Run {run + 1}"): [f"{split.frequencies[run]:.1%}" for split in found.differences]
        for run in range(len(found.runs))
    }
    named = [summary.names.name(split.taxa) for split in found.differences]
    return _table({Heading(f"Clade (nodes of the {summary.name})"): named, **shares})


class Division(NamedTuple):
    """One way in which the sample falls into islands. There may be `doubt` that the runs mix between them."""

    text: str
    islands: Table
    runs: Table
    doubt: str


def division(found: Partition, sample: Sample, summary: Summary) -> Division:
    """Its islands, and where each run has been."""
    numbers, visited = range(1, len(found.shares) + 1), list(visits(sample, shares_of(sample), found))
    sides, holders = [side_of(side, sample.taxa, sample.rooted) for side in found.sides], found.marks.sum(axis=0)
    # Of three islands or more, several can share a split. Those that fewest have say most.
    order = sorted(range(len(sides)), key=lambda split: (holders[split], len(sides[split])))
    marks = [[sides[split] for split in order if own[split]] for own in found.marks]
    islands = {
        Heading("Island"): numbers,
        _of_numbers("Share"): [f"{share:.1%}" for share in found.shares],
        _of_numbers("Trees"): [f"{np.count_nonzero(found.labels == number):,}" for number in numbers],
        Heading(f"Clades that set it apart (nodes of the {summary.name})"): [
            words.some(map(summary.names.name, own), LISTED_SPLITS) for own in marks
        ],
    }
    runs = {
        Heading("Run"): [run.name for run in visited],
        **{_of_numbers(f"Island {k}"): [f"{run.shares[k - 1]:.1%}" for run in visited] for k in numbers},
        _of_numbers("Crossings"): [f"{run.crossings:,}" for run in visited],
    }
    text = " ".join([moved_taxa(list(compress(sample.taxa, found.moved))), *unassigned(found.labels)])
    return Division(text, _table(islands), _table(runs), poor_mixing(visited))


def rogues(found: Rogues) -> Table:
    """What dropping each gains, and where it goes."""
    listed, names = found.rogues[:MOST_ROWS], CladeNames(found.tree)
    columns = {
        Heading("Rogue"): [rogue.taxon for rogue in listed],
        _of_numbers("Gain in bits"): [f"{rogue.gain:+,.2f}" for rogue in listed],
        Heading("Its commonest places"): [places_in_words(rogue, found, names) for rogue in listed],
    }
    return _table(columns, len(found.rogues))


def occupancy(sample: Sample) -> Table:
    """How many trees have each taxon, the rarest first."""
    taxa, counts = zip(*sorted(gaps.occupancy(sample).items(), key=lambda item: item[1]), strict=True)
    return _table(
        {
            Heading("Taxon"): taxa,
            _of_numbers("Trees with it"): [f"{count:,}" for count in counts],
            _of_numbers("Share"): [percent(count / len(sample)) for count in counts],
        }
    )


def resolutions(polytomy: Polytomy, mean: Summary) -> Table:
    """The splits that come nearest to resolving a polytomy."""
    splits = polytomy.splits
    return _table(
        {
            Heading("Grouping"): [joined(polytomy, split.split, mean.tree.rooted, mean.names) for split in splits],
            _of_numbers("Support"): [f"{split.support:.1%}" for split in splits],
            _of_numbers("Slope"): [f"{split.slope:.3g}" for split in splits],
            _of_numbers("p (Holm)"): [f"{split.p_value:.2g}" for split in splits],
        }
    )


def _which_trees(sample: Sample, rows: Sequence[int]) -> dict[Heading, list[Any]]:
    origins = origins_of(sample, len(sample))
    labels = origins.run_labels()
    return {
        Heading("File"): [labels[origins.run[row]] * (len(labels) > 1) for row in rows],
        _of_numbers("Tree"): [origins.numbers[row] for row in rows],
        Heading("Name"): [origins.names[row] for row in rows],
    }


def farthest(study: Study, names: CladeNames) -> Table:
    """The outliers or, if there are few, the trees that are farthest from the mean."""
    spread, count = study.spread, int(study.spread.outliers.sum())
    rows = np.argsort(-spread.distances, kind="stable")[: min(MOST_ROWS, max(FEWEST_FARTHEST, count))].tolist()
    columns = {
        _of_numbers("Distance"): [f"{spread.distances[row]:.4g}" for row in rows],
        _of_numbers("Outlier"): ["yes" if spread.distances[row] > spread.threshold else "no" for row in rows],
        Heading("Why"): [outliers.culprit(spread, row, names) for row in rows],
    }
    return _table({**_which_trees(study.sample, rows), **columns}, count)


def misplaced(study: Study) -> Table:
    """The trees with taxa far from their usual place."""
    rows = outliers.worst_misplaced(study.spread)
    taxa = [listing(study.spread.misplaced[row], 6) for row in rows[:MOST_ROWS]]
    return _table({**_which_trees(study.sample, rows[:MOST_ROWS]), Heading("Taxa"): taxa}, len(rows))


def centres(study: Study) -> Table:
    """What each centre minimises, and what is proved of it."""
    results = {name: study.centre(name) for name in study.centres}
    return _table(
        {
            Heading("Summary"): results,
            _of_numbers("Internal branches"): [len(result.point.lengths) for result in results.values()],
            Heading("It minimises"): map(_MINIMISED.get, results),
            _of_numbers("Value"): [f"{result.objective:.6g}" for result in results.values()],
            Heading("What is proved"): [
                "not converged, but " * (not result.converged) + words.certificate(name, result)
                for name, result in results.items()
            ],
        }
    )
