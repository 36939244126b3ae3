"""The numbers of a tree's internal nodes, which are the same in every picture, table and message.

A number belongs to the edge above its node, as support does and as IQ-TREE's branch IDs do. It depends on the unrooted
topology alone, so it stays with its split however the tree is rooted, ordered, dated, written or read back. Counting
starts at the node that divides the taxa most evenly, and takes each clade before those within it, and larger clades
first, as pictures do. So the numbers within a clade follow its own, from the top of the picture down.
"""

from collections.abc import Iterable, Iterator
from typing import TypeVar

from treemeans.trees.node_table import NODE, Column, NodeTable
from treemeans.trees.tree import Tree, with_nodes

T = TypeVar("T", bound=Tree)


def node_numbers(table: NodeTable, rooted: bool) -> Column:
    """The number of each row, from 1. Tips, the root and nodes that do not branch have None.

    The two edges at a root with two children are one split. If the tree is `rooted` they are two clades, and the
    larger takes the last number, so that the root changes no other.
    """
    everything = (1 << len(table.taxa)) - 1
    clades = branching_clades(table)
    sides = {smaller_side(clade, everything) for clade in clades if clade}
    inner = Nest(side for side in sides if side.bit_count() > 1)
    numbers = {side: number for number, side in enumerate(inner.downwards(everything), 1)}
    written = set(clades)

    def number(clade: int) -> int | None:
        if clade in (0, everything):
            return None
        side = smaller_side(clade, everything)
        if rooted and side != clade and (side in written or side not in numbers):
            return len(numbers) + 1
        return numbers.get(side)

    return Column(tuple(map(number, clades)), on_edge=True)


def numbered(tree: T, rooted: bool = True) -> T:
    """The tree with the column `node`. Unless `rooted`, a root that it has does not count."""
    nodes = tree.nodes
    return with_nodes(tree, nodes.with_columns({NODE: node_numbers(nodes, rooted and tree.rooted)}))


def branching_clades(table: NodeTable, places: list[int] | None = None) -> list[int]:
    """The taxa below each row that branches, as the bits of a number, and 0 for the other rows.

    `places` gives each of the table's taxa its bit, or −1 to leave it out.
    """
    bits = [0 if place < 0 else 1 << place for place in places or range(len(table.taxa))] + [0]
    clades, parents = [bits[taxon] for taxon in table.taxon.tolist()], table.parents.tolist()
    branches = [int(clade > 0) for clade in clades]
    for row in range(len(table) - 1, 0, -1):
        clades[parents[row]] |= clades[row]
        branches[parents[row]] += clades[row] > 0
    return [clade if count > 1 else 0 for clade, count in zip(clades, branches, strict=True)]


def smaller_side(clade: int, everything: int) -> int:
    """Of two sides of one size, that without the first taxon. A tree's smaller sides nest, as clades do."""
    rest = everything ^ clade
    return clade if (clade.bit_count(), clade & 1) < (rest.bit_count(), rest & 1) else rest


class Nest:
    """Sets of two taxa or more, as bits, of which any two are apart or one within the other."""

    def __init__(self, clades: Iterable[int]) -> None:
        self.children: dict[int, list[int]] = {}
        # For each taxon, the sets that have it as their first, from the smallest up.
        self._starting: dict[int, list[int]] = {}
        for clade in sorted(set(clades), key=int.bit_count):
            self.children[clade] = self.parts(clade)
            self._starting.setdefault(clade & -clade, []).append(clade)

    def parts(self, taxa: int) -> list[int]:
        """The fewest sets and single taxa that make up `taxa`: larger ones first, and else by their first taxa."""
        found = []
        while taxa:
            first = taxa & -taxa
            found.append(next((one for one in reversed(self._starting.get(first, ())) if one & taxa == one), first))
            taxa ^= found[-1]
        return sorted(found, key=int.bit_count, reverse=True)

    def downwards(self, taxa: int) -> Iterator[int]:
        """The sets within `taxa`, each before those within it."""
        waiting = self.parts(taxa)[::-1]
        while waiting:
            if (clade := waiting.pop()) in self.children:
                yield clade
                waiting += reversed(self.children[clade])

    def end(self, clade: int, which: int) -> int:
        """The taxon at the top (0) or at the foot (−1) of a set, as a picture has it."""
        while clade in self.children:
            clade = self.children[clade][which]
        return clade.bit_length() - 1
