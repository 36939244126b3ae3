"""Every public function that gives a bound, held to an exact answer. No comparison of a bound has any slack."""

from contextlib import nullcontext
from dataclasses import replace
from functools import cache
from itertools import product
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest

import treemeans as tm
from tests.references import exact, missing, objectives
from tests.references.exact import ZERO, mp
from tests.references.missing import restricted_cloud
from treemeans import solvers
from treemeans.parallel.workers import Threads
from treemeans.solvers.topology_search.bound import least_on_topology
from treemeans.solvers.topology_search.fit import Fit

FLATS = {
    "plane": exact.Flat,
    "far plane": lambda: exact.Flat(2.0**24),
    "trees": exact.Trees,
    "cubes": exact.Lattice,
    "metric tree": exact.Path,
    "matrices": lambda: exact.Matrices(1),
    "ill-conditioned matrices": lambda: exact.Matrices(30),
    "hyperbolic": lambda: exact.Cylinder(0),
    "far hyperbolic": lambda: exact.Cylinder(18),
}
RANDOM = np.random.default_rng(12)
# Points and their weights.
SAMPLES = {
    "random": ((RANDOM.integers(-8, 9, (5, 2)) / 4).tolist(), RANDOM.integers(1, 6, 5).tolist()),
    "square": ([(1, 1), (-1, 1), (-1, -1), (1, -1)], [1, 1, 1, 1]),
    "pair": ([(-1, 0), (2, 0)], [1, 1]),
    "repeated": ([(2, 1), (0.5, 0.25), (0.5, 0.25), (-1, 1), (2, -1)], [1, 1, 1, 1, 0]),
    "right angle": ([(0, 0), (2, 0), (0, 1.5)], [1, 1, 1]),
    "one point": ([(0.75, -1)] * 3, [1, 2, 3]),
}
# A point, centres and radii.
BALLS = {
    "touching": ((1, 3), [(0, 0), (3, 0)], [1, 2]),
    "lens": ((0.25, 3), [(-1.5, 0), (1.5, 0)], [2, 2.25]),
    "thin lens": ((1, 3), [(0, 0), (3, 0)], [1, 2 + 2**-20]),
    "just apart": ((1, 3), [(0, 0), (3, 0)], [1, 2 - 2**-20]),
    "three": ((-3, 2), [(0, 0), (2, 0), (1, 2)], [1.5, 1.25, 1.5]),
    "radius 0": ((-2, 1), [(0, 0), (1, 0)], [0, 2]),
    "centres on rims": ((-2, 2), [(0, 0), (1, 0)], [1, 1]),
    "point on a rim": ((1, 0), [(0, 0), (0.5, 0)], [1, 2]),
    "point inside": ((0.5, 0.25), [(0, 0), (1, 0)], [1, 2]),
}
# Tolerances and budgets: loose, the default, beyond reach, and stopped ever later.
STOPS = [(1e-2, None), (1e-10, None), (0.0, None), (1e-10, 1), (1e-10, 15), (1e-10, 60)]
NAMED_STOPS = [(1e-2, 600), (1e-10, 40), (1e-10, 600)]
ANYWHERE = ("sturm", "cyclic-proximal", "horospherical")


@cache
def flat_named(name):
    return FLATS[name]()


def attempts(solve, flat, named, seed):
    """Results of the default method at every stop, or of each named method that fits at one, drawn by the seed."""
    rng = np.random.default_rng(list(seed.encode()))
    drawn = [(method, *NAMED_STOPS[rng.integers(len(NAMED_STOPS))]) for method in (*flat.methods, *ANYWHERE)]
    for method, tol, budget in drawn if named else [("auto", *stop) for stop in STOPS]:
        try:
            result = solve(space=flat.space, method=method, tol=tol, max_geodesics=budget)
        except tm.InputError as error:
            if not named or "does not fit" not in error.cause:
                raise
        else:
            yield result, tol, not (budget or flat.hard) and tol > 0


def grid(*axes, share=0.1):
    """Each case with the default method, and a seeded share with the named ones. A smaller share needs no --slow."""
    cases = list(product(product(*axes), (False, True)))
    return [
        pytest.param(*case, named, marks=[] if draw < (0.3 * share if named else share) else [pytest.mark.slow])
        for (case, named), draw in zip(cases, np.random.default_rng(0).random(len(cases)), strict=True)
        if draw < 0.3 or not named
    ]


@pytest.mark.parametrize(("where", "sample", "named"), grid(FLATS, SAMPLES))
def test_centres(where, sample, named):
    flat, (coordinates, weights) = flat_named(where), SAMPLES[sample]
    points = [flat.point(*xy) for xy in coordinates]
    places = [flat.place(*xy) for xy, weight in zip(coordinates, weights, strict=True) if weight]
    shares = [weight for weight in weights if weight]
    for q in (1, 2, np.inf) if named else (1, 1.5, 2, 5, np.inf):
        least, answer = (
            exact.least_excess(places, [0] * len(places)) if q == np.inf else exact.power_mean(places, shares, q)
        )

        def solve(q=q, **options):
            # In a plane the default guess is the mean already, so some runs start elsewhere.
            options["start"] = points[-1] if options["tol"] == 1e-2 else None
            return (
                tm.circumcenter(points, weights, **options)
                if q == np.inf
                else tm.power_mean(points, q, weights, **options)
            )

        for result, tol, must_converge in attempts(solve, flat, named, f"{where}{sample}{q}"):
            case, error = (q, tol, result), flat.distance(result.point, answer)
            assert result.lower_bound <= least + ZERO, case
            assert result.distance_bound is None or error <= result.distance_bound + mp.sqrt(ZERO), case
            assert result.converged or not must_converge, case
            if result.converged and q == 2:
                assert error <= max(tol * result.objective**0.5, flat.blur), case
            elif result.converged:
                reach = [flat.distance(result.point, place) for place in places]
                value, power = (max(reach), 1) if q == np.inf else (exact.power_objective(reach, shares, q), q)
                assert value * (1 - tol) <= (mp.mpf(least) ** (1 / mp.mpf(power)) + flat.blur) ** power, case


