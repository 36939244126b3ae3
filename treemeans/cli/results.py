"""Where a command's result and summary go, and the sentences that summaries share."""

import json
import os
import stat
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, cast

import treemeans as tm
from treemeans import progress
from treemeans.cli.options import Styling, Writing
from treemeans.cli.plot_flags import PlotFlags
from treemeans.cli.terminal.console import bars_aside, say
from treemeans.cli.terminal.signals import stopping_at_once
from treemeans.io.output import replacing, require_apart, suffix_of
from treemeans.options import Root
from treemeans.plot.options import PICTURE_SUFFIXES, picture_format
from treemeans.report.words import describe
from treemeans.wording import counted

if TYPE_CHECKING:
    from treemeans.summaries.job import Request


@dataclass(frozen=True)
class Sink:
    """An open result, and the files of `plot` and of the tables of distances and of edges, if asked for.

    `pruned` says that the flags may have taken taxa out of the trees.
    """

    file: BinaryIO
    writing: Writing
    plot: tuple[BinaryIO, str] | None = None
    table: BinaryIO | None = None
    edges: BinaryIO | None = None
    pruned: bool = False

    def picture(self, draw: Callable[[], Any]) -> None:
        """Write the axes that `draw` returns, if a picture was asked for."""
        if self.plot:
            from treemeans.plot.canvas import detached, render

            with detached(), progress.task("Drawing"):
                picture = render(draw(), self.plot[1])
            self.plot[0].write(picture)

    def holds_columns(self, styling: Styling) -> bool:
        """Whether any output can hold all the data on a tree's nodes, which Newick cannot."""
        from treemeans.io.writer import format_of

        return bool(self.writing.json or self.edges) or (styling.format or format_of(self.writing.output)) != "newick"

    def line(self, text: str) -> None:
        """Write a line of the result."""
        self.file.write(f"{text}\n".encode())

    def result(self, text: str, fields: dict[str, Any]) -> None:
        """Write `fields` if JSON was asked for, else `text`."""
        self.line(json.dumps(fields, allow_nan=False) if self.writing.json else text)

    def trees(self, trees: Sequence["tm.Tree"], format: str | None, root: Root) -> None:
        """Write trees in `format`, or else in the one that the output's name suggests."""
        from treemeans.io.writer import dumps, format_of

        if suffix_of(self.writing.output) in PICTURE_SUFFIXES:
            say(f"warning: {self.writing.output} gets trees as text: --plot FILE draws a picture")
        self.line(dumps(trees, format or format_of(self.writing.output), root))

    def request(self, styling: Styling, plotting: PlotFlags, threads: int | None = None) -> "Request":
        """The figures that the flags ask of a summary."""
        from treemeans.summaries.job import Request

        support = styling.support or "frequency"
        return Request(
            dated=plotting.dated,
            offset=plotting.offset,
            youngest=plotting.youngest,
            rivals=bool(self.edges) or plotting.pies,
            discordance=bool(self.edges) or plotting.pies or support == "quartet",
            support=support,
            min_support=styling.min_support,
            threads=threads,
        )

    def tree(
        self,
        tree: "tm.Tree",
        name: str,
        sample: "tm.Sample",
        styling: Styling,
        plotting: PlotFlags,
        fields: dict[str, Any],
        bootstrap: dict[frozenset[str], float] | None = None,
        threads: int | None = None,
    ) -> None:
        """Write and draw a summary of `sample`, which `plotting` has prepared, with its support and any ages there."""
        from treemeans.report.agreement import mostly_weak
        from treemeans.report.dates import undated_note
        from treemeans.summaries.annotators import annotate
        from treemeans.trees.linked import moves_root

        root, request = styling.root(sample), replace(self.request(styling, plotting, threads), bootstrap=bootstrap)
        if not plotting.dated and not self.writing.quiet:
            self.summary(*undated_note(sample, name))
        if sample.rooted and request.support == "frequency" and moves_root(tree.nodes, root):
            say(
                f"warning: the trees were summarised as rooted, so the support is that of clades under their own root, "
                f"which {'--outgroup' if root.outgroup else '--midpoint'} then moves. To ignore that root, add "
                "--unrooted"
            )
        annotated = annotate(tree, sample, request)
        self.collapsed(tree, annotated, styling)
        if request.support != "quartet" and not self.writing.quiet:
            self.summary(*mostly_weak(annotated, sample))
        self.annotated(annotated, sample, root, styling, plotting, fields)

    def numbering(self, tree: "tm.Tree", sample: "tm.Sample", styling: Styling, threads: int | None) -> "tm.Tree":
        """The tree by whose nodes messages must name clades. What --min-support leaves is numbered afresh."""
        if not styling.min_support:
            return tree
        from treemeans.summaries.annotators import annotate
        from treemeans.trees.sample import altered

        return annotate(tree, altered(sample, traits=None), self.request(styling, PlotFlags(), threads))

    def collapsed(self, before: "tm.Tree", after: "tm.Tree", styling: Styling) -> None:
        """Say what --min-support has taken out of a tree."""
        if styling.min_support:
            # Dating may add a tip for a sampled ancestor, so only nodes with children are counted.
            gone = int((before.nodes.children > 0).sum() - (after.nodes.children > 0).sum())
            self.summary(f"Collapsed {counted(gone, 'branch', 'branches')} with support below {styling.min_support:g}.")

    def annotated(
        self,
        tree: "tm.Tree",
        sample: "tm.Sample",
        root: Root,
        styling: Styling,
        plotting: PlotFlags,
        fields: dict[str, Any],
        own: bool = False,
    ) -> None:
        """Write and draw a tree that `annotate` has finished. It may be the user's `own`, and no summary."""
        from treemeans.io.writer import dumps, format_of
        from treemeans.report.dates import ages_in_words
        from treemeans.trees.linked import rerooted

        if plotting.dated:
            self.summary(ages_in_words(tree, sample, self.pruned))
            if not self.writing.json and (styling.format or format_of(self.writing.output)) == "newick":
                self.summary(
                    "Newick does not keep the ages' intervals: write NEXUS, with -o FILE.nex or --format nexus."
                )
        if self.edges:
            from treemeans.report.tables import tsv_lines
            from treemeans.stats.edge_table import edge_rows

            for line in tsv_lines(*edge_rows(tree, as_written=own, rooted=sample.rooted)):
                self.edges.write(line.encode())
        if self.plot:
            from treemeans.plot.trees.one_tree import draw_tree

            self.picture(lambda: draw_tree(tree, plotting.options(root), sample))
        if self.writing.json:
            ages = {"ages": cast("tm.DatedTree", tree).table()} if plotting.dated else {}
            nodes = rerooted(tree.nodes, root).rows()
            self.result("", {"newick": dumps([tree], "newick", root), **fields, **ages, "nodes": nodes})
        else:
            self.trees([tree], styling.format, root)

    def heading(
        self,
        sample: "tm.Sample",
        tree: "tm.Tree",
        name: str,
        threads: int | None,
        *,
        centre: bool = False,
        of_species: bool = False,
    ) -> None:
        """Say what was read, and whether islands or rogues make `tree`, its summary of that `name`, misleading."""
        if not self.writing.quiet:
            from treemeans.report.cautions import caution
            from treemeans.report.rogues import AMONG_GENES

            said = caution(sample, tree, name, centre=centre, threads=threads)
            said += f" {AMONG_GENES}" * (of_species and "treemeans rogues" in said)
            self.summary(*filter(None, [describe(sample), said]))

    def summary(self, *lines: str) -> None:
        """Tell the user what was done."""
        if lines and not self.writing.quiet:
            say("\n".join(lines))


