"""How a command declares its flags, and how an ordinary command line is read.

typer takes as long to load as a small sample takes to sum up. So it is asked only for help, for errors, and for any
line that is not plainly right. `application.py` gives it the same declarations.
"""

import functools
import inspect
import re
from collections.abc import Callable, Sequence
from dataclasses import is_dataclass
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, get_args, get_origin

from treemeans.cli.terminal.console import reporting

_PLAIN = {int: r"[0-9]{1,18}", float: r"[0-9]{1,18}(\.[0-9]+)?(e-?[0-9]{1,2})?", str: r"(?s).*", Path: r"(?s).+"}


class Option:
    """In an annotation, a flag. By default it is named as its parameter. The settings are typer's."""

    def __init__(self, *names: str, **settings: Any) -> None:
        self.names, self.settings = names, settings


class Argument(Option):
    """In an annotation, a word that needs no flag."""


def command(function: Callable[..., None]) -> Callable[..., None]:
    """`function` with the flags of each group that it takes, run under `reporting`. Groups may share a flag."""
    parameters, groups = dict[str, inspect.Parameter](), dict[str, Any]()
    for name, parameter in (own := inspect.signature(function).parameters).items():
        if is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            parameters |= inspect.signature(groups[name]).parameters
        else:
            parameters[name] = parameter

    @functools.wraps(function)
    def run(**flags: Any) -> None:
        with reporting(flags["quiet"]):
            filled = {name: kind(**{f: flags[f] for f in kind.__dataclass_fields__}) for name, kind in groups.items()}
            function(**{name: (flags | filled)[name] for name in own})

    flat = [parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in parameters.values()]
    run.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    return run


def plain_values(run: Callable[..., None], words: Sequence[str]) -> dict[str, Any] | None:
    """What typer would call a `command` with, or None if it must be left to say."""
    parameters = inspect.signature(run).parameters
    values = {name: one.default for name, one in parameters.items() if one.default is not one.empty}
    flags, arguments = dict[str, tuple[str, bool]](), list[str]()
    for name, parameter in parameters.items():
        if isinstance(marker := get_args(parameter.annotation)[1], Argument):
            arguments.append(name)
            continue
        for pair in marker.names or [f"--{name.replace('_', '-')}"]:
            flags |= {flag: (name, not place) for place, flag in enumerate(pair.split("/"))}
    given, loose, rest = dict[str, list[str]](), list[str](), iter(words)
    for word in rest:
        flag, equals, text = word.partition("=") if word.startswith("--") else (word, "", "")
        if word == "-" or not word.startswith("-"):
            loose.append(word)
        elif flag not in flags:
            return None
        elif _kind(parameters[name := flags[flag][0]])[0] is bool and not equals:
            values[name] = flags[flag][1]
        elif (value := text if equals else next(rest, None)) is not None:
            given.setdefault(name, []).append(value)
        else:
            return None
    for name in arguments:
        if loose:
            count = len(loose) if _kind(parameters[name])[1] else 1
            given[name], loose = loose[:count], loose[count:]
    for name, texts in given.items():
        (kind, many), limits = _kind(parameters[name]), get_args(parameters[name].annotation)[1].settings
        if kind not in _PLAIN or not all(re.fullmatch(_PLAIN[kind], text) for text in texts):
            return None
        items = list(map(kind, texts))
        if not all(limits.get("min", item) <= item <= limits.get("max", item) for item in items):
            return None
        values[name] = items if many else items[-1]
    return values if not loose and len(values) == len(parameters) else None


def _kind(parameter: inspect.Parameter) -> tuple[Any, bool]:
    """The type of a parameter's values, and whether it takes a list of them."""
    kind = get_args(parameter.annotation)[0]
    if isinstance(kind, UnionType):
        (kind,) = set(get_args(kind)) - {NoneType}
    return (get_args(kind)[0], True) if get_origin(kind) is list else (kind, False)