def rescaled(f, factor, shift=0.0):
    return lambda d: (factor * f(d)[0] + shift, factor * f(d)[1])


@pytest.mark.parametrize(
    ("where", "sample", "named"), grid(FLATS, ["random", "square", "pair", "repeated"], share=0.03)
)
def test_a_users_function(where, sample, named):
    flat, (coordinates, weights) = flat_named(where), SAMPLES[sample]
    points, places = [flat.point(*xy) for xy in coordinates], [flat.place(*xy) for xy in coordinates]
    rng, radii = np.random.default_rng(list(f"{where}{sample}".encode())), np.arange(len(points)) / 4
    cases = [(objectives.power(q, weights), exact.power_mean(places, weights, q)[0]) for q in (1, 2, 5)]
    cases += [(objectives.farthest(r), exact.least_excess(places, r)[0]) for r in (0 * radii, radii)]
    for index in rng.permutation(len(cases))[:1]:
        (f, least), factor = cases[index], float(rng.choice([1, 2.0**-300, 2.0**300]))

        def solve(f=f, factor=factor, **options):
            start = points[-1] if options["tol"] == 1e-2 else None
            return tm.minimise(rescaled(f, factor), points, start=start, **options)

        for result, tol, must_converge in attempts(solve, flat, named, where + sample):
            case, reach = (index, factor, tol, result), [flat.distance(result.point, place) for place in places]
            assert result.lower_bound / factor <= least + ZERO, case
            assert result.converged or not must_converge, case
            value, slopes = f(np.array(reach))
            assert not result.converged or value - least <= tol * abs(value) + 10 * flat.blur * max(slopes.sum(), 1), (
                case
            )


@pytest.mark.slow
@pytest.mark.parametrize(("size", "shift"), [(1e-120, 0), (1e120, -1), (1, 1e9)])
def test_a_users_function_of_any_size(size, shift):
    """On a tripod with the legs 8, 1 and 1, Huber's loss with the cutoff 4 is least, at 24, one along the long leg."""
    points, f = [{0: 8 * size}, {1: size}, {2: size}], objectives.huber(4 * size)
    for tol, budget in STOPS:
        options = {"tol": tol, "max_geodesics": budget}
        result = tm.minimise(rescaled(f, 1, 24 * shift * size**2), points, tm.spaces.OrthantSpace.spider(), **options)
        least = (mp.mpf(size) ** 2 * 24) + 24 * shift * size**2
        assert result.lower_bound <= least
        assert result.converged or budget or not tol
        assert not result.converged or result.objective - least <= max(tol * abs(least), 1e-9 * size**2, 1e-11 * least)


@pytest.mark.parametrize(("method", "steepness"), [("level", 1e12), pytest.param("auto", 1e15, marks=pytest.mark.slow)])
def test_the_steep_side_of_a_penalty_excuses_no_gap(method, steepness):
    """The nearest point to one input that is within 1 of the other. They are 3 apart."""

    def f(d):
        return d[0] + steepness * max(d[1] - 1, 0), [1, steepness * (d[1] >= 1)]

    for points, space, start in [
        ([{0: 1}, {1: 2}], tm.spaces.OrthantSpace.spider(), {1: 3}),
        ([[0, 0], [3, 0]], tm.spaces.Euclidean(2), [2.4, 0.8]),
    ][: 1 + (method == "auto")]:
        result = tm.minimise(f, points, space, start=start, method=method)
        assert result.lower_bound <= 2
        assert not result.converged or result.objective - result.lower_bound <= 3e-10


def test_nor_does_it_in_a_function_that_is_given_cell_by_cell():
    def f(_, x):
        return 1 + 1e13 * abs(x[0] - 0.5) + x[1], [1e13 if x[0] >= 0.5 else -1e13, 1]

    result = tm.minimise(f, space=tm.spaces.CubeComplex.from_core(0, [2]), start=(0, [0.5, 0.9]), method="ellipsoid")
    assert result.lower_bound <= 1
    assert not result.converged or result.objective - result.lower_bound <= 1e-6


def test_a_far_input_that_is_ignored_blurs_nothing_in_a_metric_tree():
    space = tm.spaces.MetricTree(nx.Graph([(0, 1, {"length": 1}), (1, 2, {"length": 1e20})]))
    result = tm.minimise(objectives.power(2, [1, 3, 0]), [(0, 1, 0), (0, 1, 1), (1, 2, 1e20)], space)
    assert result.converged
    assert result.lower_bound <= 3 / 16 == pytest.approx(result.objective)


