"""Geodesics of a CAT(0) cube complex, by an active-set method on their schedules.

Newton's method finds the best times for a set of events, and merges those that meet. Then each event at which the path
can be shortened is split. The energy falls in every round, so no set of events comes twice. At the end the path is
straight at every break point, and in a CAT(0) space a local geodesic is the geodesic.
"""

import math
from typing import NamedTuple

import numpy as np

from treemeans.arrays import Floats, Ints
from treemeans.kernels.cubes.events import (
    ARRIVAL,
    INNER,
    OUTSET,
    Events,
    between,
    blank_events,
    first_schedule,
    join_ties,
    place,
    renumber,
)
from treemeans.kernels.cubes.newton import newton_step
from treemeans.kernels.cubes.splits import split_events
from treemeans.kernels.cubes.tasks import OutOfRoomError, Poset, Tasks, blank_tasks, list_tasks
from treemeans.kernels.jit.decorators import kernel, routine
from treemeans.kernels.orthants.network import Network, with_network
from treemeans.kernels.sums import add


class Paths(NamedTuple):
    """The geodesics from one position to several, each run in a time of 1."""

    lengths: Floats
    # Targets × watched hyperplanes: the velocity at time 0.
    logs: Floats
    # For the last target, a column for each hyperplane: the odds t/(1 − t) of the times at which the path starts and
    # ends its way across, and its velocity meanwhile. Odds keep their digits at both ends of the path.
    timetable: Floats


def find_paths(poset: Poset, width: int, x: Floats, targets: Floats, watched: Ints) -> Paths:
    """The geodesics from x to each row of `targets`. No cell has more than `width` dimensions."""
    planes, capacity = len(x), 16 * len(x) + 64
    paths = Paths(np.empty(len(targets)), np.empty((len(targets), len(watched))), np.zeros((3, planes)))

    def work(net: Network) -> None:
        _find_paths(
            poset, x, targets, watched, paths, blank_tasks(planes, capacity), blank_events(planes, capacity), net
        )

    while True:
        try:
            with_network(width, width, 0, work)
        except OutOfRoomError:
            capacity *= 4
        else:
            return paths


@kernel
def _find_paths(
    poset: Poset, x: Floats, targets: Floats, watched: Ints, paths: Paths, tasks: Tasks, events: Events, net: Network
) -> None:
    # The whole search is spelled out here, since numba compiles a routine again for each level of calls above it.
    for row in range(len(targets)):
        count, arcs = list_tasks(poset, x, targets[row], tasks)
        total, steps = first_schedule(tasks, events, count, arcs), 0
        done = total == INNER or _through_core(tasks, events, count, arcs)
        while not done:
            # Far more than any complex has been seen to need. A wrong path must never pass for the geodesic.
            if (steps := steps + 1) > 10_000 + 100 * arcs:
                raise ArithmeticError("the search for a geodesic did not settle")
            total, settled = newton_step(tasks, events, count, arcs, total)
            if settled:
                join_ties(tasks, events, arcs)
                total = renumber(events, count, total)
                grown = split_events(tasks, events, count, arcs, total, net)
                done, total = grown == total, renumber(events, count, grown)
        paths.lengths[row] = _outset(tasks, events, count, x, targets[row], watched, paths.logs[row])
        if row == len(targets) - 1:
            _timetable(tasks, events, count, arcs, x, targets[row], paths.timetable)


@routine
def _outset(tasks: Tasks, events: Events, count: int, x: Floats, y: Floats, watched: Ints, log: Floats) -> float:
    """Fill in a finished schedule's first velocities, and return the length of its path."""
    for column in range(len(watched)):
        h = watched[column]
        j = tasks.task[h]
        moving = j >= 0 and events.start[j] == OUTSET
        log[column] = (y[h] - x[h]) / between(events.time, OUTSET, events.end[j]) if moving else 0.0
    energy = lost = 0.0
    for j in range(count):
        energy, lost = add(energy, lost, tasks.size[j] ** 2 / between(events.time, events.start[j], events.end[j]))
    return math.sqrt(energy + lost)


@routine
def _timetable(tasks: Tasks, events: Events, count: int, arcs: int, x: Floats, y: Floats, table: Floats) -> None:
    time = events.time
    for j in range(count):
        h, start, end = tasks.plane[j], events.start[j], events.end[j]
        table[0, h] = between(time, OUTSET, start) / between(time, start, ARRIVAL)
        table[1, h] = between(time, OUTSET, end) / between(time, end, ARRIVAL)
        table[2, h] = (y[h] - x[h]) / between(time, start, end)
    # Rounding must not let a task start before another has ended: that point would not be in the complex.
    for k in range(arcs):
        old, new = tasks.plane[tasks.before[k]], tasks.plane[tasks.after[k]]
        table[0, new] = max(table[0, new], table[1, old])


@routine
def _through_core(tasks: Tasks, events: Events, count: int, arcs: int) -> bool:
    """Use Proposition A.4 of Goodwin et al. if it applies, as it does between any two cells on a core.

    It does if all the tasks that must end early come before all those that must start late.
    """
    leaving = entering = 0
    behind = ahead = 0.0
    for j in range(count):
        if events.start[j] != OUTSET and events.end[j] != ARRIVAL:
            return False
        if events.end[j] != ARRIVAL:
            leaving, behind = leaving + 1, behind + tasks.size[j] * tasks.size[j]
        if events.start[j] != OUTSET:
            entering, ahead = entering + 1, ahead + tasks.size[j] * tasks.size[j]
    if arcs != leaving * entering:
        return False
    # The first schedule has then made them all one event.
    place(events.time, INNER, math.sqrt(behind), math.sqrt(ahead))
    return True
