"""The report: one page of HTML that needs nothing else."""

import os
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import numpy as np

import treemeans as tm
from treemeans import progress
from treemeans.errors import option, worded
from treemeans.io.output import replacing
from treemeans.io.reader import Trees, as_sample
from treemeans.options import SolverOptions
from treemeans.parallel import workers
from treemeans.plot import budget, gallery
from treemeans.plot.canvas import detached
from treemeans.plot.charts.diagnosis import diagnosis as draw_diagnosis
from treemeans.plot.kinds import KINDS
from treemeans.plot.options import PlotOptions
from treemeans.plot.timeline import Date
from treemeans.plot.trees.one_tree import draw_tree
from treemeans.report import branches, diagnosis, outliers, words
from treemeans.report.cautions import caution
from treemeans.report.dates import ages_in_words, undated_note
from treemeans.report.gaps import caveats, occupancy
from treemeans.report.page.call import Call
from treemeans.report.page.inline import Inline, inline, viewer_script
from treemeans.spaces.tree_space import TreeSpace
from treemeans.stats.study import Study
from treemeans.summaries.annotators import annotate
from treemeans.summaries.job import Request
from treemeans.trees.names import listing, printable
from treemeans.trees.node_names import CladeNames
from treemeans.trees.origins import Origins, origins_of
from treemeans.trees.time.clocks import in_time, sign_of_dates
from treemeans.wording import counted, percent

MOST_ROWS = 200
LISTED_SPLITS = 5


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
    threads: int | None = None,
    scheduler: Any = None,
    seed: int = 0,
) -> None:
    """Write the page of ``treemeans report``: the centres, their pictures, polytomies and outliers.

    Dated trees get their dated mean too.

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
    youngest, time_unit, layout, length_unit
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
        bootstrap=bootstrap,
    )
    solving = SolverOptions(threads=threads, seed=seed, scheduler=scheduler)
    with replacing(Path(file)) as output:
        with overhearing() as heard:
            study = Study(as_sample(sample, missing=True), space or TreeSpace(), solving)
        given = {"youngest": youngest, "time_unit": time_unit, "layout": layout, "length_unit": length_unit}
        given["offset"] = offset or None
        more = "".join(f", {name}={value!r}" for name, value in given.items() if value is not None)
        arguments = f"sample, space={study.space}, {bootstrap=}, {outgroup=}, {midpoint=}, {seed=}{more}"
        output.write(compose(study, options, f"treemeans.plot.report({arguments})", heard))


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


def compose(study: Study, options: PlotOptions, command: Call | str, earlier: list[str]) -> bytes:
    """The page. `earlier` are the warnings that reading gave."""
    sample = study.sample
    with overhearing() as heard:
        ages, trees = _dated_part(study, options), study.summaries
        newicks = {
            name: tree.newick(support=sample, outgroup=options.outgroup, midpoint=options.midpoint)
            for name, tree in trees.items()
        }
        bootstrap = study.bootstrap(options.bootstrap) if options.bootstrap else None
        spread, gaps, polytomies = study.spread, _gaps(study), study.stickiness(LISTED_SPLITS).polytomies
        pictures = _pictures(study, replace(options, dated=False, youngest=None, time_unit=None))
        if ages:
            pictures["dated"], newicks["dated mean"] = ages.picture, ages.newick
        if study.diagnosis:
            with detached():
                pictures["chains"] = inline(draw_diagnosis(study.diagnosis))
    origins = origins_of(sample, len(sample))
    labels = origins.run_labels()
    farthest = np.argsort(-spread.distances, kind="stable")[: min(MOST_ROWS, max(5, spread.outliers.sum()))]
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, finalize=_shown
    )
    page = environment.from_string(files(__package__).joinpath("report.html").read_text(encoding="utf-8")).render(
        sample=sample,
        internal_only=study.space.internal_only,
        sources=listing([label for label in labels if label], 4),
        results={name: study.centre(name) for name in study.centres},
        caution=caution(sample, study.centre().point, "mean", centre=True),
        caveats=list(caveats(sample, study.centre())),
        gaps=gaps,
        trees=trees,
        newicks=newicks,
        polytomies=polytomies,
        spread=spread,
        farthest=[(row, labels[origins.run[row]]) for row in farthest.tolist()],
        origins=origins,
        boundary=_boundary(study, origins),
        bootstrap=bootstrap,
        pictures=pictures,
        kinds={name: kind.description for name, kind in KINDS.items()}
        | {"dated": "the dated mean", "chains": "the traces, autocorrelations and split frequencies"},
        runs=study.diagnosis,
        diagnosis=diagnosis,
        standouts=outliers,
        names=CladeNames(study.centre().point),
        misplaced=[(row, labels[origins.run[row]]) for row in outliers.worst_misplaced(spread)[:MOST_ROWS]],
        ages=ages,
        branches=branches,
        viewer=viewer_script() if any(picture.opening for picture in pictures.values()) else None,
        notes=undated_note(sample, "their mean", of_the_mean=True),
        warnings=list(dict.fromkeys(earlier + heard)),
        command=command if isinstance(command, str) else command.typed,
        version=tm.__version__,
        words=words,
        listing=listing,
        counted=counted,
        percent=percent,
    )
    return page.encode()


def _boundary(study: Study, origins: Origins) -> list[str]:
    """The trees that hold the circumcenter as the tables name them, if their places in the sample do not do that."""
    rows = study.centre("circumcenter").boundary or () if study.complete else ()
    return [] if all(origins.numbers[row] == row + 1 for row in rows) else [origins.label(row) for row in rows]


class GapsPart(NamedTuple):
    """What the page has of missing taxa: the median's caveats, the rarest taxa, and the edges with fewest trees."""

    of_median: list[str]
    taxa: list[tuple[str, int]]
    edges: list[tuple[str, Any]]


