"""Which pictures the report has, and how much each may compute. Work is counted, not timed, so all machines agree."""

import math
import re
from typing import Any, NamedTuple

import numpy as np

from treemeans.arrays import Ints
from treemeans.stats.embedding import JUDGED, LANDMARKS, MOST_WITHOUT_LANDMARKS
from treemeans.stats.inputs import CENTRES
from treemeans.stats.study import Study
from treemeans.trees.sample import Sample

# The work of a geodesic is 1 for each taxon, and this much for each split that only one of its ends has.
UNSHARED_WORK = 20

# The most work of a map with all its distances: about ten seconds for one by itself, and a few in the report.
MAP_WORK, REPORT_MAP_WORK = 3e8, 1e8
# A map that would take more gets this share of that work. It has landmarks and, if even the fewest cost more, only some
# of the trees.
LANDMARK_SHARE, FEWEST_LANDMARKS = 0.2, 20
# Trees so costly that not even all pairs of this many are afforded differ in too many ways for a few landmarks, which
# would be spread out with all the others in a heap. So many are then mapped from all their distances.
FEWEST_MAPPED = 64

# The baselines get this many passes over the sample, or else what the default solver took, within these numbers of
# geodesics. However large the sample is, they get the fewest passes that show their pace.
PASSES, FEWEST_GEODESICS, MOST_GEODESICS, FEWEST_PASSES = 12, 1000, 6000, 3
# To stop them sooner would be unfair to them. So the report leaves them out if each would take more work than the
# first of these. A picture by itself stops them at the second, and says so.
REPORT_BASELINE_WORK, BASELINE_WORK = 3e6, 3e7

# Curves of fewer replicates than usual would be mostly noise. So the report has none if those would take more work than
# this, which is some seconds' worth.
EXPERIMENT_WORK, REPLICATES = 1e8, 20
# A picture by itself is whole up to this work, about half a minute's. Beyond, it is cut down to the other: to fewer
# replicates, but no fewer than these; then to the mean alone; then to every other point of each curve.
WHOLE_EXPERIMENT_WORK, FEWEST_REPLICATES = 4e8, 3
# A replicate solves about this many samples. For each, the three centres spend this much on each distinct split, in
# testing polytomies, and this much however small the sample is.
SOLVES, SPLIT_WORK, SOLVE_WORK = 10, 200, 200_000
# The three centres together take about this many times the geodesics of the mean, and its other work.
CENTRES_TO_MEAN = 3.5

# A cloud has at most so many tips in all its trees, whose lines pass at most so many pixels. But it has some trees.
CLOUD_TIPS, CLOUD_STEPS, FEWEST_IN_A_CLOUD = 500_000, 70_000_000, 20
# Names for more taxa would need a picture some metres tall, whose pixels would take longer than all the rest.
MOST_NAMED_IN_A_CLOUD = 1000
# The same for trees side by side, in names over all the panels.
MOST_NAMED_SIDE_BY_SIDE = 4500

# Names that people give to a place on the Earth. And pairs that are no coordinates: *BEAST's population sizes, and the
# intervals of a summary tree.
OF_A_PLACE, NO_PLACE = re.compile("loc|coord|geo|place|lat|lon", re.I), re.compile("^dmv$|HPD|_range$|%")


