"""Every kernel, and the types that it is called with, so that it can be compiled before it is needed.

Kernels are found by their decorator, and their types are read from their annotations. All that those leave unsaid is
how many dimensions an array has.
"""

import re
from importlib import import_module
from pathlib import Path
from typing import Any, get_args, get_type_hints

from treemeans.kernels.jit.cache import PACKAGE

# The arrays of more than one dimension, among the arguments of each kernel and the fields of each named tuple.
DIMENSIONS = {
    "ages.common_ancestors": {"ages": 2},
    "ages.middles": {"values": 2, "totals": 2, "out": 2},
    "ages.tip_depths": {"out": 2},
    "attachments.attach": {"scratch": 2, "groups": 2, "kinds": 2},
    "credible.Catalogue": {"names": 2, "firsts": 2},
    "credible.Choices": {"pairs": 2},
    "credible.Nodes": {"leaf_parents": 2},
    "cubes.events.Events": {"time": 2, "marks": 2, "values": 2},
    "cubes.paths.Paths": {"logs": 2, "timetable": 2},
    "cubes.paths._find_paths": {"targets": 2},
    "departures._crossings": {"standing": 2, "scores": 2},
    "departures._largest_changes": {"sides": 2},
    "forest.Forest": {"leaf_parents": 2, "pendants": 2},
    "nesting._keep_compatible": {"splits": 2, "scratch": 2},
    "nesting._nest": {"splits": 2, "leaf_parents": 2},
    "orthants.cover.Shares": {"extents": 2, "rings": 2},
    "orthants.cover.add_shares": {"extents": 2, "sums": 2},
    "orthants.hessian.add_curvature": {"members": 2, "ratios": 2},
    "orthants.network.Network": {"arcs": 2, "visits": 2},
    "orthants.opposition._add": {"sums": 2},
    "orthants.pairs.Detail": {"gradients": 2, "members": 2, "ratios": 2},
    "orthants.pairs.Rows": {"axes": 2},
    "orthants.pairs._sweep": {"slots": 2, "scratch": 2},
    "orthants.pieces.Pieces": {"axes": 2},
    "orthants.pieces.nest_pieces": {"leaf_parents": 2, "scratch": 2},
    "postorder._walk": {"scratch": 2},
    "quartets.genes.Genes": {"leaf_parents": 2},
    "quartets.optimum._fill_merits": {"table": 2, "pair_number": 2},
    "quartets.placing._vote": {"sums": 2, "out": 2},
    "quartets.score._count": {"sums": 2},
    "quartets.table._Walk": {"counts": 2},
    "quartets.table._fill": {"pair_number": 2, "scratch": 2, "table": 2},
    "restricted.conflicts.Pair": {"sides": 2},
    "restricted.curvature._add_half": {"lists": 2, "sums": 2, "half": 2},
    "restricted.curvature._add_product": {"sums": 2},
    "restricted.geodesics.RestrictedGeodesics": {
        "images": 2,
        "gradients": 2,
        "blocks": 2,
        "ratios": 2,
        "bearing": 2,
        "against": 2,
        "agreeing": 2,
    },
    "restricted.neighbours.neighbours": {"distances": 2},
    "restricted.pieces.PartialPieces": {"leaf_parents": 2},
    "restricted.pieces._add_paths": {"depths": 2, "lists": 2, "totals": 2},
    "restricted.pieces._cut": {"tallies": 2},
    "restricted.pieces._sides_of": {"homes": 2, "sides": 2},
    "restricted.pieces._stand_in": {"neighbours": 2, "homes": 2},
    "restricted.restriction.Restricted": {"tallies": 2},
    "restricted.spans._measure": {"scratch": 2, "out": 3},
    "restricted.votes._ballots": {"gradients": 2, "sides": 2, "inside": 2, "out": 3},
    "restricted.votes._moves": {"gradients": 2, "sums": 2, "out": 2},
    "rogues.Clades": {"nodes": 2, "clades": 2, "leaf_parents": 2, "slots": 2, "heavy": 2},
    "rogues.change": {"worth": 2},
    "rogues.try_drops": {"members": 2, "worth": 2},
    "runs.set_bits": {"bits": 2},
    "split_distances.Edges": {"pendants": 2},
    "split_distances.add_differences": {"lanes": 2, "sums": 2},
    "split_distances.count_unshared": {"lanes": 2, "counts": 2},
    "support.Tallies": {"weights": 2, "lengths": 2},
    "support.Target": {"edges": 2},
    "support.tally": {"sums": 2, "scratch": 2},
    "text.edges.Edges": {"pendants": 2, "leaves": 2, "sums": 2},
    "text.edges.find_splits": {"keys": 2, "scratch": 2},
    "text.edges.nest_runs": {"leaves": 2, "leaf_parents": 2},
    "text.edges.number_splits": {"sums": 2, "known": 2},
    "text.scanner.Scanned": {"doubtful": 2},
    "text.scanner.scan": {"counts": 2},
    "text.traits.Found": {"entries": 2, "doubtful": 2, "comments": 2},
    "traits.add_gaussians": {"points": 3, "widths": 2, "bells": 2, "grids": 3},
    "traits.describe_rows": {"values": 2, "weights": 2, "out": 2},
    "traits.find_bandwidths": {"values": 2, "weights": 2},
    "traits.match_nodes": {"spans": 2, "out": 2},
}


def kernel_names() -> dict[str, list[str]]:
    """The kernels of each module that has any. The longest modules come first, as they tend to compile slowest."""
    folder = Path(__file__).parents[1]
    sources = {
        ".".join(file.relative_to(folder).with_suffix("").parts): file.read_text(encoding="utf-8")
        for file in sorted(folder.rglob("*.py"))
    }
    return {
        module: names
        for module in sorted(sources, key=lambda module: -len(sources[module]))
        if (names := re.findall(r"^@kernel\ndef (\w+)", sources[module], flags=re.MULTILINE))
    }


def find(module: str, name: str) -> Any:
    """One of the kernels that `kernel_names` lists."""
    return getattr(import_module(f"{PACKAGE}.{module}"), name)


def signature(owner: Any) -> tuple[Any, ...]:
    """numba's types for the arguments of a kernel's Python function, or for the fields of a named tuple."""
    dimensions = DIMENSIONS.get(f"{owner.__module__.removeprefix(f'{PACKAGE}.')}.{owner.__name__}", {})
    hints = get_type_hints(owner)
    return tuple(_type(hint, dimensions.get(name, 1)) for name, hint in hints.items() if name != "return")


def _type(hint: Any, dimensions: int) -> Any:
    import numba

    if hint in (bool, int, float, bytes):
        return numba.typeof(hint())
    if hasattr(hint, "_fields"):
        return numba.types.BaseTuple.from_types(signature(hint), hint)
    # NDArray[x] has x as its last argument or, in some versions of NumPy, dtype[x].
    element = get_args(hint)[-1]
    (element,) = get_args(element) or (element,)
    return numba.types.Array(numba.from_dtype(element), dimensions, "C")