@pytest.mark.parametrize("wobble", [1e-14, 1e-11, 1e-8, 1e-2])
def test_a_function_that_is_not_quite_convex(wobble):
    """Its bound is lowered by what the cuts show, until that is too much to be rounding error."""
    points, weights = SAMPLES["random"]
    f, least = objectives.power(2, weights), exact.power_mean([mp.mpc(*xy) for xy in points], weights, 2)[0]
    with pytest.raises(tm.InputError, match="not convex") if wobble > 1e-3 else nullcontext():
        result = tm.minimise(
            lambda d: (f(d)[0] + wobble * (1 + np.sin(1e12 * d[0])), f(d)[1]), points, tm.spaces.Euclidean(2)
        )
        assert result.lower_bound <= least + wobble
        assert result.converged == (wobble < 1e-10)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("centre", "method"),
    [
        ((0.3, 1.6), "auto"),
        ((1, 1), "ellipsoid"),
        ((1 + 2**-40, 2 - 2**-20), "proximal-bundle"),
        ((-1, 0.5), "dual-level"),
    ],
)
def test_a_function_that_is_given_cell_by_cell(centre, method):
    """|x − c|₁ in a rectangle, with c in a cell, at a vertex, a shade off one, and outside."""
    space = tm.spaces.CubeComplex.from_lattice([[(0, 2), (0, 3)]])
    for (tol, budget), factor in zip(STOPS, [1, 1, 2.0**-200, 1, 2.0**200, 1], strict=True):
        f = rescaled(lambda x: (np.abs(x - centre).sum(), np.sign(x - centre)), factor)
        result = tm.minimise(
            lambda _, x, f=f: f(x), space=space, start=(2, 3), method=method, tol=tol, max_geodesics=budget
        )
        assert result.lower_bound <= factor * max(-centre[0], 0)
        assert result.geodesics <= (budget or np.inf)
        assert result.converged or budget or not tol
        assert not result.converged or result.objective / factor - max(-centre[0], 0) <= max(tol, 1e-10)


@pytest.mark.parametrize("where", FLATS)
def test_check(where):
    flat, (coordinates, weights) = flat_named(where), SAMPLES["random"]
    points = [flat.point(*xy) for xy in coordinates]
    least, answer = exact.power_mean([flat.place(*xy) for xy in coordinates], weights, 2)
    for given, (tol, budget) in product([points[0], tm.mean(points, weights, flat.space)], STOPS[::2]):
        result = tm.check(given, points, weights, flat.space, tol=tol, max_geodesics=budget)
        assert result.lower_bound <= least
        assert flat.distance(result.point, answer) <= result.distance_bound
        assert not (result.converged and given is points[0])
        assert result.distance_bound < flat.distance(result.point, answer) + flat.blur or budget or tol or flat.hard


@pytest.mark.parametrize(("where", "balls", "named"), grid(FLATS, BALLS))
def test_balls(where, balls, named):
    flat, (start, coordinates, radii) = flat_named(where), BALLS[balls]
    centres, places = [flat.point(*xy) for xy in coordinates], [flat.place(*xy) for xy in coordinates]
    radii = [float(radius * flat.unit) for radius in radii]
    least, (distance, answer) = exact.least_excess(places, radii)[0], exact.nearest(flat.place(*start), places, radii)
    # Where balls touch, or nearly, the last digit of a radius moves the answer by more than a tight tolerance.
    delicate = abs(least) < 1e-5 and balls != "radius 0"

    def outside(point):
        return max(flat.distance(point, place) - radius for place, radius in zip(places, radii, strict=True))

    for result, tol, must_converge in attempts(lambda **o: tm.intersect_balls(centres, radii, **o), flat, named, balls):
        assert result.lower_bound <= least + ZERO, (tol, result)
        assert result.converged == (result.feasible is not None)
        assert result.converged or not must_converge, (tol, result)
        assert result.feasible is not False or least > 0
        assert not result.feasible or outside(result.point) <= max(tol * result.distances.max(), flat.blur)

    def solve(**options):
        return tm.distance_to_intersection(flat.point(*start), centres, radii, **options)

    for result, tol, must_converge in attempts(solve, flat, named, where + balls):
        case = tol, result
        assert result.lower_bound <= distance + ZERO, case
        assert result.converged or not must_converge or (delicate and tol * min(distance, 1) < 1e-5), case
        if answer is not None and result.distance_bound is not None:
            assert flat.distance(result.point, answer) <= result.distance_bound + mp.sqrt(ZERO), case
        if result.converged and answer is not None:
            assert abs(result.objective - distance) <= max(tol * result.objective, flat.blur), case
        elif result.converged:
            assert result.feasible is False or least <= flat.blur, case


FIVE = "((A:2,B:3):1,C:2.5,(D:2,E:4):1.5);"
# A tree, and the residuals of `exact.patchy`.
PATCHY = {
    "rivals": (
        FIVE,
        {
            "ABCD": [0.25, -0.5, 0, 0.125, 1.5],
            "BCDE": [-0.25, 0.5, 0.25, 0, 2],
            "ABDE": [0.5, 0, 0.25, -0.25, 0.25],
            "ACE": [0.125, -0.25, 1],
        },
    ),
    "some fitted exactly": (FIVE, {"ABCD": [0] * 5, "ACDE": [0.5, 0, 0.25, -0.25, 2], "BCE": [0] * 3}),
    "all fitted exactly": (FIVE, {"ABCD": [0] * 5, "ACDE": [0] * 5, "BCE": [0] * 3}),
    "in line": (FIVE, {"ABCD": [0.5, 0, 0, 0, 0], "ACDE": [0.25, 0, 0, 0, 0], "BCE": [0] * 3}),
    "tied vote": ("(A:2,B:3,C:2.5,D:2);", {"ABC": [0.25, 0, 0.5], "BCD": [0, 0.25, 0.5], "ABCD": [0, 0, 0, 0, 1]}),
    "lengths of 0": ("(A:0,B:0,C:0,D:0);", {"ABC": [0] * 3, "BCD": [0] * 3}),
    "far from 0": (FIVE.replace("A:2", f"A:{2**24}"), {"ABCD": [0.25, 0, 0, 0, 1.5], "ACDE": [0, 0.5, 0, 0, 0.25]}),
}


@pytest.mark.parametrize("q", [1, 1.5, 2, 5])
@pytest.mark.parametrize("name", PATCHY)
def test_the_bound_on_a_topology(name, q):
    planted, rng = tm.Tree.from_newick(PATCHY[name][0]), np.random.default_rng(0)
    sample, weights, least = exact.patchy(planted, PATCHY[name][1], q)
    there = restricted_cloud(sample, weights, Threads()).survey(planted)
    assert least * (1 - 1e-6) <= least_on_topology(Fit(there, q, there.cloud.rounding(there.cloud.weights))) <= least
    for size, share in product([1e3, 1, 1e-3, 1e-6, 1e-9, 1e-13], [0.3, 1, 1]):
        step = size * rng.normal(size=len(there.lengths)) * (rng.random(len(there.lengths)) < share)
        moved = there.moved(np.abs(there.lengths + step))
        for smoothing in (0.0, 1e-10 * size, size):
            assert least_on_topology(Fit(moved, q, smoothing)) <= least, (size, smoothing)


