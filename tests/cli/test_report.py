"""The commands for statistics and pictures, and the report in a browser."""

import base64
import csv
import html
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.image import imread
from typer.testing import CliRunner

import treemeans as tm
from treemeans.cli import app
from treemeans.plot import budget
from treemeans.plot.kinds import KINDS
from treemeans.report.branches import joined
from treemeans.report.page import pictures
from treemeans.stats.polytomies.stickiness import Polytomy
from treemeans.trees.node_names import CladeNames

DATA = Path(__file__).parents[2] / "data"
TRIPOD = "((A:1,B:1):1,C:1,D:1);\n((A:1,C:1):1,B:1,D:1);\n((A:1,D:1):1.5,B:1,C:1);\n"
NAMES = ["<script>document.title='run'</script>", "</pre><img src=x>", "$x^{$", "a&amp;b", "{{ 7 * 7 }}"]


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("tripod.nwk").write_text(TRIPOD)


def run(*args, status=0):
    done = CliRunner().invoke(app, list(map(str, args)), catch_exceptions=False)
    assert done.exit_code == status, done.stderr
    return done


def rows_of(text):
    return list(csv.DictReader(text.splitlines(), delimiter="\t"))


def test_stickiness_as_json_and_as_a_table():
    [polytomy] = json.loads(run("stickiness", "tripod.nwk", "--json").stdout)["polytomies"]
    assert polytomy["branches"] == [["A"], ["B"], ["C"], ["D"]]
    assert (polytomy["degree_lower"], polytomy["degree_upper"]) == pytest.approx((1 / 6, 1 / 6))
    assert (polytomy["splits"][0]["taxa"], polytomy["splits"][0]["slope"]) == (["B", "C"], pytest.approx(1 / 6))
    table = run("stickiness", "tripod.nwk").stdout
    assert "P1: 4 branches, degree of stickiness 0.167" in table
    assert re.search(r"0\.167 +1 +33\.3% +B \+ C", table)
    assert "not that the lineages split at once" not in table


@pytest.mark.parametrize(
    ("rooting", "outgroup", "lines"),
    [
        ("--rooted", "(A:1,B:1)", ["(X1 and X2)\n", "- the rest (A, B)", "node N + Y"]),
        ("--rooted", "(A:1,B:1,C:1,D:1,E:1)", ["- the rest (5 taxa)", "node N + Y", "- E\n"]),
        # The first taxon, from which an unrooted tree hangs, is here on an inner branch.
        ("--unrooted", "((Za:1,Zb:1):1,Zc:1)", ["(X1 and X2)\n", "- the rest (3 taxa)", "node N + Y", "  Y + Z\n"]),
    ],
)
def test_polytomies_are_told_by_their_taxa_and_firm_ones_get_their_caveat(rooting, outgroup, lines):
    orders = [("(X1:1,X2:1)", "Y", "Z"), ("(X1:1,X2:1)", "Z", "Y"), ("Y", "Z", "(X1:1,X2:1)")]
    Path("genes.nwk").write_text("".join(f"((({a}:1,{b}:1):1,{c}:1):1,{outgroup}:1);\n" for a, b, c in orders) * 30)
    table = run("stickiness", "genes.nwk", rooting).stdout
    number = re.search(r"- node (\d+) \(X1", table)[1]
    lines = [line.replace("node N", f"node {number}") for line in lines]
    assert [line for line in [*lines, "Significant", "not that the lineages split"] if line not in table] == []
    assert "+ the rest" not in table


def test_a_split_that_joins_many_branches_is_told_by_those_that_it_leaves():
    wide = Polytomy(branches=tuple((name,) for name in "ABCDEFGHIJKLMNO"), missing_edges=13)
    names = CladeNames(tm.Tree.from_newick(f"({':1,'.join('ABCDEFGHIJKLMNO')}:1);", True))
    assert [joined(wide, frozenset(taxa), True, names) for taxa in ("ABCDEFGHIJKLM", "ABCDEFG")] == [
        "all but N, O",
        "A + B + C + D + E + 2 more branches",
    ]


