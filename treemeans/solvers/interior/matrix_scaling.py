"""Matrix scaling, whose Kempf–Ness function lives in a flat space, and whose zeros alone decide if it can be done."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import block_array, csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from treemeans.arrays import Flags, Floats
from treemeans.errors import InputError
from treemeans.solvers.interior.kempf_ness import (
    LogSum,
)
from treemeans.solvers.interior.scaling import LARGEST_LOG, MOST_BALLS, Balancing, Scaler, checked_marginals
from treemeans.spaces.manifolds.base import finite_array

# The flow through a matrix's support is in whole numbers below 2³¹. Marginals that are not uniform add up to this.
FLOW = 2**30


def scale_matrix(
    matrix: ArrayLike,
    *,
    marginals: Sequence[ArrayLike] | None = None,
    steps: str = "long",
    tol: float = 1e-10,
    max_steps: int = 100_000,
) -> Balancing:
    """Find positive r and c such that the n × m matrix rᵢ Aᵢⱼ cⱼ has row sums of 1 and column sums of n/m.

    Parameters
    ----------
    matrix
        The matrix A, with no negative entry.
    marginals
        Other row sums and column sums: two lists of positive numbers, with one total.
    steps, tol, max_steps
        As for `scale_tensor`.

    Returns
    -------
    Balancing
        Its `factors` are (r, c). Whether it is `scalable` depends only on where the zeros are, and is decided exactly,
        unless `marginals` are within about 1e-9 of the edge of those that the zeros allow.
        If the factors that would meet the tolerance are beyond floating-point numbers, it has finite ones and their
        `error`, and has not `converged`.

    Raises
    ------
    InputError
        If an entry is negative or not finite, or a setting makes no sense.

    Examples
    --------
    >>> import treemeans as tm
    >>> tm.solvers.scale_matrix([[1, 4], [1, 1]]).scaled.round(4).tolist()
    [[0.3333, 0.6667], [0.6667, 0.3333]]
    """
    given, scaler = finite_array(matrix, "the matrix"), Scaler(steps, tol, max_steps)
    if given.ndim != 2 or not given.size:
        raise InputError(f"the matrix must have rows and columns, not the shape {given.shape}")
    if (negative := np.argwhere(given < 0)).size:
        raise InputError(f"matrix scaling needs entries of 0 or more, but the entry {negative[0].tolist()} is negative")
    n, m = given.shape
    sums = checked_marginals(marginals, (n, m), n, matrices=False)[0]
    rows, columns = (part / part.sum() for part in sums)
    if witness := _hall_witness(given > 0, rows, columns):
        return scaler.outcome(given, [np.ones(n), np.ones(m)], _matrix_error(given, *sums), witness)
    logs = np.log(given, out=np.full(given.shape, -np.inf), where=given > 0)
    x = -logs.max(axis=1)
    y = -(logs + x[:, None]).max(axis=0)
    for doublings in range(MOST_BALLS):
        if not scaler.open:
            break
        point = scaler.minimise(
            LogSum(logs + x[:, None] + y, rows, columns), math.sqrt(n + m) * 2**doublings, np.append(rows, columns)
        )
        # The objective is convex, so a part of the step that keeps the factors in range is still progress.
        for fraction in np.linspace(1, 0, 33):
            exponents = _centred(logs, x + fraction * point[:n], y + fraction * point[n:], sums[0].sum())
            if max(np.abs(part).max() for part in exponents) <= LARGEST_LOG:
                break
            scaler.open = False
        x, y = exponents
    factors = [np.exp(np.clip(part, -LARGEST_LOG, LARGEST_LOG)) for part in _centred(logs, x, y, sums[0].sum())]
    # The error is that of the factors returned. With mantissas and exponents apart, no partial product overflows.
    mantissas, powers = zip(*map(np.frexp, (factors[0][:, None], given, factors[1])), strict=True)
    scaled = np.ldexp(math.prod(mantissas), sum(powers))
    log_capacity = np.logaddexp.reduce(logs + x[:, None] + y, axis=None) - rows @ x - columns @ y
    proved = bool(given.all()) or not (np.ptp(rows) or np.ptp(columns))
    return scaler.outcome(scaled, factors, _matrix_error(scaled, *sums), None, log_capacity, proved)


def _centred(logs: Floats, x: Floats, y: Floats, total: float) -> tuple[Floats, Floats]:
    """The same scaling with this total, and with exponents as near 0 as a shift from rows to columns can put them."""
    x = x - np.logaddexp.reduce(logs + x[:, None] + y, axis=None) + math.log(total)
    shift = (max(x.max(), -y.min()) - max(-x.min(), y.max())) / 2
    return x - shift, y + shift


def _matrix_error(matrix: Floats, rows: Floats, columns: Floats) -> float:
    return float(np.abs(np.append(matrix.sum(axis=1) / rows, matrix.sum(axis=0) / columns) - 1).max())


def _hall_witness(support: Flags, rows: Floats, columns: Floats) -> tuple[Floats, Floats] | None:
    """Exponents for the rows and the columns, each with a mean of 0, that add to less than 0 on all the `support`.

    They exist just if no flow through the support has these marginals, and then a minimum cut gives them. Unequal
    marginals are rounded in the flow's favour, so a witness is true, but a shortfall of 1e-9 a row may be missed.
    """
    n, m = support.shape
    chosen: Floats = np.where(support.any(axis=1), 0.0, 1.0)
    met: Floats = np.zeros(m)
    if not support.any(axis=0).all():
        chosen, met = np.ones(n), np.where(support.any(axis=0), 1.0, 0.0)
    elif not chosen.any():
        uniform = not (np.ptp(rows) or np.ptp(columns))
        supply, room = (np.full(n, m), np.full(m, n)) if uniform else (np.floor(FLOW * rows), np.ceil(FLOW * columns))
        arcs: list[list[csr_array | None]] = [[None] * 4 for _ in range(4)]
        arcs[0][1], arcs[1][2] = csr_array(supply[None]), csr_array(support * (FLOW + 1))
        arcs[2][3], arcs[3][0] = csr_array(room[:, None]), csr_array(np.zeros((1, 1), np.int64))
        network = block_array(arcs).tocsr().astype(np.int32)
        flow = maximum_flow(network, 0, n + m + 1)
        if flow.flow_value == supply.sum():
            return None
        reached = np.zeros(n + m + 2)
        reached[breadth_first_order(network - flow.flow > 0, 0, return_predecessors=False)] = 1
        chosen, met = reached[1 : n + 1], reached[n + 1 : -1]
    return chosen - rows @ chosen, columns @ met - met
