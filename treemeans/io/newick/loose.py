"""Find Newick trees among other text: titles, names, counts, quotes and remarks."""

import re
from collections.abc import Iterator

from treemeans.errors import InputError
from treemeans.io.naming import Meaning, Naming
from treemeans.io.newick.dialects import TNT
from treemeans.io.raw import RawTree
from treemeans.io.text.passages import (
    CLADE_WITH_LENGTHS,
    MCMC_NAME,
    UNFINISHED,
    Ending,
    Omissions,
    Passage,
    holds_a_tree,
    looks_like_a_tree,
    tree_name,
)
from treemeans.io.text.statements import (
    COMMENT,
    QUOTED,
    REMARK,
    Statement,
    masked,
    skip,
    statements,
    uncomment,
    unquote,
)

# Brackets that hold more characters than this are not part of a title.
_LONGEST_ASIDE = 200
# How much of the trees before and after some words in brackets is searched for those words.
_NEARBY = 10_000

_UP_TO_BRACKET = re.compile(rf"""(?>{REMARK}|{COMMENT}|[^(\[\n'"]++|\n|(?!{QUOTED})['"])*+""", re.MULTILINE)
# Perhaps a name, and tags; then brackets that hold a comma and, after a name, a clade too.
_PLAIN_START = re.compile(
    r"(\s*+)(?>([\w.-]++)[ \t]++(?=[^()]*+\([^()]*+\())?+((?>\[[^\[\]\n]*+\] *+)*+)(?=\([^),]*+,)"
)
_QUOTED = re.compile(QUOTED)
_BRACKETED = re.compile(rf"\((?>{QUOTED}|[^()\n]|\((?>{QUOTED}|[^()\n])*+\))*+\)")
# The rest of a line after its last bracket, and the root's length if that is wrapped onto the next.
_LINE_END = re.compile(r"\)[^(),\n]*+(?>(?<=:)\s*+[^(),\n]*+|\s++:[^(),\n]*+)?+\n")
_END_OF_A_CLADE = re.compile(r":\s*+[-+.\d][-+.\deE]*+\s*+[)）]|,[^\s(),）]++[)）]")
_LABEL = re.compile(r"[(,]\s*+([^(),:]++)")
_TNT_COMMAND = re.compile(r"^[ \t]*+tread(?:\s++x++|[ \t]*+$)", re.IGNORECASE | re.MULTILINE)
_ARGWEAVER_NAMES = re.compile(r"^NAMES[ \t](.*)\s*+^(?:REGION|TREE)[ \t]", re.MULTILINE)
# The bracket of a call or a tuple in R or Python, and a first item in quotes.
_CALL = re.compile(rf"\(\s*+(?>\w++\s*+=\s*+)?+({QUOTED})(?=\s*+[,)])")


class _Places(Naming):
    """ARGweaver's tips are places, from 0, in its NAMES line."""

    def __init__(self, names: list[str]) -> None:
        self.names = {str(place): name for place, name in enumerate(names)}

    def meaning(self, label: str) -> Meaning:
        if label not in self.names:
            raise InputError(f"the tip {label} is not a place in the NAMES line, which has {len(self.names)} names")
        return Meaning(self.names[label], True)


