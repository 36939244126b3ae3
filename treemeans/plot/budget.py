"""Which pictures the report has, and how much each may compute. Work is counted, not timed, so all machines agree."""

import math
from typing import Any

import numpy as np

from treemeans.arrays import Ints
from treemeans.stats.embedding import JUDGED, LANDMARKS, MOST_WITHOUT_LANDMARKS
from treemeans.stats.inputs import CENTRES
from treemeans.stats.study import Study
from treemeans.trees.sample import Sample

# The work of a geodesic is 1 for each taxon, and this much for each split that only one of its ends has.
UNSHARED_WORK = 20

# The most work of a map with all its distances: about half a minute for one by itself, and a few seconds in the report.
MAP_WORK, REPORT_MAP_WORK = 1e9, 1e8
# A map that would take more gets this share of that work. It has landmarks and, if even the fewest cost more, only some
# of the trees.
LANDMARK_SHARE, FEWEST_LANDMARKS = 0.2, 20
# Trees so costly that not even all pairs of this many are afforded differ in too many ways for a few landmarks, which
# would be spread out with all the others in a heap. So many are then mapped from all their distances.
FEWEST_MAPPED = 80

# The baselines get this many passes over the sample, or else what the default solver took, within these numbers of
# geodesics. However large the sample is, they get the fewest passes that show their pace.
PASSES, FEWEST_GEODESICS, MOST_GEODESICS, FEWEST_PASSES = 12, 2000, 6000, 3
# To stop them sooner would be unfair to them. So the report leaves them out if each would take more work than this.
BASELINE_WORK = 3e6

# Curves of fewer replicates than usual would be mostly noise. So the report has none if those would take more work than
# this, which is some seconds' worth.
EXPERIMENT_WORK = 1e8
# A replicate solves about this many samples. For each, the three centres spend this much on each distinct split, in
# testing polytomies, and this much however small the sample is.
SOLVES, SPLIT_WORK, SOLVE_WORK = 10, 200, 200_000


def geodesic_work(sample: Sample) -> float:
    """The work of a geodesic between two trees drawn from the sample."""
    shares = np.bincount(sample.indices) / len(sample)
    return len(sample.taxa) + UNSHARED_WORK * float((shares * (1 - shares)).sum())


def affordable_map(study: Study, most: float) -> tuple[Ints, dict[str, Any]]:
    """The trees to map, which include the farthest outliers, and options of `treemeans.stats.scaling`."""
    count, work = len(study.sample), geodesic_work(study.sample)
    pairs = count**2 / 2 if count <= MOST_WITHOUT_LANDMARKS else count * LANDMARKS + JUDGED**2 / 2
    if pairs * work <= most:
        return np.arange(count), {}
    geodesics, spread = LANDMARK_SHARE * most / work, study.spread
    landmarks = int(np.clip(geodesics / count, FEWEST_LANDMARKS, LANDMARKS))
    mapped = min(count, math.ceil(geodesics / landmarks))
    options = {"landmarks": landmarks, "judged": min(JUDGED, 3 * landmarks)}
    if geodesics < FEWEST_MAPPED**2 / 2:
        mapped, options = min(count, FEWEST_MAPPED), {}
    farthest = np.argsort(-spread.distances, kind="stable")[: min(spread.outliers.sum(), mapped // 2)]
    rows = np.union1d(np.arange(mapped) * count // mapped, farthest)
    return rows, options


def baseline_geodesics(study: Study) -> int:
    """How many geodesics each of the other programs' solvers gets."""
    count = len(study.sample)
    wanted = int(np.clip(max(PASSES * count, study.centre().geodesics), FEWEST_GEODESICS, MOST_GEODESICS))
    return max(wanted, FEWEST_PASSES * count)


def trees_differ(study: Study) -> bool:
    """Whether there is more than one tree to show."""
    first = study.sample[0]
    return any(tree != first for tree in study.sample)


def mean_has_edges(study: Study) -> bool:
    """Whether there are edges that could have rivals."""
    return trees_differ(study) and len(study.centre().point.lengths) > 0


def four_tips(study: Study) -> bool:
    """Whether there is a tripod. A root counts as a tip."""
    return trees_differ(study) and len(study.sample.taxa) + study.sample.rooted >= 4


def five_tips(study: Study) -> bool:
    """Whether there is a Petersen graph."""
    return trees_differ(study) and len(study.sample.taxa) + study.sample.rooted >= 5


def affords_baselines(study: Study) -> bool:
    """Whether the report draws the progress of solvers."""
    return trees_differ(study) and baseline_geodesics(study) * geodesic_work(study.sample) <= BASELINE_WORK


def affords_experiments(study: Study) -> bool:
    """Whether the report draws the curves of stickiness."""
    sample, geodesics = study.sample, sum(study.centre(name).geodesics for name in CENTRES)
    work = SOLVES * (geodesics * len(sample.taxa) + SPLIT_WORK * len(sample.table) + SOLVE_WORK)
    return trees_differ(study) and 20 * work <= EXPERIMENT_WORK
