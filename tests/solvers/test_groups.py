"""Prescribed marginals, capacities, a user's own representation, and Brascamp–Lieb constants."""

import math
from itertools import product

import numpy as np
import pytest
from scipy.linalg import block_diag, expm

import treemeans as tm
from tests.references import smooth
from treemeans.solvers import (
    KempfNess,
    ball_barrier,
    brascamp_lieb,
    check_derivatives,
    damped_newton,
    follow_path,
    minimise_norm,
    scale_matrix,
    scale_operator,
    scale_tensor,
)
from treemeans.solvers.interior.minimise import concordance
from treemeans.spaces import Product, UnitDeterminant

GHZ = np.array([[[1.0, 0], [0, 0]], [[0, 0], [0, 1]]])
slow = pytest.mark.slow


def conjugation(n):
    """X acts on a matrix A as XA − AX. The steps up and down generate the rest."""
    steps = [np.outer(np.eye(n)[k], np.eye(n)[k + 1]) for k in range(n - 1)]
    return np.array([np.kron(x, np.eye(n)) - np.kron(np.eye(n), x.T) for x in steps + [x.T for x in steps]])


def binary_forms(degree):
    """In the orthonormal basis √C(degree, k) xᵏ y^(degree − k)."""
    up = np.diag([math.sqrt((k + 1) * (degree - k)) for k in range(degree)], 1)
    return np.array([up, up.T])


def form(*coefficients):
    return np.array([c / math.comb(len(coefficients) - 1, k) ** 0.5 for k, c in enumerate(coefficients)])


def test_a_kempf_ness_function_is_what_its_docstring_says():
    rng = np.random.default_rng(0)
    tensor, point = rng.normal(size=(2, 3)), [smooth.matrices(rng, 1, n, float)[0] for n in (2, 3)]
    function, sizes = KempfNess(tensor), np.array([np.linalg.slogdet(part)[1] / len(part) for part in point])
    plain = math.log(np.sum(tensor * (point[0] @ tensor @ point[1])))
    assert function(function.space.frame(point)).value == pytest.approx(plain + sizes @ (sizes / 2 - 1))
    assert "s²/2 − s" in KempfNess.__doc__
    space, shapes = (
        Product(UnitDeterminant(2), UnitDeterminant(3)),
        [p / np.exp(s) for p, s in zip(point, sizes, strict=True)],
    )
    assert function(space.frame(shapes)).value == pytest.approx(plain - sizes.sum())
    assert max(check_derivatives(space, function, shapes)[:2]) < 1e-7


def test_no_constant_is_guessed_for_a_kempf_ness_function():
    function = KempfNess(GHZ)
    with pytest.raises(tm.InputError, match="not self-concordant"):
        damped_newton(function.space, function, function.start)
    ball = ball_barrier(function.space, function.start, 1)
    with pytest.raises(tm.InputError, match="strongly convex"):
        follow_path(function.space, function, tm.solvers.Barrier(ball.function, ball.theta), function.start)


@pytest.mark.parametrize("dtype", [float, pytest.param(complex, marks=slow)])
@pytest.mark.parametrize("kind", ["marginals", "generators"])
def test_the_general_functions_have_their_derivatives_and_constants(kind, dtype):
    rng = np.random.default_rng(0)
    tensor = smooth.normal(rng, (3, 3), dtype)
    if kind == "marginals":
        function = KempfNess._aimed(tensor, (0, 1), [np.array([0.05, 0.15, 0.8]), np.array([0.2, 0.2, 0.6])])
    else:
        function = KempfNess(tensor, generators=conjugation(3).astype(dtype))
    space, ball = function.space, ball_barrier(function.space, function.start, 6)
    frame = space.frame(function.start)
    assert kind == "marginals" or frame.dimension == {float: 5, complex: 8}[dtype]
    found = check_derivatives(
        space, lambda at: ball(at).plus(function(at), 100), frame.exp(rng.normal(size=frame.dimension) / 2)
    )
    assert max(found.gradient_error, found.hessian_error) < 1e-7
    assert found.alpha >= concordance(*function.compatibility)


