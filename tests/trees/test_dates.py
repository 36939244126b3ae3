"""What ages count from, the dates that they become, and the written tree that they are put on."""

import datetime
import pickle
import warnings

import numpy as np
import pytest

import treemeans as tm
from tests.references import dates
from tests.trees.test_ages import sample_of
from treemeans.report.dates import ages_in_words
from treemeans.trees.time.clocks import sign_of_dates, warn_of_mixed_units

# B, C, D and E are 40, 30, 20 and 25 below the root. Y is younger than all, by a sampled amount.
UNCERTAIN = [
    "(((Y:18,B:4):21,C:15):15,(D:10,E:15):10);",
    "(((Y:20,B:8):19,C:17):13,(D:13,E:18):7);",
    "(((Y:16,B:6):17,C:13):17,(D:16,E:21):4);",
    "(((Y:18,B:10):19,C:19):11,(D:12,E:17):8);",
]
FOSSILS = ["((A:5,B:8):25,C:40);", "((A:20,B:16):21,C:33);", "((A:16,B:7):22,C:28);", "((A:9,B:14):22,C:33);"]


def by_taxa(tree, column):
    return {"".join(row["taxa"]): row.get(column) for row in tree.nodes.rows()}


def test_ages_count_from_the_tips_of_known_date():
    tree = tm.dated(UNCERTAIN[0], UNCERTAIN, offset=69)
    fixed = {name: (age, age) for name, age in {"B": 80, "C": 90, "D": 100, "E": 95, "BCDEY": 120}.items()}
    assert (fixed | {"Y": (66, 72)}).items() <= by_taxa(tree, "height_95%_HPD").items()
    assert "4 tips with fixed dates. The youngest tip is at 69" in ages_in_words(tree, sample_of(UNCERTAIN))
    weighted = tm.dated(UNCERTAIN[0], UNCERTAIN, weights=[3, 0, 0, 1])
    assert (by_taxa(weighted, "height")["B"], by_taxa(weighted, "height_range")["Y"]) == (12.5, (-1.5, 4.5))


@pytest.mark.parametrize("digits", [17, 7, 4])
@pytest.mark.parametrize("uncertain", [[0], [0, 5, 9], [7], list(range(17))])
def test_true_ages_are_found_whichever_tips_are_uncertain(digits, uncertain):
    rng, drawn, doubt = np.random.default_rng(1), [], np.isin(range(20), uncertain)

    def tip_ages():
        drawn.append(np.arange(20) / 20 + doubt * rng.uniform(-0.3, 0.3, 20))
        return drawn[-1]

    sample = sample_of(dates.simulate(rng, 20, 130, tip_ages=tip_ages, ancestors=0.2, digits=digits))
    found, order = tm.dated(sample[0], sample).ages, [int(name[1:]) for name in sample.taxa]
    truth, close = (np.array(drawn) - np.mean(drawn, axis=0).min())[:, order], {"abs": max(10.0 ** (2 - digits), 1e-12)}
    assert found.mean[:20] == pytest.approx(truth.mean(axis=0), **close)
    assert found.least[:20] == pytest.approx(truth.min(axis=0), **close)
    assert ((found.greatest > found.least)[:20] == doubt[order]).all()


def test_with_no_known_tips_each_tree_counts_from_its_own_youngest(tmp_path):
    lines = "".join(f"tree STATE_{k} = {text}\n" for k, text in enumerate(FOSSILS))
    (path := tmp_path / "fossils.trees").write_text(f"#NEXUS\nbegin trees;\n{lines}end;")
    sample = tm.read(path, burnin=0)
    assert sign_of_dates(sample)
    tree = tm.dated(sample[0], sample, offset=100)
    assert tree.ages.mean[-1] == 100 + (40 + 41 + 38 + 36) / 4
    assert "each tree's ages count from its youngest tip, at 100" in ages_in_words(tree, sample)


def test_a_youngest_tip_of_uncertain_date_has_a_mean_age_of_exactly_zero():
    for draws in np.random.default_rng(0).uniform(2, 3, (20, 7)).tolist():
        trees = [f"(((A:{x},B:{x + 0.2}):{x},C:{2 * x - 0.5}):{9 - 2 * x},Y:{x + 9});" for x in draws]
        assert tm.dated(trees[0], trees).ages.mean[3] == 0


