"""``--help``, with commands and flags in groups, and no description cut short.

typer groups them only through rich, whose import would take longer than all the rest of ``--help``.
"""

import inspect
from collections import defaultdict
from dataclasses import fields
from typing import Any

from typer.core import TyperCommand, TyperGroup

from treemeans.cli.plot_flags import PlotFlags

_OWN, _PICTURE = "Options", "The picture"
# Flags by their names in Python, in the order in which they are listed. Any other is the command's own, and goes first.
_FLAGS = {
    "Output": ("output", "format", "json", "plot", "edges", "distances", "table", "quiet"),
    "Which trees to use": ("burnin", "thin", "weights"),
    "Which taxa to use": ("taxa", "keep", "drop", "rename"),
    "How to take the trees": ("rooted", "collapse", "rescale", "internal_only"),
    "Root and support of the result": ("outgroup", "midpoint", "support", "min_support", "bootstrap"),
    "Ages and traits": ("dated", "offset", "youngest", "traits"),
    _PICTURE: (),
    "Computing": ("threads", "scheduler", "seed", "tol", "max_geodesics", "start"),
}
# A flag that is longer than this has its description on the next line.
_WIDEST_FLAG = 24


class Commands(TyperGroup):
    """Lists each command under its `rich_help_panel`, with the first paragraph of its docstring."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        groups, width = defaultdict(list), max(map(len, self.commands))
        for name, command in self.commands.items():
            summary = inspect.cleandoc(command.help or "").partition("\n\n")[0]
            groups[vars(command)["rich_help_panel"]].append((name.ljust(width), summary))
        for heading, rows in groups.items():
            with formatter.section(heading):
                formatter.write_dl(rows)


class Command(TyperCommand):
    """Lists its flags by what they are for."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [*(str(one.metavar) for one in self.params if one.param_type_name == "argument"), "[OPTIONS]"]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        homes = {field.name: _PICTURE for field in fields(PlotFlags)}
        homes |= {name: heading for heading, names in _FLAGS.items() for name in names}
        places = {name: place for names in _FLAGS.values() for place, name in enumerate(names)}
        groups: dict[str, list[tuple[str, str]]] = {heading: [] for heading in ("Arguments", _OWN, *_FLAGS)}
        for one in sorted(self.params, key=lambda one: places.get(one.name or "", 0)):
            heading = "Arguments" if one.param_type_name == "argument" else homes.get(one.name or "", _OWN)
            groups[heading].append(_row(one))
        for heading, rows in groups.items():
            if rows:
                with formatter.section(heading):
                    formatter.write_dl([(flag.ljust(_WIDEST_FLAG), text) for flag, text in rows], _WIDEST_FLAG)


def _row(parameter: Any) -> tuple[str, str]:
    """How a flag or an argument is typed, and what it does. A default of 0 or of nothing goes without saying."""
    if parameter.param_type_name == "argument":
        return parameter.metavar, parameter.help
    flags = ", ".join([*sorted(parameter.opts, key=len), *parameter.secondary_opts])
    note = " Required." if parameter.required else f" Default: {parameter.default}." if parameter.default else ""
    return flags if parameter.is_flag else f"{flags} {parameter.metavar or 'VALUE'}", parameter.help + note
