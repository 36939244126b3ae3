"""Points of tree space, or of any orthant space, as the engine takes them: lengths on axes that are bit sets.

Two axes conflict when their bit sets overlap and neither contains the other.
"""

from typing import NamedTuple, Protocol

import numpy as np

from treemeans.arrays import Bits, Floats, Ids, Ints
from treemeans.kernels.forest import Forest
from treemeans.kernels.nesting import forest_of_one
from treemeans.kernels.orthants.pairs import Rows
from treemeans.spaces.protocols import P
from treemeans.trees.split_table import BitTable, SplitTable


class Vector(NamedTuple):
    """One point: its axes in the order of a table, their positive lengths, and its Euclidean coordinates."""

    splits: Bits
    lengths: Floats
    pendants: Floats


class Vectors(NamedTuple):
    """Many points: their table of axes, the place there of each edge of the forest, and that forest."""

    table: SplitTable
    indices: Ids
    forest: Forest


class Coding(Protocol[P]):
    """How one space's points turn into vectors, and back."""

    @property
    def nested(self) -> bool:
        """Whether the axes are splits of taxa, so that those which two points share keep the others apart."""

    @property
    def internal_only(self) -> bool:
        """Whether the Euclidean coordinates are left out of distances."""

    def encode(self, point: P) -> Vector:
        """The vector of a point that has been checked."""

    def decode(self, vector: Vector) -> P:
        """The point of a vector."""

    def rival(self, split: Bits, others: Bits) -> Bits | None:
        """An axis that conflicts with `split` and with none of the `others`, if there is one."""


def unnested(indptr: Ints, lengths: Floats, flat: Floats) -> Forest:
    """The forest of points that are not trees. All their axes hang from the root, and they have no taxa."""
    counts = indptr[1:] - indptr[:-1]
    parents = np.repeat(counts, counts).astype(np.int32)
    return Forest(indptr, parents, lengths, np.empty((len(counts), 0), np.int32), flat, True)


def pack_rows(points: Vector | Vectors, coding: Coding[P]) -> Rows:
    """The arrays that the engine works on."""
    if isinstance(points, Vector):
        splits, lengths, pendants = points
        forest = (
            forest_of_one(splits, lengths, pendants, True)
            if coding.nested
            else unnested(np.array([0, len(lengths)]), lengths, pendants[None])
        )
        points = Vectors(BitTable(splits), np.arange(len(lengths), dtype=np.int32), forest)
    table, indices, forest = points
    if coding.internal_only:
        forest = forest._replace(pendants=np.empty((len(forest.pendants), 0)))
    axes = np.empty((0, 0), np.uint64) if coding.nested else table[:]
    return Rows(forest, indices, len(table), axes, forest.widest, coding.nested)


def pairs_in_a_chunk(left: Rows, right: Rows) -> int:
    """How many geodesics repay a thread's overhead and, at worst, still take well under a second."""
    return max(1, 40_000_000 // (10_000 + (left.widest // 3 + 50) * right.widest))
