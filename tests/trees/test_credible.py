"""MCC, HIPSTR and CCD0 against their definitions."""

import json
import math

import numpy as np
import pytest

import treemeans as tm
from tests.references import dates
from treemeans.summaries.consensus import CREDIBLE, summarise
from treemeans.trees.weights import normalise


def sample_of(texts, rooted=True):
    return tm.Sample.from_trees(tm.Tree.from_newick(text, rooted) for text in texts)


@pytest.mark.parametrize("rooted", [True, False])
@pytest.mark.parametrize("polytomies", [0, 0.4])
def test_the_trees_are_the_most_credible_that_their_rules_allow(rooted, polytomies):
    rng, gains = np.random.default_rng(3), 0
    for taxa, disorder in [(3, 1), (4, 1), (5, 1), (6, 1), (7, 1), (9, 1), (12, 0.1), (16, 0.05), (24, 0.02), (70, 0)]:
        sample = sample_of(dates.simulate(rng, taxa, 12, polytomies=polytomies, disorder=disorder), rooted)
        weights, scores = rng.integers(1, 5, len(sample)), {}
        shares, credibility = dates.frequencies(sample, weights), dates.credibility(sample, weights)
        for method in CREDIBLE:
            tree, scores[method] = summarise(sample, normalise(weights, len(sample)), method)
            assert tree == tm.Tree.from_newick(tree.newick(), rooted)
            assert scores[method] == pytest.approx(sum(math.log(shares[clade]) for clade in tree.edges()))
            whole = sum(credibility(*node) for node in dates.divisions_of(tree).items())
            assert whole == pytest.approx(dates.most_credible(sample, weights, method))
        gains += abs(scores["ccd0"] - scores["hipstr"]) > 1e-9
    assert gains


def test_hipstr_joins_parts_of_trees_and_ccd0_joins_clades_that_never_met():
    left, right = ["((A,B),C)", "((A,C),B)", "((B,C),A)"], ["((D,E),F)", "((D,F),E)", "((E,F),D)"]
    texts = [f"({left[a]},{right[b]});" for a, b in ((0, 1), (0, 2), (1, 0), (2, 0))]
    with pytest.warns(tm.InputWarning, match="no lengths"):
        mixed, apart = map(sample_of, (texts, ["(((A,B),C),D);", "(((A,B),D),C);", "(((C,D),A),B);", "(((C,D),B),A);"]))
    assert set(tm.consensus(mixed, method="hipstr").edges()) == set(map(frozenset, ["AB", "ABC", "DE", "DEF"]))
    assert set(tm.consensus(apart, method="ccd0").edges()) == set(map(frozenset, ["AB", "CD"]))
    assert tm.consensus(apart, method="hipstr") in apart


@pytest.mark.parametrize("method", ["hipstr", "ccd0"])
def test_the_name_of_the_first_taxon_does_not_matter_to_unrooted_trees(method):
    texts = dates.simulate(np.random.default_rng(0), 14, 30, disorder=0.1)
    scores = [
        summarise(sample_of([text.replace(name, "a:") for text in texts], False), np.full(30, 1 / 30), method)[1]
        for name in ("t0:", "t7:", "t13:")
    ]
    assert scores == pytest.approx([scores[0]] * 3)


@pytest.mark.parametrize("method", ["hipstr", "ccd0"])
def test_stars_stay_stars_and_trees_of_no_weight_do_not_count(method):
    assert tm.consensus(["(A:1,B:1,C:1,D:1);"], method=method).edges() == {}
    trees = ["(A:1,B:1,C:1,D:1);", "((A:1,B:1):2,C:1,D:1);", "((B:1,C:1):4,A:1,D:1);"]
    assert tm.consensus(trees, [1, 0, 2], method=method).edges() == {frozenset("BC"): pytest.approx(4)}
    assert tm.consensus(trees, [9, 0, 1], method=method).edges() == {}


@pytest.mark.parametrize("method", CREDIBLE)
def test_a_rare_tree_wins_neither_by_having_more_edges_nor_by_having_fewer(method):
    common, odd = "(((((A:1,B:1):{},C:1):1,D:2):1,E:3):1,F:4);", "(((((A:1,F:1):1,D:2):0.5,E:2.5):0.5,B:3):1,C:4);"
    tree, score = summarise(sample_of([common.format(0)] * 9 + [odd]), np.full(10, 0.1), method)
    assert set(tree.edges()) == set(map(frozenset, ["ABC", "ABCD", "ABCDE"]))
    assert score == pytest.approx(3 * math.log(0.9))
    star = "(A:1,B:1,C:1,D:1,E:1,F:1);"
    assert len(tm.consensus(sample_of([star, odd, *[common.format(1)] * 2]), method=method).lengths) == 4


@pytest.mark.parametrize("rooted", [True, False])
def test_the_topology_of_most_trees_wins_whatever_their_edges_of_length_zero(rooted):
    for rng in map(np.random.default_rng, range(12)):
        [common] = dates.simulate(rng, 9, 1, polytomies=0.5, ancestors=0.3)
        others = dates.simulate(rng, 9, 4, polytomies=rng.choice([0, 0.7]), disorder=0.05)
        sample = sample_of(others + [common] * 5, rooted)
        for method in CREDIBLE:
            assert tm.consensus(sample, method=method).edges().keys() == sample[-1].edges().keys()


@pytest.mark.parametrize("method", CREDIBLE)
@pytest.mark.parametrize(("taxa", "polytomies"), [(5, 0), (8, 0), (8, 0.4), (150, 0.1)])
def test_ties_do_not_depend_on_the_order_of_the_trees(tmp_path, method, taxa, polytomies):
    rng = np.random.default_rng(taxa)
    texts = dates.simulate(rng, taxa, 6, polytomies=polytomies, disorder=0.2)
    # Each topology is there twice, with other lengths.
    texts, found = texts + [text.replace(":0.", ":1.") for text in texts], []
    for _ in range(5):
        (tmp_path / "trees.nwk").write_text("\n".join(rng.permutation(texts)))
        found.append(tm.consensus(tm.read(tmp_path / "trees.nwk", rooted=True), method=method).edges())
    assert all(edges == pytest.approx(found[0]) for edges in found)


def test_trees_that_lack_taxa_have_no_consensus():
    trees = map(tm.Tree.from_newick, ["((A:1,B:1):1,C:2);", "((A:1,B:1):1,D:2);"])
    with pytest.raises(tm.InputError, match="needs trees that all have the same taxa"):
        tm.consensus(tm.Sample.from_trees(trees, taxa="all"))


def test_published_posteriors_have_their_known_credibilities(corpus):
    for case in json.loads((corpus.parent / "dated/expected.json").read_text()):
        sample = tm.read(*(corpus.parent / file for file in case["files"]), burnin=case["burnin"], rooted=True)
        for method, score in case["log_credibility"].items():
            assert summarise(sample, normalise(None, len(sample)), method)[1] == pytest.approx(score, abs=1e-9)
