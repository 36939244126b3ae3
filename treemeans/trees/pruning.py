"""A sample cut down to some of its taxa."""

from itertools import compress

import numpy as np

from treemeans.arrays import Flags
from treemeans.kernels.forest import NODES_AT_A_TIME
from treemeans.kernels.postorder import Postorder, postorder
from treemeans.parallel import workers
from treemeans.trees.building import from_postorder
from treemeans.trees.sample import Sample, altered, forest_of


def pruned(sample: Sample, kept: Flags) -> Sample:
    """The trees on the taxa that are `kept`, with edges that then meet joined. A tree with none of them goes."""
    if kept.all():
        return sample
    if sample.present is not None:
        rows = np.asarray(sample.present[:, kept].any(axis=1))
        if not rows.all():
            names, sample = set(compress(sample.taxa, kept)), sample[rows]
            kept = np.array([name in names for name in sample.taxa])
    forest, places = forest_of(sample), np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1).astype(np.int32)

    def nodes_of(rows: range) -> Postorder:
        nodes = postorder(forest, rows)
        return nodes._replace(taxa=places[nodes.taxa])

    batches = workers.ranges(len(sample), NODES_AT_A_TIME // (2 * len(sample.taxa)))
    fewer = from_postorder(tuple(compress(sample.taxa, kept)), sample.rooted, batches, nodes_of)
    return altered(fewer, weights=sample.weights, rooting=sample.rooting, origins=sample.origins, traits=sample.traits)
