"""The line search of every solver: halve a step until it brings enough of the fall that its slope promised."""

from collections.abc import Callable
from typing import TypeVar

Trial = TypeVar("Trial")

# Armijo's rule: a step must bring this share of that fall.
ARMIJO = 1e-4


def backtrack(
    trial_at: Callable[[float], Trial | None],
    accepted: Callable[[Trial, float], bool],
    tries: int,
    *,
    first: float = 1.0,
    afford: Callable[[], bool] = lambda: True,
) -> tuple[Trial | None, float]:
    """The first trial that is `accepted`, if any, and its fraction of the step, which starts at `first` and halves.

    `trial_at` gives None for a fraction that leaves the domain. The search ends early if it cannot `afford` a trial.
    """
    for halvings in range(tries):
        if not afford():
            break
        fraction = first * 0.5**halvings
        if (trial := trial_at(fraction)) is not None and accepted(trial, fraction):
            return trial, fraction
    return None, 0.0
