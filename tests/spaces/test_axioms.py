"""What every space must satisfy. A new space is one line in SPACES."""

import networkx as nx
import numpy as np
import pytest

import treemeans as tm
from tests.references import cubes, naive, smooth
from treemeans.parallel.workers import Threads
from treemeans.spaces.orthants.axes import cone_cloud
from treemeans.spaces.protocols import Cellular, Coned, Surveyed


def trees(rooted, internal_only=False):
    def build(rng, count):
        points = naive.convert(naive.random_trees(rng, count, 8, 0.15, False), rooted=rooted)
        return tm.spaces.TreeSpace(internal_only=internal_only), points

    return build


def orthants(make):
    def build(rng, count):
        space = make(rng)
        return space, naive.orthant_points(rng, space.graph, count)

    return build


# Each takes a random generator and a count, and gives a space and that many of its points.
SPACES = {
    "rooted trees": trees(True),
    "unrooted trees": trees(False),
    "internal edges": trees(False, internal_only=True),
    "spider": orthants(lambda rng: tm.spaces.OrthantSpace.spider(5)),
    "open book": orthants(lambda rng: tm.spaces.OrthantSpace.open_book(3, spine=2)),
    "five quadrants": orthants(lambda rng: tm.spaces.OrthantSpace.five_quadrants()),
    "random orthants": orthants(lambda rng: tm.spaces.OrthantSpace(nx.gnp_random_graph(9, 0.5, seed=rng))),
    "Euclidean": lambda rng, count: (tm.spaces.Euclidean(3), list(rng.normal(size=(count, 3)))),
    **smooth.CURVED,
    **cubes.COMPLEXES,
}
CLOSE = 1e-9


@pytest.fixture(params=SPACES)
def cases(request):
    def generate(repeats, count):
        for seed in range(repeats):
            rng = np.random.default_rng(seed)
            yield rng, *SPACES[request.param](rng, count)

    return generate


def test_a_result_is_taken_for_its_point(cases):
    for _, space, (a, b) in cases(1, 2):
        found = tm.mean([a], space=space)
        assert space.distance(found, b) == space.distance(found.point, b) > 0
        assert space.geodesic(b, found).length == space.distance(b, found.point)


def test_distance_is_a_metric(cases):
    for _, space, points in cases(4, 6):
        d = np.array([[space.distance(a, b) for b in points] for a in points])
        assert d.max() > 0
        assert np.abs(d.diagonal()).max() <= CLOSE
        assert d == pytest.approx(d.T, abs=CLOSE)
        assert (d[:, :, None] + d[None, :, :] >= d[:, None, :] - CLOSE).all()
        assert tm.distance_matrix(points, space=space) == pytest.approx(d, abs=CLOSE)
        assert tm.distance_matrix(points[:2], points, space=space) == pytest.approx(d[:2], abs=CLOSE)


def test_geodesics_have_constant_speed(cases):
    for rng, space, (a, b) in cases(20, 2):
        path, (s, t) = space.geodesic(a, b), rng.random(2)
        assert path.length == pytest.approx(space.distance(a, b), abs=CLOSE)
        assert space.distance(path.at(0), a) + space.distance(path.at(1), b) <= CLOSE
        assert space.distance(path.at(s), path.at(t)) == pytest.approx(abs(s - t) * path.length, abs=CLOSE)
        assert space.distance(a, path.at(t)) == pytest.approx(t * path.length, abs=CLOSE)
        with pytest.raises(tm.InputError, match="from 0 to 1"):
            path.at(1.5)


def test_triangles_are_thin_and_rays_are_convex(cases):
    """The CAT(0) inequality between a and b. The same, solved for its other end, holds for a point beyond b."""
    for rng, space, (a, b, c) in cases(30, 3):
        path, t = space.geodesic(a, b), rng.random()
        ac, bc = space.distance(a, c) ** 2, space.distance(b, c) ** 2
        assert space.distance(path.at(t), c) ** 2 <= (1 - t) * ac + t * bc - t * (1 - t) * path.length**2 + CLOSE
        far = path.beyond(1 + t)
        assert space.distance(b, far) <= t * path.length + CLOSE
        assert space.distance(a, far) >= path.length - CLOSE


