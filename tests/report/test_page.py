"""What the report says: which tree it opens with, its checks, and its commands. No picture is drawn here."""

import csv
import functools
import html
import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import treemeans as tm
from treemeans.cli import app
from treemeans.report.page import choice, pictures
from treemeans.report.page.call import Call

DATA = Path(__file__).parents[2] / "data"
HERE, THERE = "(((A:1,X:1):1,B:1):1,C:1,(D:1,(E:1,F:1):1):1);", "((A:1,B:1):1,C:1,(D:1,(F:1,(E:1,X:1):1):1):1);"
# The mean leaves A, B and C unresolved, though one resolution is the commonest.
GENES = ["((A:1,B:1):1,C:1,(D:1,E:1):1);"] * 5 + [
    "((A:1,C:1):1,B:1,(D:1,E:1):1);",
    "((B:1,C:1):1,A:1,(D:1,E:1):1);",
] * 3


@pytest.fixture(autouse=True)
def in_a_new_folder_with_no_pictures(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(pictures, "draw_all", lambda *_: {})


def run(*args):
    done = CliRunner().invoke(app, list(map(str, args)), catch_exceptions=False)
    assert done.exit_code == 0, (args, done.stderr)
    return done


def plain(markup):
    return " ".join(html.unescape(re.sub("<.*?>", " ", markup)).split())


class Page:
    def __init__(self, *args, trees=None, name="trees.nwk"):
        if trees:
            Path(name).write_text("\n".join(trees))
        run("report", *[name] * bool(trees), *args, "-o", "report.html")
        self.html = Path("report.html").read_text()
        self.text = plain(self.html.partition("<body>")[2])
        self.opening = re.findall(r'<section id="(\w+)">', self.section("tree"))
        found = re.findall(r'<dt class="(\w+)".*?>(.*?)</dt><dd>(.*?)</dd>', self.html)
        self.checks = {plain(topic): (level, plain(text)) for level, topic, text in found}
        self.commands = [
            html.unescape(one) for one in re.findall('<pre class="command">(.*?)</pre>', self.section("next"))
        ]
        self.newicks = {
            name: html.unescape(text)
            for name, text in re.findall('<h3>(.*)</h3>\n<pre class="newick">(.*)<', self.html)
        }

    def section(self, name):
        return self.html.partition(f'<h2 id="{name}">')[2].partition("<h2 ")[0]

    def rows(self, name):
        rows = (re.findall('data-heading="(.*?)">(.*?)</td>', row) for row in re.findall("<tr>.*", self.section(name)))
        return [{html.unescape(key): html.unescape(cell) for key, cell in row} for row in rows]


@pytest.mark.parametrize(
    ("trees", "name", "opening", "command"),
    [
        (GENES, "genes.nwk", ["quartet", "mean"], "consensus genes.nwk --method quartet -o"),
        (GENES, "best.ufboot", ["mean"], "annotate BEST_TREE best.ufboot"),
        (["((A:1,B:1):1,C:1,D:1);", "((A:1,C:1):1,B:1,D:1);"] * 2, "tied.nwk", ["mean"], "mean tied.nwk -o"),
        (GENES[:7], "genes.nwk", ["mean"], "mean genes.nwk -o"),
        ([re.sub(":1", "", tree) for tree in GENES], "best.ufboot", ["majority"], "consensus best.ufboot -o"),
        (["[&R] ((A:1,B:1):1,C:2);", "[&R] ((A:1,C:1):2,B:3);"], "clock.nwk", ["dated"], "mean clock.nwk --dated -o"),
    ],
)
def test_it_opens_with_the_tree_that_suits_the_sample(trees, name, opening, command):
    page = Page(trees=trees, name=name)
    assert page.opening == opening
    assert any(one.startswith(f"treemeans {command}") for one in page.commands), page.commands
    order = [page.html.index(f'<h2 id="{name}"') for name in ("tree", "trust", "next", "outliers", "centres", "method")]
    assert order == sorted(order)


def test_a_quartet_tree_that_would_take_long_is_left_to_its_command(monkeypatch):
    monkeypatch.setattr(choice, "QUARTET_WORK", 100)
    page = Page(trees=GENES)
    assert page.opening == ["mean"]
    assert "treemeans consensus trees.nwk --method quartet -o quartet.nex" in page.commands


@pytest.mark.parametrize(
    "words",
    [
        "patchy-genes.nwk --thin 10 --outgroup A --rescale",
        pytest.param("fossils.run1.t --burnin 25% --thin 3 --offset 66 --time-unit Ma", marks=pytest.mark.slow),
        pytest.param("virus.trees --thin 5 --traits host --outgroup v01_2019-03-18", marks=pytest.mark.slow),
        pytest.param("peaks.run1.t peaks.run2.t --burnin 25% --outgroup X --cladogram", marks=pytest.mark.slow),
        pytest.param("coalescent-genes.nwk --thin 5 --dated --seed 3", marks=pytest.mark.slow),
        pytest.param("primates.ufboot --thin 20 --bootstrap 19 --midpoint", marks=pytest.mark.slow),
    ],
)
def test_its_commands_run_and_give_its_tree_with_its_node_numbers(words):
    page = Page(*(DATA / word if (DATA / word).exists() else word for word in words.split()))
    for command in page.commands:
        run(*shlex.split(command.replace("BEST_TREE", str(DATA / "primates.treefile")))[1:])
    [command] = (shlex.split(command)[1:] for command in page.commands if "--edges" in command)
    place = command.index("-o")
    written = json.loads(run(*command[:place], *command[place + 2 :], "--json").stdout)["newick"]
    assert written == next(iter(page.newicks.values())) or "--bootstrap" in command
    edges = csv.DictReader(Path(f"{page.opening[0]}.tsv").read_text().splitlines(), delimiter="\t")
    supports = {edge["node"]: 100 * float(edge["support"]) for edge in edges}
    listed = page.rows("support")[: len(supports)]
    shown = {row["Branch to"].split()[1]: float(row["Support"].strip("<>%")) for row in listed}
    assert shown == pytest.approx(supports, abs=1)
    assert list(shown.values()) == sorted(shown.values())


def test_islands_come_first_with_their_shares_and_commands():
    page = Page(trees=[HERE] * 30 + [THERE] * 20)
    assert page.checks["Islands"][0] == "problem"
    assert "Not as it stands: the trees form islands" in page.text
    assert page.commands[:2] == [f"treemeans islands trees.nwk --island {k} -o island{k}.nex" for k in (1, 2)]
    assert [(row["Share"], row["Trees"]) for row in page.rows("islands")] == [("60.0%", "30"), ("40.0%", "20")]
    assert page.checks["Outliers"][0] != "problem"
    assert "have misplaced taxa" not in page.text


def test_islands_in_a_corner_of_a_large_tree_do_not_condemn_it():
    rest = functools.reduce(lambda clade, k: f"({clade}:1,t{k}:1)", range(60), "C")
    page = Page(trees=[tree.replace("C", rest) for tree in [HERE] * 30 + [THERE] * 20], name="best.ufboot")
    assert page.checks["Islands"][0] == "note"
    assert page.checks["Islands"][1].startswith("The trees form 2 islands (60% and 40%)")
    assert "--island" not in page.commands[0]


def test_weights_count_in_every_share():
    Path("weights.txt").write_text("3\n" * 10 + "1\n" * 20)
    page = Page("--weights", "weights.txt", trees=[THERE] * 10 + [HERE] * 20)
    assert [(row["Share"], row["Trees"]) for row in page.rows("islands")] == [("60.0%", "10"), ("40.0%", "20")]
    assert {row["Support"] for row in page.rows("support")} == {"60%"}
    assert all("--weights weights.txt" in command for command in page.commands)


def test_rogues_are_those_of_the_command():
    files = [DATA / "fossils.run1.t", "--burnin", "25%", "--thin", 3]
    [rogue], [row] = json.loads(run("rogues", *files, "--json").stdout)["rogues"], Page(*files).rows("rogues")
    assert (row["Rogue"], row["Gain in bits"]) == (rogue["taxon"], f"{rogue['gain']:+.2f}")
    assert row["Its commonest places"] in run("rogues", *files).stderr


def test_a_run_that_needs_a_burn_in_gets_the_command_with_it():
    page = Page(DATA / "primates.run1.t", "--burnin", 0, "--thin", 2)
    advised = json.loads(run("diagnose", DATA / "primates.run1.t", "--thin", 2, "--json").stdout)["burnin"]
    assert page.checks["Convergence"][0] == "problem"
    assert page.commands[0].endswith(f"--thin 2 --burnin {advised} -o report-burnin.html")


def test_traits_are_summed_up_at_the_root_and_over_the_tree():
    tree = (
        "[&R] ((A[&host=bat]:1,B[&host=bat]:1)[&host=bat,rate=3.5]:1,C[&host=<pig>]:2)[&host={},rate={},support=2.5];"
    )
    page = Page(trees=[tree.format("<pig>" if k else "bat", k + 0.5) for k in range(4)])
    host, rate, clashing = page.rows("traits")
    assert host["At the root"] == "<pig> (75%), bat (25%)"
    assert host["Over the tree"].endswith("changes on 1 branch: <pig> → bat (1).")
    assert (rate["At the root"], rate["Over the tree"]) == ("2 (95% HPD 0.5 to 3.5)", "means from 2 to 3.5")
    assert (clashing["Trait"], clashing["At the root"]) == ("support", "2.5")
    assert page.commands[0].endswith("--colour-by host")
    assert "<pig>" not in page.html
    assert not Page("trees.nwk", "--traits", "none").section("traits")


@pytest.mark.parametrize(
    "trees",
    [
        ["(A:1,B:1);"],
        ["(A:1,B:1);", "(A:2,B:1);"],
        ["(A:1,B:1,C:1,D:1);"] * 12,
        ["((A:0,B:0):0,C:0,D:0);"] * 3,
        ["((A,B),C,(D,E));", "((A,C),B,D);", "((A,B),D,E);"],
        ["[&R] ((A:1,B:1):1,(C:1,D:1):1);", "[&R] ((A:1,C:1):1,B:2);", "[&R] ((A:1,B:1):1,D:2);"],
        ["((A:1,B:1):1,C:1,D:1);", "((A:1,C:1):1,B:1,D:1);"],
    ],
)
def test_the_smallest_samples_get_a_page_whose_links_lead_somewhere(trees):
    page = Page(trees=trees)
    assert set(re.findall('href="#(.*?)"', page.html)) <= set(re.findall(' id="(.*?)"', page.html))
    assert not re.search(r"\b(nan|inf)\b|None\b(?! of)", page.text)


def test_the_order_of_the_trees_changes_no_verdict():
    trees = [*GENES * 2, "((A:1,B:1):1,C:1,(D:1,E:40):1);"]
    first, second = (Page(trees=some) for some in (trees, np.random.default_rng(0).permutation(trees).tolist()))
    assert (first.checks, first.rows("support")) == (second.checks, second.rows("support"))
    assert first.checks["Outliers"][0] == "note"


def test_commands_quote_names_shorten_lists_of_files_and_spare_the_inputs():
    files = [f"my genes/g{k}.nwk" for k in range(6)]
    Path("my genes").mkdir()
    for file in files:
        Path(file).touch()
    assert Call(files).command("mean") == "treemeans mean 'my genes/g'*.nwk"
    assert shlex.split(Call(files[1:]).command("mean"))[2:] == files[1:]
    call = Call(["-x", "$(y)", "mean.nex"], {"reading": {"drop": ["--drop", "rogues.txt"]}})
    assert call.command("mean") == "treemeans mean ./-x '$(y)' mean.nex --drop rogues.txt"
    assert (call.free("mean", ".nex"), call.free("rogues", ".txt")) == ("mean-2.nex", "rogues-2.txt")


def test_from_python_the_commands_leave_the_files_to_the_reader():
    tm.plot.report(GENES, "report.html", outgroup=["D", "E"], seed=2)
    assert "consensus FILE... --seed 2 --outgroup D --outgroup E --method quartet" in Path("report.html").read_text()
