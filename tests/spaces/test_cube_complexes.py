import itertools
import math
import pickle
import re

import networkx as nx
import numpy as np
import pytest

from tests.references.cubes import THREE_SQUARES, is_cat0, is_median, skeleton, squares
from treemeans import InputError
from treemeans.spaces import CubeComplex

CORNER = [[(0, 0), (0, 1), (0, 1)], [(0, 1), (0, 0), (0, 1)], [(0, 1), (0, 1), (0, 0)]]
RING = squares(corner for corner in itertools.product(range(3), repeat=2) if corner != (1, 1))


def shell(side, dimension):
    """The unit cells of a box's boundary."""
    cells = itertools.product([(k, k + 1) for k in range(side)], repeat=dimension - 1)
    return [[*c[:axis], (end, end), *c[axis:]] for c in cells for axis in range(dimension) for end in (0, side)]


def accepted(build, given):
    try:
        build(given)
    except InputError as error:
        if "not CAT(0)" not in str(error):
            raise
        return False
    return True


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (CORNER, r"vertex \(0, 0, 0\), where each two of the edges to \(0, 1, 0\), \(0, 0, 1\), \(1, 0, 0\)"),
        (shell(1, 3), "link condition fails at the vertex"),
        (shell(1, 5), "link condition fails at the vertex"),
        (shell(3, 3), "link condition fails at the vertex"),
        (list(itertools.product([(0, 1), (1, 2)], repeat=3))[1:], r"vertex \(1, 1, 1\)"),
        (RING, "hole inside a loop through the cells"),
        (shell(1, 2), "hole"),
        (squares([(0, 1), (1, 0), (2, 1), (1, 2)]), "hole"),
        # A box with its corners cut off: all its hyperplanes have two sides, and its links are flag.
        ([cell for cell in shell(5, 3) if (2, 3) in cell or (1, 2) in cell or (3, 4) in cell], "hole"),
        (squares([(0, 0), (2, 0)]), r"no path joins \(0, 0\) to \(2, 0\)"),
    ],
)
def test_a_lattice_complex_that_is_not_cat0_is_refused_with_the_place(cells, words):
    with pytest.raises(InputError, match=words):
        CubeComplex.from_lattice(cells)


@pytest.mark.parametrize(
    ("graph", "words"),
    [
        (skeleton(CORNER), r"link condition fails at the vertex \(0, 0, 0\)"),
        (nx.complete_bipartite_graph(2, 3), "two squares share the edges"),
        (nx.cycle_graph(3), "hole inside the cycle"),
        (nx.cycle_graph(6), "hole inside the cycle 0, 1, 2, 3, 4, 5"),
        (nx.cycle_graph(100), r"100 in all"),
        (nx.Graph([*nx.cycle_graph(6).edges, (2, 6), (4, 6)]), "hole"),
        (nx.circular_ladder_graph(6), "hole"),
        (nx.Graph([(0, 1), (1, 1)]), "loop at 1"),
        (nx.MultiGraph([(0, 1), (0, 1)]), "parallel edges"),
        (nx.Graph(["ab", "cd"]), "no path joins 'a' to 'c'"),
        (nx.Graph(), "empty"),
        ([(0, 1)], "networkx graph, not list"),
    ],
)
def test_a_graph_that_is_not_median_is_refused_with_the_place(graph, words):
    with pytest.raises(InputError, match=words):
        CubeComplex.from_graph(graph)


def test_the_loop_that_is_named_is_close_to_the_hole():
    corners = set(itertools.product(range(20), repeat=2)) - {(14, 15), (15, 15)}
    for build, given in ((CubeComplex.from_lattice, squares), (CubeComplex.from_graph, lambda c: skeleton(squares(c)))):
        with pytest.raises(InputError, match="hole") as refusal:
            build(given(corners))
        assert {int(n) for n in re.findall(r"\d+", str(refusal.value).partition("hole")[2])} <= set(range(13, 18))


def test_a_directed_graph_is_a_poset():
    assert CubeComplex.from_poset(nx.DiGraph(["ab"])).distance({}, {"a": 1, "b": 1}) == 2


def random_cells(rng):
    sides = [(3, 3), (2, 2, 1), (2, 2, 2), (1, 1, 1, 1), (2, 1, 1, 1)][rng.integers(5)]
    spans = rng.random((rng.integers(2, 10), len(sides))) < rng.uniform(0.4, 0.9)
    lows = rng.integers(0, np.add(sides, ~spans))
    return np.stack([lows, lows + spans], axis=2).tolist()


def test_the_checks_agree_with_the_definition_on_cells_of_mixed_dimension():
    rng, verdicts = np.random.default_rng(0), []
    for cells in (random_cells(rng) for _ in range(300)):
        verdicts.append(is_cat0(cells))
        assert accepted(CubeComplex.from_lattice, cells) == verdicts[-1], cells
        assert accepted(CubeComplex.from_graph, skeleton(cells)) == is_median(skeleton(cells)), cells
    assert 50 < sum(verdicts) < 250


