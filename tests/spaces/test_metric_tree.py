import itertools
import math
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import treemeans as tm
from tests.references.cubes import random_tree, tree_points
from treemeans.spaces import MetricTree


def exact_distance(tree, a, b):
    """By the ends of the two edges, in rational arithmetic."""
    ends = [{u: Fraction(t), v: Fraction(tree[u][v]["length"]) - Fraction(t)} for u, v, t in (a, b)]
    if ends[0].keys() == ends[1].keys():
        return abs(ends[0][a[0]] - ends[1][a[0]])
    return min(
        s + t + nx.shortest_path_length(tree, u, v, weight=lambda _u, _v, data: Fraction(data["length"]))
        for (u, s), (v, t) in itertools.product(*(end.items() for end in ends))
    )


def exact_mean(tree, points):
    """The best of the minima of all edges, each cut at the inputs so that the objective is a parabola."""
    candidates = []
    for u, v, length in tree.edges(data="length"):
        at_u, at_v = ([exact_distance(tree, (u, v, t), point) for point in points] for t in (0, length))
        places = [a if a + Fraction(length) > b else -a for a, b in zip(at_u, at_v, strict=True)]
        t = min(max(sum(places) / len(points), 0), Fraction(length))
        candidates.append((sum((t - place) ** 2 for place in places) / len(points), (u, v, t)))
    return min(candidates)


@pytest.mark.parametrize("lengths", [(0, 1, 1, 2.7), (1e-9, 1e-3, 1, 1e9)])
def test_distances_and_means_are_exact(lengths):
    for seed in range(25):
        rng = np.random.default_rng(seed)
        tree = random_tree(rng, 9, lengths)
        space, points = MetricTree(tree), tree_points(tree, rng, rng.integers(1, 6))
        for a, b in itertools.product(points, repeat=2):
            assert space.distance(a, b) == pytest.approx(exact_distance(tree, a, b), rel=1e-15, abs=0)
        result, (objective, point) = tm.mean(points, space=space, tol=0), exact_mean(tree, points)
        assert result.converged
        assert exact_distance(tree, result.point, point) <= result.distance_bound
        assert result.lower_bound <= objective
        assert result.objective == pytest.approx(objective, rel=1e-12)


@pytest.mark.parametrize("q", [1, 1.5, 3, math.inf])
def test_other_centres_beat_a_search_of_every_edge(q):
    for seed in range(8):
        rng = np.random.default_rng(seed)
        tree = random_tree(rng, 8)
        space, points = MetricTree(tree), tree_points(tree, rng, 6)
        weights = np.append(rng.integers(3, size=5), 1)

        def objective(t, edge, space=space, points=points, weights=weights):
            d = tm.distance_matrix([(*edge, t)], points, space=space)[0]
            return d[weights > 0].max() if q == math.inf else np.average(d**q, weights=weights)

        searches = (
            minimize_scalar(objective, bounds=(0, length), args=((u, v),), options={"xatol": 1e-9}).fun
            for u, v, length in tree.edges(data="length")
        )
        best = min(searches)
        solve = tm.circumcenter if q == math.inf else lambda points, *rest: tm.power_mean(points, q, *rest)
        result = solve(points, weights, space, "auto", 0)
        assert result.converged
        assert result.objective == pytest.approx(objective(result.point[2], result.point[:2]), rel=1e-14)
        assert best * (1 - 1e-6) <= result.objective <= best * (1 + 1e-14)


def test_the_three_spider_is_sticky():
    space = MetricTree(nx.star_graph(3))
    assert tm.mean([(0, 1, 0.5), (0, 2, 0.6), (0, 3, 0.9)], space=space).point == space.vertex(0)
    assert tm.mean([(0, 1, 0.125), (0, 2, 0.125), (0, 3, 1)], space=space).point == (0, 3, 0.25)


def test_a_long_path_takes_few_edges():
    space = MetricTree(nx.path_graph(4096))
    result = tm.median([(0, 1, 0.5), (4000, 4001, 0.3), (4094, 4095, 1)], space=space)
    assert result.point == (4000, 4001, 0.3)
    assert result.geodesics <= 3 * (13 + 2)
    short = tm.mean([(0, 1, 0.5), (4000, 4001, 0.3), (4094, 4095, 1)], space=space, max_geodesics=12)
    assert short.geodesics <= 12
    assert not short.converged


def test_balls():
    space, leaves = MetricTree(nx.star_graph(3)), [(1, 0, 0), (2, 0, 0)]
    assert tm.intersect_balls(leaves, [0.5, 1.5], space=space).point == (1, 0, 0.5)
    assert tm.intersect_balls(leaves, [0.5, 1.4], space=space).feasible is False
    assert tm.distance_to_intersection((3, 3, 0), leaves, [1.25, 1.5], space=space).objective == pytest.approx(0.75)


def test_a_path_goes_on_to_a_leaf():
    space = MetricTree(nx.path_graph(5))
    assert space.geodesic((0, 1, 0.25), (0, 1, 0.75)).beyond(4) == (2, 3, 0.25)
    assert space.geodesic((4, 3, 0), (3, 2, 0.25)).beyond(2) == (2, 1, 0.5)
    assert space.geodesic((4, 3, 0), (3, 2, 0)).beyond(50) == space.vertex(0)


def test_directed_graphs_and_single_nodes_are_trees():
    assert MetricTree(nx.DiGraph([("a", "b", {"length": 2}), ("c", "b")])).distance(("a", "a", 0), ("c", "b", 0)) == 3
    space = MetricTree(nx.empty_graph(["only"]))
    for method in ("auto", "level"):
        assert tm.mean([space.vertex("only")], space=space, method=method).point == ("only", "only", 0)


@pytest.mark.parametrize(
    ("graph", "point", "words"),
    [
        (nx.cycle_graph(3), None, "cycle through"),
        (nx.MultiGraph([(0, 1), (0, 1)]), None, "cycle through"),
        (nx.empty_graph(2), None, "no path joins 0 to 1"),
        (nx.Graph(), None, "empty"),
        ([(0, 1)], None, "networkx graph"),
        (nx.Graph([(0, 1, {"length": -1})]), None, "from 0 to 1 needs a length"),
        (nx.Graph([(0, 1, {"length": "2"})]), None, "needs a length"),
        (nx.path_graph(3), (0, 2, 0.5), "no edge joins 0 and 2"),
        (nx.path_graph(3), (0, 1, 1.5), "outside the tree: its distance must be from 0 to 1.0"),
        (nx.path_graph(3), (0, 1, math.nan), "distance must be"),
        (nx.path_graph(3), (0, 7, 0), "7 is outside the tree"),
        (nx.path_graph(3), 1, r"\(u, v, distance from u\)"),
    ],
)
def test_bad_input_is_refused(graph, point, words):
    with pytest.raises(tm.InputError, match=words):
        MetricTree(graph).distance(point, point)
