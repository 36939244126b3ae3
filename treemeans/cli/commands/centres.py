"""``treemeans mean``, ``median`` and ``circumcenter``."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import treemeans as tm
from treemeans.cli.flags import Option
from treemeans.cli.options import Bootstrap, Edges, Files, Plot, Solving, Styling, Writing
from treemeans.cli.plot_flags import PlotFlags
from treemeans.cli.reading import Reading
from treemeans.cli.results import bounds, counts, require_converged, sink
from treemeans.cli.terminal.console import say
from treemeans.report import outliers as standouts
from treemeans.report.gaps import caveats
from treemeans.report.tables import distance_table
from treemeans.report.words import certificate, confidence, reach, resolution, standing, touching

Method = Annotated[
    str,
    Option(
        metavar="NAME",
        help="The algorithm. auto is the fastest, and the others are for comparing algorithms: ellipsoid, level, "
        "proximal-bundle, dual-level, subgradient;"
        " sturm (mean), cyclic-proximal (mean, median), horospherical (circumcenter).",
    ),
]


@dataclass(frozen=True)
class Extras:
    """Where a centre's command starts, and what it can write beside the tree."""

    start: Annotated[str | None, Option(metavar="FILE", help="Start the search from the one tree in FILE.")] = None
    plot: Plot = None
    distances: Annotated[
        Path | None,
        Option(
            metavar="FILE", help="Also write a TSV table of each tree's distance to the result, with outliers marked."
        ),
    ] = None
    edges: Edges = None


def mean(
    files: Files,
    reading: Reading,
    solving: Solving,
    styling: Styling,
    plotting: PlotFlags,
    writing: Writing,
    extras: Extras,
    method: Method = "auto",
    power: Annotated[
        float, Option(metavar="Q", help="Minimise the average of distance^Q: 2 gives the mean, and 1 the median.")
    ] = 2,
    bootstrap: Bootstrap = 0,
) -> None:
    """The average tree, in topology and branch lengths together.

    This is the Fréchet mean: the tree with the least mean squared distance to the sample, in the tree space of Billera,
    Holmes and Vogtmann (BHV). Conflict among the trees shortens a branch, and strong conflict leaves a polytomy. If all
    trees have the same taxa, the result comes with a proved bound on its error.
    """
    if bootstrap and power != 2:
        raise tm.InputError("--bootstrap works only for the ordinary mean: leave out --power")

    def resample(sample: "tm.Sample", result: "tm.Result[tm.Tree]") -> "tm.stats.Bootstrap":
        from treemeans.stats.study import Study

        return Study(sample, reading.space, solving, mean=result).bootstrap(bootstrap)

    def solve(sample: "tm.Sample", start: "tm.Tree | None") -> "tuple[tm.Result[tm.Tree], str]":
        result = tm.power_mean(sample, power, space=reading.space, method=method, start=start, **vars(solving))
        if power != 2:
            return result, f"Mean of the distances to the power {power:g}: {result.objective:.6g}."
        return result, f"Standard deviation: {result.objective**0.5:.6g} (root mean square distance to the mean)."

    _report(
        "mean" if power == 2 else "power mean",
        solve,
        files,
        reading,
        solving,
        styling,
        plotting,
        writing,
        extras,
        resample if bootstrap else None,
    )


def median(
    files: Files,
    reading: Reading,
    solving: Solving,
    styling: Styling,
    plotting: PlotFlags,
    writing: Writing,
    extras: Extras,
    method: Method = "auto",
) -> None:
    """Like the mean, but less affected by outlying trees.

    This is the tree with the least mean distance to the sample, in BHV tree space.
    """

    def solve(sample: "tm.Sample", start: "tm.Tree | None") -> "tuple[tm.Result[tm.Tree], str]":
        result = tm.median(sample, space=reading.space, method=method, start=start, **vars(solving))
        return result, f"Mean distance to the median: {result.objective:.6g}."

    _report("median", solve, files, reading, solving, styling, plotting, writing, extras)


