"""Ages against their definition, and the signs by which a sample is known to be dated."""

import doctest
import json
import pickle
import re
import warnings
from pathlib import Path

import numpy as np
import pytest

import treemeans as tm
from tests.references import dates, missing, naive
from treemeans import dating
from treemeans.summaries.dating import ages
from treemeans.trees.time.clocks import sign_of_dates

DATA = Path(__file__).parents[2] / "data"
CLOCKED = """#NEXUS
begin trees;
tree one = [&R] [&clockrate={}] ((A:1,B:0.5):1,C:2);
tree two = [&R] [&clockrate=2] ((A:8,B:6):4,C:12);
end;"""


def sample_of(texts, rooted=True):
    return tm.Sample.from_trees(tm.Tree.from_newick(text, rooted) for text in texts)


def agrees_with_the_definition(tree, sample):
    rows, found = tree.table(), tree.ages
    clades = [frozenset(row["taxa"]) for row in rows]
    truth, close = dates.ages(sample, clades), {"abs": 1e-12 * found.mean[-1]}
    assert found.mean == pytest.approx(truth.mean(axis=1), **close)
    assert found.median == pytest.approx(np.median(truth, axis=1), **close)
    assert np.column_stack([found.low, found.high]) == pytest.approx(np.array([*map(dates.hpd, truth)]), **close)
    assert found.least == pytest.approx(truth.min(axis=1), **close)
    assert found.greatest == pytest.approx(truth.max(axis=1), **close)
    assert dates.ages([tree], clades)[:, 0] == pytest.approx(found.mean - found.mean.min(), **close)
    shares = dates.frequencies(sample, [1] * len(sample))
    assert found.posterior[len(tree.taxa) : -1] == pytest.approx([shares.get(clade, 0) for clade in tree.edges()])
    assert tree.pendants.min() >= 0
    assert (tree.lengths > 0).all()


@pytest.mark.parametrize(("taxa", "trees"), [(2, 3), (5, 1), (9, 10), (12, 30), (12, 41), (70, 12)])
def test_every_age_is_that_of_the_last_common_ancestor(taxa, trees, monkeypatch):
    monkeypatch.setattr(ages, "BATCH", 200)
    rng = np.random.default_rng(taxa)
    options = {"tip_ages": rng.random(taxa), "polytomies": 0.2, "ancestors": 0.2, "disorder": 0.1}
    sample = sample_of(dates.simulate(rng, taxa, trees, **options))
    for target in (tm.mean(sample).point, tm.consensus(sample, method="ccd0"), sample[0]):
        tree = tm.dated(target, sample)
        assert tree.edges().keys() == target.edges().keys()
        tips = options["tip_ages"][[int(name[1:]) for name in tree.taxa]]
        assert tree.ages.mean[:taxa] == pytest.approx(tips - tips.min(), abs=1e-13)
        agrees_with_the_definition(tree, sample)


def test_a_weight_counts_as_so_many_copies():
    rng = np.random.default_rng(1)
    sample, counts = sample_of(dates.simulate(rng, 8, 25)), np.append(rng.integers(0, 5, 24), 1)
    target = sample[24]
    weighted, copied = tm.dated(target, sample, weights=counts), tm.dated(target, sample[np.repeat(range(25), counts)])
    assert np.array(weighted.ages) == pytest.approx(np.array(copied.ages), abs=1e-13)


def test_a_clade_that_is_never_younger_than_its_parent_loses_its_edge():
    with pytest.warns(tm.InputWarning, match="1 clade"):
        tree = tm.dated("((A:1,C:1):1,(B:1,D:1):1);", ["(((A:1,C:1):1,B:2):1,D:3);"] * 2)
    assert tree.edges() == {frozenset("AC"): 2}
    assert [(row["taxa"], row["age"]) for row in tree.table()[4:]] == [(["A", "C"], 1), (list("ABCD"), 3)]


