"""What a summary of dated trees says of its ages, or of its lack of them."""

import numpy as np

from treemeans.trees.ages import DatedTree
from treemeans.trees.clocks import LEVEL, clock_rates, sign_of_dates
from treemeans.trees.sample import Sample


def ages_in_words(tree: DatedTree, sample: Sample) -> str:
    """The ages of the root and of the oldest tip."""
    ages, oldest = tree.ages, tree.ages.mean[: len(tree.taxa)].max()
    root = f"the root's age is {ages.mean[-1]:.6g} (95% HPD {ages.low[-1]:.6g} to {ages.high[-1]:.6g})"
    tips = f", and the oldest tip's is {oldest:.6g}" if oldest > LEVEL * ages.mean[-1] else ""
    divided = "" if clock_rates(sample) is None else " Lengths were divided by each tree's clock rate."
    return f"Dated: {root}{tips}.{divided}"


def dates_lost(sample: Sample) -> str:
    """The `sign_of_dates` of a sample whose summaries, unless they are dated, do not have its ages. Else nothing."""
    # With one topology, a centre is an average of the trees, and keeps their dates.
    one_topology = sample.present is None and (np.diff(sample.indptr) == len(sample.table)).all()
    if one_topology and clock_rates(sample) is None:
        return ""
    return sign_of_dates(sample)


def undated_note(sample: Sample, name: str, of_the_mean: bool = False) -> list[str]:
    """A sentence on a summary that lacks the ages of its sample, if it does.

    With `of_the_mean` it names the whole command that dates the mean, for a reader who ran another.
    """
    if not (sign := dates_lost(sample)):
        return []
    remedy = "treemeans mean --dated" if of_the_mean else "--dated"
    needs = "" if sample.present is None else " on the taxa that they share (--taxa shared)"
    return [f"The trees are dated ({sign}), but {name} does not keep their ages: use {remedy}{needs}."]
