"""``treemeans rogues``."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import treemeans as tm
from treemeans.cli.flags import Option
from treemeans.cli.options import Files, Writing
from treemeans.cli.reading import Reading
from treemeans.cli.results import counts, sink
from treemeans.plot.options import PlotOptions
from treemeans.report.words import describe

Criterion = Annotated[
    str,
    Option(
        metavar="information|support",
        help="What dropping a taxon must raise: the consensus's information content, or its summed support as in "
        "RogueNaRok, which drops more taxa.",
    ),
]
# A name that a list of taxa gives back as it is. Any other is quoted.
PLAIN_NAME = r"[^\s#'\"](?:.*[^\s,;])?"


def rogues(
    files: Files,
    reading: Reading,
    writing: Writing,
    criterion: Criterion = "information",
    places: Annotated[int, Option(min=0, metavar="N", help="List each rogue's N commonest places.")] = 3,
    table: Annotated[Path | None, Option(metavar="FILE", help="Also write the gains and places, as TSV.")] = None,
    plot: Annotated[
        Path | None,
        Option(metavar="FILE", help="Also draw the rogues' places. treemeans plot rogues has more options."),
    ] = None,
) -> None:
    """Find rogue taxa, whose changing position lowers the support of the consensus.

    The result has one name on each line, ready for --drop.
    """
    from treemeans.io.newick.writing import quote
    from treemeans.report.rogues import rogue_table, rogues_in_words

    with sink(writing, reading.inputs(files), plot, table) as out:
        sample = reading.read(files, missing=True, uses_lengths=False)
        found = tm.stats.rogues(sample, criterion=criterion, places=places)
        out.summary(describe(sample), *rogues_in_words(found, sample))
        if out.table:
            out.table.write(rogue_table(found).encode())
        if plot:
            from treemeans.plot.charts.rogues import draw_rogues

            out.picture(lambda: draw_rogues(sample, found, PlotOptions()))
        if writing.json:
            scores = {
                key: getattr(found, key) for key in ("criterion", "before", "after", "edges_before", "edges_after")
            }
            out.result("", {"rogues": list(map(asdict, found.rogues))} | scores | counts(sample))
        else:
            for name in found.taxa:
                out.line(quote(name, PLAIN_NAME))
