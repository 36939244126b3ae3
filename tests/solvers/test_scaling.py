"""Kempf–Ness functions, and tensor, operator and matrix scaling."""

import math

import numpy as np
import pytest
from scipy.linalg import expm

import treemeans as tm
from tests.references import smooth
from treemeans.solvers import (
    KempfNess,
    ball_barrier,
    check_derivatives,
    follow_path,
    scale_matrix,
    scale_operator,
    scale_tensor,
)
from treemeans.solvers.interior.kempf_ness import LogSum
from treemeans.solvers.interior.minimise import concordance

W = np.array([[[0.0, 1], [1, 0]], [[1, 0], [0, 0]]])
GHZ = np.array([[[1.0, 0], [0, 0]], [[0, 0], [0, 1]]])


def apply(factors, tensor):
    return np.einsum("ai,bj,ck,ijk->abc", *factors, tensor, optimize=True)


def disguised(tensor, dtype=float):
    rng = np.random.default_rng(0)
    return apply([smooth.normal(rng, (n, n), dtype) for n in tensor.shape], tensor)


def with_zero_block(n, rows, columns):
    kraus = np.random.default_rng(1).normal(size=(3, n, n))
    kraus[:, :rows, :columns] = 0
    return kraus


@pytest.mark.parametrize("dtype", [float, complex])
def test_the_kempf_ness_function_has_its_derivatives_and_is_compatible_with_a_ball(dtype):
    """Definition 6.1, Proposition 6.2, Corollary 6.7 and equation 6.5."""
    rng = np.random.default_rng(0)
    tensor = smooth.normal(rng, (2, 3, 2), dtype)
    function, point = KempfNess(tensor), [smooth.matrices(rng, 1, n, dtype)[0] for n in tensor.shape]
    point = tuple(part / abs(np.linalg.det(part)) ** (1 / len(part)) for part in point)
    space, alpha = function.space, concordance(*function.compatibility)
    assert function(space.frame(point)).value == pytest.approx(np.log(np.vdot(tensor, apply(point, tensor)).real))
    assert alpha == pytest.approx((4 * 3 - 1) / (4 * 3**2))
    ball = ball_barrier(space, function.start, 6)
    for t in (3, 1e4):
        found = check_derivatives(space, lambda at, t=t: ball(at).plus(function(at), t), point)
        assert max(found.gradient_error, found.hessian_error) < 1e-7
        assert found.alpha >= alpha


def test_the_diagonal_kempf_ness_function_has_its_derivatives():
    rng = np.random.default_rng(0)
    function = LogSum(rng.normal(size=(3, 4)), rng.dirichlet(np.ones(3)), rng.dirichlet(np.ones(4)))
    found = check_derivatives(function.space, function, rng.normal(size=7))
    assert max(found.gradient_error, found.hessian_error) < 1e-7


def test_short_steps_take_no_longer_than_theorem_6_9_allows():
    """For a unit vector, the least of log ⟨v|P|v⟩ over a ball of radius R in SPD(2) is −R/√2."""
    function, tol = KempfNess([0.6, 0.8]), 1e-3
    ball, alpha = ball_barrier(function.space, function.start, 1), concordance(*function.compatibility)
    options = {"compatibility": function.compatibility, "steps": "short", "tol": tol}
    found = follow_path(function.space, function, ball, function.start, **options)
    assert found.converged
    assert found.lower_bound <= -math.sqrt(0.5) <= found.objective
    assert all(step.before <= 1 / 4 + 1e-12 and step.after <= 1 / 9 for step in found.steps)
    allowed = (9 + 36 * math.sqrt(ball.theta / alpha)) / 5 * math.log(8 * (ball.theta + alpha) / math.sqrt(alpha) / tol)
    assert len(found.steps) <= allowed


@pytest.mark.parametrize(
    "tensor",
    [
        disguised(GHZ),
        1e-200 * disguised(GHZ, complex),
        GHZ * [1e-30, 1e30],
        disguised(W + 1e-3 * GHZ),
        smooth.normal(np.random.default_rng(0), (3, 4, 5), complex),
    ],
)
def test_scaled_tensors_have_uniform_marginals(tensor):
    found = scale_tensor(tensor)
    assert (found.converged, found.scalable, found.witness) == (True, True, None)
    scaled = apply(found.factors, tensor)
    assert scaled == pytest.approx(found.scaled, abs=1e-10)
    for n, sums in zip(tensor.shape, ["ajk,bjk", "iak,ibk", "ija,ijb"], strict=True):
        assert np.einsum(sums, scaled, scaled.conj()) == pytest.approx(np.eye(n) / n, abs=1e-10)


