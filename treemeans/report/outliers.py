"""What is wrong with the trees that stand out, in words."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING

from treemeans.trees.names import listing
from treemeans.wording import counted

if TYPE_CHECKING:
    from treemeans.stats.outliers.spread import Spread
    from treemeans.trees.node_names import CladeNames
    from treemeans.trees.sample import Sample
    from treemeans.trees.tree import Tree

# An edge with under this share of a squared distance is not worth naming in words.
NOTABLE = 0.1
# How many taxa, and how many trees, a summary names. The table has them all.
TAXA_NAMED, TREES_NAMED = 5, 3


def misplaced(spread: Spread) -> str:
    """How many trees have misplaced taxa, and which taxa are so most often."""
    counts = Counter(taxon for taxa in spread.misplaced for taxon in taxa)
    if not counts and not spread.sees_swaps:
        return "No taxon is named as misplaced, but the trees agree on too few branches for swapped labels to show."
    if not counts:
        return "No tree has a taxon far from its usual place."
    trees = counted(sum(map(bool, spread.misplaced)), "tree has", "trees have")
    often = listing([f"{taxon} (in {counted(count, 'tree')})" for taxon, count in counts.most_common()], TAXA_NAMED)
    caveat = "" if spread.sees_swaps else " The trees agree on so few branches that other such taxa may be missed."
    return f"{trees} taxa far from their usual place: {often}.{caveat}"


def culprit(spread: Spread, row: int, names: CladeNames) -> str:
    """The edge of one tree that differs most from the centre's, with its share. `names` are the centre's."""
    if not (taxa := spread.culprits[row]):
        return ""
    if spread.culprit_shares[row] < NOTABLE:
        return "Many branches each add a little to its distance."
    length = "long" if spread.culprit_changes[row] > 0 else "short or missing"
    branch = f"{length} branch to {names.name(taxa)}"
    return f"The {branch} accounts for {spread.culprit_shares[row]:.0%} of its squared distance."


def worst_misplaced(spread: Spread) -> list[int]:
    """The trees that have misplaced taxa, those with the most first."""
    return sorted(
        (row for row, taxa in enumerate(spread.misplaced) if taxa), key=lambda row: -len(spread.misplaced[row])
    )


def summary(spread: Spread, sample: Sample, shown: Tree | None = None) -> list[str]:
    """The farthest outliers with their culprits, by the nodes of the tree `shown`, and the misplaced taxa."""
    from treemeans.trees.node_names import CladeNames
    from treemeans.trees.origins import origins_of

    origins, outliers = origins_of(sample, len(sample)), spread.outliers.nonzero()[0]
    farthest = outliers[(-spread.distances[outliers]).argsort(kind="stable")[:TREES_NAMED]].tolist()
    names = CladeNames(shown or spread.centre)
    lines = [
        f"  {origins.label(row)} lies at a distance of {spread.distances[row]:.3g}. {culprit(spread, row, names)}"
        for row in farthest
    ]
    return [*lines, misplaced(spread)]
