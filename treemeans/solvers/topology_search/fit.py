"""The objective at one tree: its value, its slopes, and the bounds on its lengths."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from treemeans.arrays import Flags, Floats, weighted_rows, weighted_sum
from treemeans.spaces.restricted.cloud import RestrictedSurvey

# Above q = 2 a tree that is fitted exactly has no pull. It keeps this much, so that its vote still counts.
LEAST_PULL = 1e-100
# A tree within this many smoothings is fitted exactly.
BLURRED = 10


class Fit:
    """A surveyed tree under the objective Σ wᵢ (dᵢ² + `smoothing`²)^(q/2).

    Below q = 2 the true objective has a kink wherever a tree is fitted exactly. A tree with few taxa often is, and many
    can be at once. Smoothing rounds the kinks off. Distances are taken in a `unit`, so that high powers stay in range.
    No internal edge may be shorter than its entry of `floors`, which by default is 0.
    """

    def __init__(
        self, survey: RestrictedSurvey, q: float, smoothing: float = 0.0, floors: Floats | None = None
    ) -> None:
        self.floors = np.zeros(len(survey.tree.lengths)) if floors is None else floors
        self.survey, self.tree, self.weights, self.q = survey, survey.tree, survey.cloud.weights, q
        self.smoothing, self.rounding = smoothing, survey.cloud.rounding(self.weights)
        squares = np.where(self.weights > 0, survey.squared + smoothing**2, 0.0)
        self.unit = float(np.sqrt(squares.max())) or 1.0
        self.squares: Floats = np.maximum(squares / self.unit**2, LEAST_PULL)
        self.value = weighted_sum(self.weights, (squares / self.unit**2) ** (q / 2))
        # The power mean of the distances, by which fits are compared.
        self.typical: float = self.unit * self.value ** (1 / q)
        # The objective has the slopes of the mean's for these weights, up to a factor.
        self.pulls: Floats = self.weights * np.maximum(self.squares ** (q / 2 - 1), LEAST_PULL)
        # The length of which accuracy and smoothing are shares. One wildly long edge can make the typical distance
        # dwarf all the other trees. Below q = 2 it moves the centre far less, whose edges would then be lost.
        self.scale: float = min(self.typical, survey.cloud.usual_norm) if q < 2 else self.typical
        # The pull of a tree at that distance, for each unit of its weight.
        self.usual_pull = self.pull_at(self.scale)

    def pull_at(self, distance: float) -> float:
        """The pull of a tree of weight 1 at this distance."""
        return float(max((distance / self.unit) ** self.q, LEAST_PULL) ** (1 - 2 / self.q))

    def merit(self) -> float:
        """The power mean of the true distances. The better of two fits has the smaller."""
        return self.smoothed(0).typical

    def moved(self, lengths: Floats, floors: Floats | None = None) -> Fit:
        """The same objective at other lengths, and perhaps with other floors. An edge of length 0 is contracted."""
        floors = self.floors if floors is None else floors
        return Fit(self.survey.moved(lengths), self.q, self.smoothing, floors[lengths[: len(floors)] > 0])

    def smoothed(self, smoothing: float) -> Fit:
        """The same tree with another smoothing."""
        return Fit(self.survey, self.q, smoothing, self.floors)

    @property
    def least(self) -> Floats:
        """The lower bound of every length, pendant ones too."""
        return np.append(self.floors, np.zeros(len(self.tree.pendants)))

    @property
    def slack(self) -> Floats:
        """How far each length is above its bound."""
        return self.survey.lengths - self.least

    @property
    def floored(self) -> Flags:
        """The internal edges that are at their floors."""
        return self.tree.lengths <= self.floors

    @property
    def pinned(self) -> Flags:
        """The internal edges that only smoothing keeps from 0: an exactly fitted tree bears on each, and lacks it.

        Such a tree opposes the edge with all its weight, at a kink, though it has no rival to cast a vote with.
        """
        found, exact = self.survey.found, (self.survey.squared < (BLURRED * self.smoothing) ** 2) & (self.weights > 0)
        return np.asarray((found.bearing[exact] & (found.agreeing[exact] == 0)).any(axis=0))

    @cached_property
    def gradient(self) -> Floats:
        """The gradient of F/2 for the `pulls`."""
        return weighted_rows(self.pulls, self.survey.gradients)

    @cached_property
    def free(self) -> Flags:
        """The lengths that are not pressed against their bound."""
        return (self.slack > 0) | (self.gradient < 0)
