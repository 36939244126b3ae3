"""A tree as it is written, with a row for each node and named columns: the one owner of data on nodes.

Readers and annotators make columns. Writers, tables and pictures read them, and need not know which there are.
"""

from __future__ import annotations

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from treemeans.arrays import Bits, Floats, Ids
from treemeans.errors import InputError
from treemeans.pickles import public
from treemeans.trees.names import listing

# A number or a state; or a tuple, as for an interval, a set of states, their probabilities, or one side of a ring.
Value = bool | int | float | str | tuple["Value", ...]

# The columns whose meaning more than one layer knows: a node's own label, and its age under TreeAnnotator's names.
LABEL, AGE, AGE_MEDIAN, AGE_INTERVAL = "label", "height", "height_median", "height_95%_HPD"
# The number by which pictures, tables and messages know a node: see `numbering`.
NODE = "node"
# True for an edge that a summary has, though it would do as well without.
UNDECIDED = "undecided"


class Spelling(NamedTuple):
    """How a column was written in the file that it came from, so that it can be written back to the letter.

    `slot` is "node" (before the colon), "colon" (between that and the length) or "length" (after the length). `style`
    is "&" for ``[&key=text]``, "NHX", "verbatim" for any other comment, "label", or "in label" for a part of the label.
    """

    key: str
    slot: str
    style: str
    texts: tuple[str | None, ...]


@public("treemeans")
@dataclass(frozen=True, repr=False)
class Column(Sequence[Any]):
    """One figure for each node of a `NodeTable`: a sequence, with None where a node has none.

    Attributes
    ----------
    values
        Numbers, states (text), or tuples of those. An interval is a pair.
    on_edge
        Whether a figure is of the edge above its node, as support is, and stays with that edge if the root is moved.
    share_of
        For shares from 0 to 1, what they are shares of, such as "trees". Pictures show them as percentages.
    spelling
        How the column was written, if it was read from a file.
    """

    values: tuple[Value | None, ...]
    on_edge: bool = False
    share_of: str = ""
    spelling: Spelling | None = None

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, row: Any) -> Any:
        return self.values[row]

    def __repr__(self) -> str:
        return f"<Column: {sum(value is not None for value in self.values):,} values on {len(self):,} nodes>"

    def take(self, rows: Sequence[int]) -> Column:
        """The column of some rows. The row −1 has no value."""

        def taken(items: tuple[Any, ...]) -> tuple[Any, ...]:
            return tuple(map((*items, None).__getitem__, rows))

        spelling = self.spelling and self.spelling._replace(texts=taken(self.spelling.texts))
        return replace(self, values=taken(self.values), spelling=spelling)