def circumcenter(
    files: Files,
    reading: Reading,
    solving: Solving,
    styling: Styling,
    plotting: PlotFlags,
    writing: Writing,
    extras: Extras,
    method: Method = "auto",
) -> None:
    """The tree whose distance to the farthest tree of the sample is least.

    It is the centre of the smallest ball in BHV tree space that holds all the trees, so the extreme trees decide it.
    """

    def solve(sample: "tm.Sample", start: "tm.Tree | None") -> "tuple[tm.Result[tm.Tree], str]":
        result = tm.circumcenter(sample, space=reading.space, method=method, start=start, **vars(solving))
        return result, f"Radius: {result.objective:.6g} (the distance to the farthest tree). {touching(result)}"

    _report("circumcenter", solve, files, reading, solving, styling, plotting, writing, extras)


def _report(
    name: str,
    solve: "Callable[[tm.Sample, tm.Tree | None], tuple[tm.Result[tm.Tree], str]]",
    files: list[str],
    reading: Reading,
    solving: Solving,
    styling: Styling,
    plotting: PlotFlags,
    writing: Writing,
    extras: Extras,
    resample: "Callable[[tm.Sample, tm.Result[tm.Tree]], tm.stats.Bootstrap] | None" = None,
) -> None:
    """Read, solve and write. `solve` gives the centre, and a sentence on the sample's spread."""
    from treemeans.trees.origins import has_lengths

    plotting.check(styling, drawn=bool(extras.plot))
    inputs, missing = (
        reading.inputs([*files, *filter(None, [extras.start])]),
        name != "circumcenter" and not plotting.dated,
    )
    with sink(writing, inputs, extras.plot, extras.distances, extras.edges, pruned=reading.prunes) as out:
        traits = out.holds_columns(styling) or bool(plotting.colour_by)
        sample = plotting.prepare(reading.read(files, plotting.after(name), missing=missing, traits_wanted=traits))
        styling.root(sample)
        start = reading.read_beside(extras.start, sample) if extras.start else [None]
        if len(start) != 1:
            raise tm.InputError(f"--start needs a file with one tree, not {len(start)}", extras.start)
        result, spread = solve(sample, start[0])
        tree = result.point
        out.heading(sample, tree, name, solving.threads, centre=True)
        out.summary(f"The {name} has {resolution(tree)}.", spread)
        if not has_lengths(sample):
            out.summary(
                f"The trees have no branch lengths, so those of the {name} show agreement: 1 for a branch that all "
                "trees have, and less the more they conflict with it."
            )
        claim = certificate(name, result) + " (before dating, which sets new lengths)" * plotting.dated
        claim += " (before weak branches are collapsed)" * bool(styling.min_support and not plotting.dated)
        if result.converged:
            out.summary(f"{standing(result)} {claim}.")
        else:
            say(f"warning: not converged, but {claim}. {_advice(result, solving)}")
        shown = out.numbering(tree, sample, styling, solving.threads)
        out.summary(*caveats(sample, result, shown))
        fields: dict[str, Any] = {} if result.boundary is None else {"boundary": result.boundary}
        if out.table:
            found = tm.stats.spread(sample, space=reading.space, centre=tree)
            out.table.write(distance_table(sample, found).encode())
            out.summary(reach(found, name), *standouts.summary(found, sample, shown))
        if resampled := resample and resample(sample, result):
            out.summary(
                confidence(resampled),
                "Each branch has two labels: its support in the trees / the share of bootstrap means that have it.",
            )
            edges = [{"taxa": sorted(split), "support": share} for split, share in resampled.support.items()]
            fields |= {"bootstrap": edges, "confidence_radius": resampled.radius()}
        support = resampled.support if resampled else None
        out.tree(
            tree,
            f"their {name}",
            sample,
            styling,
            plotting,
            bounds(result) | counts(sample) | fields,
            support,
            solving.threads,
        )
    require_converged(result)


def _advice(result: "tm.Result[tm.Tree]", solving: Solving) -> str:
    """What would help a solver that stopped short."""
    if result.method in ("sturm", "cyclic-proximal", "subgradient", "horospherical"):
        return f"The method {result.method} converges slowly: leave out --method for an exact answer."
    remedy = "Raise --max-geodesics, or" if solving.max_geodesics else "Try another --seed, or"
    return f"{remedy} {'allow a larger --tol' if result.method == 'auto' else 'leave out --method'}."
