"""Checks of a function's derivatives and constants, by differences along geodesics."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from treemeans.arrays import Floats
from treemeans.errors import InputError, require_whole
from treemeans.points import point_of
from treemeans.solvers.interior.functions import Expansion, Function, expand, require_manifold
from treemeans.spaces.manifolds.base import Manifold
from treemeans.spaces.manifolds.protocol import Frame, OutOfRange
from treemeans.spaces.protocols import P

DIRECTIONS = 3
# An eigenvalue below this share of the largest cannot be told from 0.
DEFINITE = 1e-14
# The steps of the differences, in the Hessian's norm. The best lies between truncation error and rounding error.
STEPS = (1e-3, 1e-4, 1e-5, 1e-6, 1e-7)


class DerivativeCheck(NamedTuple):
    """What `check_derivatives` measured at one point.

    Attributes
    ----------
    gradient_error, hessian_error
        Relative errors. Right derivatives give about 1e-7 or less, and wrong ones seldom less than 1e-3.
    alpha
        The function is not α-self-concordant for a larger α. Infinite if no third derivative was seen.
    theta
        The squared Newton decrement. The function is not a barrier with a smaller parameter.
    """

    gradient_error: float
    hessian_error: float
    alpha: float
    theta: float

    def __repr__(self) -> str:
        errors = f"gradient error {self.gradient_error:.2g}, Hessian error {self.hessian_error:.2g}"
        return f"<DerivativeCheck: {errors}, alpha {self.alpha:.3g}, theta {self.theta:.3g}>"


def check_derivatives(space: Manifold[P], function: Function[P], point: Any, *, seed: int = 0) -> DerivativeCheck:
    """Compare a function's gradient and Hessian at `point` with differences along a few random geodesics.

    It writes out the Hessian, so use it on small spaces. `alpha` and `theta` need that to be positive definite, and
    are NaN if it is not.

    Parameters
    ----------
    space, function
        As for `damped_newton`.
    point
        A point well inside the domain.
    seed
        Fixes the directions.

    Returns
    -------
    DerivativeCheck
        The errors, and the constants that were seen.

    Raises
    ------
    InputError
        If the point is outside the domain, or too near its boundary for differences.
    """
    require_manifold(space)
    frame = space.frame(space.accept(point_of(point)))
    if (here := expand(function, frame)) is None:
        raise InputError("the point must be inside the function's domain")
    hessian, found = here.hessian, []
    values, basis = np.linalg.eigh(hessian)
    definite = values[0] > DEFINITE * values[-1]
    # Its columns are orthonormal in the Hessian's norm, which is the one that self-concordance is measured in.
    axes = basis / np.sqrt(values) if definite else basis
    for draw in np.random.default_rng(require_whole("seed", seed, 0)).normal(size=(DIRECTIONS, frame.dimension)):
        direction = axes @ draw / np.linalg.norm(draw)
        slope, bend = here.gradient @ direction, axes.T @ hessian @ direction
        size = float(np.linalg.norm(axes.T @ here.gradient) + np.linalg.norm(bend)) or 1.0
        trials = [
            (abs(value - slope) / size, np.linalg.norm(axes.T @ gradient - bend) / size, axes.T @ third @ axes)
            for value, gradient, third in differences(space, function, frame, direction)
        ]
        if not trials:
            raise InputError("the point is too near the boundary of the function's domain for differences")
        _, hessian_error, third = min(trials, key=lambda trial: trial[1])
        found.append((min(trial[0] for trial in trials), hessian_error, np.linalg.norm(third, 2)))
    gradient_error, hessian_error, change = np.max(found, axis=0).tolist()
    alpha, theta = 4 / change**2 if change else math.inf, float(np.sum((axes.T @ here.gradient) ** 2))
    return DerivativeCheck(gradient_error, hessian_error, *((alpha, theta) if definite else (math.nan, math.nan)))


def differences(
    space: Manifold[P], function: Function[P], frame: Frame[P], direction: Floats
) -> Iterator[tuple[float, Floats, Floats]]:
    """Covariant derivatives of the value, the gradient and the Hessian along `direction`, for ever smaller steps."""
    for length in STEPS:
        ahead, behind = (_carried_back(space, function, frame, sign * length * direction) for sign in (1, -1))
        if ahead and behind:
            value, gradient = ahead.value - behind.value, ahead.gradient - behind.gradient
            yield value / (2 * length), gradient / (2 * length), (ahead.hessian - behind.hessian) / (2 * length)


def _carried_back(space: Manifold[P], function: Function[P], frame: Frame[P], step: Floats) -> Expansion | None:
    """The expansion at the end of `step`, in the parallel transport of `frame`."""
    try:
        there = space.frame(frame.exp(step))
    except OutOfRange:
        return None
    if (found := expand(function, there)) is None:
        return None
    carry = np.array([there.coordinates(frame.transport(step, axis)) for axis in np.eye(frame.dimension)])
    return Expansion(found.value, carry @ found.gradient, carry @ found.hessian @ carry.T)
