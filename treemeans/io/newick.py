"""Parse the text of one Newick tree into flat arrays, without recursion."""

from __future__ import annotations

import math
import re
from array import array
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import cast

import numpy as np

from treemeans import workers
from treemeans.arrays import Floats, Ids
from treemeans.errors import InputError
from treemeans.io.statements import MOST_NODES, MOST_TAXA, QUOTED, TOO_MANY_NODES, TOO_MANY_TAXA

LONGEST_EDGE = 1e100
# About how many nodes are taken at a time, so that their arrays stay in the processor's cache.
NODES_AT_A_TIME = 100_000

# One node: the brackets that open before it, its label, its length, and what ends it.
_NODE = re.compile(rf"\s*+(?>(\([(\s]*+))?+({QUOTED}|[^(),:]*+)\s*+(?>:([^(),]*+))?+([,)]|\Z|.)", re.DOTALL)
# The same, but quicker, for text with no quotes and no white space.
_PLAIN_NODE = re.compile(r"(\(*+)([^(),:]*+)(?::([^(),]*+)|)(.?)")
_DECIMAL_COMMA = re.compile(r":\s*-?\d+,\d+(?:[eE][-+]?\d+)?\s*[,)]")


class UnfinishedError(InputError):
    """The text ends before the tree does."""


@dataclass(slots=True)
class RawTree:
    """A tree as it was written. Nodes are in postorder, so the root is last."""

    file: str
    line: int | None
    number: int
    rooted: bool | None = None
    weight: float | None = None
    replicate: str = ""
    from_mcmc: bool = False
    # For each node: its number of children, its length (NaN if it has none), and its name's number or −1.
    children: array[int] = field(default_factory=lambda: array("i"))
    lengths: array[float] = field(default_factory=lambda: array("d"))
    labels: array[int] = field(default_factory=lambda: array("i"))
    name: str = ""
    clock_rate: float = math.nan
    # What PHYLIP gives each of several trees that are tied. Unlike a [&W] weight, it may be on some trees only.
    tie_weight: float = 1.0

    def error(self, cause: str, kind: type[InputError] = InputError) -> InputError:
        """An error that points to this tree."""
        return kind(cause, self.file, self.line, self.number)


def batches_of(trees: list[RawTree]) -> list[range]:
    """The places of the trees, a few at a time."""
    return workers.ranges(len(trees), NODES_AT_A_TIME // len(trees[0].children))


def columns(trees: list[RawTree]) -> tuple[Ids, Ids, Floats]:
    """The labels, the numbers of children and the lengths of the nodes of all the trees."""
    return (
        np.frombuffer(b"".join([tree.labels for tree in trees]), np.int32),
        np.frombuffer(b"".join([tree.children for tree in trees]), np.int32),
        np.frombuffer(b"".join([tree.lengths for tree in trees])),
    )


def parse(text: str, tree: RawTree, number_of: Callable[[str], int]) -> int:
    """Fill in `tree` from text without comments, and count its labelled nodes with one child.

    `number_of` numbers the labels of nodes with under two children.
    """
    # `seen` counts the children so far of the innermost open node; `outer` does so for those around it.
    outer: list[int] = []
    counts: list[int] = []
    labels: list[int] = []
    lengths: list[str | None] = []
    children = seen = leaves = lone = opened = 0
    plain = "'" not in text and '"' not in text and text.split(maxsplit=1) == [text]
    for opening, label, length, end in map(re.Match.groups, (_PLAIN_NODE if plain else _NODE).finditer(text)):
        if opening:
            if children:
                raise tree.error("a ( follows a ): a comma or a semicolon is missing")
            brackets = opening.count("(")
            if (opened := opened + brackets) + leaves >= MOST_NODES:
                raise tree.error(TOO_MANY_NODES)
            outer.append(seen)
            outer += [0] * (brackets - 1)
            seen = 0
        if children == 1 and label:
            labels.append(number_of(label))
            lone += 1
        elif children:
            labels.append(-1)
        elif label and (leaves := leaves + 1) <= MOST_TAXA:
            labels.append(number_of(label))
        elif end:
            raise tree.error(TOO_MANY_TAXA if label else "a leaf has no name")
        counts.append(children)
        lengths.append(length)
        if end == "," and outer:
            children, seen = 0, seen + 1
        elif end == ")" and outer:
            children, seen = seen + 1, outer.pop()
        elif end or outer:
            raise _misplaced(end, label, tree)
        else:
            break
    if None in lengths[:-1] and _DECIMAL_COMMA.search(text):
        raise tree.error("the lengths seem to have decimal commas: write 0.25, not 0,25")
    tree.children, tree.labels, tree.lengths = array("i", counts), array("i", labels), _parse_lengths(lengths, tree)
    return lone


def _misplaced(end: str, label: str, tree: RawTree) -> InputError:
    if not end:
        return tree.error("the tree is cut short: a ( is never closed", UnfinishedError)
    if end in ",)":
        return tree.error(f"a {end} lies outside the tree's brackets: they do not balance")
    place = f" after {label.strip()[-40:]!r}" if label else ""
    return tree.error(f"unexpected {end}{place}: a comma or a semicolon is missing, or a name needs quotes")


def _parse_lengths(texts: list[str | None], tree: RawTree) -> array[float]:
    """All lengths but the root's at once; or, if any is missing or doubtful, one by one."""
    values, edges = array("d"), cast(list[str], texts[:-1])
    with suppress(TypeError, ValueError):
        if "_" not in "".join(edges) and sum(map(abs, quick := array("d", map(float, edges)))) <= LONGEST_EDGE:
            values = quick
    values.extend([math.nan if text is None else parse_length(text, tree) for text in texts[len(values) :]])
    return values


def parse_length(text: str, tree: RawTree) -> float:
    """A length of `tree`, which must be a finite number."""
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not abs(value) <= LONGEST_EDGE or "_" in text:
        raise tree.error(f"the length {text.strip()[:40]!r} is not a number of size at most {LONGEST_EDGE}")
    return value
