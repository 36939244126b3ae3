"""Rogues in sentences, and in a table."""

import treemeans as tm
from treemeans.report.tables import tsv
from treemeans.trees.clade_names import set_name
from treemeans.wording import counted, percent

MOST_DESCRIBED = 20


def rogues_in_words(found: "tm.stats.Rogues", sample: "tm.Sample") -> list[str]:
    """What dropping the rogues gains, and a line for each of the worst."""
    score, unit = ("information", " bits") if found.criterion == "information" else ("summed support", "")
    lines, tree = list[str](), "the majority-rule tree"
    if sample.present is not None:
        tree = "those edges"
        lines.append(
            "Trees that lack taxa have no majority-rule tree. In its place stand the edges of their neighbour-joining "
            "tree that over half the trees that bear on them have."
        )
    if not found.rogues:
        return [*lines, f"No rogues: no drop was found to raise the {score} of {tree}, {found.before:,.2f}{unit}."]
    lines.append(
        f"Dropping {counted(len(found.rogues), 'rogue')} raises the {score} of {tree} from {found.before:,.2f} to "
        f"{found.after:,.2f}{unit}. Internal edges with a majority: {found.edges_before:,} before, "
        f"{found.edges_after:,} after."
    )
    for rogue in found.rogues[:MOST_DESCRIBED]:
        places = "; ".join(f"{_in_words(place, found)} in {percent(place.share)}" for place in rogue.places)
        lines.append(f"  {rogue.taxon}: {rogue.gain:+,.2f}{unit}." + f" It is {places}." * bool(places))
    if len(found.rogues) > MOST_DESCRIBED:
        lines.append(f"  And {len(found.rogues) - MOST_DESCRIBED:,} more: --table FILE has them all.")
    if any(rogue.gain <= 0 for rogue in found.rogues):
        lines.append("A rogue that gains nothing in its turn is hidden by a later one: they pay only if both go.")
    return [*lines, "To leave them out, save the list with -o FILE, and give --drop FILE to any command."]


def _in_words(place: "tm.stats.Place", found: "tm.stats.Rogues") -> str:
    if len(place.taxa) < len(found.tree.taxa):
        return f"{'sister to' if place.relation == 'sister' else 'within'} {set_name(place.taxa)}"
    return "sister to all the others" if place.relation == "sister" else "in no clade of the others"


def rogue_table(found: "tm.stats.Rogues") -> str:
    """A row of TSV for each place of each rogue."""
    rows = [
        (rogue.taxon, rogue.gain, rogue.harm, *((place.relation, place.share, place.taxa) if place else ("", "", "")))
        for rogue in found.rogues
        for place in rogue.places or [None]
    ]
    return tsv(("taxon", "gain", "harm", "relation", "share", "taxa"), rows)
