"""A schedule of tasks, held as *events*: the moments at which some tasks end and others start.

An event is a break point of the path. Its tasks are joined by arcs, so they can only move in time together.
"""

from typing import NamedTuple

import numpy as np

from treemeans.arrays import Floats, Ints
from treemeans.kernels.cubes.tasks import Tasks
from treemeans.kernels.jit.decorators import routine

# The two events that never move. The others are numbered from INNER on.
OUTSET, ARRIVAL, INNER = range(3)


class Events(NamedTuple):
    """The state of a schedule, and the scratch arrays that improve it."""

    # The events at which each task starts and ends.
    start: Ints
    end: Ints
    # Each time is the sum of a row's two numbers, so that a task of 1e-30 just before time 1 keeps its digits.
    time: Floats
    # The tasks, roughly in the order in which they start.
    sequence: Ints
    # A forest over the events: those of one tree become one event at the next `renumber`.
    leader: Ints
    # Scratch: rows with a place for each event or task, and a place for each arc or entry of a sparse matrix.
    marks: Ints
    values: Floats
    links: Ints
    matrix: Floats


def blank_events(planes: int, capacity: int) -> Events:
    """Arrays for a schedule of up to so many tasks."""
    size = planes + INNER + 1
    start, end, sequence, leader = np.empty((4, size), np.int64)
    scratch = np.empty((7, size), np.int64), np.empty((6, size)), np.empty(capacity, np.int64), np.empty(capacity)
    return Events(start, end, np.empty((size, 2)), sequence, leader, *scratch)


@routine
def between(time: Floats, early: int, late: int) -> float:
    """The time from one event to another."""
    return (time[late, 0] - time[early, 0]) + (time[late, 1] - time[early, 1])  # type: ignore[no-any-return]


@routine
def delay(time: Floats, event: int, amount: float) -> None:
    """Add to an event's time, and keep the rounding error of the sum (Knuth's two-sum)."""
    total = time[event, 0] + amount
    part = total - time[event, 0]
    rest = (time[event, 0] - (total - part)) + (amount - part) + time[event, 1]
    time[event, 0] = total + rest
    time[event, 1] = rest - (time[event, 0] - total)


@routine
def place(time: Floats, event: int, behind: float, ahead: float) -> None:
    """Put an event where it divides the whole time in the ratio `behind` to `ahead`."""
    time[event, 0], time[event, 1] = 0.0 if behind < ahead else 1.0, 0.0
    delay(time, event, (behind if behind < ahead else -ahead) / (behind + ahead))


@routine
def find(leader: Ints, event: int) -> int:
    """The root of an event's tree."""
    while leader[event] != event:
        leader[event] = leader[leader[event]]
        event = leader[event]
    return event


@routine
def renumber(events: Events, count: int, total: int) -> int:
    """Merge the events that share a leader, number them in `sequence`, and return how many are left."""
    time, number, high, low = events.time, events.marks[0], events.values[0], events.values[1]
    for event in range(total):
        number[event] = event if event < INNER else -1
        high[event], low[event] = time[event, 0], time[event, 1]
    total = INNER
    for k in range(count):
        j = events.sequence[k]
        root = find(events.leader, events.start[j])
        if number[root] < 0:
            number[root], time[total, 0], time[total, 1] = total, high[root], low[root]
            total += 1
        events.start[j] = number[root]
    for j in range(count):
        events.end[j] = number[find(events.leader, events.end[j])]
    for event in range(total):
        events.leader[event] = event
    return total


@routine
def first_schedule(tasks: Tasks, events: Events, count: int, arcs: int) -> int:
    """Let each task end where it does along the longest chain through it, which is exact in a product of trees.

    Returns the number of events.
    """
    before, after, size, time = tasks.before, tasks.after, tasks.size, events.time
    start, end, behind, ahead = events.start, events.end, events.values[0], events.values[1]
    for j in range(count):
        behind[j], ahead[j], start[j], end[j] = size[j], 0.0, OUTSET, ARRIVAL
    for k in range(arcs):
        behind[after[k]] = max(behind[after[k]], behind[before[k]] + size[after[k]])
        back = arcs - 1 - k
        ahead[before[back]] = max(ahead[before[back]], ahead[after[back]] + size[after[back]])
    for event in range(INNER + count):
        events.leader[event] = event
        if event < INNER:
            time[event, 0], time[event, 1] = event, 0.0
        else:
            place(time, event, behind[event - INNER], ahead[event - INNER])
    # No task waits: each starts as soon as it may, and then ends as late as it may.
    for k in range(arcs):
        if between(time, start[after[k]], INNER + before[k]) > 0:
            start[after[k]] = INNER + before[k]
    for k in range(arcs):
        if between(time, start[after[k]], end[before[k]]) > 0:
            end[before[k]] = start[after[k]]
    join_ties(tasks, events, arcs)
    _sort_by_start(events, count)
    return renumber(events, count, INNER + count)


@routine
def join_ties(tasks: Tasks, events: Events, arcs: int) -> None:
    """Give one leader to the events that an arc joins with no time to spare."""
    for k in range(arcs):
        early, late = events.end[tasks.before[k]], events.start[tasks.after[k]]
        if between(events.time, early, late) <= 0:
            events.leader[find(events.leader, early)] = find(events.leader, late)


@routine
def _sort_by_start(events: Events, count: int) -> None:
    """Shell's sort. In this order, the Hessian has no more long rows at any place than the complex has dimensions."""
    sequence, stride = events.sequence, count
    for j in range(count):
        sequence[j] = j
    while stride > 1:
        stride = (stride + 1) // 3
        for k in range(stride, count):
            j, hole = sequence[k], k
            moment = events.time[events.start[j], 0]
            while hole >= stride and events.time[events.start[sequence[hole - stride]], 0] > moment:
                sequence[hole] = sequence[hole - stride]
                hole -= stride
            sequence[hole] = j
