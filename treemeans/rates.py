"""Take the differences in rate out of a sample, so that fast genes do not outvote slow ones."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from treemeans.arrays import weighted_sum
from treemeans.io.reader import Trees, as_sample
from treemeans.parallel import workers
from treemeans.trees.origins import origins_of
from treemeans.trees.sample import Sample, altered
from treemeans.trees.totals import tree_lengths
from treemeans.trees.weights import shares_of


def rescale(sample: Trees, weights: ArrayLike | None = None, *, threads: int | None = None) -> Sample:
    """Divide each tree by its rate: its total length, relative to those of the other trees on the same taxa.

    The rates are scaled to average 1, so lengths keep their unit. A tree of no length has no rate, and is left alone.

    Parameters
    ----------
    sample
        The trees, which may lack taxa.
    weights, threads
        As for `treemeans.mean`. The weights count in the comparisons and in the average rate.

    Returns
    -------
    Sample
        The same trees with new lengths. Its ``origins.rates`` has what each was divided by.

    Raises
    ------
    InputError
        If the trees or the weights cannot be used.

    Examples
    --------
    >>> import treemeans as tm
    >>> even = tm.rescale(["(A:1,B:1,C:2);", "(A:3,B:3,C:6);"])
    >>> even.origins.rates.tolist(), even[0].newick()
    ([0.5, 1.5], '(A:2.0,B:2.0,C:4.0);')
    """
    sample, pool = as_sample(sample, missing=True), workers.pool(threads)
    shares = shares_of(sample, weights)
    if sample.present is None:
        totals, rates = tree_lengths(sample), np.ones(len(sample))
        if shares[rated := totals > 0].any():
            rates[rated] = totals[rated] / (weighted_sum(shares[rated], totals[rated]) / shares[rated].sum())
    else:
        # Only now, so that complete samples never wait for these kernels.
        from treemeans.spaces.restricted.cloud import RestrictedCloud
        from treemeans.spaces.restricted.rates import relative_rates

        rates = relative_rates(RestrictedCloud(sample, shares, False, pool))
    origins = origins_of(sample, len(sample))
    origins = replace(origins, rates=rates if origins.rates is None else rates * origins.rates)
    lengths, pendants = sample.lengths / np.repeat(rates, np.diff(sample.indptr)), sample.pendants / rates[:, None]
    return altered(sample, lengths=lengths, pendants=pendants, origins=origins)
