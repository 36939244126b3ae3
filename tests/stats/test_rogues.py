"""Rogues, against scores and places worked out from sets of names."""

import json
import warnings
from collections import Counter

import numpy as np
import pytest

import treemeans as tm
from tests.cli.test_cli import run
from tests.references.rogues import planted, sample_of, score, score_of, splits_on
from treemeans.stats.rogue_taxa.gaps import OnGuide, guide_tree
from treemeans.stats.rogue_taxa.runs import Runs
from treemeans.stats.rogue_taxa.scores import CRITERIA, Recount
from treemeans.stats.rogue_taxa.tally import Tally
from treemeans.summaries.edges.support import edge_support
from treemeans.trees.pruning import pruned
from treemeans.trees.weights import shares_of

both_ways = pytest.mark.parametrize("rooted", [False, True])
each_criterion = pytest.mark.parametrize("criterion", CRITERIA)


def noisy(folder, rooted, seed=0, missing=0.0):
    """A small sample with polytomies, and weights for it."""
    texts = planted(9, 16, ["A", "z"], moves=2, polytomies=0.1, reach=7, missing=missing, seed=seed)
    sample = sample_of(texts, folder, rooted)
    return sample, shares_of(sample, np.random.default_rng(seed).random(len(sample)))


@both_ways
@each_criterion
def test_scores_stay_right_as_taxa_come_and_go(tmp_path, rooted, criterion):
    (sample, weights), rng = noisy(tmp_path, rooted), np.random.default_rng(0)
    taxa, trees = np.array(sample.taxa), list(sample)
    tally, recount = (
        Tally(sample, weights, criterion, rng.permutation(11)),
        Recount(Runs.of(sample), weights, criterion),
    )
    for taxon in [0, 3, 0, *rng.integers(11, size=25).tolist()]:
        if tally.kept.sum() > 5 or not tally.kept[taxon]:
            tally.toggle(taxon)
            recount.toggle(taxon)
        dropped, kept = taxa[~tally.kept].tolist(), np.flatnonzero(tally.kept)
        assert [tally.score(), recount.score()] == pytest.approx([score(trees, dropped, criterion, weights)] * 2)
        exact = [score(trees, [*dropped, name], criterion, weights) for name in taxa[kept].tolist()]
        assert tally.scores_without(kept) == pytest.approx(exact)
        assert (tally.scores_without(kept, np.inf) >= np.array(exact) - 1e-9).all()


@both_ways
@each_criterion
def test_with_gaps_an_edge_has_its_support_among_the_trees_that_bear(tmp_path, rooted, criterion):
    (sample, weights), rng = noisy(tmp_path, rooted, missing=0.15), np.random.default_rng(0)
    guide = guide_tree(sample, weights)
    scorer = OnGuide(Runs.of(sample), weights, criterion, guide)
    for _ in range(15):
        scorer.kept = kept = rng.permutation(11) >= rng.integers(5)
        tree = pruned(tm.Sample.from_trees([guide]), kept)[0]
        edges = edge_support(tree, pruned(sample, kept), weights)
        shares = {split: edge.share for split, edge in zip(tree.edges(), edges, strict=True)}
        assert scorer.score() == pytest.approx(score_of(shares, kept.sum() + rooted, criterion))


def place_in(tree, rogue, others):
    """The relation and the taxa of a rogue's place in one tree."""
    kept = frozenset(others.taxa)
    own = kept & set(tree.taxa)
    # With no root, the rogue stands for one: the branches where it joins are the largest sides that lack it.
    sides = {*tree.edges(), *(frozenset([name]) for name in tree.taxa), frozenset(tree.taxa)}
    if tree.rooted:
        group = min((side & own for side in sides if rogue in side and side & own), key=len)
        sister = any(side & own == group and rogue not in side for side in sides)
    else:
        away = {(frozenset(tree.taxa) - side if rogue in side else side) & own for side in sides} - {own, frozenset()}
        branches = sorted((side for side in away if not any(side < other for other in away)), key=len)
        if len(branches[-1]) == len(branches[-2]):
            return None
        group, sister = own - branches[-1], len(branches) == 2
    clades = {*others.edges(), *(frozenset([name]) for name in kept), kept}
    if not tree.rooted:
        clades |= {kept - side for side in others.edges()}
    least, *rest = sorted((clade for clade in clades if group <= clade), key=len)
    if rest and len(rest[0]) == len(least):
        return None
    if sister and least & own == group:
        return "sister", least if tree.rooted else min(least, kept - least, key=len)
    return "within", least


@both_ways
@each_criterion
@pytest.mark.parametrize("seed", range(3))
def test_gains_harms_and_the_tree_are_true_and_no_single_change_helps(tmp_path, rooted, criterion, seed):
    sample, weights = noisy(tmp_path, rooted, seed)
    found, trees = tm.stats.rogues(sample, weights, criterion=criterion), list(sample)
    scores = [score(trees, found.taxa[:count], criterion, weights) for count in range(len(found.taxa) + 1)]
    assert [found.before, found.after] == pytest.approx([scores[0], scores[-1]])
    assert [rogue.gain for rogue in found.rogues] == pytest.approx(np.diff(scores))
    losses = {name: found.after - score(trees, {*found.taxa} ^ {name}, criterion, weights) for name in sample.taxa}
    assert min(losses.values()) > -1e-9
    assert [rogue.harm for rogue in found.rogues] == pytest.approx([losses[name] for name in found.taxa])
    assert all(rogue.harm > 1e-9 for rogue in found.rogues)
    counts = Counter()
    for tree, weight in zip(trees, weights, strict=True):
        counts.update(dict.fromkeys(splits_on(tree, frozenset(found.tree.taxa)), weight))
    assert splits_on(found.tree, frozenset(found.tree.taxa)) == {split for split in counts if counts[split] > 0.5}
    assert found.edges_after == len(found.tree.lengths)


