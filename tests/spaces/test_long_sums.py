"""Bounds against closed forms, where thousands of equal terms all round the same way."""

from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import treemeans as tm
from tests.references.exact import mp
from treemeans.parallel.workers import Threads

SPACE = tm.spaces.TreeSpace(internal_only=True)


def assert_bounds_hold(result, length, optimum):
    assert sum((Fraction(own) - length) ** 2 for own in result.point.lengths) <= Fraction(result.distance_bound) ** 2
    assert result.lower_bound <= optimum


@pytest.mark.parametrize(("edges", "left", "right", "time"), [(4999, 0.7, 0.1, 29 / 32), (7999, 0.1, 0.7, 1 / 16)])
def test_two_ladders_whose_edges_all_conflict(edges, left, right, time):
    one = two = "p:1"
    for k in range(edges):
        one, two = f"({one},t{k}:1):{left}", f"({two},t{edges - k}:1):{right}"
    result = tm.mean([f"[&R]({one},t{edges}:1);", f"[&R]({two},t0:1);"], [1 - time, time], SPACE)
    left, right, time = map(Fraction, (left, right, time))
    assert len(result.point.lengths) == edges
    assert_bounds_hold(result, abs((1 - time) * left - time * right), time * (1 - time) * (left + right) ** 2 * edges)


def test_a_million_copies_of_two_trees():
    two = [tm.Tree.from_newick(f"((A:1,{b}:1):0.3,{c}:1,(D:1,E:1):0.3);") for b, c in ("BC", "CB")]
    result = tm.mean(tm.Sample.from_trees(two)[np.repeat([0, 1], [600_000, 400_000])], space=SPACE)
    errors = result.point.lengths - [0.3, 0.06]
    assert np.linalg.norm(errors) <= result.distance_bound


def test_demand_is_exact_for_a_million_equal_terms():
    sample = tm.Sample.from_trees(["((A:1,B:1):0.3,C:1,D:1);"])[np.zeros(1_000_000, int)]
    cloud = SPACE.gather(sample, None, Threads())
    assert cloud.demand(cloud.weights) == pytest.approx([0.3], rel=1e-15, abs=0)


def test_a_path_through_thousands_of_cubes():
    space = tm.spaces.CubeComplex.from_graph(nx.path_graph(5001))
    for start in (0.1, 0.3, 0.7):
        distance = space.distance(space.point([0, 1], [start]), space.vertex(5000))
        assert distance == pytest.approx(5000 - start, rel=1e-15, abs=0)


@pytest.mark.parametrize("size", [0.3, 0.7])
def test_points_with_many_equal_coordinates(size):
    count = 200_000
    space, corner = tm.spaces.Euclidean(count), np.full(count, size)
    path = space.geodesic(corner, -corner)
    assert abs(path.length - 2 * mp.sqrt(count) * size) <= path.error
    assert tm.mean([corner, -corner], space=space).lower_bound <= count * mp.mpf(size) ** 2


@pytest.mark.parametrize("size", [0.003, 0.007])
def test_hyperbolic_points_with_many_equal_coordinates(size):
    count = 20_000
    ends = [np.append(np.sqrt(1 + count * side**2), np.full(count, side)) for side in (size, -2 * size)]
    path, sinh = tm.spaces.Hyperbolic(count).geodesic(*ends), mp.sqrt(count) * size
    assert abs(path.length - mp.asinh(sinh) - mp.asinh(2 * sinh)) <= path.error