def test_the_table_of_distances_names_trees_safely():
    names = ["=1+1", "@SUM", "-2", 'say "hi"', "tab\there", "odd"]
    Path("+genes.nwk").write_text("".join(f"{name} (A:1,B:1,C:{1 + 60 * (name == 'odd')});\n" for name in names))
    done = run("outliers", "+genes.nwk")
    rows = rows_of(done.stdout)
    assert [row["name"] for row in rows] == ["'=1+1", "'@SUM", "'-2", 'say "hi"', "tab here", "odd"]
    assert {row["file"] for row in rows} == {"'+genes.nwk"}
    assert [float(row["distance"]) for row in rows] == pytest.approx([10] * 5 + [50])
    assert [row["outlier"] for row in rows] == ["false"] * 5 + ["true"]
    assert "95% of the sample lies within 50 of the mean" in done.stderr
    run("mean", "+genes.nwk", "--distances", "table.tsv")
    assert Path("table.tsv").read_text() == done.stdout
    assert json.loads(run("outliers", "+genes.nwk", "--centre", "median", "--json").stdout)["radius"] == pytest.approx(
        60
    )


def test_bootstrap_support_is_written_with_the_mean():
    Path("genes.nwk").write_text(TRIPOD + "((A:1,B:1):1,C:1,D:1);\n" * 3)
    shares = tm.stats.bootstrap(tm.read("genes.nwk"), replicates=20).support
    [share] = shares.values()
    assert 0 < share < 1
    answer = json.loads(run("mean", "genes.nwk", "--bootstrap", 20, "--json").stdout)
    assert answer["bootstrap"] == [{"taxa": ["C", "D"], "support": share}]
    assert f")0.666667/{share:g}:" in answer["newick"]
    assert f"bootstrap={share:g}" in run("mean", "genes.nwk", "--bootstrap", 20, "--format", "nexus").stdout


def test_compare_tells_runs_from_another_analysis():
    first, second = (DATA / f"primates.run{run}.t" for run in (1, 2))
    same = json.loads(run("compare", first, second, "--burnin", "25%", "--json").stdout)
    means = [tm.mean(tm.read(file, burnin="25%")).point for file in (first, second)]
    assert (same["distance"], same["sizes"]) == (pytest.approx(tm.distance(*means)), [376, 376])
    assert same["p_value"] > 0.05
    assert (
        json.loads(run("compare", first, DATA / "primates.ufboot", "--burnin", "25%", "--json").stdout)["p_value"]
        < 0.01
    )
    assert run("compare", "tripod.nwk", "tripod.nwk").stdout == "distance\t0.0\np_value\t1.0\n"


def test_dependent_trees_are_resampled_in_blocks():
    assert "from blocks of" in run("mean", DATA / "primates.run1.t", "--burnin", "25%", "--bootstrap", 19).stderr


def test_an_experiment_writes_a_row_for_each_centre_whatever_the_threads():
    args = ["experiment", "perturb", "tripod.nwk", "--amounts", "0.1,3", "--replicates", 4, "--centres", "mean,median"]
    done = run(*args, "--threads", 1)
    assert [row["kept"] for row in rows_of(done.stdout)][:8] == ["true"] * 8
    assert len(rows_of(done.stdout)) == 16
    assert run(*args, "--threads", 3).stdout == done.stdout


@pytest.mark.parametrize(
    ("args", "words"),
    [
        (["mean", "tripod.nwk", "--plot"], "P1"),
        (["plot", "rivals", "one.nwk", "-o"], "node 1 (C and D)"),
        (["mean", "one.nwk", "--length-unit", "$per$ site", "--plot"], "0.2 $per$ site"),
        (["plot", "geodesic", "tripod.nwk", "--length-unit", "Ma", "-o"], "0.5 Ma"),
        (["plot", "convergence", "tripod.nwk", "-o"], "For the convergence of MCMC runs, see treemeans diagnose"),
        (["stickiness", "tripod.nwk", "--layout", "fan", "--plot"], "P1"),
        (["check", "one.nwk", "tripod.nwk", "--plot"], "given tree"),
        (["compare", "one.nwk", "tripod.nwk", "--plot"], "second mean"),
        (["plot", "tripod", "tripod.nwk", "--between", "D,C,B,A", "-o"], "D + C"),
    ],
)
def test_commands_draw(args, words):
    Path("one.nwk").write_text(TRIPOD.splitlines()[0])
    run(*args, "picture.svg")
    assert f">{words}<" in Path("picture.svg").read_text()


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        (["plot", "pie", "tripod.nwk", "-o", "old.png"], "no picture 'pie'"),
        (["plot", "petersen", "tripod.nwk", "-o", "old.png"], "needs 5 taxa"),
        (["plot", "tripod", "tripod.nwk", "--between", "A,B,C,Z", "-o", "old.png"], "no tree has Z"),
        (["mean", "tripod.nwk", "--plot", "new.gif"], "must end in .png"),
        (["mean", "tripod.nwk", "--plot", "old.png", "-o", "old.png"], "two outputs"),
        (["mean", "tripod.nwk", "--distances", "tripod.nwk"], "this is an input"),
        (["mean", "tripod.nwk", "--bootstrap", 20, "--power", 3], "leave out --power"),
        (["report", "tripod.nwk", "--outgroup", "Z", "-o", "old.html"], "no tree has Z"),
        (["experiment", "resample", "tripod.nwk", "--sizes", "3,x"], "whole numbers"),
        (["outliers", "tripod.nwk", "--centre", "mode"], "no centre 'mode'"),
    ],
)
def test_a_refusal_names_its_cause_and_harms_no_file(args, cause):
    old = {"old.png": "old", "old.html": "old"}
    for name, text in old.items():
        Path(name).write_text(text)
    assert cause in run(*args, status=2).stderr
    assert {path.name: path.read_text() for path in Path().iterdir()} == old | {"tripod.nwk": TRIPOD}


