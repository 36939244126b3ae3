"""What a space offers a solver.

Every space gives distances and geodesics, and gathers a problem's inputs into a `Cloud`. That is all that the
baselines and the horospherical methods need. A cloud that is also `Surveyed` gets the certified solvers, and one that
is `Cellular` gets the cutting-plane methods. Solvers ask for these operations, never for a space's class.
"""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, Generic, Protocol, Self, TypeGuard, TypeVar, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from treemeans.arrays import Flags, Floats, Ints
from treemeans.parallel.workers import Pool

# The type of a space's points.
P = TypeVar("P")
P_co = TypeVar("P_co", covariant=True)
S_co = TypeVar("S_co", covariant=True)


def follows(thing: object, protocol: Callable[..., P]) -> TypeGuard[P]:
    """`isinstance` for a protocol, in a solver's loop.

    Python 3.11 lists the protocol's members anew for each test, and computes each property to see that it is there.
    """
    return all(hasattr(type(thing), name) or hasattr(thing, name) for name in _members(protocol))


@cache
def _members(protocol: type) -> list[str]:
    return [name for name in dir(protocol) if not name.startswith("_")]


class Geodesic(Protocol[P_co]):
    """The shortest path between two points."""

    @property
    def length(self) -> float:
        """The distance between its ends."""

    def at(self, t: float) -> P_co:
        """The point a fraction `t` of the way along, for t from 0 to 1."""

    def beyond(self, t: float) -> P_co:
        """The point at t ≥ 1 on a ray that goes on past the end.

        Where the space ends, the ray runs on in a larger Hadamard space, and the answer is the nearest point of
        this one. The end itself always qualifies, as the nearest point to a ray glued on there.
        """


class Cloud(Protocol[P]):
    """The weighted inputs of a problem, checked and packed."""

    @property
    def points(self) -> Sequence[P]:
        """The inputs."""

    @property
    def weights(self) -> Floats:
        """One for each input, with a sum of 1."""

    def rounding(self, weights: Floats) -> float:
        """A length that covers the rounding error of a weighted mean of distances, or of gradients of d²/2.

        An answer that close has converged. `treemeans.spaces.rounding` has what else a space may declare.
        """

    def accept(self, point: Any) -> P:
        """Check one more point from a user, and put it in the form of the inputs."""

    def guess(self) -> P:
        """A cheap point to start from."""

    def squared(self, point: P) -> Floats:
        """The squared distance from `point` to each input."""

    def geodesic(self, a: P, b: P) -> Geodesic[P]:
        """The geodesic between two points that have been checked already."""

    def take(self, rows: Ints, weights: Floats) -> Self:
        """The cloud of some of the inputs, with new weights that sum to 1."""


class Space(Protocol[P]):
    """A Hadamard space: complete, with one geodesic between any two points, and no positive curvature."""

    def distance(self, a: Any, b: Any) -> float:
        """The distance between two points. What is not a point of the space is refused."""

    def geodesic(self, a: Any, b: Any) -> Geodesic[P]:
        """The shortest path between two points."""

    def gather(self, points: Any, weights: ArrayLike | None, pool: Pool) -> Cloud[P]:
        """Check a problem's points and weights. An error names the point at fault."""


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


@runtime_checkable
class Surveyed(Cloud[P], Protocol[P]):
    """A cloud whose squared distances are smooth on each face. A manifold is one face with no exits."""

    def survey_input(self, index: int) -> Survey[P]:
        """The survey of one of the inputs."""

    def survey(self, point: P) -> Survey[P]:
        """The geodesics from `point` to all inputs."""


@runtime_checkable
class Restricted(Protocol):
    """A cloud of trees that lack taxa, each of which is measured on its own taxa alone.

    They lie in no one space, so it has no geodesics to its inputs, and only the methods that need this protocol fit it.
    """

    @property
    def present(self) -> Flags:
        """Inputs × taxa: which each has."""


def lacks_taxa(cloud: Cloud[Any]) -> bool:
    """Whether a cloud is `Restricted`."""
    return follows(cloud, Restricted)


class Cell(Protocol[P]):
    """A part of the space that is a Euclidean box, from `low` to `high`. It may have no dimensions."""

    @property
    def name(self) -> Hashable:
        """Equal for equal cells."""

    @property
    def low(self) -> Floats:
        """The least value of each coordinate."""

    @property
    def high(self) -> Floats:
        """The greatest value of each coordinate."""

    def coordinates(self, point: P) -> Floats:
        """The coordinates of a point of the cell."""

    def point(self, coordinates: Floats) -> P:
        """The point with these coordinates."""

    def measure(self, coordinates: Floats) -> tuple[Floats, Floats]:
        """The distance to each input, and a row for each with its subgradient (Goodwin et al., Theorem 4.5)."""


@runtime_checkable
class Cellular(Cloud[P], Protocol[P]):
    """A cloud in a space made of cells. For its certificates it is also `Surveyed` or `Coned`."""

    def cells(self, point: P) -> Iterable[Cell[P]]:
        """The maximal cells that hold `point`. A `Surveyed` cloud gives the point's own face, as exits lead on."""


@dataclass(frozen=True)
class Cone:
    """The tangent cone at a point, which is a Euclidean space times an orthant space, and the inputs' logs in it.

    The log of an input is the first direction of the geodesic to it, times its distance. Logs are no farther apart
    than their points, so a problem's optimum in the cone is a lower bound on its optimum in the space.

    Attributes
    ----------
    flat
        Inputs × dimensions of the point's face: the part of each log that lies along the face.
    rays
        Inputs × edges that leave the face: the rest of each log, which is not negative.
    conflicts
        Edges × edges: whether two lie in no common cell. Some log uses each edge that is listed.
    enter
        From one point's `flat` and `rays`, the point of the space that it stands for, cut off at its cell's boundary.
    """

    flat: Floats
    rays: Floats
    conflicts: Flags
    enter: Callable[[Floats, Floats], Any]


@runtime_checkable
class Coned(Cloud[P], Protocol[P]):
    """A cloud that knows its tangent cones."""

    def cone(self, point: P) -> Cone:
        """The tangent cone at `point`, from one geodesic to each input."""
