"""``treemeans mean``."""

from typing import Annotated

import typer

import treemeans as tm
from treemeans.cli.console import say
from treemeans.cli.options import Files, Reading, Solving, Styling, Writing
from treemeans.cli.results import at_most, bounds, counts, describe, resolution, sink


def mean(
    files: Files,
    reading: Reading,
    solving: Solving,
    styling: Styling,
    writing: Writing,
    method: Annotated[str, typer.Option(help="auto is the certified solver.")] = "auto",
) -> None:
    """The Fréchet mean of the trees, as Newick, with a bound on its error."""
    from treemeans.trees.nodes import is_ultrametric

    with sink(writing, files) as out:
        sample = reading.read(files)
        result = tm.mean(sample, space=reading.space, method=method, **vars(solving))
        tree = result.point
        out.summary(
            describe(sample),
            f"The mean has {resolution(tree)}.",
            f"Standard deviation: {result.objective**0.5:.6g} (root mean square distance to the mean).",
        )
        within = f"the exact mean is within {at_most(result.distance_bound)} of this tree"
        if result.converged:
            out.summary(f"Certified: {within}, so no branch length is off by more.")
        else:
            advice = "raise --max-geodesics" if solving.max_geodesics else "try a larger --tol or another --seed"
            say(f"warning: not converged, but {within}. For a closer one, {advice}.")
        if sample.rooted and not is_ultrametric(tree) and all(map(is_ultrametric, sample[:: 1 + len(sample) // 20])):
            out.summary("The trees are ultrametric but their mean is not: edges shrink where the trees disagree.")
        out.tree(tree, sample, styling, bounds(result) | counts(sample))
    if not result.converged:
        raise typer.Exit(3)
