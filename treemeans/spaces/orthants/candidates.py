"""The splits of a sample that could resolve the polytomies of a point, and the trees cut down to them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from treemeans.arrays import Flags, Floats, Ids, Ints, entries_at, running_sums
from treemeans.kernels.forest import Forest
from treemeans.kernels.orthants.pairs import Rows
from treemeans.kernels.orthants.pieces import Pieces, nest_pieces
from treemeans.parallel import workers
from treemeans.trees.split_table import SplitTable

# How many candidates, or entries of the rows, a thread takes at a time.
STRETCH = 1 << 17


class Branches(NamedTuple):
    """The branches below each node of a point: from `firsts[node]` on, `taxa` has one taxon of each."""

    firsts: Ints
    taxa: Ids


class _Occurrences(NamedTuple):
    """The entries of the rows that are candidates, stretch by stretch of all entries, and by polytomy within each."""

    entries: Ints
    # Stretches × polytomies: how many there are of each. Then where they start, in the same order but flat.
    counts: Ints
    starts: Ints
    # Each cut writes the numbers of its own candidates here, so cuts of different polytomies can run side by side.
    columns: Ids

    def of(self, polytomies: Ints) -> Ints:
        """The entries of some polytomies, tree by tree within each."""
        stretches = np.arange(0, self.counts.size, self.counts.shape[1])
        return self.entries[entries_at(self.starts, np.add.outer(polytomies, stretches).ravel())]


def _branches(point: Forest) -> Branches:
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
    return Branches(running_sums(np.bincount(parents, minlength=nodes)), members[np.argsort(parents, kind="stable")])


def _homes(table: SplitTable, candidates: Ids, point: Forest, sizes: Ids) -> Ids:
    """For each candidate, the smallest split of the point that contains it, or its root. `sizes` are the point's."""
    homes, own = point.leaf_parents[0][table.members(candidates)], table.sizes[candidates]
    sizes = np.append(sizes, point.leaf_parents.shape[1] + 1)
    climbing = np.flatnonzero(sizes[homes] <= own)
    while len(climbing):
        homes[climbing] = point.parents[homes[climbing]]
        climbing = climbing[sizes[homes[climbing]] <= own[climbing]]
    return homes  # type: ignore[no-any-return]


def _small(count: int) -> type[np.signedinteger[Any]]:
    """A type for numbers below `count`. NumPy sorts those of 16 bits by counting, in linear time."""
    return np.int16 if count < (1 << 15) - 1 else np.int32


