"""``--help`` is whole, in groups, and light."""

import re
import subprocess
import sys

import pytest
import typer

from tests.cli.test_cli import run
from treemeans.cli import app

COMMANDS = typer.main.get_command(app).commands


def squeezed(text):
    """Lines are broken at spaces and at hyphens."""
    return "".join(text.split())


def test_every_command_is_in_a_group_with_its_whole_description():
    text = run("--help").stdout
    for name, command in COMMANDS.items():
        assert squeezed(name + command.help.partition("\n\n")[0]) in squeezed(text)
    assert re.search(r"\nSummaries.*\n  mean .*\nThe sample's shape.*\n  rogues .*\nGeometry.*\n  check ", text, re.S)


@pytest.mark.parametrize("name", COMMANDS)
def test_every_flag_is_listed_once_with_its_description(name):
    text = run(name, "--help").stdout
    listed = [
        flag
        for line in re.findall(r"^  (-[-\w, ]+?)(?: [^-]|$)", text.split("\n\n", 2)[2], re.M)
        for flag in line.split(", ")
    ]
    flags = [flag for one in COMMANDS[name].params for flag in one.opts + one.secondary_opts if flag[0] == "-"]
    assert sorted(listed) == sorted(flags)
    assert [one.name for one in COMMANDS[name].params if squeezed(one.help) not in squeezed(text)] == []
    assert "VALUE" not in text


def test_flags_stand_under_what_they_are_for():
    sections = dict(
        part.split(":\n", 1) for part in run("mean", "--help").stdout.split("\n\n") if re.match(r"\w.*:\n", part)
    )
    assert "--burnin" in sections["Which trees to use"]
    assert "--pies" in sections["The picture"]
    assert re.search(r"--power Q.*Default:\s+2\.", sections["Options"], re.S)


def test_printing_help_loads_neither_numpy_nor_rich():
    code = (
        "import sys; from treemeans.cli import app\n"
        "for words in [], ['mean']: app([*words, '--help'], standalone_mode=False)\n"
        "sys.exit(sorted({'numpy', 'rich'} & sys.modules.keys()) or 0)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False, stdout=subprocess.DEVNULL).returncode == 0
