"""Each awkward file of tests/inputs and tests/dialects has the outcome that its cases.json gives."""

import json
import re
from pathlib import Path

import pytest

import treemeans as tm
from tests.cli.test_cli import run

FOLDERS = [Path(__file__).parents[1] / name for name in ("inputs", "dialects")]
CASES = [
    pytest.param(folder, case, id=case["why"])
    for folder in FOLDERS
    for case in json.loads((folder / "cases.json").read_text(encoding="utf-8"))["cases"]
]


@pytest.mark.parametrize("compiled", [False, True], ids=["parser", "scanner"])
@pytest.mark.parametrize(("folder", "case"), CASES)
def test_awkward_files(monkeypatch, folder, case, compiled):
    monkeypatch.chdir(folder)
    if compiled:
        monkeypatch.setattr("treemeans.io.formats.HEAD", 1)
    done = run("mean", *case["args"], "--json", "--quiet", status=2 if "refused" in case else 0)
    warned, _, refusal = done.stderr.replace(case["args"][0], "").partition("error: ")
    assert all(line.startswith("warning: ") for line in warned.splitlines())
    for key, message in (("warns", warned), ("refused", refusal)):
        for pattern in case.get(key, []):
            assert re.search(pattern, message, re.IGNORECASE)
    if "mean" in case:
        answer = json.loads(done.stdout)
        assert answer["rooted"] == case["rooted"]
        found, right = (tm.Tree.from_newick(text, case["rooted"]) for text in (answer["newick"], case["mean"]))
        assert found.taxa == right.taxa
        assert found.edges() == pytest.approx(right.edges(), rel=1e-10, abs=0)
        assert found.pendants == pytest.approx(right.pendants, rel=1e-10, abs=0)
