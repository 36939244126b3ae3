"""The table of a tree's internal edges: how many trees have each, and how many have its commonest rival."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from treemeans.io.reader import Trees, as_sample, as_tree
from treemeans.summaries.annotators import annotate
from treemeans.summaries.job import Request
from treemeans.trees.node_table import AGE, AGE_INTERVAL, AGE_MEDIAN, unused_name
from treemeans.trees.tree import Tree
from treemeans.trees.written import places_of

# Programs may go by the places of this table's first columns, so those keep their names and their order. These columns
# of the nodes are among them already, or would only repeat what they say.
_NOT_APPENDED = {AGE, AGE_MEDIAN, AGE_INTERVAL, "height_range", "posterior", "length_mean", "length_median"}
_NOT_APPENDED |= {"length_95%_range", "bearing", "support", "rival", "rival_support"}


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
        other columns of the tree's nodes follow.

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
    return edge_table(annotate(as_tree(tree, sample), sample, Request(rivals=True), weights))


def edge_table(tree: Tree) -> NDArray[np.void]:
    """The table of `edges`, from the columns of a tree that has its support and its rivals."""
    nodes, taxa, edges = tree.nodes, len(tree.taxa), tree.edges()
    row_at = {place: row for row, place in enumerate(places_of(tree))}
    rows = [row_at[taxa + split] for split in range(len(edges))]
    own = {name: column.take(rows).values for name, column in nodes.columns.items()}
    table: dict[str, tuple[Sequence[Any], type]] = {
        "taxa": (list(edges), object),
        "length": (list(edges.values()), float),
        "bearing": (own["bearing"], int),
        "support": (own["support"], float),
        "rival": ([frozenset(side if isinstance(side, tuple) else ()) for side in own["rival"]], object),
        "rival_support": (own["rival_support"], float),
    }
    if nodes.dated:
        ends = [pair if isinstance(pair, tuple) else (None, None) for pair in own.get(AGE_INTERVAL, [None] * len(rows))]
        table |= {"age": (own[AGE], float), "median": (own.get(AGE_MEDIAN, [None] * len(rows)), float)}
        table |= {"low": ([pair[0] for pair in ends], float), "high": ([pair[-1] for pair in ends], float)}
    for name, values in own.items():
        if name not in _NOT_APPENDED and any(value is not None for value in values):
            numbers = all(isinstance(value, float | None) for value in values)
            table[unused_name(name, table)] = values, float if numbers else object
    found = np.empty(len(rows), [(name, kind) for name, (_, kind) in table.items()])
    for name, (cells, kind) in table.items():
        found[name] = np.fromiter(cells, object, len(rows)) if kind is object else np.array(cells, kind)
    return found
