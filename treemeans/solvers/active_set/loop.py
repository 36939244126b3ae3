"""The certified mean, median and power means: Newton's method within a face, and a test of all the faces around it."""

import math
from collections import Counter
from collections.abc import Callable
from typing import Any, Generic

import numpy as np

from treemeans.arrays import Flags, Floats, weighted_rows
from treemeans.solvers.active_set.objectives import SLOPE_SHARE, Objective
from treemeans.solvers.certificate import Evidence, judge
from treemeans.solvers.ledger import Ledger
from treemeans.solvers.line_search import ARMIJO, backtrack
from treemeans.spaces.protocols import Exits, Hessian, P, Survey
from treemeans.spaces.rounding import NOISE

MOST_STEPS = 1000
# How often one face may be left. More is a cycle among edges too short for any step to be judged.
MOST_RETURNS = 40
# How often a step is halved: a bold one that drops many edges, one within a face, and one out of a face or an input.
BOLD_TRIES, STEP_TRIES, EXIT_TRIES, INPUT_TRIES = 2, 20, 40, 50
# An exit has not gone too far while the slope along it is below this share of the one that it began with.
OVERSHOOT = 0.01
# The relative residual of a Newton step that is solved in full, and of the roughest that is worth taking.
EXACT_STEP, ROUGH_STEP = 1e-8, 0.03
# Between those, the residual is this share of the relative slope, which keeps the convergence quadratic.
FORCING = 1e-3
# What a step leaves of an edge is taken for 0 below the first share of its length, or the second of the deviation.
CANCELLED, NEGLIGIBLE = 1e-7, 1e-14
# The slope at the end of a step that drops an edge is read at this share of it, where the edge is still there.
JUST_SHORT = 0.999
# Weights that change from point to point have nearly settled once the slope is this share of the deviation.
SETTLED = 1e-2
# An input is tested as the answer once it has this share of the pull, with those whose d² is within TIED of its own.
DRAWN, TIED = 0.25, 1e-9


