"""``treemeans consensus``."""

from dataclasses import replace
from typing import Annotated, Any

import treemeans as tm
from treemeans.cli.flags import Option
from treemeans.cli.options import Edges, Files, Plot, Solving, Styling, Writing
from treemeans.cli.plot_flags import PlotFlags
from treemeans.cli.reading import Reading
from treemeans.cli.results import Sink, counts, sink
from treemeans.cli.terminal.console import say
from treemeans.report.words import resolution
from treemeans.wording import counted

Method = Annotated[
    str,
    Option(
        metavar="majority|strict|greedy|mcc|hipstr|ccd0|quartet",
        help="majority, strict and greedy (extended majority rule) go by clade frequencies. mcc is the maximum "
        "clade credibility tree, and hipstr and ccd0 also consider trees that were never sampled. quartet "
        "estimates a species tree from gene trees, as ASTRAL does, and allows missing taxa.",
    ),
]
NAMES = {"majority": "majority-rule", "mcc": "MCC", "hipstr": "HIPSTR", "ccd0": "CCD0"}


def consensus(
    files: Files,
    reading: Reading,
    solving: Solving,
    styling: Styling,
    plotting: PlotFlags,
    writing: Writing,
    method: Method = "majority",
    thorough: Annotated[
        bool,
        Option("--thorough", help="For quartet: search in full even on a very large sample, where that takes minutes."),
    ] = False,
    plot: Plot = None,
    edges: Edges = None,
) -> None:
    """A majority-rule, MCC or HIPSTR tree, or a species tree from quartets.

    For what TreeAnnotator gives, use --method mcc --dated --burnin 10% -o FILE.nex.
    """
    from treemeans.parallel import workers
    from treemeans.summaries.consensus import CREDIBLE, summarise
    from treemeans.trees.origins import has_lengths
    from treemeans.trees.weights import shares_of

    plotting.check(styling, drawn=bool(plot))
    with sink(writing, reading.inputs(files), plot, edges=edges, pruned=reading.prunes) as out:
        missing = method == "quartet" and not plotting.dated
        traits_wanted = out.holds_columns(styling) or bool(plotting.colour_by)
        command = plotting.after(f"consensus --method {method}")
        sample = plotting.prepare(reading.read(files, command, missing=missing, traits_wanted=traits_wanted))
        styling.root(sample)
        threads = workers.count(solving.threads)
        tree, log_credibility = summarise(sample, shares_of(sample), method, threads, thorough)
        name = f"{NAMES.get(method, method)} tree"
        out.heading(sample, tree, name, threads, of_species=method == "quartet")
        fields: dict[str, Any] = {"method": method}
        if method == "quartet":
            fields |= _quartets(tree, sample, styling, threads, out)
            styling = replace(styling, support=styling.support or "quartet")
        else:
            out.summary(f"The {name} has {resolution(tree)}.")
        if method in CREDIBLE:
            fields["log_credibility"] = log_credibility
            out.summary(f"Log clade credibility: {log_credibility:.6g}.")
        # The mean can cost far more than all the rest. One who asks for a stand-in for TreeAnnotator's tree has no use
        # for it, but JSON always has the same keys. The quartet tree does not go by lengths, so it is never compared.
        compared = writing.json or not (
            writing.quiet or plotting.dated or not has_lengths(sample) or method in ("hipstr", "ccd0")
        )
        if compared and method != "quartet":
            fields |= _beside_the_mean(tree, sample, reading, solving, out)
        out.tree(tree, f"the {name}", sample, styling, plotting, fields | counts(sample), threads=threads)


def _quartets(tree: "tm.Tree", sample: "tm.Sample", styling: Styling, threads: int, out: Sink) -> dict[str, Any]:
    from treemeans.report.quartets import quartets_in_words, undecided_edges, undecided_in_words
    from treemeans.solvers.quartets.score import in_trees, quartet_score
    from treemeans.trees.weights import shares_of

    score = quartet_score(tree, sample, in_trees(shares_of(sample)), threads)
    out.summary(*quartets_in_words(tree, score, bool(styling.outgroup or styling.midpoint)))
    if undecided := undecided_edges(tree):
        say(f"warning: {undecided_in_words(tree, out.numbering(tree, sample, styling, threads))}")
    return {"quartet_score": score.shared, "quartet_share": score.share, "undecided": undecided}


def _beside_the_mean(
    tree: "tm.Tree", sample: "tm.Sample", reading: Reading, solving: Solving, out: Sink
) -> dict[str, float]:
    import numpy as np

    mean = tm.mean(sample, space=reading.space, **vars(solving))
    distances = tm.distance_matrix(tree, sample, space=reading.space, threads=solving.threads)[0]
    objective = float(np.average(distances**2, weights=sample.weights))
    apart = tm.distance(tree, mean.point, reading.space)
    out.summary(
        f"Mean squared distance to the sample: {objective:.6g}, against {mean.objective:.6g} for the mean tree"
        + (", which has the least possible." if mean.converged else " (which did not converge)."),
        f"That tree (treemeans mean) has {counted(len(mean.point.lengths), 'internal branch', 'internal branches')}, "
        f"and is at a distance of {apart:.6g} from this one.",
    )
    return {"objective": objective, "mean_objective": mean.objective, "distance": apart}