@dataclass(frozen=True, eq=False)
class Candidates:
    """The candidates of a point's polytomies, which are numbered from 0. An orthant space has one, its whole face."""

    # The sample, and the weighted mean length of each of its splits.
    rows: Rows
    table: SplitTable
    weights: Floats
    demand: Floats
    # For each polytomy, the place of the point's split above it, or the number of those for the root.
    homes: Ints
    _branches: Branches
    # The candidates' places in the table, polytomy by polytomy, and where each polytomy's start.
    _splits: Ids
    _split_starts: Ints
    threads: int

    @classmethod
    def find(
        cls,
        rows: Rows,
        table: SplitTable,
        weights: Floats,
        demand: Floats,
        fitting: Flags,
        point: Forest,
        sizes: Ids,
        threads: int,
    ) -> Self:
        """Sort the `fitting` splits by polytomy: those in demand that could be added to a point with these `sizes`."""
        splits = np.flatnonzero(fitting).astype(np.int32)
        homes, branches = np.zeros_like(splits), Branches(np.zeros(2, np.int64), np.empty(0, np.int32))
        if rows.nested:
            parts = [splits[start : start + STRETCH] for start in range(0, len(splits), STRETCH)]
            homes = np.concatenate(list(workers.each(lambda part: _homes(table, part, point, sizes), parts, threads)))
            branches = _branches(point)
        counts = np.bincount(homes)
        splits = splits[np.argsort(homes.astype(_small(len(counts))), kind="stable")]
        return cls(
            rows,
            table,
            weights,
            demand,
            np.flatnonzero(counts),
            branches,
            splits,
            running_sums(counts[counts > 0]),
            threads,
        )

    def only(self, polytomies: Ints) -> Self:
        """Some of the polytomies, in order."""
        if len(polytomies) == len(self):
            return self
        splits, counts = (
            self._splits[entries_at(self._split_starts, polytomies)],
            np.diff(self._split_starts)[polytomies],
        )
        return replace(self, homes=self.homes[polytomies], _splits=splits, _split_starts=running_sums(counts))

    @cached_property
    def _occurrences(self) -> _Occurrences:
        rows, kind = self.rows, _small(len(self))
        polytomy_of = np.full(len(self.table), -1, kind)
        polytomy_of[self._splits] = np.repeat(np.arange(len(self), dtype=kind), np.diff(self._split_starts))
        weightless = None if self.weights.all() else np.repeat(self.weights == 0, np.diff(rows.forest.indptr))

        def group(start: int) -> tuple[Ints, Ints]:
            polytomies = polytomy_of.take(rows.indices[start : start + STRETCH])
            if weightless is not None:
                polytomies[weightless[start : start + STRETCH]] = -1
            counts = np.bincount(polytomies + 1, minlength=len(self) + 1)
            return start + np.argsort(polytomies, kind="stable")[counts[0] :], counts[1:]

        entries, counts = zip(*workers.each(group, range(0, len(rows.indices), STRETCH), self.threads), strict=True)
        starts = running_sums(np.concatenate(counts))
        return _Occurrences(np.concatenate(entries), np.array(counts), starts, np.empty(len(self.table), np.int32))

    @property
    def entries(self) -> Ints:
        """For each polytomy, how many times the trees with weight have one of its candidates."""
        total: Ints = self._occurrences.counts.sum(axis=0)
        return total

    def __len__(self) -> int:
        return len(self.homes)

    def splits(self, polytomy: int) -> Ids:
        """The places in the table of one polytomy's candidates, in order."""
        return self._splits[self._split_starts[polytomy] : self._split_starts[polytomy + 1]]

    def lengths(self, polytomy: int) -> Floats:
        """The lengths of the entries of its pieces, without the weights."""
        return self.rows.forest.lengths[self._occurrences.of(np.array([polytomy]))]

    def branches(self, polytomy: int) -> Ids:
        """A taxon of each of its branches."""
        home = self.homes[polytomy]
        return self._branches.taxa[self._branches.firsts[home] : self._branches.firsts[home + 1]]

    def cut(self, polytomies: Ints) -> Pieces:
        """The pieces of some polytomies. Each one's candidates come heaviest first."""
        rows, counts = self.rows, np.diff(self._split_starts)[polytomies]
        candidates = self._splits[entries_at(self._split_starts, polytomies)]
        candidates = candidates[_heaviest_first(self.demand[candidates], counts)]
        self._occurrences.columns[candidates] = np.arange(len(candidates), dtype=np.int32)
        entries = self._occurrences.of(polytomies)
        trees = np.searchsorted(rows.forest.indptr, entries, side="right") - 1
        opens = np.ones(len(entries) + 1, np.bool_)
        opens[1:-1] = trees[1:] != trees[:-1]
        opens[ends := np.cumsum(self.entries[polytomies])] = True
        indptr = np.flatnonzero(opens)
        owners = np.searchsorted(ends, indptr[:-1], side="right").astype(np.int32)
        firsts, lasts = (self._branches.firsts[self.homes[polytomies] + k] for k in (0, 1))
        branch_starts = running_sums((lasts - firsts)[owners])
        pieces = Pieces(
            bounds=running_sums(counts),
            candidates=candidates,
            polytomies=owners,
            trees=trees[indptr[:-1]],
            indptr=indptr,
            indices=self._occurrences.columns[rows.indices[entries]],
            lengths=rows.forest.lengths[entries] * self.weights[trees],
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
            nodes, scratch = (entries - rows.forest.indptr[trees]).astype(np.int32), np.full((4, rows.widest + 1), -1)
            shapes = rows.forest.indptr, rows.forest.parents, rows.forest.leaf_parents
            nest_pieces(pieces, nodes, *shapes, firsts, self._branches.taxa, scratch)
        return pieces


def _heaviest_first(demand: Floats, counts: Ints) -> Ints:
    """An order that keeps runs of `counts` in place, and sorts each by falling demand, to within a few percent."""
    # The first 16 bits of a positive float are its exponent and four binary digits. They sort in linear time.
    order = np.argsort(-(demand.view(np.int64) >> 48).astype(np.int16), kind="stable")
    if len(counts) == 1:
        return order
    runs = np.repeat(np.arange(len(counts), dtype=_small(len(counts))), counts)
    return order[np.argsort(runs[order], kind="stable")]
