"""How far along the page each node is, where a tree cannot be read to scale. All that is returned is in points.

Two things are done, as in journals: edges that are far longer than the others are cut short, with a break, and
internal edges that are too short are extended, by dots. Neither is ever done to a tree whose lengths are times.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from treemeans.trees.linked import Node

# An internal edge is hard to see if it has fewer points than this, or than this share of those that its figures need.
HARD_TO_SEE, CRAMPED = 5.0, 0.72
# A tree is hard to read if this share of its internal edges are, and more than one.
MANY = 0.3
# The longest edge that is usual is the first after this share of all edges, or after so many in a small tree.
UNUSUAL, FEWEST_UNUSUAL = 0.04, 3
# Edges of over so many times its length are cut to so many times, if the others are then so many times as long.
TOO_LONG, CUT_TO, WORTH_CUTTING = 1.6, 1.4, 1.3
# If the edge that the root is drawn on is cut, the ingroup keeps this share of the usual length, so it has one break.
STUB = 0.2
# The search for a scale halves its range so many times.
HALVINGS = 9


class Stretch(NamedTuple):
    """Internal edges are extended to `least` points, and those that are too much longer than `usual` are cut."""

    least: float = 0.0
    usual: float = math.inf

    def is_cut(self, node: Node) -> bool:
        """Whether the edge above a node is drawn with a break."""
        return node.length > TOO_LONG * self.usual

    def solid(self, node: Node) -> float:
        """The length of an edge that is drawn to scale."""
        return CUT_TO * self.usual if self.is_cut(node) else node.length

    def dotted(self, node: Node, scale: float) -> float:
        """The points that are added to an edge."""
        return max(0.0, self.least - scale * self.solid(node)) if node.children and node.length else 0.0

    def along(self, nodes: Sequence[Node], scale: float) -> dict[Node, float]:
        """How far each node is from the root, which is the first. Parents come before their children."""
        along = {nodes[0]: 0.0}
        for node in nodes:
            for child in node.children:
                along[child] = along[node] + scale * self.solid(child) + self.dotted(child, scale)
        return along

    def largest_scale(self, nodes: Sequence[Node], room: Mapping[Node, float]) -> float:
        """The most points to a unit of length at which each leaf is within its `room`."""
        depths = self._replace(least=0.0).along(nodes, 1.0)
        high = min((room[leaf] / depths[leaf] for leaf in room if depths[leaf]), default=1.0)
        low = high / 2**HALVINGS if self.least else high
        for _ in range(HALVINGS * bool(self.least)):
            along = self.along(nodes, middle := (low + high) / 2)
            low, high = (middle, high) if all(along[leaf] <= room[leaf] for leaf in room) else (low, middle)
        return low


def hard_to_read(nodes: Sequence[Node], scale: float, needed: float) -> bool:
    """Whether many of the internal edges are hard to see at this scale, with figures that have `needed` points."""
    lengths = [node.length for node in nodes[1:] if node.children and node.length]
    return sum(scale * length < max(HARD_TO_SEE, CRAMPED * needed) for length in lengths) > max(MANY * len(lengths), 1)


def usual_length(nodes: Sequence[Node]) -> float:
    """The length of the longest edge, but for a few. It is infinite if the others have none."""
    lengths = sorted((node.length for node in nodes[1:]), reverse=True)
    unusual = min(max(FEWEST_UNUSUAL, int(UNUSUAL * len(lengths))), len(lengths) // 3)
    return (lengths and lengths[unusual]) or math.inf


def slide_root(root: Node, usual: float) -> None:
    """Move a root that is only drawn towards the ingroup, if it is on an edge that is too long."""
    if root.row < 0 and len(root.children) == 2:
        ingroup, outgroup = sorted(root.children, key=lambda child: -len(child.descent()))
        if (whole := ingroup.length + outgroup.length) > (TOO_LONG + STUB) * usual:
            ingroup.length, outgroup.length = STUB * usual, whole - STUB * usual
