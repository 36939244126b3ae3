"""Parse the text of one Newick tree into flat arrays, without recursion."""

from __future__ import annotations

import math
import re
from array import array
from collections.abc import Callable
from contextlib import suppress
from typing import cast

from treemeans.errors import InputError
from treemeans.io.raw import LONGEST_EDGE, RawTree, UnfinishedError, parse_length
from treemeans.io.text.statements import FIGURES, MOST_NODES, MOST_TAXA, QUOTED, TOO_MANY_NODES, TOO_MANY_TAXA

# One node: the brackets that open before it, its label, its length, and what ends it.
_LABEL = rf"(?!{FIGURES}/){QUOTED}|[^(),:]*+"
_NODE = re.compile(rf"\s*+(?>(\([(\s]*+))?+({_LABEL})\s*+(?>:([^(),]*+))?+([,)]|\Z|.)", re.DOTALL)
# The same, but quicker, for text with no quotes and no white space.
_PLAIN_NODE = re.compile(r"(\(*+)([^(),:]*+)(?::([^(),]*+)|)(.?)")
_DECIMAL_COMMA = re.compile(r":\s*-?\d+,\d+(?:[eE][-+]?\d+)?\s*[,)]")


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
            raise tree.error(TOO_MANY_TAXA if label else "a tip has no name")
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
