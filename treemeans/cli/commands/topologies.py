"""``treemeans topologies``."""

from typing import Annotated

import treemeans as tm
from treemeans.cli.flags import Option
from treemeans.cli.options import Files, Writing
from treemeans.cli.reading import Reading
from treemeans.cli.results import counts, sink
from treemeans.io.output import suffix_of
from treemeans.report.words import describe
from treemeans.wording import counted, percent


def topologies(
    files: Files,
    reading: Reading,
    writing: Writing,
    credible: Annotated[float, Option(metavar="SHARE", help="The probability of the credible set.")] = 0.95,
) -> None:
    """Each distinct topology with its frequency, and the credible set.

    The result is a TSV table. With -o FILE.trprobs or FILE.nex it is weighted trees, as MrBayes writes them.
    """
    from treemeans.io.nexus.writing import write_nexus
    from treemeans.io.writer import format_of
    from treemeans.report.tables import tsv
    from treemeans.stats.credible_set import shapes

    with sink(writing, reading.inputs(files)) as out:
        sample = reading.read(files, "topologies", uses_lengths=False)
        found = tm.stats.topologies(sample, credible=credible)
        out.summary(describe(sample), *_in_words(found))
        if not writing.json and (suffix_of(writing.output) == ".trprobs" or format_of(writing.output) == "nexus"):
            out.line(write_nexus(sample.taxa, sample.rooted, shapes(found.trees), found.shares))
            return
        rows = found.table()
        fields = {key: getattr(found, key) for key in ("credible", "credible_set", "unseen", "diffuse")}
        text = "" if writing.json else tsv(list(rows[0]), (row.values() for row in rows)).rstrip("\n")
        out.result(text, {"topologies": rows} | fields | counts(sample))


def _in_words(found: "tm.stats.Topologies") -> list[str]:
    distinct, level = counted(len(found.shares), "distinct topology", "distinct topologies"), 100 * found.credible
    lines = [f"The sample has {distinct}, and the commonest is in {percent(found.shares[0])} of the trees."]
    if len(found.shares) == 1:
        lines = ["All the trees have the same topology."]
    if not found.diffuse:
        size, reached = counted(found.credible_set, "topology", "topologies"), found.cumulative[found.credible_set - 1]
        return [*lines, f"The {level:g}% credible set has {size}, with {percent(reached)} of the sample."]
    cause = "no topology is common"
    if found.unseen:
        cause = (
            f"{percent(found.unseen)} of the trees have a topology that occurs just once, so about as large a share of "
            "further trees would have topologies that are not listed"
        )
    return [
        *lines,
        f"The sample is too diffuse for a {level:g}% credible set to mean anything: {cause}. It takes "
        f"{found.credible_set:,} of these topologies to reach {level:g}%, but another sample would list others. "
        "The support of each clade, which `consensus` gives, is still meaningful.",
    ]
