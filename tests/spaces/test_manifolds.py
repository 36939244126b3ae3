"""The geometry of the manifolds, against scipy, closed forms and 60-digit arithmetic."""

import numpy as np
import pytest
from scipy.linalg import eigvalsh, expm, fractional_matrix_power, inv, logm, sqrtm
from scipy.optimize import linprog

import treemeans as tm
from tests.references import smooth
from treemeans.solvers import BusemannEnvelope, Expansion, check_derivatives, horospherical_descent, squared_distances
from treemeans.spaces import Euclidean, Hyperbolic, PositiveDefinite, Product

everywhere = pytest.mark.parametrize("name", smooth.SPACES)


def flat(point):
    return np.concatenate([np.ravel(part) for part in point]) if isinstance(point, tuple) else point.ravel()


@pytest.mark.parametrize("dtype", [float, complex])
def test_matrix_operations_are_the_textbook_ones(dtype):
    rng, space = np.random.default_rng(0), PositiveDefinite(4)
    (p, q), (u, v) = smooth.matrices(rng, 2, 4, dtype), smooth.matrices(rng, 2, 4, dtype) - np.eye(4)
    root, carry = sqrtm(p), sqrtm(q @ inv(p))
    seen = inv(root) @ q @ inv(root)
    assert space.distance(p, q) == pytest.approx(np.linalg.norm(np.log(eigvalsh(q, p))), rel=1e-13)
    assert space.inner(p, u, v) == pytest.approx(np.trace(inv(p) @ u @ inv(p) @ v).real)
    assert space.log(p, q) == pytest.approx(root @ logm(seen) @ root)
    assert space.exp(p, u) == pytest.approx(p @ expm(inv(p) @ u))
    assert space.transport(p, q, u) == pytest.approx(carry @ u @ carry.conj().T)
    assert space.geodesic(p, q).beyond(1.7) == pytest.approx(root @ fractional_matrix_power(seen, 1.7) @ root)


def test_real_and_complex_matrices_mix():
    rng, space = np.random.default_rng(0), PositiveDefinite(3)
    real, other = smooth.matrices(rng, 3, 3), smooth.matrices(rng, 1, 3, complex)[0]
    assert space.exp(real[0], space.log(real[0], other)) == pytest.approx(other)
    assert tm.mean(real, space=space).point.dtype == float
    assert tm.mean([real[0], other], space=space).point == pytest.approx(space.geodesic(real[0], other).at(0.5))
    mean = tm.mean(real, space=space).point
    assert tm.check(other, real, space=space).distance_bound == pytest.approx(space.distance(other, mean))
    for method in ("auto", "interior-point"):
        nearest = tm.distance_to_intersection(other, real[:1], 0.25, space, method)
        assert nearest.objective == pytest.approx(space.distance(other, real[0]) - 0.25)


@pytest.mark.parametrize("kappa", [1, 0.04, 9])
def test_hyperbolic_operations_are_the_textbook_ones(kappa):
    rng, space, radius = np.random.default_rng(0), Hyperbolic(3, curvature=-kappa), kappa**-0.5
    balls = rng.uniform(-0.5, 0.5, (3, 3))
    (x, y, z), form = space.from_poincare(radius * balls), np.diag([-1.0, 1, 1, 1])
    angle = np.arccosh(1 + 2 * np.sum((balls[0] - balls[1]) ** 2) / np.prod(1 - np.sum(balls[:2] ** 2, axis=1)))
    assert x @ form @ x == pytest.approx(-1 / kappa)
    assert space.to_poincare([x, y, z]) == pytest.approx(radius * balls)
    assert space.to_poincare(x) == pytest.approx(radius * balls[0])
    assert space.distance(x, y) == pytest.approx(radius * angle)
    assert space.log(x, y) == pytest.approx(angle / np.sinh(angle) * (y - np.cosh(angle) * x))
    u = space.log(x, z)
    assert space.inner(x, u, u) == pytest.approx(u @ form @ u)
    assert space.transport(x, y, u) == pytest.approx(u + kappa * (y @ form @ u) / (1 + np.cosh(angle)) * (x + y))


@everywhere
def test_exp_inverts_log_and_transport_is_an_isometry(name):
    _, space, (a, b, c, d) = smooth.sample(name, 4)
    u, v, way = space.log(a, c), space.log(a, d), space.log(a, b)
    assert space.distance(space.exp(a, way), b) < 1e-11
    assert space.inner(a, way, way) == pytest.approx(space.distance(a, b) ** 2)
    assert space.inner(b, space.transport(a, b, u), space.transport(a, b, v)) == pytest.approx(space.inner(a, u, v))
    assert flat(space.transport(a, b, way)) == pytest.approx(-flat(space.log(b, a)))


