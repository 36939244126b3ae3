"""The geodesic between two trees."""

from dataclasses import dataclass, replace

import numpy as np

from treemeans.arrays import Flags, Floats
from treemeans.errors import InputError
from treemeans.kernels.pairs import Detail, squared_distances
from treemeans.spaces.survey import pack_rows
from treemeans.trees.splits import locate, tabulate
from treemeans.trees.tree import Tree

# Times closer than this fraction are one time, so that rounding cannot put conflicting splits in one tree.
_INSTANT = 1e-13


@dataclass(frozen=True)
class Change:
    """At `time`, from 0 to 1, the splits `dropped` have shrunk to nothing and those `added` start to grow."""

    time: float
    dropped: list[frozenset[str]]
    added: list[frozenset[str]]


class TreeGeodesic:
    """The shortest path from the tree `start` to the tree `end`, which is `length` long."""

    def __init__(self, start: Tree, end: Tree, internal_only: bool) -> None:
        self.start, self.end = start, end
        left, right = pack_rows(start, internal_only), pack_rows(end, internal_only)
        counts = len(start.lengths), len(end.lengths)
        detail = Detail.blank(counts[0], right)._replace(times=np.repeat([1.0, 0.0], counts))
        link = locate(end.splits, start.splits)
        self.length = float(np.sqrt(squared_distances(left, range(1), right, range(1), link, detail=detail)[0, 0]))
        self._drops, self._onsets = np.split(detail.times, counts[:1])
        self._leaving, self._arriving = link < 0, locate(start.splits, end.splits) < 0

    def at(self, t: float) -> Tree:
        """The tree a fraction `t` of the way along."""
        if not 0 <= t <= 1:
            raise InputError(f"a point of a geodesic needs t from 0 to 1, not {t}")
        if t in (0, 1):
            return self.end if t else self.start
        start, end = self.start, self.end
        old = (t < self._drops * (1 - _INSTANT)) | ~self._leaving
        new = t > self._onsets * (1 + _INSTANT)
        shrinking = start.lengths[old] * (1 - t / self._drops[old])
        growing = end.lengths[new] * ((t - self._onsets[new]) / (1 - self._onsets[new]))
        splits, places = tabulate(np.concatenate([start.splits[old], end.splits[new]]))
        lengths = np.bincount(places, np.concatenate([shrinking, growing])).astype(np.float64)
        pendants = (1 - t) * start.pendants + t * end.pendants
        return replace(start, splits=splits[lengths > 0], lengths=lengths[lengths > 0], pendants=pendants)

    @property
    def changes(self) -> list[Change]:
        """Where the topology changes, in order. A split with no conflict comes at time 0, or goes at time 1."""
        times = np.unique(np.concatenate([self._drops[self._leaving], self._onsets[self._arriving]]))
        return [
            Change(
                float(time),
                _named(self.start, self._leaving & _near(self._drops, time)),
                _named(self.end, self._arriving & _near(self._onsets, time)),
            )
            for time in times[np.diff(times, prepend=-1.0) > _INSTANT * times]
        ]


def _near(times: Floats, time: float) -> Flags:
    return (times >= time) & (times - time <= _INSTANT * times)


def _named(tree: Tree, chosen: Flags) -> list[frozenset[str]]:
    return list(replace(tree, splits=tree.splits[chosen], lengths=tree.lengths[chosen]).edges())
