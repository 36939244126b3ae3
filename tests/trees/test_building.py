"""Samples made from parent pointers, against those gathered tree by tree."""

import numpy as np
import pytest

import treemeans as tm
from tests.references import naive
from treemeans.stats import inputs
from treemeans.trees.building import concatenate
from treemeans.trees.split_table import RunTable


@pytest.mark.parametrize("rooted", [True, False])
@pytest.mark.parametrize(("taxa", "collapse"), [(3, 0), (4, 0.5), (9, 1), (65, 0.2), (130, 0)])
def test_a_concatenation_has_the_arrays_of_its_trees(taxa, collapse, rooted):
    trees = naive.convert(naive.random_trees(np.random.default_rng(taxa), 7, taxa, collapse), rooted=rooted)
    found = concatenate([tm.Sample.from_trees(part) for part in (trees[:1], trees[1:5], trees[3:])])
    expected = tm.Sample.from_trees(trees[:5] + trees[3:])
    for name in ("splits", "indptr", "indices", "lengths", "pendants"):
        assert np.array_equal(getattr(found, name), getattr(expected, name))
    assert np.array_equal(tm.distance_matrix(found), tm.distance_matrix(expected))


def test_no_statistic_holds_the_bit_sets_of_all_trees(monkeypatch, tmp_path):
    monkeypatch.setattr(RunTable, "smaller_as_bits", False)
    rng, path = np.random.default_rng(0), tmp_path / "trees.nwk"
    leaves = [frozenset([taxon]) for taxon in range(12)]
    trees = [{clade: rng.exponential() for clade in leaves + naive.random_clades(rng, 12)} for _ in range(20)]
    path.write_text("\n".join(map(naive.newick, trees)))
    sample, gather = tm.read(path, rooted=True), inputs.gather_into

    def gather_runs(space, points, *rest):
        assert isinstance(points.table, RunTable)
        return gather(space, points, *rest)

    monkeypatch.setattr(inputs, "gather_into", gather_runs)
    monkeypatch.setattr(tm.Sample, "splits", property(lambda _: pytest.fail("all bit sets were made")))
    tm.stats.compare(sample[:10], sample[10:], permutations=9)
    tm.stats.diagnose(sample[:10], sample[10:])
    tm.stats.perturb(sample, amounts=[1], replicates=1, centres=["mean"])