@pytest.mark.parametrize(
    ("name", "q"),
    [
        pytest.param(name, q, marks=[] if (row + column) % 4 == 0 else [pytest.mark.slow])
        for (row, name), (column, q) in product(enumerate(PATCHY), enumerate([1, 1.5, 2, 5]))
    ],
)
def test_centres_of_trees_that_lack_taxa(name, q):
    planted = tm.Tree.from_newick(PATCHY[name][0])
    sample, weights, least = exact.patchy(planted, PATCHY[name][1], q)
    blur, far = 1e-12 * (1 + planted.pendants.max()), replace(planted, pendants=planted.pendants + 1)
    for (tol, budget), start in product([*STOPS, (1e-5, None)], (None, far)):
        results = [tm.power_mean(sample, q, weights, tol=tol, max_geodesics=budget, start=start)]
        assert results[0].converged or budget or not tol, (tol, results)
        if q == 2 and start:
            near = (replace(planted, pendants=planted.pendants + 10.0**-digits) for digits in (1, 3, 5, 7))
            results += [tm.check(tree, sample, weights, tol=tol, max_geodesics=budget) for tree in near]
        for result in results:
            value = exact.power_objective([missing.distance(result.point, tree) for tree in sample], weights, q)
            assert result.lower_bound <= least
            if result.converged:
                assert value * (1 - tol) <= (least ** (1 / mp.mpf(q)) + blur) ** q, (tol, result)


def ill_conditioned(rng, condition):
    basis = np.linalg.qr(rng.normal(size=(3, 3)))[0]
    matrix = basis * [1, condition**0.5, condition] @ basis.T
    return (matrix + matrix.T) / 2


@pytest.mark.parametrize("condition", [1e1, 1e4, 1e8, 1e11])
@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (1, 2))])
def test_newton_and_the_central_path(condition, seed):
    rng, space = np.random.default_rng(seed), tm.spaces.PositiveDefinite(3)
    a, b = ill_conditioned(rng, condition), ill_conditioned(rng, condition)
    apart, start = exact.matrix_distance(exact.matrix(a), exact.matrix(b)), space.geodesic(a, b).at(0.45)
    both, one = solvers.squared_distances(space, [a, b]), solvers.squared_distances(space, [np.eye(3)])
    beyond = exact.matrix_distance(exact.matrix(a), mp.eye(3)) - 0.5
    for tol, max_steps in [(1e-2, 200), (1e-10, 200), (1e-10, 2), (0.0, 60)]:
        limits = {"tol": tol, "max_steps": max_steps}
        for found, least in [
            (solvers.damped_newton(space, both, a, **limits), apart**2 / 4),
            (solvers.follow_path(space, both, solvers.ball_barrier(space, start, 2), start, **limits), apart**2 / 4),
            # Here it is the barrier that is ill-conditioned.
            (solvers.follow_path(space, one, solvers.ball_barrier(space, a, 0.5), a, **limits), beyond**2),
        ]:
            assert found.lower_bound <= least
            assert all(step.objective - step.gap <= least for step in found.steps)
            assert not found.converged or abs(found.objective - least) <= (tol + 1e-13) * max(1, found.objective)
            assert found.converged or condition > 10 or not tol or max_steps == 2


PATH_STOPS = [{"tol": 1e-2}, {"tol": 1e-8}, {"max_steps": 2}, {"max_steps": 12}, {"tol": 0.0, "max_steps": 80}]
SOME_STOPS = [pytest.param(stop, marks=[] if stop.get("tol") == 1e-8 else [pytest.mark.slow]) for stop in PATH_STOPS]


def is_true(found, least, limits):
    assert found.lower_bound <= least, limits
    assert all(step.objective - step.gap <= least for step in found.steps), limits
    assert found.converged or "max_steps" in limits, limits
    assert not found.converged or found.objective - least <= (limits.get("tol", 1e-10) + 1e-12) * max(1, abs(least))


@pytest.mark.parametrize("factor", [1, *(pytest.param(2.0**k, marks=pytest.mark.slow) for k in (-20, 20))])
@pytest.mark.parametrize("limits", SOME_STOPS)
def test_sums_epigraphs_and_level_sets(factor, limits):
    """The points are in line, in matrices of determinant 1."""
    space, line, unit = tm.spaces.UnitDeterminant(2), tm.spaces.Euclidean(1), 2 * mp.log(2) ** 2
    a, b, c = (np.diag([2.0**x, 2.0**-x]) for x in (0, 2, 5))
    first, second, third = (factor * solvers.squared_distances(space, [point]) for point in (a, b, c))
    assert tm.mean([a, b], space=space).lower_bound <= unit
    is_true(solvers.damped_newton(space, first + 3 * second, c, **limits), factor * 3 * unit, limits)
    # The two squares add up to 2 + 2 (x − 1)² units.
    level = float(10 * unit * factor)
    inside = solvers.level_set_barrier(space, first + second, level, a)
    least = factor * unit * (4 - mp.sqrt(level / factor / unit / 2 - 1)) ** 2
    is_true(solvers.follow_path(space, third, inside, a, **limits), least, limits)
    ball = solvers.ball_barrier(space, a, 1)
    above = solvers.epigraph_barrier(ball) + solvers.ball_barrier(line, [0], 9).on_factor(1)

    def height(frame):
        return solvers.Expansion(factor * frame.point[1][0], [0, 0, factor])

    is_true(solvers.follow_path(tm.spaces.Product(space, line), height, above, (a, [5]), **limits), 0, limits)


