"""Which pictures the page has, and how much work goes into each."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import treemeans as tm
from treemeans import progress
from treemeans.parallel import workers
from treemeans.plot import budget, gallery
from treemeans.plot.canvas import detached, figure_of
from treemeans.plot.charts import curves
from treemeans.plot.inputs import tip_names
from treemeans.plot.kinds import KINDS
from treemeans.plot.labels import text_width
from treemeans.plot.trees.one_tree import MOST_IN_ROWS, draw_tree
from treemeans.plot.trees.panels import row_axes
from treemeans.plot.trees.side_by_side import draw_centres
from treemeans.report.page.choice import Choice, Summary
from treemeans.report.page.inline import MOST_SEEN_WHOLE, Inline, inline
from treemeans.report.words import whole_percent
from treemeans.stats.inputs import CENTRES
from treemeans.stats.study import Study
from treemeans.trees.tree import Tree

# `plot stickiness` solves 220 samples for three centres each, which would be over half of a small report's time. The
# page has a quick look: so many samples at each of these amounts, in median distances to the mean, and of three sizes.
REPLICATES, AMOUNTS, SMALL_SIZES, LEAST_FULL_SIZE = 5, (0.01, 0.1, 1.0), (3, 20), 100
# The means of so many islands are drawn.
MOST_ISLANDS = 4
NUMBERED_IN_A_FAN = 30
# The width in points of a tree on a phone, and beside another. It is more if its names, at this size, would leave its
# branches less than this.
PHONE_POINTS, PAIRED_POINTS, NAME_SIZE, LEAST_BREADTH = 350, 410, 10, 190


def draw_all(study: Study, with_traits: Study, choice: Choice, coloured: Sequence[Summary]) -> dict[str, Inline]:
    """Each picture that the sample allows, by name. `with_traits` is the same study, of a sample that has its traits.

    The study must have its centres, spread and islands already, as two threads read them.
    """
    options = choice.mean.options
    dated = choice.summaries["dated"].options if "dated" in choice.summaries else options
    paired = [one.kind for one in choice.opening if len(choice.opening) > 1]
    jobs: dict[str, Callable[[], Inline]] = {
        summary.picture: partial(_of_tree, summary, summary.kind in paired) for summary in choice.summaries.values()
    }
    jobs |= {summary.picture: partial(_of_tree, summary, numbered=False) for summary in coloured}
    charts: dict[str, Callable[[], Any]] = {}
    for name, kind in KINDS.items():
        own = with_traits if kind.traits else study
        if name != "tree" and kind.in_report(own):
            # Only the summaries have all the columns that colours and pies can go by.
            charts[name] = partial(kind.draw, own, replace(dated if kind.dates_itself else options, colour_by=None))
    if "stickiness" in charts:
        charts["stickiness"] = partial(_experiments, study)
    if study.diagnosis:
        charts["chains"] = partial(tm.plot.diagnosis, study.diagnosis)
    if study.partitions:
        charts["islands"] = partial(_islands, study, choice.mean)
    threads, scalings = workers.count(study.threads), partial(gallery.scalings, study, budget.REPORT_MAP_WORK)
    with detached(), progress.task("Pictures", len(jobs) + len(charts)) as advance, ThreadPoolExecutor(1) as beside:
        if charts.pop("map", None):
            # Drawing keeps one core busy, and the map's distances are compiled work that can have the others meanwhile.
            mapped = beside.submit(scalings, threads - 1).result if threads > 1 else partial(scalings, 1)
            charts["map"] = lambda: gallery.draw_scalings(mapped())
        pictures = {}
        for name, job in (jobs | {name: partial(_of_chart, draw) for name, draw in charts.items()}).items():
            pictures[name] = job()
            advance(1)
    return pictures


def _of_chart(draw: Callable[[], Any]) -> Inline:
    return inline(draw())


def _of_tree(summary: Summary, paired: bool = False, numbered: bool = True) -> Inline:
    """With the numbers by which the page names its nodes. One tree alone has no support to show."""
    tree, options, alone = summary.tree, summary.options, len(summary.sample) == 1
    fan = options.layout == "fan" or (len(tree.taxa) > MOST_IN_ROWS and not (options.layout or options.lengthen))
    if numbered and not (alone or options.node_numbers):
        options = replace(options, node_numbers=_numbers(summary, fan))
    draw = partial(draw_tree, tree, options, summary.sample, show=[] if alone else None)

    def compact(points: float) -> Inline:
        [ax] = row_axes(1, tree, 0, 10, options)
        names = max(map(text_width, tip_names(tree.taxa, options))) * NAME_SIZE
        figure_of(ax).set_figwidth(max(points, names + LEAST_BREADTH) / 72)
        return inline(draw(ax=ax), tree, compact=True)

    if paired and not fan:
        return compact(PAIRED_POINTS)
    picture = inline(draw(), tree)
    # On a phone the names, at the right, would be off the screen or too small. So it gets shorter branches.
    return picture._replace(narrow=compact(PHONE_POINTS)) if picture.scrolls and not fan else picture


def _numbers(summary: Summary, fan: bool) -> bool | list[int]:
    """The nodes to number: all or, in a tree that is large enough to be searched, the weakest."""
    if len(summary.tree.taxa) <= MOST_SEEN_WHOLE and not fan:
        return True
    weak = summary.branches[: len(summary.branches) - summary.well_supported][: NUMBERED_IN_A_FAN if fan else None]
    return [number for branch in weak if (number := summary.names.number(branch.taxa))]


def _experiments(study: Study) -> Any:
    scale = float(np.median(study.spread.distances)) or study.centre().objective ** 0.5 or 1.0
    # The other centres take four fifths of the time, and are there to show whether they keep the mean's polytomies.
    mean = study.centre().point
    centres = CENTRES if len(mean.lengths) < mean.possible_edges else ("mean",)
    given = {"space": study.space, "replicates": REPLICATES, "centres": centres, **vars(study.solving)}
    moved = tm.stats.perturb(study.sample, amounts=[float(f"{scale * amount:.2g}") for amount in AMOUNTS], **given)
    drawn = tm.stats.resample(study.sample, sizes=[*SMALL_SIZES, max(len(study.sample), LEAST_FULL_SIZE)], **given)
    return curves.experiments([moved, drawn])


def _islands(study: Study, mean: Summary) -> Any:
    """The means of the first division's islands, side by side."""
    first, means = study.partitions[0], dict[str, Tree]()
    for number, share in enumerate(first.shares[:MOST_ISLANDS].tolist(), 1):
        trees = study.sample[np.flatnonzero(first.labels == number)]
        means[f"mean of island {number} ({whole_percent(share)})"] = (
            Study(trees, study.space, study.solving).centre().point
        )
    return draw_centres(means, replace(mean.options, colour_by=None, pies=False), None)