@pytest.mark.parametrize("dtype", [float, complex])
def test_the_least_norm_under_conjugation_is_that_of_the_eigenvalues(dtype):
    matrix = smooth.normal(np.random.default_rng(1), (3, 3), dtype)
    found = minimise_norm(matrix, conjugation(3).astype(dtype))
    assert found.converged
    assert found.capacity == pytest.approx((np.abs(np.linalg.eigvals(matrix)) ** 2).sum(), rel=1e-12)
    assert found.scaled @ found.scaled.conj().T == pytest.approx(found.scaled.conj().T @ found.scaled, abs=1e-8)
    assert found.factors[0] @ matrix.ravel() == pytest.approx(found.scaled.ravel())


@slow
def test_a_jordan_block_reaches_its_least_norm_only_in_the_limit():
    found = minimise_norm([[2, 1], [0, 2]], conjugation(2), tol=1e-8)
    assert found.converged
    assert 8 <= found.capacity < 8 + 1e-6


def test_a_binary_quadratic_form_has_half_its_discriminant():
    found = minimise_norm(form(2, 7, 3), binary_forms(2))
    assert (found.converged, found.capacity) == (True, pytest.approx((49 - 24) / 2))


@pytest.mark.parametrize(
    ("vector", "generators"),
    [
        (np.array([[2.0, -4], [1, -2]]), conjugation(2)),
        (np.array([[5.0, -3, 2], [15, -9, 6], [10, -6, 4]]), conjugation(3)),
        (np.array([[2.0, 2, -2], [5, 1, -3], [1, 5, -3]]), conjugation(3) + 0j),
        (form(*np.poly([2, 2, 2, -1])), binary_forms(4)),
    ],
)
def test_nilpotent_matrices_and_forms_with_a_heavy_root_come_with_a_witness(vector, generators):
    found = minimise_norm(vector, generators)
    assert (found.scalable, found.converged, found.capacity) == (False, False, 0)
    assert np.linalg.norm(expm(20 * found.witness[0]) @ vector.ravel()) < 0.1 * np.linalg.norm(vector)


def test_a_form_on_the_edge_of_the_null_cone_has_no_witness():
    """Half of its roots are equal. Its orbit's closure holds ±2 x²y², by the product of the roots' differences."""
    found = minimise_norm(form(*np.poly([1, 1, 2, 3])), binary_forms(4))
    assert (found.scalable, found.capacity) == (True, pytest.approx(4 / 6))


def test_generators_that_have_lost_digits_make_their_own_group_or_are_refused():
    turn = np.linalg.qr(np.random.default_rng(5).normal(size=(16, 16)))[0]
    function = KempfNess(np.ones(16), generators=np.round(turn @ conjugation(4) @ turn.T, 11))
    assert function.space.frame(function.start).dimension == 9
    with pytest.raises(tm.InputError, match="all 16 digits"):
        minimise_norm(form(1, 0, 0, 1), binary_forms(3).astype(np.float32))


def sinkhorn(matrix, rows, columns):
    x = np.ones(len(rows))
    for _ in range(3000):
        y = columns / (x @ matrix)
        x = rows / (matrix @ y)
    return x[:, None] * matrix * y, rows.sum() / np.exp((rows @ np.log(x) + columns @ np.log(y)) / rows.sum())


@pytest.mark.parametrize("skew", [1, 1e-9])
def test_given_marginals_are_sinkhorns_answer(skew):
    rng = np.random.default_rng(0)
    matrix, rows, columns = np.exp(rng.normal(size=(3, 4))), np.array([5, skew, 2]), np.array([1, 4, skew, 2])
    matrix[0, 0] = 0
    scaled, capacity = sinkhorn(matrix, rows, columns)
    found = scale_matrix(matrix, marginals=(rows, columns))
    assert (found.converged, found.scalable) == (True, True)
    assert found.scaled == pytest.approx(scaled, rel=1e-8, abs=0)
    assert found.capacity == pytest.approx(capacity, rel=1e-12)
    if skew == 1:
        operator = scale_operator(np.diag(np.sqrt(matrix).ravel()).reshape(-1, 3, 4), marginals=(rows, columns))
        assert (operator.scaled**2).sum(axis=0) == pytest.approx(scaled, abs=1e-9)
        assert operator.capacity == pytest.approx(capacity, rel=1e-12)


