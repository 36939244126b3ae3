"""What a command says is of use to one who has read nothing else."""

import random
from pathlib import Path

import pytest

from tests.cli.test_cli import run

DATA = Path(__file__).parents[2] / "data"
FOSSILS = [str(DATA / f"fossils.run{number}.t") for number in (1, 2)]


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, trees):
    Path(name).write_text("".join(f"{tree};\n" for tree in trees))


def ladder(taxa):
    return "(" * (len(taxa) - 1) + taxa[0] + "".join(f",{taxon})" for taxon in taxa[1:])


@pytest.mark.parametrize(
    "command",
    [
        *("circumcenter", "diagnose", "topologies", "geodesic", "compare", "outliers --centre circumcenter"),
        *("mean --dated", "consensus --method mcc", "consensus --method quartet --dated", "plot pca", "report --dated"),
    ],
)
def test_a_refusal_of_missing_taxa_names_the_command(command):
    write("gaps.nwk", ["((A:1,B:1):1,(C:1,D:1):1)", "((A:1,B:1):1,(C:1,E:1):1)"])
    output = "x.png" if command.startswith("plot") else "x"
    done = run(*command.split(), "gaps.nwk", "-o", output, status=2)
    assert f"\ntreemeans {command} needs the same taxa in every tree." in done.stderr


def test_only_a_command_that_uses_lengths_misses_them():
    write("boot.nwk", ["((A,B),C,(D,E))", "((A,C),B,(D,E))"])
    write("best.nwk", ["((A:1,B:1):1,C:1,(D:1,E:1):1)"])
    for command in (["annotate", "best.nwk"], ["rogues"], ["topologies"]):
        assert "no lengths" not in run(*command, "boot.nwk").stderr
    assert "no lengths" in run("mean", "boot.nwk").stderr


def test_the_youngest_tip_that_is_left_is_named():
    write("time.nwk", ["[&R] ((A:5,B:3):1,(C:1,D:2):1)"] * 2)
    words = ("consensus", "time.nwk", "--dated", "--offset", "66")
    assert "Of the tips that are left, B is the youngest: --offset is its age" in run(*words, "--drop", "A").stderr
    run("report", *words[1:], "--drop", "A", "-o", "page.html")
    assert "B is the youngest" in Path("page.html").read_text(encoding="utf-8")
    Path("none.txt").touch()
    assert "that are left" not in run(*words, "--drop", "none.txt").stderr


def test_trees_that_agree_on_nothing_are_said_to():
    chance = random.Random(1)
    write("noise.nwk", [ladder(chance.sample("ABCDEFGHIJ", 10)) for _ in range(200)])
    said = run("consensus", "noise.nwk", "--method", "hipstr").stderr
    assert "None of its 8 internal branches is in over half of the trees" in said
    assert "That tree has only 0 of 8 possible internal branches" in run("rogues", "noise.nwk").stderr
    assert "before you rely" not in run("consensus", *FOSSILS, "--burnin", "25%", "--method", "hipstr").stderr


def test_a_species_tree_does_not_ask_for_rogues_to_be_dropped():
    words = ("consensus", *FOSSILS, "--burnin", "25%")
    assert "no reason to drop a taxon" in run(*words, "--method", "quartet").stderr
    assert "no reason to drop a taxon" not in run(*words).stderr


def test_islands_are_told_by_their_own_splits_and_not_buried_in_newick():
    orders = ["ABCDEFGHIJKLMNOP", "ABCDEFGPONMLKJIH", "PONMLKJIHGFEDCBA"]
    write("three.nwk", [ladder(order) for order in orders] * 30)
    text = run("islands", "three.nwk").stdout
    listed = [line.partition("node")[2].partition(" (")[2] for line in text.splitlines() if "%  node" in line]
    assert len(set(listed)) == len(listed) == 12
    assert "Mean:" not in text
    assert "--island N writes an island's mean" in text


def test_diagnose_says_where_its_nodes_can_be_seen():
    assert "treemeans plot tree --node-numbers" in run("diagnose", *FOSSILS, "--burnin", "25%").stdout
