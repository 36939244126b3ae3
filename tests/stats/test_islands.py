"""Islands that were planted are found, noise gives none, and the command and the summaries say so."""

import csv
import json
import re
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

import treemeans as tm
from tests.cli.test_cli import run
from tests.references.chains import as_run
from tests.references.planted import grafted, noisy, paths, peaks, planted, random_tree, read
from treemeans.report import cautions
from treemeans.stats.divisions import conflicts
from treemeans.stats.divisions.search import partitions
from treemeans.trees.splits import unpack
from treemeans.trees.weights import shares_of

DATA = Path(__file__).parents[2] / "data"
PEAKS = [DATA / f"peaks.run{number}.t" for number in (1, 2)]
HERE, THERE = "((((A:1,X:1):1,B:1):1,C:1):1,D:1,(E:1,F:1):1);", "(((A:1,B:1):1,C:1):1,D:1,(E:1,(F:1,X:1):1):1);"


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def search(sample, **limits):
    return partitions(sample, shares_of(sample), **limits)


def moved(sample, partition):
    return {sample.taxa[taxon] for taxon in np.flatnonzero(partition.moved)}


@pytest.mark.parametrize("shares", [(0.9, 0.1), (0.6, 0.3, 0.1)])
@pytest.mark.parametrize(
    ("taxa", "options"),
    [(30, {}), (30, {"rooted": True}), (30, {"time": 15}), pytest.param(1000, {"trees": 200}, marks=pytest.mark.slow)],
)
def test_planted_islands_are_found(rng, taxa, shares, options):
    sample, labels = planted(rng, taxa, shares, **options)
    [found] = search(sample)
    assert found.shares == pytest.approx(shares, abs=0.03)
    assert (found.labels == labels).mean() > 0.95
    assert moved(sample, found) == {"x"}


def test_the_order_of_the_trees_does_not_matter(rng):
    sample, labels = planted(rng, 30, (0.5, 0.35, 0.15))
    [found], order = search(sample), np.argsort(labels)
    assert search(as_run(sample[order]))[0].labels.tolist() == found.labels[order].tolist()


def test_a_few_of_many_trees_find_the_islands_of_all(rng):
    one, other = peaks(rng, 12, 2, 3)
    [found] = search(noisy(rng, [one, other] * 200, 0), most_trees=100)
    assert found.labels.tolist() in ([1, 2] * 200, [2, 1] * 200)


def test_unrelated_topologies_are_one_division(rng):
    tops = [random_tree(rng, 25) for _ in range(3)]
    [found] = search(noisy(rng, tops * 50, 0.1))
    assert found.shares == pytest.approx([1 / 3] * 3)


@pytest.mark.filterwarnings("ignore:the trees have no lengths")
def test_parts_of_the_tree_that_vary_apart_are_two_divisions(rng):
    forms = ("(((({0},{5}),{1}),{2}),({3},{4}))", "((({0},{1}),{2}),({3},({4},{5})))")
    states = rng.integers(2, size=(99, 2))
    sample = read([f"({forms[a].format(*'abcdex')},{forms[b].format(*'pqrstY')},z);" for a, b in states])
    assert sorted(map(sorted, (moved(sample, found) for found in search(sample)))) == [["Y"], ["x"]]


@pytest.mark.slow
def test_noise_seldom_has_islands(rng):
    settings = [(30, 20, 0.3, 1), (100, 50, 0.3, 1), (20, 200, 0.4, 1), (40, 200, 0.3, 40), (20, 200, 0.1, 100)]
    samples = (noisy(rng, [random_tree(rng, taxa)] * n, *noise) for taxa, n, *noise in settings * 12)
    assert sum(bool(search(sample)) for sample in samples) <= 3


def test_a_chain_of_few_different_trees_has_none(rng):
    for _ in range(5):
        distinct = noisy(rng, [random_tree(rng, 60)] * 15, 0.3)
        assert search(distinct[np.repeat(np.arange(15), rng.geometric(0.04, 15))]) == []


