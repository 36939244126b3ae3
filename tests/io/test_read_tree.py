"""One tree with all that is written on it, against DendroPy's reading of the same files."""

import pickle
from dataclasses import replace
from pathlib import Path

import dendropy
import numpy as np
import pytest

import treemeans as tm
from tests.references import naive

DATA = Path(__file__).parents[2] / "data"
OF_PROGRAMS = {"epidemic.mcc.nex": "nexus", "primates.con.tre": "nexus", "primates.treefile": "newick"}
DIALECTS = {
    "ASTRAL": "(B,(A,(D,(E,C)0.97:1.25)1:0.0));",
    "ASTRAL -t 2": "(B,(A,(D,C)'[q1=0.8;q2=0.15;q3=0.05;pp1=1.0;QC=12]':1.25));",
    "BEAST 1": '((B[&at={1.5,-2.0}]:[&rate=0.10]1.0,A[&at={1,2}]:[&rate=1E-3]1.0)[&x="a, b"]:[&x=2]0.0,C:1.0)[&x="c"];',
    "NHX": "((B:1.0[&&NHX:S=mus:D=N],A:2.0[&&NHX:S=homo])in:1.0[&&NHX:B=100],C:1.0):0.0[&&NHX:S=root];",
    "RAxML": "((B:1.0,A:1.0):0.5[95],(D:1.0,C:1.0):0.5[07],E:1.0);",
    "MrBayes": "((B:1.0[&B IgrBrlens 0.5],A:1.0[&B IgrBrlens 0.25]):1.0,C:2.0);",
    "FigTree": "((B[&!color=#ff0000]:1.0,A:1.0)[&!rotate=true,lineage=1.10,id=007]:-0.5,C:2.0);",
    "BPP": "((B #0.01:1.0,A #0.02:1.0) #0.03:1.0,C:2.0) #0.5;",
    "IQ-TREE": "(C:1.0,(B:1.0,A:1.0)95.2/100/NA:1e-06,((D:1.0)'one child':1.0,E:0.0)/88:1.0);",
    "tags": "[&R][&lnP=-12.5](C:1.0,'B b':1.0,'it''s':1.0):3.0;",
}


def nodes_by_dendropy(path, schema):
    tree = dendropy.Tree.get(path=path, schema=schema, preserve_underscores=True)
    return [
        (
            node.taxon and node.taxon.label,
            node.label,
            node.edge.length,
            len(node.child_nodes()),
            sorted((one.name, str(one.value)) for one in [*node.annotations, *node.edge.annotations]),
        )
        for node in tree.preorder_node_iter()
    ]


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "given").write_text(text)
        return tm.read_tree(tmp_path / "given", **options)

    return read


@pytest.mark.parametrize("format", ["newick", "nexus"])
@pytest.mark.parametrize("name", OF_PROGRAMS)
def test_the_trees_of_other_programs_come_back_whole(name, format, tmp_path):
    tree = tm.read_tree(DATA / name)
    tm.write(tree, tmp_path / "out", format=format)
    assert nodes_by_dendropy(tmp_path / "out", format) == nodes_by_dendropy(DATA / name, OF_PROGRAMS[name])
    assert tree.nodes.columns
    assert tree == tm.read(DATA / name, burnin=0)[0] == tm.read_tree(tmp_path / "out")


def test_a_phylogeography_comes_back_whole(corpus, tmp_path):
    path = corpus.parent / "traits" / "west-nile.treeannotator.nex"
    tm.write(tm.read_tree(path), tmp_path / "out.nex")
    assert nodes_by_dendropy(tmp_path / "out.nex", "nexus") == nodes_by_dendropy(path, "nexus")


@pytest.mark.parametrize("name", DIALECTS)
def test_a_dialect_comes_back_to_the_letter_and_through_each_format(name, read, tmp_path):
    tree = read(DIALECTS[name])
    assert tree.newick() == DIALECTS[name]
    for suffix in ("nex", "nexml"):
        tm.write(tree, tmp_path / f"out.{suffix}")
        again = tm.read_tree(tmp_path / f"out.{suffix}")
        assert again == tree
        assert again.nodes.rows() == tree.nodes.rows()
    assert pickle.loads(pickle.dumps(tree)).newick() == tree.newick()


@pytest.mark.parametrize(
    "label",
    ["N{0}'[pp1=0.{0};pp2=0]'", "'[pp1=0.{0};pp2=0]'/82.4/9{0}", "'[pp1=0.{0};pp2=0]/0.5'"],
    ids=["ASTRAL -t 16", "ASTRAL, then IQ-TREE", "ASTRAL, then annotate"],
)
def test_figures_that_are_part_of_a_label_are_read_and_stay_with_their_edge(label, read, tmp_path):
    tree = read(f"(A,((B,(C,(D,E){label.format(1)}:0.25){label.format(2)}:0.5):1.0,F)N7:0.0)N8; \n")
    assert [(row["taxa"], row["pp1"], row["label"]) for row in tree.nodes.rows() if "pp1" in row] == [
        (list(taxa), number / 10, label.format(number).replace("'", "")) for number, taxa in ((2, "CDE"), (1, "DE"))
    ]
    with pytest.warns(tm.InputWarning):
        assert tm.read(tmp_path / "given", rooted=False, traits="all")[0].taxa == tuple("ABCDEF")
    for format in ("newick", "nexus", "nexml"):
        tm.write(tree, tmp_path / "out", format=format)
        assert tm.read_tree(tmp_path / "out").nodes.rows() == tree.nodes.rows()
    moved = read(tree.newick(outgroup="E")).nodes.rows()
    assert {"".join(row["taxa"]): row["pp1"] for row in moved if "pp1" in row} == {"ABCF": 0.1, "ABF": 0.2}


