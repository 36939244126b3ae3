"""An ordinary command line is read without typer, and must mean just what it means to typer."""

import inspect
import random
import subprocess
import sys
from pkgutil import resolve_name

import pytest
import typer

from tests.cli.test_cli import DATA
from treemeans.cli import application, flags
from treemeans.cli.commands import COMMANDS
from treemeans.kernels.jit.cache import SERVES

VALUES = ["0", "1", "2", "7", "007", "0.5", "1e-3", "1.0", "-1", "1_0", "nan", "", "a b", "x=y", "-", "--json", "٣"]


@pytest.mark.parametrize("home", [home for homes in COMMANDS.values() for home in homes])
def test_any_line_that_is_read_without_typer_means_the_same_to_it(home):
    run, rng, heard = flags.command(resolve_name(f"treemeans.cli.commands.{home}")), random.Random(home), []

    def listen(**values):
        heard.append(values)

    listen.__signature__ = inspect.signature(run)
    (app := typer.Typer()).command()(application._for_typer(listen))
    theirs, plain = typer.main.get_command(app), 0
    options = [one for one in theirs.params if one.param_type_name == "option" and "completion" not in one.name]
    needed = ["file"] * sum(one.param_type_name == "argument" for one in theirs.params)
    for _ in range(150):
        pieces = [[word] for word in needed + rng.choices(["file", "-", "--", "--js"], k=rng.random() < 0.2)]
        for option in rng.choices(options, k=rng.randrange(4)) + [one for one in options if one.required]:
            flag, value = rng.choice(option.opts + option.secondary_opts), rng.choice(VALUES)
            forms = [[flag], [flag, value], [f"{flag}={value}"]]
            pieces += rng.choices(forms, [9, 1, 1] if option.is_flag else [1, 9, 3])
        words = [
            word for piece in rng.sample(pieces, len(pieces) - (bool(pieces) and rng.random() < 0.1)) for word in piece
        ]
        if (ours := flags.plain_values(run, words)) is not None:
            theirs.main(words, standalone_mode=False)
            assert ours == heard.pop(), words
            plain += 1
    assert plain > 40


def test_a_warm_mean_loads_only_what_it_uses():
    code = "import atexit, sys; atexit.register(lambda: print(*sys.modules)); from treemeans.cli import main; main()"
    for _ in range(2):
        done = subprocess.run(
            [sys.executable, "-c", code, "mean", DATA / "primates.ufboot"], capture_output=True, text=True
        )
    assert (done.returncode, done.stdout[0]) == (0, "(")
    unused = {"typer", "scipy", "matplotlib", "rich", "treemeans.cli.commands.pictures"} | (
        {"numba"} if SERVES else set()
    )
    assert not unused & set(done.stdout.split())