def test_a_taxon_that_could_be_anywhere_makes_none(rng):
    for _ in range(3):
        places = list(paths(tree := random_tree(rng, 20)))
        assert search(noisy(rng, [grafted(tree, places[k], "x") for k in rng.integers(len(places), size=200)], 0)) == []


@pytest.mark.parametrize("file", ["primates.ufboot", "epidemic.trees", "coalescent-genes.nwk", "patchy-genes.nwk"])
def test_samples_with_one_peak_have_none(file):
    assert tm.stats.islands(tm.read(DATA / file, burnin="10%", taxa="all")).divisions == ()


@pytest.mark.parametrize(
    "trees", [[HERE], [HERE, THERE], ["(A:1,B:1,C:1);"] * 9, [HERE] * 50, [HERE, HERE.replace("X", "Y")] * 20]
)
def test_tiny_and_plain_samples_have_none(trees):
    assert repr(tm.stats.islands(read(trees))) == "<Islands: none>"


def test_one_interchange_is_no_division():
    assert search(read([HERE, HERE.replace("A:1,X:1):1,B", "A:1,B:1):1,X")] * 100)) == []


@pytest.mark.parametrize("weights", [(80, 20), (0.8, 0.2), (20, 80)])
def test_a_table_of_topologies_is_the_sample_that_it_counts(weights):
    [division] = tm.stats.islands(read([HERE, THERE]), weights).divisions
    assert [island.share for island in division.islands] == pytest.approx([0.8, 0.2])


def test_the_tables_of_two_runs_are_one_sample(tmp_path):
    for name, share in (("a", 0.83), ("b", 0.77)):
        (tmp_path / name).write_text(f"[&W {share}] {HERE}\n[&W {1 - share:.2f}] {THERE}\n")
    [found] = search(tm.read(tmp_path / "a", tmp_path / "b"))
    assert found.shares == pytest.approx([0.8, 0.2])


@pytest.mark.parametrize("weights", [np.arange(1, 21), np.arange(20, 0, -1), np.repeat([10, 1], 10)])
def test_a_tree_with_more_weight_is_no_island(rng, weights):
    sample = noisy(rng, [random_tree(rng, 30)] * 20, 0.25)
    assert partitions(sample, shares_of(sample, weights)) == []


def test_a_small_island_two_interchanges_away_is_found(rng):
    rest = [random_tree(rng, 10), "z"]
    here = [[[[["a", "x"], "b"], ["c", "d"]], "e"], rest]
    there = [[[[["a", "b"], ["c", "d"]], "x"], "e"], rest]
    sample = noisy(rng, [there if k % 10 == 0 else here for k in rng.permutation(1000)], 0.06)
    [found] = search(sample)
    assert (moved(sample, found), found.shares) == ({"x"}, pytest.approx([0.9, 0.1], abs=0.04))


def test_a_small_island_is_not_joined_to_a_division_that_cuts_across_it():
    near = ("((((a,x),b),c),(d,e))", "(((a,b),c),(d,(e,x)))")
    far = ("((((((p,Y),q),r),s),t),(u,v))", "(((((p,q),r),s),t),(u,(v,Y)))")
    forms = [(0, 0)] * 71 + [(1, 0)] * 19 + [(0, 1)] * 9 + [(1, 1)]
    texts = [f"({near[forms[k][0]]},{far[forms[k][1]]},z);" for k in np.random.default_rng(0).permutation(100)]
    sample = read([re.sub(r"(?=[,)])", ":1", text) for text in texts])
    found = [(moved(sample, each), *each.shares.round(2)) for each in search(sample)]
    assert found == [({"Y"}, 0.9, 0.1), ({"x"}, 0.8, 0.2)]


