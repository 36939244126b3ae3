"""Where each tree of a sample came from."""

from __future__ import annotations

import os
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from treemeans.arrays import Floats, Ids, Ints


class Run(NamedTuple):
    """A file, or one replicate of a file that has several, and whether an MCMC program wrote it."""

    file: str
    replicate: str = ""
    mcmc: bool = False


@dataclass(frozen=True, eq=False)
class Origins:
    """The source of each tree of a sample.

    Attributes
    ----------
    runs
        The files and replicates, in the order in which they were read.
    run
        The place in `runs` of each tree.
    numbers
        The number of each tree in its file, from 1, counting those that burn-in and thinning skipped.
    names
        The name of each tree in its file, or "".
    clock_rates
        Where MrBayes tagged trees with a clock rate, that of each tree, or NaN for one with no tag. Else None.
    rates
        What `treemeans.rescale` has divided each tree by. Else None.
    zero_edges
        Where any tree was written with internal edges of length 0, which are no edges, how many each had. Else None.
    unread_traits
        The traits that the first tree of any file has, where `treemeans.read` was asked for none.
    topologies_only
        Whether the trees were written without lengths, so that each edge counts as 1.
    applied_clock_rates
        Where `treemeans.in_time` has divided each tree by its clock rate, those rates. Else None.
    """

    runs: tuple[Run, ...]
    run: Ids
    numbers: Ids
    names: NDArray[np.object_]
    clock_rates: Floats | None = None
    rates: Floats | None = None
    zero_edges: Ids | None = None
    unread_traits: tuple[str, ...] = ()
    topologies_only: bool = False
    applied_clock_rates: Floats | None = None

    def __repr__(self) -> str:
        source = self.run_labels()[0] or "no file" if len(self.runs) == 1 else f"{len(self.runs)} runs"
        return f"<Origins of {len(self.run):,} trees, from {source}>"

    def run_labels(self) -> list[str]:
        """A short name for each of `runs`: with no folder unless that is needed, and any replicate."""
        files = {run.file for run in self.runs}
        short = len(set(map(os.path.basename, files))) == len(files)
        return [
            ("standard input" if run.file == "-" else os.path.basename(run.file) if short else run.file)
            + (f", replicate {run.replicate}" if run.replicate else "")
            for run in self.runs
        ]

    def label(self, row: int, with_file: bool = True) -> str:
        """A short name for one tree: its own or its number, after its file's if there are several files."""
        run, own = int(self.run[row]), str(self.names[row] or f"tree {self.numbers[row]}")
        if len(self.runs) > 1 and np.count_nonzero(self.run == run) == 1:
            return self.run_labels()[run]
        return f"{self.run_labels()[run]}: {own}" if with_file and len(self.runs) > 1 else own

    def take(self, rows: Ints) -> Origins:
        """Those of some of the trees."""
        columns: dict[str, Any] = {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)}
        return replace(self, **{name: column[rows] for name, column in columns.items()})


def has_lengths(points: object) -> bool:
    """Whether a sample's lengths are its own, and not the 1s that stand in where a file has none."""
    return not (isinstance(known := getattr(points, "origins", None), Origins) and known.topologies_only)


def origins_of(points: object, count: int) -> Origins:
    """The origins of a sample. Any other `count` points are numbered, as if from one file with no name."""
    if isinstance(known := getattr(points, "origins", None), Origins):
        return known
    numbers = np.arange(1, count + 1, dtype=np.int32)
    return Origins((Run(""),), np.zeros(count, np.int32), numbers, np.full(count, "", object))