def test_a_test_that_astral_could_not_make_does_not_pin_the_others_to_their_nodes(read):
    assert read("(A,B,(C,(D,E)NA)0.03);").newick(outgroup="E") == "((((A,B)0.03,C)NA,D),E);"


def test_values_have_their_types(read):
    assert read(DIALECTS["FigTree"]).nodes.rows()[1] == {
        **{"taxa": ["A", "B"], "parent": 0, "branch_length": -0.5},
        **{"!rotate": True, "lineage": 1.1, "id": "007"},
    }
    nodes = read(DIALECTS["BEAST 1"]).nodes
    assert (nodes["at"][2], nodes["rate"][3], nodes["x"][1], nodes["x_2"][1]) == ((1.5, -2), 0.001, "a, b", 2)
    assert read(DIALECTS["ASTRAL -t 2"]).nodes["q2"][4] == 0.15


def test_a_sampled_ancestor_stays_on_its_node(read, tmp_path):
    tree = read("#NEXUS\nbegin taxa; taxlabels A B C F; end;\nbegin trees; tree t = [&R] (((B:1,A:1):1)F:2,C:4); end;")
    assert tree.taxa == tuple("ABCF")
    assert tree.newick() == "((F:0.0,(B:1.0,A:1.0):1.0):2.0,C:4.0);"
    assert tm.Tree.from_newick(tree.newick()) == tree
    tm.write(tree, tmp_path / "out.nex")
    assert tm.read_tree(tmp_path / "out.nex").nodes.rows() == tree.nodes.rows()


def test_support_joins_a_trees_own_labels_even_on_an_edge_of_length_0(read):
    tree = read("(C:1,(B:1,A:1)80:0,(E:1,D:1)x:1);")
    sample = ["((A:1,B:1):1,C:1,(D:1,E:1):1);"] * 3 + ["((A:1,C:1):1,B:1,(D:1,E:1):1);"]
    assert tree.newick(support=sample) == "(C:1.0,(B:1.0,A:1.0)80/0.75:0.0,(E:1.0,D:1.0)x/1:1.0);"


def test_support_stays_with_its_edge_and_a_state_with_its_node_when_the_root_moves(read):
    tree = read("(A:1,B:1,(C:1,(D:1,E:1)90[&at=de]:2)70[&at=cde]:4)[&at=top];")
    assert (
        tree.newick(outgroup="E") == "((((A:1.0,B:1.0)70[&at=top]:4.0,C:1.0)90[&at=cde]:2.0,D:1.0)[&at=de]:0.5,E:0.5);"
    )
    assert read("(A,B,(C,D)7);").newick(outgroup="D") == "(((A,B)7,C),D);"


@pytest.mark.parametrize("rooted", [True, False])
def test_random_trees_are_the_points_that_read_gives(rooted, read, tmp_path):
    for seed in range(20):
        [given] = naive.random_trees(np.random.default_rng(seed), 1, 3 + 4 * seed, 0.3)
        tree = read(naive.newick(given), rooted=rooted)
        assert tree == tm.read(tmp_path / "given", rooted=rooted)[0]
        assert tm.distance(tm.mean([tree, tree]), tree) < 1e-12


def test_data_on_nodes_pass_through_a_sample_but_not_into_other_lengths_or_a_centre():
    trees = tm.read(DATA / "epidemic.trees", burnin=390)
    dated = tm.dated(tm.consensus(trees), trees)
    sample = tm.Sample.from_trees([trees[0], dated])
    assert sample[1].ages is dated.ages is sample[::-1][0].ages
    assert pickle.loads(pickle.dumps(sample))[1].nodes.rows() == dated.nodes.rows()
    assert "height" not in replace(sample, lengths=2 * sample.lengths)[1].nodes
    assert "height" not in tm.median([dated] * 3).point.nodes
    own = tm.read_tree(DATA / "primates.treefile")
    assert "label" not in replace(own, lengths=2 * own.lengths).nodes


def test_a_users_column_is_written_and_stays_text(read, tmp_path):
    tree = read("(A:1,B:1,(C:1,D:1):1);").with_columns(**{"a note": [None, 'x], "y"', None, "z", None, None]})
    tm.write(tree, tmp_path / "out.nex")
    assert tm.read_tree(tmp_path / "out.nex").nodes["a_note"].values == (None, "x), 'y'", None, "z", None, None)
    with pytest.raises(tm.InputError, match="2 values"):
        tree.with_columns(short=[1, 2])


def test_a_file_of_several_trees_needs_a_number(read):
    with pytest.raises(tm.InputError, match="2 trees: choose one with number="):
        read("(A,B,C);(A,B,D);")
    assert read("(A,B,C);(A,B,D);", number=2).taxa == tuple("ABD")
    with pytest.raises(tm.InputError, match="no tree 3"):
        read("(A,B,C);(A,B,D);", number=3)


def test_astrals_bare_topology_has_no_lengths_in_spite_of_its_one_zero():
    with pytest.warns(tm.InputWarning, match="every branch counts as 1"):
        astrals, bare = tm.Sample.from_trees(["(E,((A,(C,B)),D):0.0);", "(E,((A,(C,B)),D));"])
    assert astrals == bare
