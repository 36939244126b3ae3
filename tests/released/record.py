"""Describes the installed version. ``python record.py`` writes that to stored/, and is run only on a release."""

import dataclasses
import inspect
import json
import os
import pickle
from importlib import import_module
from pathlib import Path

import typer
from typer.testing import CliRunner

import treemeans as tm
from treemeans.cli import app

STORED = Path(__file__).resolve().parent / "stored"
PACKAGES = ["treemeans", *(f"treemeans.{part}" for part in ("plot", "solvers", "spaces", "stats", "studies"))]
# What the manual offers to those who write a space, an objective or a pool.
PROTOCOLS = {
    "treemeans.spaces.protocols": "Cell Cellular Cloud Cone Coned Exits Geodesic Hessian Space Survey Surveyed",
    "treemeans.spaces.forks": "Fork Forked",
    "treemeans.spaces.manifolds.protocol": "Frame Geometry Logs",
    "treemeans.solvers.horospherical": "Supported",
    "treemeans.workers": "Pool",
}
SMALL = "((A:1,B:1):4,C:1,D:1);\n((A:1,B:2):1,C:1,D:1);\n((A:1,C:1):2,B:1,D:3);\n((A:2,D:1):3,B:1,C:1);\n"
JSON_COMMANDS = ["mean", "median", "circumcenter", "consensus", "distance", "stickiness", "outliers", "info"]


def parameters(function):
    """The arguments in order, as "name" or "name=default", with a star before those that are keyword-only."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    plain = int | float | str | None
    return [
        "*" * (p.kind is not p.POSITIONAL_OR_KEYWORD) + p.name + f"={p.default!r}" * isinstance(p.default, plain)
        for p in found
    ]


def python_interface():
    """Each public name and member, with its parameters."""
    exports = {name: import_module(name).__all__ for name in PACKAGES}
    found = {}
    for module, names in (exports | {name: text.split() for name, text in PROTOCOLS.items()}).items():
        for name in names:
            thing = getattr(import_module(module), name)
            found[f"{module}.{name}"] = parameters(thing) if callable(thing) else []
            fields = [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
            for member in [*fields, *dir(thing)] if inspect.isclass(thing) else []:
                value = getattr(thing, member, None)
                if not member.startswith("_"):
                    found[f"{module}.{name}.{member}"] = parameters(value) if inspect.isfunction(value) else []
    return found


def command_interface():
    """Each command's flags, and the keys of its JSON."""
    found = {}
    for name, command in typer.main.get_command(app).commands.items():
        found[name] = [flag for p in command.params for flag in p.opts + p.secondary_opts if flag.startswith("-")]
    for name in JSON_COMMANDS:
        found[f"{name} --json"] = list(json.loads(CliRunner().invoke(app, [name, "-", "--json"], input=SMALL).stdout))
    return found


def contents(thing):
    """All that a user can read from a tree, a sample or a result, as plain values."""
    if isinstance(thing, tm.Tree):
        edges = sorted(
            [sum(1 << thing.taxa.index(t) for t in split), length] for split, length in thing.edges().items()
        )
        return {"taxa": list(thing.taxa), "rooted": thing.rooted, "edges": edges, "pendants": thing.pendants.tolist()}
    if isinstance(thing, tm.Sample):
        weights = None if thing.weights is None else thing.weights.tolist()
        origins = [[run.file for run in thing.origins.runs], thing.origins.numbers.tolist()]
        return {"trees": [contents(tree) for tree in thing], "weights": weights, "origins": origins}
    names = "objective lower_bound distance_bound converged method geodesics history seconds boundary feasible times"
    fields = {name: getattr(thing, name) for name in names.split()}
    return json.loads(json.dumps(fields | {"point": contents(thing.point), "distances": thing.distances.tolist()}))


def record():
    """Store trees of more taxa than one word has bits, and trees with awkward names, weights and a root."""
    os.chdir(STORED)

    def ladder(order):
        text = f"t{order[0]}:1"
        for step, taxon in enumerate(order[1:-2], 1):
            text = f"({text},t{taxon}:{1 + step % 3}):{1 / step!r}"
        return f"({text},t{order[-2]}:1,t{order[-1]}:2);"

    taxa = list(range(66))
    tm.write([ladder(taxa), ladder(taxa[:62] + taxa[:61:-1])], "wide.nwk")
    awkward = [
        "(('Homo sapiens':1,'O''Hara':2):0.1,(ñu:1e-9,'a(b)':1):3);",
        "(('Homo sapiens':1,ñu:2):1,'O''Hara':1,'a(b)':0);",
    ]
    Path("weights.txt").write_text("1\n3\n")
    for suffix in ("nwk", "nex", "nexml"):
        tm.write([tm.Tree.from_newick(text, True) for text in awkward], f"rooted.{suffix}")
    weighted, wide = tm.read("rooted.nex", weights="weights.txt"), tm.read("wide.nwk")
    Path("weights.txt").unlink()
    tm.write(weighted, "weighted.nex")
    assert CliRunner().invoke(app, ["mean", "-", "-o", "supported.nex"], input=SMALL).exit_code == 0
    objects = {
        "tree": wide[1],
        "sample": weighted,
        "wide": wide,
        "mean": tm.mean(weighted),
        "ball": tm.circumcenter(weighted),
    }
    for name, thing in objects.items():
        Path(f"{name}.pickle").write_bytes(pickle.dumps(thing))
    held = {f"{name}.pickle": contents(thing) for name, thing in objects.items()}
    held |= {path.name: contents(tm.read(path.name)) for path in sorted(Path().glob("*.n*"))}
    for name, table in {"contents": held, "python": python_interface(), "commands": command_interface()}.items():
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in table.items())
        Path(f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    record()
