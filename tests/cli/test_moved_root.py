"""Support stays true of the clades that are shown, when --outgroup moves the root of rooted trees."""

import json

import pytest

from tests.cli.test_cli import run

# One unrooted topology, with its root on the branch to A in six trees, and on that to E in four.
ON_A, ON_E = "[&R](A:1,(B:1,(C:1,(D:1,E:1):1):1):1);", "[&R]((((A:1,B:1):1,C:1):1,D:1):1,E:1);"


@pytest.fixture
def files(tmp_path):
    (tmp_path / "tree").write_text(ON_A)
    (tmp_path / "trees").write_text("\n".join([ON_A] * 6 + [ON_E] * 4))
    return tmp_path / "tree", tmp_path / "trees"


def supports(done):
    return {"".join(row["taxa"]): row["support"] for row in json.loads(done.stdout)["nodes"] if "support" in row}


def test_annotate_counts_splits_once_the_root_has_moved(files):
    done = run("annotate", *files, "--outgroup", "E", "--json")
    assert supports(done) == {"AB": 1, "ABC": 1}
    assert "--outgroup moves the given tree's root" in done.stderr


def test_an_outgroup_at_the_root_changes_nothing(files):
    with_it, without = (run("annotate", *files, "--json", *flags) for flags in (["--outgroup", "A"], []))
    assert supports(with_it) == supports(without) == {"BCDE": 0.6, "CDE": 0.6, "DE": 0.6}


@pytest.mark.parametrize(
    ("flags", "warned"), [("--outgroup E", True), ("--outgroup A", False), ("--outgroup E --unrooted", False)]
)
def test_a_rooted_summary_says_whose_support_it_shows(files, flags, warned):
    assert ("add --unrooted" in run("consensus", files[1], *flags.split()).stderr) == warned


def test_nodes_are_numbered_after_weak_branches_are_collapsed(tmp_path):
    (tmp_path / "tree").write_text("(((A,B),(C,D)),((E,F),G),(H,I));")
    (tmp_path / "trees").write_text("((A:1,B:1,C:1,D:1):1,((E:1,F:1):1,G:1):1,(H:1,I:1):1);")
    done = run("annotate", tmp_path / "tree", tmp_path / "trees", "--min-support", 0.5, "--json")
    assert [row["node"] for row in json.loads(done.stdout)["nodes"] if "node" in row] == [1, 2, 3, 4]
    assert "Collapsed 2 branches" in done.stderr
