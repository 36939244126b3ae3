"""The cloud of trees, and its parts against plain answers."""

import base64
import io
from dataclasses import replace
from itertools import permutations
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.colors import to_hex
from PIL import Image

import treemeans as tm
from tests.plot.legibility import assert_legible, least_difference, words
from tests.plot.test_pictures import ODD_NAMES, sample_of
from tests.references import naive
from treemeans.options import Root
from treemeans.plot import budget, palette
from treemeans.plot.canvas import detached, render
from treemeans.plot.charts.cloud import places, shade
from treemeans.plot.charts.cloud.order import tip_order
from treemeans.plot.charts.cloud.stack import Stack
from treemeans.plot.charts.islands import COLOURS
from treemeans.trees.linked import reroot, unfold
from treemeans.trees.sample import forest_of

DATA = Path(__file__).parents[2] / "data"


def stack_of(sample):
    return Stack.of(forest_of(sample), np.arange(len(sample)))


def random_sample(seed, taxa, trees, moves, rooted=True):
    rng = np.random.default_rng(seed)
    base, leaves = naive.random_clades(rng, taxa), [frozenset([taxon]) for taxon in range(taxa)]
    clades = (leaves + naive.rearranged(rng, base, moves) for _ in range(trees))
    trees = [{clade: 0.1 + rng.random() for clade in own} for own in clades]
    return tm.Sample.from_trees(naive.convert(trees, rooted=rooted))


def depths_by_clade(stack, tree):
    nodes = np.flatnonzero(stack.tree == tree)
    return dict(zip((frozenset(np.flatnonzero(row)) for row in stack.members(nodes)), stack.depths[nodes], strict=True))


def linked_depths(root):
    return {
        frozenset(n.taxon for n in node.descent() if not n.children): depth for node, depth in root.depths().items()
    }


def said(ax):
    return " ".join(words(ax))


def pixels(ax):
    return np.asarray(ax.images[0].get_array())


def test_each_tree_is_rooted_as_it_would_be_alone():
    sample = random_sample(1, 12, 6, 8, rooted=False)
    roots = [reroot(unfold(tree), sample.taxa, Root([sample.taxa[5]])) for tree in sample]
    stack = stack_of(sample).rooted_like(roots[0])
    for tree, root in enumerate(roots):
        assert depths_by_clade(stack, tree) == pytest.approx(linked_depths(root))


def test_a_tree_that_lacks_the_outgroup_or_breaks_it_is_rooted_nearby():
    texts = ["((A:1,B:1):1,(C:1,D:1):1,(E:1,(F:1,G:1):1):1);", "((C:1,D:1):1,E:1,(F:1,G:1):1);"]
    texts.append("(A:3,(C:1,D:1):1,(E:1,((F:1,B:1):1,G:1):1):1);")
    sample = tm.Sample.from_trees((tm.Tree.from_newick(text, False) for text in texts), taxa="all")
    stack = stack_of(sample).rooted_like(reroot(unfold(sample[0]), sample.taxa, Root(["A", "B"])))
    tops = np.flatnonzero((stack.parents >= 0) & (stack.parents[stack.parents] < 0))
    sides = [
        {"".join(np.array(sample.taxa)[row]) for row in stack.members(tops[stack.tree[tops] == k])} for k in range(3)
    ]
    assert sides == [{"AB", "CDEFG"}, {"CD", "EFG"}, {"A", "BCDEFG"}]


def strangers(sample, order):
    rows = {sample.taxa[taxon]: row for row, taxon in enumerate(order)}
    spans = ([rows[name] for name in clade] for tree in sample for clade in tree.edges())
    return sum(max(own) - min(own) + 1 - len(own) for own in spans)


def order_of(sample, summary):
    root = unfold(summary)
    return tip_order(stack_of(sample).with_tree(root.descent()), np.append(np.ones(len(sample)), 0), root)


@pytest.mark.parametrize("seed", range(4))
def test_the_order_of_few_tips_is_the_best_that_keeps_the_summary_whole(seed):
    sample = random_sample(seed, 6, 8, 2)
    summary = sample[:1]
    allowed = [order for order in permutations(range(6)) if not strangers(summary, order)]
    order = tuple(order_of(sample, summary[0]))
    assert order in allowed
    assert strangers(sample, order) == min(strangers(sample, other) for other in allowed)


