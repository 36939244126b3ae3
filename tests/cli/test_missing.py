"""The commands on trees that lack taxa."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

import treemeans as tm
from tests.cli.test_cli import DATA, run
from tests.references import missing

GENES, SPECIES = DATA / "patchy-genes.nwk", DATA / "patchy-species.nwk"
FEW = ("--thin", 5, "--taxa", "all")


@pytest.fixture(autouse=True)
def in_scratch(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


def table(path):
    return list(csv.DictReader(Path(path).read_text().splitlines(), delimiter="\t"))


def test_the_mean_says_what_is_proved_and_what_is_not():
    done = run("mean", GENES, "--rescale", "--json", "--edges", "edges.tsv", "--distances", "distances.tsv")
    answer = json.loads(done.stdout)
    assert done.stderr.count("warning:") == 1
    assert "ertified" not in done.stderr
    for words in ("32.9% are missing", "proved optimal for it", "All 3 starting trees", "3 trees for node "):
        assert words in done.stderr
    keys = ("optimality", "converged", "distance_bound", "lower_bound", "taxa", "trees")
    assert [answer[key] for key in keys] == ["local", True, None, 0, 16, 300]
    assert answer["search"] == {"starts": 3, "agreeing": 3, "disputed": [], "undetermined": [], "floored": []}
    row = next(row for row in table("edges.tsv") if row["taxa"] == "J,K")
    assert (row["bearing"], float(row["support"]), row["rival"]) == ("3", pytest.approx(2 / 3), "I,K")
    assert ")0.666667:" in answer["newick"]
    rows = table("distances.tsv")
    assert np.mean([float(row["rate"]) for row in rows]) == pytest.approx(1)
    assert np.mean([float(row["distance"]) ** 2 for row in rows]) == pytest.approx(answer["objective"])
    assert "warning" not in run("median", GENES, *FEW).stderr


def test_gaps_that_look_like_a_mistake_are_refused_until_they_are_meant():
    trees = ["((Homo:1,Pan_paniscus:1):1,Gorilla:1,Pongo:1);", "((Homo:1,Pan_panicus:1):1,Gorilla:1,Pongo:1);"]
    Path("typo.nwk").write_text("\n".join(trees))
    Path("trace.t").write_text("#NEXUS begin trees; tree gen.1 = (A:1,B:1,C:1); tree gen.2 = (A:1,B:1,D:1); end;")
    for name, cause in (("typo.nwk", "Pan_panicus and Pan_paniscus"), ("trace.t", "MCMC program")):
        message = run("mean", name, "--burnin", 0, status=2).stderr
        assert cause in message
        assert "--taxa all " in message
        assert "do not determine" in run("mean", name, "--burnin", 0, "--taxa", "all").stderr
    Path("numbered.nwk").write_text("(A:1,B:1,specimen_101:1);(A:1,B:1,specimen_102:1);")
    run("mean", "numbered.nwk")
    with pytest.raises(tm.InputError, match='taxa="all" '):
        tm.read(GENES)


@pytest.mark.parametrize("taxa", [(), ("--taxa", "all")])
@pytest.mark.parametrize(
    "command",
    [
        ["circumcenter"],
        ["consensus"],
        ["experiment", "resample"],
        ["mean", "--dated"],
        ["outliers", "--centre", "circumcenter"],
        ["plot", "map", "-o", "map.png"],
    ],
)
def test_what_has_no_meaning_is_refused_with_choices_that_work(command, taxa):
    message = run(*command, GENES, *taxa, status=2).stderr
    assert "--taxa 8 " in message
    assert "--taxa all" not in message
    assert "--taxa shared" not in message


def test_no_choice_leaves_under_three_taxa():
    Path("one.nwk").write_text("(A:1,B:1,C:1);(A:1,D:1,E:1);")
    for choice in ("shared", 2):
        message = run("mean", "one.nwk", "--taxa", choice, status=2).stderr
        assert "a tree needs 3" in message
        assert "--taxa shared" not in message


def test_all_trees_on_the_taxa_listed():
    Path("keep.txt").write_text("A\nB\nK\nO\n")
    answer = json.loads(run("mean", GENES, "--taxa", "all", "--keep", "keep.txt", "--json").stdout)
    having = sum(any(f"{name}:" in line for name in "ABKO") for line in GENES.read_text().splitlines())
    assert (answer["taxa"], answer["trees"]) == (4, having)


def test_check_distance_outliers_and_info():
    genes, species = tm.read(GENES, taxa="all", thin=5), tm.read(SPECIES)[0]
    distances = np.array([missing.distance(species, gene) for gene in genes])
    checked = json.loads(run("check", SPECIES, GENES, *FEW, "--json").stdout)
    assert (checked["objective"], checked["converged"]) == (pytest.approx(np.mean(distances**2)), False)
    done = run("distance", GENES, *FEW, "--to", SPECIES)
    assert list(map(float, done.stdout.split())) == pytest.approx(distances)
    assert "not a metric" in done.stderr
    rows = json.loads(run("outliers", GENES, *FEW, "--json").stdout)["rows"]
    assert [row["distance"] for row in rows] == pytest.approx(tm.mean(genes).distances)
    for taxa in ((), ("--taxa", "all")):
        assert json.loads(run("info", GENES, *taxa, "--json").stdout)["occupancy"]["K"] == GENES.read_text().count("K:")
        assert " 9    3.0%  K\n" in run("info", GENES, *taxa).stdout
    apart = run("distance", "-", "--json", stdin="(A:1,B:1,C:1);(A:1,D:1,E:1);").stdout
    assert json.loads(apart)["distances"] == [[0, None], [None, 0]]


def test_stickiness_tells_conflict_from_a_lack_of_data():
    whole = ["((A:1,B:1):1,C:1,D:1);", "((A:1,C:1):1,B:1,D:1);", "((A:1,D:1):1,B:1,C:1);"]
    text = "".join(whole * 30 + ["(A:2,B:1,C:1);"] * 10)
    [polytomy] = json.loads(run("stickiness", "-", "--json", stdin=text).stdout)["polytomies"]
    assert (polytomy["degree_lower"], polytomy["degree_upper"], polytomy["p_value"] < 0.05) == (None, None, True)
    assert [(split["slope"], split["support"]) for split in polytomy["splits"]] == [pytest.approx((0.3, 1 / 3))] * 3
    printed = run("stickiness", "-", stdin="(A:1,B:1,C:1);(A:1,B:1,D:1);" * 30).stdout
    assert "lack of data" in printed
    assert "degree" not in printed


@pytest.mark.parametrize("branches", [4, 14])
def test_one_tree_cannot_show_that_its_rare_taxon_has_no_sister(branches):
    """X could be the sister of another taxon in most genes, and yet not in the only one that has it."""
    rng, names = np.random.default_rng(0), [f"t{k}:1" for k in range(branches)]
    genes = [
        "(({},{}):1,({},{}):1,{});".format(*(row := rng.permutation(names))[:4], ",".join(row[4:])) for _ in range(200)
    ]
    genes = [gene.replace(",);", ");") for gene in genes]
    for having, verdict in ((1, "lack of data"), (200, "Significant")):
        text = "".join(genes[:having]).replace(");", ",X:1);") + "".join(genes[having:]) + "(t0:1,t1:1,t2:1);"
        assert verdict in run("stickiness", "-", stdin=text).stdout


def test_the_bootstrap_doubts_an_edge_that_rests_on_one_tree():
    text = "((A:1,B:1):1,C:1,D:1);" * 29 + "((A:1,B:1):1,C:1,(D:0.5,E:0.5):0.5);"
    answer = json.loads(run("mean", "-", "--bootstrap", 100, "--json", stdin=text).stdout)
    support = {"".join(edge["taxa"]): edge["support"] for edge in answer["bootstrap"]}
    # A resample of 30 has a given tree with the chance 1 − (29/30)³⁰.
    assert support == {"CDE": 1, "DE": pytest.approx(0.638, abs=0.15)}


def test_the_report_leaves_out_what_needs_one_space():
    run("report", GENES, *FEW, "-o", "report.html")
    page = Path("report.html").read_text()
    assert "ertified" not in page
    assert [f'id="{name}"' in page for name in ("missing", "tree-picture", "map-picture")] == [True, True, False]


@pytest.mark.parametrize("wanders", [False, True])
def test_arbitrary_roots_are_noticed(wanders):
    rng, lines = np.random.default_rng(0), []
    for gene in tm.read(GENES, taxa="all", thin=5):
        lines.append(gene.newick(outgroup=rng.choice(gene.taxa)) if wanders else gene.newick(midpoint=True))
    assert ("--unrooted" in run("info", "-", "--taxa", "all", stdin="\n".join(lines)).stderr) == wanders
