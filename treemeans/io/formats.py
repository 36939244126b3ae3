"""Find the trees in Newick, NEXUS, RevBayes and NeXML files. The format is told by the content."""

import math
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import cache, lru_cache, partial
from itertools import chain
from typing import Any

from treemeans.errors import InputError, InputWarning
from treemeans.io.newick import MOST_TAXA, RawTree, UnfinishedError, parse, parse_length
from treemeans.io.nexml import read_nexml
from treemeans.io.statements import COMMENT, QUOTED, Statement, ends_midway, separate, statements, uncomment, unquote

# How much text tells the format. A file with more is worth the compiled scanner.
HEAD = 1 << 16

# What stands before a tree's first bracket: titles, counts, a gene's name, comments and tags.
# A title may have words in brackets, where a tree would have a comma or a colon.
_PREAMBLE = re.compile(rf"(?:^[ \t]*+\#.*+|{COMMENT}|\([^(),:\n]*+\)(?=[^(),:\n]*+\n)|[^(\[\n]++|\n)*+", re.MULTILINE)
_TREE_HEAD = re.compile(rf"(?:{QUOTED}|{COMMENT}|[^=])*+=")
_NEXUS = re.compile(rf"\s*(?:{COMMENT}\s*)*+(?:#nexus|begin\s+\w+\s*;)", re.IGNORECASE)
_COMMAND = re.compile(rf"(?:\s|{COMMENT}|#nexus)*+(\w*)", re.IGNORECASE)
_WORD = re.compile(rf"{QUOTED}|,|[^\s,]+")
_ROOTING = re.compile(r"\[\s*&([RU])\s*\]", re.IGNORECASE)
_WEIGHT = re.compile(r"\[\s*&W\s+([^\]/]+)(?:/([^\]]+))?\]", re.IGNORECASE)
_CLOCK_RATE = re.compile(r"\[\s*&\s*clockrate\s*=([^\],]*)", re.IGNORECASE)
_MCMC_NAME = re.compile(r"\s(?:gen\.|rep\.|STATE_)\d")


