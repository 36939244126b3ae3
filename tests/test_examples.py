import re
import runpy
import shlex
from pathlib import Path

from typer.testing import CliRunner

from treemeans.cli import app

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text(encoding="utf-8")


def test_the_readme_shows_what_its_command_prints(monkeypatch):
    monkeypatch.chdir(ROOT)
    done = CliRunner().invoke(app, shlex.split(re.search(r"\./run (mean .*)", README)[1], comments=True))
    assert done.exit_code == 0
    for line in done.stderr.splitlines()[-4:-1]:
        assert line in README


def test_the_readme_python_runs(monkeypatch):
    monkeypatch.chdir(ROOT)
    names = {}
    exec(re.search(r"```python\n(.*?)```", README, re.DOTALL)[1], names)
    assert names["result"].converged


def test_the_tutorial_finds_the_long_edges_of_the_species_tree(monkeypatch):
    monkeypatch.chdir(ROOT)
    names = runpy.run_path("tutorials/first_mean.py")
    assert set(names["mean"].edges()) == {clade for clade, length in names["species"].edges().items() if length > 0.05}