@pytest.mark.parametrize("limits", SOME_STOPS)
def test_kempf_ness_functions(limits):
    """The first tends to log 2, with no minimum. On a ball, a unit vector's falls by the radius over √2."""
    kraus = np.zeros((3, 2, 2))
    kraus[0, 0, 0] = kraus[1, 1, 1] = kraus[2, 0, 1] = 1
    for function, radius, least in [
        (solvers.KempfNess(kraus, axes=(1, 2)), 8, mp.log(2 + mp.exp(-8))),
        (solvers.KempfNess([3, 4], generators=[[[0, 1], [0, 0]], [[0, 0], [1, 0]]]), 3, mp.log(25) - 3 / mp.sqrt(2)),
    ]:
        ball = solvers.ball_barrier(function.space, function.start, radius)
        is_true(solvers.follow_path(function.space, function, ball, function.start, **limits), least, limits)


@pytest.mark.slow
def test_nor_is_a_capacity_too_low_where_the_factors_are_ill_conditioned():
    conjugation = [np.kron(x, np.eye(2)) - np.kron(np.eye(2), x.T) for x in (np.eye(2, k=1), np.eye(2, k=-1))]
    found = solvers.minimise_norm([[0, 2.0**20], [2.0**-20, 0]], conjugation)
    assert found.capacity >= 2
    assert not found.converged or found.capacity <= 2 + 1e-6
    found = solvers.minimise_norm([2.0**-20, 2.0**20], [np.diag([1, -1])])
    assert found.converged
    assert 2 <= found.capacity <= 2 + 1e-11
    rng = np.random.default_rng(0)
    for _ in range(4):
        matrix = np.outer(*rng.normal(size=(2, 2))) + 1e-11 * rng.normal(size=(2, 2))
        assert solvers.scale_tensor(matrix).capacity >= 2 * abs(mp.det(mp.matrix(matrix.tolist())))


def young(*exponents):
    return mp.sqrt(mp.fprod((1 - mp.mpf(q)) ** (1 - q) / mp.mpf(q) ** q for q in exponents))


@pytest.mark.parametrize(
    ("maps", "exponents", "constant"),
    [
        ([[1, 0], [0, 1], [1, -1]], [0.75, 0.75, 0.5], young(0.75, 0.75, 0.5)),
        ([np.delete(np.eye(3), k, 0) for k in range(3)], [0.5] * 3, 1),
    ]
    + [
        pytest.param(*case, marks=pytest.mark.slow)
        for case in [
            ([[1, 0], [0, 1], [1, -1]], [0.875, 0.25, 0.875], young(0.875, 0.25, 0.875)),
            ([[1, 0], [0, 1], [1, -1]], [1, 0.5, 0.5], 1),
            (
                [[2.0**-200, 0], [0, 2.0**90], [2.0**-200, -(2.0**90)]],
                [0.75, 0.75, 0.5],
                young(0.75, 0.75, 0.5) * 2**110,
            ),
            (
                [np.kron(row, np.eye(2)) for row in ([1, 0], [0, 1], [1, -1])],
                [0.75, 0.75, 0.5],
                young(0.75, 0.75, 0.5) ** 2,
            ),
            ([np.delete(np.eye(3), k, 0) @ [[2, 1, 0], [1, 1, 7], [0, 0, 4]] for k in range(3)], [0.5] * 3, 0.25),
            ([[1, 1], [1, 1 + 2.0**-16]], [1, 1], 2**16),
        ]
    ],
)
def test_the_constants_of_young_and_of_loomis_and_whitney(maps, exponents, constant):
    for max_steps in (0, 3, 1000):
        found = solvers.brascamp_lieb(maps, exponents, max_steps=max_steps)
        assert found.constant <= constant
        assert not found.converged or found.constant >= constant * (1 - 1e-8)
    assert found.converged


@pytest.mark.parametrize("size", [1, *(pytest.param(2.0**k, marks=pytest.mark.slow) for k in (-400, 400))])
@pytest.mark.parametrize("max_steps", [0, 3, 1000])
def test_a_capacity_is_never_too_low(size, max_steps):
    matrix, up = size * np.array([[1.0, 4], [9, 16]]), np.kron([[0, 1], [0, 0]], np.eye(2))
    for found, capacity in [
        (solvers.scale_matrix(matrix, max_steps=max_steps), 20 * size),
        (
            solvers.scale_matrix(np.diag([1, 16]) * size, marginals=([3, 1], [3, 1]), max_steps=max_steps),
            8 * size / 3**0.75,
        ),
        (solvers.scale_tensor(matrix, max_steps=max_steps), 40 * size**2),
        (solvers.minimise_norm(matrix, [up, up.T], max_steps=max_steps), 40 * size**2),
    ]:
        assert found.capacity >= capacity
        assert not found.converged or found.capacity <= capacity * (1 + 1e-9)
        assert found.converged or max_steps < 1000


@pytest.mark.parametrize("size", [1, *(pytest.param(size, marks=pytest.mark.slow) for size in (1e-100, 1e90))])
def test_horoballs_of_tree_space_over_any_set(size):
    """In the flat of `exact.Trees`, two rays give |x|. The set is the trees in which x is from 1 to 2."""

    def tree(x, pendant=size):
        near, far = "BC" if x > 0 else "CB"
        return tm.Tree.from_newick(f"((A:{pendant},{near}:{pendant}):{abs(x) * size},{far}:{pendant},D:{pendant});")

    def project(point):
        return tree(min(max(point.edges().get(frozenset("CD"), 0) / size, 1), 2))

    envelope = solvers.BusemannEnvelope([tm.spaces.TreeSpace().busemann(tree(0), tree(x, 0)) for x in (-3, 5)])
    for iterations in (1, 5, 40):
        found = solvers.horospherical_descent(envelope, tree(1.5), size / 2, iterations, project=project)
        assert found.lower_bound <= size
    assert found.objective == pytest.approx(size, rel=1e-12, abs=0)
    for radius in (0.0, 1e-14 * size):
        assert solvers.horospherical_descent(envelope, tree(1), radius, 4).lower_bound <= mp.mpf(size) - radius


