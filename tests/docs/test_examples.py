"""The examples in the README and the docs, and the tutorials, run as a reader would run them."""

import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from types import ModuleType

import jupytext
import nbformat
import pytest
from markdown_it import MarkdownIt
from typer.testing import CliRunner

import treemeans as tm
from treemeans.cli import app
from treemeans.plot.kinds import KINDS
from treemeans.summaries.annotators import ANNOTATORS

ROOT = Path(__file__).parents[2]
PAGES = sorted(str(page.relative_to(ROOT)) for where in ("*.md", "docs/*.md", "data/*.md") for page in ROOT.glob(where))
TUTORIALS = sorted(path.stem for path in ROOT.glob("tutorials/*.py"))
# Stands for ./run, which would install a second environment and start these tests again. CI must run those tasks.
RUN = f"""#!/bin/sh
case $1 in
  test | lint | docs) grep -qxE "./run $*( --slow)?" {shlex.quote(str(ROOT / ".ci/run"))} ;;
  *) exec treemeans "$@" ;;
esac
"""
# What a guide says of its own commands, and the words of their output that bear it out.
QUOTES = {
    "docs/gene-trees.md": {
        "(J, K) rests on three genes": "3 trees for node 7 (J and K)",
        "has 94.4% of the quartets": "resolve (94.4%)",
    },
    "docs/traits.md": {
        "It passes": "Pass,",
        "better ages": "run for longer if ages",
        "the traits `host` and `location`": "Traits: host, location",
    },
    "docs/rogues.md": {
        "It finds one, `Fragmentum_dubium`": "Dropping 1 rogue",
        "commonest place has only 22%": "Fragmentum_dubium: +8.41 bits. It is sister to Iotodon_brevis in 21.7%",
    },
    "docs/dated.md": {"root's age is in the": "the root's age is"},
    "docs/chains.md": {
        "(`51` is trees of each run": "Advised burn-in: 51 trees of each run",
        "the topology is sound": "The topology passes every check. Make the runs about 1.4 times as long",
        "worth 160 and": "run1.t is too short: its ESS is 160 for topology and lengths",
        "and 146 independent trees, and need 200": "run2.t is too short: its ESS is 146 for topology and lengths",
    },
    "docs/islands.md": {
        "2 islands (54% and": "Island 1: 54.2%",
        "`X` has two places": "the place of 1 taxon: X",
        "crossed 52 and 78 times": "52 peaks.run1.t 36.2% 63.8% 78 peaks.run2.t",
    },
    "docs/outliers.md": {
        "four trees are outliers": "4 trees are outliers",
        "the farthest, number 288": "deviations). tree 288 lies",
        "accounts for 41%": "accounts for 41%",
    },
    "docs/polytomies.md": {
        "two polytomies": "The mean has 2 polytomies",
        "Both polytomies here": "Polytomy P1: 5 branches, degree of stickiness 0.417 to 0.466 Significant",
        "here are significant": "Polytomy P2: 4 branches, degree of stickiness 0.254 Significant",
        "`0.706/1`": ")0.706/1:",
    },
}


def unwrapped(text):
    return " ".join(text.split())


def words_of(page):
    return unwrapped((ROOT / page).read_text(encoding="utf-8"))


def fences(page):
    return [token for token in MarkdownIt().parse((ROOT / page).read_text(encoding="utf-8")) if token.type == "fence"]


def blocks(page, language):
    return [fence for fence in fences(page) if fence.info == language]


