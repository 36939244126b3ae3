"""The Newick text of a table of nodes, by itself or within NEXUS."""

import re
from collections.abc import Iterable, Sequence
from itertools import groupby

from treemeans.io.newick.notes import key_of, text_of
from treemeans.trees.node_table import Column, NodeTable, Spelling, Value
from treemeans.trees.written import ancestors_as_leaves

_PLAIN_WORD = r"[\w.\-/|+]+"
SHARE_DIGITS = 14
_ROOTING_TAG = re.compile(r"\[\s*&[RU]\s*\]", re.IGNORECASE)


def write_newick(table: NodeTable, rooted: bool) -> str:
    """One tree with its labels, and with the comments that it was read with. Many programs would refuse any others.

    Newick has no list of taxa, so the name of a sampled ancestor would be read back as a label. It becomes a leaf.
    """
    table = ancestors_as_leaves(table)
    spellings = [column.spelling for column in table.columns.values() if column.spelling]
    tags = tags_of(table)
    # Its own tag is kept only where it says more than the root's children do.
    if len(tags) < len(table.tags) and rooted != (table.children[0] == 2):
        tags.insert(0, rooting_tag(rooted))
    names = [quote(name) for name in table.taxa]
    return "".join(tags) + brackets(table, names, labels_of(table, table.label_columns), spellings)


def rooting_tag(rooted: bool) -> str:
    """The comment that says whether a tree is rooted."""
    return "[&R]" if rooted else "[&U]"


def tags_of(table: NodeTable) -> list[str]:
    """The comments that stood before a tree, but for its rooting, which may have changed."""
    return [tag for tag in table.tags if not _ROOTING_TAG.fullmatch(tag)]


def quote(name: str, plain: str = _PLAIN_WORD) -> str:
    """A name, in quotes unless it is `plain`."""
    return name if re.fullmatch(plain, name) else "'" + name.replace("'", "''") + "'"


def labels_of(table: NodeTable, columns: Iterable[str]) -> list[str]:
    """Each inner node's label. Several figures are joined by slashes, as IQ-TREE joins them."""

    def text(value: Value | None) -> str:
        return (
            ""
            if value is None
            else value
            if isinstance(value, str)
            else text_of(value)
            if isinstance(value, tuple)
            else f"{value:.6g}"
        )

    parts = [list(map(text, table[name].values)) for name in columns]
    # A column that is empty throughout would only add a slash.
    labels = [
        "/".join(own).removesuffix("/" * (not own[-1])) if any(own) else ""
        for own in zip(*filter(any, parts), strict=True)
    ] or [""] * len(table)
    return [label if taxon < 0 else "" for label, taxon in zip(labels, table.taxon.tolist(), strict=True)]


def spelling_of(name: str, column: Column) -> Spelling:
    """How a column was written or, if it was not read from a file, how it is to be."""
    # Weights add up to 1 only to rounding, which would show in the last digits of a share.
    values = (round(one, SHARE_DIGITS) if column.share_of and isinstance(one, float) else one for one in column.values)
    # An empty list is left out, since IcyTree refuses a file that has one.
    texts = (None if value is None or value == () else text_of(value) for value in values)
    return column.spelling or Spelling(key_of(name), "node", "&", tuple(texts))


def brackets(table: NodeTable, names: Sequence[str], labels: Sequence[str], spellings: Sequence[Spelling]) -> str:
    """The text of a tree, with these names for its taxa, labels for its rows, and columns in its comments."""
    on_node, at_colon, after = (_comments(spellings, slot, len(table)) for slot in ("node", "colon", "length"))
    parents, parts, closings = table.parents.tolist(), list[str](), list[tuple[int, str]]()
    for row, (taxon, length) in enumerate(zip(table.taxon.tolist(), table.lengths.tolist(), strict=True)):
        while closings and closings[-1][0] != parents[row]:
            parts.append(closings.pop()[1])
        if row and parents[row] != row - 1:
            parts.append(",")
        name = names[taxon] if taxon >= 0 else labels[row] and quote(labels[row])
        edge = at_colon[row] if length != length else f":{at_colon[row]}{length!r}"
        text = f"{name}{on_node[row]}{edge}{after[row]}"
        if row + 1 < len(parents) and parents[row + 1] == row:
            closings.append((row, f"){text}"))
            text = "("
        parts.append(text)
    return "".join([*parts, *(text for _, text in reversed(closings)), ";"])


def _comments(spellings: Sequence[Spelling], slot: str, rows: int) -> list[str]:
    """The text of each row in one slot. Columns of one style that stand together share a comment."""
    texts = [""] * rows
    for style, group in groupby((one for one in spellings if one.slot == slot), lambda one: one.style):
        columns = list(group)
        for row in range(0 if "label" in style else rows):
            pairs = [(one.key, text) for one in columns if (text := one.texts[row]) is not None]
            if style == "verbatim":
                texts[row] += "".join(text if text[0] == "[" else f" {text}" for _, text in pairs)
            elif pairs:
                opening, separator = ("[&&NHX:", ":") if style == "NHX" else ("[&", ",")
                texts[row] += opening + separator.join(map("=".join, pairs)) + "]"
    return texts
