"""A matrix of distances, a tile at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import isqrt
from typing import Any, NamedTuple

import numpy as np

from treemeans import progress
from treemeans.arrays import Floats, Ids
from treemeans.kernels.orthants.pairs import SAME_TABLE, Rows, squared_distances
from treemeans.parallel import workers
from treemeans.spaces.orthants.survey import SplitCloud
from treemeans.spaces.orthants.vectors import pairs_in_a_chunk
from treemeans.spaces.protocols import Cloud


class Tile(NamedTuple):
    """The distances from some rows to some columns."""

    down: range
    across: range
    values: Floats


@dataclass(frozen=True)
class _Packed:
    left: Rows
    right: Rows
    link: Ids

    def __call__(self, down: range, across: range, upper: bool) -> Floats:
        rows, columns = np.arange(down.start, down.stop), np.arange(across.start, across.stop)
        squared = np.zeros((len(rows), len(columns)))
        wanted = rows[:, None] < columns if upper else np.ones(squared.shape, np.bool_)
        firsts, seconds = np.repeat(rows, wanted.sum(axis=1)), np.broadcast_to(columns, squared.shape)[wanted]
        squared[wanted] = squared_distances(self.left, firsts, self.right, seconds, self.link)
        return np.sqrt(squared)


@dataclass(frozen=True)
class _Plain:
    left: Cloud[Any]
    right: Cloud[Any]

    def __call__(self, down: range, across: range, upper: bool) -> Floats:
        columns = self.right.take(np.array(across), np.full(len(across), 1 / len(across)))
        return np.asarray(np.sqrt([columns.squared(self.left.points[row]) for row in down]))


# The distances from some rows to some columns. If the flag is set, only those above the diagonal are needed.
Measure = Callable[[range, range, bool], Floats]


class Distances:
    """A matrix that `measure` fills, about so many `pairs` at a time. A `square` one is symmetric."""

    def __init__(self, measure: Measure, shape: tuple[int, int], square: bool, pairs: int, pool: workers.Pool) -> None:
        self._measure, self.shape, self.square, self.pool = measure, shape, square, pool
        # There should be many tiles to share out, but a large matrix is written faster in large ones.
        self._pairs = pairs * max(pool.grain, min(64, shape[0] * shape[1] // (200 * pairs)))

    @classmethod
    def between(cls, left: Cloud[Any], right: Cloud[Any] | None, pool: workers.Pool) -> "Distances":
        """The distances from the points of `left` to those of `right`, or to each other."""
        square, right = right is None, right or left
        shape = len(left.weights), len(right.weights)
        if isinstance(left, SplitCloud) and isinstance(right, SplitCloud):
            link = SAME_TABLE if left.table is right.table else left.table.places_in(right.table)
            return cls(
                _Packed(left.rows, right.rows, link), shape, square, pairs_in_a_chunk(left.rows, right.rows), pool
            )
        return cls(_Plain(left, right), shape, square, 2500, pool)

    def tiles(self, rows: range | None = None) -> Iterator[Tile]:
        """Tiles that cover the matrix, or just some of its `rows`. A whole square one measures each pair once."""
        whole, rows = rows is None, rows or range(self.shape[0])
        with progress.task("Distances", len(rows) * self.shape[1]) as advance:
            for tile in self.pool.map(_tile, self._measure, self._jobs(rows, whole)):
                copies = [tile]
                if self.square and whole and tile.down != tile.across:
                    copies.append(Tile(tile.across, tile.down, tile.values.T))
                yield from copies
                advance(len(copies) * tile.values.size)

    def _jobs(self, rows: range, whole: bool) -> Iterator[tuple[range, range, bool]]:
        columns = range(self.shape[1])
        height = min(len(rows), self._pairs // min(isqrt(self._pairs), len(columns)))
        for down in _cut(rows, height):
            spans = _cut(columns[down.stop :] if self.square else columns, self._pairs // height)
            if self.square:
                spans += [down] if whole else [down, *_cut(columns[: down.start], self._pairs // height)]
            yield from ((down, across, self.square) for across in spans)

    def array(self, rows: range | None = None) -> Floats:
        """The matrix, or some of its `rows`, in memory."""
        top, matrix = rows.start if rows else 0, np.empty((len(rows) if rows else self.shape[0], self.shape[1]))
        for down, across, values in self.tiles(rows):
            matrix[down.start - top : down.stop - top, across.start : across.stop] = values
        return matrix


def _cut(span: range, size: int) -> list[range]:
    return [span[start : start + size] for start in range(0, len(span), size)]


def _tile(measure: Measure, job: tuple[range, range, bool]) -> Tile:
    """A square matrix is measured above its diagonal only, so that rounding cannot make it unsymmetric."""
    down, across, square = job
    if square and across.start < down.start:
        return Tile(down, across, measure(across, down, square).T)
    values = measure(down, across, square)
    if square and down == across:
        values = (above := np.triu(values, 1)) + above.T
    return Tile(down, across, values)
