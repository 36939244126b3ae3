"""Stationary Markov chains of trees whose memory is known, and the obvious forms of the diagnostics."""

from dataclasses import replace

import numpy as np
from scipy.signal import lfilter

import treemeans as tm
from treemeans.trees.origins import Origins, Run

RESOLUTIONS = tm.Sample.from_trees(
    tm.Tree.from_newick(f"((A:1,{b}:1):1,{c}:1,{d}:1);") for b, c, d in ("BCD", "CBD", "DBC")
)


def states(rng, count, redraw, shares):
    """A state that is drawn afresh with the chance `redraw`. Its autocorrelation time is 2 / redraw − 1."""
    latest = np.maximum.accumulate(np.where(rng.random(count) < redraw, np.arange(count), 0))
    return rng.choice(len(shares), count, p=shares)[latest]


def autoregression(rng, count, correlation, columns):
    """Standard normal columns, whose autocorrelation time is (1 + correlation) / (1 − correlation)."""
    noise = rng.normal(size=(count, columns))
    noise[1:] *= (1 - correlation**2) ** 0.5
    return lfilter([1], [1, -correlation], noise, axis=0)


def as_run(sample, name="run.t", mcmc=True):
    count = len(sample)
    numbers, names = np.arange(1, count + 1, dtype=np.int32), np.full(count, "", object)
    return replace(sample, origins=Origins((Run(name, mcmc=mcmc),), np.zeros(count, np.int32), numbers, names))


def chain(rng, count, redraw=1.0, correlation=0.0, shares=(1 / 3, 1 / 3, 1 / 3), name="run.t", mcmc=True):
    """Trees of four taxa, whose short internal edge is redrawn, and whose pendant edges are autoregressive."""
    trees = RESOLUTIONS[states(rng, count, redraw, shares)]
    pendants = 10 + autoregression(rng, count, correlation, 4)
    return as_run(replace(trees, lengths=rng.gamma(4, 0.01, count), pendants=pendants), name, mcmc)


def frechet_ess(squared):
    """The Fréchet correlation ESS of Magee et al., from a whole matrix of squared distances."""
    count, correlations = len(squared), [1.0]
    for lag in range(1, count - 1):
        size = count - lag
        early, late = (part.sum() / (2 * size * (size - 1)) for part in (squared[:size, :size], squared[lag:, lag:]))
        correlations.append((early + late - np.diagonal(squared, lag).mean()) / (2 * (early * late) ** 0.5))
        if lag % 2 and sum(correlations[-2:]) <= 0:
            break
    pairs = np.minimum.accumulate(np.maximum(np.reshape(correlations, (-1, 2)).sum(axis=1), 0))
    return count / max(1, 2 * pairs.sum() - 1)
