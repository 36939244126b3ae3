"""Simulate a virus that spreads over a map and among hosts, and infer its history. Needs Debian's beast-mcmc."""

import math
import random
import shutil
import subprocess
import tempfile
from datetime import date, timedelta
from pathlib import Path
from string import Template

import dendropy
from dendropy.model import discrete
from epidemic import genealogy, year_of

HERE = Path(__file__).parent
SEED = 7
GENOMES, SITES, DAYS, RATE = 16, 3000, 1100, 3e-3
HOSTS = ("bat", "fox", "dog")
# The root's latitude and longitude, a lineage's spread in degrees after a year, and its changes of host in a year.
ORIGIN, SPREAD, JUMPS = (48.0, 12.0), 2.0, 0.5


def main() -> None:
    rng = random.Random(SEED)
    days = sorted(date(2019, 1, 1) + timedelta(rng.randrange(DAYS)) for _ in range(GENOMES))
    years = {f"v{number:02}_{day}": year_of(day) for number, day in enumerate(days, 1)}
    tree = dendropy.Tree.get(data=genealogy(years, rng), schema="newick", preserve_underscores=True)
    matrix = discrete.hky85_chars(SITES, tree, mutation_rate=RATE, kappa=4, rng=rng)
    places, hosts = {tree.seed_node: ORIGIN}, {tree.seed_node: HOSTS[0]}
    for node in list(tree.preorder_node_iter())[1:]:
        time, host = node.edge.length, hosts[node.parent_node]
        places[node] = [rng.gauss(degrees, SPREAD * math.sqrt(time)) for degrees in places[node.parent_node]]
        jumped = rng.random() > math.exp(-JUMPS * time)
        hosts[node] = rng.choice([other for other in HOSTS if other != host]) if jumped else host
    tips = {tip.taxon.label: tip for tip in tree.leaf_node_iter()}
    model = Template((HERE / "virus.xml").read_text()).substitute(
        taxa="".join(
            f'<taxon id="{name}"><date value="{year!r}" direction="forwards" units="years"/>'
            f'<attr name="location">{places[tips[name]][0]:.2f} {places[tips[name]][1]:.2f}</attr>'
            f'<attr name="host">{hosts[tips[name]]}</attr></taxon>'
            for name, year in years.items()
        ),
        sequences="".join(f'<sequence><taxon idref="{name}"/>{matrix[name]}</sequence>' for name in years),
        hosts="".join(f'<state code="{host}"/>' for host in HOSTS),
    )
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "virus.xml").write_text(model)
        subprocess.run(
            f"beast-mcmc -seed {SEED} -threads 0 virus.xml".split(), cwd=folder, check=True, capture_output=True
        )
        shutil.copy(Path(folder, "virus.trees"), HERE)


if __name__ == "__main__":
    main()
