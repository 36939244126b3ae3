"""The islands of a sample, each with its own mean."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from treemeans import centres, progress
from treemeans.arrays import Floats, Ints
from treemeans.errors import InputError, require_whole
from treemeans.io.reader import Trees, as_sample
from treemeans.pickles import public
from treemeans.solvers.result import Result
from treemeans.spaces.tree_space import TreeSpace
from treemeans.stats.chains.blocks import is_mcmc, runs_of
from treemeans.stats.chains.differences import side_of
from treemeans.stats.divisions.chance import SHORTEST_RUN
from treemeans.stats.divisions.search import Partition, partitions
from treemeans.trees.origins import origins_of
from treemeans.trees.sample import Sample, altered
from treemeans.trees.tree import Tree
from treemeans.trees.weights import shares_of
from treemeans.wording import counted


@public("treemeans.stats")
@dataclass(frozen=True, eq=False, kw_only=True)
class Island:
    """A group of trees that lies apart from the others.

    Attributes
    ----------
    share
        Its share of the weight of the sample or, where taxa are missing, of the trees that bear on its division.
    rows
        The places of its trees, from 0: ``sample[island.rows]`` is the island as a sample.
    splits
        The splits that mark it, each as its clade or with no root its smaller side, and their frequencies in it.
    mean
        What `treemeans.mean` gives for its trees.
    """

    share: float
    rows: Ints
    splits: dict[tuple[str, ...], float]
    mean: Result[Tree]

    @property
    def trees(self) -> int:
        """How many trees it has."""
        return len(self.rows)

    def __repr__(self) -> str:
        return f"<Island: {self.share:.1%}, {self.trees} trees, marked by {len(self.splits)} splits>"


@public("treemeans.stats")
@dataclass(frozen=True, kw_only=True)
class Visits:
    """Where one run has been.

    Attributes
    ----------
    name
        Its file and replicate.
    shares
        The share of its trees on each island.
    crossings
        How often it went from one island to another.
    """

    name: str
    shares: tuple[float, ...]
    crossings: int

    def __repr__(self) -> str:
        return f"<Visits of {self.name}: {counted(self.crossings, 'move')} between islands>"


@public("treemeans.stats")
@dataclass(frozen=True, eq=False, kw_only=True)
class Division:
    """One way in which a sample falls into islands. Different parts of the tree can each divide it in their own way.

    Attributes
    ----------
    islands
        Two or more, the largest first. Their shares add up to 1, less that of the trees between them.
    moved
        The fewest taxa, as far as a search finds, without which the splits that mark the islands would not conflict.
    labels
        Each tree's island, from 1. It is 0 for a tree between islands, and −1 for one that lacks the taxa to tell.
    runs
        For MCMC runs, or for several files of many trees, where each has been.
    """

    islands: tuple[Island, ...]
    moved: tuple[str, ...]
    labels: Ints = field(repr=False)
    runs: tuple[Visits, ...]

    def __repr__(self) -> str:
        moved = counted(len(self.moved), "taxon", "taxa")
        return f"<Division: {len(self.islands)} islands, which differ in the place of {moved}>"


@public("treemeans.stats")
@dataclass(frozen=True, eq=False, kw_only=True)
class Islands:
    """The islands of a sample.

    Attributes
    ----------
    divisions
        The one with most splits first. There is none if the sample has one peak.
    """

    divisions: tuple[Division, ...]

    def __repr__(self) -> str:
        return f"<Islands: {'; '.join(f'{len(each.islands)} islands' for each in self.divisions) or 'none'}>"


def islands(
    sample: Trees,
    weights: ArrayLike | None = None,
    *,
    space: TreeSpace | None = None,
    tol: float = 1e-10,
    max_geodesics: int | None = None,
    threads: int | None = None,
    seed: int = 0,
    scheduler: Any = None,
) -> Islands:
    """Find the groups of trees that differ in several splits at once, with few trees in between.

    Only topologies count in the search. It looks for islands with 5% of the weight or more.

    Parameters
    ----------
    sample
        The trees, which may lack taxa. Those of a chain should be in its order, and past its burn-in.
    weights, space, tol, max_geodesics, threads, seed, scheduler
        As for `treemeans.mean`, which finds each island's mean. The space is tree space.

    Returns
    -------
    Islands
        Each division of the sample: its islands with their shares, splits and means, and the taxa that move.

    Raises
    ------
    InputError
        If the trees, the weights or an option cannot be used.

    Examples
    --------
    >>> import treemeans as tm
    >>> here, there = "(((A:1,X:1):1,B:1):1,C:1,(D:1,E:1):1);", "((A:1,B:1):1,C:1,(D:1,(E:1,X:1):1):1);"
    >>> [division] = tm.stats.islands([here] * 70 + [there] * 30).divisions
    >>> [round(island.share, 2) for island in division.islands], division.moved
    ([0.7, 0.3], ('X',))
    """
    if not isinstance(space := space or TreeSpace(), TreeSpace):
        raise InputError(f"this needs trees, not a {type(space).__name__}")
    seed = require_whole("seed", seed, 0)
    trees = as_sample(sample, missing=True)
    shares, divisions = shares_of(trees, weights), []
    weighted = trees if weights is None else altered(trees, weights=shares)
    found = partitions(trees, shares)
    with progress.task("Islands", sum(len(partition.shares) for partition in found)) as advance:
        for partition in found:
            own = []
            for k, share in enumerate(partition.shares.tolist()):
                rows, marks = np.flatnonzero(partition.labels == k + 1), partition.marks[k]
                mean = centres.mean(
                    weighted[rows], None, space, "auto", tol, max_geodesics, threads, seed, scheduler=scheduler
                )
                names = (side_of(side, trees.taxa, trees.rooted) for side in partition.sides[marks])
                splits = dict(zip(names, partition.frequencies[k, marks].tolist(), strict=True))
                own.append(Island(share=share, rows=rows, splits=splits, mean=mean))
                advance(1)
            moved, runs = tuple(compress(trees.taxa, partition.moved)), tuple(visits(trees, shares, partition))
            divisions.append(Division(islands=tuple(own), moved=moved, labels=partition.labels, runs=runs))
    return Islands(divisions=tuple(divisions))


def visits(sample: Sample, weights: Floats, partition: Partition) -> Iterator[Visits]:
    """Where each run has been. There are none unless the sample is of MCMC runs, or of several long files."""
    runs, origins = runs_of(sample, len(sample)), origins_of(sample, len(sample))
    # Programs that convert traces drop their marks.
    if not is_mcmc(sample) and (len(runs) == 1 or min(map(len, runs)) < SHORTEST_RUN):
        return
    names = origins.run_labels()
    for rows in runs:
        bearing = rows[(partition.labels[rows] >= 0) & (weights[rows] > 0)]
        labels = partition.labels[bearing]
        shares = np.bincount(labels, weights[bearing], len(partition.shares) + 1)
        yield Visits(
            name=names[origins.run[rows[0]]],
            shares=tuple((shares[1:] / (shares.sum() or 1)).tolist()),
            crossings=int(np.count_nonzero(np.diff(labels[labels > 0]))),
        )
