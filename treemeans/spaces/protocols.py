"""What a space offers a solver."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Generic, Protocol, Self, TypeVar

import numpy as np

from treemeans.arrays import Floats

P = TypeVar("P")
P_co = TypeVar("P_co", covariant=True)
S_co = TypeVar("S_co", covariant=True)


@dataclass(frozen=True)
class Hessian:
    """A positive-definite operator, and its diagonal."""

    times: Callable[[Floats], Floats]
    diagonal: Floats


@dataclass(frozen=True)
class Exits(Generic[S_co]):
    """The slopes of F/2, F a weighted mean of d², in the directions that leave a face.

    None is below −`steepest`. If one is known to descend, `enter(t)` surveys the point at t times
    `heading`, a step in the coordinates of the new face. The slope of F/2 in t starts at −|heading|².
    """

    steepest: float
    geodesics: int
    heading: Floats = field(default_factory=lambda: np.empty(0))
    enter: Callable[[float], S_co] | None = None


class Survey(Protocol[P_co]):
    """The geodesics from one point to all inputs, in orthonormal coordinates on that point's face."""

    @property
    def point(self) -> P_co:
        """The point surveyed."""

    @property
    def squared(self) -> Floats:
        """The squared distance to each input."""

    @property
    def gradients(self) -> Floats:
        """For each input, the gradient of half its squared distance."""

    @property
    def room(self) -> Floats:
        """How far each coordinate can fall before the point leaves its face."""

    @property
    def face(self) -> bytes:
        """A name for the face. The exits are the same at all its points."""

    def hessian(self, weights: Floats) -> Hessian:
        """The Hessian of F/2, for weights that sum to 1."""

    def safe_step(self, weights: Floats) -> Floats:
        """A step that is sure not to raise F."""

    def moved(self, step: Floats) -> Self:
        """The survey of the point at `step`, cut off at the face's boundary."""

    def exits(self, weights: Floats, tol: float, budget: float, rng: np.random.Generator) -> Exits[Self]:
        """Find a way down out of the face, or bound the slopes to the relative tolerance `tol`."""


class Cloud(Protocol[P]):
    """The weighted inputs of a problem, checked and packed."""

    @property
    def weights(self) -> Floats:
        """One for each input, with a sum of 1."""

    def rounding(self, weights: Floats) -> float:
        """A length that covers the rounding error of a weighted sum of gradients."""

    def start(self) -> Survey[P]:
        """The survey of a first guess at the mean."""

    def survey_input(self, index: int) -> Survey[P]:
        """The survey of one of the inputs."""

    def survey(self, point: P) -> Survey[P]:
        """The geodesics from `point` to all inputs."""
