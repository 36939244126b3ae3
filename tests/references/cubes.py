"""Random cube complexes, and slow, obvious answers about them."""

import itertools
import math
from fractions import Fraction

import networkx as nx
import numpy as np

from treemeans.spaces import CubeComplex, MetricTree

THREE_SQUARES = [[(-1, 0), (0, 1)], [(-1, 0), (-1, 0)], [(0, 1), (-1, 0)]]
AWKWARD = [0.0, 1.0, 0.5, 0.25, 1e-12, 3e-12, 1 - 1e-12, 1e-6, 1e-30]


def squares(corners):
    return [[(x, x + 1), (y, y + 1)] for x, y in corners]


def polyomino(rng, size):
    """The low corners of a simply connected union of squares, some of which may touch only at a vertex."""
    corners = [(0, 0)]
    while len(corners) < size:
        x, y = corners[int(len(corners) * rng.random() ** 0.3)]
        new = x + int(rng.integers(-1, 2)), y + int(rng.integers(-1, 2))
        if new not in corners and euler_characteristic(squares([*corners, new])) == 1:
            corners.append(new)
    return corners


def faces_of(cells):
    """Every face, as its doubled centre."""
    return {face for cell in cells for face in itertools.product(*(range(2 * a, 2 * b + 1) for a, b in cell))}


def euler_characteristic(cells):
    return sum((-1) ** sum(c % 2 for c in face) for face in faces_of(cells))


def skeleton(cells):
    graph = nx.Graph()
    for face in sorted(faces_of(cells)):
        if sum(c % 2 for c in face) <= 1:
            nx.add_path(graph, dict.fromkeys([tuple(c // 2 for c in face), tuple(-(-c // 2) for c in face)]))
    return graph


def is_median(graph):
    """The definition: any three vertices have exactly one vertex on shortest paths between each two."""
    if not nx.is_connected(graph):
        return False
    d = nx.floyd_warshall_numpy(graph)
    on_path = (d[:, None, :] + d[None, :, :] == d[:, :, None]).astype(float)
    return bool((np.einsum("abm,bcm,acm->abc", on_path, on_path, on_path) == 1).all())


def is_cat0(cells):
    """Chepoi's theorem: the 1-skeleton is a median graph, and each of its cubes is filled."""
    faces = faces_of(cells)
    for face in itertools.product(*(range(min(c), max(c) + 1) for c in zip(*faces, strict=True))):
        along = [k for k, c in enumerate(face) if c % 2]
        sides = ((*face[:k], face[k] + step, *face[k + 1 :]) for k in along for step in (-1, 1))
        if len(along) > 1 and face not in faces and all(side in faces for side in sides):
            return False
    return is_median(skeleton(cells))


def visibility_distance(corners, a, b):
    """The shortest path in a union of squares, through the vertices that see each other, in exact arithmetic."""
    faces = faces_of(squares(corners))

    def sees(p, q):
        cuts = {Fraction(0), Fraction(1)}
        for u, v in zip(p, q, strict=True):
            if u != v:
                cuts |= {Fraction(k - u) / (v - u) for k in range(math.ceil(min(u, v)), math.floor(max(u, v)) + 1)}
        middles = ((s + t) / 2 for s, t in itertools.pairwise(sorted(cuts)))
        inside = ([u + t * (v - u) for u, v in zip(p, q, strict=True)] for t in middles)
        return all(tuple(math.floor(c) + math.ceil(c) for c in point) in faces for point in inside)

    def turns(x, y):
        around = [(x + i, y + j) in faces for i, j in ((-1, -1), (-1, 1), (1, 1), (1, -1))]
        return sum(around) == 3 or around in ([True, False] * 2, [False, True] * 2)

    ends = [tuple(map(Fraction, point)) for point in (a, b)]
    nodes = ends + [(x // 2, y // 2) for x, y in faces if x % 2 == y % 2 == 0 and turns(x, y)]
    graph = nx.Graph()
    graph.add_weighted_edges_from((p, q, math.dist(p, q)) for p, q in itertools.combinations(nodes, 2) if sees(p, q))
    return nx.dijkstra_path_length(graph, *ends)


def random_poset(rng, size, width=5):
    """A complex of up to `width` dimensions: chains with random links between them, and branches that exclude."""
    order, inconsistent, tips = nx.empty_graph(size, nx.DiGraph), [], {}
    for element in range(size):
        chain = int(rng.integers(width))
        if chain in tips:
            rival = tips[chain]
            if rng.random() < 0.2:
                inconsistent.append((rival, element))
                order.add_edges_from((parent, element) for parent in list(order.pred[rival]))
            else:
                order.add_edge(rival, element)
        tips[chain] = element
        for parent in rng.integers(max(0, element - 2 * width), element, rng.integers(3)).tolist() if element else ():
            needed = nx.ancestors(order, element) | nx.ancestors(order, parent) | {element, parent}
            if not any(a in needed and b in needed for a, b in inconsistent):
                order.add_edge(parent, element)
    return CubeComplex.from_poset(range(size), order.edges, inconsistent)


def awkward_points(space, rng, count):
    """Points of random cells: inside, on faces, at vertices, and a hair's breadth from those."""
    cells, points = list(space.cells()), []
    for cell in (cells[k] for k in rng.integers(len(cells), size=count)):
        size, choices = cell.dimension, AWKWARD[: rng.choice([2, 4, len(AWKWARD)])]
        offsets = np.where(rng.random(size) < rng.choice([0, 0.5, 1]), rng.random(size), rng.choice(choices, size))
        points.append(cell.point(cell.low + offsets))
    return points


def random_tree(rng, size, lengths=(0, 0.5, 1, 1, 2.7, math.pi)):
    """A tree with its nodes in no particular order, from paths to stars."""
    names, power, tree = rng.permutation(size).tolist(), rng.choice([0.1, 1, 5]), nx.empty_graph(size)
    for k in range(1, size):
        tree.add_edge(names[k], names[int(k * rng.random() ** power)], length=float(rng.choice(lengths)))
    return tree


def tree_points(tree, rng, count):
    edges = list(tree.edges(data="length"))
    chosen = (edges[k] for k in rng.integers(len(edges), size=count))
    return [(u, v, length * float(rng.choice([0, 1, 0.5, *rng.random(3)]))) for u, v, length in chosen]


def _complex(make):
    def build(rng, count):
        space = make(rng)
        return space, awkward_points(space, rng, count)

    return build


def _metric_tree(rng, count):
    tree = random_tree(rng, 12)
    return MetricTree(tree), tree_points(tree, rng, count)


# For the suite of axioms.
COMPLEXES = {
    "polyomino": _complex(lambda rng: CubeComplex.from_lattice(squares(polyomino(rng, 12)))),
    "median graph": _complex(
        lambda rng: CubeComplex.from_graph(nx.cartesian_product(skeleton(THREE_SQUARES), random_tree(rng, 4)))
    ),
    "poset": _complex(lambda rng: random_poset(rng, 16)),
    "cells on a core": _complex(lambda rng: CubeComplex.from_core(1, [2, 3, 4])),
    "metric tree": _metric_tree,
}
