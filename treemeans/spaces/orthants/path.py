"""The geodesic between two points of tree space, or of any orthant space."""

from typing import Generic

import numpy as np

from treemeans.kernels.orthants.pairs import Detail, squared_distances
from treemeans.spaces.cloud import require_beyond, require_fraction
from treemeans.spaces.orthants.vectors import Coding, Vector, pack_rows
from treemeans.spaces.protocols import P
from treemeans.trees.splits import locate, tabulate

# Times closer than this fraction are one time, so that rounding cannot put conflicting splits in one tree.
INSTANT = 1e-13


class SplitGeodesic(Generic[P]):
    """The shortest path from `start` to `end`, which is `length` long."""

    def __init__(self, start: P, end: P, coding: Coding[P]) -> None:
        self.start, self.end, self._coding = start, end, coding
        first, last = self._ends = coding.encode(start), coding.encode(end)
        left, right = pack_rows(first, coding), pack_rows(last, coding)
        counts = len(first.lengths), len(last.lengths)
        detail = Detail.blank(counts[0], right)._replace(times=np.repeat([1.0, 0.0], counts))
        self._link = locate(last.splits, first.splits)
        first_row = np.zeros(1, np.int64)
        squared = squared_distances(left, first_row, right, first_row, self._link, detail)
        self.length = float(np.sqrt(squared[0]))
        self._drops, self._onsets = detail.times[: counts[0]], detail.times[counts[0] :]

    def __repr__(self) -> str:
        return f"<geodesic of length {self.length:.6g}>"

    def at(self, t: float) -> P:
        """The point a fraction `t` of the way along."""
        require_fraction(t)
        if t in (0, 1):
            return self.end if t else self.start
        start, end = self._ends
        old = (t < self._drops * (1 - INSTANT)) | (self._link >= 0)
        new = t > self._onsets * (1 + INSTANT)
        # A length that is the same at both ends is taken whole from the start, so that rounding cannot change it.
        same = start.lengths == np.append(end.lengths, np.nan)[self._link]
        new[self._link[same]] = False
        shrinking = start.lengths[old] * np.where(same, 1, 1 - t / np.where(old, self._drops, 1))[old]
        growing = end.lengths[new] * ((t - self._onsets[new]) / (1 - self._onsets[new]))
        splits, lengths = np.concatenate([start.splits[old], end.splits[new]]), np.concatenate([shrinking, growing])
        pendants = np.where(start.pendants == end.pendants, end.pendants, (1 - t) * start.pendants + t * end.pendants)
        return self._point(Vector(splits, lengths, pendants))

    def beyond(self, t: float) -> P:
        """The point at t ≥ 1 on a ray that goes on past the end.

        An edge that shrinks to 0 gives way to one that conflicts with it, as in a nearest-neighbour interchange.
        A length that has no such rival, like that of a pendant edge, stays at 0.
        """
        require_beyond(t)
        start, end = self._ends
        # Edges that are gone just at the end still decide how the ray goes on.
        shared, vanishing = self._link >= 0, (self._link < 0) & (self._drops == 1)
        rates = end.lengths / np.maximum(1 - self._onsets, INSTANT)
        rates[self._link[shared]] -= start.lengths[shared]
        splits = np.concatenate([end.splits, start.splits[vanishing]])
        rates = np.concatenate([rates, -start.lengths[vanishing]])
        stock = np.concatenate([end.lengths, np.zeros(vanishing.sum())])
        lengths = stock + (t - 1) * rates
        spent, present = np.flatnonzero(lengths < 0), np.ones(len(splits), np.bool_)
        for place in spent[np.argsort(-stock[spent] / rates[spent], kind="stable")]:
            present[place] = False
            if (rival := self._coding.rival(splits[place], splits[present])) is not None:
                splits[place], lengths[place], present[place] = rival, -lengths[place], True
        pendants = np.maximum(end.pendants + (t - 1) * (end.pendants - start.pendants), 0)
        return self._point(Vector(splits[present], lengths[present], pendants))

    def _point(self, parts: Vector) -> P:
        splits, places = tabulate(parts.splits)
        lengths = np.bincount(places, parts.lengths).astype(np.float64)
        return self._coding.decode(Vector(splits[lengths > 0], lengths[lengths > 0], parts.pendants))
