import bz2
import gzip
import io
import lzma
from collections import Counter
from pathlib import Path

import dendropy
import numpy as np
import pytest
from Bio import Phylo
from hypothesis import given
from hypothesis import strategies as st

import treemeans as tm
from tests.references import naive
from treemeans.io.text import decoding as text
from treemeans.trees.names import name_key

INPUTS, DATA = Path(__file__).parents[1] / "inputs", Path(__file__).parents[2] / "data"
CLEAN = (INPUTS / "clean.nwk").read_text()


@pytest.fixture
def read(read):
    return lambda content, **options: list(read(content, **options))


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(CLEAN.encode("utf-16"), mtime=0),
        bz2.compress(CLEAN.encode()),
        lzma.compress(CLEAN.encode()),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", " ,\n  "),
        CLEAN.replace("A", '"A"').replace("B", "'B'"),
        CLEAN.replace(";", "").replace("((", "gene\t[&U] (("),
        "3\n" + CLEAN + "# the end (really); yes\n",
        "# Darwin's trees (all; of them)\n" + CLEAN,
        "Gene trees (second filter)\n" + CLEAN,
        "[a [nested; (comment)] isn't a tree]\n" + CLEAN,
        "#nexus\nbegin data; matrix A AC(GT) B 'x;y'; end;\nBEGIN TREES;\n"
        + "".join(f"TREE * 'a = (b)' [&p=1] = [&U] {tree}\n" for tree in CLEAN.split())
        + "END;",
    ],
    ids=range(13),
)
def test_other_forms_of_the_clean_file(read, content):
    assert read(content) == read(CLEAN)


@pytest.mark.parametrize("name", ["quoted.nwk", "annotated.nex", "typed.nwk", "trace.trees", "utf16.txt"])
def test_chunk_boundaries_do_not_matter(monkeypatch, name):
    whole = list(tm.read(INPUTS / name, burnin=0))
    monkeypatch.setattr(text, "CHUNK", 3)
    monkeypatch.setattr("treemeans.io.formats.HEAD", 12)
    assert list(tm.read(INPUTS / name, burnin=0)) == whole


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace(";\n", " "), "semicolon is missing"),
        (CLEAN.replace("B:2", "B:2[oops", 1), "line 1.*never closed"),
        (CLEAN.replace("):2);", "):2));"), "line 2, tree 2.*balance"),
        (CLEAN.replace("B:2", ":2"), "no name"),
        (CLEAN.replace("B:2", "B:1e999"), "1e999"),
        (CLEAN + "((A,B),C,(D,E));", "line 4.*lengths"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "cannot be read"),
        (b"\x89PNG\0\0", "binary"),
        ("(" + ",".join(f"t{i}:1" for i in range(20_001)) + ");", "20,000"),
    ],
    ids=range(9),
)
def test_broken_files_are_refused(read, content, message):
    with pytest.raises(tm.InputError, match=message):
        read(content)


@pytest.mark.filterwarnings("ignore::treemeans.InputWarning")
@pytest.mark.parametrize("name", ["clean.nwk", "annotated.nex", "quoted.nwk", "trace.trees"])
def test_a_file_cut_within_its_last_tree_gives_the_others(read, name):
    content = (INPUTS / name).read_text()
    whole = read(content)
    for end in range(content.rindex("((") + 1, content.rindex(");")):
        assert read(content[:end]) == whole[:-1]


@given(
    st.lists(
        st.text(st.characters(exclude_categories=["Cc", "Cs", "Cf"]), min_size=1),
        min_size=6,
        max_size=6,
        unique_by=name_key,
    ),
    st.booleans(),
)
def test_writing_then_reading_is_the_identity_for_any_names(names, rooted):
    trees = naive.random_trees(np.random.default_rng(len(names[0])), 1, 6, collapse=0.3)
    (tree,) = naive.convert(trees, ["'" + name.replace("'", "''") + "'" for name in names], rooted)
    assert set(tree.taxa) == set(names)
    assert tm.Tree.from_newick(tree.newick(), rooted) == tree


