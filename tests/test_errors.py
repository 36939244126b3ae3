"""Messages name arguments in Python, and flags on the command line."""

import ast
import re
from pathlib import Path

import pytest

import treemeans as tm
from tests.cli.test_cli import DATA, run

GENES, TRACE = DATA / "patchy-genes.nwk", DATA / "primates.run1.t"


@pytest.mark.parametrize(
    ("file", "arguments", "flags", "in_python", "in_command"),
    [
        (TRACE, {"burnin": 900}, ["--burnin", 900], "burnin=900 leaves", "--burnin 900 leaves"),
        (GENES, {"taxa": "shared"}, ["--taxa", "shared"], 'taxa="all"', "--taxa all"),
    ],
)
def test_one_fault_in_both_places(file, arguments, flags, in_python, in_command):
    assert in_command in run("mean", file, *flags, status=2).stderr
    with pytest.raises(tm.InputError, match=in_python) as caught:
        tm.read(file, **arguments)
    assert "--" not in caught.value.cause


def test_a_list_of_trees_on_different_taxa_is_told_what_to_do():
    texts = ["(A:1,B:1,C:1);", "(A:1,B:1,D:1);"]
    trees = list(map(tm.Tree.from_newick, texts))
    for given in (texts, trees):
        with pytest.raises(tm.InputError, match=re.escape('Sample.from_trees(trees, taxa="all")')):
            tm.mean(given)
    assert tm.mean(tm.Sample.from_trees(trees, taxa="all")).objective == pytest.approx(0)


def test_no_message_of_the_library_has_a_bare_flag():
    """The words of report/ are for commands and the page. IQ-TREE's flag is not ours."""
    root, found = Path(tm.__file__).parent, []
    for path in root.rglob("*.py"):
        if path.relative_to(root).parts[0] in ("cli", "report", "errors.py"):
            continue
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        fine = [node.value for node in nodes if isinstance(node, ast.Expr)]
        fine += [node.args[0] for node in nodes if isinstance(node, ast.Call) and ast.unparse(node.func) == "worded"]
        # Within a whole command, a flag is right for a caller in Python too.
        fine += [node for node in nodes if isinstance(node, ast.JoinedStr) and ": treemeans plot " in ast.unparse(node)]
        fine = {inner for node in fine if not isinstance(node, ast.Call) for inner in ast.walk(node)}
        texts = [node.value for node in nodes if isinstance(node, ast.Constant) and node not in fine]
        found += [text for text in texts if isinstance(text, str) and re.search(r"(?<![\w-])--(?!wbtl)[a-z]", text)]
    assert found == []
