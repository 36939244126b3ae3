"""Random points of the manifolds, made without the code under test."""

import mpmath as mp
import numpy as np
from scipy.linalg import expm

from treemeans.spaces import Euclidean, Hyperbolic, PositiveDefinite, Product, UnitDeterminant


def normal(rng, shape, dtype=float):
    return rng.normal(size=shape) + (1j * rng.normal(size=shape) if dtype is complex else 0)


def matrices(rng, count, n, dtype=float, spread=0.5):
    return np.array([expm(spread * (half + half.conj().T) / 2) for half in normal(rng, (count, n, n), dtype)])


def conditioned(rng, n, condition, dtype=float):
    basis = np.linalg.qr(normal(rng, (n, n), dtype))[0]
    matrix = (basis * np.geomspace(1, condition, n)) @ basis.conj().T
    return (matrix + matrix.conj().T) / 2


def lift(rest, radius=1.0):
    return np.concatenate([np.sqrt(radius**2 + (rest**2).sum(axis=-1, keepdims=True)), rest], axis=-1)


def lorentz(rng, n, size=1.0):
    generator = size * rng.normal(size=(n + 1, n + 1))
    return expm(np.diag([-1.0] + [1.0] * n) @ (generator - generator.T) / 2)


def _product(rng, count):
    parts = rng.normal(size=(count, 2)), matrices(rng, count, 2, complex), lift(rng.normal(size=(count, 2)))
    return Product(Euclidean(2), PositiveDefinite(2), Hyperbolic(2)), list(zip(*parts, strict=True))


def _shapes(rng, count):
    return UnitDeterminant(3), np.array([part / np.linalg.det(part) ** (1 / 3) for part in matrices(rng, count, 3)])


CURVED = {
    "real matrices": lambda rng, count: (PositiveDefinite(3), matrices(rng, count, 3, spread=1)),
    "complex matrices": lambda rng, count: (PositiveDefinite(3), matrices(rng, count, 3, complex)),
    "hyperbolic": lambda rng, count: (Hyperbolic(3), lift(2 * rng.normal(size=(count, 3)))),
    "steep hyperbolic": lambda rng, count: (Hyperbolic(2, curvature=-4), lift(rng.normal(size=(count, 2)), 0.5)),
    "product": _product,
    "determinant 1": _shapes,
}
SPACES = {**CURVED, "Euclidean": lambda rng, count: (Euclidean(3), rng.normal(size=(count, 3)))}


def sample(name, count, seed=0):
    rng = np.random.default_rng(seed)
    space, points = SPACES[name](rng, count)
    return rng, space, list(points)


def exact_log(space, point, other):
    """The log at `point`, in some orthonormal coordinates that depend on `point` alone, to 60 digits."""
    with mp.workdps(60):
        if isinstance(space, Hyperbolic):
            x, y = mp.matrix(point[1:].tolist()), mp.matrix(other[1:].tolist())
            x0, y0, dot = mp.sqrt(1 + mp.norm(x) ** 2), mp.sqrt(1 + mp.norm(y) ** 2), (x.T * y)[0]
            seen = y + x * (dot / (1 + x0) - y0)
            return np.array((seen * mp.asinh(mp.norm(seen)) / (mp.norm(seen) or 1)).tolist(), float).ravel()
        inverse = mp.cholesky(mp.matrix(point.tolist()), tol=0) ** -1
        values, basis = mp.eigh(inverse * mp.matrix(other.tolist()) * inverse.H)
        return np.array((basis * mp.diag([mp.log(value) for value in values]) * basis.H).tolist(), complex).ravel()
