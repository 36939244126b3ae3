"""Cut a stream of text into lines, or at the semicolons that lie outside quotes and comments."""

import re
import sys
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from treemeans.errors import InputError

# The limits on one tree: its characters, its leaves, and all its nodes.
LONGEST, MOST_TAXA, MOST_NODES = 64 << 20, 20_000, 1_000_000
TOO_LONG = "one tree or command has more than the limit of 64 MB of text"
TOO_MANY_TAXA = f"more than the limit of {MOST_TAXA:,} taxa"
TOO_MANY_NODES = f"more than the limit of {MOST_NODES:,} nodes"
# An unfinished statement of this length is checked against those limits. A shorter one is parsed soon enough.
_LONG = 2 << 20
_DEEPEST_COMMENT = 8
# From this many characters on, NumPy counts them many times faster than Python does.
_WORTH_NUMPY = 4000
# And from this many on, a search for each of a few is quicker than a count.
_WORTH_A_SEARCH = 400

# In all the reader's patterns, a group that is repeated possessively is atomic: (?>…)*+, never (?:…)*+. The two mean
# the same, but before Python 3.11.5 the second goes on from wherever its last, failed round had got to.

# A quote opens a name only at the start of a word, so O'Brien needs none. Older Biopython writes a quote within a
# name as \'. A name may also end in a backslash, so that is an escape only where the name cannot end.
_NAME = r"""(?<![^\s(),:;=\]*])(?:'(?>[^'\n\\]++|''|\\'(?=[ \t]*+[^\s:,);=\['])|\\)*+'|"(?>[^"\n]++|"")*+")"""
# ASTRAL's figures may be only a part of a label: with -t 16 it puts N0 before them, and IQ-TREE puts /82.4 after them.
FIGURES = r"'\[\w++=[^][(),:'\n]*+\]'"
QUOTED = rf"(?:{_NAME}|{FIGURES})"
COMMENT = r"\[(?>[^\[\]]++|" * (_DEEPEST_COMMENT - 1) + r"\[[^\[\]]*+\]" + r")*+\]" * (_DEEPEST_COMMENT - 1)
# A # that starts a line or a statement hides the rest of the line. But a line of a wrapped tree may start with a
# node's mark, such as #H1 or #0.01, and a list of taxa may end with a name such as #x.
# Patterns that hold this one need re.MULTILINE.
REMARK = r"(?:^|(?<=;))[ \t]*+\#(?!(?i:nexus)\b|\w++;|H?\d[\d.e-]*+[ \t]*+(?:[;,)]|:[ \t]*+\d)).*+"
# A name within a tree, whose closing quote the end of the text has cut off.
_CUT_QUOTE = r"(?<=[(,])'[^\n]*+\Z"
_BODY = re.compile(rf"""(?>{REMARK}|[^;'"\[\n]++|\n|{QUOTED}|{COMMENT}|{_CUT_QUOTE}|['"])*+""", re.MULTILINE)
_TOO_DEEP = re.compile(rf"\[(?:[^\[\]]*+\[){{{_DEEPEST_COMMENT}}}")
_FLAT_COMMENT = re.compile(r"\[[^\[\]]*+\]")
# The lookahead lets a search pass quickly over what starts none of the choices.
_PROTECTED = re.compile(rf"""(?=['"\[])(?:({QUOTED})|{COMMENT})""")
_HIDDEN = re.compile(rf"""(?=['"\[\# \t])(?:{QUOTED}|{COMMENT}|{REMARK})""", re.MULTILINE)
_TREE_COMMAND = re.compile(r"\s*+tree ", re.IGNORECASE)
_EMPTY_STATEMENTS = re.compile(r"[\s;]*;")
_EMPTY_LINES = re.compile(r"\s*\n")


class Statement(NamedTuple):
    """Text without its terminator, the line on which it starts, and whether it had a terminator."""

    text: str
    line: int
    closed: bool

    def line_at(self, place: int) -> int:
        """The line of a place in the text."""
        return self.line + self.text.count("\n", 0, place)

    def after(self, place: int) -> "Statement":
        """The statement from a place in its text on."""
        return Statement(self.text[place:], self.line_at(place), self.closed)


