"""Newton's method and path following, for functions and barriers that a user supplies."""

import math
from dataclasses import dataclass
from itertools import islice
from typing import Any, Generic, NamedTuple

from treemeans.errors import InputError, require_whole
from treemeans.points import point_of
from treemeans.solvers.certificate import judge_minimum
from treemeans.solvers.interior.barriers import Barrier
from treemeans.solvers.interior.functions import Function, SelfConcordant, require_manifold
from treemeans.solvers.interior.kempf_ness import KempfNess
from treemeans.solvers.interior.steps import Iterate, Program, central_path, is_short, unconstrained
from treemeans.solvers.problems import Settings
from treemeans.solvers.result import standing
from treemeans.spaces.manifolds.base import Manifold
from treemeans.spaces.protocols import P
from treemeans.wording import at_least


class Step(NamedTuple):
    """The record of one Newton step.

    Attributes
    ----------
    t
        The time on the path: the step was for t·f + F. It is 0 in `damped_newton`, and on the way to the path.
    before, after
        The Newton decrement at that time, before and after the step.
    objective
        The objective after the step.
    gap
        The objective is at most this far above its infimum. Infinite where the decrement is too large to tell.
    """

    t: float
    before: float
    after: float
    objective: float
    gap: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Minimum(Generic[P]):
    """The outcome of `damped_newton` or `follow_path`. Its bounds rest on the constants that were given.

    Attributes
    ----------
    point, objective
        The point with the smallest gap, and the objective there.
    lower_bound
        No point of the domain has a smaller objective.
    converged
        Whether the two differ by at most tol · max(1, |objective|), beside a relative rounding error of 1e-13.
    steps
        A record of each Newton step, with `t`, the decrements `before` and `after`, `objective` and `gap`.
    """

    point: P
    objective: float
    lower_bound: float
    converged: bool
    steps: list[Step]

    def __repr__(self) -> str:
        bounds = f"objective {self.objective:.6g}, lower bound {at_least(self.lower_bound)}"
        return f"<Minimum: {standing(self.converged)}, {bounds}, {len(self.steps)} steps>"


def damped_newton(
    space: Manifold[P],
    function: Function[P],
    start: Any,
    *,
    alpha: float | None = None,
    steps: str = "long",
    tol: float = 1e-10,
    max_steps: int = 10_000,
) -> Minimum[P]:
    """Minimise a self-concordant function on a manifold (Hirai et al., Theorems 3.16 to 3.18).

    Parameters
    ----------
    space
        A manifold.
    function
        Takes a frame, and returns an `Expansion`, or None outside its domain. Its Hessian must be positive definite.
    start
        Any point of the domain.
    alpha
        The constant of self-concordance. By default that of a `SelfConcordant` function, and else 1, which is right
        for a `Barrier`. A `KempfNess` function has none (Remark 6.4), and needs `follow_path`.
    steps
        While the decrement λ is above 1 − 1/√2, "short" takes 1/(1 + λ) of each Newton step, and "long" backtracks
        from the whole step. After that both take whole steps, and converge quadratically.
    tol
        It has converged when ``objective − lower_bound ≤ tol · max(1, |objective|)``.
    max_steps
        The most Newton steps.

    Returns
    -------
    Minimum
        The point, with a lower bound that allows for the errors that each `Expansion` declares. No bound is taken
        from a point whose Hessian is singular to rounding error.

    Raises
    ------
    InputError
        If the start is outside the domain, a Hessian has a negative eigenvalue, or a setting makes no sense.

    Examples
    --------
    >>> import treemeans as tm
    >>> plane = tm.spaces.Euclidean(2)
    >>> found = tm.solvers.damped_newton(plane, tm.solvers.squared_distances(plane, [[0, 0], [2, 4]]), [9, 9])
    >>> found.converged, found.point.round(6).tolist()
    (True, [1.0, 2.0])
    """
    require_manifold(space)
    if alpha is None and isinstance(function, KempfNess):
        raise InputError("a Kempf–Ness function is not self-concordant: use follow_path, with a ball_barrier")
    if alpha is None:
        alpha = function.alpha if isinstance(function, SelfConcordant) else 1.0
    return _run(unconstrained(space, function, SelfConcordant(function, alpha).alpha), start, steps, tol, max_steps)


