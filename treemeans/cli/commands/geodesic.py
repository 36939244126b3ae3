"""``treemeans geodesic``."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

import treemeans as tm
from treemeans.cli.options import Files, Formatting, Plot, Writing
from treemeans.cli.reading import Reading
from treemeans.cli.results import counts, sink
from treemeans.report.words import describe

if TYPE_CHECKING:
    from treemeans.arrays import Bits

# How many splits of a change are shown, and how many taxa of each.
SHOWN_SPLITS, SHOWN_TAXA = 3, 4


def geodesic(
    files: Files,
    reading: Reading,
    styling: Formatting,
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

    with sink(writing, reading.inputs(files), plot) as out:
        sample = reading.read(files)
        if len(sample) != 2:
            raise tm.InputError(f"a geodesic needs exactly two trees, not {len(sample)}", ", ".join(files))
        path = tm.geodesic(sample[0], sample[1], reading.space)
        times, changes = [step / steps for step in range(steps + 1)], list(changed_splits(path))
        trees, root = list(map(path.at, times)), styling.root(sample)
        out.summary(
            describe(sample),
            f"The geodesic has length {path.length:.6g} and {len(changes)} change(s) of topology.",
            *(
                f"  at {time:.4f}: loses {_splits(dropped, sample.taxa)}; gains {_splits(added, sample.taxa)}"
                for time, dropped, added in ([] if writing.quiet else changes)
            ),
        )
        out.picture(lambda: tm.plot.geodesic(path, steps=min(steps, 4), outgroup=root.outgroup, midpoint=root.midpoint))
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


def _splits(splits: "Bits", taxa: tuple[str, ...]) -> str:
    from treemeans.trees.names import listing
    from treemeans.trees.splits import taxa_of

    shown = [f"({listing(sorted(names), SHOWN_TAXA)})" for names in taxa_of(splits[:SHOWN_SPLITS], taxa)]
    return listing(shown + [""] * (len(splits) - len(shown)), SHOWN_SPLITS) or "nothing"
