"""The charts of named edges, and trees in a notebook."""

import base64
import io
import re
from itertools import combinations
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.colors import to_hex
from matplotlib.image import imread

import treemeans as tm
from tests.plot.test_pictures import sample_of, texts
from treemeans.options import SolverOptions
from treemeans.plot import palette
from treemeans.plot.canvas import detached, render, short_names
from treemeans.plot.gallery import draw_scalings, scalings
from treemeans.plot.kinds import KINDS
from treemeans.plot.options import PlotOptions
from treemeans.stats.components import leading_components
from treemeans.stats.inputs import gather_splits
from treemeans.stats.study import Study
from treemeans.trees.clade_names import set_name

DATA = Path(__file__).parents[2] / "data"


def rows(ax):
    return [label.get_text() for label in ax.get_yticklabels()]


def test_rivals_are_shares_of_the_trees_that_bear_on_the_edge():
    whole = ["((A:1,B:1):3,C:1,(D:1,E:1):1);"] * 5 + ["((A:1,C:1):1,B:1,(D:1,E:1):1);"] * 2
    gaps = ["(A:1,B:1,C:1,D:1);", "((A:1,B:1):1,D:1,E:1);", "(A:1,C:1,(D:1,E:1):1);"]
    sample = tm.Sample.from_trees((tm.Tree.from_newick(text, False) for text in whole + gaps), taxa="all")
    every, bars = tm.plot.rivals(whole[0], sample)
    assert (rows(bars), texts(bars)) == (
        ["node 1 (A and B)", "node 2 (D and E)"],
        ["n = 8", "n = 8", "rival: A + C", "no rival"],
    )
    assert [bar.get_width() for bar in bars.patches] == pytest.approx([62.5, 100, 25, 0, 12.5, 0])
    assert sorted(every.collections[0].get_offsets().tolist()) == [[62.5, 25], [100, 0]]
    assert rows(tm.plot.rivals("(A:1,B:1,C:1,D:1,E:1);", sample)[1]) == []


def test_the_edges_that_load_a_component_are_named():
    trees = [f"((A:1,B:1):{1 + 4 * k},C:1,D:1,E:{9 - 3 * k});" for k in range(3)]
    sample = sample_of(*trees)
    first, second = tm.plot.loadings(tm.stats.pca(sample), tm.mean(sample))
    assert (rows(first), [bar.get_width() for bar in first.patches]) == (
        ["node 1 (A and B)", "E"],
        pytest.approx([0.8, -0.6]),
    )
    assert first.get_title("left") == "PC 1: 100% of it is in 2 branches"
    assert second.get_title("left") == "PC 2: no variance"
    tripod = sample_of("((A:1,B:1):3,C:1,D:1);", "((A:1,C:1):2,B:1,D:1);", "((A:1,D:1):2,B:1,C:1);")
    [ax] = tm.plot.loadings(tm.stats.pca(tripod, components=1), tm.mean(tripod))
    assert {to_hex(bar.get_facecolor()) for bar in ax.patches} == {palette.SILVER}


@pytest.mark.parametrize("internal_only", [False, True])
def test_the_leading_edges_are_those_of_the_whole_analysis(internal_only):
    genes, space = tm.read(DATA / "coalescent-genes.nwk")[:60], tm.spaces.TreeSpace(internal_only=internal_only)
    mean = tm.mean(genes, space=space)
    whole = tm.stats.pca(genes, space=space, base=mean, components=8)
    some = leading_components(gather_splits(genes, None, space, 1).survey(mean.point), 8, 3)
    assert set(some.names) == {whole.names[k] for row in whole.loadings for k in np.argsort(-np.abs(row))[:3]}
    assert some.loadings == pytest.approx(whole.loadings[:, [whole.names.index(name) for name in some.names]])
    assert any(isinstance(name, frozenset) and name not in mean.point.edges() for name in some.names)


@pytest.mark.parametrize(("work", "fewest", "basis"), [(1e4, 64, "\n"), (2e6, 170, ", from 20 landmarks")])
def test_a_costly_map_has_some_of_the_trees_with_the_outliers_and_says_so(work, fewest, basis):
    study = Study(tm.read(DATA / "coalescent-genes.nwk"), tm.spaces.TreeSpace(), SolverOptions(threads=1))
    ax = draw_scalings(scalings(study, work, 1))[0]
    drawn = len(ax.collections[0].get_offsets())
    assert fewest <= drawn < 500
    assert ax.get_title("left").startswith(f"{drawn} of the 500 trees\nMultidimensional scaling (MDS){basis}")
    assert {f"tree {row + 1}" for row in np.flatnonzero(study.spread.outliers)} == set(texts(ax)[:-1])
    assert texts(ax)[-1].endswith("--full.")


