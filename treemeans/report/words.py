"""Results in plain words, for the command line and the report. Nothing heavy is imported here."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from treemeans.wording import at_least, at_most, counted, percent

if TYPE_CHECKING:
    from treemeans.solvers.result import Result
    from treemeans.stats.outliers.spread import Spread
    from treemeans.stats.polytomies.stickiness import Polytomy
    from treemeans.stats.resampling import Bootstrap
    from treemeans.trees.sample import Sample
    from treemeans.trees.tree import Tree

LEVEL = 0.05
# Shares that are equal on paper differ by less than this.
ROUNDING = 1e-9
FIRM_CAVEAT = (
    "A significant polytomy is expected to stay in the mean, however many such trees are added. It shows that the "
    "trees conflict, not that the lineages split at once: gene trees around a short branch of the species tree give "
    "one too."
)


def whole_percent(share: float) -> str:
    """A share that is shown as 0% or 100% only if it is that."""
    text = f"{share:.0%}"
    return {"0%": "<1%", "100%": ">99%"}.get(text, text) if ROUNDING < share < 1 - ROUNDING else text


def series(items: Sequence[str], last: str = " and ") -> str:
    """All the items, as "A, B and C"."""
    return ", ".join(items[:-1]) + last + items[-1] if items[1:] else "".join(items)


def few(names: Sequence[str], most: int = 3) -> str:
    """A `series` of the first few names, and a count of the rest."""
    return series([*names[:most], *[f"{len(names) - most:,} more"] * (len(names) > most)])


def some(items: Iterable[str], most: int = 5) -> str:
    """The first few of some items that have commas of their own, and a count of the rest."""
    named = list(items)
    return "; ".join(named[:most]) + f"; and {len(named) - most:,} more" * (len(named) > most)


def describe(sample: Sample) -> str:
    """What was read."""
    trees = counted(len(sample), "tree" if sample.weights is None else "weighted tree")
    rooting = "rooted" if sample.rooted else "unrooted"
    text = f"Read {trees} of {len(sample.taxa):,} taxa, taken as {rooting} ({sample.rooting})."
    if sample.present is not None:
        had = sample.present.sum(axis=1)
        sizes = f"{had.min():,}" if had.min() == had.max() else f"{had.min():,} to {had.max():,}"
        text += f" Each has {sizes} of the taxa: {percent(1 - sample.present.mean())} are missing."
    if sample.origins is not None and (rates := sample.origins.rates) is not None:
        text += f" Each tree's lengths were divided by its relative rate ({rates.min():.3g} to {rates.max():.3g})."
    if (
        sample.origins is not None
        and sample.origins.zero_edges is not None
        and (zero := sample.origins.zero_edges.sum())
    ):
        edges = counted(int(zero), "internal branch of length 0 was", "internal branches of length 0 were")
        text += f" {edges} collapsed."
    return text


def resolution(tree: Tree) -> str:
    """How resolved a tree is."""
    return f"{len(tree.lengths)} of {tree.possible_edges} possible internal branches"


def certificate(name: str, result: Result[Any]) -> str:
    """What is proved of a centre, as a clause that follows a statement of its objective."""
    if result.optimality == "local":
        if not result.converged:
            return "this is the best tree that the search found, with no proof that none is better"
        floors = " (given the minimum lengths below)" if result.search and result.search.floored else ""
        return f"the topology is the best that a search found, and the branch lengths are proved optimal for it{floors}"
    if name == "mean":
        bound = at_most(result.distance_bound)
        return f"the exact mean is within {bound} of this tree, so no branch length is off by more"
    return f"no tree improves on that figure by more than {at_most(result.objective - result.lower_bound)}"


def standing(result: Result[Any]) -> str:
    """What stands before the `certificate`. Only a bound on all trees is called certified."""
    return (
        "Not converged, but"
        if not result.converged
        else "Certified:"
        if result.optimality == "global"
        else "With taxa missing,"
    )


def touching(result: Result[Any]) -> str:
    """Which trees hold a circumcenter in its place."""
    from treemeans.trees.names import listing

    numbers = listing([str(k + 1) for k in result.boundary or ()], 20)
    return f"Trees on the boundary (the farthest from it), counted from 1 after any burn-in and thinning: {numbers}."


def outlier_rule() -> str:
    """Where outliers begin."""
    from treemeans.stats.outliers.spread import CUT

    return f"the median distance plus {CUT} robust standard deviations"


def reach(spread: Spread, name: str) -> str:
    """The radius that holds most trees, and the outliers."""
    count = int(spread.outliers.sum())
    found = counted(count, "tree is an outlier", "trees are outliers") if count else "No tree is an outlier"
    return (
        f"95% of the sample lies within {spread.radius():.6g} of the {name}, in the unit of the branch lengths. "
        f"{found}, which means farther than {spread.threshold:.6g} ({outlier_rule()})."
    )


def confidence(bootstrap: Bootstrap) -> str:
    """The confidence radius."""
    means = counted(len(bootstrap.distances), "bootstrap mean")
    if bootstrap.block > 1:
        means += f" from blocks of {bootstrap.block:,} successive trees"
    return (
        f"With 95% confidence, the mean of endlessly many such trees is within {bootstrap.radius():.3g} of this one "
        f"(judged by {means})."
    )


def missing(polytomies: Sequence[Polytomy]) -> str:
    """How many polytomies a mean has."""
    if not polytomies:
        return "The mean is fully resolved: it has no polytomy."
    edges = counted(sum(polytomy.missing_edges for polytomy in polytomies), "more branch", "more branches")
    return f"The mean has {counted(len(polytomies), 'polytomy', 'polytomies')}: a fully resolved tree has {edges}."


def significance(polytomies: Sequence[Polytomy]) -> str:
    """How many of some polytomies are more than an accident of the sample."""
    count, total = sum(polytomy.p_value < LEVEL for polytomy in polytomies), len(polytomies)
    if count == total:
        which = {1: "It is", 2: "Both are"}.get(total, f"All {total:,} are")
    elif count:
        which = f"{count:,} of them {'is' if count == 1 else 'are'}"
    else:
        which = {1: "It is not", 2: "Neither is"}.get(total, "None of them is")
    return f"{which} significant at the {LEVEL:.0%} level."


def degree(polytomy: Polytomy) -> str:
    """The degree of stickiness: one number if its bounds agree in the digits shown, else a range rounded outwards."""
    lower, upper = polytomy.degree_lower, polytomy.degree_upper
    if lower is None or upper is None:
        return "unknown"
    if f"{lower:.3g}" == f"{upper:.3g}":
        return f"{upper:.3g}"
    if lower <= 0 <= upper and upper - lower <= 1e-6 * max(split.slope for split in polytomy.splits):
        return "0, to rounding error"
    return f"{at_least(lower, 3)} to {at_most(upper, 3)}"


def verdict(polytomy: Polytomy) -> str:
    """Whether a polytomy is more than an accident of the sample."""
    if not polytomy.candidates:
        return "Not tested: no tree has a split that would resolve it, so one that did would change the mean."
    p = p_text(polytomy.p_value)
    if polytomy.p_value < LEVEL:
        tested = "that was tested" if polytomy.examined < polytomy.candidates else "in the sample"
        if polytomy.degree_lower is None:
            return f"Significant ({p}): each resolution tried is ruled out by the trees that are decisive for it."
        return f"Significant ({p}): every resolution {tested} is ruled out, so more trees should not resolve it."
    if polytomy.degree_lower is None and any(not split.support and split.p_value >= LEVEL for split in polytomy.splits):
        return "Not significant: too few trees have the taxa to test some resolutions. It may come from a lack of data."
    return f"Not significant ({p}): these trees do not rule out every resolution, so more trees might resolve it."


def p_text(p_value: float) -> str:
    """A p-value in a sentence."""
    return "p < 1e-15" if p_value < 1e-15 else f"p = {p_value:.2g}"
