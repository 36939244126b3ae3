"""What the pictures show, read back from their axes."""

from itertools import combinations
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.collections import LineCollection
from matplotlib.colors import to_hex

import treemeans as tm
from tests.references import naive
from treemeans.plot import palette
from treemeans.plot.trees.drawing import HALO
from treemeans.plot.trees.folding import fold
from treemeans.stats.projection import contested_groups, named_groups, pairs_of, project

DATA = Path(__file__).parents[2] / "data"
ODD_NAMES = ["$x^{$", "<b>&amp;", "_hidden", "a\\frac$b$"]


def sample_of(*texts, rooted=False):
    return tm.Sample.from_trees(tm.Tree.from_newick(text, rooted) for text in texts)


def texts(ax):
    return [text.get_text() for text in ax.texts]


def segments(ax, colour):
    drawn = (lines for lines in ax.collections if isinstance(lines, LineCollection))
    chosen = (lines for lines in drawn if to_hex(lines.get_color()[0]) == colour)
    return [segment for lines in chosen for segment in lines.get_segments()]


@pytest.mark.parametrize("taxa", [8, 200])
def test_no_two_labels_of_a_tree_overlap_and_all_are_legible(taxa):
    rng = np.random.default_rng(5)
    names, base = [f"Genus_species_{k}" for k in range(taxa)], naive.random_clades(rng, taxa)
    leaves = [frozenset([taxon]) for taxon in range(taxa)]
    trees = [{c: rng.exponential() for c in leaves + naive.rearranged(rng, base, taxa // 2)} for _ in range(9)]
    sample = naive.convert(trees, names)
    ax = tm.plot.tree(tm.mean(sample), support=sample)
    assert set(names) <= set(texts(ax))
    assert min(text.get_fontsize() for text in ax.texts) >= 6
    # A text's box includes the room for accents and descenders, which these labels can share.
    boxes = [text.get_window_extent().expanded(1, 0.7) for text in ax.texts]
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    assert all(ax.figure.bbox.contains(*box.p0) and ax.figure.bbox.contains(*box.p1) for box in boxes)


def test_a_tree_is_drawn_to_its_scale_bar_with_support_and_polytomies():
    tree = "((A:1,B:1,C:1):4,(D:1,E:2):0.001);"
    sample = sample_of(tree, tree, tree, "((A:1,B:1,C:1):4,D:1,E:2);", rooted=True)
    ax = tm.plot.tree(sample[0], support=sample, bootstrap={frozenset("DE"): 0.5})
    labels = {text.get_text(): text.get_position()[0] for text in ax.texts}
    assert {"100/0", "75/50", "P1"} <= labels.keys()
    assert len(segments(ax, HALO)) == 1
    assert labels["E"] - labels["D"] == pytest.approx(np.ptp(ax.lines[-1].get_xdata()))
    assert "1" in labels
    exact = {text.get_text(): text.get_position()[0] for text in tm.plot.tree(sample[0], to_scale=True).texts}
    assert (exact["A"] - exact["D"]) / (exact["E"] - exact["D"]) == pytest.approx(3.999)


def test_centres_mark_just_the_splits_that_differ():
    first, second = "((A:1,B:1):1,C:1,(D:1,E:1):1);", "((A:1,C:1):1,B:1,(D:1,E:1):1);"
    _, axes = pyplot.subplots(1, 3)
    assert tm.plot.centres({"mean": first, "same": first, "other": second}, outgroup="E", axes=axes) == list(axes)
    assert [(len(segments(ax, palette.BLUE)), len(segments(ax, palette.VERMILION))) for ax in axes] == [
        (1, 0),
        (1, 0),
        (0, 1),
    ]
    assert [ax.get_title("left") for ax in axes] == [
        "mean\n2 splits",
        "same\n2 splits: the same",
        "other\n2 splits: 1 new, 1 lost",
    ]
    strip = tm.plot.geodesic(tm.geodesic(first, second), steps=2, outgroup="E")
    marks = [[len(segments(ax, colour)) for ax in strip] for colour in (palette.BLUE, HALO, palette.VERMILION)]
    assert marks == np.eye(3).tolist()


@pytest.mark.parametrize("rooted", [True, False])
def test_folding_keeps_every_difference_and_accounts_for_every_taxon(rooted):
    rng = np.random.default_rng(0)
    base, leaves = naive.random_clades(rng, 300), [frozenset([taxon]) for taxon in range(300)]
    trees = naive.convert(
        [dict.fromkeys(leaves + naive.rearranged(rng, base, 9), 1.0) for _ in range(2)], rooted=rooted
    )
    folded, others = fold(trees, ["t7"])
    assert len(folded[0].taxa) < 150
    assert "t7" in folded[0].taxa
    assert sum(1 + others[name] for name in folded[0].taxa) == 300
    space = tm.spaces.TreeSpace(internal_only=True)
    assert space.distance(*folded) == pytest.approx(space.distance(*trees))


def test_projection_adds_the_edges_that_part_the_chosen_taxa():
    sample = sample_of("(((A:1,B:1):2,X:1):3,C:1,D:1);", "((A:1,C:1):5,B:1,(D:1,X:1):7);", "(A:1,B:1,C:1,(D:1,X:1):1);")
    assert project(sample, named_groups(sample, list("ABCD"), 4)).tolist() == [[5, 0, 0], [0, 5, 0], [0, 0, 0]]
    assert project(sample, named_groups(sample, ["A", "B", "C", ["D", "X"]], 4))[0].tolist() == [2, 0, 0]
    five = project(sample, named_groups(sample, list("ABCDX"), 5))[0]
    assert {pairs_of(5)[k]: five[k] for k in np.flatnonzero(five)} == {(0, 1): 2, (2, 3): 3}
    rooted = sample_of("((B:1,C:1):4,A:1);", rooted=True)
    assert project(rooted, named_groups(rooted, list("ABC"), 4)).tolist() == [[0, 0, 4]]
    with pytest.raises(tm.InputError, match="needs 5 taxa"):
        tm.plot.petersen(rooted)


def test_the_default_groups_are_around_the_contested_edge():
    sample = sample_of(*(f"(((A:1,{x}:1):1,{y}:1):1,D:1,((E:1,F:1):1,G:1):1);" for x, y in ("BC", "CB", "BC")))
    named = [["".join(np.array([*sample.taxa, "^"])[g]) for g in contested_groups(sample, None, n)] for n in (4, 5)]
    assert named == [["A", "B", "C", "DEFG"], ["A", "B", "C", "D", "EFG"]]


def test_trees_and_centres_lie_where_they_belong():
    sample = sample_of("((A:1,B:1):1,C:1,(D:1,E:1):1);", "((A:1,B:1):2,C:1,D:1,E:1);", "(A:1,B:1,C:1,(D:1,E:1):2);")
    both, first, second = tm.plot.petersen(sample, taxa=list("ABCDE")).collections[0].get_offsets()
    assert both.tolist() == pytest.approx((first + second) / 2, abs=0.05)
    ax = tm.plot.tripod(sample, centres={"mean": tm.mean(sample)}, taxa=list("ABCD"))
    assert ax.collections[0].get_offsets()[:, 1].tolist() == pytest.approx([0.5, 1])
    assert ax.lines[-1].get_xydata()[0] == pytest.approx([0, 0.5])


def test_runs_have_their_own_lines_and_colours():
    runs = tm.read(DATA / "primates.run1.t", DATA / "primates.run2.t", burnin=0, thin=10)
    spread = tm.stats.spread(runs)
    first, second, *_ = tm.plot.trace(spread, runs).lines
    assert first.get_xdata().tolist() == list(range(1, 502, 10))
    assert np.append(first.get_ydata(), second.get_ydata()).tolist() == spread.distances.tolist()
    assert [patch.get_data().values.sum() for patch in tm.plot.histogram(spread, runs).patches] == pytest.approx(
        [100] * 4
    )
    ax = tm.plot.sample_map(tm.stats.scaling(runs, landmarks=30), runs, spread=spread)
    assert "30 landmarks" in ax.get_title("left")
    assert [len(dots.get_offsets()) for dots in ax.collections] == [51, 51]
    assert "gen.0" in texts(ax)
    assert [text.get_text() for text in ax.get_legend().get_texts()][:2] == ["primates.run1.t", "primates.run2.t"]


def test_curves_show_the_tables_means_and_the_solvers_errors():
    points, space = [{0: 1}, {1: 1}, {2: 1.5}], tm.spaces.OrthantSpace.spider(3)
    table = tm.stats.perturb(points, space=space, amounts=[0.1, 2], replicates=6, centres=["mean"])
    [line] = tm.plot.stickiness(table).lines
    assert line.get_ydata().tolist() == pytest.approx([100, 100 * table["kept"][6:].mean()])
    [band] = line.axes.collections
    error = 100 * table["kept"][6:].std(ddof=1) / 6**0.5
    assert error > 0
    assert band.get_paths()[0].vertices[:, 1].min() == pytest.approx(line.get_ydata()[1] - error)
    genes = tm.read(DATA / "coalescent-genes.nwk")[:30]
    exact, rough = tm.mean(genes), tm.mean(genes, method="sturm", max_geodesics=200)
    errors = [line.get_ydata()[-1] for line in tm.plot.convergence({"exact": exact, "rough": rough}).lines]
    assert errors == pytest.approx([0, rough.objective / exact.objective - 1], abs=1e-10)


@pytest.mark.parametrize(
    ("draw", "cause"),
    [
        (lambda sample, mean: tm.plot.tree(sample), "not a Sample"),
        (lambda sample, mean: tm.plot.tree(tm.dated(mean, sample), length_unit="Ma"), "time_unit"),
        (lambda sample, mean: tm.plot.centres([mean, mean]), "trees takes a dict"),
        (lambda sample, mean: tm.plot.tripod(sample, centres=mean), "centres takes a dict"),
        (lambda sample, mean: tm.plot.convergence(mean), "results takes a dict"),
        (lambda sample, mean: tm.plot.convergence({"auto": mean.point}), "not their points"),
        (lambda sample, mean: tm.plot.sample_map(sample), "stats.scaling"),
        (lambda sample, mean: tm.plot.save(mean, "never.png"), "a figure or its axes"),
    ],
)
def test_a_likely_slip_is_told_what_was_wanted(draw, cause):
    sample = sample_of("((A:1,B:1):1,(C:1,D:1):1);", rooted=True)
    with pytest.raises(tm.InputError, match=cause):
        draw(sample, tm.mean(sample))


def test_a_bootstrap_and_one_table_are_taken_as_they_come():
    sample = sample_of("((A:1,B:1):1,C:1,D:1);")
    assert "100" in texts(tm.plot.tree(sample[0], bootstrap=tm.stats.bootstrap(sample, replicates=2)))
    assert len(tm.plot.experiments(tm.stats.resample(sample, sizes=[1], replicates=1, centres=["mean"]))) == 2


def test_names_stay_text_and_files_repeat(tmp_path):
    source = tmp_path / "_$a^{$.nwk"
    source.write_text("(('{}':1,'{}':1):1,'{}':1,'{}\x01':1);\n".format(*ODD_NAMES) * 2)
    sample = tm.read(source)
    for suffix in ("svg", "pdf", "png"):
        for name in "ab":
            tm.plot.save(tm.plot.tree(sample[0]), tmp_path / f"{name}.{suffix}")
        assert (tmp_path / f"a.{suffix}").read_bytes() == (tmp_path / f"b.{suffix}").read_bytes()
    assert {*ODD_NAMES[:3], ODD_NAMES[3] + "\\x01"} <= set(ElementTree.parse(tmp_path / "a.svg").getroot().itertext())
    tm.plot.save(tm.plot.tripod(sample), tmp_path / "tripod.svg")
    assert source.name in ElementTree.parse(tmp_path / "tripod.svg").getroot().itertext()
    with pytest.raises(tm.InputError, match="must end in"):
        tm.plot.save(pyplot.gcf(), tmp_path / "a.gif")