def statements(chunks: Iterable[str], file: str, by_line: bool = False, line: int = 1) -> Iterator[Statement]:
    """Each statement (or line) that is not blank, in turn. Only the last can be unclosed."""
    pending, scanned, empty = "", 0, _EMPTY_LINES if by_line else _EMPTY_STATEMENTS
    for chunk in _with_end(chunks):
        pending += chunk or ""
        if chunk is not None and len(pending) < min(2 * scanned, LONGEST):
            continue  # Scanning a long statement again for every chunk would take quadratic time.
        # Quotes close within their line, so what whole lines hold is final. A very long line is cut
        # before its last few thousand characters.
        safe = len(pending) if chunk is None else max(pending.rfind("\n") + 1, len(pending) - 4096)
        start = 0
        while (end := _end(pending, start, by_line)) < safe and pending[end] != "[":
            if (text := pending[start:end]) and not text.isspace():
                yield Statement(text, line, True)
            elif run := empty.match(pending, end, safe):
                end = run.end() - 1
            line += _count_lines(pending, start, end + 1)
            start = end + 1
        pending = pending[start:]
        scanned = len(pending)
        if scanned > _LONG and (cause := _limit_passed(pending, end - start)):
            raise InputError(cause, file, line + pending.count("\n", 0, scanned - len(pending.lstrip())))
    if pending.strip():
        end = _end(pending, 0, by_line)
        if ";" in pending[end:]:
            raise InputError("a comment's [ is never closed", file, line + pending.count("\n", 0, end))
        yield Statement(pending, line, False)


def _with_end(chunks: Iterable[str]) -> Iterator[str | None]:
    yield from chunks
    yield None


def _end(text: str, start: int, by_line: bool) -> int:
    if by_line:
        return end if (end := text.find("\n", start)) >= 0 else len(text)
    end = text.find(";", start)
    # Only for a statement that may pass the limits does it matter how far the search gets.
    if end < 0 and len(text) - start <= _LONG:
        return len(text)
    if end - start > _WORTH_NUMPY and _ends_its_line(text, start, end):
        return end
    # Most statements have nothing in them that could hide a semicolon.
    plain = end >= 0 and not ("'" in (body := text[start:end]) or '"' in body or "#" in body)
    if plain and ("[" not in body or (body.count("[") == body.count("]") and body.rfind("[") < body.rfind("]"))):
        return end
    return skip(_BODY, text, start, ";[")


def _ends_its_line(text: str, start: int, end: int) -> bool:
    """Whether the semicolon at `end` is plainly outside quotes, comments and # lines, as it is in a log of trees.

    A quote closes within its line, so none hides a line's last character. A comment that did would be unbalanced. No
    program opens one within a TREE command and hides the next in it, so the brackets of such a line need no count.
    """
    if not text.startswith("\n", end + 1):
        return False
    command = _TREE_COMMAND.match(text, start)
    if command and _TREE_COMMAND.match(text, end + 1) and text.find("\n", command.end(), end) < 0:
        return (last := text.rfind("[", start, end)) < 0 or text.find("]", last, end) >= 0
    body = text[start:end]
    if "#" in body:
        return False
    if "[" not in body:
        return True
    codes = np.frombuffer(body.encode("ascii", "replace"), np.uint8)
    balanced = np.count_nonzero(codes == ord("[")) == np.count_nonzero(codes == ord("]"))
    return bool(balanced) and body.rfind("[") < body.rfind("]")


def _count_lines(text: str, start: int, stop: int) -> int:
    """The line breaks in some text. A long tree has one or two, and a search for each is far quicker than a count."""
    count = 0
    while stop - start > _WORTH_A_SEARCH and count < 4:
        if not (start := text.find("\n", start, stop) + 1):
            return count
        count += 1
    return count + text.count("\n", start, stop)