@pytest.mark.parametrize("where", ["plane", "far plane", "trees", "ill-conditioned matrices", "far hyperbolic"])
@pytest.mark.parametrize("sample", ["random", "pair", "one point"])
def test_horoballs(where, sample):
    flat, (coordinates, _) = flat_named(where), SAMPLES[sample]
    points, places = [flat.point(*xy) for xy in coordinates], [flat.place(*xy) for xy in coordinates]
    least, answer = exact.least_excess(places, [0] * len(places))
    result = solvers.subgradient_circumcenter(points, 16, space=flat.space)
    assert result.lower_bound <= least + ZERO
    assert flat.distance(result.point, answer) <= result.distance_bound + mp.sqrt(ZERO)
    farthest, reach = solvers.DistanceEnvelope(points, space=flat.space), max(abs(p - places[0]) for p in places)
    assert solvers.horospherical_descent(farthest, points[0], float(reach), 20).lower_bound <= least + ZERO
    # Over a tiny ball the bound is all rounding error. The value falls by at most the radius.
    for radius in (0.0, 1e-14):
        found = solvers.horospherical_descent(
            solvers.DistanceEnvelope(points[-1:], space=flat.space), points[0], radius, 9
        )
        assert found.lower_bound <= max(abs(places[-1] - places[0]) - radius, 0)


@pytest.mark.parametrize("shear", [1, 30])
def test_busemann_functions(shear):
    """Along its own ray, a Busemann function falls at unit speed."""
    flat = exact.Matrices(shear)
    origin = flat.point(0, 0)
    envelope = solvers.BusemannEnvelope([flat.space.busemann(origin, np.outer(flat.basis[:, 0], flat.basis[:, 0]))])
    for x, radius in product((-1, 0.5, 2), (0.0, 1e-14, 1.0)):
        found = solvers.horospherical_descent(envelope, flat.point(x, 0.25), radius, 9)
        assert found.lower_bound <= -x * flat.unit - radius


@pytest.mark.parametrize("method", exact.Flat.methods)
@pytest.mark.parametrize("offset", [0.0, 1e8])
def test_boxes(method, offset):
    """|x − c|₁ + 1/3, with c inside the box, outside it, and on a side."""
    rng, low, high = np.random.default_rng(1), np.full(2, offset), np.full(2, offset + 1)
    for centre in offset + np.array([rng.random(2), rng.random(2), [1.7, 0.3], [1.0, 0.1], [-0.3, 1.9]]):
        least = mp.fsum(abs(mp.mpf(c) - min(max(c, offset), offset + 1)) for c in centre.tolist()) + 1 / 3

        def oracle(x, centre=centre):
            return np.abs(x - centre).sum() + 1 / 3, np.sign(x - centre)

        for atol, calls in [(1e-2, 50), (1e-9, 3), (0.0, 250 if method == "ellipsoid" else 12)]:
            found = solvers.minimise_on_box(oracle, low, high, method=method, atol=atol, max_calls=calls)
            assert found.lower_bound <= least
            assert not found.converged or found.value - least <= max(atol, 1e-14)


@pytest.mark.parametrize(("size", "converges"), [(4, True), (70, False)])
def test_a_matrix_is_judged_by_the_factors_that_it_gets(size, converges):
    """To 1e-10, the factors of the larger matrix would span 690 decades."""
    given = np.eye(size) + np.eye(size, k=1)
    found = solvers.scale_matrix(given)
    rows, columns = (list(map(mp.mpf, factor.tolist())) for factor in found.factors)
    assert all(0 < factor < mp.inf for factor in rows + columns)
    scaled = np.outer(rows, columns) * given
    error = np.abs(np.concatenate([scaled.sum(axis=0), scaled.sum(axis=1)]) - 1).max()
    assert found.error == pytest.approx(float(error), rel=1e-3)
    assert (found.converged, found.scalable) == (converges, True)
    assert error < (1e-10 if converges else 1e-4)


@pytest.mark.parametrize("given", [[[1e308, 1e-308]], [[1e308, 1e308], [1e-308, 1e-308]]])
def test_factors_that_need_all_the_range_of_floating_point_numbers(given):
    found = solvers.scale_matrix(given)
    rows, columns = (list(map(mp.mpf, factor.tolist())) for factor in found.factors)
    assert found.converged
    assert np.abs(np.outer(rows, columns) * given - 0.5).max() < 1e-10


@pytest.mark.skipif(np.finfo(np.longdouble).eps > 1e-18, reason="needs extended precision")
@pytest.mark.parametrize("condition", [1e2, 1e6, 1e9])
def test_an_operator_is_judged_by_the_factors_that_it_gets(condition):
    rng = np.random.default_rng(0)
    given = ill_conditioned(rng, condition) @ rng.normal(size=(3, 3, 3))
    found = solvers.scale_operator(given)
    left, right = map(exact.matrix, found.factors)
    scaled = [left * exact.matrix(part) * right for part in given]
    sums = sum((b * b.T for b in scaled), mp.zeros(3)), sum((b.T * b for b in scaled), mp.zeros(3))
    error = max(abs(value - 1) for total in sums for value in mp.eigsy(total, eigvals_only=True))
    assert found.error == pytest.approx(float(error), rel=3e-3, abs=0)
    assert found.converged == (error <= 1e-10)


