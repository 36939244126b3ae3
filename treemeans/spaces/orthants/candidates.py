"""The splits of a sample that could resolve the polytomies of a point, and the trees cut down to them."""

from typing import Any, NamedTuple

import numpy as np

from treemeans.arrays import Flags, Floats, Ids, Ints
from treemeans.kernels.orthants.pairs import Rows
from treemeans.kernels.orthants.pieces import Pieces, nest_pieces
from treemeans.trees.table import SplitTable


class Branches(NamedTuple):
    """The branches below each node of a point: from `firsts[node]` on, `taxa` has one taxon of each."""

    firsts: Ints
    taxa: Ids


def _branches(point: Rows) -> Branches:
    """Each branch is stood for by its taxon nearest the top, so that it is a short climb from there in a like tree."""
    nodes, leaf_parents = len(point.parents) + 1, point.leaf_parents[0]
    nearest, climb = np.zeros(nodes, np.int32), np.full(nodes, len(leaf_parents))
    nearest[leaf_parents], climb[leaf_parents] = np.arange(len(leaf_parents)), 0
    taxa, steps = nearest.tolist(), climb.tolist()
    for node, parent in enumerate(point.parents.tolist()):
        if steps[node] + 1 < steps[parent]:
            taxa[parent], steps[parent] = taxa[node], steps[node] + 1
    parents = np.concatenate([leaf_parents, point.parents])
    members = np.array([*range(len(leaf_parents)), *taxa[:-1]], np.int32)
    return Branches(_starts(np.bincount(parents, minlength=nodes)), members[np.argsort(parents, kind="stable")])


def _homes(table: SplitTable, candidates: Ids, point: Rows, sizes: Ids) -> Ids:
    """For each candidate, the smallest split of the point that contains it, or its root. `sizes` are the point's."""
    homes, own = point.leaf_parents[0][table.members(candidates)], table.sizes[candidates]
    sizes = np.append(sizes, point.leaf_parents.shape[1] + 1)
    climbing = np.flatnonzero(sizes[homes] <= own)
    while len(climbing):
        homes[climbing] = point.parents[homes[climbing]]
        climbing = climbing[sizes[homes[climbing]] <= own[climbing]]
    return homes  # type: ignore[no-any-return]


def _starts(counts: Ints) -> Ints:
    starts = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=starts[1:])
    return starts


def _ranges(starts: Ints, chosen: Ints) -> Ints:
    """The numbers from `starts[k]` to `starts[k + 1]`, for each chosen k in turn."""
    counts = starts[chosen + 1] - starts[chosen]
    return np.repeat(starts[chosen + 1] - np.cumsum(counts), counts) + np.arange(counts.sum())


