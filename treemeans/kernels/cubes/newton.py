"""Newton's method on the times of a schedule's events. Events that run into each other are merged."""

import math

from treemeans.kernels.cubes.events import INNER, Events, between, delay, find, renumber
from treemeans.kernels.cubes.tasks import OutOfRoomError, Tasks
from treemeans.kernels.jit.decorators import routine

# After a step that changes no duration by more than this fraction, only rounding error is left.
_CONVERGED = 3e-9
# A duration keeps this fraction of itself in one move, so that the subtraction leaves it enough digits.
LEAST_KEPT = 1e-3
# Events that would meet within this fraction of the step are merged now, since rounding could make them cross.
_TOGETHER = 1e-12


@routine
def newton_step(tasks: Tasks, events: Events, count: int, arcs: int, total: int) -> tuple[int, bool]:
    """Lower the energy. Returns the number of events, and whether they are now at their best times."""
    _solve(tasks, events, count, total)
    time, step = events.time, events.values[2]
    shrink = change = 0.0
    for j in range(count):
        start, end = events.start[j], events.end[j]
        relative = (step[end] - step[start]) / between(time, start, end)
        shrink, change = max(shrink, -relative), max(change, abs(relative))
    # This length minimises a bound on the energy that holds task by task. A line search would not see tiny tasks.
    root = math.sqrt(1 + 2 * shrink)
    length = min(2 / (root * (1 + root)), (1 - LEAST_KEPT) / shrink)

    blocked = False
    for k in range(arcs):
        early, late = events.end[tasks.before[k]], events.start[tasks.after[k]]
        closing, gap = step[early] - step[late], max(between(time, early, late), 0.0)
        if closing * length > gap:
            length, blocked = gap / closing, True
    if blocked:
        for k in range(arcs):
            early, late = events.end[tasks.before[k]], events.start[tasks.after[k]]
            closing = step[early] - step[late]
            if closing > 0 and closing * length * (1 + _TOGETHER) >= between(time, early, late):
                events.leader[find(events.leader, early)] = find(events.leader, late)
    for event in range(INNER, total):
        delay(time, event, length * step[event])
    if blocked:
        return renumber(events, count, total), False
    return total, change <= _CONVERGED


@routine
def _solve(tasks: Tasks, events: Events, count: int, total: int) -> None:
    """Put Newton's step in `events.values[2]`.

    The Hessian is the Laplacian of the graph whose nodes are events and whose edges are tasks. It is factored as
    L D Lᵀ within its envelope: row i is stored from the column `first[i]` on, at `matrix[offset[i] + column]`.
    """
    first, offset, matrix = events.marks[0], events.marks[1], events.matrix
    step, diagonal = events.values[2], events.values[3]
    for i in range(total):
        first[i], step[i], diagonal[i] = i, 0.0, 0.0
    for j in range(count):
        column, i = min(events.start[j], events.end[j]), max(events.start[j], events.end[j])
        if column >= INNER:
            first[i] = min(first[i], column)
    used = 0
    for i in range(total):
        offset[i] = used - first[i]
        used += i - first[i]
    if used > len(matrix):
        raise OutOfRoomError
    for k in range(used):
        matrix[k] = 0.0
    for j in range(count):
        start, end = events.start[j], events.end[j]
        duration = between(events.time, start, end)
        pull = (tasks.size[j] / duration) * (tasks.size[j] / duration)
        stiffness = 2 * pull / duration
        step[start] -= pull
        step[end] += pull
        diagonal[start] += stiffness
        diagonal[end] += stiffness
        if min(start, end) >= INNER:
            matrix[offset[max(start, end)] + min(start, end)] -= stiffness

    for i in range(INNER, total):
        row = offset[i]
        for column in range(first[i], i):
            entry = matrix[row + column]
            for k in range(max(first[i], first[column]), column):
                entry -= matrix[row + k] * matrix[offset[column] + k]
            matrix[row + column] = entry
        for column in range(first[i], i):
            entry = matrix[row + column]
            matrix[row + column] = entry / diagonal[column]
            diagonal[i] -= entry * matrix[row + column]
            step[i] -= matrix[row + column] * step[column]
    for i in range(total):
        step[i] = step[i] / diagonal[i] if i >= INNER else 0.0
    for i in range(total - 1, INNER, -1):
        for column in range(first[i], i):
            step[column] -= matrix[offset[i] + column] * step[i]
