"""Make the samples in this folder again, from fixed seeds. README.md says what they are.

Needs DendroPy, and Debian's packages mrbayes and iqtree. Usage: python data/make.py [ALIGNMENT]
"""

import random
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import dendropy
from dendropy.simulate import treesim

HERE = Path(__file__).parent
ALIGNMENT = "/usr/share/doc/mrbayes/examples/primates.nex"
SEED = 2024

MRBAYES_COMMANDS = f"""#NEXUS
begin mrbayes;
  set autoclose=yes nowarn=yes seed={SEED} swapseed={SEED};
  execute primates.nex;
  lset nst=6 rates=gamma;
  mcmc ngen=100000 samplefreq=100 nruns=2 nchains=2 filename=primates;
end;
"""

# Ultrametric, in coalescent units. The edges above (C,D), (B,C,D) and (G,H) are short.
SPECIES_TREE = (
    "(((A:2.1,(B:2.05,(C:2,D:2):0.05):0.05):2.9,(E:2,F:2):3):2,"
    "(((G:1.5,H:1.5):0.05,I:1.55):2.45,(J:3,(K:1,L:1):2):1):3);"
)
GENES = 500


def run_on(alignment: Path, folder: Path, command: list[str], outputs: list[str]) -> None:
    """Run a program beside a copy of the alignment, so that its output holds no path."""
    if not shutil.which(command[0]):
        sys.exit(f"{command[0]} is not installed. On Debian: apt-get install mrbayes iqtree")
    shutil.copyfile(alignment, folder / "primates.nex")
    subprocess.run(command, cwd=folder, check=True, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL)
    for name in outputs:
        shutil.copyfile(folder / name, HERE / name)


def posterior(alignment: Path, folder: Path) -> None:
    (folder / "commands.nex").write_text(MRBAYES_COMMANDS)
    run_on(alignment, folder, ["mb", "commands.nex"], ["primates.run1.t", "primates.run2.t"])


def bootstrap(alignment: Path, folder: Path) -> None:
    command = f"iqtree2 -s primates.nex -m GTR+G -B 1000 --wbtl -T 1 --seed {SEED} --prefix primates"
    run_on(alignment, folder, command.split(), ["primates.ufboot"])


def coalescent() -> None:
    species = dendropy.Tree.get(data=SPECIES_TREE, schema="newick", rooting="force-rooted")
    genes_of = dendropy.TaxonNamespaceMapping.create_contained_taxon_mapping(
        species.taxon_namespace, num_contained=1, contained_taxon_label_fn=lambda taxon, _: taxon.label
    )
    rng = random.Random(SEED)
    genes = (treesim.contained_coalescent_tree(species, genes_of, rng=rng) for _ in range(GENES))
    with open(HERE / "coalescent-genes.nwk", "w", encoding="utf-8") as file:
        for gene in genes:
            gene.is_rooted, gene.seed_node.edge.length = True, None
            gene.write(file=file, schema="newick", real_value_format_specifier=".10f")
    (HERE / "coalescent-species.nwk").write_text(f"[&R] {SPECIES_TREE}\n")


def main() -> None:
    alignment = Path(sys.argv[1] if len(sys.argv) > 1 else ALIGNMENT)
    if not alignment.is_file():
        sys.exit(f"{alignment} is missing. Give the path of MrBayes's example primates.nex.")
    coalescent()
    for make in (posterior, bootstrap):
        with tempfile.TemporaryDirectory() as folder:
            make(alignment, Path(folder))


if __name__ == "__main__":
    main()