def trees_in_a_cloud(sample: Sample) -> int:
    """How many trees may stand for the sample."""
    return max(CLOUD_TIPS // len(sample.taxa), FEWEST_IN_A_CLOUD)


def geodesic_work(sample: Sample) -> float:
    """The work of a geodesic between two trees drawn from the sample."""
    shares = np.bincount(sample.indices) / len(sample)
    return len(sample.taxa) + UNSHARED_WORK * float((shares * (1 - shares)).sum())


def affordable_map(study: Study, most: float) -> tuple[Ints, dict[str, Any]]:
    """The trees to map, which include the farthest outliers, and options of `treemeans.stats.scaling`."""
    count, work = len(study.sample), geodesic_work(study.sample)
    pairs = count**2 / 2 if count <= MOST_WITHOUT_LANDMARKS else count * LANDMARKS + JUDGED**2 / 2
    if pairs * work <= most:
        return np.arange(count), {"landmarks": count} if math.isinf(most) else {}
    geodesics, spread = LANDMARK_SHARE * most / work, study.spread
    landmarks = int(np.clip(geodesics / count, FEWEST_LANDMARKS, LANDMARKS))
    mapped = min(count, math.ceil(geodesics / landmarks))
    options = {"landmarks": landmarks, "judged": min(JUDGED, 3 * landmarks)}
    if geodesics < FEWEST_MAPPED**2 / 2:
        mapped, options = min(count, FEWEST_MAPPED), {}
    farthest = np.argsort(-spread.distances, kind="stable")[: min(spread.outliers.sum(), mapped // 2)]
    rows = np.union1d(np.arange(mapped) * count // mapped, farthest)
    return rows, options


def baseline_geodesics(study: Study, most: float = math.inf) -> int:
    """How many geodesics each of the other programs' solvers gets, for at `most` this work."""
    count = len(study.sample)
    wanted = int(np.clip(max(PASSES * count, study.centre().geodesics), FEWEST_GEODESICS, MOST_GEODESICS))
    return max(int(min(wanted, most / geodesic_work(study.sample))), FEWEST_PASSES * count)


class Experiments(NamedTuple):
    """How much of the experiments on stickiness is done. Curves that are `coarse` have every other point."""

    replicates: int = REPLICATES
    centres: tuple[str, ...] = CENTRES
    coarse: bool = False


def affordable_experiments(study: Study, replicates: int | None, full: bool) -> Experiments:
    """With these `replicates`, if they are asked for. A large tree needs few, as its many splits average each other."""
    if full or (replicates or REPLICATES) * (work := _replicate_work(study)) <= WHOLE_EXPERIMENT_WORK:
        return Experiments(replicates or REPLICATES)
    if not replicates and FEWEST_REPLICATES * work <= EXPERIMENT_WORK:
        return Experiments(int(EXPERIMENT_WORK / work))
    afforded = int(CENTRES_TO_MEAN * EXPERIMENT_WORK / work)
    return Experiments(replicates or min(max(afforded, 1), REPLICATES), ("mean",), coarse=afforded <= 1)


def _replicate_work(study: Study) -> float:
    sample, geodesics = study.sample, CENTRES_TO_MEAN * study.centre().geodesics
    return SOLVES * (geodesics * len(sample.taxa) + SPLIT_WORK * len(sample.table) + SOLVE_WORK)


def trees_differ(study: Study) -> bool:
    """Whether there is more than one tree to show."""
    first = study.sample[0]
    return any(tree != first for tree in study.sample)


def mean_has_edges(study: Study) -> bool:
    """Whether there are edges that could have rivals."""
    return trees_differ(study) and len(study.centre().point.lengths) > 0


def has_rogues(study: Study) -> bool:
    """Whether there are rogues to place."""
    return trees_differ(study) and bool(study.rogues.rogues)


def pair_traits(sample: Sample) -> list[str]:
    """The names of the traits that may be coordinates, the likeliest first."""
    columns = {} if sample.traits is None else sample.traits.columns
    pairs = (name for name, trait in columns.items() if trait.kind == "array" and len(trait.values) == 2)
    return sorted((name for name in pairs if not NO_PLACE.search(name)), key=lambda name: not OF_A_PLACE.search(name))


def has_places(study: Study) -> bool:
    """Whether the ancestors have two coordinates, which differ from tree to tree."""
    return study.sample.rooted and bool(pair_traits(study.sample)) and trees_differ(study)


def four_tips(study: Study) -> bool:
    """Whether there is a tripod. A root counts as a tip."""
    return trees_differ(study) and len(study.sample.taxa) + study.sample.rooted >= 4


def five_tips(study: Study) -> bool:
    """Whether there is a Petersen graph."""
    return trees_differ(study) and len(study.sample.taxa) + study.sample.rooted >= 5


def affords_baselines(study: Study) -> bool:
    """Whether the report draws the progress of solvers."""
    return trees_differ(study) and baseline_geodesics(study) * geodesic_work(study.sample) <= REPORT_BASELINE_WORK


def affords_experiments(study: Study) -> bool:
    """Whether the report draws the curves of stickiness."""
    return trees_differ(study) and REPLICATES * _replicate_work(study) <= EXPERIMENT_WORK