def test_the_order_of_many_tips_beats_the_summarys_own_and_resolves_its_polytomies():
    sample = random_sample(0, 60, 30, 25)
    written = sample[0].nodes.taxon
    assert strangers(sample, order_of(sample, sample[0])) < 0.75 * strangers(sample, written[written >= 0])
    star = tm.Tree.from_newick(f"({','.join(f'{name}:1' for name in sample.taxa)});", True)
    assert strangers(sample[:1], order_of(sample[:1], star)) == 0


def test_no_lines_of_the_summary_cross_whatever_its_lengths():
    sample = random_sample(3, 40, 5, 10)
    root = unfold(sample[0])
    stack, weights = stack_of(sample).with_tree(root.descent()), np.append(np.ones(5), 0)
    points = stack.depths + 1j * places.heights(stack, weights, tip_order(stack, weights, root))
    own = np.flatnonzero((stack.tree == 5) & (stack.parents >= 0))
    starts, ends = points[stack.parents[own]], points[own]
    sides = [((point[:, None] - starts) * np.conj(ends - starts)).imag for point in (starts, ends)]
    straddles = sides[0] * sides[1] < -1e-9
    assert not (straddles & straddles.T).any()


@pytest.mark.parametrize("gaps", [False, True])
def test_dated_trees_are_aligned_on_their_known_tips(gaps):
    # A, B, C and D are of the ages 2, 3, 4 and 2.5 in every tree. X's is uncertain, and always the least.
    shape = "(((A:{0},B:{1}):1,(C:{2},D:{3}):1):1,X:{4});"
    texts = [shape.format(t - 2, t - 3, t - 4, t - 2.5, t + 2 - x) for t, x in [(5, 0), (6, 1), (7, -1), (8, 0)]]
    if gaps:
        texts = [texts[0], "((A:4,B:3):1,(C:2,D:3.5):1);", "((A:5,B:4):2,X:9);", texts[3]]
    sample = tm.Sample.from_trees((tm.Tree.from_newick(text, True) for text in texts), taxa="all")
    stack = stack_of(sample).with_tree(unfold(sample[0]).descent())
    ages = places.ages(stack, np.array([0.25] * 4 + [0]), sample)
    for taxon, age in enumerate([2, 3, 4, 2.5]):
        assert ages[stack.taxon == taxon] == pytest.approx(age)
    assert ages[stack.parents < 0] == pytest.approx([7, 7, 9, 10, 7] if gaps else [7, 8, 9, 10, 7])


def test_a_line_leaves_its_weight_times_its_length_of_ink_along_itself():
    for line in ([2, 3, 42, 13], [30, 45, 20, 5], [5, 20, 45, 20], [10, 5, 10, 45]):
        grid = shade.density(np.array([line], float), np.array([0.25]), 60, 50)
        rows, columns = np.nonzero(grid > 1e-9)
        along = complex(line[2] - line[0], line[3] - line[1])
        assert grid.sum() == pytest.approx(0.25 * abs(along))
        assert np.abs(((columns - line[0] + 1j * (rows - line[1])) / along * abs(along)).imag).max() < 1
    cut = shade.density(np.array([[-1e6, 10, 20, 10], [-9, 1, -2, 30]], float), np.ones(2), 60, 50)
    assert cut.sum() == cut[10].sum() == 20


def test_weights_count_as_repeats_and_the_order_of_the_trees_does_not():
    sample = random_sample(2, 7, 3, 2, rooted=False)
    weighted, repeated = replace(sample, weights=np.array([6.0, 2, 0])), sample[[1, 0, 0, 0]]
    one, other = (tm.plot.cloud(own, summary=sample[0], to_scale=True) for own in (weighted, repeated))
    assert np.array_equal(pixels(one), pixels(other))
    assert "2 trees" in said(one)


