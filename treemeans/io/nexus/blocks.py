"""Follow the blocks and commands of NEXUS, and find the trees in them and between them."""

import re
from collections.abc import Iterable, Iterator

from treemeans.errors import InputError
from treemeans.io.naming import Naming
from treemeans.io.newick.loose import LooseTrees
from treemeans.io.nexus.taxa import NexusNaming, TaxaBlock, settings_in, translation_in, words_in
from treemeans.io.raw import RawTree
from treemeans.io.text.passages import (
    CLADE_WITH_LENGTHS,
    MCMC_NAME,
    Ending,
    Passage,
    looks_like_a_tree,
    tree_name,
)
from treemeans.io.text.statements import COMMENT, QUOTED, REMARK, Statement, masked, unquote
from treemeans.trees.names import name_key

_FLAGS = re.IGNORECASE | re.MULTILINE
_BLOCKS_OF_TAXA = ("taxa", "data", "characters", "distances", "unaligned")
_COMMANDS_ON_TAXA = ("title", "dimensions", "format", "taxlabels")
_COMMANDS_ON_TREES = ("translate", "link", "properties")

_COMMAND = re.compile(rf"(?>{REMARK}|\s|{COMMENT}|#nexus)*+(\w*+)", _FLAGS)
# With no semicolon after it, only a block that we know is taken as one: a title too may start with "begin".
_BEGIN = re.compile(
    r"(?:^|#nexus)[ \t]*+(begin)\s++(?:([^\s(),]++)\s*+\Z|(trees|taxa|data|characters)[ \t]*+$)", _FLAGS
)
_TREE_HEAD = re.compile(rf"(?>{QUOTED}|{COMMENT}|[^=])*+=")
_UP_TO_BRACKET = re.compile(rf"(?>{COMMENT}|[^(\[]++)*+")
_SWALLOWED_TREE = re.compile(r"(?<!\S)u?tree\s[^=(]{0,200}+=\s*+\(", _FLAGS)
_SWALLOWED_TABLE = re.compile(r"\n[ \t]*+(?:translate|taxlabels|link)\b", _FLAGS)


