"""``treemeans distance``."""

import json
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Annotated

import treemeans as tm
from treemeans.cli.flags import Option
from treemeans.cli.options import Files, Plot, Scheduler, Threads, Writing
from treemeans.cli.reading import Reading
from treemeans.cli.results import Sink, counts, sink
from treemeans.io.output import suffix_of
from treemeans.parallel import workers
from treemeans.report.words import describe

if TYPE_CHECKING:
    from treemeans.arrays import Floats
    from treemeans.spaces.tiles import Distances

# The most distances that are held in memory on their way to text.
MOST_HELD = 50_000_000

Metric = Annotated[
    str,
    Option(
        metavar="bhv|rf|weighted-rf|branch-score",
        help="bhv is the geodesic distance, which counts topology and lengths. rf is Robinson-Foulds, which counts "
        "only topology. branch-score is that of Kuhner and Felsenstein.",
    ),
]
METRICS = {
    "bhv": "geodesic, in BHV tree space",
    "rf": "Robinson-Foulds",
    "weighted-rf": "weighted Robinson-Foulds",
    "branch-score": "branch score",
}
# Geodesics between trees with so many taxa in all take several seconds or more.
SLOW_GEODESICS = 2e7
GAPS_ON_A_MAP = "Trees that share few taxa seem close, so the map also shows which taxa the trees have."


def distance(
    files: Files,
    reading: Reading,
    writing: Writing,
    to: Annotated[
        str | None, Option(metavar="FILE", help="Measure from each tree (rows) to the trees in FILE (columns).")
    ] = None,
    metric: Metric = "bhv",
    threads: Threads = None,
    scheduler: Scheduler = None,
    plot: Plot = None,
) -> None:
    """Distances between all pairs of trees: geodesic, Robinson-Foulds and others.

    The matrix is TSV, with no header. With -o FILE.npy it is written for NumPy, and may be larger than memory.
    """
    from treemeans.io.matrix import write_npy
    from treemeans.metric import plan_distances, require_metric

    require_metric(metric)
    with sink(writing, reading.inputs([*files, to or ""]), plot) as out:
        pool = workers.pool(threads, scheduler)
        sample = reading.read(files, "distance --plot", missing=not plot or metric != "bhv")
        missing = sample.present is not None or (reading.taxa == "all" and to is not None)
        others = None if to is None else reading.read_beside(to, sample, missing=missing)
        if metric != "rf":
            _warn_of_units(sample, others, to)
        distances = plan_distances(sample, others, reading.space, pool, metric, any_taxa=missing)
        height, width = distances.shape
        if (
            metric == "bhv"
            and (pairs := height * width if to else math.comb(height, 2)) * len(sample.taxa) > SLOW_GEODESICS
        ):
            out.summary(
                f"Measuring {pairs:,} geodesics. --metric rf is much faster, and --thin K cuts the number of trees."
            )
        scaling = partial(tm.stats.scaling, sample, reading.space, metric=metric, threads=threads)
        out.picture(lambda: tm.plot.sample_map(scaling(), sample))
        if writing.json:
            # A row at a time, since Python can neither draw progress nor heed Ctrl-C while it encodes a list.
            for number, row in enumerate(_rows(distances, out, _json)):
                out.file.write(((", " if number else '{"distances": [') + row).encode())
            out.line("], " + json.dumps({"metric": metric} | counts(sample)).removeprefix("{"))
        elif suffix_of(writing.output) == ".npy":
            write_npy(out.file, distances.shape, distances.tiles())
        else:
            for row in _rows(distances, out, _whole if metric == "rf" else _tsv):
                out.line(row)
        out.summary(describe(sample), f"Measured {height:,} by {width:,} distances ({METRICS[metric]}).")
        if missing:
            out.summary(
                "Each two trees are compared on the taxa that they share, and get nan if they share fewer than two. "
                "So these distances are not a metric: different trees can be 0 apart, and the triangle inequality "
                "can fail."
            )
        if plot and sample.present is not None:
            out.summary(GAPS_ON_A_MAP)


def _warn_of_units(sample: "tm.Sample", others: "tm.Sample | None", to: str | None) -> None:
    """Set the lengths of the sample against those of --to or, if it is two files, those of one against the other's."""
    from treemeans.trees.units import warn_of_unlike_lengths

    if others is not None:
        warn_of_unlike_lengths(others, sample, str(to), "the sample")
    elif (origins := sample.origins) is not None and len(origins.runs) == 2:
        warn_of_unlike_lengths(sample[origins.run == 0], sample[origins.run == 1], *origins.run_labels())


def _rows(distances: "Distances", out: Sink, text: "Callable[[Floats], str]") -> Iterator[str]:
    """The text of each row, in order. Of a matrix too large to hold, each pair is measured twice rather than kept."""
    from treemeans.io.limits import memory_room
    from treemeans.io.matrix import require_disk

    height, width = distances.shape
    # Half of the memory is left for the work, and for the text.
    most_held = min(MOST_HELD, memory_room().size // 16)
    if height * width <= most_held:
        yield from map(text, distances.array())
        return
    require_disk(out.file, distances.shape, len(text(distances.array(range(1))[0])) / width)
    for band in workers.ranges(height, most_held // width):
        yield from map(text, distances.array(band))


def _json(row: "Floats") -> str:
    return json.dumps([None if math.isnan(value) else value for value in row.tolist()], allow_nan=False)


def _whole(row: "Floats") -> str:
    return _tsv(row).replace(".0", "")


def _tsv(row: "Floats") -> str:
    return "\t".join(map(repr, row.tolist()))
