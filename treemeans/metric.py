"""Distances and geodesics between trees."""

import numpy as np

from treemeans import progress, workers
from treemeans.arrays import Floats
from treemeans.io.reader import Trees, as_sample
from treemeans.kernels.pairs import squared_distances
from treemeans.spaces.path import TreeGeodesic
from treemeans.spaces.survey import pack_rows, pairs_in_a_chunk
from treemeans.spaces.trees import TreeSpace
from treemeans.trees.splits import locate
from treemeans.trees.tree import Tree


def distance(a: Tree | str, b: Tree | str, space: TreeSpace | None = None) -> float:
    """The BHV distance between two trees on the same taxa."""
    return (space or TreeSpace()).distance(a, b)


def geodesic(a: Tree | str, b: Tree | str, space: TreeSpace | None = None) -> TreeGeodesic:
    """The shortest path between two trees: its `length`, its points `at(t)`, and its `changes` of topology."""
    return (space or TreeSpace()).geodesic(a, b)


def distance_matrix(
    points: Trees, others: Trees | None = None, *, space: TreeSpace | None = None, threads: int | None = None
) -> Floats:
    """The distance from each of `points` (rows) to each of `others` (columns; by default `points` again)."""
    internal_only, square = (space or TreeSpace()).internal_only, others is None
    sample = as_sample(points)
    left = right = pack_rows(sample, internal_only)
    if others is None:
        link = np.arange(len(left.splits), dtype=np.int32)
    else:
        right = pack_rows(as_sample(others, like=sample), internal_only)
        link = locate(right.splits, left.splits)
    matrix = np.zeros((len(left.pendants), len(right.pendants)))
    pairs = min(pairs_in_a_chunk(left), pairs_in_a_chunk(right))
    height = min(len(matrix), int(np.sqrt(pairs)))
    tiles = [
        (down, across)
        for down in workers.ranges(len(matrix), height)
        for across in workers.ranges(matrix.shape[1], pairs // height)
        if not square or across.stop > down.start
    ]

    def measure(tile: tuple[range, range]) -> Floats:
        return np.sqrt(squared_distances(left, tile[0], right, tile[1], link, upper=square))

    with progress.task("Distances", len(tiles)) as advance:
        for (down, across), tile in zip(tiles, workers.each(measure, tiles, workers.count(threads)), strict=True):
            rows, columns = slice(down.start, down.stop), slice(across.start, across.stop)
            matrix[rows, columns] += tile
            if square:
                matrix[columns, rows] += tile.T
            advance(1)
    return matrix
