"""The test of whether a path can be shortened at a break point, and the move that shortens it.

Near a break point the complex is an orthant space. The tasks that end there and those that start are the two sides of
a conflict graph, with their speeds for lengths. The path is straight there if all the blocks of Owen and Provan have
|A| = |B|. If not, each block becomes an event of its own.
"""

import math

import numpy as np

from treemeans.kernels.cubes.events import INNER, Events, between, delay
from treemeans.kernels.cubes.newton import LEAST_KEPT
from treemeans.kernels.cubes.tasks import Tasks
from treemeans.kernels.jit.decorators import routine
from treemeans.kernels.orthants.blocks import find_blocks
from treemeans.kernels.orthants.network import Network

# The largest relative difference between |A| and |B| that is put down to rounding.
BALANCE = 3e-14


@routine
def split_events(tasks: Tasks, events: Events, count: int, arcs: int, total: int, net: Network) -> int:
    """Split each event at which the path is not straight, and move the parts. Returns the number of events."""
    marks, links, time = events.marks, events.links, events.time
    ending, starting, first_arc, as_a, as_b, origin = marks[0], marks[1], marks[2], marks[3], marks[4], marks[5]
    for event in range(total):
        ending[event], starting[event], first_arc[event], origin[event] = 0, 0, -1, -1
    for j in range(count):
        as_a[j], as_b[j] = ending[events.end[j]], starting[events.start[j]]
        ending[events.end[j]] += 1
        starting[events.start[j]] += 1
    for k in range(arcs):
        event = events.end[tasks.before[k]]
        if event == events.start[tasks.after[k]]:
            links[k], first_arc[event] = first_arc[event], k

    grown = total
    for event in range(INNER, total):
        na, nb = ending[event], starting[event]
        if na == 1 or nb == 1:
            continue
        words = (nb + 63) >> 6
        for w in range(na * words):
            net.adjacency[w] = 0
        k = first_arc[event]
        while k >= 0:
            old, new = tasks.before[k], tasks.after[k]
            a, b = as_a[old], as_b[new]
            leaving = tasks.size[old] / between(time, events.start[old], event)
            entering = tasks.size[new] / between(time, event, events.end[new])
            net.split_a[a], net.square_a[a] = old, leaving * leaving
            net.split_b[b], net.square_b[b] = new, entering * entering
            net.adjacency[a * words + (b >> 6)] |= np.uint64(1) << np.uint64(b & 63)
            k = links[k]
        blocks, bent = find_blocks(net, na, nb, np.inf), False
        for block in range(blocks):
            bent |= abs(net.norm_a[block] - net.norm_b[block]) > BALANCE * net.norm_a[block]
        if blocks == 1 or not bent:
            continue
        origin[event] = event
        for part in range(grown, grown + blocks - 1):
            time[part, 0], time[part, 1] = time[event, 0], time[event, 1]
            events.leader[part], origin[part] = part, event
        for a in range(na):
            events.end[net.split_a[a]] = grown + net.block_a[a] - 1 if net.block_a[a] else event
        for b in range(nb):
            events.start[net.split_b[b]] = grown + net.block_b[b] - 1 if net.block_b[b] else event
        grown += blocks - 1
    if grown > total:
        _part(tasks, events, count, arcs, grown)
    return grown


@routine
def _part(tasks: Tasks, events: Events, count: int, arcs: int, total: int) -> None:
    """Move the new events apart, all at once, by steps that are sure to lower the energy and to keep the order."""
    time, values, origin = events.time, events.values, events.marks[5]
    pull_a, pull_b, short_a, short_b, earlier, later = values[0], values[1], values[2], values[3], values[4], values[5]
    for event in range(total):
        pull_a[event], pull_b[event] = 0.0, 0.0
        short_a[event] = short_b[event] = earlier[event] = later[event] = 1.0
    for j in range(count):
        start, end = events.start[j], events.end[j]
        duration = between(time, start, end)
        pull = (tasks.size[j] / duration) * (tasks.size[j] / duration)
        pull_a[end] += pull
        pull_b[start] += pull
        # Where both ends of a task may move, each answers for half of it.
        share = duration / 2 if origin[start] >= 0 and origin[end] >= 0 else duration
        short_a[end], short_b[start] = min(short_a[end], share), min(short_b[start], share)
    for k in range(arcs):
        early, late = events.end[tasks.before[k]], events.start[tasks.after[k]]
        if early != late:
            gap = max(between(time, early, late), 0.0) / 2
            later[early], earlier[late] = min(later[early], gap), min(earlier[late], gap)
    for event in range(INNER, total):
        if origin[event] >= 0:
            a, b, back, on = math.sqrt(pull_a[event]), math.sqrt(pull_b[event]), short_a[event], short_b[event]
            best = back * on * (a - b) / (a * back + b * on)
            least, most = -min(earlier[event], (1 - LEAST_KEPT) * back), min(later[event], (1 - LEAST_KEPT) * on)
            delay(time, event, min(max(best, least), most))