@pytest.mark.parametrize("third", [1.0, 3 - 2**-30, 3.0, 3 + 2**-30, 7.0])
def test_a_tripod_on_either_side_of_a_tie(third):
    """The mean is a third of the way that the longest leg outreaches the others. Short of that it sticks."""
    legs, pull = {"BCD": 1.0, "CBD": 2.0, "DBC": third}, (mp.mpf(max(third, 2)) * 2 - 3 - third) / 3
    trees = [f"((A:1,{b}:1):{leg!r},{c}:1,{d}:1);" for (b, c, d), leg in legs.items()]
    for tol, budget in STOPS:
        result = tm.mean(trees, tol=tol, max_geodesics=budget, start=trees[0])
        length = result.point.edges().get(frozenset("BC"), 0) - sum(result.point.lengths) * (
            frozenset("BC") not in result.point.edges()
        )
        assert abs(length - max(pull, 0)) <= result.distance_bound
        assert result.converged or budget
        assert result.lower_bound <= (5 + mp.mpf(third) ** 2) / 3 - max(pull, 0) ** 2
    if pull <= 0:
        (polytomy,) = tm.stats.stickiness(trees).polytomies
        assert polytomy.degree_lower <= -pull <= polytomy.degree_upper


@pytest.mark.parametrize("scale", [1e-60, 1e60])
@pytest.mark.parametrize("q", [1.1, 4.3])
def test_a_power_whose_inverse_is_inexact(scale, q):
    space = tm.spaces.MetricTree(nx.Graph([(0, 1, {"length": scale})]))
    result = tm.power_mean([(0, 1, 0), (0, 1, scale)], q, space=space)
    assert result.converged
    assert result.lower_bound <= (mp.mpf(scale) / 2) ** q


def test_a_high_power_from_a_far_start():
    """In units of the first distance, the objective underflows long before the answer."""
    result = tm.power_mean([[0, 0], [2e-8, 0]], 30, space=tm.spaces.Euclidean(2), start=[1e4, 1e4])
    assert result.converged
    assert result.lower_bound <= (mp.mpf(2e-8) / 2) ** 30 <= result.objective * (1 + 1e-14)
    assert result.objective <= 1e-240 * (1 + 1e-9)


@pytest.mark.parametrize("method", ["auto", "level", "interior-point"])
@pytest.mark.parametrize("radius", [1e9, 1e200])
def test_a_ball_that_holds_the_others_changes_nothing(method, radius):
    centres, options = [[0, 0], [3, 0], [9, 9]], {"space": tm.spaces.Euclidean(2), "method": method, "tol": 1e-2}
    apart = tm.intersect_balls(centres, [1, 1, radius], **options)
    assert (apart.feasible, 0 < apart.lower_bound <= 0.5) == (False, True)
    assert tm.intersect_balls(centres, radius, **options).feasible
    nearest = tm.distance_to_intersection([1, 5], centres, [2, 2, radius], **options)
    assert nearest.converged
    assert nearest.lower_bound <= exact.nearest(mp.mpc(1, 5), [mp.mpc(0), mp.mpc(3)], [2, 2])[0]


@pytest.mark.parametrize("bend", [1e-8, 1e-14, 1e-18, 1e-30])
def test_a_curvature_that_the_hessian_rounds_away(bend):
    """A quadratic function that is nearly flat along a diagonal, where it falls by 1/8."""
    axes, bends, slopes = np.array([[1.0, 1.0], [1.0, -1.0]]), np.array([1, bend]), np.array([0, bend**0.5 / 2])

    def function(frame):
        z = axes @ frame.point
        return solvers.Expansion(bends @ z**2 / 2 + slopes @ z, (bends * z + slopes) @ axes, axes * bends @ axes)

    found = solvers.damped_newton(tm.spaces.Euclidean(2), function, [0, 0], max_steps=50)
    assert found.lower_bound <= -(mp.mpf(slopes[1]) ** 2) / (2 * bend)
    assert found.converged or bend < 1e-15


@pytest.mark.parametrize("tilt", [1e-3, 2**-29])
def test_a_linear_program_that_is_nearly_level_along_a_side(tilt):
    """Near that side the barrier's Hessian is so steep across it that it loses the curvature along it."""
    sides = np.array([[1.0, 1.0], [1.0, -1.0], [-1.0, -1.0], [-1.0, 1.0]])

    def square(frame):
        slacks = 1 - sides @ frame.point
        rows = sides / slacks[:, None]
        return solvers.Expansion(-np.log(slacks).sum(), rows.sum(axis=0), rows.T @ rows)

    cost = sides[0] + tilt * sides[1]
    found = solvers.follow_path(
        tm.spaces.Euclidean(2),
        lambda frame: solvers.Expansion(cost @ frame.point, cost),
        solvers.Barrier(square, 4),
        [0, 0],
        max_steps=300,
    )
    assert -cost[0] - 1e-5 < found.lower_bound <= -cost[0]
    assert found.converged or tilt < 1e-3


class Line:
    """A user's space that has geodesics alone."""

    def geodesic(self, a, b):
        return SimpleNamespace(length=abs(a - b), at=lambda t: a + t * (b - a), beyond=lambda t: a + t * (b - a))


def quartet(edge, pendant):
    return tm.Tree.from_newick(f"((A:1,B:1):{edge!r},C:{pendant!r},D:1);")


