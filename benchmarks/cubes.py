"""Geodesics and centres in cube complexes and metric trees, on one thread.

We know of no other public program for these spaces. So the default solver's peer is Algorithm 3.2 as printed, which
walks from an input to the answer a cell at a time, and that of the exact solver for metric trees is the same walk.
"""

import itertools
import statistics
import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import networkx as nx
import numpy as np

import treemeans as tm
from benchmarks.common import header, row, seconds
from treemeans.parallel.workers import Threads
from treemeans.solvers.certificate import certify
from treemeans.solvers.cutting_planes.decomposition import Decomposition
from treemeans.solvers.cutting_planes.steered import Steered
from treemeans.solvers.ledger import Ledger
from treemeans.solvers.problems import Balls, Power, Problem, Settings
from treemeans.spaces import CubeComplex, MetricTree
from treemeans.spaces.protocols import Cloud

PROBLEMS = {"mean": Power(2), "median": Power(1), "circumcenter": Balls()}
CELL_SOLVERS = ("proximal-bundle", "level", "dual-level", "ellipsoid")


def snake(size: int) -> np.ndarray:
    """A corridor that runs to and fro in rows of nine squares."""
    rows = (
        [(x if y % 4 == 0 else 8 - x, y) for x in range(9)] + [(8 * (y % 4 == 0), y + 1)] for y in range(0, size, 2)
    )
    return np.array(list(itertools.chain(*rows))[:size])


def staircase(size: int, dimension: int = 2) -> np.ndarray:
    """A corridor whose every step goes up a random axis."""
    return np.cumsum(np.eye(dimension, dtype=int)[np.random.default_rng(0).integers(dimension, size=size)], axis=0)


def lattice(corners: np.ndarray) -> CubeComplex[Any]:
    return CubeComplex.from_lattice(np.stack([corners, corners + 1], axis=2))


def corridors() -> None:
    header("Complex", "Cells", "Build and check", "Geodesic, end to end", "Mean of 20", "Cells solved", "Geodesics")
    shapes = {"snake": snake, "staircase": staircase, "staircase of 5-cubes": partial(staircase, dimension=5)}
    for (name, shape), size in itertools.product(shapes.items(), (200, 2000)):
        corners = shape(size)
        space = lattice(corners)
        points = space.random_points(20)
        cloud, ledger = space.gather(points, None, Threads()), Ledger()
        solver = Steered(cloud, Power(2), Settings().starting(cloud), ledger, CELL_SOLVERS[0])
        result = certify(cloud, Power(2), solver.solve(), ledger, Settings().tol)
        assert result.converged
        times = (
            seconds(partial(lattice, corners), runs=1),
            seconds(partial(space.geodesic, corners[0] + 0.3, corners[-1] + 0.6), runs=5),
            seconds(partial(tm.mean, points, space=space, threads=1)),
        )
        row(name, f"{size:,}", *(f"{1e3 * t:,.1f} ms" for t in times), len(solver.solved), f"{result.geodesics:,}")


def steering() -> None:
    header("20 points in the snake of 200", "Cells solved", "As printed", "Time", "As printed", "Ratio")
    space = lattice(snake(200))
    cloud = space.gather(space.random_points(20), None, Threads())
    for name, problem in PROBLEMS.items():
        solvers = [
            kind(cloud, problem, Settings().starting(cloud), Ledger(), CELL_SOLVERS[0])
            for kind in (Steered, Decomposition)
        ]
        ours, theirs = (seconds(solver.solve, runs=1) for solver in solvers)
        visits = (len(solver.solved) for solver in solvers)
        row(name, *visits, f"{1e3 * ours:,.0f} ms", f"{1e3 * theirs:,.0f} ms", f"{theirs / ours:.0f}")


def steered(cloud: Cloud[Any], problem: Problem, method: str) -> "tm.Result[Any]":
    """The default method, with another cell solver."""
    settings, ledger = Settings().starting(cloud), Ledger()
    return certify(cloud, problem, Steered(cloud, problem, settings, ledger, method).solve(), ledger, settings.tol)


def small_complexes() -> Iterator[CubeComplex[Any]]:
    """Complexes of two to five dimensions, with and without branches."""
    for size in (2, 3, 4, 5):
        yield lattice(staircase(12, size))
        yield CubeComplex.from_core(size - 1, [size, size, size])
        graph = nx.gnp_random_graph(10, 0.9 - 0.13 * size, seed=size)
        yield CubeComplex.from_poset(graph, [], graph.edges)
        yield CubeComplex.from_lattice([[(0, 2)] * size, [(2, 3), *[(0, 1)] * (size - 1)]])


def cell_solvers() -> None:
    clouds = [
        space.gather(space.random_points(10, seed=seed), None, Threads())
        for space, seed in itertools.product(small_complexes(), range(3))
    ]
    header(f"Cell solver, {len(clouds)} samples", *(f"{name}: time, geodesics" for name in PROBLEMS), "Not converged")
    for method in CELL_SOLVERS:
        cells, failures = [], 0
        for problem in PROBLEMS.values():
            began = time.process_time()
            results = [steered(cloud, problem, method) for cloud in clouds]
            each, geodesics = (time.process_time() - began) / len(clouds), statistics.mean(r.geodesics for r in results)
            cells.append(f"{1e3 * each:.0f} ms, {geodesics:,.0f}")
            failures += sum(not result.converged for result in results)
        row(method, *cells, failures)


def metric_trees() -> None:
    header("Edges of a random tree, 1,000 points", "Build", *PROBLEMS, "Mean by the walk, ratio")
    for size in (10_000, 100_000):
        rng = np.random.default_rng(0)
        tree = nx.from_prufer_sequence(rng.integers(size + 1, size=size - 1).tolist())
        edges = list(tree.edges)
        points, space = [(*edges[k], rng.random()) for k in rng.integers(size, size=1000)], MetricTree(tree)
        times = [seconds(partial(getattr(tm, name), points, space=space)) for name in PROBLEMS]
        walk = seconds(partial(tm.mean, points, space=space, method=CELL_SOLVERS[0]), runs=1)
        times.insert(0, seconds(partial(MetricTree, tree), runs=1))
        row(f"{size:,}", *(f"{1e3 * t:,.0f} ms" for t in times), f"{walk / times[1]:.0f}")


def main() -> None:
    space = lattice(snake(30))
    for name in PROBLEMS:  # This loads the compiled code and the libraries.
        getattr(tm, name)(space.random_points(5), space=space)
    corridors()
    steering()
    cell_solvers()
    metric_trees()