class Nexus:
    """The state of one file's reading. A file of Newick is one in which no block begins."""

    def __init__(self, loose: LooseTrees) -> None:
        self.loose, self.omissions, self.file = loose, loose.omissions, loose.file
        self.block: str | None = None
        self.tree_blocks = 0
        self._start_document()

    def _start_document(self) -> None:
        """Forget all taxa. Files that were joined together each have their own."""
        self.taxa_blocks: list[TaxaBlock] = []
        # The blocks that trees with no LINK may refer to: the latest that no TREES block stands between.
        self.recent: list[TaxaBlock] = []
        self.current: TaxaBlock | None = None
        self.after_trees = False
        self.translation: dict[str, str] = {}
        self.link: str | None = None
        self.rooted: bool | None = None
        self.loose.naming = Naming()

    def find(self, statements: Iterable[Statement]) -> Iterator[Passage]:
        """All trees in the statements."""
        for statement in statements:
            if (
                self.block is None
                and statement.closed
                and (passage := self.loose.alone(statement.text, statement.line))
            ):
                yield passage
                continue
            rest: Statement | None = statement
            while rest is not None:
                found, left = self._statement(rest)
                assert left is None or len(left.text) < len(rest.text), "each round must take some of the text"
                yield from found
                rest = left

    def _statement(self, statement: Statement) -> tuple[Iterable[Passage], Statement | None]:
        """The trees of a statement, and what is left of it where BEGIN or END lacks its semicolon."""
        text = statement.text
        head = _COMMAND.match(text)
        assert head is not None
        command = head[1].lower()
        if self.block == "trees" and command in ("tree", "utree"):
            if "#" in head[0]:
                self.omissions.add_remarks(statement, head.end())
            return [self._tree(statement, head.end(), command)], None
        if command != "matrix" and (found := self._begin(statement)):
            return found
        if self.block is None and command != "translate":
            return self.loose.find(statement), None
        if self.block == "trees" and not command and text.startswith("(", head.end()):
            return self.loose.find(statement), None
        self.omissions.add_remarks(statement, head.end())
        if command in ("end", "endblock"):
            self.block = self.current = None
            return (), statement.after(head.end())
        self._command(command, statement.after(head.end()))
        return (), None

    def _begin(self, statement: Statement) -> tuple[Iterable[Passage], Statement] | None:
        """If the statement has a BEGIN: the trees before that, and the text after the block's name."""
        if "begin" not in statement.text.lower():
            return None
        bare = masked(statement.text)
        if not (found := _BEGIN.search(bare)) or not (statement.closed or found[3]):
            return None
        before = Statement(statement.text[: found.start(1)], statement.line, False)
        trees = [passage._replace(ending=Ending.CLOSED) for passage in self.loose.find(before)]
        if "#nexus" in bare[: found.start(1)].lower():
            self._start_document()
        self.block, self.current = unquote(statement.text[slice(*found.span(2 if found[2] else 3))]).lower(), None
        if self.block in ("tree", "trees"):
            self.block, self.after_trees, self.link, self.rooted = "trees", True, None, None
            self.tree_blocks += 1
            # With no other list of taxa, the TRANSLATE of an earlier block is what declared them.
            self.translation = {} if self.taxa_blocks else self.translation
            self._rename()
        elif self.block in _BLOCKS_OF_TAXA:
            self.current = TaxaBlock(self.block, {}, self.taxa_blocks[-1] if self.taxa_blocks else None)
        return trees, statement.after(found.end())

    def _command(self, command: str, body: Statement) -> None:
        """Take in a command that is not a tree, given the text after its name."""
        if self.current and command == "matrix":
            self.current.matrix = body.text
            if self.block == "data" or "newtaxa" in self.current.settings or not self.taxa_blocks:
                self._declare(self.current)
            return
        # With its name, as a # that follows the name starts no remark.
        bare = masked(command + body.text)[len(command) :]
        if swallowed := self._swallowed(command, bare):
            cause = f"a semicolon is missing after {command.upper() or 'the text before this'}"
            raise InputError(cause, self.file, body.line_at(swallowed.end()))
        if self.block in ("trees", None) and command in _COMMANDS_ON_TREES:
            # The last command may be cut short, and no tree follows it.
            if body.closed:
                self._set_up_trees(command, body)
        elif self.current and command in _COMMANDS_ON_TAXA:
            self._describe_taxa(self.current, command, body)
        elif command == "network":
            self.omissions.add("a network was skipped: only trees are read", body.line)
        elif self.block == "trees":
            if looks_like_a_tree(f"{body.text};"):
                self.omissions.add("a tree in no TREE command was skipped", body.line)
        # Other programs' blocks have constraints, which are trees with no lengths and no part of the sample.
        elif (command != "format" and CLADE_WITH_LENGTHS.search(bare)) or (
            command in ("tree", "utree", "") and looks_like_a_tree(f"{bare};")
        ):
            self.omissions.add(f"a tree in a {str(self.block)[:40].upper()} block was skipped", body.line)

    def _swallowed(self, command: str, bare: str) -> re.Match[str] | None:
        """A tree or a table of taxa within the text of another command, which must then have lost its semicolon."""
        if self.block not in ("trees", None, *_BLOCKS_OF_TAXA) or command in ("tree", "utree"):
            return None
        # MrBayes's FORMAT has DATATYPE=MIXED(DNA:1,STANDARD:2), which reads as a clade.
        known = command in (*_COMMANDS_ON_TREES, *_COMMANDS_ON_TAXA) and command != "format"
        if known and (found := CLADE_WITH_LENGTHS.search(bare)):
            return found
        lists_names = command == "translate" or command.endswith("labels")
        return _SWALLOWED_TREE.search(bare) or (None if lists_names else _SWALLOWED_TABLE.search(bare))

    def _describe_taxa(self, block: TaxaBlock, command: str, body: Statement) -> None:
        if command == "title":
            block.title = " ".join(map(unquote, words_in(body.text)))
        elif command == "taxlabels":
            block.taxlabels = [unquote(word) for word in words_in(body.text) if word != ","]
            self._declare(block)
            if block.miscount and body.closed:
                self.omissions.add(block.miscount, body.line)
        else:
            block.settings |= settings_in(body.text)

    def _declare(self, block: TaxaBlock) -> None:
        if not self.taxa_blocks or self.taxa_blocks[-1] is not block:
            self.taxa_blocks.append(block)
            if self.after_trees:
                self.recent, self.after_trees = [], False
            self.recent.append(block)

    def _set_up_trees(self, command: str, body: Statement) -> None:
        if command == "properties":
            self.rooted = {"yes": True, "no": False}.get(settings_in(body.text).get("rooted", "").lower())
        elif command == "link":
            self.link = settings_in(body.text).get("taxa", self.link)
        else:
            try:
                self.translation = translation_in(body.text)
            except InputError as error:
                raise InputError(error.cause, self.file, body.line) from None
        self._rename()

    def _rename(self) -> None:
        """Set what the labels of the trees to come mean."""
        blocks, doubt = self.recent, None
        if self.link is not None and any(block.title for block in self.taxa_blocks):
            blocks = [block for block in self.taxa_blocks if name_key(block.title) == name_key(self.link)][-1:]
            doubt = None if blocks else f"LINK names the taxa {self.link}, but no block has that TITLE"
        self.loose.naming = NexusNaming(self.translation, list(blocks), doubt)

    def _tree(self, statement: Statement, start: int, command: str) -> Passage:
        text = statement.text
        head = _TREE_HEAD.match(text, start)
        before = _UP_TO_BRACKET.match(text, head.end() if head else start)
        assert before is not None
        words = text[start : before.end()]
        tree = RawTree(self.file, statement.line_at(before.end()), 0, self.rooted, log=self.tree_blocks)
        tree.name = tree_name(head[0] if head else words)
        tree.from_mcmc = MCMC_NAME.match(tree.name) is not None
        ending = Ending.CLOSED if statement.closed else Ending.CUT
        return Passage(tree, words, text[before.end() :], ending, self.loose.naming, command == "utree")
