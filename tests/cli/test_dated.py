"""``--dated``, and what the commands say of dated trees without it."""

import csv
import json
from dataclasses import replace
from itertools import permutations
from pathlib import Path
from xml.etree import ElementTree

import pytest

import treemeans as tm
from tests.cli.test_cli import run
from tests.trees.test_ages import CLOCKED
from tests.trees.test_dates import UNCERTAIN

EPIDEMIC = [Path(__file__).parents[2] / "data/epidemic.trees", "--burnin", 41, "--thin", 12]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("clock.t").write_text(CLOCKED.format(0.5))
    Path("free.nwk").write_text("((A:1,B:2):1,C:1);((A:3,B:1):1,C:7);")
    Path("times.nwk").write_text("((A:3,B:2):2,C:5);")
    Path("gaps.nwk").write_text("(((A:1,B:1):1,C:2):1,D:3);((A:1,B:1):1,D:2);")


def words_of(picture):
    return " ".join(ElementTree.parse(picture).getroot().itertext())


@pytest.mark.parametrize("command", ["mean", "median", "circumcenter", "consensus", "consensus --method ccd0"])
def test_dating_keeps_the_clades_and_the_bounds_and_gives_tips_their_dates(command):
    plain, dated = (run(*command.split(), *EPIDEMIC, "--json", *more) for more in ([], ["--dated"]))
    assert ("--dated" in plain.stderr, "--dated" in dated.stderr) == (True, False)
    assert "warning" not in plain.stderr + dated.stderr
    before, after = json.loads(plain.stdout), json.loads(dated.stdout)
    assert {key for key in after if after[key] != before.get(key)} - {"seconds"} == {"newick", "ages", "nodes"}
    assert ("log_credibility" in after) == ("ccd0" in command)
    tree, ages = tm.Tree.from_newick(after["newick"], True), {frozenset(row["taxa"]): row for row in after["ages"]}
    assert tree.edges().keys() == tm.Tree.from_newick(before["newick"], True).edges().keys()
    assert ages.keys() == {*tree.edges(), frozenset(tree.taxa), *(frozenset([name]) for name in tree.taxa)}
    # From 20 February 2020, the 51st day of a leap year, to the 271st of 2021.
    assert ages[frozenset(["case01_2020-02-20"])]["age"] == pytest.approx(1 + 270 / 365 - 50 / 366, abs=1e-7)


def test_clock_rates_are_divided_out_before_solving_and_only_when_dating():
    plain, dated = (json.loads(run("mean", "clock.t", "--json", *more).stdout) for more in ([], ["--dated"]))
    assert (plain["newick"], plain["objective"]) == ("((A:4.5,B:3.25)1:2.5,C:7.0);", pytest.approx(47.0625))
    assert (dated["newick"], dated["objective"]) == ("((A:3.0,B:2.0)1:2.0,C:5.0);", pytest.approx(3))


def test_the_table_of_edges_gains_the_ages():
    run("mean", "clock.t", "--dated", "--edges", "edges.tsv")
    [row] = csv.DictReader(Path("edges.tsv").read_text().splitlines(), delimiter="\t")
    assert [float(row[key]) for key in ("length", "support", "age", "median", "low", "high")] == [2, 1, 3, 3, 2, 4]
    assert "--dated" not in run("mean", "clock.t", "--rescale").stderr


def test_info_says_whether_trees_are_dated():
    assert [json.loads(run("info", file, "--json").stdout)["dated"] for file in ("clock.t", "free.nwk")] == [
        True,
        False,
    ]


def test_every_command_that_shows_a_centre_says_that_it_is_not_dated():
    assert "use treemeans mean --dated" in run("stickiness", "clock.t").stderr
    run("consensus", "clock.t", "-o", "given.nwk")
    run("check", "given.nwk", "clock.t", "--plot", "a.svg")
    assert "--dated" in words_of("a.svg")


def test_ultrametric_trees_that_lack_taxa_are_noticed_and_not_advised_to_be_unrooted():
    orders = [order[: 4 + k % 2] for k, order in enumerate(list(permutations("ABCDE"))[::7])]
    shapes = {4: "((({}:1,{}:1):1,{}:2):{x},{}:3);\n", 5: "(((({}:1,{}:1):1,{}:2):1,{}:3):{x},{}:4);\n"}
    for x, dated in ((1, True), (2, False)):
        Path("patchy.nwk").write_text("".join(shapes[len(order)].format(*order, x=x) for order in orders))
        said = run("mean", "patchy.nwk").stderr
        assert ("try --unrooted" not in said, "use --dated on the taxa that they share" in said) == (dated, dated)


def test_a_fossil_that_is_an_ancestor_in_every_tree_is_not_lost():
    trees = [f"(((A:{1 + x})F:1,B:{2 + x}):1,C:{3 + x});" for x in (0, 1)]
    Path("rev.trees").write_text(
        "Iteration\tPosterior\tfbd\n" + "".join(f"{k}\t-5\t{tree}\n" for k, tree in enumerate(trees))
    )
    ages = json.loads(run("consensus", "rev.trees", "--burnin", 0, "--dated", "--json").stdout)["ages"]
    assert [row["age"] for row in ages if row["taxa"] in (["F"], ["A", "F"])] == [1.5, 1.5]
    # In a plain file the label may be that of a clade.
    Path("plain.nwk").write_text("\n".join(trees))
    assert "warning: F: in every tree this names a node with one child" in run("consensus", "plain.nwk").stderr
    Path("plain.nwk").write_text("\n".join(trees).replace("F", "1e-05"))
    assert "warning" not in run("consensus", "plain.nwk").stderr


