"""The command line: arguments in, library calls, output. Commands import the library only when they run."""

import atexit
import gc
import io
import logging
import os
import sys

import typer

import treemeans
from treemeans.cli.commands import (
    annotate,
    centres,
    check,
    compile,
    consensus,
    diagnose,
    distance,
    geodesic,
    info,
    islands,
    pictures,
    rogues,
    statistics,
    topologies,
)
from treemeans.cli.options import command
from treemeans.cli.terminal.console import printing_help

OBJECTS_BETWEEN_COLLECTIONS = 200_000

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for function in (
    centres.mean,
    centres.median,
    centres.circumcenter,
    distance.distance,
    geodesic.geodesic,
    check.check,
    consensus.consensus,
    annotate.annotate,
    statistics.stickiness,
    statistics.experiment,
    statistics.outliers,
    statistics.compare,
    diagnose.diagnose,
    rogues.rogues,
    topologies.topologies,
    islands.islands,
    pictures.plot,
    pictures.report,
    info.info,
    compile.compile,
):
    app.command()(command(function))


def _print_version(asked: bool) -> None:
    if asked:
        print(f"treemeans {treemeans.__version__}", flush=True)
        raise typer.Exit


@app.callback()
def _root(
    version: bool = typer.Option(False, "--version", callback=_print_version, help="Print the version."),
) -> None:
    """Exact, certified means of phylogenetic trees, and geodesics between them, in BHV tree space."""


def main() -> None:
    """The console script."""
    # The linear algebra here is small. Idle BLAS threads would only take cores from ours.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # What goes wrong on a cluster reaches the user as one error, not as Dask's log of it.
    logging.disable(logging.ERROR)
    # Imports and drawing make many objects that last, and little garbage. Python's usual search for it would take a
    # tenth of a command's time, and its last, through all of numba's objects, a quarter of a short one's.
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    # If standard error is closed, Python has None for it, and NumPy 2.0 then fails as it is imported.
    sys.stderr = sys.stderr or io.StringIO()
    with printing_help():
        sys.exit(app(prog_name="treemeans"))
