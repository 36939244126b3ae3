"""The command line: arguments in, library calls, output. Commands import the library only when they run."""

import atexit
import gc
import io
import logging
import os
import sys
from pkgutil import resolve_name
from typing import Any

from treemeans.cli.commands import COMMANDS
from treemeans.cli.flags import command, plain_values
from treemeans.cli.terminal.console import printing_help

OBJECTS_BETWEEN_COLLECTIONS = 200_000


def main() -> None:
    """The console script."""
    # The linear algebra here is small. Idle BLAS threads would only take cores from ours.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # What goes wrong on a cluster reaches the user as one error, not as Dask's log of it.
    logging.disable(logging.ERROR)
    # Imports and drawing make many objects that last, and little garbage. Python's usual search for it would take a
    # tenth of a command's time, and its last, through all those objects, more still.
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    # If standard error is closed, Python has None for it, and NumPy 2.0 then fails as it is imported.
    sys.stderr = sys.stderr or io.StringIO()
    with printing_help():
        _run_if_plain(sys.argv[1:])
        sys.exit(__getattr__("app")(prog_name="treemeans"))


def _run_if_plain(words: list[str]) -> None:
    """Run a command line that is plainly right, and end as typer would. On Windows, typer also expands its stars."""
    homes = {home.partition(":")[2]: home for group in COMMANDS.values() for home in group}
    if os.name == "nt" or not words or words[0] not in homes:
        return
    run = command(resolve_name(f"treemeans.cli.commands.{homes[words[0]]}"))
    if (values := plain_values(run, words[1:])) is None:
        return
    try:
        run(**values)
    except KeyboardInterrupt:
        sys.exit(130)
    except BrokenPipeError:
        sys.exit(1)
    sys.exit(0)


def __getattr__(name: str) -> Any:
    """`app`, the typer application, is made only when it is asked for."""
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from treemeans.cli.application import app

    return app