@pytest.mark.parametrize("kind", ["rivals", "pca", "loadings"])
def test_charts_that_are_only_written_keep_their_long_names_off_each_other(kind):
    rng, names = np.random.default_rng(0), [f"{k}_WIDE_NAME_OF_A_VIRUS_FROM_2009" for k in range(5)]
    shape = "(({}:{},{}:{}):1,{}:{},({}:{},{}:{}):1);"
    orders = [names] * 6 + [names[1:] + names[:1]]
    sample = sample_of(*(shape.format(*(x for name in order for x in (name, rng.random()))) for order in orders))
    study = Study(sample, tm.spaces.TreeSpace(), SolverOptions(threads=1))
    with detached():
        if kind == "loadings":
            axes = tm.plot.loadings(tm.stats.pca(sample, components=4), study.centre())
        else:
            axes = KINDS[kind].draw(study, PlotOptions())
    boxes = [ax.get_tightbbox() for ax in axes]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert imread(io.BytesIO(render(axes, "png")))[[0, -1]].min() == 1, "nothing is cut off"


@pytest.mark.parametrize("count", [4, 60], ids=["fewer trees than edges", "more"])
def test_components_are_those_of_the_weighted_log_map(count):
    rng = np.random.default_rng(1)
    shapes = ["((A:1,B:{}):{},C:1,D:{});", "((A:1,C:{}):{},B:1,D:{});", "((A:1,D:{}):{},B:1,C:{});"]
    sample, weights = sample_of(*(shapes[k % 3].format(*rng.random(3)) for k in range(count))), 1 + rng.random(count)
    star = tm.Tree.from_newick("(A:1,B:1,C:1,D:1);")
    logs, found = tm.stats.log_map(sample, weights, base=star), tm.stats.pca(sample, weights, base=star)
    rows = np.hstack([logs.flat, logs.rays.toarray()])
    values, vectors = np.linalg.eigh(np.cov(rows.T, aweights=weights, bias=True))
    axes = vectors.T[:-3:-1]
    axes = axes * np.sign(axes[[0, 1], np.abs(axes).argmax(axis=1)])[:, None]
    assert found.explained == pytest.approx(values[:-3:-1] / values.sum())
    assert found.loadings == pytest.approx(axes, abs=1e-9)
    assert found.coordinates == pytest.approx((rows - logs.weights @ rows) @ axes.T)


@pytest.mark.parametrize(("dimensions", "marked"), [(2, False), (300, True)])
def test_landmarks_that_would_pass_for_outliers_are_marked(dimensions, marked):
    points = np.random.default_rng(0).normal(size=(60, dimensions))
    ax = tm.plot.sample_map(tm.stats.scaling(points, tm.spaces.Euclidean(dimensions), landmarks=12))
    assert [len(line.get_xdata()) for line in ax.lines] == [12] * marked


def test_shortened_names_stay_distinct():
    taxa = tuple(f"hCoV-19/England/ABCD-{code}/2020|EPI_ISL|2020-03-01" for code in (123456, 123457, 923456))
    for most in (26, 30, 48):
        short = short_names(taxa, most).values()
        assert len(set(short)) == 3
        assert max(map(len, short)) <= most
    assert (
        len(set(short_names(("a" * 60 + "b" * 60, "a" * 60 + "c" + "b" * 59, "a" * 20 + "c" * 9 + "b" * 60)).values()))
        == 3
    )


def test_a_set_of_taxa_has_a_short_name():
    names = [f"Genus_species_{k}" for k in range(9)]
    assert [set_name(names[:count]) for count in (1, 3, 9)] == [
        "Genus_species_0",
        "(Genus_species_0, Genus_species_1, Genus_species_2)",
        "(Genus_species_0, Genus_species_1 and 7 more)",
    ]


@pytest.mark.parametrize(("rooted", "rest"), [(True, "the rest: A, B, C and the root"), (False, "the rest: A, B, C")])
def test_the_legs_of_the_tripod_are_named_by_their_taxa(rooted, rest):
    orders = [("(X1:1,X2:1)", "Y", "Z")] * 2 + [("(X1:1,X2:1)", "Z", "Y")]
    sample = sample_of(*(f"((({a}:1,{b}:1):1,{c}:1):1,((A:1,B:1):1,C:1):1);" for a, b, c in orders), rooted=rooted)
    legs = {"(X1, X2) + Y\n67% of trees", "(X1, X2) + Z\n33% of trees", "Y + Z\n0% of trees"}
    *named, key = texts(tm.plot.tripod(sample))
    assert legs <= set(named)
    assert key.startswith(f"{rest}\n")


