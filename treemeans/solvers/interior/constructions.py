"""The barriers of the epigraph and of a level set of any function (Theorems 4.11 and 4.14)."""

import math
from typing import Any

import numpy as np

from treemeans.errors import InputError
from treemeans.solvers.interior.barriers import Barrier
from treemeans.solvers.interior.functions import (
    Expansion,
    Function,
    SelfConcordant,
    added,
    expand,
    log_barrier,
    multiplied,
    on_factor,
)
from treemeans.solvers.interior.minimise import concordance, damped_newton, known_compatibility
from treemeans.spaces.manifolds.base import Manifold
from treemeans.spaces.manifolds.product import Parts
from treemeans.spaces.manifolds.protocol import Frame
from treemeans.spaces.protocols import P


def epigraph_barrier(
    function: Function[P], barrier: Barrier[P] | None = None, *, compatibility: tuple[float, float] | None = None
) -> Barrier[Parts] | SelfConcordant[Parts]:
    """(F(p) − log(t − f(p)))/α on Product(space, Euclidean(1)), for the points with f(p) < t (Theorem 4.11).

    Parameters
    ----------
    function
        The convex function f.
    barrier
        The barrier F of its domain. Without one, f must be a `Barrier` or `SelfConcordant`, and serves as its own
        (Corollary 4.12).
    compatibility
        As for `follow_path`. It sets α, by equation 4.8.

    Returns
    -------
    Barrier or SelfConcordant
        A barrier with the parameter (1 + θ)/α. If F has no θ, a function whose `alpha` is 1.

    Raises
    ------
    InputError
        If a constant is needed and not known.
    """
    domain: Function[P]
    if barrier is None and isinstance(function, Barrier | SelfConcordant):
        domain, compatibility = function if isinstance(function, Barrier) else function * (1 / function.alpha), (0, 1)
    elif not isinstance(domain := barrier, Barrier):  # type: ignore[assignment]
        raise InputError("give a Barrier for the function's domain, or a function that is SelfConcordant")
    compatibility = known_compatibility(function, domain) if compatibility is None else compatibility
    if compatibility is None:
        raise InputError("the function's compatibility with the barrier is not known: give it, or give no barrier")
    concordance(*compatibility)  # Only to check them.
    beta_1, beta_2 = compatibility
    factor = max(1 + beta_1**2, beta_1 + beta_2**2 / 2, 2 * beta_2**2 / 3)
    lifted, height = on_factor(function, 0), on_factor(lambda line: Expansion(0.0, -np.eye(1, line.dimension)[0]), 1)

    def wall(frame: Frame[Parts]) -> Expansion | None:
        # The height has the slope of −t, and its value comes in as the level, so that the slack's error is that of f.
        return log_barrier(added(lifted, height)(frame), frame.point[1][0])

    whole = multiplied(added(on_factor(domain, 0), wall), factor)
    return Barrier(whole, factor * (1 + domain.theta)) if isinstance(domain, Barrier) else SelfConcordant(whole, 1.0)


def level_set_barrier(space: Manifold[P], function: SelfConcordant[P], level: float, start: Any) -> Barrier[P]:
    """−log(level − f)/α′, for the points at which a self-concordant function f is below a level (Theorem 4.14).

    Parameters
    ----------
    space, function
        A manifold, and a `SelfConcordant` function or a `Barrier` on it.
    level
        A number above the function's minimum.
    start
        A point of its domain. From there Newton's method bounds that minimum, on which α′ depends.

    Returns
    -------
    Barrier
        Its parameter is 1/α′ = (2x + 1)²/(4x + 1), where x = (level − minimum)/α.

    Raises
    ------
    InputError
        If the function has no constant or no minimum, or no point is below the level.
    """
    if isinstance(function, Barrier):
        function = SelfConcordant(function, 1.0)
    if not isinstance(function, SelfConcordant):
        raise InputError("the function must come with its constant: give SelfConcordant(function, alpha)")
    least = damped_newton(space, function, start)
    if least.lower_bound == -math.inf:
        raise InputError("this barrier needs a bound on the function's minimum, and Newton's method found none")
    if not least.objective < level < math.inf:
        raise InputError(f"the level must be finite, and above the function's minimum of {least.objective:.6g}")
    depth = 0.0 if function.quadratic else (level - least.lower_bound) / function.alpha
    theta = (2 * depth + 1) ** 2 / (4 * depth + 1)
    return Barrier(multiplied(lambda frame: log_barrier(expand(function, frame), level), theta), theta)
