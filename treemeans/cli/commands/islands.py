"""``treemeans islands``."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import treemeans as tm
from treemeans.cli.flags import Option
from treemeans.cli.options import Edges, Files, Plot, Solving, Styling, Writing
from treemeans.cli.plot_flags import PlotFlags
from treemeans.cli.reading import Reading
from treemeans.cli.results import Sink, bounds, counts, require_converged, sink
from treemeans.cli.terminal.console import say
from treemeans.plot.kinds import KINDS
from treemeans.plot.options import PlotOptions
from treemeans.report import islands as in_words
from treemeans.report.words import certificate, describe, resolution, standing
from treemeans.wording import counted


@dataclass(frozen=True)
class Choosing:
    """Which island to write by itself."""

    island: Annotated[int | None, Option(min=1, metavar="N", help="Write only the mean of this island.")] = None
    division: Annotated[
        int | None,
        Option(min=1, metavar="N", help="If the sample divides in several ways, which one --island or --plot is of."),
    ] = None
    trees: Annotated[bool, Option("--trees", help="Write that island's trees, and not their mean.")] = False


def islands(
    files: Files,
    reading: Reading,
    solving: Solving,
    styling: Styling,
    plotting: PlotFlags,
    writing: Writing,
    choosing: Choosing,
    table: Annotated[Path | None, Option(metavar="FILE", help="Also write each tree's island, as TSV.")] = None,
    plot: Plot = None,
    edges: Edges = None,
) -> None:
    """Find separate groups of trees (islands), with a mean for each.

    The picture has the trees over one another, in the colours of their islands, or else the mean of the chosen island.
    """
    of_a_mean = {"--plot": plot, "--edges": edges, "--support": styling.support, "--min-support": styling.min_support}
    of_an_island = {"--division": choosing.division, "--trees": choosing.trees, "--format": styling.format}
    of_one = of_a_mean | of_an_island | {"--dated": plotting.dated}
    if plot:
        of_one |= {f"--{name.replace('_', '-')}": name not in KINDS["cloud"].flags for name in plotting.given}
        of_one |= dict.fromkeys(("--plot", "--division", "--dated"), False)
    for flag, value in of_one.items():
        if value and not choosing.island:
            raise tm.InputError(f"{flag} is for one island: add --island N")
    for flag, value in (of_a_mean | {"--json": writing.json}).items():
        if value and choosing.trees:
            raise tm.InputError(f"--trees writes trees alone: leave out {flag}")
    plotting.check(styling, drawn=bool(plot), dates_itself=bool(plot) and not choosing.island)
    with sink(writing, reading.inputs(files), plot, table, edges, pruned=reading.prunes) as out:
        traits = (
            bool(choosing.island) and not choosing.trees and (out.holds_columns(styling) or bool(plotting.colour_by))
        )
        sample = reading.read(files, "islands --dated", missing=not plotting.dated, traits_wanted=traits)
        sample = plotting.prepare(sample)
        root = styling.root(sample)
        found = tm.stats.islands(sample, space=reading.space, **vars(solving))
        out.summary(describe(sample))
        if out.table:
            out.table.write(in_words.table(found, sample).encode())
        if choosing.island:
            island = _chosen(found, choosing.division or 1, choosing.island)
            _write(island, sample[island.rows], choosing, styling, plotting, out)
            means = [] if choosing.trees else [island.mean]
        else:
            means = [island.mean for division in found.divisions for island in division.islands]
            newicks = [
                [island.mean.point.newick(support=sample[island.rows], **vars(root)) for island in division.islands]
                for division in found.divisions
            ]
            out.result("\n".join(in_words.lines(found, newicks)), in_words.fields(found, newicks) | counts(sample))
            options = replace(plotting.options(root), division=choosing.division)
            out.picture(lambda: _cloud(sample, reading, solving, options))
        if short := sum(not mean.converged for mean in means):
            say(f"warning: {counted(short, 'mean')} did not converge: raise --max-geodesics, or allow a larger --tol")
    require_converged(*means)


def _cloud(sample: "tm.Sample", reading: Reading, solving: Solving, options: PlotOptions) -> Any:
    from treemeans.stats.study import Study

    return KINDS["cloud"].draw(Study(sample, reading.space, solving), options)


def _chosen(found: "tm.stats.Islands", division: int, island: int) -> "tm.stats.Island":
    if not found.divisions:
        raise tm.InputError("the sample has no islands to choose from: treemeans mean sums it up")
    if division > len(found.divisions):
        raise tm.InputError(f"there is no division {division}: the sample has {len(found.divisions)}")
    if island > len(own := found.divisions[division - 1].islands):
        raise tm.InputError(f"there is no island {island}: division {division} has {len(own)}")
    return own[island - 1]


def _write(
    island: "tm.stats.Island", trees: "tm.Sample", choosing: Choosing, styling: Styling, plotting: PlotFlags, out: Sink
) -> None:
    out.summary(f"Island {choosing.island} has {counted(island.trees, 'tree')}: {island.share:.1%} of the sample.")
    if choosing.trees:
        out.trees(trees, styling.format, styling.root(trees))
        return
    mean = island.mean
    claim = certificate("mean", mean) + " (before dating, which sets new lengths)" * plotting.dated
    claim += " (before edges are contracted)" * bool(styling.min_support and not plotting.dated)
    out.summary(f"Its mean has {resolution(mean.point)}.", f"{standing(mean)} {claim}.")
    fields = {"share": island.share} | bounds(mean) | counts(trees)
    out.tree(mean.point, "their mean", trees, styling, plotting, fields)
