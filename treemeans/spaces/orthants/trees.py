"""Trees on the same taxa as points of an orthant space: their coding, their cloud and their geodesics."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from treemeans.arrays import Bits, Flags, Floats, Ints
from treemeans.io.reader import as_sample
from treemeans.parallel.workers import Pool
from treemeans.spaces.orthants.path import INSTANT, SplitGeodesic
from treemeans.spaces.orthants.survey import SplitCloud
from treemeans.spaces.orthants.vectors import Vector, Vectors
from treemeans.trees.sample import Sample, forest_of
from treemeans.trees.splits import locate, taxa_of
from treemeans.trees.tree import Tree, trusted_tree


@dataclass(frozen=True)
class TreeCoding:
    """The `Coding` of the trees on some taxa."""

    taxa: tuple[str, ...]
    rooted: bool
    internal_only: bool
    nested = True

    def encode(self, point: Tree) -> Vector:
        return Vector(point.splits, point.lengths, point.pendants)

    def decode(self, vector: Vector) -> Tree:
        return trusted_tree(self.taxa, self.rooted, *vector)

    def rival(self, split: Bits, others: Bits) -> Bits:
        """A nearest-neighbour interchange: one child of `split`, with one of its siblings."""
        own, *rest = (int.from_bytes(row.astype("<u8").tobytes(), "little") for row in (split, *others))
        everything = (1 << len(self.taxa)) - (1 if self.rooted else 2)
        parent = min((other for other in rest if other & own == own), key=int.bit_count, default=everything)

        def first_branch(taxa: int) -> int:
            lowest = taxa & -taxa
            return max((other for other in rest if other & lowest and not other & ~taxa), default=lowest)

        rival = first_branch(own) | first_branch(parent & ~own)
        return np.frombuffer(rival.to_bytes(split.nbytes, "little"), "<u8").astype(np.uint64)


class TreeCloud(SplitCloud[Tree]):
    """Weighted trees."""

    def __init__(self, sample: Sample, weights: Floats, internal_only: bool, pool: Pool) -> None:
        self.sample = sample
        inputs = Vectors(sample.table, sample.indices, forest_of(sample))
        super().__init__(sample, inputs, weights, TreeCoding(sample.taxa, sample.rooted, internal_only), pool)

    def accept(self, point: Any) -> Tree:
        """A tree on the sample's taxa, with its rooting."""
        return as_sample([point], like=self.sample)[0]

    def take(self, rows: Ints, weights: Floats) -> Self:
        return type(self)(self.sample[rows], weights, self.coding.internal_only, self.pool)


@dataclass(frozen=True)
class Change:
    """At `time`, from 0 to 1, the splits `dropped` have shrunk to nothing and those `added` start to grow."""

    time: float
    dropped: list[frozenset[str]]
    added: list[frozenset[str]]

    def __repr__(self) -> str:
        return f"<Change at {self.time:.6g}: {len(self.dropped)} dropped, {len(self.added)} added>"


class TreeGeodesic(SplitGeodesic[Tree]):
    """The shortest path from the tree `start` to the tree `end`, which is `length` long."""

    @property
    def changes(self) -> list[Change]:
        """Where the topology changes, in order. A split with no conflict comes at time 0, or goes at time 1."""
        taxa = self.start.taxa
        return [
            Change(time, list(map(frozenset, taxa_of(dropped, taxa))), list(map(frozenset, taxa_of(added, taxa))))
            for time, dropped, added in changed_splits(self)
        ]


def changed_splits(path: TreeGeodesic) -> Iterator[tuple[float, Bits, Bits]]:
    """`TreeGeodesic.changes` with bit sets for names, which on large trees take longer than the path itself."""
    leaving, arriving = path._link < 0, locate(path.start.splits, path.end.splits) < 0
    times = np.unique(np.concatenate([path._drops[leaving], path._onsets[arriving]]))
    for time in times[np.diff(times, prepend=-1.0) > INSTANT * times].tolist():
        dropped, added = leaving & _near(path._drops, time), arriving & _near(path._onsets, time)
        yield time, path.start.splits[dropped], path.end.splits[added]


def _near(times: Floats, time: float) -> Flags:
    return (times >= time) & (times - time <= INSTANT * times)