class LooseTrees:
    """Finds the trees in the statements of one file. `naming` is that of the trees to come."""

    def __init__(self, omissions: Omissions) -> None:
        self.omissions, self.file = omissions, omissions.file
        self.naming = Naming()
        self._latest = ""

    def alone(self, text: str, line: int) -> Passage | None:
        """The tree of a closed statement that is plainly one tree on one line, as nearly all are. This saves time."""
        if not (found := _PLAIN_START.match(text)) or text.find("\n", found.end()) >= 0 or _is_call(text, found.end()):
            return None
        tree, self._latest = RawTree(self.file, line + found[1].count("\n"), 0), text[found.end() :]
        if found[2]:
            tree.name, tree.from_mcmc = found[2], MCMC_NAME.match(found[2]) is not None
        return Passage(tree, found[3], self._latest, Ending.CLOSED, self.naming)

    def find(self, statement: Statement) -> Iterator[Passage]:
        """The trees of a statement. It has several if they are in quotes, or if line breaks stand for semicolons."""
        text, line, bare = statement.text, statement.line, ""
        # The text since the last tree starts at `done`, on `line`. `asides` holds the spans of its words in brackets.
        done, at, asides = 0, 0, list[tuple[int, int]]()
        while (at := _up_to_bracket(text, at)) < len(text) and text[at] != "[":
            quoted = _QUOTED.match(text, at) if text[at] != "(" else None
            if quoted and not holds_a_tree(quoted[0]):
                at = quoted.end()
                continue
            if not quoted and _is_call(text, at):
                at += 1
                continue
            if not quoted and (aside := self._aside(statement, done, at)):
                asides.append((at - done, aside - done))
                at = aside
                continue
            before = text[done:at]
            self._check_gap(Statement(before, line, True), asides)
            line += before.count("\n")
            if quoted:
                end = quoted.end()
                yield from self._find_in_quotes(before, quoted[0], line)
            else:
                end = len(text)
                if bare or "\n" in text[at:].rstrip():
                    bare = bare or masked(text)
                    end = _end_of_tree(bare, at, statement.closed)
                closed = statement.closed or end < len(text)
                yield self._passage(before, text[at:end], line, Ending.CLOSED if closed else Ending.OPEN)
            if end == len(text):
                return
            assert end > at, "each round must take some of the text"
            line, done, at, asides = line + text.count("\n", at, end), end, end, []
        self._check_gap(Statement(text[done:at], line, statement.closed), asides)
        if "(" in text[at:]:
            raise InputError("a comment's [ is never closed", self.file, statement.line_at(at))

    def _passage(self, before: str, text: str, line: int, ending: Ending) -> Passage:
        tree, self._latest = RawTree(self.file, line, 0), text
        if words := before.rpartition("\n")[2]:
            tree.name = tree_name(words)
            tree.from_mcmc = MCMC_NAME.search(tree.name) is not None
        return Passage(tree, before, text, ending, self.naming)

    def _find_in_quotes(self, before: str, quoted: str, line: int) -> Iterator[Passage]:
        name = tree_name(before.rpartition("\n")[2])
        # JSON and Python write the line break after a tree as \n.
        for statement in statements([unquote(quoted).removesuffix("\\n")], self.file, line=line):
            for passage in self.find(statement._replace(closed=True)):
                passage.tree.name = passage.tree.name or name
                yield passage._replace(before=f"{before} {passage.before}")

    def _aside(self, statement: Statement, done: int, at: int) -> int | None:
        """Where the brackets that open at `at` close, if they are part of a title and not a tree."""
        text = statement.text
        if not (found := _BRACKETED.match(text, at, at + _LONGEST_ASIDE)) or "[" in (words := masked(found[0])):
            return None
        start, end = max(done, at - _LONGEST_ASIDE), found.end()
        titled = bool(uncomment(text[max(start, text.rfind("\n", start, at) + 1) : at]).strip())
        following = masked(text[end : end + _NEARBY])
        last = "(" not in following and end + _NEARBY >= len(text)
        if "," not in words:
            # A tree of one leaf shows two of three signs: a semicolon, no title, a length. A quote that is still
            # there opens a name too long to have been seen whole.
            one_leaf = last and statement.closed + (not titled) + (":" in words) >= 2
            return None if one_leaf or words.lstrip("( ").startswith("'") else end
        if not titled or (last and (statement.closed or not self._latest)):
            return None
        ends_line, tree_like = "(" not in following.partition("\n")[0], looks_like_a_tree(words)
        # The trees of a file share their taxa, and the words of a title are not among those.
        next_tree = following[max(0, following.find("(")) :].partition("\n")[0]
        if (ends_line and tree_like) or len(labels_in(words) & labels_in(next_tree + self._latest[:_NEARBY])) > 1:
            return None
        if " " not in words and (ends_line or tree_like):
            self.omissions.add("a list in brackets was taken as part of a title, not as a tree", statement.line_at(at))
        return end

    def _check_gap(self, gap: Statement, asides: list[tuple[int, int]]) -> None:
        """Look through the text between two trees for the rest of a broken one, and for lines that bear on trees."""
        if not gap.text or gap.text.isspace():
            return
        self.omissions.add_remarks(gap, len(gap.text))
        bare = masked(gap.text)
        if found := _TNT_COMMAND.search(bare):
            raise InputError(TNT, self.file, gap.line_at(found.end()))
        if found := _ARGWEAVER_NAMES.search(gap.text):
            self.naming = _Places(found[1].strip().split("\t" if "\t" in found[1] else None))
        starts, stops = [0, *(stop for _, stop in asides)], [*(start for start, _ in asides), len(bare)]
        for start, stop in zip(starts, stops, strict=True):
            if not (found := _END_OF_A_CLADE.search(bare, start, stop)):
                continue
            if gap.closed:
                raise InputError("a tree must start with (", self.file, gap.line_at(found.start()))
            self.omissions.add(UNFINISHED, gap.line_at(found.start()))
            return


def _up_to_bracket(text: str, at: int) -> int:
    """The place of the next (, quoted name or unclosed [, outside comments and # lines."""
    return skip(_UP_TO_BRACKET, text, at, "(['\"")


def _is_call(text: str, at: int) -> bool:
    """Whether the bracket at `at` only holds trees in quotes, as in Tree("(A:1,B:2);")."""
    return (call := _CALL.match(text, at)) is not None and CLADE_WITH_LENGTHS.search(call[1]) is not None


def labels_in(text: str) -> set[str]:
    """The labels of the leaves in some Newick."""
    return {label.strip() for label in _LABEL.findall(text)} - {""}


def _end_of_tree(bare: str, start: int, closed: bool) -> int:
    """Where the tree that starts at `start` ends: with the line that balances it, if more follows, or with the text."""
    depth = 0
    for line_end in _LINE_END.finditer(bare, start):
        end = line_end.end()
        depth, start = depth + bare.count("(", start, end) - bare.count(")", start, end), end
        if depth <= 0:
            # What is left before a semicolon, with no bracket, is the root's: a label, a length or a comment.
            return end if not closed or bare.find("(", end) >= 0 else len(bare)
    return len(bare)
