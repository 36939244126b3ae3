"""What programs write on the nodes of a tree beside names and lengths: labels, and comments in their many styles."""

import math
import re
from collections.abc import Iterator
from typing import cast

from treemeans.io.newick.dialects import mark_spans
from treemeans.io.raw import Note, RawTree
from treemeans.io.text.statements import FIGURES, comment_spans, masked, unquote
from treemeans.trees.node_table import LABEL, Value

_DELIMITER = re.compile(r"[(),]|\Z")
# A quote opens a text only at the start of a value, so Cote d'Ivoire needs none.
_TOKEN = re.compile(r"""(?<![^\s=,{;])(?:"[^"]*+"|'[^']*+')|[{}\[\],;=]""")
_LABEL_WITH_FIGURES = re.compile(rf"[^']*+{FIGURES}[^']*+")
# A leading 0, as in 007, is a sign of a name.
_WHOLE = re.compile(r"[-+]?(?:0|[1-9]\d{0,17})")
_DECIMAL = re.compile(r"[-+]?(?:(?:(?:0|[1-9]\d*+)(?:\.\d*+)?|\.\d++)(?:[eE][-+]?\d++)?|NaN|Infinity)", re.ASCII)
# Braces that nest deeper than this are taken as text.
_DEEPEST_LIST = 20


def notes_in(text: str, tree: RawTree) -> list[list[Note]]:
    """The notes of each node, in postorder, of a tree that has been parsed from `text`."""
    hidden = sorted([*comment_spans(text), *(mark_spans(text, tree) if "#" in text else ())], reverse=True)
    bare, found, start, closed = masked(text), list[list[Note]](), 0, False
    # A comment before a bracket is of the node that opens there.
    openings: list[list[Note]] = []
    for delimiter in _DELIMITER.finditer(bare):
        spans = []
        while hidden and hidden[-1][0] < delimiter.start():
            spans.append(hidden.pop())
        notes = list(_notes_of(text, bare, start, delimiter.start(), spans, labelled=closed))
        if delimiter[0] == "(":
            openings.append(notes)
        else:
            found.append(notes + (openings.pop() if closed else []))
        start, closed = delimiter.end(), delimiter[0] == ")"
    return found


def _notes_of(
    text: str, bare: str, start: int, stop: int, comments: list[tuple[int, int]], labelled: bool
) -> Iterator[Note]:
    """Those in the text of one node. Only an inner node is `labelled`: what stands there on a leaf is its name."""
    colon = stop if (colon := bare.find(":", start, stop)) < 0 else colon
    length = stop - len(bare[colon + 1 : stop].lstrip())
    before = [span for span in comments if span[0] < colon]
    gaps = zip([start, *(end for _, end in before)], [*(begin for begin, _ in before), colon], strict=True)
    label = "".join(text[slice(*gap)] for gap in gaps).strip()
    if labelled and (label := label.replace("'", "") if _LABEL_WITH_FIGURES.fullmatch(label) else unquote(label)):
        yield from notes_in_label(label)
    for begin, end in comments:
        # With no colon, nothing shows where the comment would stand if there were a length.
        slot = "" if colon == stop else "node" if begin < colon else "colon" if begin < length else "length"
        yield from notes_in_comment(text[begin:end], slot)


def notes_in_label(label: str) -> list[Note]:
    """A label, and its parts if it holds figures of ASTRAL's, as '[q1=0.8;q2=0.1;q3=0.1]' does."""
    pairs = _pairs(label.partition("[")[2].rpartition("]")[0], ";")
    return [Note(LABEL, "node", "label", label), *(Note(key, "node", "in label", text) for key, text in pairs)]


def notes_in_comment(comment: str, slot: str) -> list[Note]:
    """The pairs of ``[&key=value,…]`` or of ``[&&NHX:key=value:…]``. Any other comment is kept whole."""
    if comment.startswith("[&&NHX:"):
        parts = [part.partition("=") for part in comment[7:-1].split(":")]
        if all(key and sign for key, sign, _ in parts):
            return [Note(key, slot, "NHX", text) for key, _, text in parts]
    elif comment.startswith("[&") and (pairs := _pairs(comment[2:-1], ",")):
        return [Note(key, slot, "&", text) for key, text in pairs]
    return [Note("comment" if comment[0] == "[" else "mark", slot, "verbatim", comment)]


def _pairs(text: str, separator: str) -> list[tuple[str, str]]:
    """Each key with the text of its value; or none, unless the whole text is such pairs."""
    parts = [_split(item, "=") for item in _split(text, separator) if item.strip()]
    if any(len(part) < 2 or not part[0].strip() for part in parts):
        return []
    return [(key.strip(), "=".join(value).strip()) for key, *value in parts]


def _split(text: str, separator: str) -> list[str]:
    """The text between those separators that are outside quotes and brackets."""
    parts, depth, start = [], 0, 0
    for token in _TOKEN.finditer(text):
        depth += (token[0] in ("{", "[")) - (token[0] in ("}", "]"))
        if token[0] == separator and depth <= 0:
            parts.append(text[start : token.start()])
            start = token.end()
    return [*parts, text[start:]]


def value_of(text: str, depth: int = 0) -> Value:
    """The number, state or list in braces that a comment gives as `text`."""
    text = text.strip()
    if text[:1] + text[-1:] == "{}" and depth < _DEEPEST_LIST:
        return tuple(value_of(item, depth + 1) for item in _split(text[1:-1], ",")) if text[1:-1].strip() else ()
    if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"":
        return text[1:-1]
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    return int(text) if _WHOLE.fullmatch(text) else float(text) if _DECIMAL.fullmatch(text) else text


# No program agrees with another on how to escape these within a comment, so they give way to their like.
_UNWRITABLE = str.maketrans({"[": "(", "]": ")", '"': "'", "\n": " ", "\r": " "})


def text_of(value: Value) -> str:
    """A value as a comment gives it."""
    if isinstance(value, tuple):
        # Rings have most of the numbers of a summary, and these need no look one by one.
        plain = set(map(type, value)) == {float} and math.isfinite(sum(cast(tuple[float, ...], value)))
        return "{" + ",".join(map(repr if plain else text_of, value)) + "}"
    if isinstance(value, str):
        return f'"{value.translate(_UNWRITABLE)}"'
    return (
        str(value).lower() if isinstance(value, bool) else repr(value).replace("nan", "NaN").replace("inf", "Infinity")
    )


def key_of(name: str) -> str:
    """A column's name as a comment can give it."""
    return re.sub(r"[\s=,{}']", "_", name.translate(_UNWRITABLE))
