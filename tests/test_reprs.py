"""What the public functions return says in one short line what it is."""

from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import treemeans as tm
from treemeans import solvers, spaces
from treemeans.wording import at_least, at_most

DATA = Path(__file__).parents[1] / "data"
PLANE, CORNERS = spaces.Euclidean(2), [[0, 0], [6, 0], [0, 8]]


def returned():
    """Each kind of object, with words that its repr must have."""
    sample, pair = tm.read(DATA / "primates.run1.t", burnin=1)[:5], ["((A:1,B:1):1,C:1,D:1);", "((A:1,C:1):3,B:1,D:1);"]
    local = tm.mean(tm.read(DATA / "patchy-genes.nwk", taxa="all")[:8], max_geodesics=1)
    function, ray = solvers.squared_distances(PLANE, CORNERS), PLANE.busemann([0, 0], [1, 0])
    farthest = solvers.DistanceEnvelope(CORNERS, space=PLANE)
    return [
        (tm.mean(sample), "<Result of auto: converged, objective"),
        (tm.median(CORNERS, space=PLANE, max_geodesics=1), "not converged"),
        (tm.intersect_balls(CORNERS, 1, PLANE), "the balls do not meet"),
        (tm.distance_to_intersection([9, 9], CORNERS, 1, PLANE), "the balls do not meet"),
        (tm.distance_to_intersection([9, 9], CORNERS, 6, PLANE), "in all the balls"),
        (local, "local search"),
        (local.search, "starts agree"),
        (sample.origins, "5 trees, from primates.run1.t"),
        (tm.geodesic(*pair), "geodesic of length 4"),
        (tm.geodesic(*pair).changes[0], "at 0.25: 1 dropped, 1 added"),
        (PLANE.geodesic(*CORNERS[1:]), "geodesic of length 10"),
        (spaces.PositiveDefinite(9).geodesic(np.eye(9), np.e * np.eye(9)), "geodesic of length 3"),
        (spaces.MetricTree(nx.path_graph(3)).geodesic((0, 1, 0), (1, 2, 1)), "geodesic of length 2"),
        (spaces.CubeComplex.from_lattice([[(0, 3), (0, 4)]]).geodesic([0, 0], [3, 4]), "geodesic of length 5"),
        (spaces.OrthantSpace(nx.empty_graph(2)).geodesic({0: 1}, {1: 2}), "geodesic of length 3"),
        (ray, "Euclidean(2)"),
        (solvers.BusemannEnvelope([ray, ray]), "2 functions"),
        (farthest, "3 centres"),
        (solvers.horospherical_descent(farthest, [0, 0], 9, 20), "20 steps"),
        (function, "alpha 1"),
        (function(PLANE.frame(np.zeros(2))), "value 33.3333"),
        (solvers.ball_barrier(PLANE, [0, 0], 1), "theta 1"),
        (solvers.damped_newton(PLANE, function, [0, 0]), "converged, objective 22.2222"),
        (solvers.check_derivatives(PLANE, function, [0, 0]), "Hessian error"),
        (solvers.KempfNess(np.ones((2, 3))), "(2, 3)"),
        (solvers.scale_matrix([[1, 1], [0, 0]]), "cannot be scaled"),
        (solvers.minimise_on_box(lambda x: (x @ x, 2 * x), [1] * 30, [2] * 30), "converged, value 30"),
        (tm.studies.compare_methods(tm.mean, CORNERS, ["sturm"], space=PLANE, max_geodesics=30)["sturm"], "of sturm"),
    ]


def test_each_is_short_and_telling():
    for thing, words in returned():
        assert words in repr(thing)
        assert repr(thing).startswith("<")
        assert len(repr(thing)) < 110


def test_a_bound_stays_true_in_few_digits():
    result = replace(tm.mean(CORNERS, space=PLANE), distance_bound=1.21e-7, lower_bound=1.9999999)
    assert "within 1.3e-07 of" in repr(result)
    assert "lower bound 1.99999>" in repr(replace(result, distance_bound=None))
    assert "within inf of" in repr(replace(result, distance_bound=np.inf))


@pytest.mark.parametrize(
    ("bound", "above", "below"),
    [
        (1.1, "1.1", "1.1"),
        (1.11, "1.2", "1.1"),
        (2.5e-14, "2.5e-14", "2.5e-14"),
        (-0.999, "-0.99", "-1"),
        (0.0, "0", "0"),
    ],
)
def test_a_bound_is_rounded_outwards_and_no_further(bound, above, below):
    assert (at_most(bound), at_least(bound, 2)) == (above, below)
