"""A binary tree whose parts can be rearranged. A clade is a Python integer, with a bit for each of its taxa."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from treemeans.arrays import Flags, Ints


class Node(NamedTuple):
    """An inner node, by the clades of its children, the lesser first."""

    left: int
    right: int

    @property
    def clade(self) -> int:
        """The taxa below it."""
        return self.left | self.right


# Some connected inner nodes, each after those below it. The subtrees that hang from them are its *branches*.
Window = tuple[Node, ...]


def flags_of(clades: Sequence[int], taxa: int) -> Flags:
    """Clades × taxa."""
    size = -(-taxa // 8)
    octets = np.frombuffer(b"".join(clade.to_bytes(size, "little") for clade in clades), np.uint8)
    return np.unpackbits(octets.reshape(-1, size), axis=1, count=taxa, bitorder="little").view(np.bool_)


def branch_numbers(clades: Sequence[int], taxa: int) -> Ints:
    """For each taxon, the place of its clade among disjoint `clades`, or else their number."""
    flags = flags_of(clades, taxa)
    return np.where(flags.any(axis=0), flags.argmax(axis=0), len(clades))


def lower_branches(window: Window) -> list[int]:
    """The clades that hang from a window. It has one more branch: all other taxa."""
    inner = {node.clade for node in window}
    return sorted(child for node in window for child in node if child not in inner)


class Topology:
    """An unrooted binary tree of three taxa or more, which hangs from the first. `sides` has its splits as flags."""

    def __init__(self, sides: Flags) -> None:
        self.taxa = sides.shape[1]
        self.everything = (1 << self.taxa) - 1
        self.top = self.everything ^ 1
        # Each inner node by its clade, and the clade above each clade but the top one.
        self.nodes: dict[int, Node] = {}
        self.parents: dict[int, int] = {}
        octets = np.packbits(sides ^ sides[:, :1], axis=1, bitorder="little")
        # The largest clade so far that starts with each taxon. Smaller clades come first, so those are the children.
        largest = {1 << taxon: 1 << taxon for taxon in range(self.taxa)}
        for clade in sorted({self.top, *(int.from_bytes(row.tobytes(), "little") for row in octets)}):
            # The splits of a rooted tree can have a single taxon on their other side.
            if clade != (first := clade & -clade):
                self.join(largest[first], clade ^ largest[first])
                largest[first] = clade

    def join(self, one: int, other: int) -> None:
        """Make two clades sisters."""
        self.nodes[one | other] = Node(min(one, other), max(one, other))
        self.parents[one] = self.parents[other] = one | other

    def edges(self) -> list[int]:
        """The clade below each internal edge, each before those that contain it."""
        return sorted(self.nodes)[:-1]

    def around(self, clade: int) -> Iterator[tuple[int, int]]:
        """The inner nodes next to one, each with the edge that leads there. Both are named by their clades."""
        yield from ((child, child) for child in self.nodes[clade] if child in self.nodes)
        if clade != self.top:
            yield self.parents[clade], clade

    def passed(self, start: int, end: int) -> list[int]:
        """The branches that hang from the path between two disjoint sides of edges."""
        branches, ahead = list[int](), self.everything ^ start
        while ahead != end:
            if ahead in self.nodes:
                one = self.nodes[ahead].left
            else:
                one = self.everything ^ self.parents[self.everything ^ ahead]
            branches.append(ahead ^ one if one & end else one)
            ahead ^= branches[-1]
        return branches

    def window(self, clades: Iterable[int]) -> Window:
        """The window of some connected nodes."""
        return tuple(self.nodes[clade] for clade in sorted(clades))

    def edge_window(self, edge: int) -> Window:
        """The window of the two ends of an edge."""
        return self.nodes[edge], self.nodes[self.parents[edge]]

    def has(self, window: Window) -> bool:
        """Whether no node of a window has been changed."""
        return all(self.nodes.get(node.clade) == node for node in window)

    def rearrange(self, window: Window, nodes: Iterable[Node]) -> None:
        """Join the branches of a window by other nodes."""
        for node in window:
            del self.nodes[node.clade], self.parents[node.left], self.parents[node.right]
        for node in nodes:
            self.join(*node)