def test_cells_give_subgradients(cases):
    for rng, space, points in cases(8, 5):
        cloud = space.gather(points, None, Threads())
        if not isinstance(cloud, Cellular):
            pytest.skip("the space has no cells")
        for cell in list(cloud.cells(cloud.points[0]))[:3]:
            assert space.distance(cell.point(cell.coordinates(cloud.points[0])), points[0]) <= CLOSE
            # Many of these lie on the cell's faces.
            x, y = cell.low + (cell.high - cell.low) * rng.uniform(-0.4, 1.4, (2, len(cell.low))).clip(0, 1)
            distances, slopes = cell.measure(x)
            assert space.distance(cell.point(x), cell.point(y)) == pytest.approx(np.linalg.norm(x - y), abs=CLOSE)
            assert distances == pytest.approx([space.distance(cell.point(x), p) for p in points], abs=CLOSE)
            assert (cell.measure(y)[0] >= distances + slopes @ (y - x) - CLOSE).all()


def test_surveys_give_derivatives_and_cones_give_logs(cases):
    for rng, space, points in cases(6, 5):
        cloud = space.gather(points, None, Threads())
        if isinstance(cloud, Surveyed):
            here = cloud.survey_input(0)
            step = 1e-5 * rng.normal(size=len(here.room)) * np.minimum(here.room, 1)
            change = (here.moved(step).squared - here.moved(-step).squared) / 4
            assert change == pytest.approx(here.gradients @ step, rel=1e-4, abs=1e-11)
        else:
            assert isinstance(cloud, Coned)
            logs, apex = cone_cloud(cloud.cone(cloud.points[0]), cloud.weights)
            assert logs.squared(apex) == pytest.approx(cloud.squared(cloud.points[0]), abs=CLOSE)
            assert (logs.squared(logs.points[1]) <= cloud.squared(cloud.points[1]) + CLOSE).all()


@pytest.mark.parametrize("q", [1, 2, 3, np.inf])
def test_centres_converge_and_no_point_beats_their_bounds(cases, q):
    for rng, space, points in cases(3, 6):
        weights = rng.dirichlet(np.ones(6))
        result = tm.circumcenter(points, space=space) if q == np.inf else tm.power_mean(points, q, weights, space)
        assert result.converged
        rivals = [space.geodesic(result.point, point).at(t) for point in points for t in (0, 1e-3, 0.3, 1)]
        distances = tm.distance_matrix(rivals, points, space=space)
        values = distances.max(axis=1) if q == np.inf else distances**q @ weights
        assert result.distances == pytest.approx(distances[0], abs=CLOSE)
        assert result.objective == pytest.approx(values[0], rel=CLOSE)
        assert result.objective * (1 - CLOSE) <= result.lower_bound <= values.min() * (1 + 1e-12)


def test_balls_meet_from_the_circumradius_on(cases):
    for _, space, (outsider, *points) in cases(3, 5):
        radius = tm.circumcenter(points, space=space).objective
        assert tm.intersect_balls(points, 0.999 * radius, space).feasible is False
        assert tm.intersect_balls(points, 1.001 * radius, space).feasible is True
        nearest = tm.distance_to_intersection(outsider, points, 1.1 * radius, space)
        assert nearest.converged
        assert max(space.distance(nearest.point, point) for point in points) <= 1.1 * radius + CLOSE
        assert nearest.objective == pytest.approx(space.distance(outsider, nearest.point), abs=CLOSE)


def test_what_is_not_a_point_is_refused(cases):
    for _, space, points in cases(1, 2):
        with pytest.raises(tm.InputError):
            space.distance(points[0], None)
        with pytest.raises(tm.InputError, match="there are no"):
            tm.mean([], space=space)
