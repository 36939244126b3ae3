"""The distinct topologies of a sample. Two trees have one topology if they have the same taxa and the same splits."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from treemeans.arrays import Floats, Ints
from treemeans.trees.sample import Sample

# Shares are sums of weights. Two that agree to so many decimals differ only by rounding, and count as tied.
SHARE_DECIMALS = 12


class Ranking(NamedTuple):
    """Topologies numbered from 0, the one with most weight first. Of two that tie, the one that is met first leads."""

    # For each tree, the number of its topology.
    numbers: Ints
    # For each topology: its share of the weight, its number of trees, and the place of the first of those.
    shares: Floats
    counts: Ints
    firsts: Ints


def rank_topologies(sample: Sample, weights: Floats) -> Ranking:
    """Number each tree's topology. `weights` add up to 1."""
    splits = [sample.indices[start:stop].tobytes() for start, stop in pairwise(sample.indptr.tolist())]
    if sample.present is not None:
        splits = [taxa.tobytes() + own for taxa, own in zip(np.packbits(sample.present, axis=1), splits, strict=True)]
    seen: dict[bytes, int] = {}
    met = np.array([seen.setdefault(own, len(seen)) for own in splits])
    shares = np.minimum(np.bincount(met, weights), 1)
    order = np.argsort(-shares.round(SHARE_DECIMALS), kind="stable")
    _, firsts, counts = np.unique(met, return_index=True, return_counts=True)
    return Ranking(np.argsort(order)[met], shares[order], counts[order], firsts[order])
