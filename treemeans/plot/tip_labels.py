"""The labels that a user gives to tips, in a file or a dictionary. Nothing of matplotlib is imported."""

import csv
import os
import warnings
from collections.abc import Mapping, Sequence
from difflib import get_close_matches

from treemeans.errors import InputError, InputWarning, option
from treemeans.io.text.decoding import chunks
from treemeans.trees.names import printable
from treemeans.trees.written import taxa_among

TipLabels = Mapping[str, str] | str | os.PathLike[str] | None
# So many names that fit no tip are compared with those of the tips, and are taken for misspelt if they are this alike.
MOST_COMPARED, ALIKE = 20, 0.8


def labels_of(given: TipLabels) -> Mapping[str, str] | None:
    """The argument `labels` of a picture, with its file read."""
    if isinstance(given, str | os.PathLike):
        return read_labels(os.fspath(given))
    if given is None:
        return None
    if not hasattr(given, "items") or not all(isinstance(text, str) for pair in given.items() for text in pair):
        raise InputError(f"{option('labels')} takes a file, or a dictionary from the names of tips to their labels")
    return dict(given.items())


def read_labels(path: str) -> dict[str, str]:
    """The first two columns, as a spreadsheet, R or an editor saves them. A header fits no tip, and so does no harm."""
    lines = [(number, line) for number, line in enumerate("".join(chunks(path)).split("\n"), 1) if line.strip()]
    lines = [(number, line) for number, line in lines if not line.startswith("#")]
    splittings = [[_cells(line, mark) for _, line in lines] for mark in "\t;, "]
    # Any line can be split at its spaces, so those part the columns only if no other mark does so in most lines.
    rows = next((rows for rows in splittings if 2 * sum(len(row) > 1 for row in rows) > len(rows)), None)
    if rows is None:
        raise InputError("a file of labels has two columns: a tip's name, then a tab or a comma, and its label", path)
    # R numbers the rows, in a first column that has no heading.
    numbered = len(rows) > 1 and all(row[0] == str(k) and len(row) > 2 for k, row in enumerate(rows[1:], 1))
    numbered &= not rows[0][0] or len(rows[0]) < len(rows[-1])
    labels: dict[str, str] = {}
    for (number, line), row in list(zip(lines, rows, strict=True))[numbered:]:
        # A line that was added by hand may have another mark than the rest.
        row = next((cells for cells in (row, *(_cells(line, mark) for mark in "\t;,")) if len(cells) > 1), row)
        tip, *rest = row[numbered:]
        label = " ".join(rest) if rows is splittings[-1] else "".join(rest[:1])
        if tip and label not in ("", "NA") and labels.setdefault(tip, label) != label:
            raise InputError(f"{tip} is labelled both {labels[tip]} and {label}", path, number)
    return labels


def _cells(line: str, mark: str) -> list[str]:
    """A cell may be in double quotes, or in single ones as in a tree."""
    line = line.strip() if mark == " " else line
    quote = "'" if line.startswith("'") and '"' not in line else '"'
    try:
        cells = [
            cell.strip() for cell in next(csv.reader([line], delimiter=mark, quotechar=quote, skipinitialspace=True))
        ]
    except csv.Error:  # A cell of over 100,000 characters.
        return [line]
    return [cell[1:-1] if len(cell) > 2 and cell[0] == cell[-1] == "'" else cell for cell in cells]


def labelled(taxa: Sequence[str], labels: Mapping[str, str]) -> dict[str, str]:
    """The label of each taxon that has one. The names of the tips may be in either column."""
    for pairs in (list(labels.items()), [(label, tip) for tip, label in labels.items()]):
        places = taxa_among([tip for tip, _ in pairs], taxa)
        if found := {taxa[place]: label for place, (_, label) in zip(places, pairs, strict=True) if place >= 0}:
            unused = [tip for place, (tip, _) in zip(places, pairs, strict=True) if place < 0]
            _warn_of_misspellings(unused, [taxon for taxon in taxa if taxon not in found])
            return found
    listed = f", and it has {next(reversed(list(labels)))}" if labels else ""
    raise InputError(f"{option('labels')} names none of the tips: the tree has {taxa[0]}{listed}")


def _warn_of_misspellings(unused: Sequence[str], unlabelled: Sequence[str]) -> None:
    """Other names that fit no tip pass in silence: a file may have a header, and be for more taxa than one tree has."""
    near = ((name, get_close_matches(name, unlabelled, 1, ALIKE)) for name in unused[:MOST_COMPARED])
    if doubts := [printable(f"{name} ({taxa[0]}?)") for name, taxa in near if taxa]:
        warnings.warn(f"{option('labels')}: no tip is named {', '.join(doubts)}", InputWarning, stacklevel=3)
