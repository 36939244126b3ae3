"""What every solver returns."""

import base64
import html
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from treemeans.arrays import Floats
from treemeans.pickles import public
from treemeans.points import HoldsPoint
from treemeans.wording import at_least, at_most

P = TypeVar("P")


@dataclass(frozen=True, kw_only=True)
class SearchNotes:
    """How the search for a centre of trees that lack taxa went.

    Attributes
    ----------
    starts, agreeing
        How many trees it started from, and how many of those led to the topology of the result.
    disputed
        The result's edges that some start did not lead to, as keys of `Tree.edges`.
    undetermined
        Edges whose lengths could differ with no change in the fit, each by the taxa beyond it.
    floored
        Edges that the trees which cannot test them would shorten further, or erase, as keys of `Tree.edges`. Each is
        kept at its floor, which is up to half the length that the trees which bear on it would give it.
    """

    starts: int
    agreeing: int
    disputed: tuple[frozenset[str], ...]
    undetermined: tuple[frozenset[str], ...]
    floored: tuple[frozenset[str], ...] = ()

    def __repr__(self) -> str:
        edges = f"{len(self.disputed)} edges differ between starts, {len(self.undetermined)} have no one best length"
        return f"<SearchNotes: {self.agreeing} of {self.starts} starts agree, {edges}>"


@public("treemeans")
@dataclass(frozen=True, eq=False, kw_only=True)
class Result(HoldsPoint, Generic[P]):
    """A point, and how far to trust it. The bounds hold whether or not the solver converged.

    Attributes
    ----------
    point
        The best point found: for trees, a `Tree`.
    objective
        The objective at `point`. For a mean, the weighted mean of the squared distances.
    lower_bound
        No point has a smaller objective than this.
    distance_bound
        The exact answer is at most this far from `point`. None where no such bound is known.
    converged
        Whether the bounds meet the tolerance.
    method
        The name of the method that ran.
    distances
        The distance from `point` to each input.
    geodesics
        How many geodesics were computed.
    history
        Pairs of the geodesics computed so far and the best objective so far.
    seconds
        The time that the solver took.
    boundary
        For a circumcenter, the places of the inputs on the ball's boundary. Else None.
    feasible
        For the problems about balls: True if `point` is in all of them, to the tolerance; False if they are proved
        not to meet; None if the solver stopped before it could tell.
    times
        The seconds that had passed at each entry of `history`.
    optimality
        "global", or "local" where trees lack taxa. Then `converged` says that the search ended by its own rule, and
        that the lengths are optimal for the topology found, to the tolerance, among those that shorten none of the
        edges in ``search.floored``. Nothing is proved of other topologies.
    search
        For a centre whose `optimality` is "local", whether the starts agreed and what the trees leave open. Else None.
    """

    point: P
    objective: float
    lower_bound: float
    distance_bound: float | None
    converged: bool
    method: str
    distances: Floats
    geodesics: int
    history: list[tuple[int, float]]
    seconds: float
    boundary: tuple[int, ...] | None = None
    feasible: bool | None = None
    times: list[float] = field(default_factory=list)
    optimality: str = "global"
    search: SearchNotes | None = None

    def __repr__(self) -> str:
        parts = [standing(self.converged), f"objective {self.objective:.6g}"]
        if self.feasible is not None:
            parts.append("in all the balls" if self.feasible else "the balls do not meet")
        if self.optimality == "local":
            parts.append("best found by a local search")
        elif self.distance_bound is not None:
            parts.append(f"within {at_most(self.distance_bound)} of the answer")
        elif self.feasible is None:
            parts.append(f"lower bound {at_least(self.lower_bound)}")
        return f"<Result of {self.method}: {', '.join(parts)}>"

    def _repr_html_(self) -> str | None:
        """What Jupyter shows, if the point can draw itself: its picture, under the bounds."""
        if not hasattr(self.point, "_repr_svg_"):
            return None
        picture = base64.b64encode(self.point._repr_svg_().encode()).decode()
        text = f'<pre style="white-space: pre-wrap">{html.escape(repr(self))}</pre>'
        return f'{text}<img src="data:image/svg+xml;base64,{picture}" alt="The tree" style="max-width: 100%">'


def standing(converged: bool) -> str:
    """How a repr says whether a solver has converged."""
    return "converged" if converged else "not converged"
