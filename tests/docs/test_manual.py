"""The manual against the product: flags, methods, the papers' tables, and the site with its API."""

import ast
import inspect
import posixpath
import re
import subprocess
import sys
import typing
from importlib import import_module
from pathlib import Path

import pytest
import typer.main
import yaml
from sphinx.util.inventory import InventoryFile

import treemeans as tm
from treemeans.cli import app
from treemeans.solvers.methods import METHODS

ROOT = Path(__file__).parents[2]


def read(name):
    return (ROOT / name).read_text(encoding="utf-8")


def rows(text):
    """The cells of each row of the tables in some Markdown."""
    return [re.split(r" ?(?<!\\)\| ?", line)[1:-1] for line in text.splitlines() if line.startswith("| ")]


def quoted(text):
    return re.findall(r"`(.+?)`", text)


def flags_in(text):
    return set(re.findall(r"(?<![\w-])(--[a-z-]+|-o)\b", text))


def test_the_manual_names_each_command_and_each_flag_and_no_others():
    real = {
        name: {flag for option in command.params for flag in option.opts + option.secondary_opts if flag[0] == "-"}
        for name, command in typer.main.get_command(app).commands.items()
    }
    page = read("docs/commands.md")
    listed = {quoted(row[0])[0].split()[0]: flags_in(" ".join(row)) for row in rows(page.split("\n## ")[0])[2:]}
    assert listed.keys() == real.keys()
    assert {name: flags - real[name] for name, flags in listed.items() if flags - real[name]} == {}
    assert flags_in(page) - {"--help"} == set().union(*real.values())


def test_the_manual_lists_each_method():
    table = rows(read("docs/methods.md").split("\n## ")[0])[2:]
    assert {name for row in table for name in quoted(row[0])} == {method.name for method in METHODS}


def cited(column, folder):
    """Each name in a column of the papers' tables, with the functions and classes of the file named before it."""
    for row in rows(read("docs/papers.md")):
        for word in quoted(row[column]):
            if word.endswith(".py"):
                nodes = ast.walk(ast.parse(read(f"{folder}/{word}")))
                defined = [node.name for node in nodes if isinstance(node, ast.FunctionDef | ast.ClassDef)]
            else:
                yield word, defined


def test_the_code_and_the_tests_cited_for_the_papers_exist():
    code, tests = list(cited(1, "treemeans")), list(cited(2, "tests"))
    assert min(len(code), len(tests)) > 40
    assert [word for word, names in code if word not in names] == []
    assert [word for word, names in tests if not any(re.match(f"test_.*{word}", name) for name in names)] == []


def test_the_citation_is_of_this_version():
    assert yaml.safe_load(read("CITATION.cff"))["version"] == tm.__version__


def public():
    """Everything that an ``__all__`` lists, by the name that users write."""
    modules = [tm, *filter(inspect.ismodule, (getattr(tm, name) for name in tm.__all__))]
    found = {f"{module.__name__}.{name}": getattr(module, name) for module in modules for name in module.__all__}
    return found | {"treemeans": tm}


def classes_in(annotation):
    origin = typing.get_origin(annotation) or annotation
    if inspect.isclass(origin) and origin.__module__.startswith("treemeans"):
        yield origin
    for argument in typing.get_args(annotation):
        yield from classes_in(argument)


def results():
    """The classes that public functions return, with those of their fields; and the geodesics of each space."""
    functions = [*filter(inspect.isfunction, public().values())]
    functions += [getattr(tm.spaces, name).geodesic for name in tm.spaces.__all__]
    found = {kind for function in functions for kind in classes_in(typing.get_type_hints(function)["return"])}
    fields = [field for kind in found for name, field in typing.get_type_hints(kind).items() if name[0] != "_"]
    return found | {inner for field in fields for inner in classes_in(field)}


def protocols():
    modules = map(import_module, (f"treemeans.spaces.{name}" for name in ("protocols", "forks", "manifolds.protocol")))
    return {kind for module in modules for kind in vars(module).values() if getattr(kind, "_is_protocol", False)}


@pytest.mark.slow
def test_the_site_builds_with_the_whole_api_and_loads_nothing_from_elsewhere(tmp_path):
    command = [sys.executable, "-m", "sphinx", "--quiet", "--fail-on-warning", "--conf-dir", "docs", ".", tmp_path]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr

    with (tmp_path / "objects.inv").open("rb") as file:
        inventory = InventoryFile.load(file, "", posixpath.join)
    documented = {name for role, names in inventory.items() if role.startswith("py:") for name in names}
    classes = {f"{kind.__module__}.{kind.__name__}" for kind in (results() | protocols()) - {typing.Protocol}}
    assert {"treemeans.solvers.interior.minimise.Step", "treemeans.spaces.protocols.Survey"} <= classes
    assert (public().keys() | classes) - documented == set()
    assert [name for name, thing in public().items() if not thing.__doc__] == []

    assert (tmp_path / "index.html").is_file()
    for page in tmp_path.rglob("*.html"):
        for source in re.findall(r'<(?:script|img|link)\b[^>]*\b(?:src|href)="([^"?#]+)', page.read_text("utf-8")):
            assert (page.parent / source).is_file(), (page, source)