def skip(pattern: re.Pattern[str], text: str, start: int, stops: str) -> int:
    """Where a match of `pattern` from `start` ends, which must be at one of the characters `stops` or with the text.

    The loops that search for trees move on by what they find there. Anything else would hold them up for ever, or cut
    a tree in two.
    """
    found = pattern.match(text, start)
    if found is None or text[found.end() : found.end() + 1] not in stops:
        raise RuntimeError(f"the regular expressions of Python {sys.version.split()[0]} are faulty: use a later one")
    return found.end()


def _limit_passed(text: str, stop: int) -> str | None:
    """The limit, if any, that an unfinished statement has passed with the brackets that are still open.

    The search for its end got as far as `stop`, where a comment may open that has not closed yet.
    """
    if len(text) > LONGEST:
        return TOO_LONG
    if _TOO_DEEP.match(text, stop):
        return f"comments nest more than the limit of {_DEEPEST_COMMENT} deep"
    text = text[:stop]
    if "(" not in text or (text.count("(") <= MOST_NODES and text.count(",") < MOST_TAXA):
        return None
    # A [ that is left opens a comment that the next chunk may close.
    codes = np.frombuffer(_HIDDEN.sub("", text).partition("[")[0].encode(errors="replace"), np.uint8)
    marks = codes[(codes == ord("(")) | (codes == ord(")")) | (codes == ord(","))]
    depths = np.cumsum((marks == ord("(")).view(np.int8) - (marks == ord(")")).view(np.int8), dtype=np.int32)
    outside = np.flatnonzero(depths <= 0)
    tree = marks[outside[-1] + 1 if len(outside) else 0 :]
    if np.count_nonzero(tree == ord(",")) >= MOST_TAXA:
        return TOO_MANY_TAXA
    return TOO_MANY_NODES if np.count_nonzero(tree == ord("(")) > MOST_NODES else None


def masked(text: str) -> str:
    """Text of the same length, with x for each character of a quoted name, and spaces for comments and # lines."""
    if "[" not in text and "'" not in text and '"' not in text and "#" not in text:
        return text
    return _HIDDEN.sub(lambda found: ("x" if found[0][0] in "'\"" else " ") * len(found[0]), text)


def uncomment(text: str) -> str:
    """Text without its comments. Line breaks within them stay, so that lines can still be counted."""
    if "[" not in text:
        return text
    if "'" not in text and '"' not in text and "\n" not in text.strip():
        flat = _FLAT_COMMENT.sub("", text)
        return flat if "[" not in flat else re.sub(COMMENT, "", text)
    return _PROTECTED.sub(lambda found: found[1] or "\n" * found[0].count("\n"), text)


def comments(text: str) -> list[str]:
    """The outermost comments of the text, with their brackets. Those in quotes and # lines do not count."""
    return [found for found in _HIDDEN.findall(text) if found[0] == "["]


def comment_spans(text: str) -> list[tuple[int, int]]:
    """Where those comments are."""
    return [found.span() for found in _HIDDEN.finditer(text) if found[0][0] == "["]


def remarks(text: str) -> Iterator[re.Match[str]]:
    """The # lines of the text. Those in comments do not count."""
    return (found for found in _HIDDEN.finditer(text) if found[0][0] not in "['\"")


def ends_midway(text: str) -> bool:
    """Whether text without whole comments ends inside a comment or a quoted name, or before a length."""
    bare = re.sub(QUOTED, "name", text)
    return "[" in bare or bare.endswith(":") or re.search(_CUT_QUOTE, bare.rpartition("\n")[2]) is not None


def unquote(name: str) -> str:
    """A name without its quotes."""
    if len(name) < 2 or name[0] != name[-1] or name[0] not in "'\"":
        return " ".join(name.split())
    if name[0] == "'" and "\\" in name:
        return re.sub(r"''|\\'(?!')", "'", name[1:-1])
    return name[1:-1].replace(2 * name[0], name[0])
