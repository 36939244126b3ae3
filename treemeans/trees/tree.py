"""One tree with edge lengths: a point of tree space."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from importlib import import_module
from typing import Any, Protocol, Self, TypeVar, cast

import numpy as np

from treemeans.arrays import Bits, Flags, Floats
from treemeans.options import Root
from treemeans.pickles import public
from treemeans.trees.checks import checked_tree
from treemeans.trees.node_table import NodeTable, unfolded
from treemeans.trees.splits import pack, tabulate, taxa_of

T = TypeVar("T", bound="Tree")


class Notation(Protocol):
    """What turns text into a tree, and back."""

    def read_one(self, item: Any, rooted: bool | None) -> Tree:
        """The tree of a Newick string or of a DendroPy tree."""

    def write_one(self, tree: Tree, root: Root, support: Sequence[Tree] | None) -> str:
        """The Newick text of a tree."""


def notation() -> Notation:
    """The package's `Notation`. It is bound by name on first use, since reading and writing are built on `Tree`."""
    return cast(Notation, import_module("treemeans.writing"))


class Portrait(Protocol):
    """What draws a tree."""

    def svg(self, tree: Tree) -> str:
        """The picture, as an SVG element."""


def portrait() -> Portrait:
    """The package's `Portrait`, which is bound like its `notation`."""
    return cast(Portrait, import_module("treemeans.plot.trees.notebook"))


@public("treemeans")
@dataclass(frozen=True, eq=False, repr=False)
class Tree:
    """A rooted or unrooted tree, with polytomies or without. Treat its arrays as read-only.

    The arrays are a point of tree space, and are all that distances and equality go by. The order and root as written,
    edges of length 0, labels, support, ages and traits are in its `nodes`.

    Attributes
    ----------
    taxa
        The names of the leaves, sorted, so that trees on the same taxa share one layout.
    rooted
        Whether the splits are clades. If not, each is the side of an edge that lacks the first taxon.
    splits
        One packed bit set for each internal edge, smaller ones first.
    lengths
        The length of each internal edge, all positive.
    pendants
        The length of the edge to each taxon.
    """

    taxa: tuple[str, ...]
    rooted: bool
    splits: Bits
    lengths: Floats
    pendants: Floats

    def __post_init__(self) -> None:
        vars(self).update(checked_tree(self.taxa, self.rooted, self.splits, self.lengths, self.pendants))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    @property
    def nodes(self) -> NodeTable:
        """The tree as it is written, with the data on its nodes."""
        return own_nodes(self) or unfolded(self.taxa, self.splits, self.lengths, self.pendants)[0]

    def with_columns(self, **columns: Sequence[Any]) -> Self:
        """The same tree with more data on its nodes: for each column, a value or None for each row of `nodes`."""
        return with_nodes(self, self.nodes.with_columns(columns))

    @classmethod
    def from_newick(cls, text: str, rooted: bool | None = None) -> Tree:
        """Read one tree. Unless `rooted` or a tag says, it is rooted if its root has two children."""
        return notation().read_one(text, rooted)

    @classmethod
    def from_dendropy(cls, tree: Any, rooted: bool | None = None) -> Tree:
        """Convert a DendroPy tree."""
        return notation().read_one(tree, rooted)

    def newick(
        self,
        *,
        outgroup: str | Sequence[str] | None = None,
        midpoint: bool = False,
        support: Sequence[Tree] | None = None,
    ) -> str:
        """The tree as Newick text, with every digit. The options are those of `treemeans.write`."""
        return notation().write_one(self, Root(outgroup, midpoint), support)

    def to_dendropy(self) -> Any:
        """Convert to a DendroPy tree."""
        import dendropy

        rooting = "force-rooted" if self.rooted else "force-unrooted"
        return dendropy.Tree.get(
            data=self.newick(),
            schema="newick",
            rooting=rooting,
            preserve_underscores=True,
            taxon_namespace=dendropy.TaxonNamespace(is_case_sensitive=True),
            case_sensitive_taxon_labels=True,
        )

    @property
    def possible_edges(self) -> int:
        """The number of internal edges of a fully resolved tree on these taxa."""
        return max(0, len(self.taxa) - (2 if self.rooted else 3))

    def edges(self) -> dict[frozenset[str], float]:
        """The length of each internal edge, by the taxa of its split."""
        return dict(zip(map(frozenset, taxa_of(self.splits, self.taxa)), map(float, self.lengths), strict=True))

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Tree)
            and (self.taxa, self.rooted) == (other.taxa, other.rooted)
            and np.array_equal(self.splits, other.splits)
            and np.array_equal(self.lengths, other.lengths)
            and np.array_equal(self.pendants, other.pendants)
        )

    def __hash__(self) -> int:
        return hash((self.taxa, self.rooted, self.splits.tobytes(), self.lengths.tobytes()))

    def __repr__(self) -> str:
        kind = "rooted" if self.rooted else "unrooted"
        return f"<Tree: {len(self.taxa)} taxa, {kind}, {len(self.lengths)} internal edges>"

    def _repr_svg_(self) -> str:
        """What Jupyter shows."""
        return portrait().svg(self)


def tree_of(taxa: tuple[str, ...], rooted: bool, sides: Flags, lengths: Floats, pendants: Floats) -> Tree:
    """The tree of distinct, compatible splits, given in any order as rows of flags; if unrooted, of either side."""
    splits, places = tabulate(pack(sides if rooted else sides ^ sides[:, :1]))
    return trusted_tree(taxa, rooted, splits, lengths[np.argsort(places)], pendants)


def trusted_tree(taxa: tuple[str, ...], rooted: bool, splits: Bits, lengths: Floats, pendants: Floats) -> Tree:
    """The tree of arrays that this package has made, without the checks that a user's get."""
    tree = object.__new__(Tree)
    vars(tree).update(taxa=taxa, rooted=rooted, splits=splits, lengths=lengths, pendants=pendants)
    return tree


def own_nodes(tree: Tree) -> NodeTable | None:
    """The table that a tree was given, if any. It is no field, so a tree with other arrays does not inherit it."""
    return vars(tree).get("_nodes")


def with_nodes(tree: T, nodes: NodeTable) -> T:
    """The same point of tree space, written as `nodes`."""
    twin = copy(tree)
    vars(twin)["_nodes"] = nodes
    return twin
