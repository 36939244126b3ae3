"""The table of topologies, against that of MrBayes and against counts by hand."""

import json
from pathlib import Path

import numpy as np
import pytest

import treemeans as tm
from tests.cli.test_cli import DATA, run

AB, AC, AD = "((A:1,B:1):1,C:1,D:1);", "((A:1,C:1):1,B:1,D:1);", "((A:1,D:1):1,B:1,C:1);"
RUNS = [DATA / "primates.run1.t", DATA / "primates.run2.t", "--burnin", "25%"]


def by_splits(path):
    with pytest.warns(tm.InputWarning, match="no lengths"):
        table = tm.read(path, burnin=0)
    return table, {frozenset(tree.edges()): share for tree, share in zip(table, table.weights, strict=True)}


def test_the_table_is_that_of_mrbayes(tmp_path):
    """MrBayes 3.2.7 wrote primates.trprobs, with `sumt relburnin=yes burninfrac=0.25`. Its 5 shares have 6 decimals."""
    done = run("topologies", *RUNS, "--credible", 0.995, "-o", tmp_path / "ours.trprobs")
    assert "99.5% credible set has 2 topologies" in done.stderr
    table, theirs = by_splits(Path(__file__).with_name("primates.trprobs"))
    assert by_splits(tmp_path / "ours.trprobs")[1] == pytest.approx(theirs, abs=3e-6)
    again = tm.stats.topologies(table)
    assert (again.credible_set, again.unseen, again.diffuse) == (1, None, False)
    answer = json.loads(run("topologies", *RUNS, "--json").stdout)
    assert [row["trees"] for row in answer["topologies"]] == [747, 2, 1, 1, 1]
    assert (answer["credible_set"], answer["diffuse"], answer["topologies"][-1]["cumulative"]) == (1, False, 1)


@pytest.mark.parametrize("weights", [None, np.full(20, 0.1), [3] * 20])
def test_a_level_that_is_reached_exactly_needs_no_more(weights):
    trees = [AC] * 6 + [AB] * 13 + [AD]
    sizes = [tm.stats.topologies(trees, weights, credible=level).credible_set for level in (0.65, 0.66, 0.95, 1)]
    assert sizes == [1, 2, 2, 3]
    assert not tm.stats.topologies(trees, weights).diffuse


def test_weights_roots_and_edges_of_length_zero():
    found = tm.stats.topologies([AB, AC, AC, AD, AB.replace("):1", "):0")], [1, 2, 4, 0, 3])
    assert found.shares == pytest.approx([0.6, 0.3, 0.1])
    assert found.places.tolist() == [2, 0, 0, -1, 1]
    assert [row["newick"] for row in found.table()] == ["(A,(B,D),C);", "(A,B,C,D);", "(A,B,(C,D));"]
    rooted = ["((A:1,B:1):1,(C:1,D:1):1);", "(((A:1,B:1):1,C:1):1,D:1);"]
    for flag, count in ((True, 2), (False, 1)):
        assert len(tm.stats.topologies([tm.Tree.from_newick(text, flag) for text in rooted]).shares) == count


def test_a_diffuse_sample_is_called_so():
    done = run("topologies", DATA / "epidemic.trees", "--burnin", "50%")
    assert "too diffuse" in done.stderr
    assert done.stdout.startswith("rank\tshare\tcumulative\ttrees\tnewick\n1\t")


def test_gaps_and_bad_levels_are_refused():
    with pytest.raises(tm.InputError, match="different taxa"):
        tm.stats.topologies(tm.read(DATA / "patchy-genes.nwk", taxa="all"))
    assert "--taxa 8 " in run("topologies", DATA / "patchy-genes.nwk", status=2).stderr
    assert "such as 0.95" in run("topologies", *RUNS, "--credible", 95, status=2).stderr
