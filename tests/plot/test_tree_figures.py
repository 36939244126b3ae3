"""The options of a picture of a tree: its scale, colours, pies, labels, numbers and time axis, read back from it."""

import io
from itertools import pairwise
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.collections import LineCollection
from matplotlib.colors import to_hex
from matplotlib.image import imread
from scipy.ndimage import gaussian_filter

import treemeans as tm
from tests.cli.test_cli import run
from tests.plot.legibility import VISIONS, assert_legible, faults, least_difference, seen, words
from tests.plot.test_pictures import sample_of, segments
from treemeans.plot import geology, palette
from treemeans.plot.canvas import chart, detached, legend_below, render, run_line, title
from treemeans.plot.italics import italic_runs
from treemeans.plot.tip_labels import labelled, read_labels
from treemeans.plot.trees.colouring import SHADES
from treemeans.plot.trees.drawing import BADGE, HALO
from treemeans.plot.trees.figures import pies_of
from treemeans.summaries.annotators import annotate
from treemeans.summaries.job import Request
from treemeans.trees.sample import altered

LAYOUTS = ["rectangular", "fan"]
# Short internal edges, and a distant outgroup.
GENES = "(((((A:1,B:1.1):0.001,C:1.2):0.001,D:1.3):0.001,E:1.4):0.001,F:1.5,Out:90);"
FOUR = ["((A:1,B:1):1,C:1,(D:1,E:1):1);"] * 3 + ["((A:1,C:1):1,B:1,(D:1,E:1):1);"]
TIMED = "((A:30,B:30):40,C:70);"


@pytest.fixture
def written(tmp_path):
    def read(text):
        (tmp_path / "tree").write_text(text, encoding="utf-8")
        return tm.read_tree(tmp_path / "tree")

    return read


def places(ax):
    return {text.get_text(): np.array(text.get_position()) for text in ax.texts}


def said(picture):
    return " ".join(words(picture))


def by_gid(ax, gid):
    [found] = [one for one in ax.collections if one.get_gid() == gid]
    return list(zip(found.get_paths(), map(to_hex, found.get_facecolors()), strict=True))


def pies(ax):
    """The share of each colour in each pie, from the areas of its slices. Each starts with its white rim."""
    found = []
    for path, colour in by_gid(ax, "pies"):
        x, y = path.vertices.T
        if colour == "#ffffff":
            found.append({})
        else:
            found[-1][colour] = abs(x @ np.roll(y, 1) - y @ np.roll(x, 1))
    return [{colour: round(area / sum(pie.values()), 2) for colour, area in pie.items()} for pie in found]


def colour_at(ax, name):
    """That of the edge which ends just before a name."""
    lines = [(line, one) for one in ax.collections if isinstance(one, LineCollection) for line in one.get_segments()]
    level = [(line, one) for line, one in lines if line[0, 1] == line[-1, 1]]
    _, nearest = min(level, key=lambda pair: np.linalg.norm(pair[0][-1] - places(ax)[name]))
    return to_hex(nearest.get_color()[0])


def test_the_measure_of_legibility_finds_faults():
    ax = tm.plot.tree(FOUR[0])
    assert faults(ax) == []
    ax.text(*places(ax)["A"], "o", rotation=20)
    ax.text(ax.get_xlim()[1], 50, "beyond")
    assert faults(ax) == ["'beyond' is cut off", "'A' overlaps 'o'"]


def test_a_tree_that_cannot_be_read_to_scale_is_changed_and_says_how():
    ax = tm.plot.tree(GENES, outgroup="Out")
    assert "Not to scale: short branches are extended by dots, and very long branches are cut" in said(ax)
    assert "to_scale=True" in said(ax)
    at = places(ax)
    joints = sorted(line[0, 0] for line in segments(ax, palette.INK) if line[0, 0] == line[1, 0])
    assert min(np.diff(joints)) > 10
    # What is solid is still true to the scale bar, and the cut edge has its length.
    bar = np.ptp(ax.lines[-1].get_xdata()) / float(next(text for text in at if text in ("0.1", "0.2", "0.5", "1")))
    assert at["B"][0] - at["A"][0] == pytest.approx(0.1 * bar)
    [cut] = [float(text) for text in at if text.startswith("89.")]
    assert cut + (joints[1] - joints[0]) / bar == pytest.approx(90, abs=0.06)
    true = tm.plot.tree(GENES, outgroup="Out", to_scale=True)
    assert "Not to scale" not in said(true)
    assert (places(true)["F"][0] - places(true)["A"][0]) / (places(true)["B"][0] - places(true)["A"][0]) == (
        pytest.approx(4.96)
    )
    assert "Not to scale" not in said(tm.plot.tree(FOUR[0]))