def test_capacities_of_closed_form():
    assert scale_matrix([[1, 4], [9, 16]]).capacity == pytest.approx(2 * (4 + 6))
    assert scale_tensor([[1, 2], [3, 4]]).capacity == pytest.approx(2 * 2)
    assert scale_operator([1e100 * np.array([[1, 2], [3, 4]])]).capacity == pytest.approx(4e200)
    assert scale_matrix([[1, 1], [0, 0]]).capacity == 0


def test_a_matrix_has_given_marginals_just_if_no_set_of_rows_outweighs_its_columns():
    rng, seen = np.random.default_rng(0), set()
    for _ in range(25):
        n, m = rng.integers(1, 5, 2)
        support, rows, columns = rng.random((n, m)) < 0.7, rng.dirichlet(np.ones(n)), rng.dirichlet(np.ones(m))
        subsets = np.array(list(product((0, 1), repeat=n)))
        hall = bool(((subsets @ support > 0) @ columns >= subsets @ rows - 1e-12).all())
        found = scale_matrix(support, marginals=(rows, columns), tol=1e-4)
        seen.add(hall)
        assert found.scalable is found.converged is hall
        if not hall:
            x, y = found.witness
            assert [rows @ x, columns @ y] == pytest.approx([0, 0], abs=1e-12)
            assert (x[:, None] + y)[support].max(initial=-1) < 0
    assert seen == {True, False}


def test_an_operator_takes_whole_matrices_for_marginals():
    rng = np.random.default_rng(0)
    left, right = (part / np.trace(part).real for n in (2, 3) for part in smooth.matrices(rng, 1, n, complex))
    found = scale_operator(kraus := rng.normal(size=(4, 2, 3)), marginals=(left, right))
    scaled = found.factors[0] @ kraus @ found.factors[1]
    assert found.converged
    assert sum(b @ b.conj().T for b in scaled) == pytest.approx(left, abs=1e-9)
    assert sum(b.conj().T @ b for b in scaled) == pytest.approx(right, abs=1e-9)


@pytest.mark.parametrize(
    ("least", "special"),
    [
        ((0.3, 0.2, 0.15), False),
        ((0.4, 0.2, 0.1), False),
        pytest.param((0.3, 0.2, 0.15), True, marks=slow),
        pytest.param((0.1, 0.31, 0.2), True, marks=slow),
    ],
)
def test_the_quantum_marginal_problem_for_three_qubits(least, special):
    """A pure state exists just if no smaller eigenvalue is above the sum of the other two."""
    tensor = GHZ if special else smooth.normal(np.random.default_rng(0), (2, 2, 2), complex)
    found, exists = scale_tensor(tensor, marginals=[(1 - p, p) for p in least]), 2 * max(least) <= sum(least)
    assert found.scalable is found.converged is exists
    state = np.einsum("ai,bj,ck,ijk->abc", *found.factors, tensor)
    for p, sums in zip(least, ["ajk,bjk", "iak,ibk", "ija,ijb"], strict=True):
        assert not exists or np.einsum(sums, state, state.conj()) == pytest.approx(np.diag([1 - p, p]), abs=1e-9)


@pytest.mark.parametrize(
    ("total", "exists"),
    [((7.5, 6, 4.5), True), pytest.param((9.5, 6, 2.5), False, marks=slow), ((8.9, 6.9, 2.2), False)],
)
def test_horns_problem(total, exists):
    """Are there A and B with these eigenvalues, whose sum has those? Weyl's inequalities refuse the last two."""
    rng, first, second = np.random.default_rng(0), (5, 3, 1), (4, 3, 2)
    kraus = block_diag(*(np.linalg.qr(rng.normal(size=(3, 3)))[0] for _ in range(2))).reshape(6, 2, 3).swapaxes(0, 1)
    found = scale_operator(kraus, marginals=(first + second, total), triangular=True)
    assert found.scalable is found.converged is exists
    if exists:
        a, b = (part.T @ part for part in found.scaled)
        for matrix, spectrum in zip((a, b, a + b), (first, second, total), strict=True):
            assert np.linalg.eigvalsh(matrix)[::-1] == pytest.approx(spectrum, abs=1e-8)


