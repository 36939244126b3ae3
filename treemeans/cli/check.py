"""``treemeans check``."""

from typing import Annotated

from typer import Argument

import treemeans as tm
from treemeans.cli.options import Files, Reading, Solving, Writing
from treemeans.cli.results import at_most, bounds, counts, describe, sink


def check(
    tree: Annotated[str, Argument(metavar="TREE", help="A file with the one tree to judge.")],
    files: Files,
    reading: Reading,
    solving: Solving,
    writing: Writing,
) -> None:
    """How far, at most, a given tree is from the mean of the trees."""
    with sink(writing, [tree, *files]) as out:
        sample = reading.read(files)
        given = reading.read_beside(tree, sample)
        if len(given) != 1:
            raise tm.InputError(f"TREE must hold one tree, not {len(given)}; the sample comes after it", tree)
        result = tm.check(given[0], sample, space=reading.space, **vars(solving))
        out.summary(
            describe(sample),
            f"The tree is at most {at_most(result.distance_bound, 4)} from the exact mean.",
            f"Its mean squared distance to the sample is {result.objective:.6g}, "
            f"and no tree's is below {result.lower_bound:.6g}.",
        )
        fields = bounds(result)
        table = "\n".join(f"{key}\t{fields[key]!r}" for key in ("objective", "lower_bound", "distance_bound"))
        out.result(table, fields | counts(sample))
