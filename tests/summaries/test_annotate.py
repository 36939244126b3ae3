"""A sample's figures on a user's own tree, against their definitions and against other programs."""

import csv
import json
import shutil
import subprocess
from pathlib import Path

import dendropy
import numpy as np
import pytest

import treemeans as tm
from tests.cli.test_cli import run
from tests.references import missing, naive, support
from treemeans.plot.trees.figures import support_shown
from treemeans.summaries.agreement import agreement

DATA = Path(__file__).parents[2] / "data"
FOUR = ["((A:1,B:1):1,C:1,(D:1,E:1):1);"] * 3 + ["((A:1,C:1):1,B:1,(D:1,E:1):2);"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def annotated(tree, trees, *flags, status=0):
    Path("tree").write_text(tree)
    Path("trees").write_text("\n".join(trees))
    return run("annotate", "tree", "trees", *flags, status=status)


@pytest.mark.parametrize("rooted", [True, False])
@pytest.mark.parametrize("seed", range(24))
def test_every_figure_is_that_of_its_definition(seed, rooted):
    rng, taxa = np.random.default_rng(seed), (5, 7, 12, 24)[seed % 4]
    target, *trees = naive.convert(naive.random_trees(rng, 9, taxa, 0.2 * (seed % 3 == 0)), rooted=rooted)
    sample = missing.thinned(rng, trees, 0.25) if seed % 8 >= 4 else tm.Sample.from_trees(trees)
    if sample.taxa != target.taxa:
        return
    weights = rng.integers(3, size=len(sample)) + (np.arange(len(sample)) == 0)
    sample = tm.Sample(**sample.__getstate__() | {"rooting": "as asked"})
    rows = tm.annotate(target, sample, weights=weights, support="transfer").nodes.rows()
    by_taxa = {frozenset(row["taxa"]): row for row in rows}
    for split in target.edges():
        row, expected = by_taxa[split], support.figures(split, target, sample, weights)
        pair = [row.get("discordance_1"), row.get("discordance_2")]
        assert (pair if None in pair else sorted(pair)) == pytest.approx(expected.pop("pair", [None, None]))
        assert {name: row.get(name) for name in expected} == pytest.approx(expected)
        if row["bearing"]:
            assert row["support"] + sum(filter(None, pair)) + row["discordance_other"] == pytest.approx(1)
    identical = [missing.pruned(target, tree.taxa).edges().keys() == tree.edges().keys() for tree in sample]
    found = agreement(tm.annotate(target, sample), sample)
    assert found.share == pytest.approx(np.mean(identical))


def test_the_first_alternative_joins_the_earlier_child_with_the_sibling():
    trees = ["(A:1,C:1,(B:1,D:1):1);"] * 2 + ["(A:1,D:1,(B:1,C:1):1);"] * 5
    row = tm.annotate("(A,B,(D,C));", trees).nodes.rows()[3]
    assert (row["discordance_1"], row["discordance_2"], row["rival"]) == (
        pytest.approx(5 / 7),
        pytest.approx(2 / 7),
        ("B", "C"),
    )


def test_the_tree_comes_back_with_its_root_its_order_its_lengths_and_its_labels():
    tree = "((E:5,D:1)x:0,((B:1,A:2)90:3e3,C:1):7)top;"
    assert annotated(tree, FOUR).stdout == "((E:5.0,D:1.0)x/1:0.0,((B:1.0,A:2.0)90/0.75:3000.0,C:1.0)/1:7.0)top;\n"
    assert annotated("(E,D,((B,A),C));", FOUR).stdout == "(E,D,((B,A)0.75,C)1);\n"


def test_the_summary_names_what_is_contradicted_and_lacking_and_gives_the_rank():
    done = annotated("(E,D,((C,A),B));", FOUR, "--json")
    assert "(A and C) is in 25%, but A + B is in 75%" in done.stderr
    assert "lacks 1 split that most trees have:\n  A + B is in 75%" in done.stderr
    assert "ranks 2 of the sample's 2 topologies" in done.stderr
    found = json.loads(done.stdout)
    assert (found["topology_share"], found["topology_rank"], found["contradicted"][0]["taxa"]) == (0.25, 2, ["A", "C"])
    assert "not among" in annotated("(E,D,C,A,B);", FOUR).stderr


def test_with_gaps_the_clades_that_would_resolve_a_polytomy_are_lacked_too():
    found = json.loads(annotated("(A,B,C,(D,E));", [*FOUR, "((A:1,B:1):1,C:1,D:1);"], "--json").stdout)
    assert found["lacked"] == [{"taxa": ["C", "D", "E"], "support": pytest.approx(0.8)}]


@pytest.mark.parametrize("support", ["frequency", "transfer", "quartet"])
def test_an_edge_that_no_tree_can_test_has_no_figure(support):
    tree, trees = "((A,B),(C,D),(E,F));", [f"((A:1,B:1):1,{x}:1,{y}:1);" for x, y in ("CE", "DF", "CF")]
    done = annotated(tree, trees, "--support", support)
    assert done.stdout == "((A,B)1,(C,D),(E,F));\n"
    assert "3 internal branches" in done.stderr
    assert "unrooted (the given tree has no root)" in done.stderr
    assert annotated(tree, trees, "--support", support, "--min-support", 0.5).stdout == "((A,B)1,C,D,E,F);\n"


def test_a_tree_with_no_root_is_dated_with_a_warning():
    trees = [f"(((A:{a},B:{a}):{3 - a},C:3):1,D:4);" for a in (1, 2)]
    assert "is unrooted" in annotated("((A,B),C,D);", trees, "--dated").stderr
    assert "warning" not in annotated("((A,B),C,D);", trees, "--dated", "--rooted").stderr
    with pytest.warns(tm.InputWarning, match="is unrooted"):
        assert tm.annotate("((A,B),C,D);", trees, dated=True).nodes["height"][:2] == (4, 1.5)


def test_the_clade_of_a_sampled_ancestor_has_its_support():
    text = "#NEXUS\nbegin taxa; taxlabels A B C F; end;\nbegin trees; tree t = [&R] (((A:1)F:1,B:2):1,C:3); end;"
    assert annotated(text, [text], "--edges", "edges.tsv").stdout == "(((F:0.0,A:1.0)1:1.0,B:2.0)1:1.0,C:3.0);\n"
    assert [line.split()[0] for line in Path("edges.tsv").read_text().splitlines()[1:]] == ["A,B,F", "A,F"]


def test_our_own_nexus_is_drawn_with_its_support_by_name():
    annotated("(E,D,((B,A),C));", FOUR, "-o", "out.nex")
    assert support_shown(tm.read_tree("out.nex").nodes)["support"].share_of == "trees"


def test_one_tree_as_the_sample_is_compared_clade_by_clade():
    said = annotated("(E,D,((C,A),B));", FOUR[:1]).stderr
    assert "has 1 of the given tree's 2 internal branches" in said
    assert "(A and C), where the other tree has A + B" in said
    assert "the same topology" in annotated("((E,D),((B,A),C));", FOUR[:1]).stderr


def test_taxa_that_only_one_side_has_are_named_and_a_slip_is_refused():
    done = annotated("((D,X),((B,A),C),Y);", FOUR, "--json")
    assert "the sample lacks X, Y" in done.stderr
    assert "the tree lacks E" in done.stderr
    found = json.loads(done.stdout)
    assert (found["newick"], found["only_in_tree"], found["only_in_sample"]) == (
        "((D,X),((B,A)0.75,C),Y);",
        ["X", "Y"],
        ["E"],
    )
    trees = [tree.replace("E", "Echinops_telfairi") for tree in FOUR]
    assert "misspelled" in annotated("(Echinops_telfari,D,((B,A),C));", trees, status=2).stderr
    annotated("(Echinops_telfari,D,((B,A),C));", trees, "--taxa", "all")
    assert "share only 0" in annotated("(P,Q,R);", FOUR, status=2).stderr


def test_dropped_taxa_leave_the_tree_too_and_edges_of_length_0_are_counted():
    tree = "(E:1,(D:1,((B:1,A:2)x:4,C:1)y:8):1);"
    assert annotated(tree, FOUR, "--drop", "B").stdout == "(E:1.0,(D:1.0,(A:6.0,C:1.0)y/1:8.0):1.0);\n"
    assert annotated(tree, FOUR, "--drop", "E").stdout == "(D:1.0,((B:1.0,A:2.0)x/0.75:4.0,C:1.0)y:8.0);\n"
    assert "1 internal branch of length 0" in annotated(tree, [*FOUR, FOUR[0].replace("):1,", "):0,")]).stderr


def test_roots_count_only_where_both_sides_mean_them():
    trees = ["(((A:1,B:2):1,C:1):1,(D:3,E:1):1);", "(((A:4,B:1):1,C:2):1,(D:1,E:1):3);"]
    assert "taken as rooted" in annotated("(((A,B),C),(D,E));", trees).stderr
    assert annotated("(A,(B,(C,(D,E))));", trees).stdout == "(A,(B,(C,(D,E)1)1));\n"
    assert annotated("(A,(B,(C,(D,E))));", trees, "--rooted").stdout == "(A,(B,(C,(D,E)1)0)0);\n"
    assert annotated("(A,B,(C,(D,E)));", [f"[&R] {tree}" for tree in trees]).stdout == "(A,B,(C,(D,E)1)1);\n"


def test_weak_edges_are_contracted_in_any_summary_and_times_are_kept():
    assert (
        annotated("(E:1,D:1,((B:1,A:1):2,C:1):1);", FOUR, "--min-support", 0.8).stdout
        == "(E:1.0,D:1.0,(B:1.0,A:1.0,C:1.0)1:1.0);\n"
    )
    assert "(B:3.0,A:3.0,C:3.0)" in annotated("((E:2,D:2):2,((B:1,A:1):2,C:3):1);", FOUR, "--min-support", 0.8).stdout
    for command in (["mean"], ["median"], ["consensus", "--method", "mcc"]):
        kept = [json.loads(run(*command, "trees", "--json", "--min-support", x).stdout)["nodes"] for x in (0.75, 0.76)]
        assert [sum("support" in row for row in rows) for rows in kept] == [2, 1]
    assert "from 0 to 1" in run("mean", "trees", "--min-support", 70, status=2).stderr


def test_the_table_has_each_written_edge_once():
    annotated("((E:1,D:1)x:2,((B:1,A:1):0,C:1):3);", FOUR, "--edges", "edges.tsv")
    with open("edges.tsv") as file:
        rows = [
            (row["taxa"], row["length"], row["support"], row["label"]) for row in csv.DictReader(file, delimiter="\t")
        ]
    assert rows == [("D,E", "5.0", "1.0", "x"), ("A,B", "0.0", "0.75", "")]


def test_ages_go_on_the_tree_as_it_is_written():
    trees = [f"(((A:{a},B:{a}):{3 - a},C:3):1,D:4);" for a in (1, 2)]
    rows = json.loads(annotated("(D,(C,(B,A)x));", trees, "--dated", "--json").stdout)["nodes"]
    assert [(row["taxa"], row["height"], row.get("label")) for row in rows if len(row["taxa"]) > 1] == [
        (list("ABCD"), 4, None),
        (list("ABC"), 3, None),
        (list("AB"), 1.5, "x"),
    ]


def test_lengths_that_cannot_be_compared_get_a_warning():
    Path("trees").write_text("\n".join(tree.replace(":1", ":0.01") for tree in FOUR[:3]))
    for tree, said in (("(E,D,((B,A),C));", "no lengths, or only"), (FOUR[0].replace(":1", ":2"), "200 times")):
        Path("tree").write_text(tree)
        assert said in run("check", "tree", "trees").stderr
    Path("tree").write_text(FOUR[3].replace(":1", ":0.02").replace(":2", ":0.02"))
    assert "warning" not in run("check", "tree", "trees").stderr


def test_concordance_is_that_of_iqtree(corpus):
    shared = corpus.parent
    tree = tm.annotate(
        tm.read_tree(shared / "support/bees.cf.branch"), tm.read(shared / "genes/bees-nomiinae.nwk", taxa="all")
    )
    lines = [line for line in (shared / "support/bees.cf.stat").read_text().splitlines() if line[0] != "#"]
    ours = {row.get("label"): row for row in tree.nodes.rows()}
    for theirs in csv.DictReader(lines, delimiter="\t"):
        row = ours[theirs["ID"]]
        same, *pair, other = (
            round(row[name] * row["bearing"])
            for name in ("support", "discordance_1", "discordance_2", "discordance_other")
        )
        assert [row["bearing"], same, other] == [int(theirs[name]) for name in ("gN", "gCF_N", "gDFP_N")]
        assert sorted(pair) == sorted(int(theirs[name]) for name in ("gDF1_N", "gDF2_N"))
    assert len(lines) == 29


def test_frequencies_are_those_of_dendropy():
    theirs = dendropy.TreeList.get(path=DATA / "coalescent-genes.nwk", schema="newick", rooting="force-rooted")
    counted = theirs.split_distribution()
    rows = tm.annotate(
        tm.read_tree(DATA / "coalescent-species.nwk"), tm.read(DATA / "coalescent-genes.nwk")
    ).nodes.rows()
    shares = [
        (row["support"], counted[theirs.taxon_namespace.taxa_bitmask(labels=row["taxa"])])
        for row in rows
        if "support" in row
    ]
    assert len(shares) == 8
    assert [ours for ours, _ in shares] == pytest.approx([other for _, other in shares])


@pytest.mark.skipif(not shutil.which("iqtree2"), reason="needs IQ-TREE")
def test_transfer_support_is_that_of_iqtree():
    rng = np.random.default_rng(0)
    Path("random.fa").write_text("".join(f">t{k}\n{''.join(rng.choice(list('ACGT'), 40))}\n" for k in range(14)))
    subprocess.run(
        ["iqtree2", "-s", "random.fa", "-m", "JC", "-b", "10", "--tbe", "--fast", "-T", "1", "--seed", "1"],
        check=True,
        capture_output=True,
    )
    tree = tm.annotate(tm.read_tree("random.fa.tbe.tree"), tm.read("random.fa.boottrees"), support="transfer")
    pairs = [(row["transfer"], float(row["label"])) for row in tree.nodes.rows() if "transfer" in row]
    assert len(pairs) == 11
    assert [ours for ours, _ in pairs] == pytest.approx([theirs for _, theirs in pairs], abs=1e-6)


@pytest.mark.parametrize("name", ["epidemic.mcc.nex", "primates.con.tre", "primates.treefile"])
def test_a_file_of_one_tree_is_drawn_with_its_own_support(name):
    run("plot", "tree", DATA / name, "-o", "one.svg")
    run("plot", "tree", "-", "-o", "piped.svg", stdin=(DATA / name).read_text())
    assert Path("one.svg").read_text() == Path("piped.svg").read_text()
    ax = tm.plot.tree(tree := tm.read_tree(DATA / name))
    shown = {text.get_text() for text in ax.texts}
    for row in tree.nodes.rows()[1:]:
        if len(row["taxa"]) > 1:
            assert row.get("label", "") in shown or f"{100 * row.get('posterior', row.get('prob')):.0f}" in shown
    bars = [text.get_text() for text in ax.get_legend().texts] if ax.get_legend() else []
    assert ("95% HPD of age" in bars) == (name == "epidemic.mcc.nex")


def written(text):
    Path("tree").write_text(text)
    return "tree"


@pytest.mark.parametrize(("text", "asked"), [("(A,(B,(C,D):2):1);", False), ("(A:9,(B:1,(C:1,D:3):2):1);", True)])
def test_a_cladogram_has_level_tips_and_says_so(text, asked):
    texts = {
        one.get_text(): one.get_position()[0]
        for one in tm.plot.tree(tm.read_tree(written(text)), cladogram=asked).texts
    }
    assert len({round(texts.pop(name), 6) for name in "ABCD"}) == 1
    assert [said.strip() for said in texts] == ["Branch lengths are not shown."]


def test_check_warns_of_unlike_lengths_in_python_too():
    with pytest.warns(tm.InputWarning, match="no lengths, or only lengths of 1 in the given tree"):
        tm.check(tm.Tree.from_newick(FOUR[0]), [tree.replace(":1", ":0.01") for tree in FOUR])


@pytest.mark.parametrize("flags", [["--drop", "E"], ["--rename", "names"], ["--dated"]])
def test_one_tree_keeps_its_own_support_in_a_picture_with_other_flags(flags):
    Path("tree").write_text("((((A:1,B:1)83:1,C:2)71:1,D:3)64:1,E:4);")
    Path("names").write_text("A\tZ\n")
    assert "file's one tree" in run("plot", "tree", "tree", "-o", "out.svg", *flags).stderr
    assert ">83<" in Path("out.svg").read_text()


def test_support_on_a_node_with_one_child_is_no_taxon_in_nexml():
    Path("tree").write_text("(((1:1,2:2)1:2)1:1,3:1,(4:1,5:2)1:1);")
    tm.write(tree := tm.read_tree("tree"), "tree.xml")
    assert tm.read_tree("tree.xml").nodes.rows() == tree.nodes.rows()
