"""``treemeans plot`` and ``treemeans report``."""

import io
import math
import os
import sys
import textwrap
import warnings
from dataclasses import replace
from pkgutil import resolve_name
from typing import Annotated

import treemeans as tm
from treemeans.cli.commands.annotate import cut_down
from treemeans.cli.commands.distance import GAPS_ON_A_MAP, Metric
from treemeans.cli.flags import Argument, Option
from treemeans.cli.options import Bootstrap, Files, Rooting, Saving, Solving, Writing, taxa_in
from treemeans.cli.plot_flags import PlotFlags
from treemeans.cli.reading import Reading
from treemeans.cli.results import require_converged, sink
from treemeans.plot.kinds import KINDS
from treemeans.report.words import describe

# A file of more bytes than this is taken to be a sample, and is not read first to see whether it has one tree.
LONGEST_SUMMARY = 32 << 20


def plot(
    kind: Annotated[str, Argument(metavar="KIND", help="Which picture, of those above.")],
    files: Files,
    reading: Reading,
    solving: Solving,
    rooting: Rooting,
    plotting: PlotFlags,
    writing: Saving,
    bootstrap: Bootstrap = 0,
    steps: Annotated[int, Option(min=1, max=20, metavar="N", help="For geodesic: N + 1 trees.")] = 4,
    between: Annotated[
        list[str] | None,
        Option(metavar="A,B,C,D", help="For tripod and petersen: the taxa; or repeat it, for groups of taxa."),
    ] = None,
    replicates: Annotated[
        int | None, Option(min=1, metavar="N", help="For stickiness: samples at each point; 20 unless they are large.")
    ] = None,
    metric: Metric = "bhv",
    division: Annotated[
        int | None,
        Option(min=0, metavar="N", help="For cloud, map and pca: which division into islands gives the colours, or 0."),
    ] = None,
    rogue: Annotated[
        list[str] | None, Option(metavar="NAMES", help="For rogues: the taxa to place; by default the four worst.")
    ] = None,
    longitude: Annotated[
        int | None,
        Option(min=0, max=2, metavar="1|2|0", help="For regions: which coordinate is the longitude, or 0 for neither."),
    ] = None,
    full: Annotated[bool, Option("--full", help="Leave nothing of a large sample out, however long it takes.")] = False,
) -> None:
    """Draw the trees or their summary, as PNG, SVG or PDF."""
    if kind not in KINDS:
        raise tm.InputError(f"there is no picture {kind!r}: KIND comes first, and is one of {', '.join(KINDS)}")
    plotting.check(rooting, drawn=True, dates_itself=KINDS[kind].dates_itself)
    given_too = {"bootstrap": bootstrap, "between": between, "metric": metric != "bhv", "rogue": rogue}
    given_too |= {"division": division is not None, "longitude": longitude is not None}
    for flag in [*plotting.given, *filter(given_too.get, given_too)]:
        if flag not in KINDS[kind].flags:
            takers = ", ".join(name for name, other in KINDS.items() if flag in other.flags)
            raise tm.InputError(f"--{flag.replace('_', '-')} goes with these pictures: {takers}")
    with sink(Writing(quiet=writing.quiet), reading.inputs(files), writing.output) as out:
        from treemeans.metric import require_metric
        from treemeans.report.dates import undated_note
        from treemeans.stats.study import Study

        if KINDS[kind].of_one_tree and not bootstrap and (given := _one_tree(files, reading, plotting.dated)):
            options = replace(plotting.options(rooting.root(given)), longitude=longitude, full=full)
            named = {"trait": reading.traits[0]} if KINDS[kind].traits and reading.traits else {}
            out.picture(lambda: resolve_name(KINDS[kind].of_one_tree)(given, options, **named))
            out.summary(f"Drew the file's one tree, of {len(given.taxa):,} taxa, with what is written on it.")
            return
        require_metric(metric)
        gaps = KINDS[kind].gaps or metric != "bhv"
        traits = bool(plotting.colour_by) or KINDS[kind].traits or None
        command = plotting.after(f"plot {kind}")
        sample = plotting.prepare(
            reading.read(files, command, missing=gaps and not plotting.dated, traits_wanted=traits)
        )
        study, groups = Study(sample, reading.space, solving), [taxa_in([text], sample) for text in between or ()]
        options = replace(
            plotting.options(rooting.root(sample)), bootstrap=bootstrap, steps=steps, replicates=replicates
        )
        options = replace(options, metric=metric, between=groups[0] if len(groups) == 1 else groups or None)
        options = replace(options, full=full, division=division, longitude=longitude)
        options = replace(options, rogues=taxa_in(rogue, sample) if rogue else ())
        out.picture(lambda: KINDS[kind].draw(study, options))
        out.summary(describe(sample), f"Drew {KINDS[kind].description}.")
        if metric != "bhv" and sample.present is not None:
            out.summary(GAPS_ON_A_MAP)
        if kind in ("tree", "centres") and not plotting.dated:
            out.summary(*undated_note(sample, "the picture"))
    require_converged(*study.solved.values())


