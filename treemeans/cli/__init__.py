"""The command line: arguments in, library calls, output. Commands import the library only when they run."""

import atexit
import gc
import io
import logging
import os
import sys
from collections.abc import Sequence
from typing import Any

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
    experiment,
    geodesic,
    info,
    islands,
    pictures,
    rogues,
    statistics,
    topologies,
)
from treemeans.cli.help import Command, Commands
from treemeans.cli.options import command
from treemeans.cli.terminal.console import printing_help

OBJECTS_BETWEEN_COLLECTIONS = 200_000

COMMANDS: dict[str, Sequence[Any]] = {
    "Start here": [info.info, pictures.report, pictures.plot],
    "Summaries, which give one tree for the sample": [
        consensus.consensus,
        centres.mean,
        centres.median,
        centres.circumcenter,
        annotate.annotate,
    ],
    "The sample's shape, and whether one tree can stand for it": [
        diagnose.diagnose,
        islands.islands,
        rogues.rogues,
        statistics.outliers,
        topologies.topologies,
        statistics.compare,
    ],
    "Geometry of tree space": [
        distance.distance,
        geodesic.geodesic,
        check.check,
        statistics.stickiness,
        experiment.experiment,
    ],
    "Set-up": [compile.compile],
}

app = typer.Typer(
    cls=Commands,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    epilog="treemeans COMMAND --help explains a command and its flags.",
)
for heading, functions in COMMANDS.items():
    for function in functions:
        app.command(cls=Command, rich_help_panel=heading)(command(function))


def _print_version(asked: bool) -> None:
    if asked:
        print(f"treemeans {treemeans.__version__}", flush=True)
        raise typer.Exit


@app.callback()
def _root(
    version: bool = typer.Option(False, "--version", callback=_print_version, help="Print the version."),
) -> None:
    """Summarise, check and draw a sample of phylogenetic trees: a posterior, bootstrap replicates or gene trees.

    Reads Newick, NEXUS and NeXML, as IQ-TREE, RAxML, MrBayes, BEAST and RevBayes write them.
    """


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