def test_clock_rates_turn_substitutions_into_time_once(tmp_path):
    (path := tmp_path / "clock.t").write_text(CLOCKED.format(0.5))
    sample = tm.read(path, burnin=0)
    assert sample.pendants.tolist() == [[1, 0.5, 2], [8, 6, 12]]
    assert tm.in_time(tm.in_time(sample)).pendants.tolist() == [[2, 1, 4], [4, 3, 6]]
    for given in (sample, tm.in_time(sample)):
        assert tm.dated(tm.mean(given), given).ages.mean.tolist() == [0, 1, 0, 3, 5]
    path.write_text(CLOCKED.format(0.5).replace("[&clockrate=0.5]", ""))
    with pytest.warns(tm.InputWarning, match="1 of the 2 trees have no clock rate"):
        assert tm.in_time(tm.read(path, burnin=0)).pendants.tolist() == [[1, 0.5, 2], [4, 3, 6]]
    path.write_text(CLOCKED.format("1e-200"))
    with pytest.raises(tm.InputError, match="tree 1: the clock rate is 1e-200"):
        tm.in_time(tm.read(path, burnin=0))


def test_tips_are_of_known_date_though_lengths_and_clock_rates_have_few_digits(tmp_path):
    rng, lines = np.random.default_rng(0), []
    for rate, ab, abc, root in rng.uniform([0.003, 40, 70, 120], [0.009, 60, 110, 150], (40, 4)):
        a, b, c, d, e, f = (f"{rate * time:.4e}" for time in (ab, ab - 31, abc - ab, abc - 55, root - abc, root - 100))
        lines.append(f"[&R] [&clockrate={rate:.4e}] (((A:{a},B:{b}):{c},C:{d}):{e},D:{f});")
    (tmp_path / "run.t").write_text("\n".join(lines))
    ages = tm.dated((sample := tm.read(tmp_path / "run.t"))[0], sample).ages
    assert ages.low[:4].tolist() == ages.high[:4].tolist() == pytest.approx([0, 31, 55, 100], abs=0.01)


def test_what_has_no_ages_is_refused_or_doubted():
    texts = ["((A:1,B:2):1,C:1);", "((A:3,B:1):1,C:7);"]
    with pytest.raises(tm.InputError, match="only rooted trees have ages"):
        tm.dated(texts[0], sample_of(texts, rooted=False))
    with pytest.raises(tm.InputError, match="different taxa"):
        tm.dated("((A:1,B:1):1,D:2);", ["((A:1,B:1):1,C:2);"])
    gaps = tm.Sample.from_trees(map(tm.Tree.from_newick, [texts[0], "((A:1,B:1):1,D:2);"]), taxa="all")
    with pytest.raises(tm.InputError, match="does not show that clade's age"):
        tm.dated(texts[0], gaps)
    with pytest.warns(tm.InputWarning, match="do not look dated"):
        tm.dated(texts[0], texts)


def test_a_dated_tree_is_a_tree_and_survives_pickling():
    trees = ["((A:1,B:1):3,C:4);", "((A:2,B:2):2,C:4);"]
    tree = pickle.loads(pickle.dumps(tm.dated(trees[0], trees)))
    assert tm.distance(tree, tm.mean(trees).point) == pytest.approx(0, abs=1e-15)
    assert tree.ages.high.tolist() == [0, 0, 0, 2, 4]
    assert doctest.testmod(dating) == (0, 3)


@pytest.mark.parametrize("digits", [17, 4])
@pytest.mark.parametrize("uncertain", [[], [0], [0, 5, 9], list(range(8, 20)), list(range(3, 20))])
def test_dates_are_noticed_despite_rounding_and_tips_of_uncertain_age(digits, uncertain):
    rng = np.random.default_rng(2)
    # If the youngest tip is sure, most others need not be.
    fixed, doubt = np.arange(20) / 20, np.isin(range(20), uncertain)
    options = {"tip_ages": lambda: fixed + doubt * rng.uniform(-0.3, 0.3, 20), "ancestors": 0.3, "digits": digits}
    assert sign_of_dates(sample_of(dates.simulate(rng, 20, 30, **options))) == "their tips keep their ages"
    assert sign_of_dates(sample_of(dates.simulate(rng, 20, 2, digits=digits))) == "they are ultrametric"


