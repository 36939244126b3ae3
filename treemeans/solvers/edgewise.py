"""Exact centres in a metric tree, with one closed form an edge (Goodwin et al., section 3).

Seen from an edge, the tree unfolds onto a line, with each input as far ahead or behind as it is in the tree. The
optimum on that line is on the edge, or says on which side of it the answer lies. Each edge is taken from the middle of
what is left, so a tree of n vertices takes at most log₂ n + 1 of them.
"""

import math
from bisect import bisect_left

import numpy as np

from treemeans.arrays import Floats, Ints, weighted_sum
from treemeans.solvers.certificate import Evidence
from treemeans.solvers.ledger import Ledger
from treemeans.solvers.problems import Balls, Convex, Power, Problem, Settings
from treemeans.solvers.search import Search
from treemeans.spaces.forks import Fork, Forked
from treemeans.spaces.protocols import P
from treemeans.spaces.rounding import NOISE

# The rounding error of the objective's own sum, in units of its last place.
ULPS = 16
# Bisection stops at this share of the nearest input's distance. Floating-point numbers near 0 would let it go on.
FINEST = 1e-18


def solve(cloud: Forked[P], problem: Problem, settings: Settings, ledger: Ledger) -> Evidence[P]:
    """The answer to rounding error, whatever the tolerance."""
    with Search(cloud, problem, settings.starting(cloud), ledger) as search:
        point = _descend(cloud.fork(), search)
        search.evaluate(point, slack=math.inf)
        lower = search.value - ULPS * math.ulp(search.value)
        if isinstance(problem, Convex):
            problem.pull = problem.slopes(search.distances, cloud.weights)
            lower -= NOISE * (abs(search.value) + float(problem.pull @ search.distances))
        rounding = cloud.rounding(problem.stakes(cloud.weights))
        return search.evidence(problem.loosen(lower, rounding), within=rounding)
    return search.evidence()


def _descend(fork: Fork[P], search: Search[P]) -> P:
    problem, weights = search.problem, search.cloud.weights
    while True:
        search.spend(search.count)
        distances, edges = fork.distances, fork.edges
        search.offer(fork.point, distances)
        # The objective can fall only along an edge that has over half of the pull, and whose number is thus the median.
        edge = int(_median(edges, np.where(distances > 0, problem.slopes(distances, weights), 0)))
        places = np.where(edges == edge, distances, -distances)
        best = _on_line(problem, places, weights)
        if best <= 0:
            return fork.point
        # The closed form keeps most digits from the nearer end of the edge.
        following = fork.beyond(edge) if best > fork.length(edge) / 2 else None
        if following is None:
            hits = np.flatnonzero(places == best)
            return search.cloud.points[hits[0]] if len(hits) and best <= fork.length(edge) else fork.along(edge, best)
        fork = following


def _on_line(problem: Problem, places: Floats, weights: Floats) -> float:
    """The least optimum of the problem for inputs at these places on a line."""
    if isinstance(problem, Balls):
        radii = np.where(weights > 0, 0.0 if problem.radii is None else problem.radii, np.inf)
        return float((places - radii).max() + (places + radii).min()) / 2
    places, weights = places[weights > 0], weights[weights > 0]
    low, high = float(places.min()), float(places.max())
    if problem == Power(2) or low == high:
        return min(max(math.fsum(weights * places), low), high)
    if problem == Power(1):
        return _median(places, weights)
    # There is no closed form, so bisection takes the root of the slope to the last digit.
    finest = FINEST * np.abs(places[places != 0]).min()
    while low < (middle := (low + high) / 2) < high and high - low > finest:
        offsets = middle - places
        # A power's slope keeps its sign in any unit, and in this one it cannot overflow.
        unit = np.abs(offsets).max() if isinstance(problem, Power) else 1.0
        slope = weighted_sum(np.sign(offsets), problem.slopes(np.abs(offsets) / unit, weights))
        low, high = (low, middle) if slope >= 0 else (middle, high)
    return low if low <= 0 else high


def _median(values: Floats | Ints, weights: Floats) -> float:
    """The least weighted median. Each sum is taken anew, in pairs: a running one drifts where the weights are equal."""
    ordered = np.unique(values)
    return float(ordered[bisect_left(ordered, 0.0, key=lambda at: weighted_sum(weights, 2.0 * (values <= at) - 1))])
