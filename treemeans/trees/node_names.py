"""How a sentence names a tree's clades, and the splits that it lacks, so that they can be found on its picture."""

from collections.abc import Callable, Iterable

from treemeans.trees.numbering import Nest, branching_clades, node_numbers, smaller_side
from treemeans.trees.sample import Sample
from treemeans.trees.tree import Tree
from treemeans.trees.written import taxa_among

# A split that a tree lacks is told by at most this many of the tree's clades and tips at a time.
MOST_PARTS = 3


class CladeNames:
    """What to call a set of taxa so that it can be found on a tree. Make one for a tree, and ask it many times.

    Sets are given by their taxa and, with no root, by either side. If they come from a `sample` with fewer taxa than
    the tree, or with no root, give that too. `shown` may shorten each taxon's name.
    """

    def __init__(self, tree: Tree, sample: Sample | None = None, shown: Callable[[str], str] = str) -> None:
        nodes, self._taxa = tree.nodes, tree.taxa if sample is None else sample.taxa
        self._rooted, self._shown = tree.rooted and (sample is None or sample.rooted), shown
        self._bits = {name: 1 << place for place, name in enumerate(self._taxa)}
        self._everything = (1 << len(self._taxa)) - 1
        clades = branching_clades(nodes, None if nodes.taxa == self._taxa else taxa_among(nodes.taxa, self._taxa))
        self._numbers = {
            side: number
            for clade, number in zip(clades, node_numbers(nodes, self._rooted), strict=True)
            if number and clade != self._everything and (side := self._side(clade)).bit_count() > 1
        }
        self._nest = Nest(self._numbers)

    def number(self, taxa: Iterable[str]) -> int | None:
        """The number of the node, if the tree has it."""
        return self._numbers.get(self._set(taxa))

    def name(self, taxa: Iterable[str], brief: bool = False) -> str:
        """A tip, or a clade as "node 12 (A to E, 5 taxa)", whose node is the last common ancestor of A and E.

        With no root, those are of the edge's smaller side. What the tree lacks is named as by `rival`. `brief` leaves
        out the brackets, for a label beside a picture that has the numbers.
        """
        return self.rival(taxa, brief=brief)

    def rival(self, taxa: Iterable[str], of: Iterable[str] | None = None, brief: bool = False) -> str:
        """A split by what moves: "A + node 7", "node 12 without B", or "node 12 with C in place of B".

        `of` is the edge that it conflicts with. The sentence is taken to have named that, so only its number is given.
        """
        side, edge = self._set(taxa), 0 if of is None else self._set(of)
        if side == self._everything or not side:
            return "the root" if self._rooted else "the whole tree"
        if side in self._numbers or side.bit_count() == 1:
            return self._one(side, brief)
        # Each way to tell it: a clade or nothing to start from, the parts that join it, and those that leave.
        ways = []
        for own in [side] if self._rooted else [side, self._everything ^ side]:
            nearest = min(self._numbers, key=lambda clade: ((clade ^ own).bit_count(), clade), default=0)
            for start in dict.fromkeys([0, edge * (edge in self._numbers), nearest]):
                if start & ~own or not start:
                    ways.append((start, self._nest.parts(own & ~start), self._nest.parts(start & ~own)))
        start, joining, leaving = min(ways, key=lambda way: bool(way[0]) + len(way[1]) + len(way[2]))
        if not start:
            return self._several(joining, " + ", brief)
        clade, gone = self._one(start, brief or start == edge), self._several(leaving, " and ", brief)
        if not joining:
            return f"{clade} without {gone}"
        return f"{clade} with {self._several(joining, ' and ', brief)} in place of {gone}"

    def _side(self, clade: int) -> int:
        return clade if self._rooted else smaller_side(clade, self._everything)

    def _set(self, taxa: Iterable[str]) -> int:
        return self._side(sum(map(self._bits.__getitem__, set(taxa))))

    def _one(self, clade: int, brief: bool) -> str:
        top, foot = (self._shown(self._taxa[self._nest.end(clade, which)]) for which in (0, -1))
        if (size := clade.bit_count()) == 1:
            return top
        within = f"{top} and {foot}" if size == 2 else f"{top} to {foot}, {size:,} taxa"
        return f"node {self._numbers[clade]}" + f" ({within})" * (not brief)

    def _several(self, parts: list[int], joint: str, brief: bool) -> str:
        named = parts if len(parts) <= MOST_PARTS else parts[: MOST_PARTS - 1]
        others = sum(map(int.bit_count, parts[len(named) :]))
        return joint.join([self._one(part, brief) for part in named] + [f"{others:,} other taxa"] * bool(others))
