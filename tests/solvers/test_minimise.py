"""A user's own convex function. Its bounds are held to exact answers in test_bounds.py."""

import networkx as nx
import numpy as np
import pytest

import treemeans as tm
from tests.references.objectives import farthest, hinge, huber, in_cells, largest, power
from tests.spaces.test_axioms import SPACES
from treemeans.spaces import CubeComplex, Euclidean, MetricTree, OrthantSpace

slow = pytest.mark.slow
CORNER = CubeComplex.from_lattice([[(-1, 0), (0, 1)], [(-1, 0), (-1, 0)], [(0, 1), (-1, 0)]])
TREES = ["((A:1,B:1):4,C:1,D:1);", "((A:1,B:2):3,C:1,D:1);", "((A:1,C:1):1,B:1,D:3);"]
CELL_SOLVERS = ["ellipsoid", "level", "proximal-bundle", "dual-level"]


@pytest.mark.filterwarnings("ignore::treemeans.InputWarning")
@pytest.mark.parametrize("name", ["yeast-rokas2003.txt", pytest.param("mammals-song2012.tre", marks=slow)])
def test_the_three_centres_of_published_trees(corpus, expected, name):
    sample = tm.read(corpus / name, rooted=expected[name]["rooted"])
    ones = np.ones(len(sample))
    for centre, f in {"mean": power(2, ones), "median": power(1, ones), "circumcenter": farthest()}.items():
        result, answer = tm.minimise(f, sample), expected[name][centre]
        assert result.converged
        assert result.objective == pytest.approx(answer["objective"], rel=1e-10)
        assert (
            tm.distance(result, tm.Tree.from_newick(answer["newick"], sample.rooted)) < 1e-4 * result.distances.mean()
        )


def spider(kind, legs):
    if kind == "orthants":
        return OrthantSpace.spider(len(legs)), [{k: leg} for k, leg in enumerate(legs)], {}
    if kind == "cubes":
        space = CubeComplex.from_core(0, [1] * len(legs))
        return space, [(k, [leg]) for k, leg in enumerate(legs)], (0, [0])
    return MetricTree(nx.star_graph(len(legs))), [(0, k + 1, leg) for k, leg in enumerate(legs)], (0, 1, 0)


@pytest.mark.parametrize("method", ["auto", *(pytest.param(name, marks=slow) for name in CELL_SOLVERS)])
@pytest.mark.parametrize("kind", ["orthants", pytest.param("cubes", marks=slow), "metric tree"])
def test_closed_forms_on_spiders(kind, method):
    for f, legs, least, height in [
        (huber(0.5), [0.9, 0.1, 0.1], 0.3125, 0.15),
        (huber(0.5), [0.9, 0.3, 0.3], 0.415, 0),
        (farthest(), [0.2, 1, 0.6], 0.8, 0.2),
        (hinge(np.array([0.1, 0.5, 0.8])), [0.9, 0.3, 0.5], 0.6, None),
        (largest(2), [0.5, 0.5, 0.5, 0.25], 1, 0),
    ]:
        space, points, hub = spider(kind, legs)
        result = tm.minimise(f, points, space, method=method)
        assert result.converged
        assert result.objective == pytest.approx(least, rel=1e-10)
        assert height is None or space.distance(result, hub) == pytest.approx(height, abs=1e-5)


@pytest.mark.parametrize(
    "name", [name if name == "rooted trees" else pytest.param(name, marks=slow) for name in SPACES]
)
def test_no_point_beats_the_bound_in_any_space(name):
    space, points = SPACES[name](np.random.default_rng(2), 6)
    for f in (huber(np.median(tm.mean(points, space=space).distances)), largest(3)):
        result = tm.minimise(f, points, space)
        rivals = [space.geodesic(result.point, point).at(t) for point in points for t in (0, 1e-3, 0.3)]
        values = [f(row)[0] for row in tm.distance_matrix(rivals, points, space=space)]
        assert result.converged
        assert result.objective == pytest.approx(values[0], rel=1e-9)
        assert result.lower_bound <= min(values)


@slow
def test_a_large_face_takes_newtons_step_in_a_span():
    points, space = np.random.default_rng(0).normal(size=(7, 400)), Euclidean(400)
    result = tm.minimise(farthest(), points, space)
    assert result.converged
    assert result.objective == pytest.approx(tm.circumcenter(points, space=space).objective, rel=1e-10)


