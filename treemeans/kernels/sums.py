"""Sums of thousands of terms that may all be equal, and so all round the same way."""

from treemeans.kernels.jit.decorators import routine


@routine
def add(total: float, lost: float, term: float) -> tuple[float, float]:
    """Add a term to `total`, and what that rounds away to `lost`. Their sum is the whole.

    That is exact unless the term is the larger, which among terms of one sign it can be only a few times.
    """
    rounded = total + term
    return rounded, lost + (total - rounded + term)
