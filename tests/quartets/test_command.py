"""``treemeans consensus --method quartet``."""

import json
from pathlib import Path

import pytest

import treemeans as tm
from benchmarks.coalescent import coalescent
from tests.cli.test_cli import DATA, run
from tests.references import quartets


@pytest.fixture(autouse=True)
def in_scratch(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


def quartet(trees, *flags, status=0):
    Path("genes.nwk").write_text("\n".join(trees))
    return run("consensus", "genes.nwk", "--method", "quartet", *flags, status=status)


def test_genes_with_gaps_give_a_tree_with_its_score_and_figures():
    done = run("consensus", DATA / "patchy-genes.nwk", "--method", "quartet", "--json")
    answer, genes = json.loads(done.stdout), tm.read(DATA / "patchy-genes.nwk", taxa="all")
    tree, votes = tm.Tree.from_newick(answer["newick"]), quartets.votes(genes.taxa, genes)
    assert quartets.score(tree, votes) >= quartets.score(tm.read(DATA / "patchy-species.nwk")[0], votes)
    assert tree == tm.consensus(genes, method="quartet")
    assert answer["quartet_score"] == quartets.score(tree, votes)
    assert answer["quartet_share"] == answer["quartet_score"] / votes[:, :3].sum()
    assert answer["undecided"] == []
    assert "the best that a search found" in done.stderr
    node = next(node for node in answer["nodes"] if node["taxa"] == ["E", "F"])
    assert f"){node['quartet']:.6g}:" in answer["newick"]
    assert node["quartet"] != node["support"]
    assert node["branch_length"] == pytest.approx(node["length_mean"])
    assert {"quartet_1", "quartet_2", "discordance_1", "discordance_2"} <= node.keys()


def test_weights_are_scaled_to_average_one():
    Path("weights").write_text("2 6")
    done = quartet(["((A,B),C,D);", "((A,C),B,D);"], "--weights", "weights", "--json")
    assert '"quartet_score": 1.5, "quartet_share": 0.75, ' in done.stdout
    assert "1.5 of the 2 quartets" in done.stderr
    assert "no tree has more" in done.stderr


def test_an_undecided_edge_is_named_even_when_quiet():
    done = quartet(["((A,B),C,D);", "((A,B),C,E);"], "--taxa", "all", "--json", "--quiet")
    answer = json.loads(done.stdout)
    assert "warning: the quartets cannot decide 1 branch" in done.stderr
    assert answer["undecided"] == [node["taxa"] for node in answer["nodes"] if node.get("undecided")] != []


def test_stars_have_no_share():
    answer = json.loads(quartet(["(A,B,C,D);"], "--json").stdout)
    assert (answer["quartet_score"], answer["quartet_share"], len(answer["undecided"])) == (0, None, 1)


def test_the_same_bytes_for_any_order_and_any_threads():
    genes = coalescent(16, 12, 1, 0.2, 0.2)[1]
    flags = ("--taxa", "all", "--json", "--threads")
    assert quartet(genes, *flags, 1).stdout == quartet(genes[::-1], *flags, 3).stdout


def test_a_dated_quartet_tree_has_ages_and_keeps_its_marks():
    answer = json.loads(quartet(coalescent(8, 5, 1, 0.1, 0)[1], "--dated", "--json").stdout)
    inner = [node for node in answer["nodes"][1:] if len(node["taxa"]) > 1]
    assert all({"height", "undecided"} <= node.keys() for node in inner)
    assert len(inner) == 6


@pytest.mark.filterwarnings("ignore:the trees have no")
def test_min_support_contracts_what_is_undecided():
    done = quartet(["((A,B),C,D);", "((A,B),C,E);"], "--taxa", "all", "--min-support", 0.5)
    assert list(tm.Tree.from_newick(done.stdout).edges()) == [frozenset("CDE")]


def test_the_triplets_root_is_not_claimed_for_a_tree_that_is_rerooted():
    genes = ["(((A,B),C),D);"]
    assert "own roots best" in quartet(genes).stderr
    assert "own roots best" not in quartet(genes, "--outgroup", "A").stderr


@pytest.mark.parametrize("tree", ["(E,D,(C,(B,A)));", "((A,B),(C,(D,E)));", "(A,(B,(C,(D,E))));"])
@pytest.mark.parametrize("rooted", [False, True])
def test_python_scores_any_resolved_tree_whatever_its_root(tree, rooted):
    texts = ["((A:1,B:1):1,(C:1,(D:1,E:1):1):1);", "((A:1,C:1):1,(B:1,D:1):1);"]
    genes = tm.Sample.from_trees([tm.Tree.from_newick(text, rooted) for text in texts], taxa="all")
    assert tm.quartet_score(tree, genes) == (5, 6)
    assert tm.quartet_score(tree, genes, [1, 3]) == (2.5, 4)


def test_a_name_may_be_spelled_in_two_ways():
    assert tm.quartet_score("((A_b,C),AB,D);", ["(('A b':1,C:1):1,AB:1,D:1);"]) == (1, 1)


@pytest.mark.parametrize(("tree", "cause"), [("(A,B,C,D);", "polytomy"), ("((A,B),C,E);", "only one side has E.*D")])
def test_a_tree_that_cannot_be_scored_is_refused(tree, cause):
    with pytest.raises(tm.InputError, match=cause):
        tm.quartet_score(tree, ["((A:1,B:1):1,C:1,D:1);"])


def test_the_other_methods_point_here():
    assert "--method quartet" in run("consensus", DATA / "patchy-genes.nwk", status=2).stderr
    with pytest.raises(tm.InputError, match='method="quartet"'):
        tm.consensus(tm.read(DATA / "patchy-genes.nwk", taxa="all"))


def test_a_large_search_is_cut_short_and_says_so_unless_it_is_to_be_thorough(monkeypatch):
    def search(*flags):
        done = quartet(coalescent(60, 6, 3, 0.2, 0.3)[1], "--taxa", "all", "--unrooted", "--json", *flags)
        return json.loads(done.stdout)["quartet_score"], "--thorough searches in full" in done.stderr

    whole, warned = search()
    monkeypatch.setattr("treemeans.solvers.quartets.search.THOROUGH_TAXA", 50)
    monkeypatch.setattr("treemeans.solvers.quartets.search.THOROUGH_WORK", 1000)
    assert search("--thorough") == (whole, warned) == (whole, False)
    quick, warned = search()
    assert warned
    assert 0.98 * whole < quick < whole
    assert "only for --method quartet" in run("consensus", DATA / "primates.ufboot", "--thorough", status=2).stderr
