"""The traits of a sample's trees, such as rates, hosts and places, as a column for each."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from treemeans.arrays import Ids, Ints
from treemeans.pickles import public
from treemeans.trees.checks import array_of, names_of, require
from treemeans.trees.names import listing


class Trait(NamedTuple):
    """One trait: a row for each item of its values, a column for each node of each tree, and NaN where one has none.

    `kind` is "number", "whole number", "array" or "state". A state is given as its place among the sorted `states`.
    So many values were `left_out` for being of another kind.
    """

    kind: str
    values: NDArray[np.floating[Any]]
    states: tuple[str, ...] = ()
    left_out: int = 0


@public("treemeans")
@dataclass(frozen=True, eq=False, repr=False)
class Traits:
    """The traits on the nodes of a sample's trees. ``treemeans.annotate`` sums them up on the nodes of any tree.

    They keep the nodes as those were written, so they need no change when the sample's trees are pruned or rescaled.

    Attributes
    ----------
    columns
        For each trait's name: its `kind`; its `values`, with a row for each item of an array and a column for each
        node; and any `states`, which the values then number.
    taxa
        The taxa that were read, which include the sample's.
    children, taxon
        For each node, tree after tree and in postorder: its number of children, and its place in `taxa` or −1.
    starts, rows
        Tree k of the sample has the nodes from ``starts[rows[k]]`` up to ``starts[rows[k] + 1]``.
    """

    columns: Mapping[str, Trait]
    taxa: tuple[str, ...]
    children: Ids
    taxon: Ids
    starts: Ints
    rows: Ints

    def __repr__(self) -> str:
        return f"<Traits of {len(self.rows):,} trees: {listing([*self.columns])}>"

    def __getstate__(self) -> dict[str, Any]:
        """A slice shares the arrays of the whole sample. Only its own part of them is stored."""
        used, rows = np.unique(self.rows, return_inverse=True)
        if len(used) == len(self.starts) - 1:
            return vars(self)
        counts = np.diff(self.starts)[used]
        starts = np.append(0, np.cumsum(counts))
        nodes = np.repeat(self.starts[used] - starts[:-1], counts) + np.arange(starts[-1])
        columns = {name: one._replace(values=one.values.take(nodes, axis=1)) for name, one in self.columns.items()}
        return vars(Traits(columns, self.taxa, self.children[nodes], self.taxon[nodes], starts, rows))

    def take(self, rows: Ints) -> Traits:
        """Those of some of the trees."""
        return replace(self, rows=self.rows[rows])


def checked_traits(given: Any, taxa: tuple[str, ...], count: int) -> Traits:
    """The traits of a user's sample of `count` trees on these taxa. A kernel will walk their nodes."""
    require(isinstance(given, Traits), "traits must be those that treemeans.read gave a sample")
    known, damaged = names_of(given.taxa), "the nodes of the traits are damaged"
    require(
        set(taxa) <= set(known) and len(given.rows) == count, f"traits must be those of {count} trees on these taxa"
    )
    children, starts = (
        array_of("children", given.children, np.int32, (None,)),
        array_of("starts", given.starts, np.int64, (None,)),
    )
    taxon, rows = (
        array_of("taxon", given.taxon, np.int32, children.shape),
        array_of("rows", given.rows, np.int64, (count,)),
    )
    require(len(starts) and starts[0] == 0 and starts[-1] == len(children) and (np.diff(starts) > 0).all(), damaged)
    require(((taxon >= -1) & (taxon < len(known)) & (children >= 0)).all(), damaged)
    require(((rows >= 0) & (rows < len(starts) - 1)).all(), damaged)
    # In postorder, each node takes the place of its children among the open subtrees. A tree ends as one.
    subtrees = np.cumsum(1 - children, dtype=np.int64) - np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    require((subtrees > 0).all() and (subtrees[starts[1:] - 1] == 1).all(), damaged)
    for name, (kind, values, states, _) in given.columns.items():
        fits = isinstance(values, np.ndarray) and values.dtype.kind == "f" and values.shape[1:] == children.shape
        fits = fits and not (kind == "state" and ((values < 0) | (values >= len(states))).any())
        require(fits, f"the trait {name} must have a value or NaN for each node")
    return Traits(given.columns, known, children, taxon, starts, rows)
