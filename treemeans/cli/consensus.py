"""``treemeans consensus``."""

from typing import Annotated

from typer import Option

import treemeans as tm
from treemeans.cli.options import Files, Plot, Reading, Solving, Styling, Writing
from treemeans.cli.results import counts, sink
from treemeans.report.words import describe, resolution


def consensus(
    files: Files,
    reading: Reading,
    solving: Solving,
    styling: Styling,
    writing: Writing,
    method: Annotated[str, Option(metavar="majority|strict|greedy|mcc", help="Which consensus.")] = "majority",
    plot: Plot = None,
) -> None:
    """A classical consensus tree, with its objective beside the mean's."""
    import numpy as np

    with sink(writing, reading.inputs(files), plot) as out:
        sample = reading.read(files)
        tree = tm.consensus(sample, method=method)
        mean = tm.mean(sample, space=reading.space, **vars(solving))
        distances = tm.distance_matrix(tree, sample, space=reading.space, threads=solving.threads)[0]
        objective = float(np.average(distances**2, weights=sample.weights))
        apart = tm.distance(tree, mean.point, reading.space)
        out.summary(
            describe(sample),
            f"The {method} tree has {resolution(tree)}, and the mean has {len(mean.point.lengths)}.",
            f"Mean squared distance to the sample: {objective:.6g}, against {mean.objective:.6g} for the mean"
            + ("." if mean.converged else " (which did not converge)."),
            f"The two trees are {apart:.6g} apart.",
        )
        fields = {"method": method, "objective": objective, "mean_objective": mean.objective, "distance": apart}
        out.tree(tree, sample, styling, fields | counts(sample))
