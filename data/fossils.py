"""Make fossils.run1.t and fossils.run2.t: two MrBayes runs that date extinct taxa by their morphology.

The taxa are invented. Fragmentum_dubium has only a few of its characters scored, so it is a rogue.
"""

import shutil
import subprocess
import tempfile
from pathlib import Path

import dendropy
import numpy as np

HERE = Path(__file__).parent
ROGUE, CHARACTERS, SCORED = "Fragmentum_dubium", 150, 3
# Changes of a character in a million years.
RATE = 0.006
# Lengths are in millions of years, and the root is 190 million years old.
ROOT_AGE = 190
TREE = """(Alphodon_priscus:15,((Betodon_major:25,(Gammodon_gracilis:30,Deltodon_robustus:48):20):25,
(((Zetodon_minor:22,Etodon_longus:40):24,(Thetodon_altus:20,Fragmentum_dubium:12):14):18,
(Iotodon_brevis:16,(Kappodon_latus:28,(Lambdodon_ferox:26,Omegodon_ultimus:40):22):20):26):8):8);"""
COMMANDS = """set autoclose=yes nowarn=yes seed=1 swapseed=1;
lset coding=all;
calibrate {ages};
prset brlenspr=clock:fossilization nodeagepr=calibrated treeagepr=uniform(176,220) clockratepr=lognormal(-5,1);
mcmc ngen=300000 samplefreq=1000 nchains=2 filename=fossils;"""


def main() -> None:
    rng = np.random.default_rng(1)
    tree = dendropy.Tree.get(data=TREE, schema="newick", preserve_underscores=True)
    states = {tree.seed_node: rng.integers(2, size=CHARACTERS)}
    for node in list(tree.preorder_node_iter())[1:]:
        changed = rng.random(CHARACTERS) < (1 - np.exp(-2 * RATE * node.edge.length)) / 2
        states[node] = states[node.parent_node] ^ changed
    rows = {tip.taxon.label: "".join(map(str, states[tip])) for tip in tree.leaf_node_iter()}
    rows[ROGUE] = rows[ROGUE][:SCORED].ljust(CHARACTERS, "?")
    matrix = "\n".join(f"{name} {row}" for name, row in rows.items())
    ages = " ".join(f"{tip.taxon.label}=fixed({ROOT_AGE - tip.distance_from_root()})" for tip in tree.leaf_node_iter())
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "fossils.nex").write_text(
            f"#NEXUS\nbegin data; dimensions ntax={len(rows)} nchar={CHARACTERS}; format datatype=standard missing=?;\n"
            f"matrix\n{matrix}\n; end;\nbegin mrbayes;\n{COMMANDS.format(ages=ages)}\nend;\n"
        )
        subprocess.run(["mb", "fossils.nex"], cwd=folder, check=True, stdout=subprocess.DEVNULL)
        for run in (1, 2):
            shutil.copy(Path(folder, f"fossils.run{run}.t"), HERE)


if __name__ == "__main__":
    main()
