import io
import re
from itertools import combinations
from pathlib import Path

import dendropy
import numpy as np
import pytest
from Bio import Phylo

import treemeans as tm
from tests.references import naive

DATA = Path(__file__).parents[2] / "data"
NAMES = ["Homo_sapiens", "Mus musculus", "it's", 'Müller <&> "x"', "sp. (a;b) [1]", "2", "1", "a-b/c"]


def biopython(text):
    return Phylo.read(io.StringIO(text), "newick")


@pytest.mark.parametrize("rooted", [True, False])
@pytest.mark.parametrize("format", ["newick", "nexus", "nexml"])
def test_what_is_written_reads_back_here_and_in_dendropy(tmp_path, format, rooted):
    quoted = ["'" + name.replace("'", "''") + "'" for name in NAMES]
    trees = naive.convert(naive.random_trees(np.random.default_rng(0), 5, 8, collapse=0.2), quoted, rooted)
    tm.write(trees, tmp_path / "out", format=format, support=tm.Sample.from_trees(trees))
    assert list(tm.read(tmp_path / "out", rooted=rooted if format == "newick" else None)) == trees
    options = {} if format == "nexml" else {"preserve_underscores": True}
    theirs = dendropy.TreeList.get(data=(tmp_path / "out").read_text("utf-8"), schema=format, **options)
    assert [tm.Tree.from_dendropy(tree, rooted) for tree in theirs] == trees


@pytest.mark.parametrize("format", ["newick", "nexus", "nexml"])
def test_biopython_reads_a_centre(tmp_path, format):
    sample = tm.read(DATA / "primates.ufboot")
    mean = tm.mean(sample).point
    tm.write(mean, tmp_path / "out", format=format, support=sample)
    theirs = Phylo.read(str(tmp_path / "out"), format)
    assert sorted(leaf.branch_length for leaf in theirs.get_terminals()) == sorted(mean.pendants)
    assert sorted(node.branch_length for node in theirs.get_nonterminals()[1:]) == sorted(mean.lengths)
    if format != "nexml":  # There, Biopython names leaves by their ids.
        assert {leaf.name for leaf in theirs.get_terminals()} == set(mean.taxa)


def test_nexus_keeps_weights_and_summarises_lengths(tmp_path):
    (tmp_path / "in").write_text("".join(f"((C:1,D:1):{n},A:1,B:1);" for n in (1, 2, 6)) + "((C:1,B:1):1,A:1,D:1);")
    sample = tm.read(tmp_path / "in", weights=[1, 1, 1, 2])
    tm.write(sample, tmp_path / "out.nex", support=sample)
    assert tm.read(tmp_path / "out.nex").weights == pytest.approx(sample.weights)
    with pytest.warns(tm.InputWarning, match="weights"):
        tm.write(sample, tmp_path / "out.nwk")
    note = re.search(r"\)0.6\[&support=(.*?)\]", (tmp_path / "out.nex").read_text())[1]
    assert [float(x) for x in re.findall(r"(?:^|[=,{])([\d.]+)", note)] == pytest.approx([0.6, 4, 3, 2, 1, 6, 1])


@pytest.mark.parametrize("rooted", [True, False])
def test_rerooting_keeps_the_tree_and_each_splits_support(rooted):
    rng = np.random.default_rng(1)
    for _ in range(40):
        sample = tm.Sample.from_trees(naive.convert(naive.random_trees(rng, 6, 8, 0.2), rooted=rooted))
        tree, everyone = sample[0], frozenset(sample.taxa)
        plain = tm.Tree.from_newick(tree.newick(), rooted=False)
        sides = [{"t3"}, everyone - {"t0"}, *tree.edges(), *(everyone - split for split in tree.edges())]
        for options in [{"midpoint": True}, *({"outgroup": sorted(side)} for side in sides)]:
            text = tree.newick(support=sample, **options)
            assert tm.distance(tm.Tree.from_newick(text, rooted=False), plain) < 1e-14
            theirs = biopython(text)
            below = {node: frozenset(leaf.name for leaf in node.get_terminals()) for node in theirs.find_clades()}
            if "outgroup" in options:
                assert len(theirs.root) == 2
                assert set(options["outgroup"]) in [below[child] for child in theirs.root]
            else:
                longest = max(theirs.distance(*two) for two in combinations(theirs.get_terminals(), 2))
                assert max(theirs.depths().values()) == pytest.approx(longest / 2)
            for node in theirs.get_nonterminals()[1:]:
                splits = {below[node], everyone - below[node]} & set(tree.edges())
                shares = [sum(split in other.edges() for other in sample) / 6 for split in splits]
                if len(below[node]) < 7:
                    assert any(node.confidence == pytest.approx(share, rel=1e-5) for share in shares)


def test_outgroups_within_a_polytomy_and_outgroups_that_do_not_fit():
    tree = tm.Tree.from_newick("(A:1,B:1,C:1,(D:1,E:1):2);")
    assert tree.newick(outgroup=["A", "B"]) == "((A:1.0,B:1.0):0.0,(C:1.0,(D:1.0,E:1.0):2.0):0.0);"
    for options, message in [
        ({"outgroup": ["A", "D"]}, "E would be within"),
        ({"outgroup": list("ABCDE")}, "all the taxa"),
        ({"outgroup": "A", "midpoint": True}, "not both"),
    ]:
        with pytest.raises(tm.InputError, match=message):
            tree.newick(**options)


@pytest.mark.parametrize(
    ("name", "rooting"), [("coalescent-genes.nwk", "force-rooted"), ("primates.ufboot", "force-unrooted")]
)
def test_consensus_trees_have_dendropys_splits(name, rooting):
    sample = tm.read(DATA / name)
    theirs = dendropy.TreeList.get(path=DATA / name, schema="newick", rooting=rooting, preserve_underscores=True)
    others = {
        method: theirs.consensus(min_freq=share)
        for method, share in (("majority", 0.5001), ("strict", 1.0), ("greedy", 0.0))
    } | {"mcc": theirs.maximum_product_of_split_support_tree()}
    for method, other in others.items():
        for edge in other.edges():
            edge.length = 1
        assert tm.consensus(sample, method=method).edges().keys() == tm.Tree.from_dendropy(other).edges().keys()


def test_consensus_follows_weights():
    trees = ["((C:1,D:1):2,A:1,B:1);", "((C:1,B:1):4,A:1,D:1);"]
    assert tm.consensus(trees).edges() == {}
    assert tm.consensus(trees, [1, 3]).edges() == {frozenset("BC"): 4}
    assert tm.consensus(trees, [1, 0], method="strict").edges() == {frozenset("CD"): 2}