def test_each_mean_is_that_of_the_island_by_weight(rng):
    sample, labels = planted(rng, 12, (0.6, 0.4), trees=120, noise=0.05)
    weights = rng.uniform(0.5, 1.5, 120) * np.where(labels == 2, 3, 1)
    [division] = tm.stats.islands(sample, weights).divisions
    assert (labels[division.islands[0].rows] == 2).all()
    for island in division.islands:
        assert island.share == pytest.approx(weights[island.rows].sum() / weights.sum())
        assert tm.distance(island.mean.point, tm.mean(sample[island.rows], weights[island.rows]).point) < 1e-8
        for taxa, frequency in island.splits.items():
            sides = {frozenset(taxa), frozenset(sample.taxa) - frozenset(taxa)}
            having = [bool(sides & set(tree.edges())) for tree in sample[island.rows]]
            assert frequency == pytest.approx(np.average(having, weights=weights[island.rows]))


@pytest.mark.parametrize("rooted", [False, True])
def test_with_gaps_only_the_trees_that_bear_count(rng, rooted):
    sample, labels = planted(rng, 25, (0.75, 0.25), apart=5, gaps=0.25, rooted=rooted)
    [found], lacking = search(sample), ~sample.present[:, sample.taxa.index("x")]
    assert (found.labels[lacking] == -1).all()
    assert (found.labels == labels)[~lacking].mean() > 0.9
    assert found.shares == pytest.approx(np.bincount(labels[~lacking])[1:] / (~lacking).sum(), abs=0.05)
    assert moved(sample, found) == {"x"}
    assert search(noisy(rng, [random_tree(rng, 25)] * 200, 0.2, gaps=0.3, rooted=rooted)) == []


@pytest.mark.parametrize("rooted", [False, True])
def test_the_moved_taxa_are_the_fewest(rng, rooted, monkeypatch):
    def agree(sides, gone):
        sets = [frozenset(np.flatnonzero(side).tolist()) - gone for side in sides]
        rest = frozenset(range(8 + rooted)) - gone
        return not any(a & b and a - b and b - a and rest - a - b for a, b in combinations(sets, 2))

    for _ in range(10):
        sides = unpack(noisy(rng, [random_tree(rng, 8) for _ in range(2)], 0, rooted=rooted).splits, 8)
        fewest = next(k for k in range(8) if any(agree(sides, {*gone}) for gone in combinations(range(8), k)))
        gone = {*np.flatnonzero(conflicts.fewest_to_remove(sides, rooted)).tolist()}
        assert (len(gone), agree(sides, gone)) == (fewest, True)
        with monkeypatch.context() as hurried:
            hurried.setattr(conflicts, "MOST_TABLES", 0)
            gone = {*np.flatnonzero(conflicts.fewest_to_remove(sides, rooted)).tolist()}
        assert agree(sides, gone)
        assert not any(agree(sides, gone - {taxon}) for taxon in gone)


def test_the_fungus_runs_are_told_apart(corpus):
    sample = tm.read(*sorted((corpus.parent / "islands").glob("fungus*")), burnin="10%")
    shares = np.array([each.shares for each in tm.stats.islands(sample).divisions[0].runs])
    assert shares.sum(axis=1).min() > 0.95
    assert all(np.minimum(one, other).sum() < 0.05 for one, other in combinations(shares, 2))


