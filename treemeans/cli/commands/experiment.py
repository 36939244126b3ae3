"""``treemeans experiment``."""

from collections.abc import Callable
from typing import Annotated, Any

import treemeans as tm
from treemeans.cli.flags import Argument, Option
from treemeans.cli.options import Files, Plot, Solving, Writing
from treemeans.cli.reading import Reading
from treemeans.cli.results import counts, sink
from treemeans.cli.terminal.console import say
from treemeans.report import words
from treemeans.report.tables import tsv

# An experiment's work is its taxa times the trees of all the samples that it solves, times the cost of its centres.
CENTRE_COSTS = {"mean": 1, "median": 2, "circumcenter": 2}
# Up to the first of these, half a minute's worth, an experiment is whole. Beyond, its defaults are cut to the other.
WHOLE_WORK, CUT_WORK = 3e7, 7e6
REPLICATES, FEWEST_REPLICATES = 20, 3


def experiment(
    kind: Annotated[
        str,
        Argument(
            metavar="perturb|resample", help="perturb moves each tree at random. resample draws trees with replacement."
        ),
    ],
    files: Files,
    reading: Reading,
    solving: Solving,
    writing: Writing,
    amounts: Annotated[
        str | None, Option(metavar="X,Y", help="For perturb: the distances to move each tree by.")
    ] = None,
    sizes: Annotated[str | None, Option(metavar="M,N", help="For resample: the numbers of trees to draw.")] = None,
    replicates: Annotated[
        int | None,
        Option(
            min=1,
            metavar="N",
            help="Altered samples for each amount or size. By default 20, or fewer for a very large sample.",
        ),
    ] = None,
    centres: Annotated[
        str | None,
        Option(
            metavar="A,B",
            help="Which of mean, median and circumcenter to compute. By default all, or only the mean for a very "
            "large sample.",
        ),
    ] = None,
    plot: Plot = None,
) -> None:
    """How stable the mean, median and circumcenter are when the sample changes.

    Each is computed again on many altered samples. A TSV table says if it kept its topology, and how far it moved.
    """
    if kind not in ("perturb", "resample"):
        raise tm.InputError(f"there is no experiment {kind!r}: the experiments are perturb and resample")
    if (sizes if kind == "perturb" else amounts) is not None:
        raise tm.InputError("--amounts goes with perturb, and --sizes with resample")
    levels = _numbers("amounts", amounts, float) | _numbers("sizes", sizes, int)
    with sink(writing, reading.inputs(files), plot) as out:
        sample = reading.read(files, "experiment")
        names, replicates = _affordable(sample, kind, levels, centres, replicates)
        run = tm.stats.perturb if kind == "perturb" else tm.stats.resample
        table = run(sample, space=reading.space, replicates=replicates, centres=names, **levels, **vars(solving))
        header = table.dtype.names or ()
        out.summary(
            words.describe(sample),
            "Averages over the altered samples: how often each centre kept its topology, and the distance that it "
            "moved.",
            f"{'centre':<12} {header[1]:>8} {'kept':>6} {'splits changed':>15} {'moved':>10}",
        )
        for centre, level, kept, changed, moved, _ in tm.stats.summarise(table).tolist():
            out.summary(f"{centre:<12} {level:>8g} {kept:>6.0%} {changed:>15.2f} {moved:>10.3g}")
        if short := int((~table["converged"]).sum()):
            say(f"warning: {short} of the {len(table)} centres did not converge: see the column converged")
        out.picture(lambda: tm.plot.experiments([table]))
        rows = [dict(zip(header, row, strict=True)) for row in table.tolist()]
        out.result(tsv(header, table.tolist()).rstrip("\n"), {"rows": rows} | counts(sample))
    if short:
        raise SystemExit(3)


def _affordable(
    sample: "tm.Sample", kind: str, levels: dict[str, Any], centres: str | None, replicates: int | None
) -> tuple[list[str], int]:
    """The centres and the replicates. Those that were not asked for are cut on a large sample, with a warning."""
    from treemeans.stats.polytomies.experiments import AMOUNTS

    names = list(CENTRE_COSTS) if centres is None else [name.strip() for name in centres.split(",")]
    if kind == "perturb":
        trees = len(sample) * len(levels.get("amounts", AMOUNTS))
    else:
        # The default sizes grow by a constant factor up to the sample's own, so the others add up to about as much.
        trees = sum(min(size, len(sample)) for size in levels.get("sizes", [len(sample)] * 2))

    def work(names: list[str]) -> int:
        return max(trees, 1) * len(sample.taxa) * sum(CENTRE_COSTS.get(name, 1) for name in names)

    if (replicates or REPLICATES) * work(names) <= WHOLE_WORK:
        return names, replicates or REPLICATES
    cuts = {}
    if centres is None:
        names, cuts["follows only the mean"] = ["mean"], f"--centres {','.join(CENTRE_COSTS)}"
    if replicates is None and (afforded := max(int(CUT_WORK / work(names)), FEWEST_REPLICATES)) < REPLICATES:
        replicates, cuts[f"has only {afforded} replicates"] = afforded, f"--replicates {REPLICATES}"
    if cuts:
        say(
            f"warning: the sample is large, so the experiment {' and '.join(cuts)}. For all of it, add "
            f"{' '.join(cuts.values())}"
        )
    return names, replicates or REPLICATES


def _numbers(flag: str, text: str | None, kind: Callable[[str], float]) -> dict[str, Any]:
    try:
        return {} if text is None else {flag: list(map(kind, text.split(",")))}
    except ValueError:
        wanted = "whole numbers" if kind is int else "numbers"
        raise tm.InputError(f"--{flag} takes {wanted} with commas between them, not {text}") from None
