"""The pictures of a rogue's places, and of a tree in space."""

import numpy as np
import pytest

import treemeans as tm
from tests.plot.legibility import assert_legible, words
from tests.plot.test_pictures import sample_of
from treemeans.options import SolverOptions
from treemeans.plot.charts import rogue_panels, rogues
from treemeans.plot.charts.regions import COLOURS
from treemeans.plot.kinds import KINDS
from treemeans.plot.options import PlotOptions
from treemeans.stats.study import Study
from treemeans.trees.tree import with_nodes

SHAPE = "((({A},B:1):1,C:1):1,({D},({E},F:1):1):1);"


def beside(taxon):
    return SHAPE.format(**{name: f"({name}:1,X:1):1" if name == taxon else f"{name}:1" for name in "ADE"})


@pytest.mark.parametrize("rooted", [True, False])
def test_each_place_is_marked_on_its_branch_with_its_share(rooted):
    outside = "((((A:1,B:1):1,X:1):1,C:1):1,(D:1,(E:1,F:1):1):1);"
    sample = sample_of(*[beside("A")] * 2, *[beside("E")] * 5, *[outside] * 3, rooted=rooted)
    ax = tm.plot.rogues(sample, taxa="X")
    rows = {text.get_text(): text.get_position()[1] - rogue_panels.BASELINE for text in ax.texts}
    marks = ax.collections[2]
    shares = {
        round(y, 6): size / rogue_panels.LARGEST_MARK**2
        for (_, y), size in zip(marks.get_offsets(), marks.get_sizes(), strict=True)
    }
    expected = {rows["A"]: 0.2, rows["E"]: 0.5, (rows["A"] + rows["B"]) / 2: 0.3}
    assert shares == pytest.approx({round(y, 6): share for y, share in expected.items()})
    table = tm.stats.edges(others := sample_of(beside(""), rooted=rooted)[0], [others])
    [node] = [row["node"] for row in table if row["taxa"] in ({*"AB"}, {*"CDEF"})]
    assert {"20%", "50%", f"30%, node {node}"} <= rows.keys()
    assert_legible(ax)


def test_a_large_tree_is_folded_but_for_the_way_to_each_place(monkeypatch):
    monkeypatch.setattr(rogues, "MOST_UNFOLDED", 3)
    sample = sample_of(beside("D"), beside("E"), rooted=True)
    assert "A to C (3 taxa)" in words(tm.plot.rogues(sample, taxa=["X"]))
    assert {*"ABCDEF"} <= {*words(tm.plot.rogues(sample, taxa=["X"], full=True))}


def test_an_unrooted_tree_is_drawn_from_where_the_lengths_put_the_midpoint():
    sample = sample_of(*(beside(taxon).replace("B:1", "B:50") for taxon in "DE"), rooted=False)
    others = sample_of(beside(""), rooted=False)[0]
    top = rogues._rooted(others, sample, PlotOptions())
    assert others.taxa[top.children[-1].taxon] == "B"


def test_no_rogues_and_wrong_names_are_said_to_be_so():
    sample = sample_of(beside("A"), beside("A"))
    assert words(tm.plot.rogues(sample))[0].startswith("No rogues were found.")
    with pytest.raises(tm.InputError, match="Nemo"):
        tm.plot.rogues(sample, taxa="Nemo")
    with pytest.raises(tm.InputError, match="outgroup is left out"):
        tm.plot.rogues(sample, taxa="X", outgroup="X")


def placed(name, first, second):
    """A dated tree whose root, in a square region, is at these coordinates."""
    tree = tm.dated(text := "((A:1,B:1):1,C:2);", [text])
    columns = {f"{name}{k}": [start + row for row in range(5)] for k, start in ((1, first), (2, second))}
    columns[f"{name}1_80%HPD_1"] = [[first + step for step in (-1, 1, 1, -1)]] + [None] * 4
    columns[f"{name}2_80%HPD_1"] = [[second + step for step in (-2, -2, 2, 2)]] + [None] * 4
    return with_nodes(tree, tree.nodes.with_columns(columns))


@pytest.mark.parametrize(
    ("name", "pair", "asked", "across", "east_first"),
    [
        ("location", (40, -100), None, "Longitude (location2)", False),
        ("location", (-100, 40), None, "Longitude (location1)", True),
        ("location", (8, -12), None, "Longitude (location2)", False),
        ("location", (8, -12), 1, "Longitude (location1)", True),
        ("lonLat", (8, -12), None, "Longitude (lonLat1)", True),
        ("antigenic", (8, -12), None, "antigenic1", True),
        ("location", (5000, 700), None, "location1", True),
    ],
)
def test_the_longitude_runs_across(name, pair, asked, across, east_first):
    ax = tm.plot.regions(placed(name, *pair), longitude=asked)
    rings, _, tips, _, root = ax.collections
    middle = pair if east_first else pair[::-1]
    assert (ax.get_xlabel(), tuple(root.get_offsets()[0])) == (across, middle)
    assert rings.get_paths()[0].vertices[:4].mean(axis=0) == pytest.approx(middle)
    assert np.ptp(rings.get_paths()[0].vertices[:, 0]) == (2 if east_first else 4)
    assert rings.get_facecolor()[0, :3] == pytest.approx(COLOURS(1.0)[:3])
    assert tips.get_facecolor()[0] == pytest.approx(COLOURS(0.0))


def test_a_pair_that_is_no_place_is_passed_over_and_one_that_never_varies_is_drawn(tmp_path):
    def study(traits):
        tree = "((A[&{0}]:1,B[&{0}]:1)[&{0}]:{1},C[&{0}]:{2})[&{0}];\n"
        (tmp_path / "a.nwk").write_text("".join(tree.format(traits, k, k + 1) for k in (1, 2)))
        return Study(tm.read(tmp_path / "a.nwk", traits="all"), tm.spaces.TreeSpace(), SolverOptions(threads=1))

    assert not KINDS["regions"].in_report(study("dmv={1,2},rate_range={3,4}"))
    with pytest.raises(tm.InputError, match="but they have dmv"):
        KINDS["regions"].draw(study("dmv={1,2}"), PlotOptions())
    ax = KINDS["regions"].draw(study("size={1,2},coords={50,120}"), PlotOptions())
    assert (ax.get_xlabel(), ax.collections[-1].get_offsets().tolist()) == ("Longitude (coords2)", [[120, 50]])


def test_a_map_has_compass_points_and_dates_and_refuses_what_is_no_place():
    ax = tm.plot.regions(placed("location", 40, -100), youngest=2010)
    assert {"100°W", "40°N", "Jan 2009", "Date"} <= {*words(ax)}
    assert_legible(ax)
    with pytest.raises(tm.InputError, match="out of the range"):
        tm.plot.regions(placed("location", 40, -100), longitude=1)
    with pytest.raises(tm.InputError, match="the pairs are location"):
        tm.plot.regions(placed("location", 40, -100), "host")
