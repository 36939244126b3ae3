"""``treemeans geodesic``."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import treemeans as tm
from treemeans.cli.flags import Option
from treemeans.cli.options import Files, Formatting, Plot, Writing
from treemeans.cli.plot_flags import DrawingFlags
from treemeans.cli.reading import Reading
from treemeans.cli.results import counts, sink
from treemeans.report.words import describe
from treemeans.trees.names import listing
from treemeans.wording import counted

if TYPE_CHECKING:
    from treemeans.arrays import Bits
    from treemeans.spaces.orthants.trees import TreeGeodesic

# How many changes are listed, and how many splits of each.
SHOWN_CHANGES, SHOWN_SPLITS = 30, 3


def geodesic(
    files: Files,
    reading: Reading,
    styling: Formatting,
    drawing: DrawingFlags,
    writing: Writing,
    steps: Annotated[
        int, Option(min=1, metavar="N", help="Divide the path into N equal steps, which gives N + 1 trees.")
    ] = 10,
    plot: Plot = None,
) -> None:
    """The shortest path between two trees, and where its topology changes.

    Give one file with two trees, or two files with one each. The result is evenly spaced trees along the path.
    """
    from treemeans.spaces.orthants.trees import changed_splits

    drawing.check(styling, drawn=bool(plot))
    with sink(writing, reading.inputs(files), plot) as out:
        sample = reading.read(files, "geodesic", traits_wanted=bool(drawing.colour_by) or None)
        if len(sample) != 2:
            raise tm.InputError(f"a geodesic needs exactly two trees, not {len(sample)}", ", ".join(files))
        path = tm.geodesic(sample[0], sample[1], reading.space)
        times, changes = [step / steps for step in range(steps + 1)], list(changed_splits(path))
        trees, root = list(map(path.at, times)), styling.root(sample)
        if not writing.quiet:
            out.summary(describe(sample), *_in_words(path, changes))
        out.picture(lambda: tm.plot.geodesic(path, steps=min(steps, 4), sample=sample, **drawing.arguments(root)))
        if not writing.json:
            out.trees(trees, styling.format, root)
            return
        newicks = [tree.newick(**vars(root)) for tree in trees]
        listed = [
            {"time": c.time, "dropped": list(map(sorted, c.dropped)), "added": list(map(sorted, c.added))}
            for c in path.changes
        ]
        fields = {"distance": path.length, "times": times, "newicks": newicks, "changes": listed}
        out.result("", fields | counts(sample))


def _in_words(path: "TreeGeodesic", changes: "list[tuple[float, Bits, Bits]]") -> Iterator[str]:
    from treemeans.trees.node_names import CladeNames
    from treemeans.trees.splits import taxa_of

    def named(splits: "Bits", names: CladeNames) -> str:
        shown = list(map(names.name, taxa_of(splits[:SHOWN_SPLITS], path.start.taxa)))
        return listing(shown + [""] * (len(splits) - len(shown)), SHOWN_SPLITS) or "nothing"

    yield f"The shortest path has length {path.length:.6g}, and {counted(len(changes), 'change')} of topology."
    if changes:
        yield "At each share of the way, it loses nodes of the first tree and gains nodes of the second:"
    first, second = CladeNames(path.start), CladeNames(path.end)
    for time, dropped, added in changes[:SHOWN_CHANGES]:
        yield f"  at {time:.4f}: loses {named(dropped, first)}; gains {named(added, second)}"
    if len(changes) > SHOWN_CHANGES:
        yield f"  and {len(changes) - SHOWN_CHANGES:,} more, which --json lists"
