"""``treemeans info``."""

from treemeans.cli.console import plain
from treemeans.cli.options import Files, Reading, Writing
from treemeans.cli.results import counts, sink
from treemeans.report.runs import run_lines, runs_in
from treemeans.report.words import describe


def info(files: Files, reading: Reading, writing: Writing) -> None:
    """What was read: trees, taxa, rooting and splits."""
    from treemeans.io.taxa import MixedTaxaError

    with sink(writing, reading.inputs(files)) as out:
        try:
            sample = reading.read(files)
        except MixedTaxaError as mixed:
            text = f"Read {mixed.trees:,} trees with {len(mixed.names):,} taxa in all, but {mixed.cause}"
            fields = {"trees": mixed.trees, "taxa": len(mixed.names), "rooted": None, "names": mixed.names}
            out.result(plain(text), fields | {"splits": None, "topologies": None})
            return
        spans = zip(sample.indptr[:-1], sample.indptr[1:], strict=True)
        topologies = len({sample.indices[start:stop].tobytes() for start, stop in spans})
        runs = runs_in(sample)
        lines = [
            describe(sample),
            f"Distinct topologies: {topologies:,}. Distinct internal splits: {len(sample.splits):,}.",
            *run_lines(runs),
            f"Taxa: {', '.join(sample.taxa)}",
        ]
        found = {"names": sample.taxa, "splits": len(sample.splits), "topologies": topologies, "runs": runs}
        out.result(plain("\n".join(lines)), counts(sample) | found)
