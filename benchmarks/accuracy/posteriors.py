"""Summaries of MrBayes posteriors, from short and long alignments on one true tree."""

import subprocess
from pathlib import Path

import numpy as np

import treemeans as tm
from benchmarks.accuracy import models
from benchmarks.accuracy.scores import Trial, summaries, trial

SEED = 2001
TAXA, MEAN_EDGE, RATE_SPREAD = 12, 0.05, 0.5
# Sites, and the generations of a run. Weak data spread over more topologies, and so need the longer runs.
DATA = {"Weak data": (100, 250_000), "Strong data": (1000, 125_000)}
TREES_A_RUN, BURNIN = 1250, "10%"
# Runs that fail `diagnose` are made again, longer. The last are scored even if they fail: leaving them out would leave
# out the hardest data.
LENGTHENINGS = (1, 2, 4)
SCRIPT = """#NEXUS
begin data;
dimensions ntax={taxa} nchar={sites};
format datatype=dna;
matrix
{matrix};
end;
begin mrbayes;
set autoclose=yes nowarn=yes seed={seed} swapseed={seed} beagleprecision=single;
lset nst=1;
prset statefreqpr=fixed(equal);
mcmc ngen={generations} samplefreq={step} printfreq={generations} nruns=2 nchains=1 mcmcdiagn=no checkpoint=no;
quit;
end;
"""


def mrbayes(alignment: dict[str, str], generations: int, seed: int, folder: Path) -> tm.Sample:
    """Two runs under the model of Jukes and Cantor and the default priors on trees, less their burn-in."""
    matrix = "".join(f"{name} {sequence}\n" for name, sequence in alignment.items())
    size = {"taxa": len(alignment), "sites": len(next(iter(alignment.values())))}
    script = SCRIPT.format(**size, matrix=matrix, seed=seed, generations=generations, step=generations // TREES_A_RUN)
    (folder / "data.nex").write_text(script)
    done = subprocess.run(["mb", "data.nex"], cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    if done.returncode or "Analysis completed" not in done.stdout:
        raise RuntimeError(f"MrBayes failed:\n{done.stdout[-2000:]}{done.stderr}")
    return tm.read(folder / "data.nex.run1.t", folder / "data.nex.run2.t", burnin=BURNIN, threads=1)


def replicate(number: int, folder: Path) -> dict[str, Trial]:
    """One true tree, with a trial for each strength of data."""
    rng = np.random.default_rng([SEED, number])
    # Not a draw from the prior of MrBayes, under which the mean would have the least squared error by definition.
    tree = models.yule(TAXA, MEAN_EDGE, rng).stretched(lambda node: node.length * models.lognormal(RATE_SPREAD, rng))
    trials = {}
    for name, (sites, generations) in DATA.items():
        alignment = models.alignment(tree, sites, rng)
        for factor, seed in zip(LENGTHENINGS, rng.integers(1, 10**9, len(LENGTHENINGS)), strict=True):
            sample = mrbayes(alignment, factor * generations, seed, folder)
            if (found := tm.stats.diagnose(sample, threads=1)).verdict == "pass":
                break
        facts = {
            "passed": found.verdict == "pass",
            "lengthened": factor > 1,
            # A run that keeps one topology has an ESS of 1, and passes if the other run confirms that topology.
            "least ESS": min(min(run.ess, run.ess_topology) for run in found.runs),
            "ASDSF": found.asdsf,
            "Monte Carlo error": found.monte_carlo_error,
        }
        trials[f"{name}: {sites:,} sites"] = trial(summaries(sample), tree.unrooted(), facts)
    return trials