def _gaps(study: Study) -> GapsPart | None:
    if study.complete:
        return None
    mean, sample = study.centre(), study.sample
    edges = sorted(tm.stats.edges(mean, sample), key=lambda edge: int(edge["bearing"]))
    return GapsPart(
        list(caveats(sample, study.centre("median"))),
        sorted(occupancy(sample).items(), key=lambda item: item[1]),
        [(CladeNames(mean.point).name(edge["taxa"]), edge) for edge in edges],
    )


def _shown(value: Any) -> Any:
    """A value as the page shows it. What the template made itself is markup already."""
    return printable(value) if isinstance(value, str) and not hasattr(value, "__html__") else value


def _pictures(study: Study, options: PlotOptions) -> dict[str, Inline]:
    """Each picture that the sample allows. The study must have its centres and spread, as two threads read them."""
    names, pictures = [name for name, kind in KINDS.items() if kind.in_report(study)], {}
    threads, scalings = workers.count(study.threads), partial(gallery.scalings, study, budget.REPORT_MAP_WORK)
    with detached(), progress.task("Pictures", len(names)) as advance, ThreadPoolExecutor(1) as beside:
        # Drawing keeps one core busy, and the map's distances are compiled work that can have the others meanwhile.
        mapped = beside.submit(scalings, threads - 1).result if "map" in names and threads > 1 else partial(scalings, 1)
        for name in sorted(names, key=lambda name: name == "map"):
            axes = gallery.draw_scalings(mapped()) if name == "map" else KINDS[name].draw(study, options)
            pictures[name] = inline(axes, study.sample.taxa if name == "tree" else ())
            advance(1)
    return pictures


class DatedPart(NamedTuple):
    """What the page has of the dated mean."""

    picture: Inline
    newick: str
    sentence: str
    # Whether clock rates made it another mean than that of the rest of the page.
    solved_apart: bool


def _dated_part(study: Study, options: PlotOptions) -> DatedPart | None:
    """The dated mean, if that was asked for or the trees are dated. It keeps its own root."""
    if not options.dated and not (study.complete and sign_of_dates(study.sample)):
        if options.youngest is None and not (options.time_unit or options.offset):
            return None
        if not study.complete:
            shared = option("taxa", "shared")
            raise tm.InputError(f"trees that lack taxa get no time axis: keep those that they share, with {shared}")
        anyway = worded("add --dated to have one anyway", "treemeans.dated makes a tree that has one anyway")
        raise tm.InputError(f"the trees do not look dated, so there is no time axis: {anyway}")
    sample = in_time(study.sample)
    mean = (study if sample is study.sample else Study(sample, study.space, study.solving)).centre().point
    tree = annotate(mean, sample, Request(dated=True, offset=options.offset, youngest=options.youngest))
    with detached():
        axes = draw_tree(
            tree, PlotOptions(youngest=options.youngest, time_unit=options.time_unit, layout=options.layout)
        )
        picture = inline(axes, tree.taxa)
    return DatedPart(picture, tree.newick(), ages_in_words(tree, sample), sample is not study.sample)
