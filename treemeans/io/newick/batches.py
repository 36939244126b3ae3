"""From passages to raw trees. Batches are parsed on any number of threads, and their names numbered in order."""

import re
import threading
import warnings
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, groupby, islice
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from treemeans.arrays import Ids
from treemeans.errors import InputError, InputWarning
from treemeans.io.naming import Names, Naming
from treemeans.io.newick import dialects
from treemeans.io.newick.extras import take_from_text
from treemeans.io.newick.parser import parse
from treemeans.io.raw import RawTree, UnfinishedError
from treemeans.io.text.passages import UNFINISHED, Ending, Passage
from treemeans.io.text.statements import ends_midway, masked, uncomment, unquote
from treemeans.parallel import workers

if TYPE_CHECKING:
    from treemeans.io.newick.scanning import Scanner

# The characters in a batch. Each costs threads some turns at the GIL, and a thread that has slept is slow to wake.
BATCH = 1 << 21
# The trees in a batch. With more, they are so short that nearly all the time goes to Python, which threads only slow.
MOST_TREES_FOR_THREADS = 800

# In the table of numbers, a label that has none yet.
_UNSEEN = -2
# So many labels are looked up one by one about as fast as arrays can be set up for them.
_FEW_LABELS = 2000
_SUPPORT = re.compile(r"[\d.]+(?:/[\d.]+)*")
_NUMBERED_NODE = re.compile(r"\)\s*+[\d.]")
# In text whose quoted names are masked.
_OPEN_QUOTE = re.compile(r"""[(,]\s*+(['"])[^(),:]*+""")
_REMARK_IN_LABEL = re.compile(r"^[ \t]*+#.*+\n(?=\s*+\S)", re.MULTILINE)


class _Places(dict[str, int]):
    """Gives each label, as it is written, a place in `labels`, where it has no quotes."""

    def __init__(self) -> None:
        self.labels: list[str] = []

    def __missing__(self, label: str) -> int:
        self.labels.append(unquote((_REMARK_IN_LABEL.sub("", label) if "#" in label else label).strip()))
        return self.setdefault(label, len(self))


class _Parser:
    """One thread's parser. It gives a tree's labels as places in its own `labels`, which only grows."""

    def __init__(self, compiled: bool) -> None:
        places = _Places()
        self.labels, self._place_of = places.labels, places.__getitem__
        self._scanner: Scanner | None = None
        if compiled:
            from treemeans.io.newick import scanning

            self._scanner = scanning.Scanner(self._place_of)

    def parse(self, batch: "_Batch") -> "_Parsed":
        """Fill in the trees of a batch, up to the first that is broken."""
        passages, counts = batch.passages, list[int]()
        scanned: list[int | None] = [None] * len(passages)
        if self._scanner:
            scanned = self._scanner.parse(list(map(_text_to_scan, passages)), [passage.tree for passage in passages])
        error, ending = batch.error, Ending.CLOSED
        try:
            for passage, lone in zip(passages, scanned, strict=True):
                counts.append(self._finish(passage, lone))
        except InputError as fault:
            passages, error, ending = passages[: len(counts)], fault, passages[len(counts)].ending
        take_from_text(passages)
        return _Parsed(passages, counts, self, error, ending)

    def _finish(self, passage: Passage, lone: int | None) -> int:
        """Parse a tree if the scanner has not, read its tags, and count its labelled nodes with one child."""
        tree, text = passage.tree, passage.text
        if lone is None:
            lone = self._parse_in_python(passage)
        if "[" in passage.before:
            dialects.read_tags(passage.before, tree)
        if "]" in text[-80:]:
            dialects.read_tie_weight(text, tree)
        # MCMCtree writes its dated trees, which have a root, with the command for unrooted ones.
        if passage.utree and tree.rooted is None and not dialects.is_dated(text, tree):
            tree.rooted = False
        return lone

    def _parse_in_python(self, passage: Passage) -> int:
        tree, text = passage.tree, uncomment(passage.text).rstrip()
        # With no semicolon, the text may stop inside a comment or a number.
        if passage.ending is Ending.CUT or (passage.ending is Ending.OPEN and ends_midway(text)):
            raise tree.error("the tree is cut short", UnfinishedError)
        if not text.startswith("("):
            raise tree.error("a tree must start with (")
        if ("{" in text or "," not in text) and (cause := dialects.unread_notation(text)):
            raise tree.error(cause)
        lone = parse(dialects.without_marks(text, tree) if "#" in text else text, tree, self._place_of)
        if ("'" in text or '"' in text) and (found := _OPEN_QUOTE.search(masked(text))):
            name = text[found.start(1) : found.end()].strip()[:40]
            raise tree.error(f"the quote that opens the name {name} is never closed")
        return lone


def _text_to_scan(passage: Passage) -> str:
    """The text of a tree for the scanner; or none, for one that needs the checks of the parser in Python."""
    text = passage.text
    if passage.ending is not Ending.CLOSED or not text.startswith("(") or "," not in text:
        return ""
    try:
        return dialects.without_marks(text, passage.tree) if "#" in text else text
    except InputError:
        return ""


class _Batch(NamedTuple):
    passages: list[Passage]
    # What ended the search for trees after these. It waits its turn, so that a file's first error is the one raised.
    error: InputError | None = None


