"""What a summary of dated trees says of its ages, or of its lack of them."""

from itertools import compress

from treemeans.trees.names import printable
from treemeans.trees.node_table import AGE, AGE_INTERVAL
from treemeans.trees.sample import Sample
from treemeans.trees.time.clocks import LEVEL, clock_rates, dates_lost
from treemeans.trees.time.dates import nearest_day
from treemeans.trees.time.time_scale import known_tips, year_zero, youngest_age
from treemeans.trees.tree import Tree

MOST_YEARS_IN_DAYS = 100


def ages_in_words(tree: Tree, sample: Sample, pruned: bool = False) -> str:
    """The ages of the root and of the oldest tip, what they count from, and any dates.

    If the trees were `pruned`, the tip from which the user counts may be gone, and so the one in its place is named.
    """
    nodes = tree.nodes
    age, (low, high), youngest = nodes[AGE][0], nodes[AGE_INTERVAL][0], youngest_age(nodes)
    oldest = max(compress(nodes[AGE], nodes.taxon >= 0))
    tips = f", and the oldest tip's is {oldest:.6g}" if oldest - youngest > LEVEL * (age - youngest) else ""
    said = [f"Dated: the root's age is {age:.6g} (95% HPD {low:.6g} to {high:.6g}){tips}."]
    if (known := known_tips(nodes)) < 2:
        said.append(
            f"No two tips have fixed dates, so each tree's ages count from its youngest tip, at {youngest:.6g}."
        )
    elif known < len(nodes.taxa):
        said.append(
            f"The trees are aligned on the {known:,} tips with fixed dates. The youngest tip is at {youngest:.6g}."
        )
    elif youngest:
        said.append(f"The youngest tip's age is {youngest:.6g}.")
    if pruned and (tips or youngest):
        row = min((nodes.taxon >= 0).nonzero()[0], key=nodes[AGE].__getitem__)
        said.append(
            f"Of the tips that are left, {printable(nodes.taxa[nodes.taxon[row]])} is the youngest: "
            "--offset is its age and --youngest its date, even if a younger tip was left out."
        )
    if (zero := year_zero(nodes)) is not None:
        root, early, late, last = (_date(zero - one, age - youngest) for one in (age, high, low, youngest))
        said.append(f"The root's date is {root} (95% HPD {early} to {late}), and the youngest tip's is {last}.")
    if clock_rates(sample) is not None:
        said.append("Lengths were divided by each tree's clock rate, to turn substitutions into time.")
    return " ".join(said)


def _date(year: float, span: float) -> str:
    """A day or, in a tree that spans too long a time for days to matter, a year."""
    return (nearest_day(year) if span < MOST_YEARS_IN_DAYS else None) or f"{year:.1f}"


def undated_note(sample: Sample, name: str, of_the_mean: bool = False) -> list[str]:
    """A sentence on a summary that lacks the ages of its sample, if it does.

    With `of_the_mean` it names the whole command that dates the mean, for a reader who ran another.
    """
    if not (sign := dates_lost(sample)):
        return []
    remedy = "treemeans mean --dated" if of_the_mean else "--dated"
    needs = "" if sample.present is None else " on the taxa that they share (--taxa shared)"
    return [f"The trees are dated ({sign}), but {name} does not keep their ages: use {remedy}{needs}."]
