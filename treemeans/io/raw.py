"""A tree as a file has it, in any format, before its taxa and its rooting are settled."""

from __future__ import annotations

import math
from array import array
from collections.abc import Callable
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from treemeans.arrays import Floats, Ids, Ints
from treemeans.errors import InputError
from treemeans.kernels.forest import NODES_AT_A_TIME
from treemeans.parallel import workers

LONGEST_EDGE = 1e100
_NO_NUMBERS, _NO_LENGTHS = array("i"), array("d")


class Note(NamedTuple):
    """One thing that is written on a node beside its name and length. See `treemeans.trees.node_table.Spelling`."""

    key: str
    slot: str
    style: str
    text: str


class Extras(NamedTuple):
    """What is to be read of each tree, beside its taxa and its lengths."""

    notes: bool = False
    supports: bool = False
    # The names of some traits, or an empty tuple for all.
    traits: tuple[str, ...] | None = None


class Values(NamedTuple):
    """The `nodes` that have a trait in one `form` of `treemeans.kernels.text.traits`, and a row for each item of it."""

    key: str
    form: int
    nodes: NDArray[np.unsignedinteger[Any]]
    items: NDArray[Any]


@dataclass(eq=False)
class RawTraits:
    """The traits of a batch of trees with so many `nodes` in all, the `states` that those number, and keys not read."""

    nodes: int
    values: list[Values]
    states: list[str]
    other_keys: list[str]


class UnfinishedError(InputError):
    """The text ends before the tree does."""


@dataclass(slots=True)
class RawTree:
    """A tree as it was written. Nodes are in postorder, so the root is last. One that was passed over has none."""

    file: str
    line: int | None
    number: int
    rooted: bool | None = None
    weight: float | None = None
    replicate: str = ""
    from_mcmc: bool = False
    # For each node: its number of children, its length (NaN if it has none), and its name's number or −1.
    # A reader puts arrays of its own in their place, since all trees share the empty ones.
    children: array[int] = field(default_factory=lambda: _NO_NUMBERS)
    lengths: array[float] = field(default_factory=lambda: _NO_LENGTHS)
    labels: array[int] = field(default_factory=lambda: _NO_NUMBERS)
    name: str = ""
    clock_rate: float = math.nan
    # What PHYLIP gives each of several trees that are tied. Unlike a [&W] weight, it may be on some trees only.
    tie_weight: float = 1.0
    # Only where they are asked for: what finds the notes of each node, and the comments before the tree.
    notes: Callable[[], list[list[Note]]] | None = None
    tags: tuple[str, ...] = ()
    # Only where they are asked for: a row for each inner node, with the numbers in its label.
    supports: Floats | None = None
    # Likewise: the traits of its batch, and the number there of its first node.
    traits: tuple[RawTraits, int] | None = None
    # Only for a file's first tree: the traits that it has, whether they are asked for or not.
    trait_names: tuple[str, ...] = ()
    # How many headers of traces or blocks of trees stand before it in its file.
    log: int = 0

    @property
    def top(self) -> int:
        """The highest node that branches. Lengths from there up are the root's, and are ignored."""
        node = len(self.children) - 1
        while self.children[node] == 1:
            node -= 1
        return node

    @property
    def from_beast(self) -> bool:
        """Whether it is named as BEAST names its trees, which have a root, and lengths that are times."""
        return self.from_mcmc and "STATE_" in self.name.upper()

    def error(self, cause: str, kind: type[InputError] = InputError) -> InputError:
        """An error that points to this tree."""
        return kind(cause, self.file, self.line, self.number)


def batches_of(trees: list[RawTree]) -> list[range]:
    """The places of the trees, a few at a time."""
    return workers.ranges(len(trees), NODES_AT_A_TIME // len(trees[0].children))


def column(trees: list[RawTree], name: Literal["labels", "children", "lengths"]) -> NDArray[Any]:
    """One figure for the nodes of all the trees, in a new array."""
    return np.frombuffer(bytearray().join(map(attrgetter(name), trees)), np.float64 if name == "lengths" else np.int32)


def columns(trees: list[RawTree]) -> tuple[Ids, Ids, Floats]:
    """The labels, the numbers of children and the lengths of the nodes of all the trees."""
    return column(trees, "labels"), column(trees, "children"), column(trees, "lengths")


def ends_of(trees: list[RawTree]) -> Ints:
    """Where each tree's nodes stop in a `column`."""
    return np.cumsum([len(tree.children) for tree in trees])


def parse_length(text: str, tree: RawTree) -> float:
    """A length of `tree`, which must be a finite number."""
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not abs(value) <= LONGEST_EDGE or "_" in text:
        raise tree.error(f"the length {text.strip()[:40]!r} is not a number of size at most {LONGEST_EDGE}")
    return value
