"""Turn trees as they were written into a Sample: rooting, lengths and the table of splits."""

import warnings
from collections.abc import Iterator

import numpy as np

from treemeans.arrays import Flags, Ids
from treemeans.errors import InputWarning, option
from treemeans.io.assembly.census import Census
from treemeans.io.assembly.collapsing import hand_lengths_down, weak_edges
from treemeans.io.raw import RawTree, batches_of, column, columns, ends_of
from treemeans.trees.sample import Sample, altered
from treemeans.trees.splits import unpack
from treemeans.trees.time.clocks import sign_of_dates

# Of trees that lack taxa, about so many have their roots set against each other.
ROOTS_COMPARED = 300
GUESSED_ROOTED = "every tree's root has two children"


def decide_rooting(trees: list[RawTree], rooted: bool | None) -> tuple[bool, str]:
    """Whether the trees are rooted, and why."""
    if rooted is not None:
        return rooted, "as asked"
    tags = {tree.rooted: tree for tree in reversed(trees) if tree.rooted is not None}
    if len(tags) == 2:
        either = f"{option('rooted', True)} or {option('rooted', False)}"
        raise tags[False].error(f"this tree is tagged [&U] and others [&R]: choose {either}")
    if tags:
        return True in tags, f"the trees are tagged {'[&R]' if True in tags else '[&U]'}"
    if all(next((n for n in reversed(tree.children) if n > 1), 2) == 2 for tree in trees):
        return True, GUESSED_ROOTED
    return False, "some tree's root has more than two children"


def _sister_of_root_leaf(tree: RawTree, top: int) -> list[int]:
    """If the node `top` has two children and just one is a leaf, the other."""
    children = np.array(tree.children[:top])
    if tree.children[top] != 2 or top == 2:
        return []
    if children[-1] == 0:
        return [top - 2]
    return [top - 1] if np.cumsum(1 - children)[1:].min() > 1 else []


def _unlike(trees: list[RawTree]) -> Iterator[RawTree]:
    """The trees, but only the first of a batch in which all have every length, or all have clades and no length."""
    for rows in batches_of(trees):
        own = trees[rows.start : rows.stop]
        lengths = column(own, "lengths")
        lengths[ends_of(own) - 1] = 0  # A root's is ignored.
        missing = np.count_nonzero(np.isnan(lengths)) == len(lengths) - len(own)
        bare = missing and all(tree.children[-1] in range(2, len(tree.children) - 1) for tree in own)
        yield from own[:1] if bare or lengths.min() >= 0 else own


def check_lengths(trees: list[RawTree]) -> bool:
    """Warn of negative and missing lengths, refuse other gaps, and return whether the trees have none at all."""
    negative, gaps = 0, dict[str, RawTree]()
    for tree in _unlike(trees):
        top = tree.top
        if (lengths := np.frombuffer(tree.lengths, count=top)).min(initial=0) >= 0:
            gaps.setdefault("none", tree)
            continue
        leaves = np.frombuffer(tree.children, np.intc)[:top] == 0
        negative += int(np.count_nonzero(lengths < 0))
        missing = np.isnan(lengths)
        if missing[leaves].all() and not missing.all():
            # Unrooted, the sister of a leaf at the root is part of that leaf's edge. ASTRAL gives it no length,
            # or else 0, even where it gives no other (-t 0).
            sister = _sister_of_root_leaf(tree, top)
            missing[sister] = True
            missing[sister] = missing.all() and not lengths[sister].any() and np.count_nonzero(~leaves) > 1
        kind = "none" if not missing.any() else "all" if missing.all() else "pendant"
        if (kind == "pendant" and (missing & ~leaves).any()) or (missing.any() and (leaves & ~missing).any()):
            raise tree.error("some branches have a length and some have none")
        # A star with no lengths fits in with trees that lack all lengths, or only the pendant ones.
        gaps.setdefault("star" if kind == "all" and leaves.all() else kind, tree)
    if len(gaps.keys() - {"star"}) > 1 or {"star", "none"} <= gaps.keys():
        odd = gaps.get("all") or gaps.get("pendant") or gaps["star"]
        raise odd.error("this tree lacks branch lengths that other trees have")
    if negative:
        _warn(f"{negative} negative branch length(s) were set to 0")
    if "pendant" in gaps:
        _warn("the terminal branches have no lengths, and count as 0")
    elif "none" not in gaps:
        _warn("the trees have no lengths, so every branch counts as 1 (IQ-TREE writes bootstrap lengths with --wbtl)")
        return True
    return False