@both_ways
@pytest.mark.parametrize("missing", [0, 0.15])
def test_places_are_those_of_each_tree(tmp_path, rooted, missing):
    texts = planted(15, 60, ["A", "(y:1,z:1)"], moves=2, polytomies=0.1, missing=missing, seed=1)
    sample = sample_of(texts, tmp_path, rooted)
    weights = np.random.default_rng(0).random(60)
    found = tm.stats.rogues(sample, weights, criterion="support", places=100)
    assert "A" in found.taxa
    for rogue in found.rogues:
        expected = Counter()
        for tree, weight in zip(sample, weights, strict=True):
            if rogue.taxon in tree.taxa:
                expected[place_in(tree, rogue.taxon, found.tree)] += weight
        # Where two answers tie, either is right.
        total, tied = expected.total(), expected.pop(None, 0)
        ours = {(place.relation, frozenset(place.taxa)): place.share for place in rogue.places}
        assert tied < 0.25 * total
        assert sum(ours.values()) == pytest.approx(1)
        assert [place for place in expected if ours.get(place, 0) < expected[place] / total - 1e-12] == []
        assert list(ours.values()) == sorted(ours.values(), reverse=True)


@both_ways
@each_criterion
@pytest.mark.parametrize(
    ("rogues", "names", "options"),
    [
        (["A"], "A", {}),
        pytest.param(["A", "z"], "Az", {"missing": 0.15}, marks=pytest.mark.slow),
        (["(A:1,z:1)"], "Az", {}),
        (["((A:1,B:1):1,z:1)"], "ABz", {"ladder": True}),
        ("ABCDEFGH", "ABCDEFGH", {"ladder": True}),
    ],
)
def test_planted_rogues_are_named_first(tmp_path, rooted, criterion, rogues, names, options):
    sample = sample_of(planted(30, 80, rogues, moves=5, **options), tmp_path, rooted)
    assert sorted(tm.stats.rogues(sample, criterion=criterion).taxa[: len(names)]) == list(names)


@both_ways
def test_among_few_taxa_no_pair_does_better(tmp_path, rooted):
    for seed in range(6):
        sample = sample_of(planted(10, 40, ["(A:1,z:1)"], moves=2, seed=seed), tmp_path, rooted)
        assert tm.stats.rogues(sample, criterion="support").after > score(sample, "Az", "support") - 1e-9


@each_criterion
def test_two_that_hide_each_other_are_found(tmp_path, criterion):
    """In each tree they are at opposite ends of a ladder, so no split has a majority until both are gone."""
    texts = []
    for first, second in ("XY", "YX") * 5:
        text = f"({first}:1,A:1)"
        for tip in "BCDEFGHI" + second:
            text = f"({text}:1,{tip}:1)"
        texts.append(f"{text};")
    sample = sample_of(texts, tmp_path)
    assert [score(sample, [name], criterion) for name in sample.taxa] == [0] * 11
    found = tm.stats.rogues(sample, criterion=criterion)
    assert (sorted(found.taxa), found.edges_after) == (["X", "Y"], 6)


@pytest.mark.parametrize(
    "texts",
    [
        ["(A:1);"],
        ["(A:1,B:1);"] * 2,
        ["(A:1,B:1,C:1);"],
        ["(A:1,B:1,C:1,D:1,E:1,F:1);"] * 3,
        ["(A:1,B:1);", "(C:1,D:1);"],
    ],
)
@both_ways
def test_samples_with_nothing_to_gain_have_none(texts, rooted):
    with warnings.catch_warnings(action="ignore", category=tm.InputWarning):
        sample = tm.Sample.from_trees([tm.Tree.from_newick(text, rooted) for text in texts], taxa="all")
    found = tm.stats.rogues(sample)
    assert (found.taxa, found.before, found.after) == ([], 0, 0)


def test_the_list_feeds_drop(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sample_of(planted(20, 40, ["'#1, odd'", "'it''s;'", "R"], moves=2), tmp_path)
    done = run("rogues", "planted.nwk", "-o", "rogues.txt", "--table", "rogues.tsv", "--places", 2)
    assert "Dropping 3 rogues" in done.stderr
    assert len((tmp_path / "rogues.tsv").read_text().splitlines()) == 7
    answer = json.loads(run("rogues", "planted.nwk", "--json").stdout)
    assert answer["rogues"][0].keys() == {"taxon", "gain", "harm", "places"}
    again = json.loads(run("rogues", "planted.nwk", "--drop", "rogues.txt", "--json").stdout)
    assert (again["rogues"], again["taxa"], again["before"]) == ([], 20, pytest.approx(answer["after"]))
    assert "the criteria are" in run("rogues", "planted.nwk", "--criterion", "rbic", status=2).stderr


@pytest.mark.slow
@pytest.mark.parametrize(("criterion", "least"), [("information", 2309.24), ("support", 90.74)])
def test_published_bootstraps_gain_more_than_with_roguenarok(corpus, criterion, least):
    with pytest.warns(tm.InputWarning, match="no lengths"):
        sample = tm.read(corpus.parent / "support/bootstraps-150.nwk.gz")
    found = tm.stats.rogues(sample, criterion=criterion)
    assert score(sample, found.taxa, criterion) == pytest.approx(found.after)
    assert found.after > least
