"""The best lengths for one topology, by Newton's method with bounds.

Restriction is linear in the lengths, so Σ wᵢ dᵢ^q is convex on a closed orthant.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from treemeans.arrays import Floats
from treemeans.solvers.line_search import ARMIJO, backtrack
from treemeans.solvers.topology_search.fit import Fit
from treemeans.solvers.topology_search.model import RIDGE, Model
from treemeans.spaces.rounding import NOISE

MOST_STEPS, MOST_HALVINGS = 300, 30
# Steps at rounding level that shrink by less than this factor are noise.
STALLED = 0.5
# What a step leaves of an edge by cancellation, as a share of its length, is noise.
CANCELLED = 1e-7
# For q < 2 the first smoothing, as a share of the fit's scale, and the factor by which it then falls.
FIRST_SMOOTHING, SHARPENING = 1e-2, 0.1


def fit_lengths(fit: Fit, accuracy: float, afford: Callable[[], bool], smoothing: float = math.inf) -> Fit:
    """Descend until a step would move the restrictions by less than `accuracy` of the fit's scale.

    Edges that shrink to 0 are contracted. `afford` pays for one more survey, or says that the budget is spent.
    A fit that is close already starts from little `smoothing`, as more could contract an edge that belongs.
    """
    if fit.q >= 2:
        return _newton(fit, accuracy, afford)

    def least() -> float:
        return max(accuracy * fit.smoothed(0).scale, fit.rounding)

    def near_kink() -> bool:
        return bool(fit.survey.squared[fit.weights > 0].min() < (smoothing / SHARPENING) ** 2)

    smoothing = min(smoothing, FIRST_SMOOTHING * fit.smoothed(0).scale)
    if not near_kink():
        fit = _newton(fit.smoothed(least()), accuracy, afford, smoothing)
        if not near_kink():
            return fit
    while smoothing > least() and near_kink():
        fit = _newton(fit.smoothed(smoothing), SHARPENING * smoothing / fit.smoothed(smoothing).scale, afford)
        smoothing *= SHARPENING
    return _newton(fit.smoothed(least()), accuracy, afford)


def _newton(fit: Fit, accuracy: float, afford: Callable[[], bool], margin: float = 0.0) -> Fit:
    """Damped Newton steps. They stop early if some tree comes within `margin`."""
    damping, previous = float(fit.q < 2), math.inf
    for _ in range(MOST_STEPS):
        if fit.survey.squared[fit.weights > 0].min() < margin**2:
            break
        step = Model(fit, damping=damping).bounded_step()
        gain = -float(fit.gradient @ step)
        size = math.sqrt(max(gain, 0) / fit.usual_pull)
        # Newton's method gains digits fast. If it has stopped doing so this near the end, rounding error is the cause.
        stalled = STALLED * previous < size < fit.rounding
        # A bound that is crossed changes the topology, however short the edge.
        contracts = (step[: len(fit.tree.lengths)] <= -fit.tree.lengths).any()
        # A damped step says little of how far there is to go.
        arrived = size <= accuracy * fit.scale and damping < SHARPENING**1.5
        if not gain > 0 or ((stalled or arrived) and not contracts):
            break
        trial, whole = _search(fit, step, gain, afford)
        if trial is None and not 0 < damping < 1:
            break
        if fit.q < 2:
            damping = max(damping * SHARPENING, RIDGE) if whole else min(1.0, math.sqrt(damping) / SHARPENING)
        fit, previous = trial or fit, size
    return fit


def _search(fit: Fit, step: Floats, gain: float, afford: Callable[[], bool]) -> tuple[Fit | None, bool]:
    """Backtrack along `step`. Returns the fit reached, if any, and whether the whole step was taken."""
    # In terms of the typical distance, which rises and falls with the objective and stays in range for any q.
    promised, slack = gain / (fit.pull_at(fit.typical) * fit.typical), fit.slack
    noise = NOISE * fit.typical + fit.rounding

    def trial_at(fraction: float) -> Fit:
        moved = slack + fraction * step
        return fit.moved(fit.least + np.where(moved > CANCELLED * slack, moved, 0))

    def accepted(trial: Fit, fraction: float) -> bool:
        fall = fit.typical - trial.typical
        # Near the optimum the objective changes by less than its rounding error, and Newton's step is trusted.
        return fall >= ARMIJO * promised * fraction or (promised <= noise and fall >= -noise)

    trial, fraction = backtrack(trial_at, accepted, MOST_HALVINGS, afford=afford)
    return trial, fraction == 1
