"""Turn trees as they were written into a Sample: rooting, lengths and the table of splits."""

import math
import warnings
from array import array
from collections import Counter

import numpy as np

from treemeans import progress
from treemeans.errors import InputWarning
from treemeans.io.newick import RawTree
from treemeans.io.taxa import Census
from treemeans.trees.names import name_key, spelling
from treemeans.trees.sample import Sample
from treemeans.trees.splits import tabulate

GUESSED_ROOTED = "every tree's root has two children"


def decide_rooting(trees: list[RawTree], rooted: bool | None) -> tuple[bool, str]:
    """Whether the trees are rooted, and why."""
    if rooted is not None:
        return rooted, "as asked"
    tags = {tree.rooted: tree for tree in reversed(trees) if tree.rooted is not None}
    if len(tags) == 2:
        raise tags[False].error("this tree is tagged [&U] and others [&R]: choose --rooted or --unrooted")
    if tags:
        return True in tags, f"the trees are tagged {'[&R]' if True in tags else '[&U]'}"
    if all(next((n for n in reversed(tree.children) if n > 1), 2) == 2 for tree in trees):
        return True, GUESSED_ROOTED
    return False, "some tree's root has more than two children"


def _top(tree: RawTree) -> int:
    """The highest node that branches. Lengths from there up are the root's, and are ignored."""
    node = len(tree.children) - 1
    while tree.children[node] == 1:
        node -= 1
    return node


def mend_lengths(trees: list[RawTree]) -> float:
    """Warn of negative and missing lengths, refuse other gaps, and return what a missing one counts as."""
    negative, gaps = 0, dict[str, RawTree]()
    for tree in trees:
        top = _top(tree)
        lengths, leaves = np.frombuffer(tree.lengths)[:top], np.frombuffer(tree.children, np.intc)[:top] == 0
        negative += int(np.count_nonzero(lengths < 0))
        missing = np.isnan(lengths)
        kind = "none" if not missing.any() else "all" if missing.all() else "pendant"
        if (kind == "pendant" and (missing & ~leaves).any()) or (missing.any() and (leaves & ~missing).any()):
            raise tree.error("some edges have a length and some have none")
        # A star with no lengths fits in with trees that lack all lengths, or only the pendant ones.
        gaps.setdefault("star" if kind == "all" and leaves.all() else kind, tree)
    if len(gaps.keys() - {"star"}) > 1 or {"star", "none"} <= gaps.keys():
        odd = gaps.get("all") or gaps.get("pendant") or gaps["star"]
        raise odd.error("this tree lacks lengths that other trees have")
    if negative:
        _warn(f"{negative} negative length(s) were set to 0")
    if "pendant" in gaps:
        _warn("pendant edges have no lengths, and count as 0")
        return 0.0
    if "none" not in gaps:
        _warn("the trees have no lengths, so every edge counts as 1 (IQ-TREE writes bootstrap lengths with --wbtl)")
    return 1.0


def _edges(tree: RawTree, bit_of: dict[int, int], everyone: int, rooted: bool, missing: float) -> dict[int, float]:
    """The length of each split, pendant ones too. Edges with the same split are joined."""
    edges: dict[int, float] = {}
    below: list[int] = []
    for children, length, label in zip(tree.children, tree.lengths, tree.labels, strict=True):
        clade = bit_of.get(label, 0)
        for _ in range(children):
            clade |= below.pop()
        below.append(clade)
        if clade and clade != everyone:
            split = clade if rooted or not clade & 1 else clade ^ everyone
            if math.isnan(length):
                edges[split] = missing
            else:
                edges[split] = edges.get(split, 0.0) + max(length, 0.0)
    return edges


def assemble(trees: list[RawTree], census: Census, kept: frozenset[int], rooted: bool, why: str) -> Sample:
    """The sample of `trees`, pruned to the taxa `kept`."""
    names = census.names
    order = sorted(kept, key=lambda taxon: (name_key(names[taxon]), spelling(names[taxon])))
    place = {taxon: index for index, taxon in enumerate(order)}
    bit_of = {label: 1 << place[taxon] for label, taxon in census.taxon_of.items() if taxon in place}
    everyone, missing = (1 << len(order)) - 1, mend_lengths(trees)
    # An unrooted split leaves out taxon 0, so that taxon's own edge is the split of all the others.
    pendant_of = {1 << index: index for index in range(len(order))} | ({} if rooted else {everyone ^ 1: 0})
    numbers: dict[int, int] = {}
    indices, lengths, indptr = array("i"), array("d"), [0]
    pendants, roots = np.zeros((len(trees), len(order))), Counter[int]()
    with progress.task("Finding splits", len(trees)) as advance:
        for row, tree in enumerate(trees):
            edges = _edges(tree, bit_of, everyone, rooted, missing)
            for split, length in edges.items():
                if split in pendant_of:
                    pendants[row, pendant_of[split]] = length
                elif length > 0:
                    indices.append(numbers.setdefault(split, len(numbers)))
                    lengths.append(length)
            indptr.append(len(indices))
            if why == GUESSED_ROOTED:
                roots[max(edges, default=0)] += 1  # The root's child that holds the last taxon.
            advance(1)
    if roots and 2 * max(roots.values()) <= len(trees):
        _warn("the trees were taken as rooted, but no root position has a majority: try --unrooted")
    words = -(-len(order) // 64)
    packed = np.frombuffer(b"".join(split.to_bytes(8 * words, "little") for split in numbers), "<u8")
    table, places = tabulate(packed.astype(np.uint64).reshape(-1, words))
    columns = places[np.array(indices, np.intp)]
    entries = np.lexsort((columns, np.repeat(np.arange(len(trees)), np.diff(indptr))))
    taxa = tuple(names[taxon] for taxon in order)
    return Sample(
        taxa,
        rooted,
        table,
        np.array(indptr),
        columns[entries],
        np.array(lengths)[entries],
        pendants,
        rooting=why,
    )


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)
