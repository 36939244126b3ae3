"""The most credible way to divide each clade of a sample: the dynamic programs of HIPSTR and CCD0.

Clades are numbered by growing size: the tips, in any order, then the sample's splits, then the clade of all taxa.
"""

from typing import NamedTuple

import numpy as np

from treemeans.arrays import Bits, Floats, Ids, Ints
from treemeans.kernels.jit.decorators import kernel, routine

# However a clade is divided in two, one part has three of its first five taxa, and those are that part's first three.
FIRST = 5
# Pads the list of first taxa of a smaller clade.
NO_TAXON = 2**31 - 1
# An odd number with no pattern in its bits.
MIXER = 0x5851F42D4C957F2D


class Nodes(NamedTuple):
    """The inner nodes of all trees, tree after tree, each with children before parents and its root last."""

    # Where each tree's nodes start.
    starts: Ints
    clades: Ids
    # Counted within the tree. A root has −1, and so has the first taxon of unrooted trees, which stands for the root.
    parents: Ids
    leaf_parents: Ids


class Uses(NamedTuple):
    """The nodes of each clade, which are ``nodes[starts[clade]:starts[clade + 1]]``, and what is known of each node."""

    starts: Ints
    nodes: Ints
    # The parent among all nodes, or −1.
    parents: Ints
    # The sum of the scores of the children that are done, and of any edges that the node lacks.
    sums: Floats
    # A hash of those children. It settles a tie between two nodes in a way that the order of the trees cannot change.
    marks: Bits


class Choices(NamedTuple):
    """For each clade, the best score of a tree on it, and how that tree divides it."""

    # At first, the log of the clade's own frequency.
    scores: Floats
    # A node whose children it takes, unless the two clades of `pairs` are better. Those are −1 if they are not.
    nodes: Ints
    pairs: Ids


class Catalogue(NamedTuple):
    """Clades, to be found by their taxa. A clade's name is the sum of its taxa's random 128-bit names, word by word.

    So two clades divide a third just when their names add up to its name, save for a chance of 2⁻¹²⁶ in each trial.
    """

    names: Bits
    sizes: Ids
    # The first `FIRST` taxa of each clade.
    firsts: Ids
    # A hash table of clades, by the first words of their names.
    slots: Ids
    # A Bloom filter of those words, two bits to each. It spares most look-ups in `slots`, which miss the cache.
    sieve: Bits


class Shelves(NamedTuple):
    """Clades of three taxa or more. Those whose first three are the same stand together, by growing size."""

    clades: Ids
    # The first word of the name of each one's first three taxa, and of its own.
    labels: Bits
    words: Bits
    # A hash table of the places at which labels start.
    slots: Ids


@kernel
def list_uses(nodes: Nodes, uses: Uses) -> None:
    """Fill in `uses`. Its `starts` come as the end of each clade's nodes."""
    for tree in range(len(nodes.leaf_parents) - 1, -1, -1):
        start = nodes.starts[tree]
        for node in range(start, nodes.starts[tree + 1]):
            uses.starts[nodes.clades[node]] -= 1
            uses.nodes[uses.starts[nodes.clades[node]]] = node
            uses.parents[node] = -1
            if nodes.parents[node] >= 0:
                uses.parents[node] = start + nodes.parents[node]


@kernel
def choose_among_seen(start: int, stop: int, uses: Uses, choices: Choices) -> None:
    """HIPSTR's step for some clades: each is divided as some tree divides it."""
    for clade in range(start, stop):
        _settle(clade, _best_seen(clade, uses, choices), uses, choices)


@kernel
def choose_among_all(
    start: int, stop: int, uses: Uses, choices: Choices, catalogue: Catalogue, shelves: Shelves
) -> None:
    """CCD0's step for some clades: each may also be divided into any two clades of the sample."""
    names, sieve = catalogue.names, catalogue.sieve
    for clade in range(start, stop):
        best = _best_seen(clade, uses, choices)
        size, firsts, word = catalogue.sizes[clade], catalogue.firsts[clade], names[clade, 0]
        if size < FIRST:  # One part is a tip, or else the first taxon and one other.
            for i in range(size):
                best = _try(clade, firsts[i], best, catalogue, choices)
                if i and size == 4:
                    a, b = names[firsts[0]], names[firsts[i]]
                    pair = _find(catalogue, a[0] + b[0], a[1] + b[1])
                    if pair >= 0:
                        best = _try(clade, pair, best, catalogue, choices)
        else:
            for k in range(2, FIRST):
                for j in range(1, k):
                    for i in range(j):
                        label = names[firsts[i], 0] + names[firsts[j], 0] + names[firsts[k], 0]
                        place = shelves.slots[_shelf(shelves, label)]
                        while 0 <= place < len(shelves.labels) and shelves.labels[place] == label:
                            if shelves.clades[place] >= clade:
                                break
                            rest = word - shelves.words[place]
                            if sieve[_sieve_word(sieve, rest)] & _sieve_bits(rest) == _sieve_bits(rest):
                                best = _try(clade, shelves.clades[place], best, catalogue, choices)
                            place += 1
        _settle(clade, best, uses, choices)


