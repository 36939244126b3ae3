"""All the commands as one typer application, which gives the help and names what is wrong with a command line."""

import inspect
from collections.abc import Callable
from pkgutil import resolve_name
from typing import Annotated, get_args

import typer

import treemeans
from treemeans.cli.commands import COMMANDS
from treemeans.cli.flags import Argument, command
from treemeans.cli.help import Command, Commands

app = typer.Typer(
    cls=Commands,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    epilog="treemeans COMMAND --help explains a command and its flags.",
)


def _for_typer(run: Callable[..., None]) -> Callable[..., None]:
    """A `command`, with typer's own markers in its annotations."""
    flat = []
    for parameter in inspect.signature(run).parameters.values():
        kind, marker = get_args(parameter.annotation)
        own = (typer.Argument if isinstance(marker, Argument) else typer.Option)(*marker.names, **marker.settings)
        flat.append(parameter.replace(annotation=Annotated[kind, own]))
    run.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return run


for heading, homes in COMMANDS.items():
    for home in homes:
        function = resolve_name(f"treemeans.cli.commands.{home}")
        app.command(cls=Command, rich_help_panel=heading)(_for_typer(command(function)))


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
