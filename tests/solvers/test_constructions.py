"""Sums and multiples, epigraphs and level sets; and descent over any set, with the Busemann functions of trees."""

import math
import subprocess
import sys

import numpy as np
import pytest

import treemeans as tm
from tests.references import smooth
from tests.spaces.test_axioms import SPACES
from treemeans import solvers
from treemeans.solvers import Barrier, Expansion, SelfConcordant, check_derivatives
from treemeans.spaces import Euclidean, Hyperbolic, Product, TreeSpace

LINE = Euclidean(1)


def holds(space, function, point):
    found = check_derivatives(space, function, point)
    assert max(found.gradient_error, found.hessian_error) < 1e-6
    assert found.alpha >= getattr(function, "alpha", 1) * (1 - 1e-5)
    assert found.theta <= getattr(function, "theta", math.inf) * (1 + 1e-9)


def test_sums_and_multiples_keep_their_constants():
    _, space, (a, b) = smooth.sample("hyperbolic", 2)
    ball, squares = solvers.ball_barrier(space, a, 1), solvers.squared_distances(space, [a, b], [1, 99])
    near = space.geodesic(a, b).at(0.9 / space.distance(a, b))
    for function, alpha in [
        (0.1 * ball, 0.1),
        (ball + squares, 0.08),
        (squares + ball, 0.08),
        (squares * 3 + squares, 0.08),
    ]:
        assert function.alpha == pytest.approx(alpha)
        holds(space, function, near)
    assert (3 * ball).theta == 3 * ball.theta
    assert (3 * ball + ball)(space.frame(near)).hessian == pytest.approx(4 * ball(space.frame(near)).hessian)
    flat = 1e-9 * solvers.squared_distances(LINE, [[0]])
    assert (flat + solvers.ball_barrier(LINE, [0], 1)).alpha == 1
    for extra, make in [([90.0], solvers.squared_distance_epigraph), ([9.0, 10.0], solvers.distance_epigraph)]:
        holds(Product(space, Euclidean(len(extra))), make(space, a) + make(space, b), (near, extra))


@pytest.mark.parametrize("name", [pytest.param("real matrices", marks=pytest.mark.slow), "hyperbolic"])
@pytest.mark.parametrize("slack", [1e-2, pytest.param(30, marks=pytest.mark.slow)])
def test_epigraphs_and_level_sets_have_their_constants(name, slack):
    _, space, (a, b, c) = smooth.sample(name, 3)
    squares, ball = solvers.squared_distances(space, [a, b]), solvers.ball_barrier(space, a, 20)
    height, both = squares(space.frame(c)).value + slack, Product(space, LINE)
    holds(space, solvers.level_set_barrier(space, squares, height, a), c)
    holds(both, solvers.epigraph_barrier(squares), (c, [height]))
    holds(both, solvers.epigraph_barrier(ball), (c, [ball(space.frame(c)).value + slack]))
    if name == "hyperbolic":
        holds(both, solvers.epigraph_barrier(squares, ball, compatibility=(2, 4)), (c, [height]))


def test_theorem_1_6_is_a_case_of_the_general_epigraph():
    _, space, (a, b) = smooth.sample("real matrices", 2)
    frame = Product(space, LINE).frame((b, np.array([99.0])))
    general, own = (
        solvers.epigraph_barrier(solvers.squared_distances(space, [a])),
        solvers.squared_distance_epigraph(space, a),
    )
    assert general(frame).value == pytest.approx(own(frame).value)
    assert general(frame).hessian == pytest.approx(own(frame).hessian)


def square(frame):
    return Expansion(frame.point[0] ** 2, 2 * frame.point, [[2]])


@pytest.mark.parametrize("name", ["rooted trees", "internal edges", "five quadrants", "spider"])
def test_busemann_functions_of_cones_are_the_limit_that_defines_them(name):
    space, (start, direction, *points) = SPACES[name](np.random.default_rng(1), 6)
    function = space.busemann(start, direction)
    far = function.descend(start, 1e7)
    assert function(start) == 0
    assert function(direction) - function(function.descend(direction, 1)) == pytest.approx(1)
    for point in points:
        assert function(point) == pytest.approx(space.distance(point, far) - 1e7, abs=1e-5)
        lower = function.descend(point, 0.7)
        assert [function(point) - function(lower), space.distance(point, lower)] == pytest.approx([0.7, 0.7])


def test_descent_stays_in_the_set():
    envelope = solvers.DistanceEnvelope([[3, 0.5]], space=Euclidean(2))
    found = solvers.horospherical_descent(envelope, [0, 0], 2**0.5, 100, project=lambda x: x.clip(-1, 1))
    assert found.point == pytest.approx([1, 0.5], abs=1e-3)


def descent(project):
    return solvers.horospherical_descent(solvers.DistanceEnvelope([[3]], space=LINE), [0], 1, 50, project=project)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: -1 * solvers.ball_barrier(LINE, [0], 1), "positive number"),
        (lambda: Barrier(solvers.distance_epigraph(LINE, [0]), 4), "alpha 1"),
        (lambda: solvers.epigraph_barrier(square), "give a Barrier"),
        (
            lambda: solvers.epigraph_barrier(
                solvers.squared_distances(plane := Hyperbolic(2), [plane.origin]),
                solvers.ball_barrier(plane, plane.origin, 1),
            ),
            "not known",
        ),
        (lambda: solvers.damped_newton(LINE, solvers.epigraph_barrier(SelfConcordant(square, 1)), [1]), "Product"),
        (lambda: solvers.level_set_barrier(LINE, square, 1, [0]), "its constant"),
        (lambda: solvers.level_set_barrier(LINE, SelfConcordant(square, 1), -1, [0]), "above the function's minimum"),
        (lambda: descent(lambda x: x), "must hold the set"),
        (lambda: descent(lambda x: x if x < 0.5 else -x), "nearest point"),
        (lambda: TreeSpace().busemann("(A:1,B:1,C:1);", "(A:0,B:0,C:0);"), "not be zero"),
    ],
)
def test_bad_input_is_refused(call, cause):
    with pytest.raises(tm.InputError, match=cause):
        call()


@pytest.mark.slow
def test_no_import_falls_within_the_time_of_a_compared_method():
    script = """
import sys, treemeans as tm
imported = []
def problem(*points, **options):
    before = len(sys.modules)
    result = tm.circumcenter(*points, **options)
    imported.append(len(sys.modules) - before)
    return result
methods = ["horospherical", "interior-point", "proximal-bundle"]
tm.studies.compare_methods(problem, [[0, 0], [3, 1], [1, 4]], methods, space=tm.spaces.Euclidean(2), max_geodesics=900)
assert imported[-3:] == [0, 0, 0], imported
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=300)


def test_the_builtin_sum_adds_barriers_and_functions():
    plane = Euclidean(2)
    discs = [tm.solvers.ball_barrier(plane, centre, 2) for centre in ([0, 0], [1, 0], [0, 1])]
    square, frame = tm.solvers.squared_distances(plane, [[3, 4]]), plane.frame(np.zeros(2))
    assert (type(sum(discs)), sum(discs).theta) == (Barrier, 3)
    assert sum(discs)(frame).value == pytest.approx(-np.log(4 * 3 * 3))
    assert sum([square, square, discs[0]])(frame).value == pytest.approx(50 - np.log(4))
    for term in (square, discs[0]):
        with pytest.raises(TypeError):
            sum([term], 1)
