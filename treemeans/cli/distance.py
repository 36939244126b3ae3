"""``treemeans distance``."""

import math
from typing import TYPE_CHECKING, Annotated

from typer import Option

import treemeans as tm
from treemeans import workers
from treemeans.cli.options import Files, Plot, Reading, Scheduler, Threads, Writing
from treemeans.cli.results import counts, sink
from treemeans.io.output import suffix_of
from treemeans.report.words import describe

if TYPE_CHECKING:
    from treemeans.arrays import Floats

# The most distances that are held in memory on their way to text, and what one takes on its way to JSON.
MOST_HELD, JSON_BYTES = 50_000_000, 100


def distance(
    files: Files,
    reading: Reading,
    writing: Writing,
    to: Annotated[str | None, Option(metavar="FILE", help="Measure each tree to these trees instead.")] = None,
    threads: Threads = None,
    scheduler: Scheduler = None,
    plot: Plot = None,
) -> None:
    """The distances between all pairs of trees, as TSV. With -o x.npy, the matrix may be larger than memory."""
    from treemeans.io.matrix import require_disk, require_memory, write_npy
    from treemeans.metric import plan_distances
    from treemeans.missing import distances_on_shared_taxa

    with sink(writing, reading.inputs([*files, to or ""]), plot) as out:
        pool, sample = workers.pool(threads, scheduler), reading.read(files, missing=not plot)
        missing = sample.present is not None or (reading.taxa == "all" and to is not None)
        others = None if to is None else reading.read_beside(to, sample, missing=missing)
        distances = (distances_on_shared_taxa if missing else plan_distances)(sample, others, reading.space, pool)
        height, width = shape = distances.shape
        if writing.json:
            require_memory(shape, JSON_BYTES, "write them with -o x.npy")
            rows = distances.array().tolist()
            rows = [[None if math.isnan(value) else value for value in row] for row in rows] if missing else rows
            out.result("", {"distances": rows, **counts(sample)})
        elif suffix_of(writing.output) == ".npy":
            write_npy(out.file, shape, distances.tiles())
        elif height * width <= MOST_HELD:
            for row in distances.array():
                out.line(_tsv(row))
        else:
            # Text goes out in order, so each pair is measured twice rather than kept.
            require_disk(out.file, shape, len(_tsv(distances.array(range(1))[0])) / width)
            for band in workers.ranges(height, MOST_HELD // width):
                for row in distances.array(band):
                    out.line(_tsv(row))
        out.picture(lambda: tm.plot.sample_map(tm.stats.scaling(sample, reading.space, threads=threads), sample))
        out.summary(describe(sample), f"Measured {height:,} by {width:,} distances.")
        if missing:
            out.summary(
                "Each pair is measured on the taxa that it shares, and is nan if it shares under two. "
                "This is no metric: different trees can be 0 apart, and the triangle inequality can fail."
            )


def _tsv(row: "Floats") -> str:
    return "\t".join(map(repr, row.tolist()))
