import networkx as nx
import numpy as np
import pytest

import treemeans as tm
from tests.references.cubes import THREE_SQUARES
from treemeans.plot.canvas import detached, render
from treemeans.spaces import CubeComplex, MetricTree
from treemeans.spaces.cubes.sketch import Sketch


@pytest.fixture(autouse=True)
def _no_pyplot():
    with detached():
        yield


def test_a_plane_lattice_is_drawn_to_scale():
    space = CubeComplex.from_lattice(THREE_SQUARES)
    centres = {"_$x$": (-0.25, 0.25), "mean": tm.mean([(1, 0), (-1, 0)], space=space)}
    ax = tm.plot.cube_complex(space, [(1, 0)], geodesics=[space.geodesic((1, 0), (0, 1))], centres=centres)
    drawn = [line.get_xydata().tolist() for line in ax.lines]
    assert drawn[:3] == [[[1, 0], [0, 0], [0, 1]], [[1, 0]], [[-0.25, 0.25]]]
    assert drawn[3][0] == pytest.approx([0, 0], abs=1e-10)
    middles = sorted(path.vertices[:4].mean(axis=0).tolist() for path in ax.collections[0].get_paths())
    assert middles == [[-0.5, -0.5], [-0.5, 0.5], [0.5, -0.5]]
    assert b"_$x$" in render(ax, "svg")


def test_a_solid_shows_its_surface_and_its_bare_edges():
    space = CubeComplex.from_lattice([[(0, 2), (0, 1), (0, 1)], [(2, 3), (0, 0), (0, 0)]])
    sketch = Sketch(space, None)
    assert len(sketch.squares) == 10
    assert [edge.tolist() for edge in sketch.edges] == [[[2, 0, 0], [3, 0, 0]]]


def test_the_layout_of_a_grid_graph_keeps_its_squares_open():
    sketch = Sketch(CubeComplex.from_graph(nx.grid_2d_graph(5, 4)), None)
    areas = [abs(np.linalg.det([b - a, d - a])) for a, b, _, d in sketch.squares]
    assert len(areas) == 12
    assert min(areas) > 0.9


@pytest.mark.parametrize("dimension", [None, 2, 3])
@pytest.mark.parametrize(
    "space",
    [
        CubeComplex.from_core(1, [2, 2, 4]),
        CubeComplex.from_graph(nx.empty_graph(1)),
        CubeComplex.from_lattice([[(0, 3)]]),
        CubeComplex.from_lattice([[(0, 1)] * 3]),
    ],
)
def test_every_kind_of_complex_can_be_drawn(space, dimension):
    a, b = space.random_points(2)
    ax = tm.plot.cube_complex(space, [a, b], geodesics=[space.geodesic(a, b)], centres={"a": a}, dimension=dimension)
    assert (ax.name == "3d") == (dimension == 3 or (dimension is None and max(c.dimension for c in space.cells()) > 2))
    assert render(ax, "svg").startswith(b"<?xml")


@pytest.mark.parametrize(
    ("space", "options", "words"),
    [
        (MetricTree(nx.path_graph(2)), {}, "only a CubeComplex"),
        (CubeComplex.from_core(0, [2]), {"dimension": 4}, "2 or 3"),
        (CubeComplex.from_core(0, [40]), {}, "too large to draw"),
        (CubeComplex.from_lattice(THREE_SQUARES), {"points": [(1, 1)]}, "outside the complex"),
    ],
)
def test_what_cannot_be_drawn_is_refused(space, options, words):
    with pytest.raises(tm.InputError, match=words):
        tm.plot.cube_complex(space, **options)
