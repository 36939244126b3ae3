"""The array types that the layers hand to each other. All are C-contiguous, so each kernel compiles once.

Also how users' numbers become such arrays, and the sums over a whole sample.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from treemeans.errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Ids = NDArray[np.int32]
Flags = NDArray[np.bool_]
Bits = NDArray[np.uint64]

# Long sums are taken in parts of this many terms. In one, equal terms round the same way, and their errors add up.
_TERMS = 2000


def floats(name: str, given: Any) -> Floats:
    """A new array of a user's numbers, which may come from a generator."""
    try:
        return np.array(list(given) if isinstance(given, Iterator) else given, np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers, in a list or an array") from None


def weighted_rows(weights: Floats, rows: Floats) -> Floats:
    """``weights @ rows`` without BLAS, whose threads go on spinning after a long sum, and take the cores from ours."""
    total: Floats = np.einsum("i,ij->j", weights[:_TERMS], rows[:_TERMS])
    for start in range(_TERMS, len(weights), _TERMS):
        total += np.einsum("i,ij->j", weights[start : start + _TERMS], rows[start : start + _TERMS])
    return total


def rows_error(count: int) -> float:
    """The most that `weighted_rows` can be off over so many rows, as a share of the sum of its terms' sizes."""
    return (min(count, _TERMS) + count // _TERMS) * 2.0**-53


def weighted_sum(weights: Floats, values: Floats) -> float:
    """``weights @ values``, likewise."""
    return float((weights * values).sum())


def running_sums(values: NDArray[Any]) -> Ints:
    """Along the last axis, the sum of the whole numbers before each place, and then of all."""
    before = np.zeros((*values.shape[:-1], values.shape[-1] + 1), np.int64)
    values.cumsum(axis=-1, out=before[..., 1:])
    return before


def entries_at(starts: Ints, chosen: Ints) -> Ints:
    """The numbers from `starts[k]` to `starts[k + 1]`, for each chosen k in turn."""
    counts = starts[chosen + 1] - starts[chosen]
    return np.repeat(starts[chosen + 1] - np.cumsum(counts), counts) + np.arange(counts.sum())


def sorted_rows(values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Each row in ascending order, NaNs last, and the columns' weights in that order: one row, if they are equal."""
    if weights.min() == weights.max():
        return np.sort(values), weights[None]
    # Ties keep their order, so that sums are the same on every processor.
    order = np.argsort(values, kind="stable")
    return np.take_along_axis(values, order, axis=1), weights[order]
