"""Parse the text of one Newick tree into flat arrays, without recursion."""

from __future__ import annotations

import math
import re
from array import array
from collections.abc import Callable
from dataclasses import dataclass, field

from treemeans.errors import InputError
from treemeans.io.statements import QUOTED

MOST_TAXA = 20_000
LONGEST_EDGE = 1e100

# One node: the brackets that open before it, its label, its length, and what ends it.
_NODE = re.compile(rf"([(\s]*+)({QUOTED}|[^(),:]*+)\s*+(:[^(),]*+)?+([,)]|\Z|.)", re.DOTALL)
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

    def error(self, cause: str, kind: type[InputError] = InputError) -> InputError:
        """An error that points to this tree."""
        return kind(cause, self.file, self.line, self.number)


def parse(text: str, tree: RawTree, number_of: Callable[[str], int]) -> None:
    """Fill in `tree` from text without comments. `number_of` numbers the labels of nodes with under two children."""
    open_nodes: list[int] = []
    children = leaves = 0
    for node in _NODE.finditer(text):
        opening, label, length, end = node.groups()
        if depth := opening.count("("):
            if children:
                raise tree.error("a ( follows a ): a comma or a semicolon is missing")
            open_nodes += [0] * depth
        if not end and open_nodes:
            raise tree.error("the tree is cut short: a ( is never closed", UnfinishedError)
        if end not in ",)":
            cause = "a comma or a semicolon is missing, or a name needs quotes"
            raise tree.error(f"unexpected {end} after {node[0][:-1].strip()[-40:]!r}: {cause}")
        if not children:
            leaves += 1
            if not label or leaves > MOST_TAXA:
                raise tree.error(f"more than the limit of {MOST_TAXA:,} taxa" if label else "a leaf has no name")
        tree.children.append(children)
        tree.labels.append(number_of(label) if label and children < 2 else -1)
        tree.lengths.append(parse_length(length[1:], tree) if length else math.nan)
        if not end:
            break
        if not open_nodes:
            raise tree.error(f"a {end} lies outside the tree's brackets: they do not balance")
        open_nodes[-1] += 1
        children = open_nodes.pop() if end == ")" else 0
    if _DECIMAL_COMMA.search(text) and any(map(math.isnan, tree.lengths[:-1])):
        raise tree.error("the lengths seem to have decimal commas: write 0.25, not 0,25")


def parse_length(text: str, tree: RawTree) -> float:
    """A length of `tree`, which must be a finite number."""
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not abs(value) <= LONGEST_EDGE or "_" in text:
        raise tree.error(f"the length {text.strip()[:40]!r} is not a number of size at most {LONGEST_EDGE}")
    return value
