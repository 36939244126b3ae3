"""Improving a tree by solving small parts of it exactly.

Rearranging a window changes only the quartets with their taxa in four of its branches. One pass over the genes counts
those, and then the best of all ways to join the branches is found, without the genes. Twelve branches can be joined in
654 million ways, so this gets past most trees at which moving one subtree at a time would stop.
"""

import heapq
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from treemeans import progress
from treemeans.kernels.quartets.genes import Genes
from treemeans.kernels.quartets.optimum import optimum, tie_margin
from treemeans.kernels.quartets.table import quartet_table, resolutions
from treemeans.parallel import workers
from treemeans.solvers.quartets.topology import Node, Topology, Window, branch_numbers, lower_branches

# Each further branch trebles the cost of solving a window.
BRANCHES = 12
# Around each edge, so many nodes that are joined by the weakest edges must all lie in one solved window.
CORE_NODES = 7


class Solved(NamedTuple):
    """The best `nodes` for a window, and their `gain`. If that is 0, `tied` has the clades that some best way lacks."""

    gain: float
    nodes: list[Node]
    tied: list[int]
    # For the window of one edge: by what share of the quartets it beats the better of its two alternatives.
    lead: float = 0.0


class WindowSearch:
    """Changes a `tree` until none of its windows gains."""

    def __init__(self, genes: Genes, tree: Topology, threads: int) -> None:
        self.genes, self.tree, self.threads = genes, tree, threads
        self.whole = genes.whole
        # The windows of the tree as it is now that are known not to gain.
        self.settled: dict[Window, Solved] = {}

    def run(self) -> set[int]:
        """Interchanges are cheap, so they go first. Returns the clades that an equally good tree lacks."""
        with progress.task("Searching by quartets") as advance:
            while self._improve(self._interchanges(), advance) or self._improve(self._wide_windows(), advance):
                pass
        return {clade for solved in self.settled.values() for clade in solved.tied}

    def _improve(self, windows: list[Window], advance: progress.Advance) -> bool:
        """Solve these windows, and take the gains, the largest first. Those that change different nodes add up."""
        gaining = []
        for window, solved in zip(windows, workers.each(self._solve, windows, self.threads), strict=True):
            advance(1)
            if solved.gain:
                gaining.append((window, solved))
            else:
                self.settled[window] = solved
        for window, solved in sorted(gaining, key=lambda pair: -pair[1].gain):
            if self.tree.has(window):
                self.tree.rearrange(window, solved.nodes)
        if gaining:
            self.settled = {window: solved for window, solved in self.settled.items() if self.tree.has(window)}
        return bool(gaining)

    def _solve(self, window: Window) -> Solved:
        if len(window) == 2:
            return self._solve_edge(window)
        branches = lower_branches(window)
        sets = {clade: 1 << place for place, clade in enumerate(branches)}
        for node in window:
            sets[node.clade] = sets[node.left] | sets[node.right]
        table = quartet_table(self.genes, branch_numbers(branches, self.tree.taxa), len(branches) + 1)
        given = np.array([[sets[child] for child in node] for node in window])
        best, nodes = optimum(table, len(branches) + 1, given, self.whole), list[Node]()

        def build(both: int) -> int:
            if not both & (both - 1):
                return branches[both.bit_length() - 1]
            half = int(best.halves[both])
            nodes.append(Node(build(half), build(both ^ half)))
            return nodes[-1].clade

        build((1 << len(branches)) - 1)
        return Solved(best.gain, nodes, [node.clade for k, node in enumerate(window) if not best.decided >> k & 1])

    def _solve_edge(self, window: Window) -> Solved:
        (a, b), c = window[0], window[1].clade ^ window[0].clade
        own, with_a, with_b = resolutions(self.genes, branch_numbers([a, b, c], self.tree.taxa)).tolist()
        total, gain = own + with_a + with_b, max(with_a, with_b) - own
        if abs(gain) <= tie_margin(total, self.whole):
            return Solved(0.0, [], [a | b])
        stays, leaves = (a, b) if with_a >= with_b else (b, a)
        return Solved(max(gain, 0.0), [Node(stays, c), Node(stays | c, leaves)], [], -gain / total)

    def _edge_window(self, edge: int) -> Window:
        return self.tree.nodes[edge], self.tree.nodes[self.tree.parents[edge]]

    def _interchanges(self) -> list[Window]:
        """The windows of single edges that are yet to be solved."""
        return [window for window in map(self._edge_window, self.tree.edges()) if window not in self.settled]

    def _wide_windows(self) -> list[Window]:
        """New windows, with which every core lies within a window. Each grows from a core, across the weakest edges."""
        leads = {edge: self.settled[self._edge_window(edge)].lead for edge in self.tree.edges()}
        holding: dict[int, set[int]] = {clade: set() for clade in self.tree.nodes}
        windows = list(self.settled)
        for number, window in enumerate(windows):
            for node in window:
                holding[node.clade].add(number)
        for core in self._cores(leads):
            if not set.intersection(*(holding[clade] for clade in core)):
                grown = self._grown(core, BRANCHES - 2, leads)
                for clade in grown:
                    holding[clade].add(len(windows))
                windows.append(self.tree.window(grown))
        return windows[len(self.settled) :]

    def _cores(self, leads: dict[int, float]) -> Iterator[set[int]]:
        """The weak surroundings of each edge. Then every path of four nodes, for a subtree's moves of three steps."""
        tree, edges = self.tree, sorted(leads, key=leads.__getitem__)
        for edge in edges:
            yield self._grown({edge, tree.parents[edge]}, CORE_NODES, leads)
        for edge in edges:
            ends = {edge, tree.parents[edge]}
            lower, upper = ({near for near, _ in tree.around(end)} - ends or {end} for end in sorted(ends))
            yield from (ends | {one, other} for one in sorted(lower) for other in sorted(upper))

    def _grown(self, core: set[int], size: int, leads: dict[int, float]) -> set[int]:
        """Some connected nodes and their neighbours, up to `size` in all. The weakest edge is always crossed next."""
        nodes = set(core)
        border = sorted((leads[edge], near) for clade in core for near, edge in self.tree.around(clade))
        while border and len(nodes) < size:
            if (clade := heapq.heappop(border)[1]) not in nodes:
                nodes.add(clade)
                for near, edge in self.tree.around(clade):
                    heapq.heappush(border, (leads[edge], near))
        return nodes
