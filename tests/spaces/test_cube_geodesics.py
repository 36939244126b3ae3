import itertools
import math

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog

import treemeans as tm
from tests.references.cubes import (
    THREE_SQUARES,
    awkward_points,
    polyomino,
    random_poset,
    skeleton,
    squares,
    visibility_distance,
)
from treemeans.spaces import CubeComplex, OrthantSpace

EXACT = {"rel": 1e-13, "abs": 1e-14}


@pytest.mark.parametrize("sides", [(7,), (6, 4), (3, 4, 2), (2, 2, 3, 2, 2)])
def test_geodesics_of_a_full_grid_are_straight(sides):
    space, rng = CubeComplex.from_lattice([[(-1, side - 1) for side in sides]]), np.random.default_rng(0)
    for a, b in itertools.pairwise(awkward_points(space, rng, 60)):
        path, t = space.geodesic(a, b), rng.random()
        assert path.length == pytest.approx(math.dist(a, b), **EXACT)
        assert path.at(t) == pytest.approx(a + t * (b - a), **EXACT)
        assert np.array(path.breaks) == pytest.approx(a + np.outer(path.times, b - a), **EXACT)


def test_a_diagonal_breaks_once_at_each_vertex():
    path = CubeComplex.from_lattice([[(0, 7), (0, 7)]]).geodesic([0.1, 0.1], [7, 7])
    assert np.array(path.breaks[1:]).tolist() == [[k, k] for k in range(1, 8)]
    assert [cell.name for cell in path.cells] == [((k, k + 1), (k, k + 1)) for k in range(7)]


@pytest.mark.parametrize("seed", range(6))
def test_polyominoes_agree_with_visibility_graphs(seed):
    rng = np.random.default_rng(seed)
    corners = polyomino(rng, 30)
    lattice, graph = CubeComplex.from_lattice(squares(corners)), CubeComplex.from_graph(skeleton(squares(corners)))

    def in_graph(point):
        (x, right), (y, top) = next(lattice.cells(point)).name
        return graph.point([(right, y), (x, y), (right, top)], [right - point[0], point[1] - y])

    for a, b in itertools.pairwise(awkward_points(lattice, rng, 6)):
        expected = pytest.approx(visibility_distance(corners, a, b), **EXACT)
        assert lattice.distance(a, b) == expected
        assert graph.distance(in_graph(a), in_graph(b)) == expected


@pytest.mark.parametrize("seed", range(3))
def test_a_product_of_trees_obeys_pythagoras(seed):
    rng = np.random.default_rng(seed)
    trees = [nx.from_prufer_sequence(rng.integers(size, size=size - 2).tolist()) for size in (9, 7, 5)]
    space = CubeComplex.from_graph(nx.cartesian_product(nx.cartesian_product(*trees[:2]), trees[2]))

    def draw():
        (u, u2), (v, v2), (w, w2) = edges = [list(tree.edges)[rng.integers(len(tree) - 1)] for tree in trees]
        at = rng.random(3)
        return space.point([((u, v), w), ((u2, v), w), ((u, v2), w), ((u, v), w2)], at), zip(edges, at, strict=True)

    def apart(tree, one, other):
        (e, s), (f, t) = one, other
        ways = itertools.product(zip(e, (s, 1 - s), strict=True), zip(f, (t, 1 - t), strict=True))
        return abs(s - t) if e == f else min(p + nx.shortest_path_length(tree, u, v) + q for (u, p), (v, q) in ways)

    for _ in range(30):
        (a, in_a), (b, in_b) = draw(), draw()
        assert space.distance(a, b) == pytest.approx(math.hypot(*map(apart, trees, in_a, in_b)), **EXACT)


@pytest.mark.parametrize("core", [0, 1, 3])
def test_cells_on_a_core_follow_proposition_a4(core):
    sizes, rng = [core + 1, core + 2, core + 40], np.random.default_rng(core)
    space = CubeComplex.from_core(core, sizes)
    for p, q in itertools.permutations(range(3), 2):
        x, y = rng.random(sizes[p]), rng.random(sizes[q])
        up, down = np.linalg.norm(x[core:]), np.linalg.norm(y[core:])
        path = space.geodesic((p, x), (q, y))
        assert path.length == pytest.approx(math.hypot(up + down, math.dist(x[:core], y[:core])), **EXACT)
        assert len(path.breaks) == 3
        assert path.breaks[1][1] == pytest.approx([*((down * x[:core] + up * y[:core]) / (up + down)), 0], **EXACT)


