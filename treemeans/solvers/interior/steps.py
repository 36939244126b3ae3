"""Newton's method for t·f + F, and the path that its minimisers follow as t grows. Both yield every step."""

import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import count, islice
from typing import Generic, NamedTuple

import numpy as np

from treemeans.arrays import Floats
from treemeans.errors import InputError
from treemeans.solvers.interior.forms import Dense
from treemeans.solvers.interior.functions import Expansion, Function, expand
from treemeans.solvers.line_search import backtrack
from treemeans.spaces.manifolds.base import Manifold
from treemeans.spaces.manifolds.protocol import Frame, OutOfRange
from treemeans.spaces.protocols import P
from treemeans.spaces.rounding import EPS

# Theorem 3.17: from this decrement on, full steps converge quadratically.
QUADRATIC = 1 - 1 / math.sqrt(2)
# Theorem 4.17: the decrement is at most the first after t grows, and at most the second after the Newton step.
LAMBDA_1, LAMBDA_2 = 1 / 4, 1 / 9
# Proposition 4.16 bounds the gap while the decrement is below this.
NEAR_PATH = 1 / 3
# Long steps: the decrement that counts as on the path, the Newton steps allowed to reach it, and t's least factor.
CENTRED, PATIENCE, LEAST_GROWTH = 0.3, 15, 1.1
# Armijo's rule: a long step must bring this share of the fall that its slope promised, within so many halvings.
LONG_STEP_FALL, MOST_HALVINGS = 0.1, 60
# The rounding error of t·f + F, relative to its terms. They are sums of many logarithms.
VALUE_NOISE = 64 * EPS
# The factor by which t may grow in all. Long before that the gap is below rounding error, and soon after t overflows.
MOST_GROWTH = 1e43
# Below this, the two terms of ρ cancel to half their digits, and its series is used.
SERIES = 1e-4


@dataclass(frozen=True)
class Program(Generic[P]):
    """An objective f and a `theta`-barrier F, such that t·f + F is `alpha`-self-concordant for all t ≥ 0.

    `relax(frame, t)` moves a trial point of a line search to one where t·f + F is no greater, if that is cheap.
    An objective that is not known to be compatible has its `own_alpha`. Then `alpha` only sizes the steps, and bounds
    rest on the constant that Lemma 3.2 gives t·f + F at each time.
    """

    space: Manifold[P]
    objective: Function[P]
    barrier: Function[P]
    theta: float
    alpha: float
    relax: Callable[[Frame[P], float], Frame[P]] | None = None
    own_alpha: float = math.inf

    @property
    def constrained(self) -> bool:
        """Whether it has a path. If not, F is no barrier, and is itself the function to minimise."""
        return self.theta < math.inf

    def at(self, point: P, t: float, *, relaxed: bool = False) -> "Iterate[P] | None":
        """Newton's method at a point. None outside the domain."""
        frame = self.space.frame(point)
        if relaxed and self.relax:
            frame = self.relax(frame, t)
        if (barrier := expand(self.barrier, frame)) is None or (objective := expand(self.objective, frame)) is None:
            return None
        return Iterate(self, frame, objective, barrier, t)

    def start(self, point: P) -> "Iterate[P]":
        """Newton's method for the barrier alone, at a point that must be in the domain."""
        if (here := self.at(point, 0.0)) is None:
            raise InputError("the start must be strictly inside the domain, with finite values and derivatives")
        return here