def test_a_tree_in_units_of_time_is_never_changed(written):
    level = "(((((A:1,B:1):0.001,C:1.001):0.001,D:1.002):0.001,E:1.003):90,F:91.003);"
    sample = sample_of(level, level.replace("B", "x").replace("C", "B").replace("x", "C"), rooted=True)
    serial = written(
        "(((((A_2020:1,B_2019:0):0.001,C_2020:1.001):0.001,D_2021:2.002):0.001,E_2020:1.003):90,F_1930:1);"
    )
    pictures = [tm.plot.tree(one) for one in (level, tm.dated(level, sample), serial)]
    pictures += [
        tm.plot.tree(tm.mean(sample), support=sample),
        tm.plot.centres({"mean": tm.mean(sample)}, sample=sample),
    ]
    # The tips of these are not level, but each has one date in both trees.
    fossils = sample_of(GENES, GENES.replace("B:1.1):0.001,C:1.2", "C:1.199):0.001,B:1.101"), rooted=True)
    pictures += [tm.plot.tree(fossils[0], support=fossils), tm.plot.geodesic(tm.geodesic(*fossils), steps=1)]
    assert not any("Not to scale" in said(picture) for picture in pictures)
    assert {"Date", "2000"} <= set(words(pictures[2]))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_panels_share_a_scale_however_unlike_their_trees_are(layout):
    axes = tm.plot.centres({"small": FOUR[0], "large": FOUR[3].replace(":1", ":5")}, layout=layout, to_scale=True)
    small, large = (np.linalg.norm(np.diff(segments(ax, palette.INK)[:7], axis=1), axis=2).max() for ax in axes)
    assert large / small == pytest.approx(5)
    assert_legible(axes)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_pie_shares_out_all_the_trees(layout, written):
    sample = tm.Sample.from_trees([*FOUR, "(A:1,C:1,(D:1,E:1):1);"], taxa="all")
    ax = tm.plot.tree(written("(E,D,((B,A),C));"), support=sample, pies=True, layout=layout)
    # Every tree has (D, E), which the root divides. Three have (A, B), one has its rival, and one lacks B.
    assert pies(ax) == [{palette.BLUE: 1}] * 2 + [{palette.BLUE: 0.6, palette.ORANGE: 0.2, palette.FAINT: 0.2}]
    assert {"Pies: shares of all 5 trees", "concordant", "uninformative"} <= set(words(ax))


def test_pies_come_from_other_programs_figures_and_reach_every_panel(written):
    iqtree = written('((A:1,B:1)[&gCF="50",gDF1="25",gDF2="15",gDFP="10"]:1,C:1,D:1);')
    astral = written("((A:1,B:1)'[q1=0.5;q2=0.3;q3=0.2;pp1=0.9]':1,C:1,D:1);")
    assert [*pies(tm.plot.tree(iqtree, pies=True))[0].values()] == [0.5, 0.25, 0.15, 0.1]
    assert [*pies(tm.plot.tree(astral, pies=True))[0].values()] == [0.5, 0.3, 0.2]
    with pytest.raises(tm.InputError, match="pies need the gene trees"):
        tm.plot.tree(FOUR[0], pies=True)
    start, end = tm.plot.geodesic(tm.geodesic(FOUR[0], FOUR[3]), steps=1, sample=FOUR, pies=True, outgroup="E")
    assert {palette.BLUE: 0.75, palette.ORANGE: 0.25} in pies(start)
    assert {palette.BLUE: 0.25, palette.ORANGE: 0.75} in pies(end)