def test_trees_with_no_clock_are_not_taken_for_dated():
    rng = np.random.default_rng(4)
    [text] = dates.simulate(rng, 200, 1, tip_ages=rng.random(200))
    shaken = [re.sub(r":([^,)]+)", lambda m: f":{float(m[1]) * rng.uniform(0.999, 1.001)}", text) for _ in range(9)]
    primates = tm.read(DATA / "primates.ufboot")[:40]
    samples = {
        "copies": sample_of([text] * 3),
        "nearly copies": sample_of(shaken),
        "two trees": sample_of(shaken[:2]),
        "one edge varies": sample_of(["((A:1,B:2):1,(C:1,D:4):1);", "((A:1,B:2):1,(C:2,D:4):1);"]),
        "unit lengths": sample_of(["((A:1,B:1):1,(C:1,D:1):1);", "((A:1,C:1):1,(B:1,D:1):1);"]),
        "midpoints": sample_of(tree.newick(midpoint=True) for tree in primates),
        "outgroup": sample_of(tree.newick(outgroup="Lemur_catta") for tree in primates),
        "unrooted": sample_of(dates.simulate(rng, 9, 5), rooted=False),
    }
    assert [name for name, sample in samples.items() if sign_of_dates(sample)] == []


@pytest.mark.parametrize(("trees", "chance"), [(40, 0.1), (40, 0.6), (4, 0.2)])
@pytest.mark.parametrize("uncertain", [0, 5])
def test_dates_are_noticed_in_trees_that_lack_taxa(tmp_path, trees, chance, uncertain):
    rng, path = np.random.default_rng(5), tmp_path / "trees.nwk"
    fixed, doubt = rng.random(24), np.arange(24) < uncertain
    whole = sample_of(dates.simulate(rng, 24, trees, tip_ages=lambda: fixed + doubt * rng.uniform(0, 0.3, 24)))
    path.write_text("\n".join(tree.newick().removeprefix("[&R]") for tree in missing.thinned(rng, whole, chance)))
    with warnings.catch_warnings(action="error"):
        assert sign_of_dates(tm.read(path, taxa="all")) == "their tips keep their ages"


@pytest.mark.parametrize(("trees", "chance"), [(2, 0.2), (5, 0.5), (30, 0.2), (30, 0.95)])
def test_trees_that_lack_taxa_and_a_clock_are_not_taken_for_dated(trees, chance):
    for rng in map(np.random.default_rng, range(5)):
        whole = naive.convert(naive.random_trees(rng, trees, 30))
        assert not sign_of_dates(missing.thinned(rng, whole, chance))


def test_dated_trees_whose_root_wanders_are_not_advised_to_be_unrooted(tmp_path):
    rng, path = np.random.default_rng(0), tmp_path / "trees.nwk"
    path.write_text("\n".join(dates.simulate(rng, 12, 20, tip_ages=rng.random(12))))
    with warnings.catch_warnings(action="error"):
        assert tm.read(path).rooted
    path.write_text("\n".join(dates.simulate(rng, 12, 20, tip_ages=lambda: rng.random(12))))
    with pytest.warns(tm.InputWarning, match="rooted=False"):
        tm.read(path)


def test_published_posteriors_have_their_known_ages(corpus):
    for case in json.loads((corpus.parent / "dated/expected.json").read_text()):
        sample = tm.read(*(corpus.parent / file for file in case["files"]), burnin=case["burnin"])
        tree = tm.dated(tm.consensus(sample, method="hipstr"), sample)
        assert tree.ages.mean[-1] == pytest.approx(case["root_age"], rel=1e-12)
        assert tree.ages.mean[: case["taxa"]].max() == pytest.approx(case["oldest_tip_age"], abs=1e-12)
        some = tm.in_time(sample)[::25]
        agrees_with_the_definition(tm.dated(tm.consensus(some, method="ccd0"), some), some)