class Iterate(Generic[P]):
    """A point and a time t. Newton's equations there are solved when they are first needed."""

    def __init__(
        self, program: Program[P], frame: Frame[P], objective: Expansion, barrier: Expansion, t: float
    ) -> None:
        self.program, self.frame, self.objective, self.barrier, self.t = program, frame, objective, barrier, t
        self.total = barrier.plus(objective, t)

    def timed(self, t: float) -> "Iterate[P]":
        """The same point at another time."""
        return Iterate(self.program, self.frame, self.objective, self.barrier, t)

    def solve(self, gradient: Floats) -> Floats:
        """The inverse Hessian of t·f + F, applied to a gradient."""
        if self.total.form is None:
            raise InputError("Newton's method needs a positive-definite Hessian, but this function has none")
        return self.total.form.solve(gradient)

    @cached_property
    def step(self) -> Floats:
        """The Newton step."""
        return -self.solve(self.total.gradient)

    @property
    def decrement(self) -> float:
        """λ of Definition 3.13, for the program's α."""
        return math.sqrt(abs(float(self.total.gradient @ self.step)) / self.program.alpha)

    @property
    def most_decrement(self) -> float:
        """The most that the true decrement can be, given the rounding errors of the gradient and the Hessian."""
        form, decrement = self.total.form, self.decrement
        stretch = form.stretch if decrement and isinstance(form, Dense) else 1.0
        return decrement * stretch + self.total.gradient_error / math.sqrt(self.program.alpha)

    @property
    def gap(self) -> float:
        """How far f can be above its infimum (Proposition 4.16), or F if there is no path (3.14). Infinite far off."""
        if not self.program.constrained:
            return self.program.alpha * rho(decrement) if (decrement := self.most_decrement) < 1 else math.inf
        if not self.objective.gradient.any():
            return self.objective.gradient_error**2
        alpha = min(self.program.alpha, self.t * self.program.own_alpha) if self.t else 0.0
        if not alpha or not (decrement := self.most_decrement * math.sqrt(self.program.alpha / alpha)) < NEAR_PATH:
            return math.inf
        return (2 * self.program.theta + alpha * rho(decrement)) / self.t

    @property
    def noise(self) -> float:
        """The least change of t·f + F that can be measured."""
        return VALUE_NOISE * (self.t * abs(self.objective.value) + abs(self.barrier.value))

    def moved(self, fraction: float, *, relaxed: bool = False) -> "Iterate[P] | None":
        """The iterate a fraction of the way along the Newton step. None outside the domain."""
        step = fraction * self.step
        try:
            return self.program.at(self.frame.exp(step), self.t, relaxed=relaxed) if np.isfinite(step).all() else None
        except OutOfRange:
            return None

    def fall(self, other: "Iterate[P]") -> float:
        """How much lower t·f + F is at another point."""
        return self.t * (self.objective.value - other.objective.value) + (self.barrier.value - other.barrier.value)


class Move(NamedTuple, Generic[P]):
    """One Newton step, at one time t."""

    before: Iterate[P]
    after: Iterate[P]


def rho(r: float) -> float:
    """−r − log(1 − r), the function of equation 3.17."""
    return -r - math.log1p(-r) if abs(r) > SERIES else r * r * (1 / 2 + r / 3 + r * r / 3)


def descend(here: Iterate[P], short: bool, first: float = 1.0) -> Iterator[Move[P]]:
    """Newton's method at one time, until rounding error stops it.

    Short steps are those of Theorems 3.17 and 3.18. Long ones backtrack, at first from the fraction `first`.
    """
    while (decrement := here.decrement) > 0:
        if decrement <= QUADRATIC:
            after = here.moved(1.0)
        else:
            after = here.moved(1 / (1 + decrement)) if short else _search(here, first)
        if after is None:
            return
        yield Move(here, after)
        # By Theorem 3.16, a full step multiplies the decrement by less than 0.6, unless rounding has taken over.
        if after.decrement > 0.9 * decrement and (decrement <= QUADRATIC or here.fall(after) <= here.noise):
            return
        here, first = after, 1.0


def _search(here: Iterate[P], fraction: float) -> Iterate[P] | None:
    """Backtrack until t·f + F falls by part of what its slope promised, or the step is one that must descend."""
    slope = here.program.alpha * here.decrement**2

    def accepted(trial: Iterate[P], part: float) -> bool:
        return part <= 1 / (1 + here.decrement) or here.fall(trial) >= LONG_STEP_FALL * part * slope - here.noise

    return backtrack(lambda part: here.moved(part, relaxed=True), accepted, MOST_HALVINGS, first=fraction)[0]