@pytest.mark.parametrize(("unit", "said"), [(1, "their lengths are taken to be times"), (0.01, "may mix units")])
def test_trees_with_no_clock_rate_among_others_are_named_and_compared(unit, said):
    timed = tm.in_time(tm.read("clock.t", burnin=0))
    tm.write([replace(tree, lengths=unit * tree.lengths, pendants=unit * tree.pendants) for tree in timed], "more.nwk")
    [warning] = (
        line for line in run("mean", "clock.t", "more.nwk", "--dated").stderr.splitlines() if "no clock" in line
    )
    assert "(more.nwk)" in warning
    assert said in warning


def test_a_stand_in_for_treeannotator_does_not_wait_for_the_mean(monkeypatch):
    monkeypatch.setattr(tm, "mean", None)
    done = run("consensus", *EPIDEMIC, "--method", "hipstr", "--dated", "--format", "nexus")
    assert "height_95%_HPD={" in done.stdout
    assert "Log clade credibility: -" in done.stderr


def test_pictures_have_a_time_axis_or_say_that_they_are_not_dated():
    run("consensus", *EPIDEMIC, "--dated", "--plot", "a.svg", "--youngest", "2021-09-28", "--layout", "fan")
    assert "2021" in words_of("a.svg").split()
    for kind in ("tree", "centres"):
        assert "--dated" in run("plot", kind, "clock.t", "-o", "a.svg").stderr
        assert "--dated" in words_of("a.svg")
        assert "--dated" not in run("plot", kind, "clock.t", "-o", "a.svg", "--dated", "--time-unit", "$Ma$").stderr
        assert "Time before the youngest tip ($Ma$)" in words_of("a.svg")


def test_an_offset_and_dates_reach_every_output():
    Path("fossils.nwk").write_text("\n".join(UNCERTAIN))
    Path("own.nwk").write_text("((E,D),(C,(B,Y)));")
    for command in (["consensus"], ["annotate", "own.nwk"]):
        flags = ["--dated", "--offset", 69, "--youngest", 2000, "--json", "--edges", "edges.tsv"]
        root = json.loads(run(*command, "fossils.nwk", *flags).stdout)["nodes"][0]
        assert (root["height"], root["date"], root["calendar_date"]) == (120, 1949, "1949-01-01")
        rows = csv.DictReader(Path("edges.tsv").read_text().splitlines(), delimiter="\t")
        assert {float(row["age"]) + float(row["date"]) for row in rows} == {2069}
    run("plot", "centres", "fossils.nwk", "--dated", "--offset", 69, "-o", "a.svg")
    assert "Time before the present" in words_of("a.svg")


@pytest.mark.parametrize(("youngest", "of_b", "of_c"), [(None, "80", "90"), (1991, "1980", "1970")])
def test_tips_stand_over_their_ages_and_dates_on_an_axis_with_an_offset(youngest, of_b, of_c):
    ax = tm.plot.tree(tm.dated(UNCERTAIN[0], UNCERTAIN, offset=69, youngest=youngest))
    x = {text.get_text(): text.get_position()[0] for text in ax.texts}
    # A name stands a little after its tip.
    assert 8 > x["B"] - x[of_b] == pytest.approx(x["C"] - x[of_c])
    assert "0" not in x


@pytest.mark.slow
def test_the_report_shows_the_dated_tree_by_itself(monkeypatch):
    monkeypatch.setattr("treemeans.report.page.pictures.KINDS", {})
    run("report", "clock.t", "-o", "a.html", "--outgroup", "A")
    assert 'id="dated-picture"' in Path("a.html").read_text()
    assert "((A:3.0,B:2.0)1:2.0,C:5.0);" in Path("a.html").read_text()
    run("report", "free.nwk", "-o", "a.html")
    assert "dated-picture" not in Path("a.html").read_text()


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("mean free.nwk --dated", 0, "warning: the trees do not look dated"),
        ("mean clock.t --dated --unrooted", 2, "only rooted trees have ages"),
        ("median clock.t --dated --midpoint", 2, "cannot move"),
        ("plot tree clock.t -o a.png --dated --outgroup C", 2, "cannot move"),
        ("mean gaps.nwk --taxa all --dated", 2, "unless they are to be dated"),
        ("consensus gaps.nwk --taxa all", 2, "same taxa in every tree"),
        ("mean clock.t --dated --rescale", 2, "leave out --rescale"),
        ("mean clock.t --dated --time-unit Ma", 2, "add --plot"),
        ("mean clock.t --offset 3", 2, "add --dated"),
        ("mean clock.t --dated --offset -3", 2, "0 or more"),
        ("mean clock.t --dated --youngest 2020", 0, "The root's date is 2015-01-01"),
        ("consensus clock.t times.nwk", 0, "warning: the lengths mix units"),
        ("mean clock.t --plot a.png --youngest 2020", 2, "add --dated"),
        ("mean clock.t --plot a.png --dated --youngest 2021-02-30", 2, "takes a date"),
        ("mean clock.t --plot a.png --dated --youngest nan", 2, "takes a date"),
        ("mean clock.t --plot a.png --dated --lengthen", 2, "always to scale"),
        ("mean clock.t --plot a.png --layout round", 2, "rectangular and fan"),
        ("plot map clock.t -o a.png --layout fan", 2, "goes with these pictures: tree"),
        ("report free.nwk -o a.html --youngest 2020", 2, "do not look dated"),
    ],
)
def test_the_message_fits_the_cause(words, status, message):
    assert message in run(*words.split(), status=status).stderr
