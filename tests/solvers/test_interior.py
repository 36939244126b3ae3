"""The inequalities of Hirai, Nieuwboer and Walter (2023), checked numerically. Theorem numbers are theirs."""

import math
from itertools import pairwise

import numpy as np
import pytest
from scipy.optimize import linprog

import treemeans as tm
from tests.references import smooth
from treemeans import solvers
from treemeans.solvers import Barrier, Expansion, check_derivatives, damped_newton, follow_path
from treemeans.solvers.interior import centres
from treemeans.solvers.interior.checks import differences
from treemeans.solvers.interior.forms import Implicit
from treemeans.solvers.interior.functions import LogCache
from treemeans.solvers.interior.minimise import concordance
from treemeans.solvers.interior.steps import QUADRATIC, central_path, rho
from treemeans.spaces import Euclidean, Hyperbolic, Product
from treemeans.spaces.protocols import Hessian

CONSTANT = ["hyperbolic", "steep hyperbolic", "Euclidean"]


def verify(space, function, point, alpha, theta=math.inf):
    found = check_derivatives(space, function, point)
    assert max(found.gradient_error, found.hessian_error) < 1e-6
    assert found.alpha >= alpha * (1 - 1e-4)
    assert found.theta <= theta * (1 + 1e-9)
    return found


def posed(formulation, name, count=4):
    rng, space, points = smooth.sample(name, count)
    cloud = space.gather(points, rng.uniform(0.5, 1, count))
    return cloud, formulation(LogCache(cloud), cloud.points[0], np.sqrt(cloud.squared(cloud.points[0])))


@pytest.mark.parametrize("name", smooth.CURVED)
def test_squared_distances_are_self_concordant(name):
    """Theorems 1.4 and 5.16(i), and Lemma 3.2."""
    for seed in range(3):
        _, space, (a, b, c) = smooth.sample(name, 3, seed)
        assert verify(space, solvers.squared_distances(space, [b]), a, space.concordance).alpha < math.inf
        both = solvers.squared_distances(space, [b, c], [1, 3])
        assert both.alpha == pytest.approx(space.concordance / 4)
        verify(space, both, a, both.alpha)


def test_the_hyperbolic_constant_cannot_be_improved():
    space = Hyperbolic(2, curvature=-3)
    function, frame = solvers.squared_distances(space, [space.exp(space.origin, [0, 60, 0])]), space.frame(space.origin)
    sizes = np.sqrt(np.diagonal(function(frame).hessian))
    third = next(differences(space, function, frame, np.array([0, 1 / sizes[1]])))[2]
    assert 4 / np.linalg.norm(third / sizes / sizes[:, None], 2) ** 2 == pytest.approx(space.concordance, rel=0.03)


@pytest.mark.parametrize("name", smooth.SPACES)
@pytest.mark.parametrize("slack", [0.01, 30])
def test_the_epigraph_barrier_of_theorem_1_6(name, slack):
    _, space, (a, b) = smooth.sample(name, 2)
    squared, function = space.distance(a, b) ** 2, solvers.squared_distance_epigraph(space, b)
    theta = 1 + 2 * squared / space.concordance
    verify(Product(space, Euclidean(1)), function, (a, [squared + slack]), function.alpha, theta)
    ball = solvers.ball_barrier(space, b, math.sqrt(squared + slack))
    verify(space, ball, a, 1, ball.theta)


def test_a_large_ball_needs_the_parameter_of_theorem_1_6():
    """Proposition 6.8 prints 1 + S₀ for d²/2 < S₀. Its own argument gives 1 + 2S₀, and the smaller number fails."""
    space, level = tm.spaces.PositiveDefinite(1), 200
    ball = solvers.ball_barrier(space, [[1]], math.sqrt(2 * level))
    assert 1 + level < check_derivatives(space, ball, [[math.exp(17)]]).theta <= ball.theta == 1 + 2 * level


@pytest.mark.parametrize("name", CONSTANT)
@pytest.mark.parametrize("slack", [0.01, 30])
def test_the_epigraph_barrier_of_theorem_1_7(name, slack):
    _, space, (a, b) = smooth.sample(name, 2)
    squared, function = space.distance(a, b) ** 2, solvers.distance_epigraph(space, b)
    theta = function.alpha * (4 + 4 * space.steepest_curvature * squared)
    verify(Product(space, Euclidean(2)), function, (a, [3, (squared + slack) / 3]), function.alpha, theta)


