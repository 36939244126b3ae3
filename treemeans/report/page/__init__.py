"""The report: one page of HTML that needs nothing else."""

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import treemeans as tm
from treemeans.io.output import replacing
from treemeans.io.reader import Trees, as_sample
from treemeans.options import SolverOptions
from treemeans.plot.options import PlotOptions
from treemeans.plot.timeline import Date
from treemeans.plot.tip_labels import labels_of
from treemeans.report.page.call import Call, flags_of
from treemeans.report.page.contents import contents, rendered
from treemeans.spaces.tree_space import TreeSpace
from treemeans.stats.study import Study


def report(
    sample: Trees,
    file: str | os.PathLike[str],
    *,
    space: TreeSpace | None = None,
    bootstrap: int = 0,
    outgroup: str | Sequence[str] | None = None,
    midpoint: bool = False,
    offset: float = 0.0,
    youngest: Date | None = None,
    time_unit: str | None = None,
    layout: str | None = None,
    length_unit: str | None = None,
    labels: Mapping[str, str] | str | os.PathLike[str] | None = None,
    italic: bool = False,
    threads: int | None = None,
    scheduler: Any = None,
    seed: int = 0,
) -> None:
    """Write the page of ``treemeans report``: the tree, whether to trust it, and what to do next.

    The tree is the summary that suits the sample: the dated mean of time trees, or the quartet tree beside the mean of
    conflicting genes. Traits are shown if the sample was read with them.

    Parameters
    ----------
    sample
        The trees.
    file
        The path of the HTML page.
    bootstrap
        A number of replicates.
    outgroup, midpoint
        As for `treemeans.write`.
    offset
        As for `treemeans.dated`.
    youngest, time_unit, layout, length_unit, labels, italic
        As for `tree`.
    space, threads, scheduler, seed
        As for `treemeans.mean`.

    Raises
    ------
    InputError
        If the file cannot be written, or an option does not fit the trees.
    """
    options = PlotOptions(
        outgroup,
        midpoint,
        offset=offset,
        youngest=youngest,
        time_unit=time_unit,
        layout=layout,
        length_unit=length_unit,
        labels=labels_of(labels),
        italic=italic,
        bootstrap=bootstrap,
    )
    solving = SolverOptions(threads=threads, seed=seed, scheduler=scheduler)
    with replacing(Path(file)) as output:
        with overhearing() as heard:
            study = Study(as_sample(sample, missing=True), space or TreeSpace(), solving)
        given: dict[str, Any] = {
            "youngest": youngest,
            "time_unit": time_unit,
            "layout": layout,
            "length_unit": length_unit,
        }
        given |= {"offset": offset or None, "labels": labels, "italic": italic or None}
        more = "".join(f", {name}={value!r}" for name, value in given.items() if value is not None)
        arguments = f"sample, space={study.space}, {bootstrap=}, {outgroup=}, {midpoint=}, {seed=}{more}"
        call = Call(flags=_as_flags(options, study), python=f"treemeans.plot.report({arguments})")
        output.write(compose(study, options, call, heard))


def _as_flags(options: PlotOptions, study: Study) -> dict[str, dict[str, list[str]]]:
    """The arguments as flags, so that the page's commands give the page's trees."""
    plotting = flags_of(replace(options, labels=None))
    return {
        "reading": {"internal_only": ["--internal-only"]} if study.space.internal_only else {},
        "solving": flags_of(study.solving),
        "rooting": {name: plotting.pop(name) for name in ("outgroup", "midpoint") if name in plotting},
        "resampling": {"bootstrap": plotting.pop("bootstrap")} if options.bootstrap else {},
        "plotting": plotting,
    }


@contextmanager
def overhearing() -> Iterator[list[str]]:
    """List the warnings about the input that the block gives, and then pass all on as usual."""
    heard, caught = list[str](), list[warnings.WarningMessage]()
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", tm.InputWarning)
            yield heard
    finally:
        heard += (str(warning.message) for warning in caught if warning.category is tm.InputWarning)
        for warning in caught:
            warnings.warn_explicit(warning.message, warning.category, warning.filename, warning.lineno)


def compose(study: Study, options: PlotOptions, call: Call, earlier: list[str]) -> bytes:
    """The page. `earlier` are the warnings that reading gave."""
    with overhearing() as heard:
        found = contents(study, options, call)
    return rendered(found, list(dict.fromkeys(earlier + heard)))
