"""``treemeans stickiness``, ``outliers`` and ``compare``."""

import math
import os
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Annotated, Any

import treemeans as tm
from treemeans.cli.flags import Argument, Option
from treemeans.cli.options import Files, Plot, Rooting, Solving, Writing
from treemeans.cli.plot_flags import DrawingFlags
from treemeans.cli.reading import Reading
from treemeans.cli.results import counts, require_converged, sink
from treemeans.cli.terminal.console import say
from treemeans.report import branches, words
from treemeans.report import outliers as standouts
from treemeans.report.tables import distance_rows, tsv
from treemeans.trees.names import printable
from treemeans.wording import counted

CENTRE = "mean|median|circumcenter"
SLOPES = (
    "A split's slope says how fast the fit to the sample would worsen if the mean grew that branch: near 0, the branch "
    "almost appears."
)
DEGREES = "A polytomy's degree of stickiness is the least slope of any way to resolve it."


def stickiness(
    files: Files,
    reading: Reading,
    solving: Solving,
    rooting: Rooting,
    drawing: DrawingFlags,
    writing: Writing,
    splits: Annotated[int, Option(min=1, metavar="N", help="How many splits to list for each polytomy.")] = 10,
    plot: Plot = None,
) -> None:
    """Test the mean's polytomies: would more trees resolve them?

    A mean is sticky where the trees conflict so evenly that a polytomy stays when the sample changes. For each polytomy
    this gives a p-value, and the splits that come nearest to resolving it.
    """
    from treemeans.report.dates import undated_note
    from treemeans.stats.study import Study

    drawing.check(rooting, drawn=bool(plot))
    with sink(writing, reading.inputs(files), plot) as out:
        sample = reading.read(files, missing=True, traits_wanted=bool(drawing.colour_by) or None)
        root = rooting.root(sample)
        found = Study(sample, reading.space, solving).stickiness(splits)
        tree = found.mean.point
        out.summary(words.describe(sample), f"The mean has {words.resolution(tree)}.")
        out.summary(*undated_note(sample, "their mean", of_the_mean=True))
        out.picture(lambda: tm.plot.tree(tree, support=sample, **drawing.arguments(root)))
        fields = {
            "newick": tree.newick(support=sample, **vars(root)),
            "converged": found.mean.converged,
            "polytomies": list(map(_polytomy_fields, found.polytomies)),
        }
        out.result("\n".join(map(printable, _polytomy_lines(found))), fields | counts(sample))
    require_converged(found.mean)


def _polytomy_fields(polytomy: "tm.stats.Polytomy") -> dict[str, Any]:
    splits = [
        {"taxa": sorted(split.split), "slope": split.slope, "p_value": split.p_value, "support": split.support}
        for split in polytomy.splits
    ]
    direction = [{"taxa": sorted(split), "length": length} for split, length in polytomy.direction.items()]
    return vars(polytomy) | {"splits": splits, "direction": direction}


def _polytomy_lines(found: "tm.stats.Stickiness") -> Iterator[str]:
    from treemeans.trees.node_names import CladeNames

    rooted, names = found.mean.point.rooted, CladeNames(found.mean.point)
    yield words.missing(found.polytomies) + (f" {words.significance(found.polytomies)}" if found.polytomies else "")
    if any(polytomy.p_value < words.LEVEL for polytomy in found.polytomies):
        yield words.FIRM_CAVEAT
    if any(polytomy.splits for polytomy in found.polytomies):
        yield SLOPES + f" {DEGREES}" * any(polytomy.degree_lower is not None for polytomy in found.polytomies)
    for number, polytomy in enumerate(found.polytomies, 1):
        yield ""
        degree = "" if polytomy.degree_lower is None else f", degree of stickiness {words.degree(polytomy)}"
        yield f"Polytomy P{number}: {len(polytomy.branches)} branches{degree}"
        yield f"  {words.verdict(polytomy)}"
        yield from (f"    - {line}" for line, _ in branches.branch_lines(polytomy, rooted, names))
        if polytomy.splits:
            yield f"  Nearest to resolving it, of {counted(polytomy.candidates, 'split')}:"
            yield f"  {'slope':>10}  {'p (Holm)':>9}  {'in trees':>8}  joins branches"
        for split in polytomy.splits:
            joins = branches.joined(polytomy, split.split, rooted, names)
            yield f"  {split.slope:>10.3g}  {split.p_value:>9.2g}  {split.support:>8.1%}  {joins}"


def outliers(
    files: Files,
    reading: Reading,
    solving: Solving,
    writing: Writing,
    centre: Annotated[str, Option(metavar=CENTRE, help="The tree that distances are measured from.")] = "mean",
    plot: Plot = None,
) -> None:
    """Find trees that lie far from the rest, and the taxa that put them there.

    The result is a TSV table with a row for each tree. In gene trees, a misplaced taxon or one very long branch may
    point to a paralogue, contamination or a bad alignment.
    """
    from treemeans.stats.study import Study

    with sink(writing, reading.inputs(files), plot) as out:
        sample = reading.read(files, f"outliers --centre {centre}", missing=centre != "circumcenter")
        result = Study(sample, reading.space, solving).centre(centre)
        spread = tm.stats.spread(sample, space=reading.space, centre=result, threads=solving.threads)
        out.summary(words.describe(sample), words.reach(spread, centre), *standouts.summary(spread, sample))
        out.picture(lambda: tm.plot.histogram(spread, sample))
        rows = distance_rows(sample, spread)
        fields = {"radius": spread.radius(), "threshold": spread.threshold, "rows": rows}
        out.result(tsv(list(rows[0]), (row.values() for row in rows)).rstrip("\n"), fields | counts(sample))
    require_converged(result)