@everywhere
def test_gradients_and_hessians_match_differences(name):
    rng, space, (a, b, c, *others) = smooth.sample(name, 6)
    u, path, h = space.log(b, a), space.geodesic(a, b), 1e-4
    ahead, here, behind = (space.distance(x, c) ** 2 for x in (path.at(1 - h), b, path.beyond(1 + h)))
    assert space.inner(b, space.gradient(b, c), u) == pytest.approx((ahead - behind) / (2 * h), rel=1e-6)
    assert space.inner(b, space.hessian(b, c, u), u) == pytest.approx((ahead - 2 * here + behind) / h**2, rel=1e-5)
    for point in (a, others[0]):
        found = check_derivatives(space, squared_distances(space, others, rng.random(3)), point)
        assert max(found.gradient_error, found.hessian_error) < 1e-7


def test_the_derivative_check_notices_mistakes():
    _, space, (a, b) = smooth.sample("hyperbolic", 2)
    right = squared_distances(space, [b])
    flat_hessian = check_derivatives(space, lambda at: Expansion(right(at).value, right(at).gradient, 2 * np.eye(3)), a)
    assert flat_hessian.gradient_error < 1e-7 < 0.01 < flat_hessian.hessian_error
    halved = check_derivatives(
        space, lambda at: Expansion(right(at).value / 2, right(at).gradient, right(at).hessian), a
    )
    assert halved.hessian_error < 1e-7 < 0.01 < halved.gradient_error


@pytest.mark.parametrize(("start", "apart"), [(0, 20), (-10, 20), (-60, 130), (0, 1e-9), (3, 1e-9), (19, 1)])
def test_far_and_close_hyperbolic_points_lose_no_digits(start, apart):
    space = Hyperbolic(2)
    a, b = smooth.lift(np.sinh([[start, 0], [start + apart, 0]]))
    exact = np.linalg.norm(smooth.exact_log(space, a, b))
    assert exact == pytest.approx(apart, rel=1e-6)
    assert [space.distance(a, b), space.distance(b, a)] == pytest.approx([exact, exact], rel=1e-14, abs=0)
    assert np.arcsinh(space.geodesic(a, b).at(0.5)[1]) == pytest.approx(start + apart / 2, abs=1e-13)


@everywhere
def test_busemann_functions_are_limits_and_fall_along_their_rays(name):
    _, space, (a, b, x) = smooth.sample(name, 3)
    function, path = space.busemann(a, space.log(a, b)), space.geodesic(a, b)
    assert [function(a), function(b)] == pytest.approx([0, -path.length], abs=1e-11)
    assert space.inner(x, function.gradient(x), function.gradient(x)) == pytest.approx(1)
    assert function(function.descend(x, 1.5)) == pytest.approx(function(x) - 1.5)
    # d(x, r(t))² − t² = 2t·b(x) + a constant + o(1), where the last term dies exponentially.
    near, far = (space.distance(x, path.beyond(t / path.length)) ** 2 - t**2 for t in (14, 18))
    assert (far - near) / 8 == pytest.approx(function(x), abs=0.02)


def test_busemann_functions_have_the_known_closed_forms():
    rng, space = np.random.default_rng(0), Hyperbolic(2)
    z, end = np.array([0.3, -0.6]), np.array([0.6, 0.8])
    poisson = (1 - z @ z) / np.sum((z - end) ** 2)
    assert space.busemann(space.origin, [0, *3 * end])(space.from_poincare(z)) == pytest.approx(-np.log(poisson))
    # Hirai et al., section 6.1: the ray along −vv* gives the Kempf–Ness function of v.
    v, p = smooth.normal(rng, 3, complex), smooth.matrices(rng, 1, 3, complex)[0]
    v /= np.linalg.norm(v)
    assert PositiveDefinite(3).busemann(np.eye(3), -np.outer(v, v.conj()))(p) == pytest.approx(np.log(v.conj() @ p @ v))


def test_a_polyhedral_objective_in_flat_space_meets_its_linear_program():
    rng, space = np.random.default_rng(0), Euclidean(2)
    ways = np.array([[np.cos(t), np.sin(t)] for t in np.arange(5) * 1.25])
    scales, offsets = rng.uniform(0.5, 2, 5), rng.normal(size=5)
    objective = BusemannEnvelope([space.busemann([0, 0], way) for way in ways], scales, offsets)
    best = linprog([0, 0, 1], np.column_stack([-scales[:, None] * ways, -np.ones(5)]), -offsets, bounds=(None, None))
    assert np.linalg.norm(best.x[:2]) < 2
    found = horospherical_descent(objective, [0, 0], 2, 400)
    assert found.lower_bound <= best.fun <= found.objective == objective(found.point)
    assert found.values.mean() <= best.fun + scales.max() * 4 / 20