class ActiveSet(Generic[P]):
    """One run, from the point at which `objective` stands. F is the objective's `squares`."""

    def __init__(self, objective: Objective[P], ledger: Ledger, seed: int) -> None:
        self.ledger, self.rng, self.count = ledger, np.random.default_rng(seed), len(objective.squares.weights)
        self.departures: Counter[bytes] = Counter()
        self.tried_inputs: set[int] = set()
        self.tested: tuple[bytes, Exits[Survey[P]]] | None = None
        self._move(objective)

    def solve(self) -> Evidence[P]:
        """Descend until the certificate holds, the budget is spent, or rounding error stops all progress."""
        last_tested = None
        for _ in range(MOST_STEPS):
            if self.objective.kinked and self._ends_at_input():
                break
            face, slope = self.here.face, self.squares.slope
            moved = self.objective.wants_step() and self._step()
            if moved and self.here.face != face:
                continue
            # At rounding level, a step that has not halved the slope has only moved about in the noise.
            stalled = not moved or (slope < self.squares.rounding and self.squares.slope > slope / 2)
            # Exits that change with the weights are tested when those have nearly settled, and again at the end.
            unsettled = slope**2 > SETTLED**2 * self.squares.value
            if self.objective.reweighted and not stalled and (unsettled or last_tested == face):
                continue
            last_tested = face
            if not self._leave_face() and stalled:
                break
        return self._evidence()

    def _move(self, objective: Objective[P]) -> None:
        self.objective, self.squares, self.here = objective, objective.squares, objective.squares.survey
        if objective.reweighted:
            self.tested = None
        self.ledger.record(objective.value)

    def _evidence(self) -> Evidence[P]:
        return self.objective.evidence(math.hypot(self.squares.slope, self._exits().steepest))

    def _exits(self) -> Exits[Survey[P]]:
        """The exits of the current face, which are tested once for each stay in it."""
        if self.tested is None or self.tested[0] != self.here.face:
            tol = SLOPE_SHARE * self.objective.slope_tol
            exits = self.here.exits(self.squares.weights, tol, self.ledger.left, self.rng)
            self.ledger.spend(exits.geodesics)
            self.tested = self.here.face, exits
        return self.tested[1]

    def _leave_face(self) -> bool:
        if self.tested is not None and self.tested[0] == self.here.face and self.tested[1].enter:
            # The way down that the last test found starts from the point where it was made, which has been left since.
            self.tested = None
        exits = self._exits()
        gain = float(exits.heading @ exits.heading)
        if exits.enter is None or self.departures[self.here.face] >= MOST_RETURNS:
            return False
        self.departures[self.here.face] += 1
        # F is convex along the exit, so it has fallen all the way to any point at which it is not yet rising.
        return self._search(
            exits.enter, gain, EXIT_TRIES, lambda trial, _: self._along(trial, exits.heading) <= OVERSHOOT * gain
        )

    def _step(self) -> bool:
        """A Newton step that drops many edges at once; else one that stops at the first; else a safe step."""
        room, gradient, hessian = self.here.room, self.squares.gradient, self.objective.hessian()
        step = conjugate_gradients(hessian, gradient, self._accuracy())
        if (crossing := room + step <= 0).any():
            leaving = crossing & (gradient > 0)
            bold = conjugate_gradients(hessian, gradient, held=leaving, at=-room)
            if self._follow(bold, BOLD_TRIES):
                return True
            step = step * (room[crossing] / -step[crossing]).min()
        return self._follow(step, STEP_TRIES) or self._follow(self.here.safe_step(self.squares.weights), STEP_TRIES)

    def _accuracy(self) -> float:
        """A step need be no more exact than Newton's model, or than the tolerance, unless it decides which edges go."""
        slope = self.squares.slope / (self.squares.value**0.5 or 1.0)
        if not slope or np.isfinite(self.here.room).any():
            return EXACT_STEP
        return min(ROUGH_STEP, max(EXACT_STEP, FORCING * slope, ROUGH_STEP * self.objective.slope_tol / slope))

    def _follow(self, step: Floats, tries: int) -> bool:
        here, squares = self.here, self.squares
        # What a step leaves of an edge by cancellation is noise. If it was real, the exits bring it back.
        noise = np.maximum(CANCELLED * np.where(np.isinf(here.room), 0, here.room), NEGLIGIBLE * np.sqrt(squares.value))

        def part(fraction: float) -> Floats:
            return np.where(here.room + fraction * step <= noise, -here.room, fraction * step)

        def fell(trial: Survey[P], fraction: float) -> bool:
            """Near the optimum F changes by less than its rounding error, so it cannot judge a step.

            Accept Newton's steps there, unless some face has been left twice: that may be a cycle, in which steps undo
            exits. Then F must fall by the trapezoid rule, from the slopes at the two ends of the step.
            """
            if max(self.departures.values(), default=0) < 2 or gain < squares.rounding * np.linalg.norm(step):
                return True
            taken = part(fraction)
            if len(trial.room) != len(taken):
                if not self.ledger.pay(self.count):
                    return False
                trial = here.moved(JUST_SHORT * taken)
            return self._along(trial, taken) <= -0.5 * float(squares.gradient @ taken)

        gain = -float(squares.gradient @ step)
        return gain > 0 and self._search(lambda fraction: here.moved(part(fraction)), gain, tries, fell)

    def _along(self, survey: Survey[P], direction: Floats) -> float:
        return float(weighted_rows(self.squares.weights, survey.gradients) @ direction)

    def _search(
        self, along: Callable[[float], Survey[P]], gain: float, tries: int, fell: Callable[[Survey[P], float], bool]
    ) -> bool:
        """Backtrack until F falls by part of what the slope, −`gain`, promised. Where F is too flat, `fell` judges."""
        noise = NOISE * self.squares.value + self.squares.rounding**2 + self.squares.value_error

        def accepted(trial: Survey[P], fraction: float) -> bool:
            fall, promised = self.objective.fall(trial), gain * fraction
            return fall >= ARMIJO * promised if max(promised, abs(fall)) > noise else fell(trial, fraction)

        trial, _ = backtrack(along, accepted, tries, afford=lambda: self.ledger.pay(self.count))
        if trial is not None:
            self._move(self.objective.at(trial))
        return trial is not None

    def _ends_at_input(self) -> bool:
        """Newton's method cannot settle on a kink. So test an input that is drawing the iterates in, once."""
        cloud, squared = self.squares.cloud, self.here.squared
        nearest = int(np.argmin(np.where(cloud.weights > 0, squared, np.inf)))
        drawn = self.objective.resting or self.squares.weights[squared <= squared[nearest] * (1 + TIED)].sum() > DRAWN
        if not drawn or nearest in self.tried_inputs or not self.ledger.pay(self.count):
            return False
        self.tried_inputs.add(nearest)
        there = self.objective.at(cloud.survey_input(nearest))
        if there.value > self.objective.value * (1 + NOISE):
            return False
        self._move(there)
        if judge(cloud, there.problem, self._evidence(), there.tol).converged:
            return True
        self._leave_input()
        return False

    def _leave_input(self) -> None:
        """Step off an input along its steepest descent. Once below its value, no later step can fall back into it."""
        exits, gradient = self._exits(), self.squares.gradient

        def trial_at(fraction: float) -> Any:
            self.ledger.spend(self.count * (2 if exits.enter else 1))
            trial, step = self.here, -fraction * gradient
            if exits.enter:
                trial, step = exits.enter(fraction), np.zeros(len(exits.heading))
                step[exits.heading == 0] = -fraction * gradient
            return self.objective.at(trial.moved(step))

        lower, affordable = (
            lambda there, _: there.value < self.objective.value,
            lambda: self.ledger.affords(2 * self.count),
        )
        if (there := backtrack(trial_at, lower, INPUT_TRIES, afford=affordable)[0]) is not None:
            self._move(there)


def conjugate_gradients(
    hessian: Hessian, gradient: Floats, accuracy: float = EXACT_STEP, held: Flags | bool = False, at: Floats | float = 0
) -> Floats:
    """The step that minimises a quadratic model, with some coordinates `held` fixed. The diagonal preconditions."""
    step, scale = np.where(held, at, np.zeros_like(gradient)), np.logical_not(held) / hessian.diagonal
    residual = -gradient - hessian.times(step) if step.any() else -gradient
    direction = scale * residual
    size = first = float(residual @ direction)
    for _ in range(2 * len(step) + 20):
        if size <= accuracy**2 * first:
            break
        image = hessian.times(direction)
        if (curvature := direction @ image) <= 0:
            break
        step = step + size / curvature * direction
        residual -= size / curvature * image
        scaled = scale * residual
        size, previous = float(residual @ scaled), size
        direction = scaled + size / previous * direction
    return step