def assemble(
    trees: list[RawTree],
    census: Census,
    kept: frozenset[int],
    rooted: bool | None,
    threads: int = 1,
    thresholds: tuple[float, ...] = (),
) -> tuple[Sample, Ids]:
    """The sample of `trees`, pruned to the taxa `kept`, and the number of each tree's internal edges of length 0.

    Edges whose supports are below the `thresholds` are contracted.
    """
    # Only now, so that an error in the text does not wait for the compiler.
    from treemeans.kernels.postorder import Postorder
    from treemeans.trees.building import count_edges, from_postorder

    is_rooted, why = decide_rooting(trees, rooted)
    (taxa, taxon_of), unit = census.numbered(kept), check_lengths(trees)
    zero_edges = np.zeros(len(trees), np.int32)

    def build(weak: list[Flags] | None) -> Sample:
        def nodes_of(rows: range) -> Postorder:
            labels, children, lengths = columns(own := trees[rows.start : rows.stop])
            ends, lengths = ends_of(own), np.ones(len(lengths)) if unit else lengths
            nodes, zero = Postorder(children, taxon_of.take(labels), lengths, ends), (lengths <= 0) & (children > 1)
            if weak:
                contracted = np.concatenate(weak[rows.start : rows.stop])
                lengths[contracted], zero[contracted] = 0, False
            zero[ends - 1] = False
            # An edge that is joined to a longer one, at the root or by pruning, is not lost. So count what is.
            lost = zero_edges[rows.start : rows.stop]
            lost[:] = 0
            if zero.any():
                written = count_edges(nodes._replace(lengths=np.where(zero, 1, lengths)), len(taxa), is_rooted)
                lost[:] = written - count_edges(nodes, len(taxa), is_rooted)
            return nodes

        return altered(from_postorder(taxa, is_rooted, batches_of(trees), nodes_of, threads), rooting=why)

    weak = weak_edges(trees, thresholds, is_rooted) if thresholds else None
    if weak and is_rooted and sign_of_dates(build(None)):
        for tree, own in zip(trees, weak, strict=True):
            hand_lengths_down(tree, own)
    sample = build(weak)
    if unit:
        # Edges that were joined, as at a root or where taxa were pruned, count as one.
        sample = altered(sample, lengths=np.sign(sample.lengths), pendants=np.sign(sample.pendants))
    guessed = why == GUESSED_ROOTED and not any(tree.from_beast for tree in trees)
    if guessed and _root_wanders(sample) and not sign_of_dates(sample):
        _warn(
            "the trees were taken as rooted, but no root position has a majority. If their roots are arbitrary, try "
            f"{option('rooted', False)}"
        )
    return sample, zero_edges


def _root_wanders(sample: Sample) -> bool:
    """Whether no root position has a majority. A tree's last clade is its largest, so one side of its root."""
    stops = sample.indptr[1:][np.diff(sample.indptr) > 0]
    if not len(stops):
        return False
    if sample.present is None:
        return 2 * int(np.bincount(sample.indices[stops - 1]).max()) <= len(stops)
    some = slice(None, None, 1 + len(stops) // ROOTS_COMPARED)
    sides = unpack(sample.table[sample.indices[stops[some] - 1]], len(sample.taxa))
    return not _some_root_prevails(sides, sample.present[np.diff(sample.indptr) > 0][some] & ~sides)


def _some_root_prevails(left: Flags, right: Flags) -> bool:
    """Whether half the trees that can be compared with some tree have its root. Each has the taxa `left` and `right`.

    Two can be compared if each root divides the taxa that they share. A tree that can be compared with few others may
    agree with those by chance, so it does not count.
    """
    both, only_one, only_other, neither = (a.astype(np.float32) @ b.T > 0 for a in (left, right) for b in (left, right))
    comparable = (both | only_one) & (only_other | neither) & (both | only_other) & (only_one | neither)
    np.fill_diagonal(comparable, False)
    agreeing, compared = comparable & ~((both | neither) & (only_one | only_other)), comparable.sum(axis=1)
    return bool((2 * agreeing.sum(axis=1) >= compared)[compared >= max(compared.any(), np.median(compared))].any())


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)
