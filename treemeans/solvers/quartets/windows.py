"""Improving a tree by solving small parts of it exactly.

Rearranging a window changes only the quartets with their taxa in four of its branches. One pass over the genes counts
those, and then the best of all ways to join the branches is found, without the genes. Twelve branches can be joined in
654 million ways, so this gets past most trees at which moving one subtree at a time would stop.
"""

import heapq
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from treemeans.kernels.quartets.optimum import optimum, tie_margin
from treemeans.kernels.quartets.table import quartet_table, resolutions
from treemeans.solvers.quartets.score import Counting
from treemeans.solvers.quartets.topology import Node, Topology, Window, branch_numbers, lower_branches

# Each further branch trebles the cost of solving a window.
BRANCHES = 12
# Around each edge, so many nodes that are joined by the weakest edges must all lie in one solved window.
CORE_NODES = 7


class Solved(NamedTuple):
    """A window's `gain` by its best `nodes`. If there is none, `tied` has its clades that an equally good way lacks."""

    gain: float
    nodes: list[Node]
    tied: list[int]
    # For the window of one edge: by what share of the quartets it beats the better of its two alternatives.
    lead: float = 0.0


class WindowSearch:
    """The windows that have been solved, in any tree."""

    def __init__(self, counting: Counting) -> None:
        self.counting, self.genes, self.taxa, self.whole = counting, counting.genes, counting.taxa, counting.whole
        self.solved: dict[Window, Solved] = {}

    def interchange(self, tree: Topology) -> bool:
        """Improve a tree by the windows of single edges, and say whether it has changed."""
        return self._improve(tree, [*map(tree.edge_window, tree.edges())])

    def rearrange(self, tree: Topology) -> bool:
        """The same by wide windows, once no interchange gains."""
        return self._improve(tree, self._cover(tree))

    def tied(self, tree: Topology) -> set[int]:
        """The clades of a tree, none of whose windows gains, that an equally good one lacks, by one window."""
        return {clade for window, solved in self.solved.items() if tree.has(window) for clade in solved.tied}

    def _improve(self, tree: Topology, windows: list[Window]) -> bool:
        """Take the gains of these windows, the largest first. Those that change different nodes add up."""
        self.counting.each(self._solve, windows, self.solved)
        gaining = [window for window in windows if self.solved[window].gain]
        for window in sorted(gaining, key=lambda window: -self.solved[window].gain):
            if tree.has(window):
                tree.rearrange(window, self.solved[window].nodes)
        return bool(gaining)

    def _solve(self, window: Window) -> Solved:
        if len(window) == 2:
            return self._solve_edge(window)
        branches = lower_branches(window)
        sets = {clade: 1 << place for place, clade in enumerate(branches)}
        for node in window:
            sets[node.clade] = sets[node.left] | sets[node.right]
        table = quartet_table(self.genes, branch_numbers(branches, self.taxa), len(branches) + 1)
        given = np.array([[sets[child] for child in node] for node in window])
        best, nodes = optimum(table, len(branches) + 1, given, self.whole), list[Node]()

        def build(both: int) -> int:
            if not both & (both - 1):
                return branches[both.bit_length() - 1]
            half = int(best.halves[both])
            nodes.append(Node(build(half), build(both ^ half)))
            return nodes[-1].clade

        if best.gain:
            build((1 << len(branches)) - 1)
            return Solved(best.gain, nodes, [])
        return Solved(0.0, [], [node.clade for k, node in enumerate(window) if not best.decided >> k & 1])

    def _solve_edge(self, window: Window) -> Solved:
        (a, b), c = window[0], window[1].clade ^ window[0].clade
        own, with_a, with_b = resolutions(self.genes, branch_numbers([a, b, c], self.taxa)).tolist()
        total, gain = own + with_a + with_b, max(with_a, with_b) - own
        if abs(gain) <= tie_margin(total, self.whole):
            return Solved(0.0, [], [a | b])
        stays, leaves = (a, b) if with_a >= with_b else (b, a)
        return Solved(max(gain, 0.0), [Node(stays, c), Node(stays | c, leaves)], [], -gain / total)

    def _cover(self, tree: Topology) -> list[Window]:
        """Windows such that every core lies within one. A new one grows from its core, across the weakest edges."""
        leads = {edge: self.solved[tree.edge_window(edge)].lead for edge in tree.edges()}
        windows = [window for window in self.solved if len(window) > 2 and tree.has(window)]
        holding: dict[int, set[int]] = {clade: set() for clade in tree.nodes}
        for number, window in enumerate(windows):
            for node in window:
                holding[node.clade].add(number)
        for core in _cores(tree, leads):
            if not set.intersection(*(holding[clade] for clade in core)):
                grown = _grown(tree, core, BRANCHES - 2, leads)
                for clade in grown:
                    holding[clade].add(len(windows))
                windows.append(tree.window(grown))
        return windows


def _cores(tree: Topology, leads: dict[int, float]) -> Iterator[set[int]]:
    """The weak surroundings of each edge. Then every path of four nodes: a subtree's move by three steps."""
    edges = sorted(leads, key=leads.__getitem__)
    for edge in edges:
        yield _grown(tree, {edge, tree.parents[edge]}, CORE_NODES, leads)
    for edge in edges:
        ends = {edge, tree.parents[edge]}
        lower, upper = ({near for near, _ in tree.around(end)} - ends or {end} for end in sorted(ends))
        yield from (ends | {one, other} for one in sorted(lower) for other in sorted(upper))


def _grown(tree: Topology, core: set[int], size: int, leads: dict[int, float]) -> set[int]:
    """Some connected nodes and their neighbours, up to `size` in all. The weakest edge is always crossed next."""
    nodes = set(core)
    border = sorted((leads[edge], near) for clade in core for near, edge in tree.around(clade))
    while border and len(nodes) < size:
        if (clade := heapq.heappop(border)[1]) not in nodes:
            nodes.add(clade)
            for near, edge in tree.around(clade):
                heapq.heappush(border, (leads[edge], near))
    return nodes
