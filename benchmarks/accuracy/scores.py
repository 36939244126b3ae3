"""The summaries of a sample, and how far each is from the truth."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import dendropy
import numpy as np
from dendropy.calculate import treecompare

import treemeans as tm

CONSENSUS = {"Majority rule": "majority", "MCC": "mcc", "HIPSTR": "hipstr", "CCD0": "ccd0"}
# Two programs' sums of the same few dozen lengths differ by rounding alone, far below this share.
ROUNDING = 1e-9


class Score(NamedTuple):
    """The errors of an unrooted tree. Both distances count pendant edges."""

    wrong: int
    missing: int
    robinson_foulds: int
    branch_score: float
    bhv: float
    # The total length of its internal edges, over that of the truth's.
    internal_length: float


class Trial(NamedTuple):
    """One simulated data set: each summary's score, and figures that describe the data."""

    scores: dict[str, Score]
    facts: dict[str, float]


def score(tree: tm.Tree, truth: tm.Tree) -> Score:
    """Set a tree against the truth, on the same taxa. An edge counts however short it is."""
    bhv = tm.distance(tree, truth)
    found, true = tree.edges(), truth.edges()
    wrong, missing = len(found.keys() - true.keys()), len(true.keys() - found.keys())
    internal = [found.get(split, 0) - true.get(split, 0) for split in found | true]
    branch_score = math.hypot(*internal, *(tree.pendants - truth.pendants))
    return Score(wrong, missing, wrong + missing, branch_score, bhv, float(tree.lengths.sum() / truth.lengths.sum()))


def checked_score(tree: tm.Tree, truth: tm.Tree) -> Score:
    """The score, if DendroPy agrees with it. It has no BHV distance, but that is from 1 to √2 branch scores."""
    ours, names = score(tree, truth), dendropy.TaxonNamespace()
    pair = [_dendropy(each.newick(), names) for each in (truth, tree)]
    errors, branch_score = treecompare.false_positives_and_negatives(*pair), treecompare.euclidean_distance(*pair)
    if not (
        errors == (ours.wrong, ours.missing)
        and math.isclose(branch_score, ours.branch_score, rel_tol=ROUNDING)
        and branch_score * (1 - ROUNDING) <= ours.bhv <= branch_score * (math.sqrt(2) + ROUNDING)
    ):
        raise RuntimeError(f"DendroPy finds {errors} and {branch_score}, against {ours}")
    return ours


def trial(trees: dict[str, tm.Tree], truth: tm.Tree, facts: dict[str, float] | None = None) -> Trial:
    return Trial({name: checked_score(tree, truth) for name, tree in trees.items()}, facts or {})


def _dendropy(newick: str, names: dendropy.TaxonNamespace) -> dendropy.Tree:
    return dendropy.Tree.get(data=newick, schema="newick", rooting="force-unrooted", taxon_namespace=names)


def summaries(sample: tm.Sample) -> dict[str, tm.Tree]:
    """Each summary that takes this sample, with its default options; and the quartet tree's majority edges."""
    results = {"Mean": tm.mean(sample, threads=1), "Median": tm.median(sample, threads=1)}
    if stopped := [name for name, result in results.items() if not result.converged]:
        raise RuntimeError(f"not converged: {', '.join(stopped)}")
    trees = {name: result.point for name, result in results.items()}
    if sample.present is None:
        trees |= {name: tm.consensus(sample, method=method) for name, method in CONSENSUS.items()}
    quartet = tm.consensus(sample, method="quartet", threads=1)
    majority = tm.annotate(quartet, sample, support="quartet", min_support=0.5, threads=1)
    return trees | {"Quartet": quartet, "Quartet, from 50%": majority}


class Estimate(NamedTuple):
    """For each column of some scores, the average over replicates and its standard error."""

    averages: np.ndarray
    errors: np.ndarray


def estimate(scores: Sequence[Score], less: Sequence[Score] | None = None) -> Estimate:
    """The average of the scores or, replicate by replicate, of their differences from the scores `less`."""
    values = np.array(scores) - (0 if less is None else np.array(less))
    return Estimate(values.mean(axis=0), values.std(axis=0, ddof=1) / math.sqrt(len(values)))
