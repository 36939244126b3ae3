"""A pickle names every class inside a result, private ones too. None of them may move without an old path.

stored/pickled.txt lists those names. Lines are only ever added: users' files hold the old ones.
"""

import io
import pickle
import warnings
from functools import reduce
from pkgutil import resolve_name
from types import FunctionType

import numpy as np
import pytest

import treemeans as tm
from tests.released.objects import DATED, OBJECTS, STAR, TREES
from tests.released.record import PACKAGES, STORED
from treemeans.trees.building import concatenate

DATA = STORED.parents[2] / "data"
LISTED = (STORED / "pickled.txt").read_text().split()
spaces, solvers, stats = tm.spaces, tm.solvers, tm.stats


def others():
    """The public results that `OBJECTS` lacks."""
    plane, gaps = spaces.Euclidean(2), OBJECTS["gaps"][0]()
    function, lattice = solvers.squared_distances(plane, [[0, 0], [1, 2]]), OBJECTS["lattice"][0]()
    here, there = "(((A:1,X:1):1,B:1):1,C:1,(D:1,E:1):1);", "((A:1,B:1):1,C:1,(D:1,(E:1,X:1):1):1);"
    rays = [plane.busemann([0, 0], [1, 0])]
    yield from (tm.mean(TREES), tm.mean(gaps), tm.rescale(gaps), tm.annotate(TREES[0], TREES), tm.InputWarning("why"))
    yield from (tm.read(STORED / "weighted.nex"), tm.read(STORED / "wide.nwk"), tm.read_tree(STORED / "supported.nex"))
    yield tm.annotate(DATED[0], DATED, dated=True)
    yield tm.studies.compare_methods(tm.mean, TREES, ["sturm"], max_geodesics=20)
    yield from (stats.bootstrap(STAR, replicates=3), stats.compare(TREES, TREES, permutations=3))
    yield from (stats.pca(TREES), stats.scaling(TREES), stats.topologies(TREES), stats.spread(gaps))
    yield stats.diagnose([here] * 9, [there] * 9)
    yield from (stats.islands([here] * 70 + [there] * 30), stats.rogues([here, there]))
    yield from (solvers.damped_newton(plane, function, [0, 0]), solvers.check_derivatives(plane, function, [0, 0]))
    yield from (solvers.brascamp_lieb([[1, 0], [0, 1]], [1, 1]), solvers.Expansion(0, [1], [[1]]))
    yield from (solvers.KempfNess(np.eye(2)), solvers.KempfNess([1, 2], generators=[np.diag([1, -1])]))
    yield from (solvers.BusemannEnvelope(rays), solvers.DistanceEnvelope(TREES))
    yield solvers.DistanceEnvelope([[1, 0, 0]], space=spaces.Hyperbolic(2))
    yield solvers.DistanceEnvelope([{0: 1}], space=spaces.OrthantSpace.spider())
    yield tm.read(DATA / "epidemic.mcc.nex", traits="all")
    # Many splits of many taxa, which a sample keeps in another kind of table.
    orders = np.random.default_rng(0).permuted(np.tile(np.arange(300), (4, 1)), axis=1)
    ladders = [reduce(lambda tree, name: f"({tree}:1,t{name}:1)", row, "t") + ";" for row in orders]
    yield concatenate([tm.Sample.from_trees(ladders)])
    yield from (spaces.TreeSpace().busemann(*TREES[:2]), spaces.Product(plane, spaces.UnitDeterminant(2)))
    yield from (lattice.face([1, 1]), OBJECTS["graph"][0]().vertex((0, 0)))


def names_in(things):
    """The package's classes and functions that a pickle of `things` names."""
    found = set()

    class Noting(pickle.Pickler):
        def reducer_override(self, thing):
            if isinstance(thing, type | FunctionType) and thing.__module__.startswith("treemeans"):
                found.add((thing.__module__, thing.__qualname__))
            return NotImplemented

    Noting(io.BytesIO()).dump(things)
    return found


def test_each_class_that_was_ever_pickled_is_found_by_its_old_name():
    """If this fails, give the class that has moved an entry in `treemeans.pickles.OLD_PATHS`."""
    assert all(callable(resolve_name(name)) for name in LISTED)


def test_each_private_class_that_a_result_pickles_is_listed():
    """If this fails, add the names to stored/pickled.txt, so that the test above guards them."""
    with warnings.catch_warnings(action="ignore", category=tm.InputWarning):
        found = names_in([*(make() for make, _ in OBJECTS.values()), *others()])
    assert ("treemeans", "Result") in found
    # Public names are promises already, and have a test of their own.
    assert sorted({f"{module}:{name}" for module, name in found if module not in PACKAGES} - set(LISTED)) == []


def test_what_has_measured_in_a_curved_space_still_pickles():
    space, a, b = spaces.Hyperbolic(2), [1, 0, 0], [3, 2, 2]
    path, farthest = space.geodesic(a, b), solvers.DistanceEnvelope([a, b], space=space)
    assert path.length == farthest(a) == pytest.approx(np.arccosh(3))
    assert pickle.loads(pickle.dumps(path)).length == pickle.loads(pickle.dumps(farthest))(a) == path.length
