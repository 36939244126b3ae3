"""Orthant spaces, with the examples of the papers."""

from itertools import product

import networkx as nx
import numpy as np
import pytest

import treemeans as tm
from tests.references import naive
from treemeans.spaces import OrthantSpace

TRIPOD = OrthantSpace.spider()


def test_distances_agree_with_the_naive_blocks():
    for seed in range(40):
        rng = np.random.default_rng(seed)
        graph = nx.gnp_random_graph(int(rng.integers(2, 14)), rng.random(), seed=rng)
        a, b = naive.orthant_points(rng, graph, 2)
        overlap = naive.overlap(a, b, lambda s, t, graph=graph: s != t and not graph.has_edge(s, t))
        squared = sum((a.get(axis, 0) - b.get(axis, 0)) ** 2 for axis in graph) + 2 * overlap
        assert OrthantSpace(graph).distance(a, b) == pytest.approx(squared**0.5, rel=1e-13)


def test_four_quadrants_are_the_plane():
    space, points = OrthantSpace(nx.cycle_graph(4)), np.random.default_rng(0).normal(size=(7, 2)) + 0.4

    def fold(point):
        return {0 if point[0] > 0 else 2: abs(point[0]), 1 if point[1] > 0 else 3: abs(point[1])}

    assert tm.mean(list(map(fold, points)), space=space).point == pytest.approx(fold(points.mean(axis=0)))
    for a, b in product(points[:3], points[3:]):
        assert space.geodesic(fold(a), fold(b)).beyond(4) == pytest.approx(fold(a + 4 * (b - a)))


@pytest.mark.parametrize("legs", list(product([1.0, 2.0, 3.0, 3.5], repeat=3))[::3])
def test_which_centres_stick_to_the_tripods_origin(legs):
    points, (_, second, first) = [{leg: length} for leg, length in enumerate(legs)], sorted(legs)
    longest, excess = legs.index(first), 2 * first - sum(legs)
    assert tm.mean(points, space=TRIPOD).point == pytest.approx({longest: excess / 3} if excess > 0 else {})
    assert tm.median(points, space=TRIPOD).point == {}
    centre = tm.circumcenter(points, space=TRIPOD).point
    assert centre == pytest.approx({longest: (first - second) / 2} if first > second else {})


@pytest.mark.parametrize("method", ["auto", "level", "ellipsoid"])
def test_the_open_books_mean_is_on_its_spine(method):
    """Example A.1 of Goodwin et al."""
    points = [{0: 0.5, "spine": 0.2}, {1: 0.7, "spine": 0.9}, {2: 0.4, "spine": 0.4}]
    result = tm.mean(points, space=OrthantSpace.open_book(), method=method)
    assert result.converged
    assert result.point == pytest.approx({"spine": 0.5})


def test_a_median_leaves_an_input_that_only_a_move_into_another_orthant_beats():
    points = [{2: 0.127}, {5: 0.84, 3: 0.454}, {5: 0.34}, {2: 1.393, 0: 1.348}, {2: 1.455, 0: 0.663, 1: 1.327}]
    space = OrthantSpace(nx.Graph([(0, 1), (0, 2), (1, 2), (3, 5), (0, 3), (0, 5), (1, 5)]))
    result = tm.median(points, space=space)
    assert result.converged
    assert result.objective == pytest.approx(tm.median(points, space=space, method="ellipsoid").objective, rel=1e-10)
    assert result.distances.min() > 1e-3


def test_edges_too_short_to_judge_do_not_cycle():
    edges = "02 03 05 06 12 13 14 16 25 26 34 36 45 46 56"
    points = [dict.fromkeys(axes, 1.0) for axes in ("634", "645", "612")]
    result = tm.circumcenter(points, space=OrthantSpace(nx.Graph(map(tuple, edges.split()))), max_geodesics=5000)
    assert result.converged
    assert result.objective == pytest.approx(2**0.5)


@pytest.mark.parametrize(
    ("point", "cause"),
    [({0: 1, 1: 1}, "share no quadrant"), ({7: 1}, "no axis 7"), ({0: -1}, "not negative"), ([1, 0, 0], "not a list")],
)
def test_what_is_not_a_point_is_refused(point, cause):
    with pytest.raises(tm.InputError, match=f"point 1: .*{cause}"):
        tm.mean([{}, point], space=TRIPOD)
