"""Parse the trees of a large file with the compiled scanner, and with `treemeans.io.newick` where that declines."""

from array import array
from collections.abc import Callable

import numpy as np

from treemeans.arrays import Ids
from treemeans.io.newick import MOST_TAXA, RawTree, parse, parse_length
from treemeans.kernels.text.scanner import Labels, Nodes, scan

# A longer tree is mostly something other than nodes, and would be given far more room than it needs.
LONGEST = 4 << 20


class Scanner:
    """Parses trees whose labels `number_of` numbers."""

    nodes: Nodes
    labels: Labels
    # The bytes left for new labels; the number of each label; and how many labels have one.
    room: int
    numbers: Ids
    numbered: int

    def __init__(self, number_of: Callable[[str], int]) -> None:
        self.number_of = number_of
        self._make_room(0)

    def parse(self, text: str, tree: RawTree) -> None:
        """Fill in `tree` from text without comments, exactly as `treemeans.io.newick.parse` does."""
        data = text.encode(errors="surrogatepass") + b"\0"
        if len(data) > self.room and len(data) <= LONGEST:
            self._make_room(4 * len(data) + 2 * len(self.labels.text))
        nodes = self.nodes
        scanned = len(data) <= self.room and scan(data, MOST_TAXA, nodes, self.labels)
        self.room = len(self.labels.text) - int(self.labels.ends[self.labels.known[0]])
        count, doubtful, missing = nodes.counts.tolist()
        # A length that is missing may be a sign of decimal commas, unless all are.
        if not scanned or (missing and b":" in data):
            parse(text, tree, self.number_of)
            return
        for node, start, stop in nodes.doubtful[:doubtful].tolist():
            nodes.lengths[node] = parse_length(data[start:stop].decode(), tree)
        self._number_new_labels()
        tree.children = array("i", nodes.children[:count].tobytes())
        tree.labels = array("i", self.numbers[nodes.labels[:count]].tobytes())
        tree.lengths = array("d", nodes.lengths[:count].tobytes())

    def _number_new_labels(self) -> None:
        text, ends = self.labels.text, self.labels.ends
        for label in range(self.numbered, self.labels.known[0]):
            name = text[ends[label] : ends[label + 1]].tobytes().decode(errors="surrogatepass")
            self.numbers[label], self.numbered = self.number_of(name), label + 1

    def _make_room(self, size: int) -> None:
        """Start afresh. Each node and each new label takes up a byte of a tree's text, so `size` bytes bound both."""
        self.room, self.numbered, size = size, 0, size + 1
        ids = [np.empty(size, np.int32) for _ in range(3)]
        self.nodes = Nodes(ids[0], ids[1], np.empty(size), np.empty((size, 3), np.int64), ids[2], np.zeros(3, np.int64))
        text, ends = np.empty(self.room, np.uint8), np.zeros(size, np.int64)
        self.labels = Labels(np.full(size, -1, np.int32), text, ends, np.zeros(1, np.int64))
        # The last entry serves the label −1.
        self.numbers = np.full(size, -1, np.int32)
