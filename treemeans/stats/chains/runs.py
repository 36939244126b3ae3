"""The runs that a user gave: their names and their trees, and whether two of them are really one."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from treemeans.arrays import Floats, Ints
from treemeans.errors import InputError
from treemeans.io.reader import Trees, as_sample
from treemeans.stats.chains.blocks import runs_of
from treemeans.trees.building import concatenate
from treemeans.trees.origins import Origins, origins_of
from treemeans.trees.sample import Sample

# Fewer trees have no pair of lags to measure.
FEWEST_TREES = 4
# Runs are copies if they share so many trees that each visited once, and nearly all in one order. Independent runs can
# share trees that have no lengths, or rounded ones, but ten in one order only once in 3.6 million times.
FEWEST_SHARED, IN_ORDER = 10, 0.95


class Source(NamedTuple):
    """One run."""

    name: str
    # The run's places in the sample of all runs, and how many of its trees come before each in its file.
    rows: Ints
    places: Ints


def join_runs(given: tuple[Trees, ...]) -> tuple[Sample, list[Source]]:
    """All trees as one sample, and its runs."""
    if len(given) == 1 and isinstance(given[0], list | tuple) and all(isinstance(x, Sample | list) for x in given[0]):
        given = tuple(given[0])
    if not given:
        raise InputError("there are no runs")
    samples = [as_sample(given[0])]
    samples += [as_sample(trees, like=samples[0]) for trees in given[1:]]
    sources, first = list[Source](), 0
    for sample in samples:
        if sample.weights is not None and np.ptp(sample.weights):
            raise InputError(
                "these trees have weights, as in a .trprobs file, so they are not an MCMC run: give the file of the "
                "trees that each run sampled, in their order"
            )
        origins = origins_of(sample, len(sample))
        labels = origins.run_labels()
        for rows in runs_of(sample, len(sample)):
            name = labels[origins.run[rows[0]]] or f"run {len(sources) + 1}"
            if len(rows) < FEWEST_TREES:
                raise InputError(
                    f"a run needs {FEWEST_TREES} trees or more to be diagnosed, and {name} has {len(rows)}"
                )
            sources.append(Source(name, first + rows, _trees_before(origins, rows)))
        first += len(sample)
    return samples[0] if len(samples) == 1 else concatenate(samples), sources


def _trees_before(origins: Origins, rows: Ints) -> Ints:
    """For each tree of the run at `rows`, how many of that run its file has before it, skipped or not.

    Trees that have been put in another order are counted from the first of them.
    """
    file = origins.runs[origins.run[rows[0]]].file
    replicates = [place for place, run in enumerate(origins.runs) if run.file == file]
    numbers, of_file = origins.numbers[rows].astype(np.int64), origins.numbers[np.isin(origins.run, replicates)]
    if (np.diff(numbers) <= 0).any():
        return np.arange(len(rows))
    # The replicates of one file either take turns, or follow each other. All have lost the same burn-in.
    if len(np.unique(origins.run[np.isin(origins.run, replicates)])) > 1:
        in_turns = np.count_nonzero((numbers[0] <= of_file) & (of_file <= numbers[-1])) > len(rows)
    else:
        in_turns = np.all((numbers - 1) % len(replicates) == replicates.index(origins.run[rows[0]]))
    stride = len(replicates) if in_turns else 1
    return np.asarray((int(of_file.min()) - 1) // stride + (numbers - numbers[0]) // stride)


def copied(runs: Sequence[Ints], topologies: Ints, distances: Floats) -> tuple[int, int] | None:
    """The first two runs that have the same trees, known by their topologies and their distances from the mean.

    They may be a file and its copy, an earlier or a thinned one, or two runs from one seed.
    """
    trees = np.unique(np.column_stack([topologies, distances]), axis=0, return_inverse=True)[1].ravel()
    visits = [trees[rows][np.diff(trees[rows], prepend=-1) != 0] for rows in runs]
    for (first, one), (second, other) in combinations(enumerate(visits), 2):
        identical = len(one) > 1 and np.array_equal(trees[runs[first]], trees[runs[second]])
        if identical or _in_step(one, other):
            return first, second
    return None


def _in_step(one: Ints, other: Ints) -> bool:
    once = [visits[np.bincount(visits)[visits] == 1] for visits in (one, other)]
    _, here, there = np.intersect1d(once[0], once[1], assume_unique=True, return_indices=True)
    return len(here) >= FEWEST_SHARED and bool((np.diff(there[np.argsort(here)]) > 0).mean() >= IN_ORDER)
