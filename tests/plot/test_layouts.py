"""Where the layouts put a tree's nodes, read back from the lines and the text of their axes."""

import datetime

import numpy as np
import pytest
from matplotlib.colors import to_hex

import treemeans as tm
from tests.plot.test_pictures import sample_of, segments, texts
from tests.references import dates
from treemeans.plot import palette
from treemeans.plot.timeline import timeline

# The shallowest tip lies below a ladder of short edges.
LADDER = "(((((A:1,B:1.01):0.001,C:1.02):0.001,D:1.03):0.001,E:1.04):0.001,F:1.05);"


def centre(ax):
    return np.array([ax.get_xlim()[1], ax.get_ylim()[1]]) / 2


def along(ax, layout, points):
    """How far points are in the direction of depth."""
    points = np.asarray(points)
    return np.linalg.norm(points - centre(ax), axis=-1) if layout == "fan" else points[..., 0]


def tips(ax, layout, taxa):
    """For each name, how far its tip is drawn: the farthest end of the edges that point at the name."""
    ends = np.concatenate([line[[0, -1]] for line in segments(ax, palette.INK)[: 2 * len(taxa) - 2]])
    names = {text.get_text(): np.array(text.get_position()) for text in ax.texts}

    def across(points):
        return np.arctan2(*(points - centre(ax)).T) if layout == "fan" else points.T[1]

    found = []
    for name in taxa:
        outer = ends[1::2][[is_tip(end, ends[::2], ax, layout) for end in ends[1::2]]]
        found.append(outer[np.argmin(np.abs(across(outer) - across(names[name])))])
    return along(ax, layout, found)


def is_tip(end, starts, ax, layout):
    """No edge starts as deep as a tip ends, in trees whose depths all differ."""
    return np.abs(along(ax, layout, starts) - along(ax, layout, end)).min() > 1e-9


def marks(ax, marker, face):
    chosen = (line for line in ax.lines if line.get_marker() == marker and to_hex(line.get_markerfacecolor()) == face)
    return [place for line in chosen for place in line.get_xydata()]


@pytest.mark.parametrize("layout", ["rectangular", "fan"])
def test_tips_are_drawn_at_their_depths_and_a_short_edge_gets_a_ring(layout):
    tree = tm.Tree.from_newick(LADDER)
    ax = tm.plot.tree(tree, layout=layout, to_scale=True)
    depths = np.array([dates.depth(dates.clades_of(tree), {name}) for name in tree.taxa])
    bar, length = np.ptp(ax.lines[-1].get_xdata()), float(next(t for t in texts(ax) if t[0].isdigit()))
    root = min(along(ax, layout, line).min() for line in segments(ax, palette.INK))
    assert tips(ax, layout, tree.taxa) - root == pytest.approx(depths * bar / length)
    assert not marks(ax, "o", "#ffffff")
    assert len(marks(tm.plot.tree(LADDER.replace(":0.001", ":0.5", 3), layout=layout), "o", "#ffffff")) == 1


@pytest.mark.parametrize("layout", ["rectangular", "fan"])
def test_tips_and_bars_stand_at_their_dates_on_the_axis(layout):
    rng = np.random.default_rng(0)
    ages, doubt = np.arange(9.0), np.arange(9) == 8
    sample = sample_of(*dates.simulate(rng, 9, 30, tip_ages=lambda: ages + doubt * rng.random()), rooted=True)
    tree = tm.dated(tm.consensus(sample, method="hipstr"), sample)
    ax = tm.plot.tree(tree, layout=layout, youngest=2020.5)
    ticks = np.array([(t.get_position()[0], int(t.get_text())) for t in ax.texts if t.get_text()[:3] in ("201", "202")])
    year = np.poly1d(np.polyfit(ticks[:, 0] - centre(ax)[0] * (layout == "fan"), ticks[:, 1], 1))
    assert year(tips(ax, layout, tree.taxa)) == pytest.approx(2020.5 - tree.ages.mean[:9], abs=1e-9)
    bars = sorted((2020.5 - year(along(ax, layout, bar))).tolist() for bar in segments(ax, palette.BLUE))
    assert np.array(bars) == pytest.approx(np.array(sorted(zip(tree.ages.high[8:], tree.ages.low[8:], strict=True))))


def test_a_large_tree_becomes_a_fan_whose_names_fit():
    [text] = dates.simulate(np.random.default_rng(1), 201, 1)
    ax = tm.plot.tree(text)
    names = [text for text in ax.texts if text.get_text().startswith("t")]
    assert len(names) == 201
    assert all(abs((name.get_rotation() + 90) % 360 - 90) <= 90 for name in names)
    assert all(ax.bbox.contains(*corner) for name in names for corner in name.get_window_extent().corners())
    middle = ax.transData.transform(centre(ax))
    angles = np.sort([np.arctan2(*(name.get_window_extent().corners().mean(axis=0) - middle)) for name in names])
    assert np.diff(angles).min() * along(ax, "fan", names[0].get_position()) >= 0.85 * names[0].get_fontsize() >= 6
    assert ax.figure.get_figheight() < 12 < tm.plot.tree(text, layout="rectangular").figure.get_figheight()


def test_a_fan_marks_the_edges_in_doubt():
    one, other = "(((A:1,B:1):1,C:1):1,((D:1,E:1):1,F:1):1);", "(((A:1,C:1):1,B:1):1,((D:1,F:1):1,E:1):1);"
    sample = sample_of(one, other, "(((A:1,B:1):1,C:1):1,((E:1,F:1):1,D:1):1);", rooted=True)
    ax = tm.plot.tree(one, support=sample, layout="fan")
    assert (len(marks(ax, "s", palette.GREEN)), len(marks(ax, "D", palette.VERMILION))) == (1, 1)


@pytest.mark.parametrize("layout", ["rectangular", "fan"])
def test_trees_with_nothing_to_show_are_drawn(layout):
    flat, pair = tm.Tree.from_newick("(A:0,B:0,C:0);", True), tm.Tree.from_newick("(A:1,B:2);")
    for tree in (flat, pair, tm.dated(flat, [flat]), tm.dated(pair, [pair])):
        assert {"A", "B"} <= set(texts(tm.plot.tree(tree, layout=layout)))


@pytest.mark.parametrize(
    ("youngest", "oldest", "labels"),
    [
        (None, 45_000, ["0", "10,000", "20,000", "30,000", "40,000"]),
        (None, 4.5e7, ["0", "20,000,000", "40,000,000"]),
        (None, 0.35, ["0", "0.1", "0.2", "0.3"]),
        ("2020.5", 38, ["1990", "2000", "2010", "2020"]),
        (2021.7, 2.6, ["2020", "2021"]),
        (1950, 4000, ["−2000", "−1000", "0", "1000"]),
        ("2009-06-08", 0.55, ["Jan 2009", "Mar 2009", "May 2009"]),
        (datetime.date(2020, 3, 2), 2.5 / 366, ["29 Feb 2020", "1 Mar 2020", "2 Mar 2020"]),
    ],
)
def test_ticks_are_round_numbers_years_months_or_days(youngest, oldest, labels):
    ticks = timeline(youngest, None).ticks(oldest, 240)
    assert [label for _, label in ticks] == labels
    if youngest == "2009-06-08":
        assert [365 * age for age, _ in ticks] == pytest.approx([158, 99, 38])
