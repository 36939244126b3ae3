"""The scores of the study of accuracy, and the truths that they are measured from."""

import math
from itertools import combinations

import numpy as np
import pytest

import treemeans as tm
from benchmarks.accuracy import genes, models, scores


def unrooted(text):
    return tm.Tree.from_newick(text, rooted=False)


TRUTH = unrooted("((A:1,B:1):3,C:1,(D:1,E:1):2);")


@pytest.mark.parametrize(
    ("text", "right"),
    [
        ("((E:1,D:1):2,C:1,(B:1,A:1):3);", (0, 0, 0, 0, 0, 1)),
        ("(A:1,B:5,C:1,(D:1,E:1):2);", (0, 1, 1, 5, 5, 0.4)),
        # The geodesic shrinks one rival to nothing before it grows the other, so their lengths add.
        ("((A:1,C:1):4,B:1,(D:1,E:1):2);", (1, 1, 2, 5, 7, 1.2)),
    ],
)
def test_scores_worked_by_hand(text, right):
    assert scores.checked_score(unrooted(text), TRUTH) == pytest.approx(right)


@pytest.mark.slow
def test_scores_agree_with_dendropy_for_every_summary():
    rng = np.random.default_rng(1)
    species = models.yule(9, 0.3, rng)
    trees = scores.summaries(tm.Sample.from_trees(models.gene_tree(species, rng).unrooted() for _ in range(8)))
    found = scores.trial(trees, species.unrooted()).scores.values()
    assert len(found) == 8
    assert any(score.wrong for score in found)
    assert any(score.wrong != score.missing for score in found)


@pytest.mark.parametrize("fault", [{"wrong": 1}, {"missing": 0}, {"branch_score": 5.001}, {"bhv": 4.9}, {"bhv": 7.1}])
def test_a_wrong_score_stops_the_study(fault, monkeypatch):
    tree = unrooted("(A:1,B:5,C:1,(D:1,E:1):2);")
    wrong = scores.score(tree, TRUTH)._replace(**fault)
    monkeypatch.setattr(scores, "score", lambda *_: wrong)
    with pytest.raises(RuntimeError, match="DendroPy finds"):
        scores.checked_score(tree, TRUTH)


def test_pairing_takes_out_what_replicates_share():
    mine, theirs = [[11], [23], [32]], [[10], [20], [30]]
    assert np.ravel(scores.estimate(theirs)) == pytest.approx([20, 10 / math.sqrt(3)])
    assert np.ravel(scores.estimate(mine, theirs)) == pytest.approx([2, 1 / math.sqrt(3)])


def paths(tree):
    """The length of the path between each two taxa."""
    edges = tree.edges() | {frozenset([name]): length for name, length in zip(tree.taxa, tree.pendants, strict=True)}
    return [sum(x for side, x in edges.items() if (a in side) != (b in side)) for a, b in combinations(tree.taxa, 2)]


def test_the_truth_of_genes_has_their_average_paths():
    rng = np.random.default_rng(2)
    species = models.yule(5, 1.0, rng)
    found = scores.estimate([paths(models.gene_tree(species, rng).unrooted()) for _ in range(600)])
    assert (abs(found.averages - paths(models.expected_gene_tree(species).unrooted())) < 4 * found.errors).all()


def test_sequences_differ_as_jukes_and_cantor_say():
    rng, sites = np.random.default_rng(3), 20_000
    tree = models.yule(4, 0.2, rng)
    rows = [np.array(list(row)) for row in models.alignment(tree, sites, rng).values()]
    right = 0.75 * (1 - np.exp(-4 / 3 * np.array(paths(tree.unrooted()))))
    found = [np.mean(a != b) for a, b in combinations(rows, 2)]
    assert (abs(found - right) < 4 * np.sqrt(right * (1 - right) / sites)).all()


def test_pruning_keeps_the_most_taxa_that_leave_enough_genes(tmp_path):
    tree = models.yule(6, 1.0, np.random.default_rng(4))
    taxa = tree.unrooted().taxa
    newicks = [f"{tree.pruned(taxa[first:]).text()};" for first in (0, 1, 1, 2, 2)]
    kept = genes.pruned(newicks, tmp_path, fewest=3)
    assert (kept.taxa, len(kept)) == (taxa[1:], 3)
    assert tm.distance(kept[0], tree.pruned(kept.taxa).unrooted()) == pytest.approx(0, abs=1e-12)
