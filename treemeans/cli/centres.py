"""``treemeans mean``, ``median`` and ``circumcenter``."""

from collections.abc import Callable
from typing import Annotated

import typer

import treemeans as tm
from treemeans.cli.console import say
from treemeans.cli.options import Files, Reading, Solving, Styling, Writing
from treemeans.cli.results import at_most, bounds, counts, describe, resolution, sink

Method = Annotated[str, typer.Option(help="auto is the certified solver.")]


def mean(
    files: Files,
    reading: Reading,
    solving: Solving,
    styling: Styling,
    writing: Writing,
    method: Method = "auto",
    power: Annotated[float, typer.Option(metavar="Q", help="Minimise the mean of distance^Q, for Q from 1.")] = 2,
) -> None:
    """The Fréchet mean, with a bound on its error."""

    def solve(sample: "tm.Sample") -> "tuple[tm.Result[tm.Tree], str]":
        result = tm.power_mean(sample, power, space=reading.space, method=method, **vars(solving))
        if power != 2:
            return result, f"Mean of the distances to the power {power:g}: {result.objective:.6g}."
        return result, f"Standard deviation: {result.objective**0.5:.6g} (root mean square distance to the mean)."

    _report("mean" if power == 2 else "power mean", solve, files, reading, styling, writing)


def median(
    files: Files, reading: Reading, solving: Solving, styling: Styling, writing: Writing, method: Method = "auto"
) -> None:
    """The median, which outliers move less than the mean."""

    def solve(sample: "tm.Sample") -> "tuple[tm.Result[tm.Tree], str]":
        result = tm.median(sample, space=reading.space, method=method, **vars(solving))
        return result, f"Mean distance to the median: {result.objective:.6g}."

    _report("median", solve, files, reading, styling, writing)


def circumcenter(
    files: Files, reading: Reading, solving: Solving, styling: Styling, writing: Writing, method: Method = "auto"
) -> None:
    """The centre of the smallest ball around the trees."""
    from treemeans.trees.names import listing

    def solve(sample: "tm.Sample") -> "tuple[tm.Result[tm.Tree], str]":
        result = tm.circumcenter(sample, space=reading.space, method=method, **vars(solving))
        touching = listing([str(place + 1) for place in result.boundary or ()], 20)
        return result, f"Radius: {result.objective:.6g}. Trees on the boundary, numbered as kept: {touching}."

    _report("circumcenter", solve, files, reading, styling, writing)


def _report(
    name: str,
    solve: "Callable[[tm.Sample], tuple[tm.Result[tm.Tree], str]]",
    files: list[str],
    reading: Reading,
    styling: Styling,
    writing: Writing,
) -> None:
    """Read, solve and write. `solve` gives the centre, and a sentence on the sample's spread."""
    from treemeans.trees.nodes import is_ultrametric

    with sink(writing, files) as out:
        sample = reading.read(files)
        result, spread = solve(sample)
        tree = result.point
        out.summary(describe(sample), f"The {name} has {resolution(tree)}.", spread)
        if name == "mean":
            claim = f"the exact mean is within {at_most(result.distance_bound)} of this tree"
            claim += ", so no branch length is off by more"
        else:
            claim = f"no tree improves on that figure by more than {at_most(result.objective - result.lower_bound)}"
        if result.converged:
            out.summary(f"Certified: {claim}.")
        else:
            say(f"warning: not converged, but {claim}. Raise any --max-geodesics, or try another --seed or --tol.")
        if sample.rooted and not is_ultrametric(tree) and all(map(is_ultrametric, sample[:: 1 + len(sample) // 20])):
            out.summary(f"The trees are ultrametric but their {name} is not: edges shrink where the trees disagree.")
        boundary = {} if result.boundary is None else {"boundary": result.boundary}
        out.tree(tree, sample, styling, bounds(result) | counts(sample) | boundary)
    if not result.converged:
        raise typer.Exit(3)
