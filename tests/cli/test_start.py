"""``--start``."""

import json

import pytest

import treemeans as tm
from tests.cli.test_cli import run

TREES = ["((A:1,B:1):3,C:1,D:1);", "((A:1,C:1):1,B:1,D:1);", "((A:2,B:1):2,C:1,D:1);"]
START = "((A:5,D:1):4,B:1,C:1);"


@pytest.fixture
def files(tmp_path):
    (tmp_path / "trees.nwk").write_text("\n".join(TREES))
    (tmp_path / "start.nwk").write_text(START)
    return tmp_path / "trees.nwk", tmp_path / "start.nwk"


@pytest.mark.parametrize("command", ["mean", "median", "circumcenter"])
def test_a_centre_begins_at_the_tree_given_and_ends_at_the_same_answer(command, files):
    trees, start = files
    stopped = json.loads(run(command, trees, "--start", start, "--max-geodesics", 1, "--json", status=3).stdout)
    assert tm.distance(stopped["newick"], START) == 0
    given, default = (json.loads(run(command, trees, *flags, "--json").stdout) for flags in (["--start", start], []))
    assert given["objective"] == pytest.approx(default["objective"], rel=1e-10)
    assert given["optimality"] == "global"


def test_a_start_is_one_tree_and_is_never_overwritten(files):
    trees, start = files
    assert "one tree, not 3" in run("mean", trees, "--start", trees, status=2).stderr
    assert "is an input" in run("mean", trees, "--start", start, "-o", start, status=2).stderr
    assert start.read_text() == START