@pytest.mark.parametrize(
    "kraus", [smooth.normal(np.random.default_rng(0), (4, 3, 5), complex), with_zero_block(4, 2, 2), [[[1, 2], [3, 4]]]]
)
def test_scaled_operators_are_doubly_stochastic(kraus):
    found, (n, m) = scale_operator(kraus, tol=1e-8), np.shape(kraus)[1:]
    scaled = found.factors[0] @ kraus @ found.factors[1]
    assert found.converged
    assert scaled == pytest.approx(found.scaled, abs=1e-9)
    assert sum(b @ b.conj().T for b in scaled) == pytest.approx(np.eye(n), abs=1e-8)
    assert sum(b.conj().T @ b for b in scaled) == pytest.approx(np.eye(m) * n / m, abs=1e-8)


@pytest.mark.parametrize(("shape", "steps"), [((6, 6), "long"), ((3, 7), "long"), ((2, 2), "short")])
def test_matrix_scaling_agrees_with_sinkhorn_and_with_operator_scaling(shape, steps):
    matrix = np.exp(2 * np.random.default_rng(0).normal(size=shape))
    sinkhorn, (n, m) = matrix, shape
    for _ in range(3000):
        sinkhorn = sinkhorn / sinkhorn.sum(axis=0)
        sinkhorn /= sinkhorn.sum(axis=1, keepdims=True)
    found = scale_matrix(matrix, steps=steps)
    assert found.converged
    assert found.scaled == pytest.approx(sinkhorn, abs=1e-9)
    assert found.factors[0][:, None] * matrix * found.factors[1] == pytest.approx(sinkhorn, abs=1e-9)
    kraus = np.diag(np.sqrt(matrix).ravel()).reshape(-1, n, m)
    assert (scale_operator(kraus).scaled ** 2).sum(axis=0) == pytest.approx(sinkhorn, abs=1e-9)


def test_a_matrix_that_scales_only_in_the_limit_converges():
    found = scale_matrix(np.triu(np.ones((8, 8))))
    assert found.converged
    assert found.scaled == pytest.approx(np.eye(8), abs=1e-8)


@pytest.mark.parametrize(
    "tensor", [W, disguised(W, complex), np.random.default_rng(0).normal(size=(2, 2, 5)), np.ones((3, 3, 3))]
)
def test_a_tensor_that_cannot_be_scaled_comes_with_a_witness(tensor):
    found = scale_tensor(tensor)
    assert (found.converged, found.scalable) == (False, False)
    assert [np.trace(part) for part in found.witness] == pytest.approx([0, 0, 0], abs=1e-12)
    assert np.linalg.norm(apply([expm(22 * part) for part in found.witness], tensor)) < 0.1 * np.linalg.norm(tensor)


def test_an_operator_with_a_shrunk_subspace_cannot_be_scaled():
    kraus = disguised(with_zero_block(4, 2, 3))
    found = scale_operator(kraus)
    assert found.scalable is False
    assert np.linalg.norm(expm(25 * found.witness[0]) @ kraus @ expm(25 * found.witness[1])) < 0.1 * np.linalg.norm(
        kraus
    )
    assert scale_operator(np.zeros((1, 2, 2))).scalable is False
    assert scale_operator(disguised(with_zero_block(4, 2, 2)), tol=1e-15).scalable is True


def test_matrices_can_be_scaled_just_if_halls_condition_holds():
    rng, seen = np.random.default_rng(0), set()
    for _ in range(30):
        n, m = rng.integers(1, 5, 2)
        support = rng.random((n, m)) < 0.6
        subsets = (np.arange(2**n)[:, None] >> np.arange(n)) % 2
        hall = bool(((subsets @ support > 0).sum(axis=1) * n >= subsets.sum(axis=1) * m).all())
        found = scale_matrix(support, tol=1e-4)
        seen.add(hall)
        assert found.scalable is found.converged is hall
        if not hall:
            x, y = found.witness
            assert [x.sum(), y.sum()] == pytest.approx([0, 0], abs=1e-12)
            assert (x[:, None] + y)[support].max(initial=-1) < -0.01
    assert seen == {True, False}


def test_too_few_steps_leave_the_question_open():
    found = scale_tensor(disguised(GHZ), max_steps=2)
    assert (found.converged, found.scalable, found.steps) == (False, None, 2)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: scale_matrix([[1, -1], [1, 1]]), r"\[0, 1\] is negative"),
        (lambda: scale_matrix([1, 2]), "rows and columns"),
        (lambda: scale_operator(np.eye(2)), "list of matrices"),
        (lambda: scale_tensor([[1, np.nan]]), "NaN"),
        (lambda: scale_tensor(np.ones((2, 0))), "none empty"),
        (lambda: scale_tensor(W, axes=[0, 0]), "different axes"),
        (lambda: scale_tensor(W, tol=-1), "tol"),
        (lambda: KempfNess(0 * W), "zero"),
    ],
)
def test_bad_input_is_refused(call, cause):
    with pytest.raises(tm.InputError, match=cause):
        call()