@pytest.fixture
def checkout(monkeypatch, tmp_path):
    """A working folder that looks like the repository's root, so that examples leave no files in the real one."""
    for folder in ("data", "tutorials"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    (tmp_path / "run").write_text(RUN)
    (tmp_path / "run").chmod(0o755)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(checkout):
    return lambda name: runpy.run_path(f"tutorials/{name}.py")


def test_each_block_is_run_or_is_marked_as_one_that_cannot_be():
    known = {"python", "r", "sh", "text", "slurm"}
    assert [(page, fence.info) for page in PAGES for fence in fences(page) if fence.info not in known] == []


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")])
def test_python_examples(page, checkout, monkeypatch):
    monkeypatch.setitem(sys.modules, "example", module := ModuleType("example"))
    # A page may add to these lists.
    monkeypatch.setattr("treemeans.summaries.annotators.ANNOTATORS", [*ANNOTATORS])
    monkeypatch.setitem(KINDS, "pendants", KINDS["trace"])
    names = vars(module)
    for block in blocks(page, "python"):
        # The blank lines make a traceback give the page's own line numbers.
        exec(compile("\n" * (block.map[0] + 1) + block.content, ROOT / page, "exec"), names)


@pytest.mark.parametrize(
    "page",
    [pytest.param(page, marks=() if page == "README.md" else pytest.mark.slow) for page in PAGES if blocks(page, "sh")],
)
def test_shell_examples(page, checkout):
    script = "".join(block.content for block in blocks(page, "sh"))
    done = subprocess.run(["bash", "-euxo", "pipefail", "-c", script], capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    for said, printed in QUOTES.get(page, {}).items():
        assert said in words_of(page)
        assert printed in unwrapped(done.stderr + done.stdout)


def test_the_guide_to_gene_trees_quotes_the_weakest_edge():
    genes = tm.read(ROOT / "data/patchy-genes.nwk", taxa="all")
    tree = tm.annotate(tm.consensus(genes, method="quartet"), genes, support="quartet")
    edge = min((row for row in tree.nodes.rows() if "quartet" in row), key=lambda row: row["quartet"])
    shares = f"{edge['quartet']:.0%}, against {edge['quartet_1']:.0%} and {edge['quartet_2']:.0%}"
    assert f"({', '.join(edge['taxa'])}) has {shares}." in words_of("docs/gene-trees.md")


def test_the_guide_gives_the_verdicts_on_its_runs():
    assert "fails even these runs" in words_of("docs/islands.md")
    assert tm.stats.diagnose(tm.read(*sorted(ROOT.glob("data/peaks.run?.t")), burnin="10%")).verdict == "fail"
    assert "They pass [`diagnose`]" in words_of("docs/rogues.md")
    with pytest.warns(tm.InputWarning, match="run for longer if ages"):
        assert tm.stats.diagnose(tm.read(*sorted(ROOT.glob("data/fossils.run?.t")), burnin="25%")).verdict == "pass"


def test_the_guide_to_runs_quotes_their_p_values():
    def p(burnin):
        runs = (tm.read(ROOT / f"data/primates.run{number}.t", burnin=burnin) for number in (1, 2))
        return f"{tm.stats.compare(*runs).p_value:.1g}"

    said = f"these give {p(51)}, but {p(125)} with a burn-in of 125, and {p(130)} again with 130."
    assert said in words_of("docs/chains.md")


def test_the_guide_shows_what_its_command_prints(checkout):
    done = CliRunner().invoke(app, shlex.split(re.search(r"treemeans (mean .*?) ```", words_of("docs/guide.md"))[1]))
    assert done.exit_code == 0
    # The last digits of a bound at rounding error depend on the processor.
    printed, shown = (
        re.sub(r"\S+e-1\d", "tiny", text) for text in (done.stderr, blocks("docs/guide.md", "text")[0].content)
    )
    assert printed.endswith(shown)


@pytest.mark.slow
def test_our_commands_beside_those_of_other_programs_run(checkout):
    files = {
        "run.trees": "epidemic.trees",
        "my.nex": "epidemic.mcc.nex",
        "genes.tre": "patchy-genes.nwk",
        "species.tre": "patchy-species.nwk",
        **dict.fromkeys(("best.tre", "best.treefile"), "primates.treefile"),
        **dict.fromkeys(("boot.tre", "run.ufboot", "trees.tre"), "primates.ufboot"),
        **{f"run{number}.t": f"primates.run{number}.t" for number in (1, 2)},
    }
    for name, source in files.items():
        shutil.copy(Path("data", source), name)
    commands = re.findall(r"` \| `(.+?)` \|", words_of("docs/switching.md"))
    assert len(commands) > 10
    for command in commands:
        done = CliRunner().invoke(app, shlex.split(command))
        assert done.exit_code == 0, (command, done.stderr)


@pytest.mark.parametrize("name", TUTORIALS)
def test_a_tutorial_is_a_notebook_and_is_listed_and_run(name):
    notebook = jupytext.read(ROOT / f"tutorials/{name}.py", fmt="py:percent")
    nbformat.validate(nbformat.reads(jupytext.writes(notebook, "ipynb"), 4))
    assert (notebook.cells[0].cell_type, notebook.cells[0].source[:2]) == ("markdown", "# ")
    code = [cell.source for cell in notebook.cells if cell.cell_type == "code"]
    assert len(code) > 1
    for cell in code:
        assert "__file__" not in compile(cell, name, "exec").co_names
    assert f"(../tutorials/{name}.py)" in (ROOT / "docs/tutorials.md").read_text(encoding="utf-8")
    assert any(f'run("{name}")' in tests.read_text(encoding="utf-8") for tests in ROOT.glob("tests/**/test_*.py"))


def test_the_first_tutorial_finds_the_long_edges_of_the_species_tree(run):
    names = run("first_mean")
    assert set(names["mean"].edges()) == {clade for clade, length in names["species"].edges().items() if length > 0.05}
    assert sorted(path.name for path in names["folder"].iterdir()) == ["mean.nex", "mean.pdf"]


def test_the_tutorial_on_gene_trees_loses_only_the_short_edge(run):
    names = run("gene_trees")
    assert names["lost"] == {frozenset("DE")}
    assert names["result"].point.edges().keys() < names["species"].edges().keys()
    assert sorted(path.name for path in names["folder"].iterdir()) == ["genes.nex", "genes.pdf"]


def test_the_tutorial_on_dates_has_intervals_that_hold_the_truth(run):
    names = run("dated_tree")
    assert names["covered"].mean() > 0.85
    assert len(names["mean"].lengths) < len(names["hipstr"].lengths) == names["hipstr"].possible_edges
    assert sorted(path.name for path in names["folder"].iterdir()) == ["hipstr.nex", "hipstr.pdf", "mean.pdf"]


@pytest.mark.slow
def test_the_tutorial_on_stickiness_shows_what_it_says(run):
    shaken = run("stickiness")["shaken"]
    gentle = shaken[shaken["amount"] < 1 / 6]
    assert not gentle["moved"][gentle["centre"] == "mean"].any()
    assert gentle["moved"][gentle["centre"] == "circumcenter"].any()


def test_the_tutorial_on_pictures_draws_them_and_finds_the_runs_alike(run):
    names = run("pictures")
    assert len(list(names["folder"].glob("*.png"))) == 4
    assert names["comparison"].p_value > 0.05


def test_the_tutorial_on_spaces_has_a_mean_that_sticks_and_one_that_moves(run):
    names = run("compare_spaces")
    for share, edge, excess in list(zip(names["shares"], names["edges"], names["excesses"], strict=True))[1:]:
        assert edge == pytest.approx(max(0, 2 * share - 1), abs=1e-12)
        assert excess > 0
    errors = {method: trace.errors[-1] for method, trace in names["traces"].items()}
    assert errors["interior-point"] < 1e-6 < errors["horospherical"]
    assert len(list(names["folder"].glob("*.png"))) == 3
