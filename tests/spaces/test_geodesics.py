import numpy as np
import pytest

import treemeans as tm
from tests.references import naive
from treemeans.parallel.workers import Threads


@pytest.mark.parametrize(("taxa", "pairs"), [(4, 30), (7, 60), (15, 60), (63, 4), (64, 4), (65, 4), (129, 3)])
def test_distance_agrees_with_the_naive_version(taxa, pairs):
    rng = np.random.default_rng(taxa)
    for pair in range(pairs):
        trees = naive.random_trees(rng, 2, taxa, collapse=0.3 * (pair % 2), unit=pair % 3 == 2)
        assert tm.distance(*naive.convert(trees)) == pytest.approx(naive.distance(*trees), rel=1e-13)


def test_unrelated_trees_with_more_than_64_conflicting_splits():
    rng = np.random.default_rng(0)
    trees = [naive.random_trees(rng, 1, 129)[0] for _ in range(2)]
    assert tm.distance(*naive.convert(trees)) == pytest.approx(naive.distance(*trees), rel=1e-13)


def test_a_flow_that_runs_out_of_arcs_starts_again_with_more(monkeypatch):
    rng = np.random.default_rng(0)
    trees = naive.convert(naive.random_trees(rng, 1, 40)[0] for _ in range(20))
    roomy = tm.distance_matrix(trees)
    monkeypatch.setattr("treemeans.kernels.orthants.network.ARCS_PER_NODE", 1)
    assert np.array_equal(tm.distance_matrix(trees), roomy)


def test_gradients_are_right_on_edges_a_billion_times_shorter_than_others():
    rng = np.random.default_rng(1)
    for _ in range(300):
        x, t = ({s: v * rng.choice([1, 1e-9]) for s, v in T.items()} for T in naive.random_trees(rng, 2, 9))
        expected = {s: x[s] - t.get(s, 0) for s in x}
        for left, right in naive.blocks(x, t):
            for split in left:
                expected[split] += x[split] * naive.norm(t, right) / naive.norm(x, left)
        point, other = naive.convert([x, t])
        survey = tm.spaces.TreeSpace(internal_only=True).gather([other], None, Threads()).survey(point)
        ordered = [expected[frozenset(int(name[1:]) for name in split)] for split in point.edges()]
        assert survey.gradients[0] == pytest.approx(ordered, rel=0, abs=1e-13)


@pytest.mark.parametrize("rooted", [True, False])
def test_metric_axioms_and_the_cat0_inequality(rooted):
    rng = np.random.default_rng(2)
    for case in range(150):
        trees = naive.random_trees(rng, 3, rng.integers(4, 20), collapse=0.15, unit=case % 3 == 0)
        a, b, c = naive.convert(trees, rooted=rooted)
        path, t = tm.geodesic(a, b), rng.choice([0.5, rng.random()])
        between, ab, ac, bc = path.at(t), path.length, tm.distance(a, c), tm.distance(b, c)
        assert tm.distance(a, a) == 0
        assert (ab > 0) == (a != b)
        assert tm.distance(b, a) == pytest.approx(ab, rel=1e-14)
        assert ab <= ac + bc + 1e-13
        assert not any(naive.conflict(p, q) for p in between.edges() for q in between.edges())
        assert tm.distance(a, between) == pytest.approx(t * ab, abs=1e-12)
        assert tm.distance(between, b) == pytest.approx((1 - t) * ab, abs=1e-12)
        assert tm.distance(between, c) ** 2 <= (1 - t) * ac**2 + t * bc**2 - t * (1 - t) * ab**2 + 1e-11


def test_changes_replay_the_topologies_along_the_path():
    rng = np.random.default_rng(3)
    for case in range(100):
        a, b = naive.convert(naive.random_trees(rng, 2, 12, collapse=0.2, unit=case % 2))
        path, splits = tm.geodesic(a, b), set(a.edges())
        for change in path.changes:
            splits -= set(change.dropped)
            assert set(path.at(change.time).edges()) == splits
            splits |= set(change.added)
        assert splits == set(b.edges())


def test_a_path_through_the_star_tree():
    path = tm.geodesic("((A:1,B:1):1,C:1,D:1);", "((A:1,C:1):3,B:1,D:1);")
    assert path.length == 4
    assert [change.time for change in path.changes] == [0.25]
    assert path.at(0.25).newick() == "(A:1.0,B:1.0,C:1.0,D:1.0);"
    with pytest.raises(tm.InputError, match="0 to 1"):
        path.at(1.5)


def test_close_trees_lose_no_digits():
    assert tm.distance("((A:9,B:9):1e-12,C:9,D:9);", "((A:9,C:9):2e-12,B:9,D:9);") == pytest.approx(3e-12, abs=1e-26)


def test_distance_matrix_agrees_with_pairs_for_any_threads():
    rng = np.random.default_rng(4)
    trees = naive.convert(naive.random_trees(rng, 150, 12, collapse=0.1))
    matrix = tm.distance_matrix(trees, threads=1)
    assert matrix.tobytes() == tm.distance_matrix(trees, threads=3).tobytes()
    assert np.array_equal(matrix, matrix.T)
    assert tm.distance_matrix(trees[:70], trees[5:]) == pytest.approx(matrix[:70, 5:], rel=1e-14)
    for i, j in rng.integers(150, size=(100, 2)):
        assert matrix[i, j] == pytest.approx(tm.distance(trees[i], trees[j]), rel=1e-14)


def test_the_relaxation_inequality():
    """h(p,T) − h(π,T) ≥ T·(p − π) on any conflict graph: why the mean is one convex program."""
    rng = np.random.default_rng(5)
    for _ in range(300):
        upper = np.triu(rng.random((7, 7)) < rng.random(), 1)
        conflict = (upper | upper.T).item
        p, t = dict(enumerate(rng.exponential(size=7))), {}
        for split in rng.permutation(7)[:4].tolist():
            if not any(conflict(split, other) for other in t):
                t[split] = rng.exponential()
        kappa = {a: naive.norm(p, B) / naive.norm(p, A) for A, B in naive.blocks(p, p, conflict) for a in A}
        pi = {a: p[a] * (1 - kappa.get(a, 0)) for a in p if kappa.get(a, 0) < 1 - 1e-14}
        assert not any(conflict(a, b) for a in pi for b in pi)
        saving = naive.overlap(p, t, conflict) - naive.overlap(pi, t, conflict)
        assert saving >= sum(t[s] * (p[s] - pi.get(s, 0)) for s in t) - 1e-12


def test_listed_pairs_are_those_of_the_matrix():
    rng = np.random.default_rng(6)
    trees, (firsts, seconds) = naive.convert(naive.random_trees(rng, 20, 15, 0.1)), rng.integers(20, size=(2, 200))
    squared = tm.spaces.TreeSpace().gather(trees, None, Threads(2)).squared_pairs(firsts, seconds)
    assert np.sqrt(squared) == pytest.approx(tm.distance_matrix(trees)[firsts, seconds], rel=1e-14)
