"""``treemeans info``."""

from treemeans.cli.options import Files, Writing
from treemeans.cli.reading import Reading
from treemeans.cli.results import counts, sink
from treemeans.cli.terminal.console import plain
from treemeans.report.gaps import occupancy, occupancy_lines
from treemeans.report.runs import run_lines, runs_in
from treemeans.report.words import describe


def info(files: Files, reading: Reading, writing: Writing) -> None:
    """What the files hold: trees, taxa, rooting, runs, dates and traits."""
    from treemeans.io.assembly.census import MixedTaxaError
    from treemeans.trees.time.clocks import sign_of_dates
    from treemeans.trees.topologies import rank_topologies
    from treemeans.trees.weights import shares_of

    with sink(writing, reading.inputs(files)) as out:
        try:
            sample = reading.read(files, missing=None)
        except MixedTaxaError as mixed:
            names, had = list(mixed.occupancy), mixed.occupancy
            lines = [f"Read {mixed.trees:,} trees with {len(names):,} taxa in all, but {mixed.cause}"]
            fields = {"trees": mixed.trees, "taxa": len(names), "names": names, "occupancy": had}
            unknown = dict.fromkeys(("rooted", "splits", "topologies", "runs", "dated", "traits"))
            out.result(plain("\n".join([*lines, *occupancy_lines(had, mixed.trees)])), fields | unknown)
            return
        topologies = len(rank_topologies(sample, shares_of(sample)).shares)
        runs, had, sign = runs_in(sample), occupancy(sample), sign_of_dates(sample)
        traits = sample.origins.unread_traits if sample.origins else ()
        lines = [
            describe(sample),
            f"Distinct topologies: {topologies:,}. Distinct "
            f"{'clades' if sample.rooted else 'splits (bipartitions)'}: {len(sample.table):,}.",
            *([f"The trees are dated ({sign}): add --dated to consensus or mean for node ages."] if sign else []),
            *([f"Traits: {', '.join(traits)}"] if traits else []),
            *run_lines(runs),
            *([f"Taxa: {', '.join(had)}"] if sample.present is None else occupancy_lines(had, len(sample))),
        ]
        found = {"names": sample.taxa, "splits": len(sample.table), "topologies": topologies, "runs": runs}
        out.result(
            plain("\n".join(lines)), counts(sample) | found | {"occupancy": had, "dated": bool(sign), "traits": traits}
        )