def test_a_piece_of_tree_space_agrees_with_the_tree_engine():
    """The unit cubes of the 105 unrooted topologies on six taxa, as a lattice complex with an axis for each split."""
    clades = [frozenset(c) for size in (2, 3, 4) for c in itertools.combinations("ABCDE", size)]
    fit = nx.Graph((a, b) for a, b in itertools.combinations(clades, 2) if a < b or not a & b)
    space = CubeComplex.from_lattice([[(0, int(c in tree)) for c in clades] for tree in nx.find_cliques(fit)])

    def as_tree(point):
        parts = {frozenset(taxon): f"{taxon}:1" for taxon in "ABCDE"}
        for clade, length in zip(clades, point.tolist(), strict=True):
            if length:
                parts[clade] = f"({','.join(parts.pop(part) for part in list(parts) if part < clade)}):{length!r}"
        return tm.Tree.from_newick(f"({','.join(parts.values())},F:1);", rooted=False)

    for a, b in itertools.pairwise(awkward_points(space, np.random.default_rng(0), 80)):
        expected, path = tm.geodesic(as_tree(a), as_tree(b)), space.geodesic(a, b)
        assert path.length == pytest.approx(expected.length, **EXACT)
        assert tm.distance(as_tree(path.at(0.4)), expected.at(0.4)) < 1e-13


def test_a_poset_with_no_order_is_an_orthant_space():
    graph, rng = nx.gnp_random_graph(24, 0.6, seed=1), np.random.default_rng(0)
    space, orthants = CubeComplex.from_poset(graph, [], nx.complement(graph).edges), OrthantSpace(graph)
    for a, b in itertools.pairwise(awkward_points(space, rng, 100)):
        assert space.distance(a, b) == pytest.approx(orthants.distance(a, b), **EXACT)


def straightness(space, before, here, after):
    """The part of the squared speed at a break point that no flow along conflicts can pass on: 0 on a geodesic."""
    speeds = []
    for other in (before, after):
        step = {h: other.get(h, 0) - here.get(h, 0) for h in here | other}
        total = sum(s**2 for s in step.values())
        speeds.append({(h, s > 0): s**2 / total for h, s in step.items() if s})

    def opposed(a, b):
        moved = here | {h: here.get(h, 0) + (0.5 if up else -0.5) for h, up in (a, b)}
        return a[1] != b[1] if a[0] == b[0] else all(here.get(h, 0) in (0, 1) for h, _ in (a, b)) and moved not in space

    arcs = [(a, b) for a, b in itertools.product(*speeds) if opposed(a, b)]
    rows = [[arc[side] == way for arc in arcs] for side in (0, 1) for way in speeds[side]]
    limits = [1e6 * share for side in speeds for share in side.values()]
    return 1 + linprog(-np.ones(len(arcs)), A_ub=rows, b_ub=limits).fun / 1e6


@pytest.mark.parametrize("seed", range(8))
def test_paths_stay_in_their_cells_and_are_straight_at_every_break_point(seed):
    space = random_poset(np.random.default_rng(seed), 40)
    for a, b in itertools.pairwise(space.random_points(4, seed=seed)):
        path = space.geodesic(a, b)
        pieces = zip(path.cells, itertools.pairwise(path.breaks), strict=True)
        lengths = [math.dist(cell.coordinates(p), cell.coordinates(q)) for cell, (p, q) in pieces]
        assert (path.breaks[0], path.breaks[-1]) == (a, b)
        assert lengths == pytest.approx(np.diff(path.times) * path.length, abs=1e-13)
        for k in range(1, len(lengths)):
            assert straightness(space, *path.breaks[k - 1 : k + 2]) < 1e-13 / min(lengths[k - 1 : k + 1])