# The first line after \b keeps the others from being run together.
plot.__doc__ = f"{plot.__doc__}\n\n\b\n" + "\n".join(
    textwrap.fill(kind.description, 76, initial_indent=f"{name:13}", subsequent_indent=" " * 13)
    for name, kind in KINDS.items()
)


def _one_tree(files: list[str], reading: Reading, dated: bool) -> "tm.Tree | None":
    """The tree of a file that has just one, unless the flags ask for it to be read as a sample."""
    others = replace(reading, rooted=None, threads=None, burnin=None, taxa=None, traits=None)
    as_it_is = replace(others, rename=None, drop=None, keep=None) == Reading()
    piped = sys.stdin.buffer.read() if files == ["-"] and sys.stdin else None
    size = len(piped) if piped is not None else os.path.getsize(files[0]) if os.path.isfile(files[0]) else math.inf
    try:
        if piped is not None:
            sys.stdin = io.TextIOWrapper(io.BytesIO(piped))
        if len(files) > 1 or not as_it_is or size > LONGEST_SUMMARY:
            return None
        # Reading it as a sample will give any warnings and errors.
        with warnings.catch_warnings(action="ignore"):
            given = tm.read_tree(files[0], rooted=reading.rooted, rename=reading.edits.rename)
    except tm.InputError:
        return None
    finally:
        if piped is not None:
            sys.stdin = io.TextIOWrapper(io.BytesIO(piped))
    if dated and not given.rooted:
        return None
    return cut_down(given, reading.read(files), reading) if reading.drop or reading.keep else given


def report(
    files: Files,
    reading: Reading,
    solving: Solving,
    rooting: Rooting,
    plotting: PlotFlags,
    writing: Saving,
    bootstrap: Bootstrap = 0,
) -> None:
    """One page of HTML: the tree, whether to trust it, and what to do next."""
    if writing.output.suffix.lower() in (".png", ".svg", ".pdf"):
        raise tm.InputError("the report is HTML: name it .html, and print it from a browser", str(writing.output))
    plotting.check(rooting, drawn=True, dates_itself=True)
    with sink(Writing(writing.output, quiet=writing.quiet), reading.inputs(files)) as out:
        from treemeans.report.page import compose, overhearing
        from treemeans.report.page.call import Call, flags_of
        from treemeans.stats.study import Study

        with overhearing() as heard:
            sample = reading.read(files, "report --dated", missing=not plotting.dated, traits_wanted=True)
            sample = plotting.prepare(sample)
        groups = {"reading": reading, "solving": solving, "rooting": rooting, "plotting": plotting}
        flags = {name: flags_of(group) for name, group in groups.items()}
        flags["resampling"] = {"bootstrap": ["--bootstrap", str(bootstrap)]} if bootstrap else {}
        study = Study(sample, reading.space, solving)
        options = replace(plotting.options(rooting.root(sample)), bootstrap=bootstrap)
        out.file.write(compose(study, options, Call(files, flags, str(writing.output)), heard))
        out.summary(describe(sample), f"Wrote {writing.output}.")
    require_converged(*study.solved.values())
