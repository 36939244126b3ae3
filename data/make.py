"""Make the samples in this folder. Needs DendroPy, and Debian's mrbayes, iqtree, beast-mcmc and beast2-mcmc."""

import random
import shutil
import subprocess
import tempfile
from pathlib import Path

import dendropy
import epidemic
import fossils
import peaks
import virus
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
PATCHY_SPECIES = (
    "(((((A:1,B:1):1.5,C:2.5):1.5,((D:2,E:2):0.05,F:2.05):1.95):2,((G:1.5,H:1.5):2.5,(I:3,(J:1,K:1):2):1):2):2,"
    "(((L:1,M:1):2,N:3):2,(O:2,P:2):3):3);"
)
SEQUENCED = dict.fromkeys("ADEGILO", 0.85) | dict.fromkeys("BCFHJMNP", 0.6) | {"K": 0.03}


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


def summaries() -> None:
    """What MrBayes, IQ-TREE and TreeAnnotator make of the same data."""
    with tempfile.TemporaryDirectory() as folder:
        for source in (ALIGNMENT, HERE / "primates.run1.t", HERE / "primates.run2.t", HERE / "epidemic.trees"):
            shutil.copy(source, folder)
        sumt = "set autoclose=yes nowarn=yes;\nexecute primates.nex;\nsumt filename=primates;\nquit;\n"
        subprocess.run(["mb"], input=sumt, text=True, cwd=folder, check=True, capture_output=True)
        matrix = dendropy.DnaCharacterMatrix.get(path=ALIGNMENT, schema="nexus", preserve_underscores=True)
        matrix.write(path=Path(folder, "primates.fasta"), schema="fasta")
        for command in (
            f"iqtree2 -s primates.fasta -m GTR+G -B 1000 -alrt 1000 -T 1 --seed {SEED} --prefix primates",
            "treeannotator2 -burnin 10 -heights ca epidemic.trees epidemic.mcc.nex",
        ):
            subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
        for name in ("primates.con.tre", "primates.treefile", "epidemic.mcc.nex"):
            shutil.copy(Path(folder, name), HERE)


def gene_trees(newick: str, count: int, rng: random.Random) -> list[dendropy.Tree]:
    species = dendropy.Tree.get(data=newick, schema="newick", rooting="force-rooted")
    genes = dendropy.TaxonNamespaceMapping.create_contained_taxon_mapping(
        species.taxon_namespace, 1, contained_taxon_label_fn=lambda taxon, _: taxon.label
    )
    return [treesim.contained_coalescent_tree(species, genes, rng=rng) for _ in range(count)]


def coalescent() -> None:
    trees = gene_trees(SPECIES, 500, random.Random(SEED))
    text = "".join(tree.as_string("newick", real_value_format_specifier=".6g") for tree in trees)
    (HERE / "coalescent-genes.nwk").write_text(text)
    (HERE / "coalescent-species.nwk").write_text(f"[&R] {SPECIES}\n")


def patchy() -> None:
    """Each gene has a rate of its own, and each taxon its own chance of having been sequenced."""
    rng, lines = random.Random(SEED), []
    for tree in gene_trees(PATCHY_SPECIES, 300, rng):
        while len(kept := [name for name, chance in SEQUENCED.items() if rng.random() < chance]) < 4:
            pass
        tree = tree.extract_tree_with_taxa_labels(kept)
        tree.scale_edges(0.01 * rng.lognormvariate(0, 0.6))
        tree.deroot()
        tree.seed_node.edge.length = None
        lines.append(tree.as_string("newick", suppress_rooting=True, real_value_format_specifier=".5g"))
    (HERE / "patchy-genes.nwk").write_text("".join(lines))
    (HERE / "patchy-species.nwk").write_text(f"[&U] {PATCHY_SPECIES}\n")


if __name__ == "__main__":
    coalescent()
    patchy()
    primates()
    epidemic.main()
    virus.main()
    fossils.main()
    peaks.main()
    summaries()