@pytest.mark.filterwarnings("ignore::treemeans.InputWarning")
@pytest.mark.parametrize(
    "name",
    [
        "pythonidae-beast1.trees",
        "cetaceans-mrbayes.trees",
        "cetaceans-raxml-topology-only.trees",
        "birds890-jetz2012.nex",
        "synthetic-dendropy.nexml",
        "yeast-rokas2003.txt",
        "mammals-song2012.tre",
        "apicomplexa-kuo2008.nwk",
        "bacteria-iqtree.ufboot",
    ],
)
@pytest.mark.slow
def test_published_files_agree_with_dendropy(corpus, name):
    schema = "nexml" if name.endswith("nexml") else "nexus" if name.endswith(("trees", "nex")) else "newick"
    sample, theirs = tm.read(corpus / name), dendropy.TreeList.get(path=corpus / name, schema=schema)
    assert len(sample) == len(theirs)
    everyone = frozenset(map(name_key, sample.taxa))
    for index in (0, len(sample) // 2, -1):
        ours, lengths = sample[index], Counter()
        for node in theirs[index].nodes()[1:]:
            split = frozenset(name_key(leaf.taxon.label) for leaf in node.leaf_iter())
            side = split if sample.rooted or min(everyone) not in split else everyone - split
            lengths[side] += 1 if node.edge.length is None else node.edge.length
        found = {frozenset(map(name_key, split)): length for split, length in ours.edges().items()}
        for taxon, length in zip(map(name_key, ours.taxa), ours.pendants, strict=True):
            found[frozenset([taxon]) if sample.rooted or taxon != min(everyone) else everyone - {taxon}] = length
        assert +Counter(found) == +lengths


@pytest.mark.parametrize(
    ("text", "rooted", "written"),
    [
        ("(A:1);", True, "(A:0.0);"),
        ("(A:1,B:2);", True, "(A:1.0,B:2.0);"),
        ("(A:1,B:2);", False, "(A:3.0,B:0.0);"),
        ("(A:1,(B:2,C:3):4);", False, "(A:5.0,B:2.0,C:3.0);"),
        ("((A:1,B:2):4,C:3);", False, "(A:1.0,B:2.0,C:7.0);"),
    ],
)
def test_the_smallest_trees(text, rooted, written):
    assert tm.mean([tm.Tree.from_newick(text, rooted)] * 2).point.newick() == written


@pytest.mark.parametrize("text", ["(A,(B,(C,D)0.9:2));", "(((C,D)0.9:2,B),A);", "(A,(B,(C,D)'[q1=0.9]':2):0.0);"])
def test_astral_gives_the_sister_of_its_root_leaf_no_length(read, text):
    with pytest.warns(tm.InputWarning, match="terminal"):
        assert read(text)[0].edges() == {frozenset("CD"): 2}
    with pytest.raises(tm.InputError, match="length"):
        read("((A,B),(C,D):2);")


def test_a_root_that_wanders_gets_a_warning(read):
    with pytest.warns(tm.InputWarning, match="rooted=False"):
        read("((A:1,B:1):1,(C:1,D:1):1);(A:1,(B:1,(C:1,D:1):1):1);")


def test_any_depth_of_nesting():
    deep = "(" * 4999 + "t0:1" + "".join(f",t{i}:1):1" for i in range(1, 5000)) + ";"
    tree = tm.Tree.from_newick(deep)
    assert len(tree.lengths) == 4998
    assert tm.Tree.from_newick(tree.newick()) == tree


@pytest.mark.parametrize(("name", "schema"), [("primates.run1.t", "nexus"), ("coalescent-genes.nwk", "newick")])
def test_other_libraries_agree_on_what_is_read_and_written(name, schema):
    sample = tm.read(DATA / name, burnin=0)[:20]
    theirs = dendropy.TreeList.get(path=DATA / name, schema=schema, preserve_underscores=True)[:20]
    for ours, other in zip(sample, theirs, strict=True):
        for clade in other.preorder_internal_node_iter(exclude_seed_node=True):
            split = frozenset(leaf.taxon.label for leaf in clade.leaf_iter())
            split = split if ours.rooted or ours.taxa[0] not in split else frozenset(ours.taxa) - split
            assert ours.edges()[split] == clade.edge.length
        assert tm.Tree.from_dendropy(other) == tm.Tree.from_dendropy(ours.to_dendropy()) == ours
        leaves = Phylo.read(io.StringIO(ours.newick()), "newick").get_terminals()
        assert {leaf.name: leaf.branch_length for leaf in leaves} == dict(zip(ours.taxa, ours.pendants, strict=True))


def test_burnin_thinning_and_weights(read, tmp_path):
    content = "".join(f"(A:{i},B:1,C:1);" for i in range(10))
    assert [tree.pendants[0] for tree in read(content, burnin="25%", thin=3)] == [2, 5, 8]
    for weights in ([0, 0, 0, 0, 0, 0, 0, 0, 1, 3], [1, 3]):
        assert list(tm.read(tmp_path / "trees", burnin=8, weights=weights).weights) == [0.25, 0.75]


def test_keeping_a_list_of_taxa_joins_edges(read):
    with pytest.warns(tm.InputWarning, match="3 of 5 taxa"):
        assert read(CLEAN, keep=["a", "C", "D"])[0].newick() == "(A:4.0,C:1.0,D:2.0);"


def test_names_that_differ_in_case_within_a_tree_stay_apart(read):
    assert read("(a:1,A:2,B:1);(A:2,B:1,a:1);")[1].newick() == "(A:2.0,a:1.0,B:1.0);"


def test_trees_from_different_spaces_are_refused():
    tree = tm.Tree.from_newick("(A:1,B:1,C:1);")
    with pytest.raises(tm.InputError, match="C, D"):
        tm.distance(tree, "(A:1,B:1,D:1);")
    with pytest.raises(tm.InputError, match="rooted"):
        tm.distance(tree, tm.Tree.from_newick("((A:1,B:1):1,C:1);"))


def test_a_table_of_splits_that_is_too_large_is_refused(monkeypatch):
    monkeypatch.setattr("treemeans.trees.building.MOST_SPLITS", 2)
    monkeypatch.setattr("treemeans.io.raw.NODES_AT_A_TIME", 1)
    with pytest.raises(tm.InputError, match="fewer trees"):
        tm.mean([f"((A:1,{x}:1):1,{y}:1,{z}:1);" for x, y, z in ("BCD", "CBD", "DBC")])
