"""The distances of `treemeans.kernels.split_distances` for trees that lack taxa, each pair on those that it shares."""

from treemeans.arrays import Bits, Floats
from treemeans.kernels.forest import Forest
from treemeans.kernels.jit.decorators import kernel
from treemeans.kernels.restricted.conflicts import Pair, set_against
from treemeans.kernels.restricted.restriction import load


@kernel
def sum_differences(
    one: Forest, row: int, many: Forest, first: int, power: int, pendants: bool, pair: Pair, scratch: Bits, sums: Floats
) -> None:
    """From tree `row` of `one` to those of `many` from `first` on, the sums of the differences of length to a `power`.

    That is 1 or 2, or 0 to count the splits that just one tree has. `scratch` has room for the graph of conflicts.
    """
    x, t, m = pair.x, pair.t, load(one, row, pair.x)
    for i in range(len(sums)):
        n = load(many, first + i, t)
        na, nb = set_against(pair, m, n, one.rooted, scratch)
        sums[i] = 0.0
        for k in range(na + nb + len(pair.shared) * pendants):
            if k < na:
                twin = pair.twin_a[k]
                apart = x.merged[pair.edges_a[k]] - (t.merged[pair.edges_b[twin]] if twin >= 0 else 0.0)
                alone = twin < 0
            elif k < na + nb:
                alone = not pair.twinned_b[k - na]
                apart = t.merged[pair.edges_b[k - na]] * alone
            else:
                apart, alone = x.merged[m + k - na - nb] - t.merged[n + k - na - nb], False
            sums[i] += apart * apart if power == 2 else abs(apart) if power == 1 else 1.0 * alone