@pytest.mark.parametrize("seed", range(12))
def test_awkward_points_keep_the_axioms_and_the_subgradient_inequality(seed):
    rng = np.random.default_rng(seed)
    space = random_poset(rng, 30, width=2 + seed % 4)
    points = awkward_points(space, rng, 22)
    for a, b, c in zip(points, points[1:], points[2:], strict=False):
        path, t = space.geodesic(a, b), rng.random()
        middle = path.at(t)
        assert space.distance(middle, space.geodesic(b, a).at(1 - t)) < 1e-13
        assert space.distance(a, middle) == pytest.approx(t * path.length, **EXACT)
        flat = (1 - t) * space.distance(a, c) ** 2 + t * space.distance(b, c) ** 2 - t * (1 - t) * path.length**2
        assert space.distance(middle, c) ** 2 <= flat + 1e-12
        for cell in itertools.islice(space.cells(a), 3):
            x, slope = cell.coordinates(a), cell.subgradient(a, b)
            for y in (x + size * (rng.random(len(x)) - x) for size in (1, 1e-6)):
                assert space.distance(cell.point(y), b) >= path.length + slope @ (y - x) - 1e-13


@pytest.mark.parametrize("hair", [1e-6, 1e-12, 1e-40])
def test_the_first_direction_is_exact_a_hair_from_a_corner(hair):
    space = CubeComplex.from_poset("abcd", ["ac", "ad", "bc", "bd"], [])
    start, (cell,) = {"a": 1, "b": 1, "c": 3 * hair, "d": 4 * hair}, space.cells({"c": 0.5})
    assert cell.subgradient(start, {"a": 0.3, "b": 0.9}) == pytest.approx([0.6, 0.8], rel=1e-15)


def test_a_long_winding_path_has_an_exact_first_direction():
    steps = np.random.default_rng(0).permutation([[1, 0], [0, 1]] * 500)
    corners = np.cumsum(steps, axis=0)
    space = CubeComplex.from_lattice(squares(corners))
    start, end = corners[0] + [0.3, 0.6], corners[-1] + [0.5, 0.5]
    bend = next(point for point in space.geodesic(start, end).breaks if (point % 1 == 0).all())
    expected = (start - bend) / math.dist(start, bend)
    assert space.face(start).subgradient(start, end) == pytest.approx(expected, abs=1e-14)


def test_the_subgradient_of_example_4_6():
    space = CubeComplex.from_lattice(squares([(0, 0), (0, -1), (0, -2), (-1, -2)]))
    cell = space.face([0.5, 0.5])
    assert cell.subgradient([0.5, 0], [-0.5, -2]) == pytest.approx(np.array([1, 0]) / math.sqrt(5), abs=1e-15)
    assert cell.subgradient([0.5, 0], [0.5, 0]).tolist() == [0, 0]


def test_geodesics_go_on_past_their_ends_until_the_complex_ends():
    grid = CubeComplex.from_lattice([[(0, 6), (0, 6)]]).geodesic([0.5, 0], [1, 1])
    assert grid.beyond(4.5) == pytest.approx([2.75, 4.5], **EXACT)
    assert grid.beyond(100) == pytest.approx([3.5, 6], **EXACT)
    assert CubeComplex.from_lattice(THREE_SQUARES).geodesic([0, 0], [0, 0]).beyond(2).tolist() == [0, 0]
    rng, extended = np.random.default_rng(0), 0
    space = random_poset(rng, 40, width=3)
    for a, b in itertools.pairwise(awkward_points(space, rng, 60)):
        path = space.geodesic(a, space.geodesic(a, b).at(0.5))
        far = path.beyond(1.5)
        more = space.distance(path.at(1), far)
        assert more <= path.length / 2 + 1e-13
        assert space.distance(a, far) == pytest.approx(path.length + more, **EXACT)
        extended += more > path.length / 2 - 1e-13
    assert extended > 10


def test_a_poset_with_astronomically_many_vertices():
    chains = [((axis, k), (axis, k + 1)) for axis in range(60) for k in range(4)]
    space = CubeComplex.from_poset(itertools.product(range(60), range(5)), chains)
    end = {(axis, axis % 5): 0.5 for axis in range(60)}
    assert space.distance(space.vertex(), end) == pytest.approx(math.hypot(*(k % 5 + 0.5 for k in range(60))), **EXACT)


def test_two_big_cubes_at_one_vertex_need_more_room_than_is_first_given():
    space = CubeComplex.from_lattice([[(-1, 0)] * 70, [(0, 1)] * 70, [(1, 2)] * 70])
    assert space.distance([-1] * 70, [2] * 35 + [1] * 35) == pytest.approx(2 * 70**0.5 + 35**0.5, **EXACT)
