"""What a summary of dated trees says of its ages, or of its lack of them."""

from itertools import compress

from treemeans.trees.clocks import LEVEL, clock_rates, dates_lost
from treemeans.trees.node_table import AGE, AGE_INTERVAL
from treemeans.trees.sample import Sample
from treemeans.trees.tree import Tree


def ages_in_words(tree: Tree, sample: Sample) -> str:
    """The ages of the root and of the oldest tip."""
    nodes = tree.nodes
    age, (low, high) = nodes[AGE][0], nodes[AGE_INTERVAL][0]
    oldest = max(compress(nodes[AGE], nodes.taxon >= 0))
    tips = f", and the oldest tip's is {oldest:.6g}" if oldest > LEVEL * age else ""
    divided = "" if clock_rates(sample) is None else " Lengths were divided by each tree's clock rate."
    return f"Dated: the root's age is {age:.6g} (95% HPD {low:.6g} to {high:.6g}){tips}.{divided}"


def undated_note(sample: Sample, name: str, of_the_mean: bool = False) -> list[str]:
    """A sentence on a summary that lacks the ages of its sample, if it does.

    With `of_the_mean` it names the whole command that dates the mean, for a reader who ran another.
    """
    if not (sign := dates_lost(sample)):
        return []
    remedy = "treemeans mean --dated" if of_the_mean else "--dated"
    needs = "" if sample.present is None else " on the taxa that they share (--taxa shared)"
    return [f"The trees are dated ({sign}), but {name} does not keep their ages: use {remedy}{needs}."]