class Candidates:
    """The candidates of a point's polytomies, which are numbered from 0. An orthant space has one, its whole face.

    `fitting` flags the splits of `table` that are compatible with the point, not in it, and have a positive `demand`.

    Attributes
    ----------
    homes
        For each polytomy that has candidates, the place of the point's split above it, or their number for the root.
    entries
        How many times the sample has a candidate of each.
    """

    def __init__(
        self, rows: Rows, table: SplitTable, weights: Floats, demand: Floats, fitting: Flags, point: Rows, sizes: Ids
    ) -> None:
        self.rows, self.table, self.weights, self.demand = rows, table, weights, demand
        splits = np.flatnonzero(fitting).astype(np.int32)
        homes = _homes(table, splits, point, sizes) if rows.nested else np.zeros_like(splits)
        counts = np.bincount(homes, minlength=1)
        self.homes: Ints = np.flatnonzero(counts)
        # NumPy sorts numbers of 16 bits by counting, in linear time.
        kind: type[np.signedinteger[Any]] = np.int16 if len(self.homes) < 1 << 15 else np.int32
        polytomy_of = np.full(len(table), -1, kind)
        polytomy_of[splits] = polytomies = (np.cumsum(counts > 0) - 1).astype(kind)[homes]
        self._splits, self._split_starts = splits[np.argsort(polytomies, kind="stable")], _starts(counts[self.homes])
        polytomies = polytomy_of[rows.indices]
        if not weights.all():
            polytomies[np.repeat(weights == 0, np.diff(rows.indptr))] = -1
        entries = np.flatnonzero(polytomies >= 0)
        polytomies = polytomies[entries]
        self._entries = entries[np.argsort(polytomies, kind="stable")]
        self.entries: Ints = np.bincount(polytomies, minlength=len(self.homes))
        self._entry_starts = _starts(self.entries)
        self._branches = _branches(point) if rows.nested else Branches(np.zeros(2, np.int64), np.empty(0, np.int32))
        # Each cut writes the places of its own candidates here, so cuts of different polytomies can run side by side.
        self._columns = np.empty(len(table), np.int32)

    def __len__(self) -> int:
        return len(self.homes)

    def splits(self, polytomy: int) -> Ids:
        """The places in the table of one polytomy's candidates, in order."""
        return self._splits[self._split_starts[polytomy] : self._split_starts[polytomy + 1]]

    def lengths(self, polytomy: int) -> Floats:
        """The lengths of the entries of its pieces, without the weights."""
        return self.rows.lengths[self._entries[self._entry_starts[polytomy] : self._entry_starts[polytomy + 1]]]

    def branches(self, polytomy: int) -> Ids:
        """A taxon of each of its branches."""
        home = self.homes[polytomy]
        return self._branches.taxa[self._branches.firsts[home] : self._branches.firsts[home + 1]]

    def cut(self, polytomies: Ints) -> Pieces:
        """The pieces of some polytomies. Each one's candidates come heaviest first."""
        rows, counts = self.rows, np.diff(self._split_starts)[polytomies]
        candidates = self._splits[_ranges(self._split_starts, polytomies)]
        candidates = candidates[_heaviest_first(self.demand[candidates], counts)]
        self._columns[candidates] = np.arange(len(candidates), dtype=np.int32)
        entries = self._entries[_ranges(self._entry_starts, polytomies)]
        trees = np.searchsorted(rows.indptr, entries, side="right") - 1
        opens = np.ones(len(entries) + 1, np.bool_)
        opens[1:-1] = trees[1:] != trees[:-1]
        opens[ends := np.cumsum(self.entries[polytomies])] = True
        indptr = np.flatnonzero(opens)
        owners = np.searchsorted(ends, indptr[:-1], side="right").astype(np.int32)
        firsts, lasts = (self._branches.firsts[self.homes[polytomies] + k] for k in (0, 1))
        branch_starts = _starts((lasts - firsts)[owners])
        pieces = Pieces(
            bounds=_starts(counts),
            candidates=candidates,
            polytomies=owners,
            trees=trees[indptr[:-1]],
            indptr=indptr,
            indices=self._columns[rows.indices[entries]],
            lengths=rows.lengths[entries] * self.weights[trees],
            parents=np.repeat(np.diff(indptr), np.diff(indptr)).astype(np.int32),
            branch_starts=branch_starts,
            branch_parents=np.empty(branch_starts[-1], np.int32),
            branch_order=np.empty(branch_starts[-1], np.int32),
            starts=np.empty(len(candidates), np.int64),
            sizes=np.empty(len(candidates), np.int32),
            axes=rows.axes if rows.nested else rows.axes[candidates],
            nested=rows.nested,
        )
        if rows.nested:
            nodes, scratch = (entries - rows.indptr[trees]).astype(np.int32), np.full((4, rows.widest + 1), -1)
            shapes = rows.indptr, rows.parents, rows.leaf_parents
            nest_pieces(pieces, nodes, *shapes, firsts, self._branches.taxa, scratch)
        return pieces


def _heaviest_first(demand: Floats, counts: Ints) -> Ints:
    """An order that keeps runs of `counts` in place, and sorts each by falling demand, to within a few percent."""
    # The first 16 bits of a positive float are its exponent and four binary digits. They sort in linear time.
    order = np.argsort(-(demand.view(np.int64) >> 48).astype(np.int16), kind="stable")
    if len(counts) == 1:
        return order
    runs = np.repeat(np.arange(len(counts), dtype=np.min_scalar_type(len(counts))), counts)
    return order[np.argsort(runs[order], kind="stable")]
