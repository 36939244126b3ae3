"""Euclidean methods that minimise a convex function over a box: the cell solvers of Algorithm 3.2."""

from __future__ import annotations

from numpy.typing import ArrayLike

from treemeans.errors import InputError
from treemeans.solvers.cutting_planes.box import Box, BoxResult, Oracle
from treemeans.solvers.cutting_planes.ellipsoid import ellipsoid
from treemeans.solvers.cutting_planes.level import dual_level, level
from treemeans.solvers.cutting_planes.proximal import proximal_bundle
from treemeans.solvers.cutting_planes.subgradient import subgradient

CELL_SOLVERS = {
    "ellipsoid": ellipsoid,
    "level": level,
    "proximal-bundle": proximal_bundle,
    "dual-level": dual_level,
    "subgradient": subgradient,
}


def minimise_on_box(
    oracle: Oracle,
    low: ArrayLike,
    high: ArrayLike,
    *,
    method: str = "level",
    start: ArrayLike | None = None,
    atol: float = 1e-9,
    rtol: float = 0.0,
    max_calls: int | None = None,
) -> BoxResult:
    """Minimise a convex function over the box from `low` to `high`.

    Parameters
    ----------
    oracle
        Takes a point of the box, and returns the function's value there and a subgradient.
    low, high
        The least and the greatest value of each coordinate.
    method
        "ellipsoid", "level", "proximal-bundle", "dual-level" or "subgradient". The last gives no lower bound.
    start
        The first point tried. By default, the middle of the box.
    atol, rtol
        Stop when ``value − lower_bound ≤ atol + rtol · |value|``.
    max_calls
        The most calls of the oracle. Without it, a method also stops when it has long made no progress.

    Returns
    -------
    BoxResult
        The best point, and a lower bound that holds if the oracle is right to its last few digits.

    Raises
    ------
    InputError
        If the box is empty or not finite, there is no such method, or the oracle returns what is not finite.

    Examples
    --------
    >>> import treemeans as tm
    >>> found = tm.solvers.minimise_on_box(lambda x: (x @ x, 2 * x), [1, -1], [2, 1])
    >>> found.converged, round(found.value, 6)
    (True, 1.0)
    """
    if method not in CELL_SOLVERS:
        raise InputError(f"there is no method {method!r} for a box: the methods are {', '.join(CELL_SOLVERS)}")
    box = Box(oracle, low, high, start, atol, rtol, max_calls)
    if box.open:
        CELL_SOLVERS[method](box)
    return box.result()
