"""The table of a tree's internal edges: how many trees have each, and how many have its commonest rival."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from treemeans.io.reader import Trees, as_sample, as_tree
from treemeans.summaries.annotators import annotate
from treemeans.summaries.job import Request
from treemeans.trees.node_table import AGE, AGE_INTERVAL, AGE_MEDIAN, NODE, unused_name
from treemeans.trees.splits import taxa_of
from treemeans.trees.tree import Tree
from treemeans.trees.written import places_of

# Programs may go by the places of this table's first columns, so those keep their names and their order. These columns
# of the nodes are among them already, or would only repeat what they say.
_NOT_APPENDED = {AGE, AGE_MEDIAN, AGE_INTERVAL, "height_range", "posterior", "length_mean", "length_median"}
_NOT_APPENDED |= {"length_95%_range", "bearing", "support", "rival", "rival_support", NODE}


def edges(tree: Any, sample: Trees, weights: ArrayLike | None = None) -> NDArray[np.void]:
    """A row for each internal edge of a tree, with its support in a sample and that of its commonest rival.

    Parameters
    ----------
    tree
        A tree on the sample's taxa, or a solver's `Result`.
    sample
        The trees, which may lack taxa.
    weights
        As for `treemeans.mean`.

    Returns
    -------
    numpy.ndarray
        A structured array, which ``pandas.DataFrame`` takes, in the order of `Tree.edges`. `taxa` is the edge's key
        there, and `length` its length. `bearing` counts the trees that have taxa in two branches or more at each end,
        and `support` is the share of those, by weight, that have the split. `rival` is the commonest split that
        conflicts with it, or an empty set, and `rival_support` its share of the same trees. Where taxa are missing,
        rivals are sought among the other ways to group the branches at the edge's two ends. A dated tree
        adds the `age` of each edge's clade, its `median`, and the ends of its 95% interval, `low` and `high`. Any
        other columns of the tree's nodes follow, and last `node`, the edge's number in pictures and messages.

    Raises
    ------
    InputError
        If the tree and the sample differ in their taxa or their rooting.

    Examples
    --------
    >>> import treemeans as tm
    >>> trees = ["((A:1,B:1):3,C:1,D:1);"] * 3 + ["((A:1,C:1):1,B:1,D:1);"]
    >>> row = tm.stats.edges(tm.mean(trees), trees)[0]
    >>> sorted(row["taxa"]), float(row["support"]), sorted(row["rival"]), float(row["rival_support"])
    (['C', 'D'], 0.75, ['B', 'D'], 0.25)
    """
    sample = as_sample(sample, missing=True)
    header, rows = edge_rows(annotate(as_tree(tree, sample), sample, Request(rivals=True), weights))
    columns = list(zip(*rows, strict=True)) or [()] * len(header)
    table = np.empty(len(columns[0]), [(name, _kind(name, cells)) for name, cells in zip(header, columns, strict=True)])
    for name, cells in zip(header, columns, strict=True):
        values = [frozenset(cell or ()) for cell in cells] if name in ("taxa", "rival") else cells
        table[name] = (
            np.fromiter(values, object, len(table))
            if table.dtype[name].hasobject
            else np.array(values, table.dtype[name])
        )
    return table


def _kind(name: str, cells: Sequence[Any]) -> type:
    numbers = name not in ("taxa", "rival") and all(isinstance(cell, float | None) for cell in cells)
    return int if name in ("bearing", NODE) else float if numbers else object


def edge_rows(tree: Tree, as_written: bool = False, rooted: bool = True) -> tuple[list[str], Iterator[list[Any]]]:
    """The header and the rows of the table of `edges`, from the columns of a tree that has its support and its rivals.

    `as_written`, they are in the order of its nodes, with the taxa below each, and edges of length 0 count. Unless the
    figures are `rooted`, the two edges at a root with two children are then one.
    """
    nodes, taxa = tree.nodes, len(tree.taxa)
    if as_written:
        # A sampled ancestor is a branch of its own node.
        branches, written = nodes.children + (nodes.taxon >= 0), nodes.lengths.copy()
        rows = (np.flatnonzero(branches[1:] > 1) + 1).tolist()
        if not rooted and nodes.children[0] == 2:
            pair = [1, nodes.ends[1]]
            written[1], twice = written[pair].sum(), pair[1:] if set(pair) <= set(rows) else pair
            rows = [row for row in rows if row not in twice]
        clades: Iterable[Sequence[str]] = map(nodes.clade, rows)
        lengths = [None if math.isnan(length) else length for length in written[rows].tolist()]
    else:
        row_at = {place: row for row, place in enumerate(places_of(tree))}
        rows, lengths = [row_at[taxa + split] for split in range(len(tree.lengths))], tree.lengths.tolist()
        clades = taxa_of(tree.splits, tree.taxa)
    own: dict[str, Sequence[Any]] = {name: column.take(rows).values for name, column in nodes.columns.items()}
    table: dict[str, Sequence[Any]] = {"length": lengths} | {
        name: own[name] for name in ("bearing", "support", "rival", "rival_support")
    }
    if not as_written:
        table |= {name: [share or 0.0 for share in own[name]] for name in ("support", "rival_support")}
    if nodes.dated:
        blank = [None] * len(rows)
        ends = [pair or (None, None) for pair in own.get(AGE_INTERVAL, blank)]
        table |= {"age": own[AGE], "median": own.get(AGE_MEDIAN, blank)}
        table |= {"low": [pair[0] for pair in ends], "high": [pair[-1] for pair in ends]}
    for name, values in own.items():
        # A column may be of the tips alone.
        if name not in _NOT_APPENDED and (nodes[name].on_edge or any(value is not None for value in values)):
            table[unused_name(name, ["taxa", *table])] = values
    table[NODE] = own[NODE]
    return ["taxa", *table], (
        [sorted(clade), length, bearing, support, sorted(rival or ()), *rest]
        for clade, length, bearing, support, rival, *rest in zip(clades, *table.values(), strict=True)
    )
