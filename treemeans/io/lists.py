"""The small files beside the trees: the taxa to keep, and the weights."""

import re

from treemeans.errors import InputError
from treemeans.io.text.decoding import chunks
from treemeans.io.text.statements import QUOTED, unquote

_QUOTED = re.compile(QUOTED)


def read_taxa(path: str) -> list[str]:
    """The name on each line, which may be quoted as in a tree."""
    return [unquote(line) if _QUOTED.fullmatch(line) else line for _, line in _lines(path, "taxa")]


def read_weights(path: str) -> list[float]:
    """The numbers between white space, each of which may be quoted."""
    weights: list[float] = []
    for number, line in _lines(path, "weights"):
        try:
            weights += (float(unquote(word)) for word in line.split())
        except ValueError:
            raise InputError(f"the weight {line[:40]!r} is not a number", path, number) from None
    return weights


def _lines(path: str, what: str) -> list[tuple[int, str]]:
    """Each line that is neither blank nor a # line, with its number. A spreadsheet may end it with empty cells."""
    lines = enumerate((line.strip().rstrip(",;\t") for line in "".join(chunks(path)).split("\n")), 1)
    if found := [(number, line) for number, line in lines if line and not line.startswith("#")]:
        return found
    raise InputError(f"the file of {what} is empty", path)
