"""The reader's regular expressions work on every Python that we name, and a faulty one cannot hang it."""

import importlib
import pkgutil
import re
from re import _parser

import pytest

import treemeans as tm
import treemeans.io
from treemeans.io.newick import loose
from treemeans.io.text import statements

ONE_CHARACTER = {"LITERAL", "NOT_LITERAL", "ANY", "IN"}


def patterns():
    for found in pkgutil.walk_packages(treemeans.io.__path__, "treemeans.io."):
        for name, value in vars(importlib.import_module(found.name)).items():
            for one in value.values() if isinstance(value, dict) else [value]:
                if isinstance(one, re.Pattern):
                    yield f"{found.name}.{name}", one


def unsafe(parsed):
    """Whether a possessive repeat holds more than one character or one atomic group."""
    if not isinstance(parsed, _parser.SubPattern | list | tuple):
        return False
    if len(parsed) == 2 and str(parsed[0]) == "POSSESSIVE_REPEAT":
        body = parsed[1][2]
        if len(body) > 1 or str(body[0][0]) not in {*ONE_CHARACTER, "ATOMIC_GROUP"}:
            return True
    return any(map(unsafe, parsed))


def test_no_group_is_repeated_in_the_way_that_early_python_3_11_gets_wrong():
    assert unsafe(_parser.parse("x(y|(?:ab?c)*+)"))
    found = dict(patterns())
    assert len(found) > 40
    assert [name for name, one in found.items() if unsafe(_parser.parse(one.pattern, one.flags))] == []


@pytest.mark.parametrize(("module", "name"), [(statements, "_BODY"), (loose, "_UP_TO_BRACKET")])
def test_a_pattern_that_stops_short_is_an_error_and_not_an_endless_loop(module, name, monkeypatch, tmp_path):
    (tmp_path / "two.nwk").write_text("A title\n('A':1,B:1,C:1);\n(A:1,B:2,C:1);\n")
    assert len(tm.read(tmp_path / "two.nwk")) == 2
    monkeypatch.setattr(module, name, re.compile(""))
    with pytest.raises(RuntimeError, match="regular expressions"):
        tm.read(tmp_path / "two.nwk")
