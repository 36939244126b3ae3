"""Rogues in sentences, and in a table."""

from collections.abc import Sequence

import treemeans as tm
from treemeans.report.tables import tsv
from treemeans.trees.node_names import CladeNames
from treemeans.trees.numbering import smaller_side
from treemeans.wording import counted, percent

MOST_DESCRIBED = 20
AMONG_GENES = "Among gene trees that is common, and by itself no reason to drop a taxon from the species tree."
HIDDEN = "Where a gain is not positive, dropping that rogue helps only if one further down the list is dropped too."


def rogues_in_words(found: "tm.stats.Rogues", sample: "tm.Sample") -> list[str]:
    """What dropping the rogues gains, and a line for each of the worst."""
    lines, names = gain_in_words(found, sample), CladeNames(found.tree)
    if not found.rogues:
        if (possible := found.tree.possible_edges) > max(2 * found.edges_before, 1):
            lines.append(
                f"That tree has only {found.edges_before:,} of {possible:,} possible internal branches, so the trees "
                "disagree widely. To see where they put any one taxon, use treemeans plot rogues --rogue NAME."
            )
        return lines
    for rogue in found.rogues[:MOST_DESCRIBED]:
        places = places_in_words(rogue, found, names)
        lines.append(f"  {rogue.taxon}: {rogue.gain:+,.2f}{_unit(found)}." + f" It is {places}." * bool(places))
    if len(found.rogues) > MOST_DESCRIBED:
        lines.append(f"  And {len(found.rogues) - MOST_DESCRIBED:,} more: --table FILE has them all.")
    if any(rogue.places for rogue in found.rogues):
        lines.append("Nodes are numbered on the consensus of the other taxa, which treemeans plot rogues draws.")
    if any(rogue.gain <= 0 for rogue in found.rogues):
        lines.append(HIDDEN)
    return [*lines, "To leave them out, save the list with -o FILE, and give --drop FILE to any command."]


def gain_in_words(found: "tm.stats.Rogues", sample: "tm.Sample") -> list[str]:
    """Whether there are rogues, and how much better the consensus is without them."""
    score = "information content" if found.criterion == "information" else "summed support"
    lines, tree, unit = list[str](), "the majority-rule tree", _unit(found)
    if sample.present is not None:
        tree = "the consensus"
        lines.append(
            "Trees that lack taxa have no majority-rule tree. Their consensus here is a neighbour-joining tree with "
            "only the branches that are in over half of their decisive trees."
        )
    if not found.rogues:
        raises = f"raises the {score} of {tree} ({found.before:,.2f}{unit})"
        return [*lines, f"No rogues: the search found no taxa whose removal {raises}."]
    branches = counted(found.edges_before, "internal branch", "internal branches")
    gain = (
        f"Dropping {counted(len(found.rogues), 'rogue')} raises the {score} of {tree} from {found.before:,.2f} to "
        f"{found.after:,.2f}{unit}. It has {branches} with all taxa, and "
        f"{found.edges_after:,} after the drop."
    )
    return [*lines, gain]


def _unit(found: "tm.stats.Rogues") -> str:
    return " bits" if found.criterion == "information" else ""


def places_in_words(rogue: "tm.stats.Rogue", found: "tm.stats.Rogues", names: CladeNames) -> str:
    """Where the trees put a rogue. `names` are those of the tree of the other taxa."""
    return "; ".join(
        f"{_place(place, found, names)} in {percent(place.share)}" + " of the trees" * (not number)
        for number, place in enumerate(rogue.places)
    )


def _place(place: "tm.stats.Place", found: "tm.stats.Rogues", names: CladeNames) -> str:
    if len(place.taxa) == len(found.tree.taxa):
        return "sister to all the others" if place.relation == "sister" else "in no clade of the others"
    # With no root, a node's name is that of its edge's smaller side.
    outside = not found.tree.rooted and _is_larger_side(place.taxa, found.tree.taxa)
    relation = "sister to" if place.relation == "sister" else "outside" if outside else "within"
    return f"{relation} {names.name(place.taxa)}"


def _is_larger_side(side: Sequence[str], taxa: Sequence[str]) -> bool:
    bits = sum(1 << place for place, name in enumerate(taxa) if name in side)
    return smaller_side(bits, (1 << len(taxa)) - 1) != bits


def rogue_table(found: "tm.stats.Rogues") -> str:
    """A row of TSV for each place of each rogue."""
    rows = [
        (rogue.taxon, rogue.gain, rogue.harm, *((place.relation, place.share, place.taxa) if place else ("", "", "")))
        for rogue in found.rogues
        for place in rogue.places or [None]
    ]
    return tsv(("taxon", "gain", "harm", "relation", "share", "taxa"), rows)