@pytest.mark.parametrize("name", ["hyperbolic", "real matrices", "product"])
def test_polyhedral_objectives_meet_the_bound_of_theorem_6_2(name):
    """Rays from one point whose directions sum to 0 have their least maximum there."""
    rng, space, (best, center) = smooth.sample(name, 2)
    frame = space.frame(best)
    ways = rng.normal(size=(3, frame.dimension))
    objective = BusemannEnvelope(
        [space.busemann(best, frame.vector(way)) for way in ways - ways.mean(axis=0)], 2.0, 1.0
    )
    radius = 1.1 * space.distance(best, center)
    found = horospherical_descent(objective, center, radius, 144)
    assert found.lower_bound <= 1 <= found.objective < found.values[0]
    assert found.values.mean() <= 1 + 2 * 2 * radius / 12


SINGULAR = np.array([[0.1, 0.3], [0.3, 0.9]])


@pytest.mark.parametrize(
    ("space", "bad", "cause"),
    [
        (PositiveDefinite(2), [[1, 0.5], [0, 1]], "not symmetric"),
        (PositiveDefinite(2), [[2, 1j], [1j, 2]], "not Hermitian"),
        (PositiveDefinite(2), [[1, 2], [2, 1]], "not positive definite"),
        (PositiveDefinite(2), np.zeros((2, 2)), "not positive definite"),
        (PositiveDefinite(2), SINGULAR, "not positive definite"),
        (PositiveDefinite(2), np.eye(3), r"shape \(2, 2\), not \(3, 3\)"),
        (PositiveDefinite(2), [[1, 0], [0]], "rectangular"),
        (PositiveDefinite(2), [[1, 0], [0, np.nan]], "NaN"),
        (Hyperbolic(2), [1, 1, 0], "off the hyperboloid"),
        (Hyperbolic(2), [-1, 0, 0], "must be positive"),
        (Hyperbolic(2), [1e200, 1e200, 0], "too far"),
        (Hyperbolic(2), [1, 0], "shape"),
        (Hyperbolic(2), [np.inf, 0, 0], "finite"),
        (Euclidean(2), [1j, 0], "real"),
        (Euclidean(2), "ab", "numbers"),
        (Product(Euclidean(1), Hyperbolic(1)), ([0], [2, 0]), "part 1: .*off the hyperboloid"),
        (Product(Euclidean(1), Hyperbolic(1)), ([0],), "2 parts"),
    ],
)
def test_a_bad_point_is_refused_with_its_index(space, bad, cause):
    with pytest.raises(tm.InputError, match=f"point 2: .*{cause}"):
        tm.mean([space.origin, space.origin, bad, space.origin], space=space)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: PositiveDefinite(0), "dimension"),
        (lambda: Hyperbolic(2, curvature=1), "negative"),
        (lambda: Product(tm.spaces.TreeSpace()), "manifolds"),
        (lambda: Hyperbolic(2).from_poincare([[0, 0], [0.8, 0.6]]), "point 1: .*not inside"),
        (lambda: Hyperbolic(2).exp([1, 0, 0], [1, 0, 0]), "not tangent"),
        (lambda: Hyperbolic(2).exp([1, 0, 0], [0, 1e3, 0]), "too far"),
        (lambda: PositiveDefinite(1).exp([[1]], [[1e3]]), "beyond the range"),
        (lambda: Euclidean(1).busemann([0], [0]), "not be zero"),
        (lambda: BusemannEnvelope([]), "one or more"),
        (lambda: BusemannEnvelope([Euclidean(n).busemann([0] * n, [1] * n) for n in (1, 2)]), "one space"),
        (lambda: BusemannEnvelope([Euclidean(1).busemann([0], [1])], -1), "not negative"),
    ],
)
def test_other_bad_input_is_refused(call, cause):
    with pytest.raises(tm.InputError, match=cause):
        call()


def test_single_precision_data_is_accepted_and_left_unchanged():
    for name in ("real matrices", "hyperbolic"):
        _, space, points = smooth.sample(name, 4)
        single = np.array(points, np.float32)
        assert space.distance(tm.mean(single, space=space).point, tm.mean(points, space=space).point) < 1e-5
        assert np.array_equal(single, np.array(points, np.float32))