def follow_path(
    space: Manifold[P],
    objective: Function[P],
    barrier: Barrier[P],
    start: Any,
    *,
    compatibility: tuple[float, float] | None = None,
    steps: str = "long",
    tol: float = 1e-10,
    max_steps: int = 100_000,
) -> Minimum[P]:
    """Minimise a convex function over the domain of a barrier (Hirai et al., Theorem 4.17).

    Parameters
    ----------
    space
        A manifold.
    objective
        Takes a frame, and returns an `Expansion`.
    barrier
        A `Barrier`. For short steps its domain must be bounded.
    start
        Any point strictly inside the domain.
    compatibility
        The constants (β₁, β₂) with which the objective is compatible with the barrier (Definition 4.8).
        A `KempfNess` function knows them, and a `SelfConcordant` one needs none for its bounds. For any other the
        default is (0, 0), which is right if its third derivative is zero.
    steps
        "short" is the theorem's method: t grows by a fixed small factor, and one Newton step follows. "long"
        multiplies t by up to 100, and takes several steps. The bounds hold for both.
    tol, max_steps
        As for `damped_newton`.

    Returns
    -------
    Minimum
        The point and a lower bound, as from `damped_newton`.

    Raises
    ------
    InputError
        As `damped_newton` does.

    Examples
    --------
    >>> import treemeans as tm
    >>> plane = tm.spaces.Euclidean(2)
    >>> far, disc = tm.solvers.squared_distances(plane, [[3, 4]]), tm.solvers.ball_barrier(plane, [0, 0], 1)
    >>> tm.solvers.follow_path(plane, far, disc, [0, 0]).point.round(6).tolist()
    [0.6, 0.8]
    """
    require_manifold(space)
    if not isinstance(barrier, Barrier):
        raise InputError("the barrier must come with its parameter: give Barrier(function, theta)")
    compatibility = known_compatibility(objective, barrier) if compatibility is None else compatibility
    if compatibility is not None:
        program = Program(space, objective, barrier, barrier.theta, concordance(*compatibility))
    else:
        own_alpha = objective.alpha if isinstance(objective, SelfConcordant) else 1.0
        program = Program(space, objective, barrier, barrier.theta, 1.0, own_alpha=own_alpha)
    return _run(program, start, steps, tol, max_steps)


def known_compatibility(function: Function[P], barrier: Function[P]) -> tuple[float, float] | None:
    """The constants where a user gives none. None for a function that is only known to be self-concordant."""
    if isinstance(function, KempfNess):
        if not (isinstance(barrier, Barrier) and barrier.convexity > 0):
            raise InputError("a Kempf–Ness function needs a strongly convex barrier: add a ball_barrier to this one")
        return 0.0, function.compatibility[1] / math.sqrt(barrier.convexity)
    curved = isinstance(function, Barrier) or (isinstance(function, SelfConcordant) and not function.quadratic)
    return None if curved else (0.0, 0.0)


def concordance(beta_1: float, beta_2: float) -> float:
    """The α of t·f + F, for all t ≥ 0, if f is (β₁, β₂)-compatible with the barrier F (Proposition 4.10)."""
    if not (0 <= beta_1 < math.inf and 0 <= beta_2 < math.inf):
        raise InputError(f"the constants of compatibility must be finite and not negative, not {beta_1, beta_2}")
    if beta_2**2 > 2 * max(beta_1 * (beta_1 - 1), 1 - beta_1):
        return 4 * (beta_2**2 - (beta_1 - 1) ** 2) / (beta_2**2 * (beta_2**2 + 4 * beta_1))
    return 1 / max(beta_1**2, 1)


def _run(program: Program[P], start: Any, steps: str, tol: float, max_steps: int) -> Minimum[P]:
    def judged(iterate: Iterate[P]) -> tuple[float, float, bool]:
        """The objective, its gap with all rounding errors, and whether that meets the tolerance."""
        objective = iterate.objective if program.constrained else iterate.barrier
        return objective.value, *judge_minimum(objective.value, objective.value_error, iterate.gap, tol)

    Settings.checked(tol, None, 0)
    here = program.start(program.space.accept(point_of(start)))
    moves = islice(central_path(here, is_short(steps)), require_whole("max_steps", max_steps, 0))
    (value, gap, converged), taken = judged(here), []
    while not converged and (move := next(moves, None)):
        reached, left, closed = judged(move.after)
        taken.append(Step(move.after.t, move.before.decrement, move.after.decrement, reached, left))
        if left <= gap:
            here, value, gap, converged = move.after, reached, left, closed
    return Minimum(point=here.frame.point, objective=value, lower_bound=value - gap, converged=converged, steps=taken)