def test_the_groups_of_a_tripod_are_named_by_the_nodes_of_the_first_centre():
    hawks = "((Aquila_chrysaetos:1,Aquila_heliaca:1):1,(Buteo_buteo:1,Buteo_lagopus:1):1,Circus:1)"
    text = f"({hawks}:1,D:1,E:1,F:1,G:1,H:1,I:1);"
    sample = sample_of(text, rooted=True)
    eagles, buzzards = sample.taxa[:2], sample.taxa[2:5]
    ax = tm.plot.tripod(sample, centres={"mean": text}, taxa=[eagles, buzzards, "D"], labels={"Circus": "harrier"})
    number = {row["taxa"]: row["node"] for row in tm.stats.edges(text, sample)}
    one, other = number[frozenset(eagles)], number[frozenset(buzzards[:2])]
    assert f"node {one} + group b\n100% of trees" in texts(ax)
    assert texts(ax)[-1].split("\n")[:2] == [
        f"node {one} (Aquila_chrysaetos and Aquila_heliaca)",
        f"group b: node {other} (Buteo_buteo and Buteo_lagopus), harrier",
    ]


@pytest.mark.parametrize("layout", ["fan", "rectangular"])
def test_labels_drawn_together_stand_where_matplotlib_would_put_them(layout):
    tree = "((Apus:1,Bubo:2,'<b>&':1):1,(Corvus:1,Dacelo:3):1,Egretta:1);"
    apart = tm.plot.tree(tree, layout=layout)
    with detached():
        together = tm.plot.tree(tree, layout=layout)
    assert "Apus" in set(texts(apart)) - set(texts(together))
    assert render(together, "png") == render(apart, "png")

    def written(ax):
        for text in ElementTree.fromstring(render(ax, "svg")).iter("{http://www.w3.org/2000/svg}text"):
            style, turn = text.get("style"), re.search(r"rotate\((\S+)", text.get("transform", "rotate(0"))[1]
            if text.get("x"):
                size, anchor = (re.search(pattern, style)[1] for pattern in (r"([\d.]+)px", r"anchor: (\w+)"))
                yield (text.text, anchor), [*map(float, (text.get("x"), text.get("y"), size)), float(turn) % 360]

    quick, usual = dict(written(together)), dict(written(apart))
    assert len(usual) > 6
    assert quick == {label: pytest.approx(figures, abs=0.01) for label, figures in usual.items()}


def test_many_lines_drawn_as_one_path_look_the_same(monkeypatch):
    trees = ["((A:1,B:1,C:1):3,(D:2,E:2):2);", "((A:2,B:2,C:2):3,(D:3,E:3):2);"]
    ax = tm.plot.tree(tm.dated(trees[0], trees), layout="fan")
    apart = imread(io.BytesIO(render(ax, "png"))), render(ax, "svg").count(b"<path")
    monkeypatch.setattr("treemeans.plot.trees.sheet.MOST_SEPARATE", 1)
    ax = tm.plot.tree(tm.dated(trees[0], trees), layout="fan")
    assert render(ax, "svg").count(b"<path") < apart[1] - 10
    # Lines along the pixels are snapped to them only when they are alone.
    assert np.abs(imread(io.BytesIO(render(ax, "png"))) - apart[0]).sum() < 0.05 * (1 - apart[0]).sum()


def test_trees_and_their_results_draw_themselves_in_a_notebook():
    trees = ["(('<b>':1,B:1):3,C:4);", "(('<b>':2,B:2):2,C:4);"]
    mean, figures = tm.mean(trees), pyplot.get_fignums()
    assert {"<b>", "B", "C"} <= set(ElementTree.fromstring(mean.point._repr_svg_()).itertext())
    assert "Time before the present" in tm.dated(mean, trees)._repr_svg_()
    assert repr(tm.dated(mean, trees).ages) == "<Ages: 5 nodes, the root at 4 (4 to 4)>"
    shown = mean._repr_html_()
    assert "converged" in shown
    assert "<b>" not in shown
    assert base64.b64decode(re.search('base64,(.*?)"', shown)[1]).decode() == mean.point._repr_svg_()
    assert pyplot.get_fignums() == figures
    assert tm.mean([{0: 1}, {1: 2}], space=tm.spaces.OrthantSpace.spider(3))._repr_html_() is None