def test_the_check_of_graphs_agrees_with_the_definition_on_all_small_graphs():
    for graph in nx.graph_atlas_g()[1:]:
        assert accepted(CubeComplex.from_graph, graph) == is_median(graph), graph.edges


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: CubeComplex.from_lattice([]), "at least one cell"),
        (lambda: CubeComplex.from_lattice([(0, 1), (0, 1)]), "pair of integers for each axis"),
        (lambda: CubeComplex.from_lattice([[(0, 1)], [(0, 1), (0, 1)]]), "same number of axes"),
        (lambda: CubeComplex.from_lattice([[(0, 1)], [(0.5, 1.5)]]), "cell 1.*not an integer"),
        (lambda: CubeComplex.from_lattice([[(0, math.nan)]]), "not an integer"),
        (lambda: CubeComplex.from_lattice([[(1, 0)]]), "low end above"),
        (lambda: CubeComplex.from_lattice([[(0, 1000)] * 9]), "more than 1,000,000"),
        (lambda: CubeComplex.from_poset("abc", ["ab", "bc", "ca"]), "cycle: 'a', 'b', 'c'"),
        (lambda: CubeComplex.from_poset("abc", ["ac", "bc"], ["ab"]), "as 'c' needs both"),
        (lambda: CubeComplex.from_poset("ab", ["ax"]), "'x' is not an element"),
        (lambda: CubeComplex.from_poset("ab", [], ["abb"]), "inconsistent must be a list of pairs"),
        (lambda: CubeComplex.from_poset([1, 2]).vertex(1), "must be a list"),
        (lambda: CubeComplex.from_core(2, [3, 1]), "above 2"),
        (lambda: CubeComplex.from_core(-1, [3]), "core's dimension"),
    ],
)
def test_a_bad_description_is_refused(build, words):
    with pytest.raises(InputError, match=words):
        build()


LATTICE, GRAPH = CubeComplex.from_lattice(THREE_SQUARES), CubeComplex.from_graph(skeleton(THREE_SQUARES))
POSET, BOOK = CubeComplex.from_poset("abcd", ["ab", "cd"], ["bc"]), CubeComplex.from_core(1, [2, 2, 3])


@pytest.mark.parametrize(
    ("space", "point", "words"),
    [
        (LATTICE, [0.5, 0.5], r"\(0.5, 0.5\) is outside the complex"),
        (LATTICE, [1e-9, 1e-9], "outside the complex"),
        (LATTICE, [0, 0, 0], "must be 2, not 3"),
        (LATTICE, [0, math.nan], "finite"),
        (LATTICE, "ab", "real numbers"),
        (LATTICE, np.array([1j, 0]), "real numbers"),
        (GRAPH, (0, 0), r"space.vertex\(v\)"),
        (GRAPH, CubeComplex.from_graph(nx.path_graph(2)).vertex(1), "not a node"),
        (POSET, {"b": 0.5, "a": 0.5}, "'a' must be 1 before there is any of 'b'"),
        (POSET, {"b": 0.5, "d": 0.5}, "'b' is inconsistent with 'd'"),
        (POSET, {"a": 2}, "2.0 is not from 0 to 1"),
        (POSET, ["a"], "dict"),
        (BOOK, (3, [0, 0]), "cubes are 0 to 2"),
        (BOOK, (2, [0, 0]), "must be 3, not 2"),
        (BOOK, 7, r"\(cube, coordinates\)"),
    ],
)
def test_a_point_outside_is_refused(space, point, words):
    assert point not in space
    with pytest.raises(InputError, match=words):
        space.distance(space.random_points(1)[0], point)


def test_a_point_outside_by_rounding_is_put_on_the_boundary():
    assert LATTICE.geodesic([0.1 + 0.2 - 0.3, 0.5], [0, 0]).at(0).tolist() == [0, 0.5]


def test_the_corners_of_a_graphs_cell_may_be_listed_in_several_ways():
    point = GRAPH.point([(0, 0), (1, 0), (0, -1)], [0.25, 0.5])
    assert point == GRAPH.point([(1, -1), (1, 0), (0, 0), (0, -1)], [0.5, 0.75])
    assert GRAPH.point([(0, 0), (1, 0)], 1) == GRAPH.vertex((1, 0))
    for corners in ([(0, 0), (1, 0), (0, 1)], [(0, 0), (-1, -1)], [(0, 0), (1, 0), (1, 0)], [(0, 0), (1, 0), (-1, 0)]):
        with pytest.raises(InputError, match="not the corners of a cell"):
            GRAPH.point(corners, [0.5] * (len(corners) - 1))


def test_cells_and_faces():
    assert sorted(cell.name for cell in LATTICE.cells([0, 0])) == sorted(map(tuple, THREE_SQUARES))
    assert len(list(LATTICE.cells([-0.5, 0]))) == 2
    edge = LATTICE.face([0, 0.5])
    assert [face.name for face in edge.faces()] == [((0, 0), (0, 0)), ((0, 0), (1, 1))]
    assert edge in LATTICE.face([-0.5, 0.5]).faces()
    with pytest.raises(InputError, match="not in the cell"):
        edge.coordinates([-0.5, 0.5])
    assert {cell.name for cell in POSET.cells()} == {
        (frozenset("a"), ("b",)),
        (frozenset(), ("a", "c")),
        (frozenset("c"), ("a", "d")),
    }
    assert [cell.name for cell in BOOK.cells((1, [0.5, 0.5]))] == [(1, ((0, 1), (0, 1)))]


@pytest.mark.parametrize("space", [LATTICE, GRAPH, POSET, BOOK])
def test_the_cells_at_a_point_are_those_that_hold_it(space):
    space = pickle.loads(pickle.dumps(space))
    closures = {}
    for cell in space.cells():
        closures[cell] = [cell]
        for face in closures[cell]:
            closures[cell] += face.faces()
    for face in set().union(*closures.values()):
        centre = face.point(face.low + 0.5)
        assert space.face(centre) == face
        assert set(space.cells(centre)) == {cell for cell, faces in closures.items() if face in faces}


def test_a_single_vertex_is_a_complex():
    for space in (
        CubeComplex.from_lattice([[(2, 2)]]),
        CubeComplex.from_graph(nx.empty_graph(1)),
        CubeComplex.from_poset([]),
    ):
        a, b = space.random_points(2)
        assert space.distance(a, b) == 0
        assert [cell.dimension for cell in space.geodesic(a, b).cells] == [0]