@public("treemeans")
@dataclass(frozen=True, eq=False, repr=False)
class NodeTable:
    """The nodes of a tree in the order of its text, each before those below it. Row 0 is the root.

    ``table["support"]`` is a `Column`, and ``pandas.DataFrame(table.rows())`` has them all.

    Attributes
    ----------
    taxa
        As for `Tree`.
    parents
        The row of each node's parent, or −1.
    taxon
        The place of each node in `taxa`, or −1. A sampled ancestor has both a taxon and a child.
    lengths
        The length of the edge above each node, as written: it may be 0, negative, or NaN for none.
    columns
        The data on the nodes, by name.
    label_columns
        The columns that label the nodes in Newick and in pictures. Several are joined by slashes.
    name, tags
        The tree's name in its file, and the comments before it.
    """

    taxa: tuple[str, ...]
    parents: Ids
    taxon: Ids
    lengths: Floats
    columns: Mapping[str, Column] = field(default_factory=dict)
    label_columns: tuple[str, ...] = ()
    name: str = ""
    tags: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for name, column in self.columns.items():
            if len(column) != len(self):
                raise InputError(f"the column {name} has {len(column):,} values, and the tree {len(self):,} nodes")

    def __len__(self) -> int:
        return len(self.parents)

    def __contains__(self, name: object) -> bool:
        return name in self.columns

    def __getitem__(self, name: str) -> Column:
        if name not in self.columns:
            raise InputError(f"the tree has no column {name}: it has {listing([*self.columns], 30) or 'none'}")
        return self.columns[name]

    def __repr__(self) -> str:
        return f"<NodeTable: {len(self):,} nodes, with {listing([*self.columns], 4) or 'no columns'}>"

    @property
    def dated(self) -> bool:
        """Whether the nodes have ages, so that the lengths are times."""
        return AGE in self and None not in self[AGE].values

    @property
    def children(self) -> Ids:
        """How many children each node has."""
        return np.bincount(self.parents[1:], minlength=len(self)).astype(np.int32)

    def with_columns(self, columns: Mapping[str, Sequence[Any]]) -> NodeTable:
        """The table with more columns, or with others in place of those of the same names. Plain lists will do."""
        given = {name: one if isinstance(one, Column) else Column(_plain(one)) for name, one in columns.items()}
        return replace(self, columns={**self.columns, **given})

    @cached_property
    def ends(self) -> list[int]:
        """For each node, the row after the last of those below it."""
        ends, parents = list(range(1, len(self) + 1)), self.parents.tolist()
        for row in range(len(self) - 1, 0, -1):
            ends[parents[row]] = max(ends[parents[row]], ends[row])
        return ends

    def clade(self, row: int) -> list[str]:
        """The taxa below a node, in the order of `taxa`."""
        below = self.taxon[row : self.ends[row]]
        return list(map(self.taxa.__getitem__, np.sort(below[below >= 0]).tolist()))

    def rows(self) -> list[dict[str, Any]]:
        """For each node: the `taxa` below it, its `parent`, its `branch_length`, and the columns that it has."""
        lengths = [None if np.isnan(length) else length for length in self.lengths.tolist()]
        table: dict[str, Sequence[Any]] = {
            "taxa": list(map(self.clade, range(len(self)))),
            "parent": [None, *self.parents[1:].tolist()],
        }
        table["branch_length"] = lengths
        for name, column in self.columns.items():
            table[unused_name(name, table)] = column.values
        rows = zip(*table.values(), strict=True)
        return [{name: value for name, value in zip(table, row, strict=True) if value is not None} for row in rows]


def _plain(values: Any) -> tuple[Any, ...]:
    """Python's own numbers and tuples, from any of NumPy's."""
    values = values.tolist() if isinstance(values, np.ndarray) else values
    return tuple(
        _plain(one)
        if isinstance(one, list | tuple | np.ndarray)
        else one.item()
        if isinstance(one, np.generic)
        else one
        for one in values
    )


def unused_name(name: str, taken: Container[str]) -> str:
    """`name` or, if that is taken, the first of name_2, name_3 and so on that is not."""
    found, number = name, 1
    while found in taken:
        found = f"{name}_{(number := number + 1)}"
    return found


def unfolded(taxa: tuple[str, ...], splits: Bits, lengths: Floats, pendants: Floats) -> tuple[NodeTable, list[int]]:
    """The nodes of a `Tree`'s arrays, with children in the order of their first taxa, and the *place* of each.

    Places count a tree's tips in the order of its taxa, then its splits, then its root.
    """
    # Only now, so that a program that just holds trees does not load the kernels.
    from treemeans.kernels.nesting import nest_tree

    count, root = len(taxa), len(taxa) + len(splits)
    inner, leaves = nest_tree(splits)
    above = (count + np.concatenate([leaves[:count], inner])).tolist()
    children: list[list[int]] = [[] for _ in range(root + 1)]
    # Each node joins its parent when the first of its taxa climbs through it.
    for node in range(count):
        while node != root:
            children[above[node]].append(node)
            node = above[node] if len(children[above[node]]) == 1 else root
    places, parents, waiting = list[int](), list[int](), [(root, -1)]
    while waiting:
        place, parent = waiting.pop()
        waiting += [(child, len(places)) for child in reversed(children[place])]
        places.append(place)
        parents.append(parent)
    order = np.array(places, np.int32)
    taxon, edges = np.where(order < count, order, np.int32(-1)), np.concatenate([pendants, lengths, [np.nan]])
    return NodeTable(taxa, np.array(parents, np.int32), taxon, edges[order]), places