def test_numbers_and_intervals_get_shades_and_a_colour_bar(written):
    tree = written("[&R]((A[&r=1,r_range={0,9}]:1,B[&r=2,r_range={7,8}]:1)[&r=3,xy={1,2}]:1,C[&r=5]:2,D:2);")
    ax = tm.plot.tree(tree, colour_by="r")
    assert [colour_at(ax, name) for name in "ABCD"] == [SHADES[0], SHADES[12], SHADES[-1], palette.SILVER]
    ends = by_gid(ax, "colour-bar")[0][0].vertices[:, 0]
    assert [places(ax)[tick][0] for tick in "125"] == pytest.approx(ends.min() + np.ptp(ends) * np.array([0, 0.25, 1]))
    assert "no value" in words(ax)
    ax = tm.plot.tree(tree, colour_by="r_range")
    assert [colour_at(ax, name) for name in "AB"] == [SHADES[-1], SHADES[0]]
    assert "Width of r_range" in words(ax)
    for column, cause in (("rate", "no column rate: it has r, r_range, branch_length"), ("xy", "holds lists")):
        with pytest.raises(tm.InputError, match=cause):
            tm.plot.tree(tree, colour_by=column)


def test_the_colour_of_an_edge_stays_with_it_when_the_root_moves():
    for outgroup in "AE":
        ax = tm.plot.tree(FOUR[0], support=FOUR, colour_by="support", outgroup=outgroup)
        for label, shade in (("75", SHADES[0]), ("100", SHADES[-1])):
            [edge] = [line for line in segments(ax, shade) if line[0, 1] == line[1, 1]]
            first = next(text for text in ax.texts if text.get_text() == label)
            assert np.linalg.norm(edge[1] - first.get_position()) < 20


def test_uncertain_states_get_pies_and_a_tie_is_no_state(written):
    root = '[&h="bat+$x$",h.set={"bat","$x$","dog"},h.set.prob={0.4,0.4,0.2}]'
    ax = tm.plot.tree(written(f'[&R]((A[&h=bat]:1,B[&h="$x$"]:1)[&h=bat]:1,C[&h=bat]:2){root};'), colour_by="h")
    x, bat, dog = palette.SERIES[:3]
    assert (colour_at(ax, "A"), colour_at(ax, "B"), pies(ax)) == (bat, x, [{bat: 0.4, x: 0.4, dog: 0.2}])
    assert {"$x$", "bat", "dog"} <= set(words(ax))
    assert "+" not in said(ax)


def test_each_of_many_states_has_its_own_look(written):
    tips = ",".join(f"t{k}[&place=Country_{k}]:1" for k in range(63))
    ax = tm.plot.tree(written(f"({tips});"), colour_by="place")
    looks = {(line.get_color(), line.get_marker()) for line in ax.lines if line.get_linestyle() == "None"}
    assert len(looks) == 61
    assert "3 rarer states" in words(ax)
    assert_legible(ax)


def test_colours_survive_colour_blindness():
    assert least_difference(["#d62728", "#2ca02c"]) < 10, "red and green do not"
    assert least_difference([*palette.STATES, palette.SILVER]) > 12
    assert least_difference([palette.BLUE, palette.ORANGE, palette.BROWN, palette.FAINT]) > 30
    assert least_difference([palette.BLUE, palette.ORANGE, palette.BROWN, palette.FAINT, HALO, "white"]) > 12
    for vision in VISIONS:
        assert all(seen(one, vision)[0] < seen(other, vision)[0] for one, other in pairwise(SHADES[::4]))
        assert min(np.linalg.norm(seen(shade, vision) - seen(palette.SILVER, vision)) for shade in SHADES) > 12


