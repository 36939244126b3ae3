"""What the search of a file for trees gives: the text of each tree, and a record of what was passed over."""

import re
import warnings
from enum import Enum
from typing import NamedTuple

from treemeans.errors import InputError, InputWarning
from treemeans.io.naming import Naming
from treemeans.io.raw import Extras, RawTree
from treemeans.io.text.statements import QUOTED, Statement, remarks, uncomment, unquote

UNFINISHED = "the last tree is unfinished, and was skipped"
# How MrBayes and BEAST name the trees of a chain.
MCMC_NAME = re.compile(r"(?:^|\s)(?:gen\.|rep\.|STATE_)\d", re.IGNORECASE)

# A range of sites, as in (dna:1-200,standard:201-250), is no length.
_EDGE = r"[^(),:]*+:\s*+(?!\d++\s*+-)[-+.\d][^(),]*+"
CLADE_WITH_LENGTHS = re.compile(rf"\({_EDGE}(?>,{_EDGE})++\)")
# A tip below a sampled ancestor, each with its length. A tree can have no cherry without one.
_ANCESTOR = rf"\({_EDGE}\){_EDGE}[,)]"
# Either of those, a clade within a clade, or a list in brackets that a semicolon ends.
_TREE_LIKE = re.compile(
    rf"{CLADE_WITH_LENGTHS.pattern}|{_ANCESTOR}|[(,]\s*+\([^(),]*+,|\([^(),]*+,[^()]*+\)[^(),;\s]*+;"
)
_PLAIN_NAME = re.compile(r"\s*+([\w.-]++)\s*+(?>\[[^\[\]]*+\]\s*+)?+=?\s*+")
_CELL = re.compile(rf"(?>{QUOTED}|[^\t,;])++")


class Ending(Enum):
    """How the text of a tree ends."""

    CLOSED = "with a semicolon, or where more text follows"
    OPEN = "with the file, so that the tree may be whole or not"
    CUT = "with the file, in a format in which a whole tree has a semicolon"


class Passage(NamedTuple):
    """One tree, found but not parsed. It holds all that parsing needs, so passages can be parsed in any order."""

    # With its place and name, and no nodes yet. It gets its number before it is parsed.
    tree: RawTree
    # What stands before the first bracket, where tags are; and the text from there on, with its comments.
    before: str
    text: str
    ending: Ending
    naming: Naming
    # Whether NEXUS's UTREE command gave it.
    utree: bool = False
    extras: Extras = Extras()


class Omissions:
    """Text of a file that looks like trees but is not read. Each cause gets one warning, however often it arises."""

    def __init__(self, file: str) -> None:
        self.file = file
        self._seen: dict[str, tuple[int, int]] = {}

    def add(self, cause: str, line: int) -> None:
        """Note one place."""
        first, count = self._seen.get(cause, (line, 0))
        self._seen[cause] = first, count + 1

    def add_remarks(self, statement: Statement, stop: int) -> None:
        """Note each tree in the # lines of a statement, up to a place in its text."""
        line, counted = statement.line, 0
        for remark in remarks(statement.text[:stop]) if statement.text.find("#", 0, stop) >= 0 else ():
            if looks_like_a_tree(remark[0]):
                line, counted = line + statement.text.count("\n", counted, remark.start()), remark.start()
                self.add("a tree in a # line was skipped", line)

    def refusal(self, cause: str) -> InputError:
        """The error for a file with no trees. It says what was passed over."""
        notes = [f"Line {line}: {omission}" for omission, (line, _) in self._seen.items()]
        return InputError(". ".join([cause, *notes[:3]]), self.file)

    def report(self) -> None:
        """Give the warnings."""
        for cause, (line, count) in self._seen.items():
            more = f" (and {count - 1:,} more like it)" if count > 1 else ""
            warnings.warn(str(InputError(cause + more, self.file, line)), InputWarning, stacklevel=2)


def looks_like_a_tree(text: str) -> bool:
    """Whether some of the text is more like Newick than like words in brackets."""
    return "(" in text and _TREE_LIKE.search(uncomment(text)) is not None


def holds_a_tree(quoted: str) -> bool:
    """Whether text in quotes is a tree rather than a name. A closing quote can stand for the tree's semicolon."""
    return looks_like_a_tree(quoted[1:-1] + (";" if quoted[1] == "(" and " " not in quoted else ""))


def tree_name(words: str) -> str:
    """The name in the words or cells that stand before a tree. NEXUS marks its default tree with a star."""
    if plain := _PLAIN_NAME.fullmatch(words):
        return plain[1]
    bare = uncomment(words).strip().removeprefix("*").removesuffix("=")
    # A quote by itself opens the cell that the tree is in.
    cells = (cell.strip() for cell in _CELL.findall(bare))
    return " ".join(unquote(cell) for cell in cells if cell not in ("", '"'))