def _centre(
    here: Iterate[P], moves: Iterator[Move[P]], goal: float
) -> Generator[Move[P], None, tuple[Iterate[P], int]]:
    """Pass on `moves` until the decrement is at most `goal`. Returns the last iterate and their number."""
    taken = 0
    while here.decrement > goal and (move := next(moves, None)):
        yield move
        here, taken = move.after, taken + 1
    return here, taken


def _local_norm(here: Iterate[P]) -> float:
    """‖df‖* in the barrier's norm, for an iterate at time 0."""
    return math.sqrt(abs(float(here.objective.gradient @ here.solve(here.objective.gradient))))


def short_steps(here: Iterate[P]) -> Iterator[Move[P]]:
    """Damped steps to the analytic centre, then the method of Theorem 4.17, with one Newton step for each t."""
    theta, alpha = here.program.theta, here.program.alpha
    here, _ = yield from _centre(here, descend(here, short=True), LAMBDA_1 / 2)
    if here.decrement >= LAMBDA_1 or not (norm := _local_norm(here)):
        return
    first = math.sqrt(alpha) * (LAMBDA_1 - here.decrement) / norm
    rate = (LAMBDA_1 - LAMBDA_2) / (LAMBDA_1 + math.sqrt(theta / alpha))
    for index in count():
        here = here.timed(first * math.exp(index * rate))
        # Only rounding error, or a wrong θ or α, can break the theorem's bounds.
        if index * rate > math.log(MOST_GROWTH) or not here.decrement < 1 or (after := here.moved(1.0)) is None:
            return
        yield Move(here, after)
        here = after


def long_steps(here: Iterate[P]) -> Iterator[Move[P]]:
    """Multiply t by a large factor, and return to the path by as many Newton steps as it takes."""
    # An unbounded domain may have no analytic centre, so this does not insist on one.
    here, _ = yield from _centre(here, islice(descend(here, short=False), 10), 1.0)
    if not (norm := _local_norm(here)):
        return
    here = here.timed(1 / norm)
    here, _ = yield from _centre(here, descend(here, short=False), CENTRED)
    growth = 3.0
    while here.decrement <= CENTRED and here.t * norm < MOST_GROWTH:
        trial = here.timed(here.t * growth)
        # Towards the boundary the path is nearly straight in 1/t. With a linear f, this fraction follows that line.
        moves = descend(trial, False, 1 / growth if here.objective.form is None else 1.0)
        trial, taken = yield from _centre(trial, islice(moves, PATIENCE if growth > LEAST_GROWTH else None), CENTRED)
        if trial.decrement > CENTRED and growth > LEAST_GROWTH:
            # Too long a step jams against a curved boundary, and crawls along it. Going back is quicker.
            growth = max(LEAST_GROWTH, growth**0.4)
            continue
        if not taken and (after := trial.moved(1.0)):
            yield Move(trial, after)
            trial = after
        here = trial
        growth = min(2 * growth, 100.0) if taken <= 2 else max(growth**0.7, LEAST_GROWTH) if taken > 6 else growth


def central_path(here: Iterate[P], short: bool) -> Iterator[Move[P]]:
    """Follow the path from an iterate at time 0, until rounding error stops it. With no path, minimise F."""
    if not here.program.constrained:
        return descend(here, short)
    return short_steps(here) if short else long_steps(here)


def unconstrained(space: Manifold[P], function: Function[P], alpha: float) -> Program[P]:
    """The program whose iterates at time 0 are those of Newton's method for `function`."""
    return Program(space, lambda frame: Expansion(0.0, np.zeros(frame.dimension)), function, math.inf, alpha)


def is_short(steps: str) -> bool:
    """Check a user's choice of steps."""
    if steps not in ("long", "short"):
        raise InputError(f"steps must be 'long' or 'short', not {steps!r}")
    return steps == "short"