@pytest.mark.parametrize(
    "content",
    [
        b"t_1\tHomo sapiens, Africa\nt2\tCa\xc3\xb1a\n",
        b'\xef\xbb\xbfTip,Label,Note\r\nt_1,"Homo sapiens, Africa",x\r\nt2,Ca\xc3\xb1a,\r\nt3,,\r\n,,\r\n',
        b"Tip name;Label\rT 1;Homo sapiens, Africa\rt2;Ca\xf1a",
        "t_1\tHomo sapiens, Africa\r\nt2\tCaña\r\n".encode("utf-16"),
        b"# mine\n\n  t_1   Homo sapiens, Africa\nt2 Ca\xc3\xb1a\nother thing\n",
        b'"","tip","label"\n"1","t_1","Homo sapiens, Africa"\n"2","t2","Ca\xc3\xb1a"\n"3","t3",NA\n',
        b'"tip" "label"\n"1" "t_1" "Homo sapiens, Africa"\n"2" "t2" "Ca\xc3\xb1a"\n',
        b"'t 1' 'Homo sapiens, Africa'\nt2 Ca\xc3\xb1a\n",
        b"Homo sapiens, Africa\tt_1\nCa\xc3\xb1a\tt2\n",
    ],
    ids=["tabs", "Excel", "old Excel", "UTF-16", "spaces", "write.csv", "write.table", "quoted", "turned round"],
)
def test_labels_are_read_as_people_save_them(content, tmp_path):
    (file := tmp_path / "labels").write_bytes(content)
    assert labelled(["t_1", "t2", "t3"], read_labels(str(file))) == {"t_1": "Homo sapiens, Africa", "t2": "Caña"}


@pytest.mark.parametrize(
    ("content", "cause"),
    [("", "two columns"), ("A\nB\n", "two columns"), ("A,x\nA,y\n", "line 2: A is labelled both"), ("Q,x", "none of")],
)
def test_labels_that_cannot_be_used_are_refused(content, cause, tmp_path):
    (file := tmp_path / "labels").write_text(content)
    with pytest.raises(tm.InputError, match=cause):
        tm.plot.tree(FOUR[0], labels=file)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_labels_and_italics_stay_text_and_fit(layout):
    labels = {"a": "$x^{$ <b>", "B": "Ωμέγα Жук " * 6, "C": "same", "D": "same"}
    with detached():
        ax = tm.plot.tree(FOUR[0].replace("E", "Mus_musculus"), labels=labels, italic=True, layout=layout)
    assert all(label in "".join(words(ax)) for label in (*labels.values(), "Mus musculus"))
    assert render(ax, "svg").count(b"font-style: italic") == 4
    assert_legible(ax)


@pytest.mark.parametrize(
    "marked",
    [
        "*Riccia *sp",
        "*Homo *cf. *sapiens *AB123456",
        "*Escherichia coli *str. K-12 mutant",
        "*E. coli *O157:H7",
        "*Poa annua *var. *reptans *Hausskn. ex Beck",
        "*Salix alba *× *Salix fragilis*",
        "*Drosophila (Sophophora) melanogaster *(3 taxa)",
        "I23928 *Ceratotheca triloba *+2",
        "uncultured *Bacillus *sp. soil",
        "*Gallus …gallus *to *Capsella bursa-pastoris*",
        "A/California/04/2009 USA",
    ],
)
def test_only_genera_and_epithets_are_in_italics(marked):
    runs = italic_runs(marked.replace("*", ""))
    assert "".join(f"*{text}*" if slanted else text for text, slanted in runs) == marked


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_label_of_two_slants_stays_one_text(layout):
    ax = tm.plot.tree(FOUR[0], labels=dict.fromkeys("ACE", "Poa cf. annua <1>"), italic=True, layout=layout)
    assert_legible(ax)
    texts = ElementTree.fromstring(render(ax, "svg")).findall(".//{*}text[{*}tspan]")
    parts = [[(span.text, "italic" in span.get("style")) for span in text] for text in texts]
    assert parts == [[("Poa ", True), ("cf. ", False), ("annua ", True), ("<1>", False)]] * 3


def test_pies_of_weighted_trees_are_shares_of_the_weight():
    sample = altered(sample_of(*FOUR), weights=np.array([1.0, 0, 0, 3]))
    pies = pies_of(annotate(sample[0], sample, Request(rivals=True, discordance=True)).nodes, sample)
    shares = sorted([share for share, _ in slices] for slices in pies.rows.values())
    assert np.array(shares) == pytest.approx(np.array([[0.25, 0.75, 0, 0], [1, 0, 0, 0]]))
    assert pies.title.endswith("by weight")