def compare(
    files: Annotated[
        list[str], Argument(metavar="FILE [FILE]", help="Two files or folders, or one trace with two replicates.")
    ],
    reading: Reading,
    solving: Solving,
    writing: Writing,
    permutations: Annotated[
        int, Option(min=1, metavar="N", help="How many times to shuffle the trees between the samples.")
    ] = 999,
    block: Annotated[
        int | None,
        Option(
            min=1,
            metavar="K",
            help="Shuffle blocks of K successive trees, to allow for autocorrelation. For MCMC runs K is estimated.",
        ),
    ] = None,
    plot: Plot = None,
) -> None:
    """Test whether two samples, such as two MCMC runs, differ.

    This is a permutation test of the distance between their mean trees.
    """
    if len(files) > 2:
        raise tm.InputError(f"compare takes two samples, not {len(files)}: treemeans diagnose takes any number of runs")
    with sink(writing, reading.inputs(files), plot) as out:
        # Read as one, the samples get the same taxa and rooting.
        both = reading.read(files, "compare")
        both, size = _two_runs(both, files[0]) if len(files) == 1 else (both, _size_of_first(both, *files))
        found = tm.stats.compare(
            both[:size], both[size:], reading.space, permutations=permutations, block=block, **vars(solving)
        )
        deviations = " and ".join(f"{mean.objective**0.5:.6g}" for mean in found.means)
        shuffles = counted(permutations, "permutation")
        shuffled = "trees" if found.block == 1 else f"blocks of {found.block} successive trees"
        out.summary(
            words.describe(both),
            f"The samples have {size:,} and {len(both) - size:,} trees, at root mean square distances of "
            f"{deviations} from their means.",
            f"Their mean trees are {found.distance:.6g} apart, in the unit of the branch lengths.",
            f"{_finding(found)} ({words.p_text(found.p_value)}, by {shuffles} of {shuffled}).",
        )
        if _least_p(size // found.block, (len(both) - size) // found.block, permutations) > words.LEVEL:
            say("warning: with so few trees or permutations, the test could not find even a large difference")
        if not all(mean.converged for mean in found.means):
            say("warning: a mean did not converge, and the best tree found stands in for it")
        means = {"first mean": found.means[0].point, "second mean": found.means[1].point}
        coloured = both if len(files) == 1 else _as_two(both, size, *files)
        scale = partial(tm.stats.scaling, centres=means, threads=solving.threads, seed=solving.seed)
        out.picture(lambda: tm.plot.sample_map(scale(both, reading.space), coloured))
        fields = {"distance": found.distance, "p_value": found.p_value}
        details: dict[str, Any] = {"permutations": permutations, "block": found.block, "too_short": found.too_short}
        details["sizes"] = [size, len(both) - size]
        out.result("\n".join(f"{key}\t{value!r}" for key, value in fields.items()), fields | details | counts(both))
    require_converged(*found.means)


def _finding(found: "tm.stats.Comparison") -> str:
    if found.p_value > words.LEVEL:
        return "The test finds no difference"
    return (
        "The samples seem to differ, but runs this short often do so by chance"
        if found.too_short
        else "The samples differ"
    )


def _least_p(one: int, other: int, permutations: int) -> float:
    """The p-value of samples of these sizes that lie far apart. Equal sizes also tie with their labels swapped."""
    ways = math.comb(min(one + other, 1000), min(one, other, 10))
    return max(1 / (permutations + 1), (1 + (one == other)) / ways)


def _two_runs(sample: "tm.Sample", file: str) -> "tuple[tm.Sample, int]":
    """The trees of one replicate and then of the other, and how many the first has."""
    from treemeans.stats.chains.blocks import runs_of

    runs = runs_of(sample, len(sample))
    if len(runs) != 2:
        advice = "name a second sample" if len(runs) == 1 else "treemeans diagnose takes any number"
        raise tm.InputError(f"compare needs two samples, and this has {counted(len(runs), 'run')}: {advice}", file)
    return sample[[*runs[0], *runs[1]]], len(runs[0])


def _size_of_first(both: "tm.Sample", first: str, second: str) -> int:
    """How many trees came from `first`. They end at another path, or where a tree comes round again."""
    assert both.origins is not None
    files, seen = [both.origins.runs[run].file for run in both.origins.run.tolist()], set[tuple[str, int]]()
    own = {
        file for file in set(files) if os.path.normpath(first) in map(os.path.normpath, (file, os.path.dirname(file)))
    }
    for tree in zip(files, both.origins.numbers.tolist(), strict=True):
        if tree[0] not in own or tree in seen:
            break
        seen.add(tree)
    if len(seen) in (0, len(both)):
        raise tm.InputError("the choice of taxa keeps none of these trees", second if seen else first)
    return len(seen)


def _as_two(both: "tm.Sample", size: int, first: str, second: str) -> "tm.Sample":
    """The trees with two origins, so that a folder of files gets one colour."""
    import numpy as np

    from treemeans.trees.origins import Run

    assert both.origins is not None
    runs, run = (Run(os.path.normpath(first)), Run(os.path.normpath(second))), np.arange(len(both)) >= size
    return replace(both, origins=replace(both.origins, runs=runs, run=run.astype(np.int32)))