def test_islands_have_their_colours_and_what_they_share_is_grey():
    here, there = "(((A:1,X:1):1,B:1):1,C:1,(D:1,E:1):1);", "((A:1,B:1):1,C:1,(D:1,(E:1,X:1):1):1);"
    sample = sample_of(*[here] * 70, *[there] * 30)
    ax = tm.plot.cloud(sample, islands=tm.stats.islands(sample), outgroup="C", cladogram=True)
    seen = {to_hex(colour / 255) for colour in np.unique(pixels(ax)[pixels(ax)[..., 3] > 100][:, :3], axis=0)}
    assert {palette.BLUE, palette.ORANGE, palette.GREY} <= seen
    assert {"island 1 (70%)", "island 2 (30%)", "mean of island 1"} <= set(words(ax))
    dots = tm.plot.sample_map(tm.stats.scaling(sample), sample, islands=tm.stats.islands(sample)).collections
    assert [(len(one.get_offsets()), to_hex(one.get_facecolor()[0])) for one in dots] == [
        (70, COLOURS[0]),
        (30, COLOURS[1]),
    ]
    assert least_difference([*COLOURS, palette.GREY]) > 10
    with pytest.raises(tm.InputError, match="islands are of 100 trees"):
        tm.plot.cloud(sample[:9], islands=tm.stats.islands(sample))


def test_unlike_lengths_give_a_cladogram_unless_the_scale_is_asked_for():
    sample = sample_of(*(f"((A:{k},B:{2 * k}):{k},C:{k},D:{3 * k});" for k in (1, 2, 4, 8)))
    assert "differ too much in size" in said(tm.plot.cloud(sample))
    assert "not shown" not in said(tm.plot.cloud(sample, to_scale=True))


@pytest.mark.slow
def test_a_large_sample_is_thinned_and_says_how_to_have_it_all(monkeypatch):
    sample = random_sample(0, 5, 30, 1)
    for limit in ("CLOUD_TIPS", "CLOUD_STEPS"):
        with monkeypatch.context() as patch:
            patch.setattr(budget, limit, 1)
            assert "stand for all 30, which full=True draws" in said(tm.plot.cloud(sample))
            assert "30 trees:" in said(tm.plot.cloud(sample, full=True))


@pytest.mark.parametrize(
    "texts",
    [
        ["(A:1,B:2);"],
        ["(A:0,B:0,C:0,D:0);"] * 2,
        ["((A:0,B:1):0,(C:1,D:1):1);", "(A:1,B:1,C:1,D:1);"],
        ["((A:1,B:1):1,(C:1,D:1):1);", "(A:1,E:1);", "(C:1,D:1,E:2);"],
        ["(('{}':1,'{}':1):1,'{}':1,'{}':1);".format(*ODD_NAMES)],
    ],
    ids=["two taxa", "no length", "polytomies", "gaps", "odd names"],
)
@pytest.mark.parametrize("rooted", [True, False])
@pytest.mark.filterwarnings("ignore::treemeans.InputWarning")
def test_awkward_samples_are_drawn_with_their_names_as_text(texts, rooted):
    sample = tm.Sample.from_trees((tm.Tree.from_newick(text, rooted) for text in texts), taxa="all")
    with detached():
        ax = tm.plot.cloud(sample)
    assert set(sample.taxa) <= set(ElementTree.fromstring(render(ax, "svg")).itertext())


@pytest.mark.slow
def test_fossils_stand_on_a_geological_axis_with_their_labels():
    sample = tm.read(DATA / "fossils.run1.t", burnin="25%")
    ax = tm.plot.cloud(sample, offset=66, time_unit="Ma", labels={"Zetodon_minor": "Z. minor"}, italic=True)
    assert {"Cretaceous", "Z. minor", "Etodon longus", "Time before the present (Ma)"} <= set(words(ax))
    assert_legible(ax)
    with pytest.raises(tm.InputError, match="cladogram has no time axis"):
        tm.plot.cloud(sample, offset=66, cladogram=True)


def test_svg_holds_the_shade_of_many_islands_exactly_with_a_palette():
    colours = [*palette.SERIES, palette.GREY]
    layers = np.random.default_rng(0).random((len(colours), 150, 150)) ** 60
    with detached():
        ax = tm.plot.cloud(random_sample(0, 5, 4, 1))
    ax.images[0].set_data(pixels := shade.shaded([*layers], colours, [1.0] * len(colours)))
    [address] = (
        one for one in ElementTree.fromstring(render(ax, "svg")).find(".//{*}image").attrib.values() if "," in one
    )
    image = Image.open(io.BytesIO(base64.b64decode(address.partition(",")[2])))
    assert image.mode == "P"
    assert np.array_equal(image.convert("RGBA"), pixels[::-1])
