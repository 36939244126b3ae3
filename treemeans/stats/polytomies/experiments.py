"""Experiments on stickiness: change the sample, and see what each centre does."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from treemeans.arrays import floats
from treemeans.errors import InputError, require_whole
from treemeans.options import SolverOptions
from treemeans.parallel import workers
from treemeans.spaces.orthants.survey import SplitCloud
from treemeans.spaces.protocols import Space
from treemeans.stats.inputs import CENTRES, gather_splits, generator, run_replicates, solve
from treemeans.stats.polytomies.noise import OrthantNoise, TreeNoise
from treemeans.trees.sample import Sample

Table = NDArray[np.void]

# The default amounts, in median distances to the mean.
AMOUNTS = (0.01, 0.03, 0.1, 0.3, 1.0)
# A median or a circumcenter is known only to about the square root of the tolerance. So an edge shorter than this many
# median distances may be the solver's error, and does not count as a change.
SHORTEST = 1e-5
# Points whose median distance to their mean is under the first share of their size are identical, but for the
# solver's error. They are then measured by the second share of their size.
IDENTICAL, STAND_IN = 1e-9, 0.1
# Beyond these, squared lengths overflow, and counts are no longer exact as floats.
LARGEST = {"amounts": 1e100, "sizes": 1e15}
# With fewer internal edges than this in all, a solver's time goes to Python, and threads would only fight for its lock.
FEWEST_SHARED_EDGES = 2000
_OUTCOME = [("replicate", "i8"), ("kept", "?"), ("changed", "i8"), ("moved", "f8"), ("converged", "?")]


def perturb(
    points: Any,
    weights: ArrayLike | None = None,
    space: Space[Any] | None = None,
    *,
    amounts: Sequence[float] | None = None,
    replicates: int = 20,
    centres: Sequence[str] = CENTRES,
    tol: float = 1e-10,
    max_geodesics: int | None = None,
    threads: int | None = None,
    scheduler: Any = None,
    seed: int = 0,
) -> Table:
    """Move every point by growing amounts in random directions, and record what each centre does.

    An edge that shrinks to nothing grows on as one of its rivals, so topologies change as well as lengths.

    Parameters
    ----------
    points, weights, space, tol, max_geodesics, threads, scheduler, seed
        As for `treemeans.mean`. The space is tree space or an `OrthantSpace`.
    amounts
        How far each point moves, in the units of the distances. By default 0.01 to 1 times the median distance
        to the mean.
    replicates
        How many samples to make for each amount.
    centres
        Any of "mean", "median" and "circumcenter".

    Returns
    -------
    numpy.ndarray
        A structured array with a row for each centre of each sample made. Its fields are `centre`, `amount`,
        `replicate`, `kept` (whether the topology is that of the unchanged sample's centre), `changed` (splits lost
        plus splits gained), `moved` (the distance from that centre) and `converged` (whether both centres did).

    Raises
    ------
    InputError
        If the points, the weights or an option cannot be used, or the space has no topologies.

    Examples
    --------
    >>> import treemeans as tm
    >>> table = tm.stats.perturb(["((A:1,B:1):1,C:1,D:1);"] * 3, amounts=[0.1], replicates=2, centres=["mean"])
    >>> table["kept"].tolist()
    [True, True]
    """
    cloud = gather_splits(points, weights, space, 1)
    if isinstance(cloud.points, Sample):
        noise: TreeNoise | OrthantNoise = TreeNoise(cloud.points, cloud.coding.internal_only, generator(seed))
    else:
        noise = OrthantNoise(list(cloud.points), getattr(space, "graph"))  # noqa: B009
    trial = _Trial(cloud, space, centres, noise, SolverOptions(tol, max_geodesics, threads, seed))
    levels = _levels("amounts", [float(f"{trial.scale * a:.2g}") for a in AMOUNTS] if amounts is None else amounts)
    return _run(trial, ("amount", "f8"), levels, replicates, workers.pool(threads, scheduler))


def resample(
    points: Any,
    weights: ArrayLike | None = None,
    space: Space[Any] | None = None,
    *,
    sizes: Sequence[int] | None = None,
    replicates: int = 20,
    centres: Sequence[str] = CENTRES,
    tol: float = 1e-10,
    max_geodesics: int | None = None,
    threads: int | None = None,
    scheduler: Any = None,
    seed: int = 0,
) -> Table:
    """Draw samples of growing `sizes` from the points, by weight and with replacement, and record each centre.

    Parameters
    ----------
    points, weights, space, replicates, centres, tol, max_geodesics, threads, scheduler, seed
        As for `perturb`.
    sizes
        How many points to draw. By default up to six sizes, from 3 to the number of points, or to 100 if that is more.

    Returns
    -------
    numpy.ndarray
        The table of `perturb`, with the field `size` in place of `amount`.

    Raises
    ------
    InputError
        If the points, the weights or an option cannot be used, or the space has no topologies.
    """
    cloud = gather_splits(points, weights, space, 1)
    if sizes is None:
        largest = max(100, len(cloud.weights))
        sizes = sorted({int(float(f"{size:.1g}")) for size in np.geomspace(3, largest, 6)[:-1]} | {largest})
    levels = _levels("sizes", sizes)
    for size in levels:
        require_whole("each size", size)
    trial = _Trial(cloud, space, centres, None, SolverOptions(tol, max_geodesics, threads, seed))
    return _run(trial, ("size", "i8"), levels, replicates, workers.pool(threads, scheduler))


def summarise(table: Table) -> Table:
    """Average an experiment over its replicates.

    Parameters
    ----------
    table
        What `perturb` or `resample` returns.

    Returns
    -------
    numpy.ndarray
        A structured array with a row for each `centre` and `amount` (or `size`), and the means of `kept`, `changed`,
        `moved` and `converged`.

    Raises
    ------
    InputError
        If `table` is no such table.
    """
    names = list(np.asarray(table).dtype.names or ())
    if "kept" not in names:
        raise InputError("this takes the table that treemeans.stats.perturb or treemeans.stats.resample returns")
    level, outcomes = names[1], ("kept", "changed", "moved", "converged")
    groups = (
        (centre, value, table[(table["centre"] == centre) & (table[level] == value)])
        for centre in dict.fromkeys(table["centre"].tolist())
        for value in np.unique(table[level])
    )
    rows = [(centre, value, *(part[name].mean() for name in outcomes)) for centre, value, part in groups if len(part)]
    return np.array(rows, [*table.dtype.descr[:2], *((name, "f8") for name in outcomes)])


class _Trial:
    """What every replicate needs. With no `noise`, it resamples."""

    def __init__(
        self,
        cloud: SplitCloud[Any],
        space: Space[Any] | None,
        centres: Sequence[str],
        noise: TreeNoise | OrthantNoise | None,
        options: SolverOptions,
    ) -> None:
        self.cloud, self.space, self.noise, self.options = cloud, space, noise, replace(options, threads=1)
        names = [centres] if isinstance(centres, str) else list(centres)
        results = {name: solve(name, cloud, space, options) for name in dict.fromkeys([*names, "mean"])}
        self.origins = {name: results[name] for name in names}
        size = float(cloud.weights @ cloud.squared_norms) ** 0.5
        deviation = float(np.median(results["mean"].distances[cloud.weights > 0]))
        self.scale = deviation if deviation > IDENTICAL * size else STAND_IN * size or 1.0

    def changes(self, old: Any, new: Any) -> int:
        """How many splits just one of two points has, not counting those too short to be sure of."""
        one, other = (
            dict(zip(map(bytes, vector.splits), vector.lengths, strict=True))
            for vector in map(self.cloud.coding.encode, (old, new))
        )
        lengths = one | other
        return sum(bool(lengths[split] > SHORTEST * self.scale) for split in one.keys() ^ other.keys())


def _levels(name: str, given: Sequence[float]) -> list[float]:
    levels = floats(name, given)
    if levels.ndim != 1 or not len(levels) or not np.isfinite(levels).all() or levels.min() < 0:
        raise InputError(f"{name} must be a list of numbers that are not negative, not {given!r}")
    if levels.max() > LARGEST[name]:
        raise InputError(f"{name} must be at most {LARGEST[name]:g}, not {levels.max():g}")
    return list(levels.tolist())


def _run(trial: _Trial, column: tuple[str, str], levels: list[float], replicates: int, pool: workers.Pool) -> Table:
    replicates = require_whole("replicates", replicates)
    if isinstance(pool, workers.Threads) and len(trial.cloud.rows.indices) < FEWEST_SHARED_EDGES:
        pool = workers.Threads(1)
    jobs = [(place, level, number) for place, level in enumerate(levels) for number in range(replicates)]
    rows = [row for found in run_replicates("Experiment", _replicate, trial, jobs, pool) for row in found]
    return np.array(rows, [("centre", "U12"), column, *_OUTCOME])


def _replicate(trial: _Trial, job: tuple[int, float, int]) -> list[tuple[Any, ...]]:
    (place, level, number), cloud = job, trial.cloud
    rng = generator(trial.options.seed, place, number)
    if trial.noise is None:
        counts = rng.multinomial(int(level), cloud.weights)
        changed = cloud.take(np.flatnonzero(counts), counts[counts > 0] / level)
    else:
        changed = gather_splits(trial.noise.moved(level, rng), cloud.weights, trial.space, 1)
    rows = []
    for name, origin in trial.origins.items():
        result = solve(name, changed, trial.space, trial.options)
        changes, moved = trial.changes(origin.point, result.point), cloud.geodesic(origin.point, result.point).length
        rows.append((name, level, number, not changes, changes, moved, origin.converged and result.converged))
    return rows