# A space, its point at a tiny distance t along a geodesic, and the t of a point.
LINES = {
    "plane": lambda: (tm.spaces.Euclidean(2), lambda t: [1, t], lambda point: point[1]),
    "internal edge": lambda: (None, lambda t: quartet(t, 1), lambda tree: tree.lengths.sum()),
    "pendant edge": lambda: (None, lambda t: quartet(1, t), lambda tree: tree.pendants[2]),
    "book": lambda: (tm.spaces.OrthantSpace.open_book(), lambda t: {"spine": 1, 0: t}, lambda point: point.get(0, 0)),
    # Positions are measured from the far side of the square, where 1 − t is 1.
    "cubes": lambda: (tm.spaces.CubeComplex.from_lattice([[(0, 1), (-1, 0)]]), lambda t: [0.5, -t], lambda p: -p[1]),
    "metric tree": lambda: (exact.Path().space, lambda t: (0, 1, t), lambda point: point[2]),
    "hyperbolic": lambda: (tm.spaces.Hyperbolic(1), lambda t: [1, t], lambda point: point[1]),
    "product": lambda: (exact.Cylinder(0).space, lambda t: ([1, 0, 0], [t]), lambda point: point[1][0]),
    "geodesics alone": lambda: (Line(), lambda t: t, lambda point: point),
}


@pytest.mark.parametrize("where", LINES)
@pytest.mark.parametrize(("t", "weight"), [(0.0, 1), (4e-200, 1), (3e-162, 1), (1e-30, 1), (1e-100, 1e-150)])
def test_points_so_close_that_squares_underflow(where, t, weight):
    """The square of 3e-162 is rounded up by a tenth. A tiny weight can also take a square to 0."""
    space, point, along = LINES[where]()
    points, weights, plain = [point(0.0), point(t)], [1, weight], where == "geodesics alone"
    if where in ("metric tree", "geodesics alone") and 0 < t < 1e-142:
        with pytest.raises(tm.InputError, match="too small"):
            tm.mean(points, space=space, method="sturm")
        return

    def power_mean(q):
        ratio = mp.mpf(weight) ** (1 / mp.mpf(q - 1)) if q > 1 else 0
        answer = mp.mpf(t) * ratio / (1 + ratio)
        return exact.power_objective([answer, t - answer], weights, q), answer

    half, options = mp.mpf(t) / 2, {"space": space, "start": points[0]}
    found = [(tm.mean(points, weights, method="sturm", max_geodesics=12, **options), *power_mean(2))]
    if not plain:
        found += [(tm.power_mean(points, q, weights, **options), *power_mean(q)) for q in (1, 1.5, 2)]
        found += [
            (tm.check(points[1], points, weights, space), *power_mean(2)),
            (tm.circumcenter(points, **options), half, half),
            (tm.intersect_balls(points, t / 2, **options), 0, None),
            (tm.distance_to_intersection(points[1], points[:1], t / 4, space), 3 * half / 2, half / 2),
        ]
    found += [(solvers.subgradient_circumcenter(points, 16, space=space), half, half)]
    for result, least, answer in found:
        assert result.lower_bound <= least * (1 + ZERO), result
        assert result.distance_bound is None or abs(float(along(result.point)) - answer) <= result.distance_bound, (
            result
        )
        assert result.converged or t, result


def test_a_high_power_whose_objective_underflows_short_of_the_answer():
    points, plane = [[0, 0], [2e-20, 0]], tm.spaces.Euclidean(2)
    for budget in (20, 100, 300, 1000):
        result = tm.power_mean(points, 30, space=plane, start=[1e-9, 0], max_geodesics=budget)
        assert result.lower_bound <= mp.mpf(1e-20) ** 30
        assert not result.converged or abs(result.point[0] - 1e-20) < 1e-25
    assert result.objective == 0


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.filterwarnings("ignore:the lengths in the given tree")
def test_points_so_far_that_squares_overflow():
    """Neither a start nor an input without weight counts in the size of the inputs."""
    trees, spider = [quartet(1, 1), quartet(2, 1)], tm.spaces.OrthantSpace.spider()
    for space, points, far in [
        (None, trees, replace(trees[0], lengths=np.array([1e200]))),
        (spider, [{0: 1}, {1: 1}], {0: 1e200}),
    ]:
        for centre in (tm.mean, tm.median, tm.circumcenter):
            with pytest.raises(tm.InputError, match="floating-point"):
                centre([*points, far], [1, 1, 0], space)
            with pytest.raises(tm.InputError, match="floating-point"):
                centre(points, space=space, start=far, max_geodesics=1)
        with pytest.raises(tm.InputError, match="floating-point"):
            tm.check(far, points, space=space)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("method", exact.Flat.methods)
@pytest.mark.parametrize(("slope", "side"), [(1e-200, 1), (1e200, 1), (1, 1e-200), (1, 1e200)])
def test_boxes_of_any_size(method, slope, side):
    def oracle(x):
        return slope * np.abs(x - 0.3 * side).sum(), slope * np.sign(x - 0.3 * side)

    assert solvers.minimise_on_box(oracle, [0, 0], [side, side], method=method, atol=0, max_calls=6).lower_bound <= 0


@pytest.mark.parametrize("size", [1e-200, 1e-161, 1e140])
def test_horoballs_of_any_size(size):
    """Within the radius, an affine function falls by that much from 0."""
    line = tm.spaces.Euclidean(1)
    for direction, radius, step in [(size, 1, None), (1, size, None), (1, size, size / 1000)]:
        envelope = solvers.BusemannEnvelope([line.busemann([0], [direction])])
        assert envelope([1]) == -1
        assert solvers.horospherical_descent(envelope, [0], radius, 9, step=step).lower_bound <= -radius


@pytest.mark.parametrize(("far", "cause"), [(1e-200, "too small"), (1e200, "too large"), (np.nan, "not a number")])
def test_lengths_that_a_plain_space_cannot_square(far, cause):
    with pytest.raises(tm.InputError, match=cause):
        tm.mean([0.0, far], space=Line(), method="sturm", max_geodesics=40)
    with pytest.raises(tm.InputError, match=cause):
        tm.intersect_balls([0.0, far], 0, space=Line(), method="horospherical", max_geodesics=40)
