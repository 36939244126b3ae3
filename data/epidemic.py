"""Simulate genomes of a virus, and infer their dated tree. Needs DendroPy, and Debian's beast2-mcmc."""

import math
import random
import shutil
import subprocess
import tempfile
from calendar import isleap
from datetime import date, timedelta
from pathlib import Path
from string import Template

import dendropy
from dendropy.model import discrete

HERE = Path(__file__).parent
SEED = 1988
GENOMES, SITES, DAYS = 24, 3000, 640
# The mean time in which two lineages coalesce, in years, and the substitutions at a site in a year.
POPULATION, RATE = 0.8, 2e-3


def year_of(day: date) -> float:
    return day.year + (day.timetuple().tm_yday - 1) / (365 + isleap(day.year))


def genealogy(years: dict[str, float], rng: random.Random) -> str:
    """A coalescent tree of tips that were sampled in these years, which ascend."""
    waiting, live, now = list(years.items()), [], max(years.values())
    while waiting or len(live) > 1:
        wait = rng.expovariate(math.comb(len(live), 2) / POPULATION) if len(live) > 1 else math.inf
        if waiting and now - wait < waiting[-1][1]:
            live.append(waiting.pop())
            now = live[-1][1]
        else:
            now -= wait
            pair = [live.pop(rng.randrange(len(live))) for _ in range(2)]
            live.append(("(" + ",".join(f"{text}:{year - now:.8f}" for text, year in pair) + ")", now))
    return f"[&R] {live[0][0]};\n"


def main() -> None:
    rng = random.Random(SEED)
    days = sorted(date(2020, 1, 1) + timedelta(rng.randrange(DAYS)) for _ in range(GENOMES))
    years = {f"case{number:02}_{day}": year_of(day) for number, day in enumerate(days, 1)}
    truth = genealogy(years, rng)
    tree = dendropy.Tree.get(data=truth, schema="newick", preserve_underscores=True)
    matrix = discrete.hky85_chars(SITES, tree, mutation_rate=RATE, kappa=4, rng=rng)
    model = Template((HERE / "epidemic.xml").read_text()).substitute(
        sequences="".join(f'<sequence taxon="{name}" value="{matrix[name]}"/>' for name in years),
        dates=",".join(f"{name}={year!r}" for name, year in years.items()),
    )
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "epidemic.xml").write_text(model)
        beast = f"beast2-mcmc -java -seed {SEED} epidemic.xml"
        subprocess.run(beast.split(), cwd=folder, check=True, capture_output=True)
        shutil.copy(Path(folder, "epidemic.trees"), HERE)
    (HERE / "epidemic-truth.nwk").write_text(truth)


if __name__ == "__main__":
    main()