def test_the_colour_of_a_split_leaves_the_dots_that_extend_it_bare():
    [ax, _] = tm.plot.centres({"one": GENES, "other": GENES.replace("B", "X").replace("C", "B").replace("X", "C")})
    [band] = [one for one in ax.collections if isinstance(one, LineCollection) and one.get_alpha() == 0.75]
    assert np.ptp(band.get_segments()[0][:, 0]) < 1


def test_a_stray_line_of_labels_is_read_and_a_misspelt_one_is_reported(tmp_path):
    (tmp_path / "labels").write_text("tip\tlabel\nA\tone\nB,two\nZea_mais\tthree\n")
    with pytest.warns(tm.InputWarning, match=r"no tip is named Zea_mais \(Zea_mays\?\)$"):
        assert labelled([*"AB", "Zea_mays"], read_labels(str(tmp_path / "labels"))) == {"A": "one", "B": "two"}


@pytest.mark.parametrize(("support", "name"), [("quartet", "quartet support (%)"), ("transfer", "transfer bootstrap")])
def test_a_saved_tree_is_drawn_with_the_figures_that_it_was_made_with(support, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    trees = ["(((A,B),C),D,((E,F),G));"] * 2 + ["(((A,E),D),C,((B,G),F));"] * (support == "quartet")
    trees += ["(((A,B),D),C,((E,G),F));"]
    (tmp_path / "genes").write_text("\n".join(trees))
    run("consensus", "genes", "--support", support, "-o", "a.nex", "--plot", "a.svg")
    run("plot", "tree", "a.nex", "-o", "b.svg")
    first, again = (
        [text.text for text in ElementTree.parse(file).findall(".//{*}text")] for file in ("a.svg", "b.svg")
    )
    assert name in " ".join(again)
    assert {text for text in first if text[0].isdigit()} <= set(again)


def test_the_mark_of_a_doubtful_node_is_over_its_ring(written):
    ax = tm.plot.tree(written("(((A:1,B:1)10:1e-6,C:1)99:1,D:2);"), layout="fan")
    heights = {line.get_marker(): line.get_zorder() for line in ax.lines}
    assert heights["D"] > heights["o"]


def test_support_below_a_threshold_is_hidden(written):
    tree = written("(((A:1,B:1)99/69:1,C:1)10/70:1,(D:1,E:1)100/100:1,F:1);")
    for least in (0.7, 70):
        ax = tm.plot.tree(tree, hide_support_below=least, outgroup="F")
        assert {text for text in words(ax) if "/" in text} == {"10/70", "100/100"}
    fan = tm.plot.tree(tree, hide_support_below=70, outgroup="F", layout="fan")
    assert [len(line.get_xdata()) for line in fan.lines if line.get_marker() == "o"] == [2]
    assert {"75", "100"} & set(words(tm.plot.centres({"one": FOUR[0]}, sample=FOUR, hide_support_below=80))) == {"100"}
    with pytest.raises(tm.InputError, match="has none"):
        tm.plot.tree(FOUR[0], hide_support_below=50)


@pytest.mark.parametrize("outgroup", ["A", "D", "G"])
def test_nodes_have_the_numbers_of_the_tables_wherever_the_root_is(outgroup):
    tree = "(((A:1,B:1):1,C:1):1,(D:1,E:1):1,(F:1,G:1):1);"
    table = tm.stats.edges(tree, [tree])
    ax = tm.plot.tree(tree, outgroup=outgroup, node_numbers=True)
    at = {text.get_text(): text.get_position() for text in ax.texts if to_hex(text.get_color()) == "#ffffff"}
    rows = {name: place[1] for name, place in places(ax).items()}
    assert len(at) == len(table["node"]) == 4
    for number, taxa in zip(table["node"], table["taxa"], strict=True):
        taxa = set(taxa.split(",") if isinstance(taxa, str) else taxa)
        below = [rows[name] for name in (set("ABCDEFG") - taxa if outgroup in taxa else taxa)]
        assert min(below) < at[str(number)][1] < max(below)
    few = tm.plot.tree(tree, outgroup=outgroup, node_numbers=[2], layout="fan")
    assert [text.get_text() for text in few.texts if to_hex(text.get_color()) == "#ffffff"] == ["2"]
    assert least_difference([BADGE, "white"]) > 50


def test_the_geological_ranks_nest_and_have_the_well_known_boundaries():
    bases = {rank: [unit.base for unit in geology.units(rank)] for rank in ("era", "period", "epoch", "stage")}
    assert all(own == sorted(set(own)) for own in bases.values())
    for coarse, fine in pairwise(bases.values()):
        assert {base for base in coarse if base <= fine[-1]} <= set(fine)
    known = {"Danian": 66, "Induan": 251.902, "Fortunian": 538.8, "Gelasian": 2.58, "Rupelian": 33.9}
    assert known.items() <= {unit.name: unit.base for unit in geology.units("stage")}.items()


@pytest.mark.parametrize(
    ("options", "name", "ends", "ticks"),
    [
        ({"time_unit": "Ma"}, "Paleogene", (66, 23.04), ("60", "20")),
        ({"time_axis": "geological", "offset": 100}, "Jurassic", (170, 143.1), ("160", "120")),
        ({"time_unit": "Myr", "offset": 60}, "Maastrichtian", (72.2, 66), ("120", "80")),
        ({"time_unit": "ka"}, "Holocene", (11.7, 0), ("60", "20")),
    ],
)
def test_geological_units_stand_at_their_ages(options, name, ends, ticks):
    ax = tm.plot.tree(tm.dated(TIMED, [TIMED]), **options)
    at = {text.get_text(): text.get_position()[0] for text in ax.texts}
    age = np.poly1d(np.polyfit([at[tick] for tick in ticks], list(map(float, ticks)), 1))
    assert age(at[name]) == pytest.approx(np.mean(ends))
    spans = [age(np.array([path.vertices[:, 0].min(), path.vertices[:, 0].max()])) for path, _ in by_gid(ax, "geology")]
    assert any(span == pytest.approx(ends, abs=1e-6) for span in spans)
    assert_legible(ax)


def test_periods_are_not_guessed():
    fossils = TIMED.replace("B:30", "B:10")
    level, uneven = tm.dated(TIMED, [TIMED]), tm.dated(fossils, [fossils])
    for tree, options in (
        (level, {}),
        (level, {"time_unit": "Ma", "time_axis": "ages"}),
        (uneven, {"time_unit": "Ma"}),
    ):
        assert "Paleogene" not in words(ax := tm.plot.tree(tree, **options))
    assert "give the youngest tip's age with offset=" in said(ax)
    assert "Paleogene" in words(tm.plot.tree(uneven, time_axis="geological", layout="fan"))
    for options, cause in (
        ({"time_axis": "calendar"}, "needs dates"),
        ({"time_axis": "geological", "youngest": 1}, "Ma"),
    ):
        with pytest.raises(tm.InputError, match=cause):
            tm.plot.tree(level, **options)


# Real samples from 8 to 890 taxa: the file, how to read it, whether it is dated, and the options of its pictures.
REAL = {
    "yeast": ("trees/yeast-rokas2003.txt", {}, False, {"pies": True, "node_numbers": True}),
    "mammals": ("trees/mammals-song2012.tre", {"rooted": False}, False, {"pies": True, "italic": True}),
    "bees": ("genes/bees-nomiinae.nwk", {"taxa": "all"}, False, {"colour_by": "support", "node_numbers": True}),
    "pythons": ("trees/pythonidae-beast1.trees", {"burnin": 900}, True, {"time_unit": "Ma", "hide_support_below": 90}),
    "West Nile": ("traits/west-nile.trees.gz", {"burnin": 0, "traits": ["rate"]}, True, {"colour_by": "rate"}),
    "birds": ("trees/birds890-jetz2012.nex", {"burnin": 80}, True, {"time_unit": "Ma", "node_numbers": [1, 99, 700]}),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", REAL)
def test_pictures_of_real_samples_are_legible(name, corpus):
    file, reading, dated, options = REAL[name]
    sample = tm.read(corpus.parent / file, **reading)
    tree = tm.consensus(sample, method="mcc" if dated else "quartet" if name == "bees" else "majority")
    tree = tm.dated(tree, sample) if dated else tree
    with detached():
        for layout in LAYOUTS:
            assert_legible(tm.plot.tree(tree, support=sample, layout=layout, **options))
        if len(sample.taxa) < 40:
            assert_legible(tm.plot.centres({"one": tree, "other": tree}, sample=sample, **options))


def test_a_chart_is_cropped_as_matplotlib_would_crop_it():
    with detached():
        ax = chart(None)
    ax.plot([0, 1], [0, 3e-9])
    ax.set(xlabel="across", ylabel="up")
    title(ax, "A title")
    legend_below(ax, [(ax.lines[0], "a line")])
    assert ax.figure.extent().extents == pytest.approx(ax.figure.get_tightbbox().extents, abs=0.01)
    assert_legible(ax)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_letters_that_are_filled_as_shapes_stand_where_they_would_be_set(layout, monkeypatch):
    with detached():
        ax = tm.plot.tree(FOUR[0].replace("A", "'Mus musculus 1'"), layout=layout, italic=True)
    inks = []
    for most in (1000, 0):
        monkeypatch.setattr("treemeans.plot.labels.MOST_HINTED", most)
        inks.append(gaussian_filter(1 - imread(io.BytesIO(render(ax, "png")))[..., 0], 4))
    assert 0 < np.abs(inks[0] - inks[1]).max() < 0.1 < inks[0].max() / 2


def test_support_is_called_what_the_source_of_the_trees_shows_it_to_be(tmp_path):
    chain = "#NEXUS\nbegin trees;\n" + "".join(f"tree STATE_{k} = {one}\n" for k, one in enumerate(FOUR)) + "end;"
    files = {"a.trees": chain, "a.ufboot": "\n".join(FOUR), "a.nwk": "\n".join(FOUR)}
    for (name, text), meaning in zip(
        files.items(), ("posterior prob", "bootstrap", "support (% of the 4"), strict=True
    ):
        (tmp_path / name).write_text(text)
        assert f"Numbers on branches: {meaning}" in said(
            tm.plot.tree(FOUR[0], support=tm.read(tmp_path / name, burnin=0))
        )


def test_a_summary_of_trees_with_no_lengths_is_a_cladogram(tmp_path):
    (tmp_path / "trees").write_text("\n".join(FOUR).replace(":1", ""))
    with pytest.warns(tm.InputWarning, match="no lengths"):
        sample = tm.read(tmp_path / "trees")
    assert "Branch lengths are not shown." in said(tm.plot.tree(tm.mean(sample), support=sample))
    assert "not shown" not in said(tm.plot.tree(FOUR[0].replace("A:1", "A:2"), support=sample))


@pytest.mark.parametrize("format", ["png", "pdf"])
def test_characters_that_the_font_lacks_are_reported(format):
    with detached(), pytest.warns(tm.InputWarning, match="font lacks"):
        render(tm.plot.tree(FOUR[0], labels={"A": "\U00013000"}), format)


def test_a_key_that_runs_off_a_callers_figure_is_saved_with_it():
    ax = tm.plot.tree(FOUR[0], support=FOUR, pies=True, colour_by="support", ax=pyplot.figure().add_axes((0, 0, 1, 1)))
    assert len(imread(io.BytesIO(render(ax, "png")))) > 150 * (ax.figure.get_figheight() + 1)


@pytest.mark.parametrize(
    "command",
    [
        "plot centres four -o",
        "plot geodesic four -o",
        "consensus four --plot",
        "stickiness four --plot",
        "geodesic two --plot",
        "check one four --plot",
    ],
)
def test_the_flags_reach_the_picture_of_every_command(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, lines in {"one": FOUR[:1], "two": FOUR[2:], "four": FOUR, "labels": ["A,Homo sapiens"]}.items():
        (tmp_path / name).write_text("\n".join(lines))
    run(*command.split(), "a.svg", "--labels", "labels", "--italic", "--pies", "--node-numbers")
    drawn = (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert all(part in drawn for part in ('italic">Homo sapiens<', 'id="pies"', "node numbers"))


def test_the_lines_of_many_runs_differ_in_more_than_colour():
    assert len({run_line(number, 4, 100)["marker"] for number in range(4)}) == 4
    assert "marker" not in run_line(1, 2, 100)
