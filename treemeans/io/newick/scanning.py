"""Parse many trees at once with the compiled scanner, which leaves those that are odd or wrong to `newick.parse`."""

from array import array
from collections.abc import Callable, Iterable
from itertools import pairwise

import numpy as np

from treemeans.arrays import Ids, Ints
from treemeans.io.raw import LONGEST_EDGE, RawTree
from treemeans.io.text.statements import MOST_NODES, MOST_TAXA
from treemeans.kernels.jit.instructions import STRIDE
from treemeans.kernels.text.scanner import Labels, Scanned, count_bytes, scan

# A longer tree is mostly something other than nodes, and would be given far more room than it needs.
LONGEST = 16 << 20
# Up to so many bytes, room for a node at each costs less than a count of the nodes. Most of it is never touched.
_WORTH_COUNTING = 1 << 20
# The table of labels starts with room for so many, and doubles when full. A small one stays in the cache.
_FIRST_LABELS = 4096


def joined(texts: Iterable[str]) -> tuple[bytes, Ints]:
    """Texts as the kernels take them, each with a 0 byte after it; and where each starts, and the next would."""
    parts = [text.encode(errors="surrogatepass") for text in texts]
    return b"\0".join([*parts, bytes(STRIDE)]), np.cumsum([0, *(len(part) + 1 for part in parts)])


def new_labels(count: int, size: int, slots_each: int = 1) -> Labels:
    """An empty table, with room for so many labels and bytes."""
    slots, ends = np.full(slots_each * count + 1, -1, np.int32), np.zeros(count + 1, np.int64)
    return Labels(slots, np.empty(size, np.uint8), ends, np.zeros(1, np.int64))


class Scanner:
    """Parses trees whose labels `number_of` numbers."""

    nodes: Scanned
    labels: Labels
    # The number of each label, and how many labels have one.
    numbers: Ids
    numbered: int

    def __init__(self, number_of: Callable[[str], int]) -> None:
        self.number_of = number_of
        self._make_room_for_nodes(0)
        self._make_room_for_labels(_FIRST_LABELS, 0)

    def parse(self, texts: list[str], trees: list[RawTree]) -> list[int | None]:
        """Fill in each tree from its text, which may have comments, as `treemeans.io.newick.parser.parse` would.

        For each tree, give the number of its labelled nodes with one child, or None if it is left to that parser.
        """
        data, starts = joined(text if len(text) < LONGEST else "" for text in texts)
        self._make_room(data, len(texts))
        nodes, counts = self.nodes, np.zeros((len(starts), 3), np.int64)
        while True:
            scan(data, starts, MOST_TAXA, nodes, self.labels, counts)
            if self.labels.known[0] < (room := len(self.labels.ends) - 1):
                break
            self._make_room_for_labels(2 * room, len(self.labels.text))
        self._number_new_labels()
        doubtful = nodes.doubtful[: counts[-1, 1]]
        values = np.array([float(data[start:stop]) for start, stop in doubtful[:, 1:].tolist()])
        nodes.lengths[doubtful[:, 0]] = values
        ends, found = counts[:, 0], list[int | None](counts[1:, 2].tolist())
        for place in np.searchsorted(ends[1:], doubtful[np.abs(values) > LONGEST_EDGE, 0], side="right"):
            found[place] = None
        children, labels, lengths = array("i"), array("i"), array("d")
        children.frombytes(nodes.children[: ends[-1]].data.cast("B"))
        labels.frombytes(self.numbers.take(nodes.labels[: ends[-1]]).data.cast("B"))
        lengths.frombytes(nodes.lengths[: ends[-1]].data.cast("B"))
        for place, (tree, (start, stop)) in enumerate(zip(trees, pairwise(ends.tolist()), strict=True)):
            tree.children, tree.labels, tree.lengths = children[start:stop], labels[start:stop], lengths[start:stop]
            if not 0 < stop - start <= MOST_NODES:
                found[place] = None
        return found

    def _number_new_labels(self) -> None:
        text, ends = self.labels.text, self.labels.ends
        for label in range(self.numbered, self.labels.known[0]):
            name = text[ends[label] : ends[label + 1]].tobytes().decode(errors="surrogatepass")
            self.numbers[label], self.numbered = self.number_of(name), label + 1

    def _make_room(self, data: bytes, trees: int) -> None:
        """Every node but a root follows a ( or a comma. The bytes of any new labels are in `data`."""
        nodes = trees + count_bytes(data, *b"(,") if len(data) > _WORTH_COUNTING else len(data)
        if nodes > len(self.nodes.children):
            self._make_room_for_nodes(nodes + nodes // 2)
        text, ends = self.labels.text, self.labels.ends
        if ends[self.numbered] + len(data) > len(text):
            self._make_room_for_labels(len(ends) - 1, 2 * (len(data) + int(ends[self.numbered])))

    def _make_room_for_nodes(self, count: int) -> None:
        children, labels, stack = (np.empty(count, np.int32) for _ in range(3))
        self.nodes = Scanned(children, labels, np.empty(count), np.empty((count, 3), np.int64), stack)

    def _make_room_for_labels(self, count: int, size: int) -> None:
        """Start afresh, with an empty table."""
        self.labels = new_labels(count, size, slots_each=4)
        # The last entry serves the label −1.
        self.numbers, self.numbered = np.full(count + 1, -1, np.int32), 0
