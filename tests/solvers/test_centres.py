"""Medians, power means and circumcenters."""

import numpy as np
import pytest
from scipy.optimize import minimize

import treemeans as tm
from tests.solvers.test_mean import small_sample

POWERS = [1, 1.3, 4, np.inf]


def centre(trees, q, **options):
    return tm.circumcenter(trees, **options) if q == np.inf else tm.power_mean(trees, q, **options)


def objective(distances, q):
    return distances.max() if q == np.inf else np.mean(distances**q)


def tripod(*legs):
    return [f"((A:1,{b}:1):{leg},{c}:1,{d}:1);" for (b, c, d), leg in zip(["BCD", "CBD", "DBC"], legs, strict=True)]


def stars(points):
    """Star trees are a Euclidean orthant."""
    return ["(" + ",".join(f"t{i}:{float(x)!r}" for i, x in enumerate(point)) + ");" for point in points]


@pytest.mark.parametrize("q", POWERS)
def test_star_trees_agree_with_scipy(q):
    rng = np.random.default_rng(0)
    for _ in range(5):
        points = rng.random((9, 4))
        if q == np.inf:
            inside = {"type": "ineq", "fun": lambda x, p=points: x[0] - np.linalg.norm(p - x[1:], axis=1)}
            found = minimize(lambda x: x[0], [2, *points.mean(axis=0)], constraints=inside, tol=1e-13)
            # scipy's own radius may break its constraints a little, so measure the radius at its centre.
            best = np.linalg.norm(points - found.x[1:], axis=1).max()
        else:
            best = minimize(
                lambda x, p=points: objective(np.linalg.norm(p - x, axis=1), q), points.mean(axis=0), tol=1e-10
            ).fun
        result = centre(stars(points), q)
        assert result.converged
        assert result.lower_bound <= best
        assert result.objective == pytest.approx(best, rel=1e-9)


@pytest.mark.parametrize("q", POWERS)
def test_small_samples_converge_and_their_bounds_hold(q):
    for seed in [*range(60), 483, 493, 627, 929, 5216]:
        trees = small_sample(np.random.default_rng(seed), unit=seed % 2)
        result = centre(trees, q)
        assert result.converged, seed
        assert result.objective == pytest.approx(objective(tm.distance_matrix(result.point, trees)[0], q), rel=1e-12)
        others = [tm.geodesic(result.point, tree).at(t) for tree in trees[:3] for t in (1e-3, 1)]
        assert all(result.lower_bound <= objective(row, q) for row in tm.distance_matrix(others, trees))
        for passes in (1, 3, 9):
            early = centre(trees, q, max_geodesics=passes * len(trees))
            assert early.geodesics <= passes * len(trees)
            assert early.lower_bound <= result.objective


def test_a_median_on_an_input_with_repeats():
    trees = small_sample(np.random.default_rng(1))[:3]
    result = tm.median([*trees, trees[0], trees[0]])
    assert result.converged
    assert result.point == trees[0]


def test_a_median_that_starts_on_an_input_which_is_not_the_median():
    result = tm.median(stars([[x, 1, 1] for x in (0, 0, 0, 2, 8)]))
    assert result.converged
    assert result.objective == pytest.approx(2, rel=1e-12)


def test_a_median_that_is_not_unique():
    a, b = small_sample(np.random.default_rng(2))[:2]
    result = tm.median([a, b])
    assert result.converged
    assert result.objective == pytest.approx(tm.distance(a, b) / 2, rel=1e-12)


def test_on_a_tripod_the_median_always_sticks_and_the_circumcenter_only_on_a_tie():
    assert tm.median(tripod(1, 2, 9)).point.edges() == {}
    assert tm.circumcenter(tripod(1, 2, 2)).point.edges() == {}
    result = tm.circumcenter(tripod(1, 2, 9))
    assert result.point.edges() == pytest.approx({frozenset("BC"): 3.5})
    assert (result.objective, result.boundary) == (pytest.approx(5.5), (1, 2))
    assert tm.circumcenter(tripod(1, 2, 9), weights=[1, 5, 0]).objective == pytest.approx(1.5)


@pytest.mark.parametrize("q", POWERS)
def test_identical_trees(q):
    result = centre(small_sample(np.random.default_rng(3))[:1] * 7, q)
    assert result.converged
    assert result.distances.max() < 1e-13


@pytest.mark.parametrize("q", [0.5, float("nan"), 1e6])
def test_powers_that_cannot_be_used_are_refused(q):
    with pytest.raises(tm.InputError, match="power"):
        tm.power_mean(tripod(1, 2, 9), q)


def test_a_median_near_an_input_does_not_fall_back_into_it():
    trees = ["(A:1.26,B:1.12,C:1.21,D:1.96);", "(A:.26,B:.18,(C:.67,D:.59):5.35);", "(A:4.27,(B:1.83,C:1):.5,D:1.45);"]
    result = tm.median(trees)
    assert result.converged
    assert result.objective == pytest.approx(tm.median(trees, method="level").objective, rel=1e-10)
    assert list(result.point.edges()) == [frozenset("CD")]
