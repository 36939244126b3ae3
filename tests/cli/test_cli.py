import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import treemeans as tm
from treemeans.cli import app

INPUTS, DATA = Path(__file__).parents[1] / "inputs", Path(__file__).parents[2] / "data"


@pytest.fixture(autouse=True)
def in_inputs(monkeypatch):
    monkeypatch.chdir(INPUTS)


def run(*args, status=0, stdin=None):
    done = CliRunner().invoke(app, list(map(str, args)), input=stdin, catch_exceptions=False)
    assert done.exit_code == status, done.stderr
    return done


def test_mean_from_standard_input_with_its_summary():
    done = run("mean", "-", stdin=(INPUTS / "clean.nwk").read_bytes())
    assert done.stdout == "(A:2.0,B:2.0,(C:2.0,(D:2.0,E:2.0)1:2.0)0.666667:1.0);\n"
    for words in ("3 trees of 5 taxa", "unrooted (", "2 of 2 possible", "Standard deviation", "Certified"):
        assert words in done.stderr
    assert run("mean", "clean.nwk", "--quiet").stderr == ""


def test_stopping_early_still_writes_the_tree(tmp_path):
    done = run("mean", DATA / "coalescent-genes.nwk", "--max-geodesics", 1, "-o", tmp_path / "mean", status=3)
    assert "not converged" in done.stderr
    assert len(tm.read(tmp_path / "mean")[0].taxa) == 10


def test_check_measures_the_distance_to_the_mean():
    answer = json.loads(run("check", "single.nwk", "clean.nwk", "--json").stdout)
    assert answer["distance_bound"] == pytest.approx(8**0.5)
    assert answer["lower_bound"] == pytest.approx(tm.mean(tm.read("clean.nwk")).objective)
    assert "one tree" in run("check", "clean.nwk", "single.nwk", status=2).stderr


def test_distance_in_each_form(tmp_path):
    matrix = tm.distance_matrix(tm.read("clean.nwk"))
    run("distance", "clean.nwk", "-o", tmp_path / "d.npy")
    assert np.array_equal(np.load(tmp_path / "d.npy"), matrix)
    assert np.array_equal(np.loadtxt(run("distance", "clean.nwk").stdout.splitlines()), matrix)
    to_first = json.loads(run("distance", "clean.nwk", "--to", "single.nwk", "--json").stdout)["distances"]
    assert to_first == pytest.approx(matrix[:, :1])
    assert "stars.nwk" in run("distance", "clean.nwk", "--to", "stars.nwk", status=2).stderr


def test_geodesic():
    pair = "((A:1,B:1):1,C:1,D:1);((A:1,C:1):3,B:1,D:1);"
    answer = json.loads(run("geodesic", "-", "--steps", 4, "--json", stdin=pair).stdout)
    assert answer["newicks"][1] == "(A:1.0,B:1.0,C:1.0,D:1.0);"
    assert answer["changes"] == [{"time": 0.25, "dropped": [["C", "D"]], "added": [["B", "D"]]}]
    assert "two trees" in run("geodesic", "clean.nwk", status=2).stderr


def test_consensus_beside_the_mean():
    answer = json.loads(run("consensus", "clean.nwk", "--json").stdout)
    assert answer["newick"] == "(A:2.0,B:2.0,(C:2.0,(D:2.0,E:2.0)1:2.0)0.666667:2.0);"
    assert (answer["objective"] - answer["mean_objective"], answer["distance"]) == pytest.approx((1, 1))
    assert "greedy" in run("consensus", "clean.nwk", "--method", "best", status=2).stderr


def test_formats_and_rooting_of_the_output(tmp_path):
    rooted = "(((A:2.0,B:2.0)0.666667:1.0,C:2.0)1:1.0,(D:2.0,E:2.0)1:1.0);\n"
    assert run("mean", "clean.nwk", "--outgroup", "d,E").stdout == rooted
    assert run("mean", "clean.nwk", "--outgroup", "D", "--outgroup", "E").stdout == rooted
    run("mean", "clean.nwk", "--midpoint", "-o", tmp_path / "mean.nex")
    assert "[&R]" in (tmp_path / "mean.nex").read_text()
    assert run("geodesic", "rooted.nwk", "--format", "nexml").stdout.count("<tree ") == 11
    assert "nexus" in run("mean", "clean.nwk", "--format", "phylip", status=2).stderr
    assert "Z" in run("mean", "clean.nwk", "--outgroup", "Z", status=2).stderr


def test_the_summary_says_when_the_mean_is_no_longer_ultrametric():
    assert "ultrametric" in run("mean", DATA / "coalescent-genes.nwk").stderr
    assert "ultrametric" not in run("mean", "rooted.nwk").stderr


def test_the_other_centres():
    line = "(A:1,B:1,C:1);(A:2,B:1,C:1);(A:9,B:1,C:1);"
    assert (
        run("median", "-", stdin=line).stdout
        == run("mean", "-", "--power", 1, stdin=line).stdout
        == "(A:2.0,B:1.0,C:1.0);\n"
    )
    answer = json.loads(run("circumcenter", "-", "--json", stdin=line).stdout)
    assert (answer["objective"], answer["boundary"]) == (pytest.approx(4), [0, 2])


def test_info():
    assert json.loads(run("info", "clean.nwk", "--json").stdout)["topologies"] == 2
    assert re.search(r"shared +keeps 4 taxa and 2 of 2 trees", run("info", "gaps.nwk").stdout)
    assert "\\x1b[2J" in run("info", "-", stdin="('\x1b[2J':1,B:1,C:1);").stdout


def test_an_existing_output_is_never_lost(tmp_path):
    old = tmp_path / "old.nwk"
    old.write_text("(A:1,B:1,C:1);")
    run("mean", "cut.nwk", "-o", old, status=2)
    assert "is an input" in run("mean", old, "-o", old, status=2).stderr
    assert "cannot be written" in run("mean", old, "-o", tmp_path / "no" / "x", status=2).stderr
    assert "No such file" in run("mean", "missing.nwk", "-o", old, status=2).stderr
    assert list(tmp_path.iterdir()) == [old]
    assert old.read_text() == "(A:1,B:1,C:1);"


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_a_first_run_says_it_is_compiling_and_ctrl_c_stops_it_cleanly(tmp_path):
    command = [sys.executable, "-m", "treemeans", "mean", "clean.nwk", "-o", tmp_path / "out"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=environment) as process:
        assert "Compiling" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert process.stderr.read() == "Interrupted.\n"
    assert process.returncode == 130
    assert [path.name for path in tmp_path.iterdir()] == ["cache"]


def test_help_does_not_load_numpy():
    code = "import sys, treemeans.cli; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_json_distances_too_many_to_hold_are_written_in_bands(monkeypatch):
    whole = run("distance", DATA / "primates.run1.t", "--thin", 50, "--json").stdout
    assert whole == json.dumps(json.loads(whole)) + "\n"
    monkeypatch.setattr("treemeans.cli.commands.distance.MOST_HELD", 30)
    assert run("distance", DATA / "primates.run1.t", "--thin", 50, "--json").stdout == whole
