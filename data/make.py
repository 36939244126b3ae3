"""Make the samples in this folder. Needs DendroPy, and Debian's mrbayes and iqtree."""

import random
import shutil
import subprocess
import tempfile
from pathlib import Path

import dendropy
from dendropy.simulate import treesim

HERE = Path(__file__).parent
ALIGNMENT = Path("/usr/share/doc/mrbayes/examples/primates.nex")
SEED = 1988
MRBAYES = f"""set autoclose=yes nowarn=yes seed={SEED} swapseed={SEED};
execute primates.nex;
lset nst=6 rates=invgamma;
mcmc ngen=50000 samplefreq=100 nruns=2 nchains=2 filename=primates;
quit;
"""
# In coalescent units. The edges of length 0.05 are short enough that most genes disagree on them.
SPECIES = "((((A:1,B:1):0.05,C:1.05):1.95,(D:1.5,E:1.5):1.5):2,(((F:2,G:2):0.05,H:2.05):0.05,(I:1,J:1):1.1):2.9);"


def primates() -> None:
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(ALIGNMENT, folder)
        subprocess.run(["mb"], input=MRBAYES, text=True, cwd=folder, check=True, capture_output=True)
        # IQ-TREE refuses this NEXUS file's "interleave=no".
        matrix = dendropy.DnaCharacterMatrix.get(path=ALIGNMENT, schema="nexus", preserve_underscores=True)
        matrix.write(path=Path(folder, "primates.fasta"), schema="fasta")
        iqtree = f"iqtree2 -s primates.fasta -m GTR+G -B 1000 --wbtl -T 1 --seed {SEED} --prefix primates"
        subprocess.run(iqtree.split(), cwd=folder, check=True, capture_output=True)
        for name in ("primates.run1.t", "primates.run2.t", "primates.ufboot"):
            shutil.copy(Path(folder, name), HERE)


def coalescent() -> None:
    species = dendropy.Tree.get(data=SPECIES, schema="newick", rooting="force-rooted")
    genes = dendropy.TaxonNamespaceMapping.create_contained_taxon_mapping(
        species.taxon_namespace, 1, contained_taxon_label_fn=lambda taxon, _: taxon.label
    )
    rng = random.Random(SEED)
    trees = [treesim.contained_coalescent_tree(species, genes, rng=rng) for _ in range(500)]
    text = "".join(tree.as_string("newick", real_value_format_specifier=".6g") for tree in trees)
    (HERE / "coalescent-genes.nwk").write_text(text)
    (HERE / "coalescent-species.nwk").write_text(f"[&R] {SPECIES}\n")


if __name__ == "__main__":
    coalescent()
    primates()
