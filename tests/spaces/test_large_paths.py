"""Small, awkward samples, sent down the paths that only large ones take."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import treemeans as tm
from tests.references import naive

# What makes a sample count as large, and what makes buffers grow.
LOWERED = {
    "io.raw.NODES_AT_A_TIME": 1,
    "kernels.orthants.network.ARCS_PER_NODE": 1,
    "spaces.orthants.candidates.STRETCH": 7,
    "spaces.orthants.cover.SMALLEST_WINDOW": 4,
    "spaces.orthants.cover.WINDOW": 1,
    "spaces.orthants.polytomies.BATCH_ENTRIES": 10,
    "spaces.orthants.shards.FEWEST_ENTRIES": 1,
    "spaces.orthants.shards.FEWEST_PIECES": 3,
    "spaces.orthants.shards.POOL_PER_ENTRY": 1,
    "trees.split_table.RUNS_AT_A_TIME": 5,
    "trees.split_table.RunTable.smaller_as_bits": False,
}


@pytest.mark.parametrize("centre", [tm.mean, tm.median])
@pytest.mark.parametrize(
    ("taxa", "unit", "collapse"), [(7, True, 0), (12, False, 0.3), (20, True, 0.1), (65, False, 0)]
)
def test_bounds_hold_wherever_a_run_stops(monkeypatch, tmp_path, centre, taxa, unit, collapse):
    rng, path = np.random.default_rng(taxa), tmp_path / "trees.nwk"
    base, leaves = naive.random_clades(rng, taxa), [frozenset([taxon]) for taxon in range(taxa)]
    topologies = [[c for c in naive.rearranged(rng, base, taxa) if rng.random() >= collapse] for _ in range(9)]
    trees = [{clade: 1.0 if unit else rng.exponential() for clade in leaves + clades} for clades in topologies]
    path.write_text("\n".join(map(naive.newick, [*trees, trees[0]])))
    weights, sample = [2, 1, 1, 0, 1e-12, 1, 1, 1, 1, 2], tm.read(path, rooted=unit)
    # The reference starts at the heavy tree and loses edges. The others start at the star, and must find them.
    exact = centre(sample, weights, tol=1e-13, start=sample[0])
    star = replace(exact.point, splits=exact.point.splits[:0], lengths=np.empty(0))
    assert len(exact.point.lengths)
    for name, value in LOWERED.items():
        monkeypatch.setattr(f"treemeans.{name}", value)
    solve = partial(centre, tm.read(path, rooted=unit), weights, start=star)
    whole = solve(threads=1)
    assert whole.converged
    assert solve(threads=2).point == whole.point
    for result in (whole, solve(tol=0.1), *(solve(max_geodesics=10 * passes) for passes in (2, 3, 4, 6, 9, 14))):
        assert result.lower_bound <= exact.objective
        assert exact.lower_bound <= result.objective
        if result.distance_bound is not None:
            assert tm.distance(result.point, exact.point) <= result.distance_bound + exact.distance_bound