@contextmanager
def sink(
    writing: Writing,
    inputs: list[str],
    plot: Path | None = None,
    table: Path | None = None,
    edges: Path | None = None,
    *,
    pruned: bool = False,
) -> Iterator[Sink]:
    """Open the results before the work starts, so that a bad path costs no time."""
    require_apart([writing.output, *filter(None, (plot, table, edges))], inputs)
    with ExitStack() as files:

        def opened(path: Path | None) -> BinaryIO:
            file = files.enter_context(replacing(path))
            return cast(BinaryIO, _Stream(file)) if _is_stream(path) else file

        picture = (opened(plot), picture_format(plot)) if plot else None
        tables = [opened(path) if path else None for path in (table, edges)]
        out = Sink(opened(writing.output), writing, picture, tables[0], tables[1], pruned)
        with stopping_at_once():
            yield out
        with bars_aside(streaming=True):  # Closing a stream flushes it.
            files.close()


def _is_stream(path: Path | None) -> bool:
    """Whether what is written there may show on the terminal, as it may through any pipe or device."""
    try:
        return not stat.S_ISREG(os.stat(1 if path is None or str(path) == "-" else path).st_mode)
    except OSError:
        return False


class _Stream:
    """An output that the progress bars make way for."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file

    def write(self, data: bytes) -> int:
        with bars_aside(streaming=True):
            return self._file.write(data)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._file, name)


def require_converged(*results: "tm.Result[Any]") -> None:
    """End with status 3, after the results are written, if they rest on a centre that stopped short."""
    if not all(result.converged for result in results):
        raise SystemExit(3)


def counts(sample: "tm.Sample") -> dict[str, Any]:
    """What was read, for JSON."""
    gaps = {} if sample.present is None else {"missing": 1 - float(sample.present.mean())}
    return {"trees": len(sample), "taxa": len(sample.taxa), "rooted": sample.rooted} | gaps


def bounds(result: "tm.Result[tm.Tree]") -> dict[str, Any]:
    """A result's certificate and cost, for JSON."""
    keys = ("objective", "lower_bound", "distance_bound", "converged", "optimality", "method", "geodesics", "seconds")
    fields = {key: getattr(result, key) for key in keys}
    if result.search:
        edges = {key: list(map(sorted, getattr(result.search, key))) for key in ("disputed", "undetermined", "floored")}
        fields["search"] = vars(result.search) | edges
    return fields