PROGRAMS = [
    (centres.barycenter, "real matrices", tm.mean),
    (centres.barycenter, "steep hyperbolic", tm.mean),
    (centres.enclosing_ball, "complex matrices", tm.circumcenter),
    (centres.enclosing_ball, "hyperbolic", tm.circumcenter),
    (centres.median, "steep hyperbolic", tm.median),
    (centres.median, "Euclidean", tm.median),
]


def optimum(cloud, centre):
    best = centre(cloud.points, cloud.weights, cloud.space, tol=1e-13).objective
    return best**2 if centre is tm.circumcenter else best


@pytest.mark.parametrize(("formulation", "name", "centre"), PROGRAMS)
def test_long_steps_keep_true_gaps_and_the_programs_have_their_constants(formulation, name, centre):
    """Propositions 4.10, 4.16, 6.13 and 6.18, and section 6.4."""
    cloud, problem = posed(formulation, name)
    program, best, visited = problem.program, optimum(cloud, centre), []
    for move in central_path(program.start(problem.start), short=False):
        visited.append(move.after)
        assert -1e-12 <= move.after.objective.value - best <= move.after.gap
        if move.after.gap < 1e-8:
            break
    assert visited[-1].gap < 1e-8
    assert len(visited) < 80
    for here in visited[:6:2]:
        verify(program.space, program.barrier, here.frame.point, 1, program.theta)
        verify(program.space, lambda at, t=here.t: program.at(at.point, t).total, here.frame.point, program.alpha)


@pytest.mark.parametrize(("formulation", "name", "centre"), PROGRAMS)
def test_short_steps_keep_the_bounds_of_theorem_4_17(formulation, name, centre):
    cloud, problem = posed(formulation, name, 3)
    program, best, times = problem.program, optimum(cloud, centre), []
    for move in central_path(program.start(problem.start), short=True):
        if move.after.t == 0:
            continue
        times.append(move.after.t)
        assert move.before.decrement <= 1 / 4 + 1e-12
        assert move.after.decrement <= 1 / 9
        assert move.after.objective.value - best <= move.after.gap <= 2 * (program.theta + program.alpha) / times[-1]
        if times[-1] > 100 * times[0]:
            break
    assert times[-1] > 100 * times[0]
    assert np.diff(np.log(times)) == pytest.approx((1 / 4 - 1 / 9) / (1 / 4 + math.sqrt(program.theta / program.alpha)))


@pytest.mark.parametrize("name", smooth.CURVED)
def test_newton_descends_and_then_converges_quadratically(name):
    """Theorems 3.16 to 3.18, and Proposition 3.14."""
    _, space, (start, *points) = smooth.sample(name, 5)
    function, best = solvers.squared_distances(space, points), tm.mean(points, space=space).objective
    found = damped_newton(space, function, start, steps="short", tol=1e-14)
    values = [function(space.frame(start)).value, *(step.objective for step in found.steps)]
    assert found.steps[0].before > QUADRATIC > found.steps[-2].before
    for step, (before, after) in zip(found.steps, pairwise(values), strict=True):
        if step.before > QUADRATIC:
            assert after <= before - function.alpha * rho(-step.before)
        else:
            assert step.after <= (step.before / (1 - step.before)) ** 2 + 1e-13
        assert after - best <= step.gap + 1e-13
    assert found.converged
    assert found.objective == pytest.approx(best, rel=1e-13)
    assert len(damped_newton(space, function, start, tol=1e-14).steps) <= len(found.steps)


def polytope(rows, limits):
    def function(frame):
        slacks = limits - rows @ frame.point
        scaled = rows / slacks[:, None]
        return Expansion(-np.log(slacks).sum(), scaled.sum(axis=0), scaled.T @ scaled)

    return Barrier(function, len(limits))


@pytest.mark.parametrize("steps", ["long", "short"])
def test_a_users_barrier_solves_a_linear_program(steps):
    rng = np.random.default_rng(0)
    rows, limits, costs = np.vstack([rng.normal(size=(6, 3)), np.eye(3), -np.eye(3)]), rng.uniform(1, 2, 12), [1, -2, 3]
    barrier = polytope(rows[:6], limits[:6]) + polytope(rows[6:], limits[6:])
    found = follow_path(Euclidean(3), lambda at: Expansion(at.point @ costs, costs), barrier, [0, 0, 0], steps=steps)
    best = linprog(costs, rows, limits, bounds=(None, None))
    assert (found.converged, barrier.theta) == (True, 12)
    assert found.lower_bound <= best.fun <= found.objective
    assert found.point == pytest.approx(best.x, abs=1e-8)


