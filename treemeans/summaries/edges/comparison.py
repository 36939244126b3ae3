"""Set each tree of a sample against the edges of one tree: concordance, conflict, rivals and transfer support."""

from dataclasses import replace

import numpy as np

from treemeans.arrays import Floats
from treemeans.kernels import support
from treemeans.parallel import workers
from treemeans.summaries.edges.tallies import TIE_DIGITS, tallies, target_of
from treemeans.summaries.job import Job, on_edges
from treemeans.trees.node_table import Column
from treemeans.trees.splits import taxa_of
from treemeans.trees.totals import split_totals


def comparison_columns(job: Job) -> dict[str, Column]:
    """The annotator of rivals, of discordance and of transfer support, as far as each is asked for."""
    tree, sample, request, columns = job.tree, job.sample, job.request, {}
    counted = request.rivals and sample.present is None
    shares = split_totals(sample, job.weights) if counted else np.empty(0)
    found = tallies(tree, sample, job.weights, workers.count(request.threads), climbing=True, shares=shares)

    def column(weights: Floats, among: int = support.BEARING, wanted: object = True) -> Column:
        known = (found.weights[among] > 0) & np.asarray(wanted)
        values = np.clip(weights / np.where(known, found.weights[among], 1), 0, 1)
        return on_edges(
            tree, [value if ok else None for value, ok in zip(values.tolist(), known, strict=True)], job.counted_trees
        )

    if counted:
        has = found.rivals >= 0
        names = iter(taxa_of(sample.table[found.rivals[has]], tree.taxa))
        columns["rival"] = on_edges(tree, [tuple(next(names)) if own else None for own in has])
        columns["rival_support"] = on_edges(tree, np.append(shares, 0.0)[found.rivals].tolist(), job.counted_trees)
    elif request.rivals:
        from treemeans.summaries.edges.rivals import local_rivals

        columns |= local_rivals(job)
    if request.discordance:
        bearing, same, first, second = found.weights[: support.CONFLICTING]
        binary = target_of(tree).edges[:, 1] >= 0
        columns["discordance_1"] = column(first, wanted=binary)
        columns["discordance_2"] = column(second, wanted=binary)
        # What subtraction leaves of nothing is rounding.
        columns["discordance_other"] = column((bearing - same - first - second).round(TIE_DIGITS + 2) + 0)
        columns["conflict"] = column(found.weights[support.CONFLICTING])
    if request.support == "transfer":
        kept = found.weights[support.TRANSFERABLE] - found.weights[support.TRANSFERRED]
        columns["transfer"] = replace(column(kept, support.TRANSFERABLE), share_of="")
    return columns
