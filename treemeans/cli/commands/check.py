"""``treemeans check``."""

from typing import Annotated

import treemeans as tm
from treemeans.cli.flags import Argument
from treemeans.cli.options import Files, Plot, Rooting, Solving, Writing
from treemeans.cli.plot_flags import DrawingFlags
from treemeans.cli.reading import Reading
from treemeans.cli.results import bounds, counts, sink
from treemeans.report.words import describe
from treemeans.wording import at_most


def check(
    tree: Annotated[str, Argument(metavar="TREE", help="A file with the one tree to judge.")],
    files: Files,
    reading: Reading,
    solving: Solving,
    drawing: DrawingFlags,
    writing: Writing,
    plot: Plot = None,
) -> None:
    """How far your own tree is from the mean of the sample.

    The distance is in BHV tree space, so branch lengths count. To see which of your tree's clades the sample supports,
    use annotate.
    """
    drawing.check(Rooting(), drawn=bool(plot))
    with sink(writing, reading.inputs([tree, *files]), plot) as out:
        sample = reading.read(files, missing=True, traits_wanted=bool(drawing.colour_by) or None)
        given = reading.read_beside(tree, sample)
        if len(given) != 1:
            raise tm.InputError(f"TREE must hold one tree, not {len(given)}; the sample comes after it", tree)
        result = tm.check(given[0], sample, space=reading.space, **vars(solving))
        out.summary(describe(sample), *_findings(result))
        out.picture(
            lambda: tm.plot.centres(
                {"mean": tm.mean(sample, space=reading.space, **vars(solving)), "given tree": given[0]},
                sample=sample,
                **drawing.arguments(Rooting().root(sample)),
            )
        )
        fields = bounds(result)
        table = "\n".join(f"{key}\t{fields[key]!r}" for key in ("objective", "lower_bound", "distance_bound"))
        out.result(table, fields | counts(sample))


def _findings(result: "tm.Result[tm.Tree]") -> list[str]:
    fit = f"mean squared distance to the sample is {result.objective:.6g}"
    if result.optimality == "global":
        bound = at_most(result.distance_bound, 4)
        within = f"Your tree is at most {bound} from the mean, in units of branch length."
        return [
            within,
            f"Its {fit}, and the mean's, which is the least possible, is at least {result.lower_bound:.6g}.",
        ]
    return [
        f"Your tree's {fit}, comparing each tree on the taxa that it has.",
        "It is the mean that the search finds."
        if result.converged
        else f"That of the mean is {result.history[0][1]:.6g}. The mean keeps only branches that the trees support.",
        "With taxa missing, its distance from the best possible tree cannot be bounded.",
    ]
