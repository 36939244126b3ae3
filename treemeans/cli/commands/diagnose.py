"""``treemeans diagnose``."""

from dataclasses import replace
from typing import Annotated

import treemeans as tm
from treemeans.cli.flags import Option
from treemeans.cli.options import Files, Plot, Solving, Writing
from treemeans.cli.reading import Reading
from treemeans.cli.results import counts, require_converged, sink
from treemeans.report import diagnosis, words


def diagnose(
    files: Files,
    reading: Reading,
    solving: Solving,
    writing: Writing,
    min_ess: Annotated[
        float, Option(min=0, metavar="N", help="The effective sample size (ESS) that each run needs to pass.")
    ] = 200,
    max_asdsf: Annotated[
        float,
        Option(
            min=0, metavar="X", help="The largest average standard deviation of split frequencies (ASDSF) that passes."
        ),
    ] = 0.01,
    max_ratio: Annotated[
        float,
        Option(
            min=0,
            metavar="X",
            help="The limit on the distance between trees of different runs, over that within a run. Like the PSRF, "
            "it is near 1 if the runs agree.",
        ),
    ] = 1.05,
    splits: Annotated[int, Option(min=1, metavar="N", help="List the N splits on which the runs differ most.")] = 10,
    plot: Plot = None,
) -> None:
    """Have these MCMC runs converged? ESS of the trees, ASDSF and burn-in.

    Give the tree file of each run. This judges the trees themselves, which Tracer does not see.
    """
    from treemeans.stats.chains.diagnosis import in_one_unit
    from treemeans.stats.study import Study

    with sink(writing, reading.inputs(files), plot) as out:
        # With no --burnin, reading would advise one by rule of thumb. This command advises its own.
        sample = in_one_unit(replace(reading, burnin=reading.burnin or "0").read(files, "diagnose"))
        mean = Study(sample, reading.space, solving).centre()
        found = tm.stats.diagnose(
            sample,
            space=reading.space,
            mean=mean,
            min_ess=min_ess,
            max_asdsf=max_asdsf,
            max_ratio=max_ratio,
            splits=splits,
            threads=solving.threads,
            seed=solving.seed,
        )
        out.summary(words.describe(sample))
        out.picture(lambda: tm.plot.diagnosis(found))
        out.result("\n".join(diagnosis.lines(found)), diagnosis.fields(found) | counts(sample))
    require_converged(found.mean)
