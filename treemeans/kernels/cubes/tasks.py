"""A geodesic of a CAT(0) cube complex, posed as a schedule.

Each hyperplane between the two points is a *task*: a distance w to cover. Hyperplanes that do not cross must be
passed in order. A path that takes the time τ for a task spends an energy of at least w²/τ on it, with equality at
constant speed, and the path of least energy is the geodesic. So

    d² = min Σ w²/τ,   over schedules from time 0 to time 1 that respect the order,

which is a convex program with linear constraints. This module lists its tasks and its *arcs*, the pairs of tasks of
which one directly follows the other.
"""

from typing import NamedTuple

import numpy as np

from treemeans.arrays import Floats, Ints
from treemeans.kernels.jit.decorators import routine


class Poset(NamedTuple):
    """The hyperplanes of a complex, ordered as they are met from a root vertex. The relations are in CSR form."""

    # Each hyperplane comes after all that lie between it and the root.
    order: Ints
    parent_bounds: Ints
    parents: Ints
    # Each row is sorted.
    crosser_bounds: Ints
    crossers: Ints


class Tasks(NamedTuple):
    """The tasks of one geodesic. Every arc into a task is listed before any arc out of it."""

    # The task of each hyperplane, or −1, and the hyperplane of each task.
    task: Ints
    plane: Ints
    size: Floats
    before: Ints
    after: Ints


class OutOfRoomError(Exception):
    """A geodesic needed longer arrays than it was given."""


def blank_tasks(planes: int, capacity: int) -> Tasks:
    """Arrays for the tasks among so many hyperplanes, and for `capacity` arcs."""
    task, plane = np.empty((2, planes), np.int64)
    before, after = np.empty((2, capacity), np.int64)
    return Tasks(task, plane, np.empty(planes), before, after)


@routine
def list_tasks(poset: Poset, x: Floats, y: Floats, tasks: Tasks) -> tuple[int, int]:
    """Fill in the tasks from the position x to y. Returns the numbers of tasks and of arcs."""
    task, plane, bounds, parents = tasks.task, tasks.plane, poset.parent_bounds, poset.parents
    count = arcs = 0
    # First come the hyperplanes that are crossed towards the root, and then those crossed away from it.
    for k in range(len(x)):
        h = poset.order[len(x) - 1 - k]
        task[h] = -1
        if x[h] > y[h]:
            task[h], plane[count], tasks.size[count] = count, h, x[h] - y[h]
            count += 1
    falling = count
    for h in poset.order:
        if x[h] < y[h]:
            task[h], plane[count], tasks.size[count] = count, h, y[h] - x[h]
            count += 1

    for j in range(count):
        h, lower = plane[j], -1
        for k in range(bounds[h], bounds[h + 1]):
            other = task[parents[k]]
            if other >= 0:
                lower = parents[k]
                arcs = _add_arc(tasks, arcs, min(j, other), max(j, other))
        if j >= falling:
            continue
        # A rising task that directly follows this one crosses all that fall after this one.
        rivals = plane[falling:count]
        if lower >= 0:
            rivals = poset.crossers[poset.crosser_bounds[lower] : poset.crosser_bounds[lower + 1]]
        for rival in rivals:
            if task[rival] < falling or _cross(poset, h, rival):
                continue
            if _parents_cross(poset, task, rival, h) and _parents_cross(poset, task, h, rival):
                arcs = _add_arc(tasks, arcs, j, task[rival])
    return count, arcs


@routine
def _add_arc(tasks: Tasks, arcs: int, before: int, after: int) -> int:
    if arcs == len(tasks.before):
        raise OutOfRoomError
    tasks.before[arcs], tasks.after[arcs] = before, after
    return arcs + 1


@routine
def _parents_cross(poset: Poset, task: Ints, h: int, other: int) -> bool:
    """Whether `other` crosses every parent of h that is a task."""
    crossed = True
    for k in range(poset.parent_bounds[h], poset.parent_bounds[h + 1]):
        crossed = crossed and (task[poset.parents[k]] < 0 or _cross(poset, poset.parents[k], other))
    return crossed


@routine
def _cross(poset: Poset, h: int, other: int) -> bool:
    low, high = poset.crosser_bounds[h], poset.crosser_bounds[h + 1]
    while low < high:
        middle = (low + high) >> 1
        if poset.crossers[middle] == other:
            return True
        if poset.crossers[middle] < other:
            low = middle + 1
        else:
            high = middle
    return False
