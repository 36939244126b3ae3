"""The small files beside the trees: lists of taxa, new names for tips, and weights."""

import re

from treemeans.errors import InputError
from treemeans.io.text.decoding import chunks
from treemeans.io.text.statements import QUOTED, unquote

_QUOTED = re.compile(QUOTED)
# Two cells, which only their quotes can give the separator, and any that follow. Tabs come first, as names have none.
_ROWS = [
    re.compile(rf"\s*+({QUOTED}|[^{mark}]++) *+{between}\s*+({QUOTED}|[^{mark}]++){rest}")
    for mark, between, rest in (("\t", "\t", r" *+(?:\t.*)?"), (",", ",", " *+(?:,.*)?"), (";", ";", " *+(?:;.*)?"))
] + [re.compile(rf"({QUOTED}|\S++)\s++({QUOTED}|\S++)")]


def read_taxa(path: str, *, may_be_empty: bool = False) -> list[str]:
    """The name on each line, which may be quoted as in a tree."""
    return [unquote(line) if _QUOTED.fullmatch(line) else line for _, line in _lines(path, "taxa", may_be_empty)]


def read_renaming(path: str) -> dict[str, str]:
    """The taxon of each tip, from two columns. A header is a row for a tip that no tree has, and so does no harm."""
    lines, taxa = _lines(path, "new names"), dict[str, str]()
    layout = max(_ROWS, key=lambda row: sum(row.fullmatch(line) is not None for _, line in lines[:1000]))
    for number, line in lines:
        row = layout.fullmatch(line)
        if not row and number == lines[0][0] and len(lines) > 1 and " " in line:
            continue  # A title.
        tip, taxon = (unquote(cell.strip()) for cell in row.groups()) if row else ("", "")
        if not tip or not taxon:
            raise InputError(f"{line[:60]!r} is not a tip's name and its taxon, with a tab between", path, number)
        if taxa.setdefault(tip, taxon) != taxon:
            raise InputError(f"the tip {tip} is given to both {taxa[tip]} and {taxon}", path, number)
    return taxa


def read_weights(path: str) -> list[float]:
    """The numbers between white space, each of which may be quoted."""
    weights: list[float] = []
    for number, line in _lines(path, "weights"):
        try:
            weights += (float(unquote(word)) for word in line.split())
        except ValueError:
            raise InputError(f"the weight {line[:40]!r} is not a number", path, number) from None
    return weights


def _lines(path: str, what: str, may_be_empty: bool = False) -> list[tuple[int, str]]:
    """Each line that is neither blank nor a # line, with its number. A spreadsheet may end it with empty cells."""
    lines = enumerate((line.strip().rstrip(",;\t") for line in "".join(chunks(path)).split("\n")), 1)
    if (found := [(number, line) for number, line in lines if line and not line.startswith("#")]) or may_be_empty:
        return found
    raise InputError(f"the file of {what} is empty", path)