def test_rounding_gives_tips_no_ages_but_small_true_ages_stay():
    rounded = [
        "(((A:0.333,B:0.333):0.333,C:0.667):9.333,D:10.000);",
        "(((A:0.444,B:0.444):0.444,C:0.889):9.111,D:10.000);",
        "(((A:0.556,B:0.556):0.556,C:1.111):8.889,D:10.000);",
    ]
    for texts in (rounded, rounded[:1]):
        assert not np.array(tm.dated(texts[0], texts).ages)[:6, :4].any()
    # A specimen from a museum, and one that is dated to a few years, in a tree that is thousands of times as old.
    rng = np.random.default_rng(0)
    sample = sample_of(dates.simulate(rng, 6, 30, tip_ages=lambda: np.array([0, 0, 0, 0, 2e-6, 3e-4 * rng.random()])))
    found = tm.dated(sample[0], sample).ages
    assert found.mean[:5] == pytest.approx([0, 0, 0, 0, 2e-6], abs=1e-14)
    assert found.high[5] - found.low[5] > 2e-4


def dated_with_names(names, ages, **options):
    rng = np.random.default_rng(0)
    texts = dates.simulate(rng, len(names), 5, tip_ages=np.array(ages, float))
    for place, name in enumerate(names):
        texts = [text.replace(f"t{place}:", f"'s{place}{name}':") for text in texts]
    return tm.dated(texts[0], texts, **options)


def test_delphys_years_of_365_days_fit_the_names_over_decades():
    before = [0, 90, 400, 7000, 9000, 11000, 14000]
    names = [f"|{datetime.date(2020, 1, 1) - datetime.timedelta(days)}" for days in before]
    assert max(dated_with_names(names, np.divide(before, 365)).nodes["calendar_date"]) == "2020-01-01"


DAYS = [datetime.date(2009, 4, 3), datetime.date(2008, 12, 1), datetime.date(2007, 2, 11), datetime.date(2009, 1, 5)]
AGES = [(DAYS[0] - day).days / 365.25 for day in DAYS]


@pytest.mark.parametrize(
    "form",
    ["|%Y-%m-%d", "_2009_%Y/%m/%d", " %Y.%m.%d", "_%Y_%m_%d", "@%Y%m%d", "|%d-%m-%Y", "_%m/%d/%Y", "/%d-%b-%Y"],
)
def test_days_at_the_ends_of_names_give_dates(form):
    tree = dated_with_names([f"{day:{form}}" for day in DAYS], AGES, offset=2)
    tips = [row for row in tree.nodes.rows() if len(row["taxa"]) == 1]
    assert [row["calendar_date"] for row in sorted(tips, key=lambda row: row["taxa"])] == list(map(str, DAYS))
    root = tree.nodes.rows()[0]
    assert root["date"] + root["height"] == pytest.approx(2011 + 92 / 365)
    assert np.add(root["date_95%_HPD"], root["height_95%_HPD"][::-1]) == pytest.approx(2011 + 92 / 365)


@pytest.mark.parametrize(
    ("names", "ages", "youngest"),
    [
        (["_2007.63", "_2000.50", "_2001.71"], [0, 7.131, 5.918], 2007.63),
        (["/1994", "/1956", "x1984"], [0, 38, 10], 1994),
        (["|2020-03", "|2019-03", "|2019-09"], [0, 1, 0.5], 2020 + 60 / 366),
        (["|2020-XX-XX", "|2020-01-01", "|2019-01-01", "|2019-07"], [0, 0.5, 1.5, 0.95], 2020.5),
        (["_2001", "_2000", "_1999", "_1998", "_1907"], [0, 1, 2, 3, 4], 2001),
        # Years of collection that are not the dates of the analysis, dates that show no unit, and ages in days.
        (["_2001", "_1990", "_1975"], [0, 0, 0], None),
        (["_2009", "_2009", "_2005"], [0, 0.4, 3.7], None),
        (["_2020-01-01"] * 3, [0, 0, 0], None),
        (["_2020-03-01", "_2020-02-01", "_2020-01-01"], [0, 29, 60], None),
        (["_2001", "_2000", "a", "b", "c"], [0, 1, 2, 3, 4], None),
    ],
)
def test_names_give_dates_only_where_they_fit_the_ages(names, ages, youngest):
    nodes = dated_with_names(names, ages).nodes
    assert (max(nodes["date"]) if "date" in nodes else None) == pytest.approx(youngest, abs=1e-9)


