"""Public objects that a user may have pickled, each with what can be done with it.

``python objects.py NAME`` pickles those that the installed version can make, as stored/NAME.objects. It is run only on
a release.
"""

import contextlib
import pickle
import sys
import warnings
from pathlib import Path

import networkx as nx
import numpy as np

import treemeans as tm

TREES = [f"((A:1,B:{b}):2,C:1,(D:1,E:2):{e});" for b, e in ((1, 1), (2, 3), (4, 1))] + ["((A:1,C:1):1,B:2,D:1,E:1);"]
STAR = ["((A:1,B:1):1,C:1,D:1);", "((A:1,C:1):1,B:1,D:1);", "((A:1,D:1):1,B:1,C:1);"] * 4
DATED = [f"(((A:{a},B:{a}):{3 - a},C:2):1,D:4);" for a in (1, 1.5, 2)]
SQUARES = [[(0, 1), (0, 1)], [(1, 2), (0, 1)], [(0, 1), (1, 2)]]
spaces, solvers, stats = tm.spaces, tm.solvers, tm.stats


def centre_of(*points):
    return lambda space: tm.mean(list(points), space=space).objective


def along(path):
    return path.length, repr(path.at(0.3))


OBJECTS = {
    "tree space": (lambda: spaces.TreeSpace(internal_only=True), centre_of(*TREES)),
    "orthant space": (lambda: spaces.OrthantSpace(nx.path_graph("abc")), centre_of({"a": 1}, {"b": 1, "c": 3})),
    "metric tree": (lambda: spaces.MetricTree(nx.path_graph("abc")), centre_of(("a", "b", 0.5), ("b", "c", 0.5))),
    "lattice": (lambda: spaces.CubeComplex.from_lattice(SQUARES), centre_of([2, 1], [1, 2], [0.5, 0])),
    "graph": (
        lambda: spaces.CubeComplex.from_graph(nx.grid_2d_graph(3, 2)),
        lambda space: space.distance(space.vertex((0, 0)), space.vertex((2, 1))),
    ),
    "poset": (
        lambda: spaces.CubeComplex.from_poset("abc", [("a", "c")], []),
        centre_of({}, {"a": 1, "b": 1, "c": 0.5}),
    ),
    "core": (lambda: spaces.CubeComplex.from_core(1, [2, 2]), centre_of((0, [0, 1]), (1, [1, 0.5]))),
    "matrices": (lambda: spaces.PositiveDefinite(2), centre_of(np.eye(2), [[2, 1], [1, 3]])),
    "hyperbolic": (lambda: spaces.Hyperbolic(2), centre_of([1, 0, 0], [3, 2, 2])),
    "plane": (lambda: spaces.Euclidean(2), centre_of([0, 0], [1, 2])),
    "geodesic": (lambda: tm.geodesic(TREES[0], TREES[3]), lambda path: (path.at(0.3).newick(), path.changes[0].time)),
    "changes": (lambda: tm.geodesic(TREES[0], TREES[3]).changes, lambda changes: changes[0].time),
    "orthant geodesic": (lambda: spaces.OrthantSpace.spider(3).geodesic({0: 1}, {1: 2}), along),
    "cube geodesic": (lambda: spaces.CubeComplex.from_lattice(SQUARES).geodesic([2, 1], [0.5, 2]), along),
    "metric tree geodesic": (
        lambda: spaces.MetricTree(nx.path_graph("abc")).geodesic(("a", "b", 0.5), ("b", "c", 0.5)),
        along,
    ),
    "segment": (lambda: spaces.Hyperbolic(2).geodesic([1, 0, 0], [3, 2, 2]), along),
    "stickiness": (
        lambda: stats.stickiness(STAR),
        lambda found: len(found.polytomies[0].splits),
    ),
    "spread": (lambda: stats.spread(TREES * 3), lambda found: (round(found.radius(), 9), len(found.table()))),
    "log map": (lambda: stats.log_map(TREES), lambda found: repr(found)),
    "diagnosis": (lambda: stats.diagnose(TREES * 12), lambda found: (found.verdict, found.runs[0].trees)),
    "dated tree": (lambda: tm.dated(tm.consensus(DATED), DATED), lambda tree: (tree.table(), tree.nodes.rows())),
    "gaps": (
        lambda: tm.Sample.from_trees([*TREES, "(A:1,B:1,(D:1,E:1):1);"], taxa="all"),
        lambda s: tm.mean(s).objective,
    ),
    "box": (
        lambda: solvers.minimise_on_box(lambda x: (x @ x + 1, 2 * x), [-1], [2]),
        lambda found: round(found.value, 6),
    ),
    "balancing": (lambda: solvers.scale_matrix([[1, 2], [3, 4]]), lambda found: (found.converged, repr(found)[:10])),
    "envelope": (
        lambda: solvers.DistanceEnvelope([[0, 0], [2, 0]], space=spaces.Euclidean(2)),
        lambda f: solvers.horospherical_descent(f, np.array([0.0, 1.0]), 2, 5).objective,
    ),
    "descent": (
        lambda: solvers.horospherical_descent(OBJECTS["envelope"][0](), [0, 1], 2, 5),
        lambda found: found.objective,
    ),
    "error": (lambda: tm.InputError("why", "file", 3), str),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    made = {}
    for name, (make, _) in OBJECTS.items():
        with contextlib.suppress(AttributeError, TypeError, tm.InputError):
            made[name] = pickle.dumps(make())
    Path(__file__).parent.joinpath("stored", f"{sys.argv[1]}.objects").write_bytes(pickle.dumps(made))
    print("not made:", *OBJECTS.keys() - made.keys(), sep="\n  ")