@routine
def _best_seen(clade: int, uses: Uses, choices: Choices) -> float:
    best = -np.inf
    for node in uses.nodes[uses.starts[clade] : uses.starts[clade + 1]]:
        score = uses.sums[node]
        if score > best or (score == best and uses.marks[node] < uses.marks[choices.nodes[clade]]):
            best, choices.nodes[clade] = score, node
    return best


@routine
def _settle(clade: int, best: float, uses: Uses, choices: Choices) -> None:
    choices.scores[clade] += best
    for node in uses.nodes[uses.starts[clade] : uses.starts[clade + 1]]:
        parent = uses.parents[node]
        if parent >= 0:
            uses.sums[parent] += choices.scores[clade]
            uses.marks[parent] = (uses.marks[parent] + np.uint64(clade)) * np.uint64(MIXER)


@routine
def _try(clade: int, part: int, best: float, catalogue: Catalogue, choices: Choices) -> float:
    """Choose `part` and the rest of `clade`, if that is a clade too and they beat `best`. Return the best score."""
    names = catalogue.names
    rest = _find(catalogue, names[clade, 0] - names[part, 0], names[clade, 1] - names[part, 1])
    if rest >= 0 and choices.scores[part] + choices.scores[rest] > best:
        choices.pairs[clade, 0], choices.pairs[clade, 1] = part, rest
        best = choices.scores[part] + choices.scores[rest]
    return best


@kernel
def describe(nodes: Nodes, uses: Uses, catalogue: Catalogue) -> None:
    """Work out the name, size and first taxa of each clade from those of the tips, in the first tree that has it."""
    for tree in range(len(nodes.leaf_parents)):
        start, taxa = nodes.starts[tree], nodes.leaf_parents.shape[1]
        for child in range(taxa + nodes.starts[tree + 1] - start):
            parent = nodes.leaf_parents[tree, child] if child < taxa else nodes.parents[start + child - taxa]
            if parent < 0 or uses.nodes[uses.starts[nodes.clades[start + parent]]] != start + parent:
                continue
            clade, part = nodes.clades[start + parent], child if child < taxa else nodes.clades[start + child - taxa]
            catalogue.names[clade, 0] += catalogue.names[part, 0]
            catalogue.names[clade, 1] += catalogue.names[part, 1]
            catalogue.sizes[clade] += catalogue.sizes[part]
            firsts = catalogue.firsts[clade]
            for taxon in catalogue.firsts[part]:
                for k in range(FIRST):
                    firsts[k], taxon = min(firsts[k], taxon), max(firsts[k], taxon)


@kernel
def fill_tables(catalogue: Catalogue, shelves: Shelves) -> None:
    """Fill the sieve, and both hash tables. Each has a power of two of entries, and the tables' are −1 at first."""
    for clade in range(len(catalogue.names)):
        word = catalogue.names[clade, 0]
        catalogue.slots[_slot(catalogue, word, catalogue.names[clade, 1])] = clade
        catalogue.sieve[_sieve_word(catalogue.sieve, word)] |= _sieve_bits(word)
    for place in range(len(shelves.labels)):
        if not place or shelves.labels[place] != shelves.labels[place - 1]:
            shelves.slots[_shelf(shelves, shelves.labels[place])] = place


@routine
def _find(catalogue: Catalogue, first: np.uint64, second: np.uint64) -> int:
    """The clade whose name has these words, or −1."""
    return int(catalogue.slots[_slot(catalogue, first, second)])


@routine
def _slot(catalogue: Catalogue, first: np.uint64, second: np.uint64) -> int:
    slots, names = catalogue.slots, catalogue.names
    slot = int(np.int64(first >> np.uint64(1))) & (len(slots) - 1)
    while slots[slot] >= 0 and (names[slots[slot], 0] != first or names[slots[slot], 1] != second):
        slot = (slot + 1) & (len(slots) - 1)
    return slot


@routine
def _shelf(shelves: Shelves, label: np.uint64) -> int:
    slot = int(np.int64(label >> np.uint64(1))) & (len(shelves.slots) - 1)
    while shelves.slots[slot] >= 0 and shelves.labels[shelves.slots[slot]] != label:
        slot = (slot + 1) & (len(shelves.slots) - 1)
    return slot


@routine
def _sieve_word(sieve: Bits, word: np.uint64) -> np.uint64:
    return word >> np.uint64(12) & np.uint64(len(sieve) - 1)


@routine
def _sieve_bits(word: np.uint64) -> np.uint64:
    return np.uint64(1) << (word & np.uint64(63)) | np.uint64(1) << (word >> np.uint64(6) & np.uint64(63))