@pytest.mark.parametrize(
    ("names", "ages", "youngest", "warning"),
    [
        ([f"|{day}" for day in DAYS], AGES, "2009-04-04", None),
        ([f"|{day}" for day in DAYS], AGES, "2009-05-03", "the youngest is from 2009-04-03"),
        (["/1994", "/1956", "/1984"], [0, 38, 10], 1994.5, None),
        (["_2009", "_2009", "_2005"], [0, 0.4, 3.7], 2009.6, None),
        (["_2009", "_2009", "_2005"], [0, 0.4, 3.7], 2019.6, "about 2009"),
        (["_2020-03-01", "_2020-02-01", "_2020-01-01"], [0, 29, 60], "2020-03-01", "in days"),
    ],
)
def test_a_youngest_date_is_followed_and_checked_against_the_names(names, ages, youngest, warning):
    with pytest.warns(tm.InputWarning, match=warning) if warning else warnings.catch_warnings(action="error"):
        nodes = dated_with_names(names, ages, youngest=youngest).nodes
    assert max(nodes["calendar_date" if isinstance(youngest, str) else "date"]) == youngest


@pytest.mark.parametrize("options", [{"offset": -1}, {"offset": "old"}, {"offset": np.nan}, {"youngest": "May"}])
def test_a_bad_offset_or_date_is_refused(options):
    with pytest.raises(tm.InputError, match=f"{next(iter(options))}= takes"):
        tm.dated(UNCERTAIN[0], UNCERTAIN, **options)


def read_tree(tmp_path, text):
    (tmp_path / "own.tre").write_text(text)
    return tm.read_tree(tmp_path / "own.tre")


def test_a_written_tree_keeps_its_order_labels_and_columns_and_loses_its_old_ages(tmp_path):
    old = "[&height=9,CAheight_mean=9,age_95%HPD={1,2},date=1990,length_median=3,host=bat]"
    own = read_tree(tmp_path, f"[&clockrate=2]((D:1,B:1)Never:1,((C{old}:1,A:1)95:0,E:1)Top:1){old};")
    tree = tm.dated(own, ["((((A:1,C:1):1,E:2):1,B:3):1,D:4);", "((((A:2,C:2):1,E:3):1,B:4):2,D:6);"])
    assert tree.newick() == "((D:5.0,B:5.0)Never:0.0,((C[&host=bat]:1.5,A:1.5)95:1.0,E:2.5)Top:2.5)[&host=bat];"
    assert tree.nodes["height"].values == (5, 5, 0, 0, 2.5, 1.5, 0, 0, 0)
    assert tree.nodes["posterior"].values == (1, 0, None, None, 1, 1, None, None, None)
    assert {name for name in tree.nodes.columns if not name.startswith("height")} == {"label", "host", "posterior"}
    assert tree == tm.Tree.from_newick(tree.newick(), True)
    assert pickle.loads(pickle.dumps(tree)).nodes.rows() == tree.nodes.rows()


def test_nodes_with_one_child_keep_their_places_along_their_edges(tmp_path):
    own = read_tree(tmp_path, "((((A:1)[&x=1]:1)[&x=2]:2,B:1):1,C:1);")
    assert tm.dated(own, ["((A:8,B:8):1,C:9);"]).nodes["height"].values == (9, 8, 4, 2, 0, 0, 0)


def test_an_ancestor_that_is_written_as_a_node_keeps_its_own_age(tmp_path):
    own = read_tree(
        tmp_path, "#NEXUS\nbegin taxa; taxlabels A B F; end; begin trees; tree t = [&R] ((A:1)F:1,B:2); end;"
    )
    always, sometimes = ["((A:1,F:0):1,B:2);"], ["((A:1,F:0):1,B:2);", "((A:3,F:2):1,B:4);"]
    assert list(tm.dated(own, always).nodes["height"]) == [2, 1, 0, 0]
    assert tm.dated(own, sometimes).newick() == "((F:1.0,A:2.0):1.0,B:3.0);"


@pytest.mark.parametrize(("length", "mixed"), [(1, True), (0.01, False)])
def test_substitutions_beside_times_are_noticed(tmp_path, length, mixed):
    tagged = "#NEXUS\nbegin trees;\ntree one = [&R] [&clockrate=0.01] ((A:0.01,B:0.01):0.01,C:0.02);\nend;"
    (tmp_path / "a.t").write_text(tagged)
    (tmp_path / "b.nwk").write_text(f"((A:{length},B:{length}):{length},C:{2 * length});")
    sample = tm.read(tmp_path / "a.t", tmp_path / "b.nwk", burnin=0)
    with pytest.warns(tm.InputWarning, match="mix units.*b.nwk") if mixed else warnings.catch_warnings(action="error"):
        warn_of_mixed_units(sample)