def test_long_steps_need_no_bounded_domain_and_stop_honestly():
    space, positive = Euclidean(1), polytope(-np.eye(1), np.zeros(1))
    found = follow_path(space, lambda at: Expansion(at.point[0], [1]), positive, [5])
    assert found.converged
    assert found.lower_bound <= 0 < found.objective < 1e-10
    assert not follow_path(space, lambda at: Expansion(at.point[0], [1]), positive, [5], max_steps=3).converged
    unbounded = follow_path(space, lambda at: Expansion(-at.point[0], [-1]), positive, [5])
    assert (unbounded.converged, unbounded.lower_bound) == (False, -math.inf)
    assert follow_path(space, lambda at: Expansion(7, [0]), positive, [5]).converged


def test_the_nearest_point_of_a_hyperbolic_ball():
    _, space, (center, target) = smooth.sample("hyperbolic", 2)
    objective, ball = solvers.squared_distances(space, [target]), solvers.ball_barrier(space, center, 0.5)
    found = follow_path(space, objective, ball, center, compatibility=(2, 4))
    assert found.converged
    assert found.lower_bound <= (space.distance(center, target) - 0.5) ** 2 <= found.objective


@pytest.mark.parametrize(("beta_1", "beta_2"), [(0, 0), (0, 3), (0.7, 1.4), (3, 1), (2, 4), (1, 0.1)])
def test_the_constant_of_proposition_4_10_is_the_maximum_in_its_proof(beta_1, beta_2):
    y = np.linspace(0, 1, 10001)
    assert 1 / concordance(beta_1, beta_2) == pytest.approx(
        np.max(beta_2**2 * (1 - y) * y + (beta_1 * (1 - y) + y) ** 2)
    )


@pytest.mark.parametrize(("count", "condition"), [(0, 10), (3, 10), (50, 10), (3, 1e9)])
def test_implicit_hessians_solve_their_systems(count, condition):
    rng = np.random.default_rng(0)
    base, rows, vector = smooth.conditioned(rng, 30, condition), 1e3 * rng.normal(size=(count, 30)), rng.normal(size=30)
    form = Implicit(Hessian(lambda v: base @ v, np.diagonal(base)), rows)
    assert form.solve(form.times(vector)) == pytest.approx(vector, abs=1e-3)
    assert vector @ form.solve(vector) == pytest.approx(vector @ np.linalg.solve(base + rows.T @ rows, vector))


LINE, SQUARE = Euclidean(1), lambda at: Expansion(at.point[0] ** 2, 2 * at.point, [[2]])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: follow_path(LINE, SQUARE, solvers.ball_barrier(LINE, [0], 1), [1]), "strictly inside"),
        (lambda: follow_path(LINE, SQUARE, SQUARE, [1]), "Barrier"),
        (lambda: Barrier(SQUARE, 0), "theta"),
        (lambda: solvers.ball_barrier(LINE, [0], -1), "radius"),
        (lambda: solvers.distance_epigraph(tm.spaces.PositiveDefinite(2), np.eye(2)), "constant curvature"),
        (lambda: damped_newton(tm.spaces.TreeSpace(), SQUARE, [1]), "needs a manifold"),
        (lambda: damped_newton(LINE, SQUARE, [1], steps="medium"), "'long' or 'short'"),
        (lambda: damped_newton(LINE, SQUARE, [1], alpha=0), "alpha"),
        (lambda: damped_newton(LINE, SQUARE, [1], max_steps=-1), "max_steps"),
        (lambda: damped_newton(LINE, lambda at: 1.0, [1]), "must return an Expansion"),
        (lambda: damped_newton(LINE, lambda at: Expansion(0, [1, 2]), [1]), "shape"),
        (lambda: damped_newton(LINE, lambda at: Expansion(0, [1]), [1]), "positive-definite"),
        (lambda: damped_newton(LINE, lambda at: Expansion(0, [1], [[-1]]), [1]), "convex"),
    ],
)
def test_bad_programs_are_refused(call, cause):
    with pytest.raises(tm.InputError, match=cause):
        call()