class TreeFile:
    """The trees of one file. `names` numbers the taxon names of all files, and grows as new ones are met."""

    def __init__(self, file: str, names: dict[str, int]) -> None:
        self.file, self.names = file, names
        self.trees: list[RawTree] = []
        self.large = False
        self._translate({})

    def read(self, chunks: Iterable[str]) -> list[RawTree]:
        """All trees in the text."""
        rest, head = iter(chunks), ""
        for chunk in rest:
            head += chunk
            if len(head) > HEAD:
                break
        text, self.large = chain([head], rest), len(head) > HEAD
        self._translate({})
        if head.lstrip().startswith(">"):
            raise InputError("this looks like a FASTA alignment, not trees: infer trees from it first", self.file)
        if head.lstrip().startswith("<"):
            for tree in read_nexml("".join(text), self.file):
                self.add_dendropy(tree)
        elif _NEXUS.match(head):
            self._nexus(statements(text, self.file))
        elif re.match(r"\s*(?:#.*\n\s*)*Iteration\t", head):
            self._trace(statements(text, self.file, by_line=True))
        else:
            for statement in chain.from_iterable(map(separate, statements(text, self.file))):
                self._add(statement, 0)
        if not self.trees:
            raise InputError("no trees were found" if head.strip() else "the file is empty", self.file)
        return self.trees

    def add_dendropy(self, source: Any) -> None:
        """Take in a DendroPy tree."""
        tree = RawTree(self.file, None, len(self.trees) + 1, source.is_rooted, source.weight)
        tree.name = source.label or ""
        for node in source.postorder_node_iter():
            children, length = node.num_child_nodes(), node.edge.length
            name = (node.taxon.label if node.taxon else node.label) if children < 2 else None
            if not children and not name:
                raise tree.error("a leaf has no name")
            tree.children.append(children)
            tree.labels.append(self.names.setdefault(str(name), len(self.names)) if name else -1)
            tree.lengths.append(math.nan if length is None else parse_length(str(length), tree))
        if tree.children.count(0) > MOST_TAXA:
            raise tree.error(f"more than the limit of {MOST_TAXA:,} taxa")
        self.trees.append(tree)

    def _translate(self, table: dict[str, str]) -> None:
        @cache
        def number_of(label: str) -> int:
            name = unquote(label.strip())
            return self.names.setdefault(table.get(name, name), len(self.names))

        self.parse: Callable[[str, RawTree], None] = partial(parse, number_of=number_of)
        if self.large:
            from treemeans.io.scanning import Scanner

            self.parse = Scanner(number_of).parse

    def _nexus(self, commands: Iterator[Statement]) -> None:
        block, taxa = "", list[str]()
        for statement in commands:
            head = _COMMAND.match(statement.text)
            assert head is not None
            command, body = head[1].lower(), statement.text[head.end() :]
            if command == "begin":
                block = uncomment(body).strip().lower()
                self._translate(_numbering(taxa))
            elif command == "taxlabels":
                taxa = list(map(unquote, _WORD.findall(uncomment(body))))
            elif block == "trees" and command == "translate":
                words = [unquote(word) for word in _WORD.findall(uncomment(body)) if word != ","]
                if len(words) % 2 and statement.closed:
                    cause = "TRANSLATE needs pairs of a key and a name: quote names that have spaces"
                    raise InputError(cause, self.file, statement.line + head[0].count("\n"))
                self._translate(dict(zip(words[::2], words[1::2], strict=False)))
            elif block == "trees" and command in ("tree", "utree"):
                name = _TREE_HEAD.match(statement.text, head.end())
                tree = self._add(statement, name.end() if name else head.end(), required=True)
                if tree:
                    tree.from_mcmc = bool(name and _MCMC_NAME.match(name[0]))
                    tree.name = _tree_name(name[0]) if name else ""
                    tree.rooted = False if command == "utree" else tree.rooted

    def _trace(self, lines: Iterator[Statement]) -> None:
        rows = (line for line in lines if line.text.strip() and not line.text.startswith("#"))
        columns = next(rows).text.split("\t")
        for row in rows:
            cells = dict(zip(columns, row.text.split("\t"), strict=False))
            if cells["Iteration"] == "Iteration":
                continue
            texts = [cell.strip() for cell in cells.values() if "(" in cell] or [""]
            if len(texts) > 1:
                raise InputError("the trace has several columns of trees: keep one", self.file, row.line)
            closed = row.closed or texts[0].endswith(";")
            if tree := self._add(Statement(texts[0].removesuffix(";"), row.line, closed), 0, required=True):
                tree.from_mcmc, tree.replicate = True, cells.get("Replicate_ID", "")
                tree.name = cells["Iteration"].strip()

    def _add(self, statement: Statement, start: int, required: bool = False) -> RawTree | None:
        """Parse the tree that follows `start`, if there is one. An unfinished last tree is skipped."""
        text, preamble = statement.text, _PREAMBLE.match(statement.text, start)
        assert preamble is not None
        start = preamble.end()
        tree = RawTree(self.file, statement.line + text.count("\n", 0, start), len(self.trees) + 1)
        try:
            if not text.startswith("(", start):
                if required or re.search(r":\s*[\d.]+\s*[,)]", uncomment(preamble[0])):
                    raise tree.error("a tree must start with (", UnfinishedError)
                return None
            body = uncomment(text[start:]).rstrip()
            # With no semicolon, the text may stop inside a comment or a number.
            if not statement.closed and (required or ends_midway(body)):
                raise tree.error("the tree is cut short", UnfinishedError)
            self.parse(body, tree)
        except UnfinishedError:
            if statement.closed:
                raise
            cause = "the last tree is unfinished, and was skipped"
            warnings.warn(str(tree.error(cause)), InputWarning, stacklevel=2)
            return None
        _read_tags(text[:start], tree)
        if not required and (words := text[:start].rpartition("\n")[2]):
            tree.name = _tree_name(words)
        self.trees.append(tree)
        return tree


def _numbering(taxa: list[str]) -> dict[str, str]:
    """A taxon can be given by its number in the TAXA block, unless that number is a taxon's name."""
    return {str(number): name for number, name in enumerate(taxa, 1)} | {name: name for name in taxa}


@lru_cache(16)
def _tree_name(words: str) -> str:
    """The name in what stands before a tree. NEXUS marks its default tree with a star."""
    return unquote(uncomment(words).strip().removeprefix("*").removesuffix("=").strip())


def _read_tags(preamble: str, tree: RawTree) -> None:
    if tag := _ROOTING.search(preamble):
        tree.rooted = tag[1].upper() == "R"
    if tag := _CLOCK_RATE.search(preamble):
        try:
            tree.clock_rate = float(tag[1])
        except ValueError:
            raise tree.error(f"the clock rate {tag[1][:40]!r} is not a number") from None
    if tag := _WEIGHT.search(preamble):
        try:
            tree.weight = float(tag[1]) / float(tag[2] or 1)
        except (ValueError, ZeroDivisionError):
            raise tree.error(f"the weight {tag[0]} is not a number") from None