class _Parsed(NamedTuple):
    passages: list[Passage]
    # For each tree, its number of labelled nodes with one child.
    lone: list[int]
    parser: _Parser
    # What is wrong with the text after these trees, and how that text ends.
    error: InputError | None
    ending: Ending


def _batches(passages: Iterable[Passage]) -> Iterator[_Batch]:
    batch, size = list[Passage](), 0
    try:
        for passage in passages:
            batch.append(passage)
            if (size := size + len(passage.text)) >= BATCH:
                yield _Batch(batch)
                batch, size = [], 0
    except InputError as error:
        yield _Batch(batch, error)
    else:
        yield _Batch(batch)


def parse_all(passages: Iterable[Passage], names: Names, compiled: bool, threads: int) -> list[RawTree]:
    """The trees of one file, the same on any number of threads. An unfinished last one is skipped with a warning."""
    parsers: dict[int, _Parser] = {}

    def parse_batch(batch: _Batch) -> _Parsed:
        if (thread := threading.get_ident()) not in parsers:
            parsers[thread] = _Parser(compiled)
        return parsers[thread].parse(batch)

    batches = _batches(passages)
    first = list(islice(batches, 2))
    threads = threads if compiled and len(first) > 1 and len(first[0].passages) <= MOST_TREES_FOR_THREADS else 1
    trees, numberings = list[RawTree](), dict[_Parser, _Numbering]()
    for done, lone, parser, error, ending in workers.each(parse_batch, chain(first, batches), threads):
        for naming, group in groupby(zip(done, lone, strict=True), lambda pair: pair[0].naming):
            if parser not in numberings or numberings[parser].naming is not naming:
                numberings[parser] = _Numbering(parser.labels, naming, names)
            trees += numberings[parser].apply(list(group))
        if isinstance(error, UnfinishedError) and ending is not Ending.CLOSED:
            skipped = InputError(UNFINISHED, error.file, error.line, error.tree)
            warnings.warn(str(skipped), InputWarning, stacklevel=2)
        elif error:
            raise error
    return trees


class _Numbering:
    """Turns places among one parser's `labels` into the numbers of their names, under one naming."""

    def __init__(self, labels: list[str], naming: Naming, names: Names) -> None:
        self.labels, self.naming, self.names = labels, naming, names
        # The number for each place met so far. A node with no label has −1 for both.
        self.numbers = {-1: -1}
        # The same as an array, for many trees at once. Its last entry serves the place −1.
        self.table: Ids | None = None

    def apply(self, parsed: list[tuple[Passage, int]]) -> list[RawTree]:
        """Renumber the labels of some trees, each given with its number of labelled nodes with one child."""
        for passage, lone in parsed:
            if lone:
                self._settle_lone_labels(passage)
        trees = [passage.tree for passage, _ in parsed]
        if len(trees) == 1 and len(trees[0].labels) < _FEW_LABELS:
            self._learn(trees[0].labels, trees)
            trees[0].labels = array("i", map(self.numbers.__getitem__, trees[0].labels))
            return trees
        if self.table is None or len(self.table) <= len(self.labels):
            self.table = np.full(2 * len(self.labels) + 1, _UNSEEN, np.int32)
            self.table[list(self.numbers)] = list(self.numbers.values())
        places = np.frombuffer(b"".join([tree.labels for tree in trees]), np.int32)
        while (numbers := self.table.take(places)).min() == _UNSEEN:
            # The first tree has most of the labels, so a look at a little of the batch usually settles all of it.
            unseen = list(dict.fromkeys(places[numbers == _UNSEEN][:_FEW_LABELS].tolist()))
            self._learn(unseen, trees)
            self.table[unseen] = [self.numbers[place] for place in unseen]
        labels, start = array("i", numbers.tobytes()), 0
        for tree in trees:
            tree.labels = labels[start : (start := start + len(tree.labels))]
        return trees

    def _learn(self, places: Iterable[int], trees: list[RawTree]) -> None:
        for place in places:
            if place not in self.numbers:
                self.numbers[place] = self._number(place, trees)

    def _number(self, place: int, trees: list[RawTree]) -> int:
        try:
            if name := self.naming.meaning(self.labels[place]).name:
                return self.names.number(name)
            cause = "a tip has no name"
        except InputError as error:
            cause = error.cause
        raise next(tree for tree in trees if place in tree.labels).error(cause)

    def _settle_lone_labels(self, passage: Passage) -> None:
        """A label on a node with one child may name a sampled ancestor. Drop those that cannot.

        Pruning leaves such nodes with the support that they had, and a support may equal the number of a tip.
        """
        children, places = np.frombuffer(passage.tree.children, np.int32), np.frombuffer(passage.tree.labels, np.int32)
        nodes = np.flatnonzero((children == 1) & (places >= 0)).tolist()
        numeric = {node for node in nodes if _SUPPORT.fullmatch(self.labels[places[node]])}
        uses = Counter(self.labels[place] for place in places[places >= 0].tolist()) if numeric else Counter()
        has_supports = bool(numeric) and len(_NUMBERED_NODE.findall(masked(passage.text))) > len(numeric)
        for node in nodes:
            label = self.labels[places[node]]
            try:
                name, declared = self.naming.meaning(label)
            except InputError:
                name, declared = "", False
            if not name or (node in numeric and (uses[label] > 1 or (has_supports and not declared))):
                places[node] = -1
            elif declared:
                self.names.ancestors.add(self.names.number(name))