def test_a_plain_mean_loads_no_library_of_pictures_or_statistics():
    code = "import sys; from treemeans.cli import app; app(['mean', 'tripod.nwk'], standalone_mode=False)"
    code += "; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"matplotlib", "jinja2", "scipy.sparse", "scipy.special"} & set(loaded)


def test_the_report_is_the_same_with_its_map_made_on_another_thread(monkeypatch):
    monkeypatch.setattr(pictures, "KINDS", {kind: KINDS[kind] for kind in ("map", "tree")})
    for threads in (1, 3):
        tm.plot.report(tm.read("tripod.nwk"), f"{threads}.html", threads=threads)
    assert 'id="map-picture"' in Path("3.html").read_text()
    assert Path("1.html").read_text() == Path("3.html").read_text()


def test_the_report_of_one_tree():
    tm.plot.report(["(A:1,B:2,C:3);"], "report.html")
    text = Path("report.html").read_text()
    assert text.count("<figure") == 1
    assert "(A:1.0,B:2.0,C:3.0);" in text


def browse(*args):
    """Run Chromium, with its own use of the network turned off."""
    if not (browser := shutil.which("chromium")) and not os.environ.get("CI"):
        pytest.skip("chromium is not installed")
    flags = ["headless", "disable-gpu", "disable-quic", "no-first-run", "disable-background-networking"]
    flags += [
        "disable-component-update",
        "disable-sync",
        "hide-scrollbars",
        f"user-data-dir={Path('profile').resolve()}",
    ]
    flags += ["no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [browser, *(f"--{flag}" for flag in flags), *args]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout


def test_the_report_opens_in_a_browser_with_every_picture_and_with_names_as_text(monkeypatch):
    monkeypatch.setattr(pictures, "REPLICATES", 2)
    rng, quoted = np.random.default_rng(0), ["'" + name.replace("'", "''") + "'" for name in NAMES]
    lines = [
        "gene<i>1</i> (({}:1,{}:1):1,{}:{},({}:1,{}:-1):1);".format(*x[:3], rng.gamma(2), *x[3:])
        for x in (rng.permutation(quoted) for _ in range(12))
    ]
    Path("<b>.nwk").write_text("\n".join(lines))
    assert "negative" in run("report", "<b>.nwk", "--unrooted", "--seed", 4, "-o", "report.html").stderr
    text = Path("report.html").read_text()
    assert not re.search(r"""(src|href)="(?!data:|#)|<link|url\(""", text)
    assert text.count("<script") == 1, "the page's own, as the long names make pictures that need zooming"
    mean, command = (html.unescape(re.search(f"{tag}(.*?)</pre>", text)[1]) for tag in ("Mean</h3>\n.*?>", "<pre>"))
    assert mean == run("mean", "<b>.nwk", "--seed", 4).stdout.strip()
    assert command == "treemeans report '<b>.nwk' --unrooted --seed 4 -o report.html"

    # The page allows no other script, so a frame around it asks the browser what it made of it.
    ask = """const d = frames[0].document; document.body.textContent = JSON.stringify({
        title: d.title, text: d.body.textContent, widths: [...d.images].map(image => image.naturalWidth),
        intruders: d.querySelectorAll('script:not(body > :last-child), b, i').length,
        overflow: d.documentElement.scrollWidth - 1200})"""
    Path("frame.html").write_text(f'<iframe src="report.html" width="1200" onload="{ask}"></iframe>')
    dump = browse("--allow-file-access-from-files", "--dump-dom", Path("frame.html").resolve().as_uri())
    seen = json.loads(html.unescape(re.search("<body>(.*)</body>", dump, re.DOTALL)[1]))
    assert (seen["title"], seen["intruders"], seen["overflow"]) == ("treemeans report: <b>.nwk", 0, 0)
    lacking = {kind for kind in KINDS if f'id="{kind}-picture"' not in text}
    assert lacking <= {"rivals", "rogues", "regions"}, "this mean has no internal edge, and the trees no places"
    assert len(seen["widths"]) >= len(KINDS) - len(lacking)
    assert min(seen["widths"]) > 300
    for words in (*NAMES, "gene<i>1</i>", "12 negative branch length(s)", "Certified:", f"treemeans {tm.__version__}"):
        assert words in seen["text"]
    browse(
        "--window-size=1200,1200", f"--screenshot={Path('page.png').resolve()}", Path("report.html").resolve().as_uri()
    )
    assert (np.abs(imread("page.png")[..., :3] * 255 - (0xF5, 0xCF, 0x7A)).max(axis=2) < 2).sum() > 100, (
        "no polytomy is marked"
    )


def test_pictures_that_would_take_long_are_left_to_their_commands(monkeypatch):
    monkeypatch.setattr(pictures, "KINDS", {kind: KINDS[kind] for kind in ("stickiness", "convergence")})
    monkeypatch.setattr(budget, "EXPERIMENT_WORK", 0)
    monkeypatch.setattr(budget, "REPORT_BASELINE_WORK", 0)
    run("report", "tripod.nwk", "--seed", 2, "-o", "report.html")
    text = Path("report.html").read_text()
    for kind in pictures.KINDS:
        assert f"treemeans plot {kind} tripod.nwk --seed 2 -o {kind}.pdf" in text
        assert f"{kind}-picture" not in text


@pytest.mark.parametrize("file", ["coalescent-genes.nwk", "patchy-genes.nwk", "primates.run1.t"])
def test_the_report_has_the_notes_of_the_terminal(file, monkeypatch):
    monkeypatch.setattr(pictures, "draw_all", lambda *_: {})
    printed = run("mean", DATA / file, "--thin", 10).stderr.splitlines()
    run("report", DATA / file, "--thin", 10, "-o", "report.html")
    text = html.unescape(re.sub("<.*?>", "", Path("report.html").read_text()))
    # The page words these its own way.
    notes = [line for line in printed if not line.startswith(("The mean has", "Standard deviation", "Compiling"))]
    notes = [note.removeprefix("warning: ").replace("use --dated", "use treemeans mean --dated") for note in notes]
    notes = [re.sub("^It (lacks|is poorly)", r"The mean \1", note) for note in notes]
    assert len(notes) >= 3
    assert [note for note in notes if note not in text] == []
    assert ("no warnings" in text) != any(line.startswith("warning: ") for line in printed)
    other, pattern = (
        ("median", r"(?m)^.*starting trees of the search.*") if "patchy" in file else ("circumcenter", "Trees on .*")
    )
    note = re.search(pattern, run(other, DATA / file, "--thin", 10).stderr)[0]
    assert note in text.partition("Outliers move the median least.")[2]


def test_a_run_that_passes_but_is_too_short_for_the_tests_is_told_why(monkeypatch):
    monkeypatch.setattr(pictures, "draw_all", lambda *_: {})
    # One short edge drifts slowly, under the noise of all the others.
    rng = np.random.default_rng(0)
    pairs, drift = ["ABC", "ACB", "BCA"], 0.01 + 0.005 * np.sin(np.arange(600) / 30)
    lines = [
        f"tree STATE_{k} = (({a}:{rng.random()},{b}:{rng.random()}):1,{c}:{rng.random()},D:{slow});"
        for k, slow in enumerate(drift)
        for a, b, c in [pairs[rng.integers(3)]]
    ]
    Path("run.trees").write_text("\n".join(["#NEXUS", "begin trees;", *lines, "end;"]))
    assert "too short for what changes most slowly" in run("report", "run.trees", "--burnin", 0, "-o", "a.html").stderr
    assert "one run allows. Those judge the tree as a whole." in Path("a.html").read_text()


# A frame around the page types a name, and reports what the page did. The page's own policy still binds its script.
SEARCH = """const d = frames[0].document, get = (selector) => d.querySelector(selector), seen = {};
const width = () => get('.sheet img').width, type = (text) => {
    get('input').value = text; get('input').dispatchEvent(new Event('input')); return get('output').textContent; };
const opened = width();
type('Node 1'); seen.clade = d.querySelectorAll('.mark').length;
seen.answers = [type('nobody'), type('BIRD 12')];
seen.marks = d.querySelectorAll('.mark').length;
get('[name=next]').click(); seen.answers.push(get('output').textContent, type('</script>'));
const [mark, frame, image] = ['.current', '.frame', '.sheet img'].map(s => get(s).getBoundingClientRect());
seen.place = [(mark.x + mark.width / 2 - image.x) / image.width, (mark.y + mark.height / 2 - image.y) / image.height];
seen.inView = mark.left > frame.left && mark.right < frame.right && mark.top > frame.top && mark.bottom < frame.bottom;
seen.widths = [opened, width()];
for (const name of ['in', 'whole']) { get(`[name=${name}]`).click(); seen.widths.push(width()); }
for (const key of '++-') get('.frame').dispatchEvent(new KeyboardEvent('keydown', {key}));
seen.widths.push(width());
seen.title = d.title; seen.intruders = d.querySelectorAll('script, img:not(.narrow img)').length;
d.body.appendChild(Object.assign(d.createElement('script'), {textContent: 'document.title = 1'}));
seen.titleAfter = d.title; document.body.textContent = JSON.stringify(seen);"""


@pytest.mark.parametrize("layout", ["fan", "rectangular"])
def test_a_large_tree_is_searched_and_zoomed_in_a_browser(layout):
    odd = """</script>"><img src=x>"""
    names = [f"Bird_{k}" for k in range(125)] + [f"'{odd}'"]
    clades = ("(" + ",".join(f"{name}:{1 + k}" for name in names[k::9]) + "):1" for k in range(9))
    tm.plot.report([f"({','.join(clades)});"], "report.html", layout=layout)
    Path("frame.html").write_text(f'<iframe src="report.html" width="900" height="600" onload="{html.escape(SEARCH)}">')
    dump = browse("--allow-file-access-from-files", "--dump-dom", Path("frame.html").resolve().as_uri())
    seen = json.loads(html.unescape(re.search("<body>(.*)</body>", dump, re.DOTALL)[1]))
    nobody, exact, other, last = seen["answers"]
    assert (nobody, last, seen["marks"]) == ("Not found", f"1 of 1: {odd}", 6)
    assert seen["clade"] == 14
    assert re.fullmatch(r"\d of 6: Bird_12", exact)
    assert re.fullmatch(r"\d of 6: Bird_12\d", other)
    assert (seen["title"], seen["titleAfter"], seen["intruders"]) == ("treemeans report", "treemeans report", 2)
    opened, found, nearer, whole, by_keys = seen["widths"]
    assert whole < found < nearer
    assert opened <= found
    assert by_keys == pytest.approx(1.5 * whole, abs=2)
    assert seen["inView"]
    # The mark is where the picture itself has the name.
    picture = ElementTree.fromstring(base64.b64decode(re.search('base64,(.*?)"', Path("report.html").read_text())[1]))
    [name] = (text for text in picture.iter("{http://www.w3.org/2000/svg}text") if text.text == odd)
    size = np.array(picture.get("viewBox").split()[2:], float)
    assert size * seen["place"] == pytest.approx([float(name.get("x")), float(name.get("y"))], abs=6)


# What a phone shows: whether the page, its trees and its cells keep within the screen, and how high the cells are.
PHONE = """const d = frames[0].document, boxes = (selector) => [...d.querySelectorAll(selector)].map(
    (one) => one.getBoundingClientRect()).filter((box) => box.width);
const trees = boxes('#tree-picture img'), cells = boxes('td');
document.body.textContent = JSON.stringify({page: d.documentElement.scrollWidth, trees: trees.map((box) => box.right),
    cells: Math.max(...cells.map((box) => box.right)), tallest: Math.max(...cells.map((box) => box.height))});"""


def test_on_a_phone_the_names_of_tips_are_on_the_screen_and_tables_are_legible(monkeypatch):
    monkeypatch.setattr(pictures, "KINDS", {})
    trees = ["((A:1,B:1):1,C:1,(D:1,E:1):1);"] * 3 + ["((A:1,B:1):1,C:1,D:1);"]
    Path("genes.nwk").write_text(re.sub("([A-E])", r"I23928_Cet_Ceratotheca_triloba_\1", "\n".join(trees)))
    run("report", "genes.nwk", "-o", "report.html")
    Path("frame.html").write_text(f'<iframe src="report.html" width="400" height="800" onload="{html.escape(PHONE)}">')
    dump = browse("--allow-file-access-from-files", "--dump-dom", Path("frame.html").resolve().as_uri())
    seen = json.loads(html.unescape(re.search("<body>(.*)</body>", dump, re.DOTALL)[1]))
    [right] = seen["trees"]
    assert max(seen["page"], seen["cells"], right) <= 400
    assert seen["tallest"] < 100, "four lines"