@slow
def test_the_subgradient_method_gets_near():
    result = tm.minimise(huber(1), TREES, method="subgradient", max_geodesics=900)
    assert result.geodesics <= 900
    assert result.lower_bound <= tm.minimise(huber(1), TREES).objective == pytest.approx(result.objective, rel=1e-2)


def test_a_samples_own_weights_are_not_used(tmp_path):
    (file := tmp_path / "weighted.nwk").write_text(
        "\n".join(f"[&W {w}] {t}" for w, t in zip([1, 0, 5], TREES, strict=True))
    )
    weighted = tm.read(file)
    assert weighted.weights[1] == 0
    assert tm.minimise(huber(1), weighted).objective == pytest.approx(tm.minimise(huber(1), TREES).objective, rel=1e-10)


@pytest.mark.parametrize("method", ["auto", *(pytest.param(name, marks=slow) for name in CELL_SOLVERS)])
def test_the_papers_own_form_passes_a_vertex(method):
    """The first cell's optimum is its corner, which no cell solver lands on exactly."""
    f = in_cells(CORNER, power(2, [1, 1, 1]), points := [(1, 0), (0, 1), (-1, 0)])
    result = tm.minimise(f, space=CORNER, start=(0.7, -0.6), method=method)
    assert result.converged
    assert result.objective == pytest.approx(tm.mean(points, space=CORNER).objective, rel=1e-10)
    assert result.point == pytest.approx(np.array([-1, 1]) * (2 - 2**0.5) / 6, abs=1e-5)


@pytest.mark.parametrize(
    ("f", "cause"),
    [
        (lambda d: (np.log1p(d * d).sum(), 2 * d / (1 + d * d)), "not convex"),
        (lambda d: (d.min(), np.eye(3)[d.argmin()] + 0.0), "not convex"),
        (lambda d: (d @ d, d), "subgradient is wrong"),
        (lambda d: (d @ d, 0 * d), "subgradient is wrong"),
        (lambda d: (((d - 9) ** 2).sum(), 2 * (d - 9)), "never fall"),
        (lambda d: d.sum(), "value and a subgradient"),
        (lambda d: (d.sum(), 1), "list of 3 numbers"),
        (lambda d: (np.nan, d), "finite"),
    ],
)
@pytest.mark.parametrize("method", ["auto", "level"])
def test_a_broken_promise_is_named(f, cause, method):
    with pytest.raises(tm.InputError, match=cause):
        tm.minimise(f, TREES, method=method)


def test_a_function_may_scribble_on_its_argument_and_lose_digits():
    def f(d):
        slopes = d / np.hypot(1, d)
        d[:] = np.hypot(1, d) - 1
        return d.sum(), slopes

    result = tm.minimise(f, [[0], [2e-4]], Euclidean(1), start=[1], tol=1e-5)
    assert result.converged
    assert result.lower_bound <= 2e-8 / (1 + np.hypot(1, 1e-4))


GAPS = ["((A:1,B:1):1,C:1,D:1);", "((A:1,B:1):1,C:1,E:1);"]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: tm.minimise(huber(1), tm.Sample.from_trees(GAPS, taxa="all")), "all have the same taxa"),
        (lambda: tm.minimise(huber(1), GAPS), "taxa"),
        (lambda: tm.minimise(TREES, huber(1)), "function first"),
        (lambda: tm.minimise(huber(1)), "give the points"),
        (lambda: tm.minimise(huber(1), TREES, method="sturm"), "does not fit"),
        (lambda: tm.minimise(lambda cell, x: (-x @ x, -2 * x), space=CORNER), "not convex"),
        (lambda: tm.minimise(lambda cell, x: (x @ x + cell.low[0], 2 * x), space=CORNER, start=(0, 0)), "share"),
        (lambda: tm.minimise(lambda cell, x: (x @ x, 2 * x), space=CORNER, start=(1, 1)), "complex|cell"),
        (lambda: tm.minimise(lambda cell, x: (x @ x, 2 * x), space=CORNER, method="sturm"), "no method"),
    ],
)
def test_bad_input_is_refused(call, cause):
    with pytest.raises(tm.InputError, match=cause):
        call()
