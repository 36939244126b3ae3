import itertools
import math

import networkx as nx
import numpy as np
import pytest

import treemeans as tm
from tests.references.cubes import THREE_SQUARES, polyomino, random_tree, squares, tree_points
from treemeans.parallel.workers import Threads
from treemeans.solvers import minimise_on_box
from treemeans.solvers.cutting_planes import steered
from treemeans.solvers.ledger import Ledger
from treemeans.solvers.problems import Power, Settings
from treemeans.spaces import CubeComplex, MetricTree, OrthantSpace

CORNER = CubeComplex.from_lattice(THREE_SQUARES)
INPUTS, ALPHA = np.array([[1, 0], [0, 1], [-1, 0]]), (2 - math.sqrt(2)) / 6
GRID = CubeComplex.from_lattice([[(-2, 2), (-2, 2)]])
CUTTING = ["auto", "ellipsoid", "level", "proximal-bundle", "dual-level"]


@pytest.mark.parametrize("method", [*CUTTING, "subgradient", "sturm", "cyclic-proximal"])
def test_the_mean_of_example_3_1(method):
    baseline = method in ("sturm", "cyclic-proximal")
    result = tm.mean(INPUTS, space=CORNER, method=method, max_geodesics=3000 if baseline else None)
    assert math.dist(result.point, [-ALPHA, ALPHA]) <= result.distance_bound < (2e-3 if baseline else 1e-10)
    assert result.converged != baseline


def test_the_optimum_of_each_other_cell_is_the_origin():
    optima = {}
    for cell in CORNER.gather(INPUTS, None, Threads()).cells(np.zeros(2)):

        def oracle(x, cell=cell):
            distances, slopes = cell.measure(x)
            return distances @ distances, 2 * distances @ slopes

        optima[cell.name] = minimise_on_box(oracle, cell.low, cell.high, atol=1e-13).point
    expected = [[-ALPHA, ALPHA], [0, 0], [0, 0]]
    assert np.array([optima[tuple(cell)] for cell in THREE_SQUARES]) == pytest.approx(np.array(expected), abs=1e-6)


def test_the_mean_of_an_open_book_is_on_its_spine():
    points = [(0, [0.2, 0.5]), (1, [0.3, 0.6]), (2, [1, 0.4])]
    _, coordinates = tm.mean(points, space=CubeComplex.from_core(1, [2, 2, 2])).point
    assert coordinates.tolist() == [pytest.approx(0.5, abs=1e-10), 0]


@pytest.mark.parametrize("centre", [tm.mean, tm.median, tm.circumcenter])
def test_centres_agree_with_those_of_orthant_spaces_and_metric_trees(centre):
    for seed in range(5):
        graph, rng = nx.gnp_random_graph(8, 0.6, seed=seed), np.random.default_rng(seed)
        space = CubeComplex.from_poset(graph, [], nx.complement(graph).edges)
        points = space.random_points(5, seed=seed)
        result = centre(points, space=space)
        assert result.converged
        assert result.objective == pytest.approx(centre(points, space=OrthantSpace(graph)).objective, rel=1e-10)

        tree = random_tree(rng, 30, [1])
        space, points = CubeComplex.from_graph(tree), tree_points(tree, rng, 5)
        result = centre([space.point([u, v], [t]) for u, v, t in points], space=space)
        assert result.converged
        assert result.objective == pytest.approx(centre(points, space=MetricTree(tree)).objective, rel=1e-10)


def test_cones_steer_in_a_metric_tree_too():
    for seed in range(8):
        rng = np.random.default_rng(seed)
        tree = random_tree(rng, 20, [0.1, 0.3])
        space, points = MetricTree(tree), tree_points(tree, rng, 6)
        result = steered.solve(space.gather(points, None, Threads()), Power(2), Settings(), Ledger(), method="level")
        assert space.distance(result.point, tm.mean(points, space=space).point) <= result.within < 1e-10


@pytest.mark.parametrize("hair", [1e-5, 1e-7, 1e-9])
def test_a_mean_a_hair_from_a_face_is_not_put_on_it(hair):
    points = np.random.default_rng(0).uniform(-0.9, 0.9, (5, 2))
    result = tm.mean(points - points.mean(axis=0) + [hair, -hair], space=GRID)
    assert result.converged
    assert result.point == pytest.approx([hair, -hair], abs=1e-10)


@pytest.mark.parametrize("method", CUTTING)
def test_a_sample_far_smaller_than_its_cells(method):
    result = tm.mean(1e-9 * INPUTS, space=CORNER, method=method)
    assert result.converged
    assert result.point == pytest.approx([-1e-9 * ALPHA, 1e-9 * ALPHA], abs=1e-14)


@pytest.mark.parametrize("method", ["level", "proximal-bundle"])
@pytest.mark.parametrize("centre", [tm.median, tm.circumcenter])
def test_the_printed_algorithm_does_not_stop_a_shade_off_a_face(centre, method):
    for seed in range(4):
        space = CubeComplex.from_lattice(squares(polyomino(np.random.default_rng(seed), 10)))
        assert centre(space.random_points(6, seed=seed), space=space, method=method).converged


@pytest.mark.parametrize("centre", [tm.mean, tm.median, tm.circumcenter])
def test_a_centre_in_a_long_corridor_visits_few_cells(centre):
    corners = np.cumsum(np.random.default_rng(0).permutation([[1, 0], [0, 1]] * 200), axis=0)
    space = CubeComplex.from_lattice(squares(corners))
    points = space.random_points(20)
    result = centre(points, space=space, threads=1)
    assert result.converged
    assert result.geodesics < 200 * 20
    assert centre(points, space=space, threads=2).point.tolist() == result.point.tolist()


def test_a_vertex_with_a_billion_cells():
    """A product of 19 tripods. In each, the mean is at the branch point unless one leg outweighs the others."""
    legs = list(itertools.product(range(19), range(3)))
    space = CubeComplex.from_poset(legs, [], [(a, b) for a, b in itertools.combinations(legs, 2) if a[0] == b[0]])
    points = [{(k, leg): 1.0 if (k, leg) in [(0, 1), (7, 2)] else 0.2 for k in range(19)} for leg in range(3)]
    result = tm.mean(points, space=space)
    assert result.converged
    assert space.distance(result.point, {(0, 1): 0.2, (7, 2): 0.2}) <= result.distance_bound


@pytest.mark.slow
@pytest.mark.parametrize("hair", [1e-12, 1e-30])
def test_a_median_among_inputs_that_almost_coincide(hair):
    points = [{0: hair}, {1: hair}, {0: 1}, {1: 1}, {2: 1}]
    for space in (OrthantSpace.spider(3), CubeComplex.from_poset(range(3), [], itertools.combinations(range(3), 2))):
        for start in (None, {2: 0.5}):
            result = tm.median(points, space=space, start=start)
            assert result.converged
            assert result.lower_bound <= (3 + 2 * hair) / 5


def test_an_error_names_the_point_that_is_outside():
    with pytest.raises(tm.InputError, match=r"point 1: the point \(1.0, 1.0\) is outside the complex"):
        tm.mean([[0, 0], [1, 1]], space=CORNER)
