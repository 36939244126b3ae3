"""The names under which objects are pickled: the public name of a class, and the paths that releases have used."""

import inspect
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec, PathFinder
from pkgutil import resolve_name
from typing import Any, TypeVar

Class = TypeVar("Class", bound=type)

# Each module that a release pickled classes from, or documented, and the names that it has lost, as "home:name" or
# "old name=home:name". A class that moves needs an entry, even a private one, if a public object can hold it.
OLD_PATHS = {
    "kernels.cube_tasks": "kernels.cubes.tasks:Poset",
    "solvers.cells": "",
    "solvers.cells.box": "solvers.cutting_planes.box:BoxResult",
    "solvers.horospherical": "solvers:DistanceEnvelope solvers.horospherical.descent:Descent",
    "solvers.interior.scaling": "Scaling=solvers.interior.scaling:Balancing",
    "solvers.polyhedral": "solvers:BusemannEnvelope",
    "spaces.axes": "spaces.orthants.axes:Axes,NamedAxes",
    "spaces.cubes.core": "spaces.cubes.complex:CoreComplex",
    "spaces.cubes.lattice": "spaces.cubes.complex:LatticeComplex",
    "spaces.cubes.poset": "spaces.cubes.complex:PosetComplex",
    "spaces.cubes.skeleton": "spaces.cubes.complex:GraphComplex",
    "spaces.orthants": "spaces:OrthantSpace",
    "spaces.orthants.trees": "spaces:TreeSpace",
    "spaces.path": "spaces.orthants.path:SplitGeodesic",
    "spaces.trees": "spaces:TreeSpace spaces.orthants.trees:Change,TreeCoding,TreeGeodesic",
    "spaces.vectors": "spaces.orthants.vectors:Vector",
    "stats.diagnosis": "stats:Chain,ChainTrace,Diagnosis,Difference",
    "stats.ess": "stats:Correlogram",
    "stats.faults": "Faults=stats.outliers.misplaced_taxa:Departures",
    "stats.outliers": "stats:Spread",
    "stats.sticky": "stats:Polytomy,Resolution,Stickiness",
    "trees.ages": "summaries.dating.ages:Ages,DatedTree",
    "trees.sample": "Nesting=pickles:Dropped Shapes=pickles:Dropped",
    "trees.table": "trees.split_table:BitTable,RunTable,SplitTable",
    "workers": "parallel.workers:Pool,Threads",
}


def public(module: str) -> Callable[[Class], Class]:
    """Have a class go by the module that exports it, so that its pickles outlast a move of its file."""

    def rename(cls: Class) -> Class:
        # Postponed annotations are looked up in the class's module, so this is the last chance to do that.
        cls.__annotations__ = inspect.get_annotations(cls, eval_str=True)
        cls.__module__ = module
        return cls

    return rename


def moved_from(module: str) -> Callable[[str], Any]:
    """The ``__getattr__`` of a module in `OLD_PATHS`."""

    def find(name: str) -> Any:
        for entry in OLD_PATHS[module.removeprefix("treemeans.")].split():
            old, _, place = entry.rpartition("=")
            home, names = place.split(":")
            if name in (old or names).split(","):
                return resolve_name(f"treemeans.{home}:{names if old else name}")
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return find


class _OldPaths:
    """Imports the modules of `OLD_PATHS` with the names that they have lost. One that is gone has nothing else."""

    def find_spec(self, name: str, path: Any, *_: Any) -> ModuleSpec | None:
        if not name.startswith("treemeans.") or name.removeprefix("treemeans.") not in OLD_PATHS:
            return None
        spec = PathFinder.find_spec(name, path) or ModuleSpec(name, None, is_package=True)
        spec.loader_state, spec.loader = spec.loader, self  # type: ignore[assignment]
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        """Python's own kind of module will do."""

    def exec_module(self, module: Any) -> None:
        module.__getattr__ = moved_from(module.__name__)
        if own := module.__spec__.loader_state:
            # Tools find a module's source through its loader, so it gets its own back.
            module.__loader__ = module.__spec__.loader = own
            own.exec_module(module)


def serve_old_paths() -> None:
    """Let every name of `OLD_PATHS` be imported from where it was."""
    sys.meta_path.insert(0, _OldPaths())


class Dropped:
    """Stands for what a release stored and is now worked out again."""

    def __new__(cls, *_: Any) -> "Dropped":
        return super().__new__(cls)
