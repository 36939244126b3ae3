"""``treemeans annotate``."""

from copy import copy
from dataclasses import replace
from typing import Annotated

import treemeans as tm
from treemeans.cli.flags import Argument
from treemeans.cli.options import Edges, Files, Plot, Styling, Writing
from treemeans.cli.plot_flags import PlotFlags
from treemeans.cli.reading import Reading
from treemeans.cli.results import counts, sink
from treemeans.report.words import describe


def annotate(
    tree: Annotated[str, Argument(metavar="TREE", help="A file with your one tree.")],
    files: Files,
    reading: Reading,
    styling: Styling,
    plotting: PlotFlags,
    writing: Writing,
    plot: Plot = None,
    edges: Edges = None,
) -> None:
    """Put the sample's support, ages and traits on your own tree.

    For bootstrap support on a best tree, gene concordance on a species tree, or a target tree as in TreeAnnotator.
    """
    from treemeans.annotating import matched
    from treemeans.report import agreement as in_words
    from treemeans.report.gaps import FEW_TREES
    from treemeans.summaries.agreement import agreement
    from treemeans.summaries.annotators import finished, with_sample_figures
    from treemeans.summaries.matching import NO_ROOT, unrooted, unshared_taxa
    from treemeans.trees.linked import moves_root
    from treemeans.trees.sample import altered

    plotting.check(styling, drawn=bool(plot))
    with sink(writing, reading.inputs([tree, *files]), plot, edges=edges, pruned=reading.prunes) as out:
        given = tm.read_tree(tree, rooted=reading.rooted, rename=reading.edits.rename)
        rootless = not given.rooted and reading.rooted is None and not plotting.dated
        if rootless:
            # A copy, which keeps the lists that have been read: they may have come from pipes.
            vars(reading := copy(reading))["rooted"] = False
        whole = reading.read(
            files,
            "annotate --dated",
            missing=not plotting.dated,
            traits_wanted=out.holds_columns(styling) or bool(plotting.colour_by),
            uses_lengths=plotting.dated,
        )
        if rootless:
            whole = altered(whole, rooting=NO_ROOT)
        if reading.drop or reading.keep:
            given = cut_down(given, whole, reading)
        given, sample = matched(given, whole, plotting.dated, meant=reading.taxa is not None)
        root = styling.root(given)
        if sample.rooted and moves_root(given.nodes, root):
            # A clade's frequency is not that of the other taxa, which the new root may show as the clade. A split's is.
            sample = unrooted(sample, f"{'--outgroup' if root.outgroup else '--midpoint'} moves the given tree's root")
        request = replace(out.request(styling, plotting, reading.threads), rivals=True, discordance=True)
        figured = with_sample_figures(given, sample, request)
        annotated = finished(figured, sample, request)
        found = agreement(figured, sample, min(FEW_TREES, len(sample) / 2))
        out.summary(describe(sample), *in_words.lines(found, annotated, sample))
        unshared = dict(zip(("only_in_tree", "only_in_sample"), unshared_taxa(given, whole), strict=True))
        fields = in_words.fields(found) | unshared | counts(sample)
        out.collapsed(given, annotated, styling)
        out.annotated(annotated, sample, root, styling, plotting, fields, own=True)


def cut_down(tree: "tm.Tree", sample: "tm.Sample", reading: Reading) -> "tm.Tree":
    """The tree without the taxa that --drop or --keep has taken from the sample."""
    from treemeans.summaries.matching import unshared_taxa
    from treemeans.trees.names import name_key
    from treemeans.trees.written import without_taxa, written_tree

    dropped = {name_key(name.strip()) for text in reading.edits.drop for name in (text, *text.split(","))}
    gone = [name for name in unshared_taxa(tree, sample)[0] if reading.keep or name_key(name) in dropped]
    return written_tree(without_taxa(tree.nodes, gone), tree.rooted) if 0 < len(gone) < len(tree.taxa) - 1 else tree
