"""Trees without branch lengths."""

import json
import re

import pytest

from tests.cli.test_cli import run


@pytest.fixture
def trees(tmp_path):
    (tmp_path / "trees").write_text("(((A,B),C),D,E);\n" * 39 + "(((A,C),B),D,E);\n" * 10)
    return tmp_path / "trees"


@pytest.mark.parametrize("method", ["majority", "strict", "greedy", "mcc", "hipstr", "ccd0", "quartet"])
@pytest.mark.parametrize("flags", ["", "--outgroup E --min-support 0.9 --format nexus"])
def test_their_consensus_has_no_lengths(trees, method, flags):
    assert not re.search(":|length", run("consensus", trees, "--method", method, *flags.split()).stdout)


def test_their_mean_has_lengths_that_show_agreement_and_says_so(trees):
    done = run("mean", trees, "--json")
    lengths = sorted(row["branch_length"] for row in json.loads(done.stdout)["nodes"][1:])
    assert lengths == [pytest.approx(29 / 49), *[1] * 6]
    assert "show agreement" in done.stderr


def test_they_cannot_be_dated(trees):
    assert "no ages" in run("consensus", trees, "--rooted", "--dated", status=2).stderr


def test_lengths_of_1_that_are_written_are_kept(tmp_path):
    (tmp_path / "trees").write_text("((A:1,B:1):1,C:1,D:1);" * 49)
    assert run("consensus", tmp_path / "trees").stdout == "(A:1.0,B:1.0,(C:1.0,D:1.0)1:1.0);\n"
