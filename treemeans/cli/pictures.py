"""``treemeans plot`` and ``treemeans report``."""

import shlex
from dataclasses import fields, replace
from typing import Annotated, Any

from typer import Argument, Option

import treemeans as tm
from treemeans.cli.options import Bootstrap, Files, Rooting, Saving, Solving, Writing, taxa_in
from treemeans.cli.plot_flags import PlotFlags
from treemeans.cli.reading import Reading
from treemeans.cli.results import require_converged, sink
from treemeans.plot.kinds import KINDS
from treemeans.report.words import describe


def plot(
    kind: Annotated[str, Argument(metavar="KIND", help=f"One of {', '.join(KINDS)}.")],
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
    replicates: Annotated[int, Option(min=1, metavar="N", help="For stickiness: samples at each point.")] = 20,
) -> None:
    """Draw a picture of the trees, as PNG, SVG or PDF."""
    if kind not in KINDS:
        raise tm.InputError(f"there is no picture {kind!r}: KIND comes first, and is one of {', '.join(KINDS)}")
    plotting.check(rooting, drawn=True)
    for flag in [*plotting.given, *["bootstrap"] * bool(bootstrap), *["between"] * bool(between)]:
        if flag not in KINDS[kind].flags:
            takers = ", ".join(name for name, other in KINDS.items() if flag in other.flags)
            raise tm.InputError(f"--{flag.replace('_', '-')} goes with these pictures: {takers}")
    with sink(Writing(quiet=writing.quiet), reading.inputs(files), writing.output) as out:
        from treemeans.report.dates import undated_note
        from treemeans.stats.study import Study

        sample = plotting.prepare(reading.read(files, missing=KINDS[kind].gaps and not plotting.dated))
        study, groups = Study(sample, reading.space, solving), [taxa_in([text], sample) for text in between or ()]
        options = replace(
            plotting.options(rooting.root(sample)), bootstrap=bootstrap, steps=steps, replicates=replicates
        )
        options = replace(options, between=groups[0] if len(groups) == 1 else groups or None)
        out.picture(lambda: KINDS[kind].draw(study, options))
        out.summary(describe(sample), f"Drew {KINDS[kind].description}.")
        if "youngest" in KINDS[kind].flags and not plotting.dated:
            out.summary(*undated_note(sample, "the picture"))
    require_converged(*study.solved.values())


def report(
    files: Files,
    reading: Reading,
    solving: Solving,
    rooting: Rooting,
    plotting: PlotFlags,
    writing: Saving,
    bootstrap: Bootstrap = 0,
) -> None:
    """One page of HTML that works offline: the centres, their pictures, polytomies and outliers."""
    if writing.output.suffix.lower() in (".png", ".svg", ".pdf"):
        raise tm.InputError("the report is HTML: name it .html, and print it from a browser", str(writing.output))
    plotting.check(rooting, drawn=True, dates_itself=True)
    with sink(Writing(writing.output, quiet=writing.quiet), reading.inputs(files)) as out:
        from treemeans.report.page import compose, overhearing
        from treemeans.stats.study import Study

        with overhearing() as heard:
            sample = plotting.prepare(reading.read(files, missing=not plotting.dated))
        flags = [
            *_flags(reading),
            *_flags(solving),
            *_flags(rooting),
            *_flags(plotting),
            *["--bootstrap", str(bootstrap)] * bool(bootstrap),
        ]
        command = shlex.join(["treemeans", "report", *files, *flags, "-o", str(writing.output)])
        study = Study(sample, reading.space, solving)
        out.file.write(
            compose(study, replace(plotting.options(rooting.root(sample)), bootstrap=bootstrap), command, heard)
        )
        out.summary(describe(sample), f"Wrote {writing.output}.")
    require_converged(*study.solved.values())


def _flags(group: Any) -> list[str]:
    """The flags that give a group its values. Threads and schedulers change no result, and are left out."""
    flags: list[str] = []
    for field in fields(group):
        flag, value = f"--{field.name.replace('_', '-')}", getattr(group, field.name)
        if value == field.default or field.name in ("threads", "scheduler"):
            continue
        if isinstance(value, bool):
            flags.append(flag if value else f"--un{field.name}")
        else:
            flags += [word for item in (value if isinstance(value, list) else [value]) for word in (flag, str(item))]
    return flags