def test_the_gaussians_attain_the_constant():
    rng, exponents = np.random.default_rng(0), np.array([0.4, 0.4, 0.4, 0.6, 0.0])
    maps = [size * rng.normal(size=(m, 3)) * [1, 1e-3, 10] for m, size in [(2, 1e3), (2, 1), (2, 0.1), (1, 1), (1, 1)]]
    found = brascamp_lieb(maps, exponents)
    parts = list(zip(maps, exponents, found.gaussians, strict=True))[:4]
    masses = math.prod(np.linalg.det(a / q) ** q for _, q, a in parts)
    assert found.converged
    assert found.constant == pytest.approx(
        (masses / np.linalg.det(sum(m.T @ a @ m for m, _, a in parts))) ** 0.5, rel=1e-8
    )


@pytest.mark.parametrize(
    ("maps", "exponents"),
    [
        ([[1, 0], [0, 1], [1, 1]], [1.2, 0.4, 0.4]),
        ([[1, 2], [2, 4], [1, 1]], [0.6, 0.6, 0.8]),
        ([[1, 2, 3], [3, 1, 1], [4, 3, 4]], [1, 1, 1]),
        ([[[1, 2, 0], [0, 1, 1]], [[1, 3, 1], [2, 5, 1]], [1, 1, 1]], [0.6, 0.6, 0.6]),
        pytest.param([[[1, 2, 0], [0, 1, 1]], [[1, 0, 1], [2, 5, 7]], [1e-9, 1, 1e9]], [0.4, 0.4, 1.4], marks=slow),
        ([[[1, 2], [2, 4]]], [1]),
    ],
)
def test_an_infinite_constant_comes_with_a_subspace(maps, exponents):
    found = brascamp_lieb(maps, exponents)
    ranks = [np.linalg.matrix_rank(np.atleast_2d(part) @ found.witness / np.abs(part).max(), 1e-10) for part in maps]
    assert (found.constant, found.converged) == (math.inf, True)
    assert found.witness.shape[1] > np.dot(exponents, ranks)


def test_exponents_that_do_not_scale_as_the_space_does():
    assert [brascamp_lieb(np.eye(2), [q, q]).constant for q in (0, 0.9, 1, 1.1)] == [
        math.inf,
        math.inf,
        pytest.approx(1),
        math.inf,
    ]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: scale_matrix(np.eye(2), marginals=([1, 1], [1, 2])), "one total"),
        (lambda: scale_matrix(np.eye(2), marginals=([2, 0], [1, 1])), "must be positive"),
        (lambda: scale_matrix(np.eye(2), marginals=([1, 1], [2])), "2 real numbers"),
        (lambda: scale_tensor(GHZ, marginals=[[1, 1]]), "3 marginals"),
        (lambda: scale_operator([np.eye(2)], marginals=([[1, 1], [0, 1]], [1, 1])), "Hermitian"),
        (lambda: minimise_norm([1, 2], [[[0, 1], [0, 0]]]), "adjoint"),
        (lambda: minimise_norm([1, 2], [[[0, 1], [-1, 0]]]), "only rotate"),
        (lambda: minimise_norm([1, 2], binary_forms(2)), "vector of 3"),
        (lambda: minimise_norm([1, 2], np.eye(2)), "square matrices"),
        (lambda: KempfNess([1, 2, 3], generators=binary_forms(2)).space.accept(np.diag([1, 2, 1])), "not in the group"),
        (lambda: UnitDeterminant(2).accept(np.diag([1, 4])), "divide the matrix by 2"),
        (lambda: UnitDeterminant(2).exp(np.eye(2), np.eye(2)), "keep the determinant"),
        (lambda: brascamp_lieb([[1, 0], [1]], [1, 1]), "same number of columns"),
        (lambda: brascamp_lieb(np.eye(2), [1, -1]), "not negative"),
    ],
)
def test_bad_input_is_refused(call, cause):
    with pytest.raises(tm.InputError, match=cause):
        call()