def test_the_command_against_where_x_is_in_each_tree(tmp_path):
    sample, common = tm.read(*PEAKS, burnin=30), (*PEAKS, "--burnin", 30)
    truth = np.array([1 if frozenset("JX") in tree.edges() else 2 for tree in sample])
    [division] = json.loads(run("islands", *common, "--json", "--table", tmp_path / "t.tsv").stdout)["divisions"]
    assert (division["moved"], division["labels"]) == (["X"], truth.tolist())
    assert [island["trees"] for island in division["islands"]] == np.bincount(truth)[1:].tolist()
    for each, own in zip(division["runs"], np.split(truth, 2), strict=True):
        assert (each["crossings"], each["shares"][0]) == (
            np.count_nonzero(np.diff(own)),
            pytest.approx((own == 1).mean()),
        )
    rows = list(csv.DictReader((tmp_path / "t.tsv").read_text().splitlines(), delimiter="\t"))
    assert ([int(row["division_1"]) for row in rows], rows[0]["number"]) == (truth.tolist(), "31")
    trees = run("islands", *common, "--island", 2, "--trees").stdout
    mean = run("islands", *common, "--island", 2).stdout
    assert run("mean", "-", stdin=trees).stdout == mean == division["islands"][1]["newick"] + "\n"


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--island", 3], "no island 3: division 1 has 2"),
        (["--island", 1, "--division", 2], "no division 2"),
        (["--trees"], "add --island"),
        (["--island", 1, "--trees", "--json"], "leave out --json"),
    ],
)
def test_a_wrong_choice_is_named(flags, cause):
    assert cause in run("islands", PEAKS[0], "--burnin", 30, *flags, status=2).stderr


def test_runs_that_never_cross_are_warned_of_and_an_island_is_dated(tmp_path):
    trees = ("((((A:1,X:1):1,B:2):1,C:3):1,((D:2,E:2):1,F:3):1);", "(((A:2,B:2):1,C:3):3,(((D:1,X:1):1,E:2):1,F:3):3);")
    files = [tmp_path / name for name in "ab"]
    for file, tree, count in zip(files, trees, (40, 30), strict=True):
        file.write_text(f"[&R] {tree}\n" * count)
    assert "Not every run reached every island" in run("islands", *files).stdout
    assert "the root's age is 6" in run("islands", *files, "--island", 2, "--dated").stderr


def test_none_is_an_answer():
    assert run("islands", DATA / "primates.ufboot").stdout.startswith("Islands: none.")
    assert json.loads(run("islands", DATA / "primates.ufboot", "--json").stdout)["divisions"] == []
    assert "no islands" in run("islands", DATA / "primates.ufboot", "--island", 1, status=2).stderr
    assert "island" not in run("mean", DATA / "primates.ufboot").stderr


@pytest.mark.parametrize(
    ("command", "count", "where"),
    [
        ("mean", 50, "The mean lies between them, and represents none"),
        (
            "mean",
            60,
            "The mean lies between them, with the splits of the one with 60% on branches that are much too short",
        ),
        ("mean", 88, "The mean shows only the one with 88%"),
        ("consensus", 60, "The majority-rule tree shows only the one with 60%"),
    ],
)
def test_a_summary_says_where_it_lies(command, count, where):
    trees = "\n".join([HERE] * count + [THERE] * (100 - count))
    line = run(command, "-", stdin=trees).stderr.splitlines()[1]
    assert line.startswith(f"The trees form 2 islands ({count}% and {100 - count}%): separate groups of topologies")
    assert "which differ in the place of X." in line
    assert where in line
    assert "rogue" not in line


def test_a_summary_names_a_rogue_and_quiet_skips_the_check(rng, monkeypatch):
    places = list(paths(tree := random_tree(rng, 20)))
    sample = noisy(rng, [grafted(tree, places[k], "x") for k in rng.integers(len(places), size=100)], 0)
    trees = "\n".join(tree.newick() for tree in sample)
    assert run("mean", "-", stdin=trees).stderr.splitlines()[1].startswith("x is a rogue")
    monkeypatch.setattr(cautions, "caution", None)
    assert run("mean", "-", "--quiet", stdin=trees).stderr == ""


def test_the_report_warns_before_it_calls_the_mean_resolved(tmp_path, monkeypatch):
    monkeypatch.setattr("treemeans.report.page.pictures.draw_all", lambda *_: {})
    sample = read([HERE.replace("X", "<X>")] * 60 + [THERE.replace("X", "<X>")] * 40)
    tm.plot.report(replace(sample, origins=None), tmp_path / "report.html")
    text = (tmp_path / "report.html").read_text()
    assert text.index("in the place of &lt;X&gt;. The mean lies between") < text.index("fully resolved")
