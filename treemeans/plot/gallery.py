"""The pictures of `treemeans.plot.kinds`, each from a sample alone: what ``treemeans plot`` and the report draw."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

import treemeans as tm
from treemeans.errors import InputError
from treemeans.plot import budget
from treemeans.plot.canvas import COLUMN_GAP, chart_figure, shorten, title
from treemeans.plot.charts import curves, distances, edges, tripod_and_petersen
from treemeans.plot.charts.cloud.picture import as_drawn, draw_cloud, to_sum_up
from treemeans.plot.charts.islands import Colouring, chosen
from treemeans.plot.charts.naming import numbers_note
from treemeans.plot.charts.notes import note_below
from treemeans.plot.charts.regions import draw_regions
from treemeans.plot.charts.rogues import draw_rogues
from treemeans.plot.charts.sample_map import draw_map
from treemeans.plot.options import OF_TIME, PlotOptions
from treemeans.plot.trees.one_tree import draw_tree
from treemeans.plot.trees.panels import strip_zoom
from treemeans.plot.trees.side_by_side import draw_centres, draw_geodesic
from treemeans.stats.components import leading_components
from treemeans.stats.embedding import Scaling
from treemeans.stats.inputs import gather_splits
from treemeans.stats.outliers.spread import Spread
from treemeans.stats.polytomies.experiments import AMOUNTS
from treemeans.stats.polytomies.fans import length_matrix
from treemeans.stats.study import Study
from treemeans.summaries.annotators import annotate
from treemeans.summaries.dating.ages import ready_to_date
from treemeans.summaries.job import Request
from treemeans.trees.names import listing
from treemeans.trees.origins import origins_of
from treemeans.trees.sample import Sample, altered
from treemeans.trees.tree import Tree
from treemeans.wording import counted


class Mapped(NamedTuple):
    """The scaling of some trees of a sample, with a heading that says which, unless it is the only one and has all."""

    heading: str
    scaling: Scaling
    sample: Sample
    spread: Spread | None
    colouring: Colouring | None
    notes: Sequence[str] = ()


def tree(study: Study, options: PlotOptions) -> Axes:
    """The mean. One tree alone has no support to show."""
    mean, sample = study.centre().point, study.sample
    shares = study.bootstrap(options.bootstrap).support if options.bootstrap else None
    if len(sample) == 1 and not (options.dated or shares):
        return draw_tree(mean, options)
    request = Request(dated=options.dated, offset=options.offset, youngest=options.youngest, bootstrap=shares)
    request = replace(request, rivals=options.pies, discordance=options.pies)
    return draw_tree(annotate(mean, sample, request), options, sample)


def centres(study: Study, options: PlotOptions) -> list[Axes]:
    """The centres and the majority-rule tree."""
    trees = study.summaries
    if options.dated:
        request = Request(dated=True, offset=options.offset, youngest=options.youngest)
        trees = {name: annotate(one, study.sample, request) for name, one in trees.items()}
    return draw_centres(trees, options, study.sample, most_names=_most_names(options))


def _most_names(options: PlotOptions) -> float:
    """To ask for something on the tips or the nodes, or for more panels, is to ask for room to read it."""
    asked = options.full or options.labels or options.italic or options.pies or options.node_numbers
    return math.inf if asked else budget.MOST_NAMED_SIDE_BY_SIDE * max(1, (options.steps + 1) / (PlotOptions.steps + 1))


def cloud(study: Study, options: PlotOptions) -> Axes:
    """The trees over one another, under their mean."""
    sample, dated = as_drawn(study.sample, options)
    colouring = _islands(study, options.division)
    own, name = to_sum_up(sample, colouring)
    return draw_cloud(sample, _mean_of(own, study), name, replace(options, dated=dated), colouring)


def rogues(study: Study, options: PlotOptions) -> Axes:
    """The places of the worst rogues, or of the taxa that are asked for."""
    return draw_rogues(study.sample, study.rogues, options)


def regions(study: Study, options: PlotOptions) -> Axes:
    """A tree on the coordinates of the first trait that is a pair, with the sample's ages if that has any.

    It is the MCC tree, as in the field's other maps. A polytomy of the mean would send all its lineages from one place.
    """
    traits, pairs = study.sample.traits, budget.pair_traits(study.sample)
    if traits is None or not pairs:
        have = f"they have {listing([*traits.columns])}" if traits else "they have no traits"
        raise InputError(f"this picture needs a trait that is a pair of numbers, such as BEAST's location, but {have}")
    # Trees that lack taxa cannot be dated, and an attempt says so.
    if not study.complete and any(getattr(options, name) not in (None, 0) for name in OF_TIME):
        ready_to_date(study.sample)
    sample, dated = as_drawn(study.sample, options) if study.complete else (study.sample, False)
    only = altered(sample, traits=replace(traits, columns={pairs[0]: traits.columns[pairs[0]]}))
    request = Request(dated=dated, offset=options.offset, youngest=options.youngest, threads=study.threads)
    shown, name = (tm.consensus(sample, method="mcc"), "MCC tree") if study.complete else (study.centre().point, "mean")
    return draw_regions(annotate(shown, only, request), options, name=name)


def _mean_of(sample: Sample, study: Study) -> Tree:
    """The mean of the study's sample, of a part of that, or of what clock rates have made of it."""
    return (study if sample is study.sample else Study(sample, study.space, study.solving)).centre().point


def _islands(study: Study, division: int | None) -> Colouring | None:
    return None if division == 0 else chosen(study.partitions, division)


def rivals(study: Study, options: PlotOptions) -> list[Axes]:
    """The support of the mean's edges against their rivals."""
    return edges.rivals(study.centre(), study.sample, labels=options.labels)


def scalings(study: Study, work: float, threads: int | None, division: int | None = None) -> list[Mapped]:
    """A scaling of the sample and, if outliers take up most of that, one of the other trees. Nothing is drawn."""
    spread, sample = study.spread, study.sample
    rows, landmarks = budget.affordable_map(study, work)
    colouring, which = _islands(study, division), ""
    if len(rows) < len(sample):
        which = f"{len(rows):,} of the {len(sample):,} trees"
        spread = Spread(
            centre=spread.centre,
            distances=spread.distances[rows],
            weights=spread.weights[rows],
            threshold=spread.threshold,
        )
        sample, colouring = sample[rows], colouring and colouring.take(rows)
    scale = partial(tm.stats.scaling, space=study.space, threads=threads, seed=study.seed)
    whole, usual = scale(sample, centres=study.centres, **landmarks), ~spread.outliers
    if (
        usual.sum() < 3
        or np.ptp(whole.coordinates[usual], axis=0).max() >= 0.5 * np.ptp(whole.coordinates, axis=0).max()
    ):
        return [Mapped(which, whole, sample, spread, colouring, _map_notes(whole, study))]
    # The circumcenter goes by the outliers, and would stretch this map as they did the other.
    near = {name: study.centre(name).point for name in ("mean", "median")}
    without, others = f"Without the {counted(int(spread.outliers.sum()), 'outlier')}", sample[usual]
    return [
        Mapped(which or "All trees", whole, sample, spread, colouring, _map_notes(whole, study)),
        Mapped(without, scale(others, centres=near, **landmarks), others, None, colouring and colouring.take(usual)),
    ]


def _map_notes(scaling: Scaling, study: Study) -> list[str]:
    cuts = ["some of the trees stand for all"] * (len(scaling.coordinates) < len(study.sample))
    cuts += ["each tree is placed by its distances to the landmarks alone"] * (scaling.landmarks is not None)
    return [f"To save time, {', and '.join(cuts)}.", _whole("map")] * bool(cuts)


def sample_map(study: Study, options: PlotOptions) -> list[Axes]:
    """A map of the sample. Outliers go by geodesics, so a map of another distance rings none."""
    if options.metric != "bhv":
        scale = partial(tm.stats.scaling, study.sample, study.space, threads=study.threads, seed=study.seed)
        landmarks = len(study.sample) if options.full else None
        scaling = scale(metric=options.metric, centres={"mean": study.centre().point}, landmarks=landmarks)
        colouring = _islands(study, options.division)
        return draw_scalings([Mapped("", scaling, study.sample, None, colouring, _map_notes(scaling, study))])
    return draw_scalings(
        scalings(study, math.inf if options.full else budget.MAP_WORK, study.threads, options.division)
    )


def draw_scalings(scalings: list[Mapped]) -> list[Axes]:
    """Maps side by side."""
    given = [None] if len(scalings) == 1 else chart_figure(12, 5.8, beside=COLUMN_GAP).subplots(1, 2)
    axes = []
    for (heading, scaling, sample, spread, colouring, notes), pane in zip(scalings, given, strict=True):
        axes.append(ax := draw_map(scaling, sample, spread, colouring, pane))
        note_below(ax, [colouring.note if colouring and len(axes) == 1 else "", *notes])
        title(ax, f"{heading}\n{ax.get_title('left')}".lstrip())
    return axes


def pca(study: Study, options: PlotOptions) -> list[Axes]:
    """The first two principal components, and the edges that load them."""
    cloud = gather_splits(study.sample, None, study.space, study.threads)
    found = leading_components(cloud.survey(study.centre().point), 2, edges.MOST_LOADED)
    names = edges.loaded_names(found.names, study.centre().point, options.labels)
    gap = edges.names_width(names)
    panes = chart_figure(9.6 + gap, 5.8, beside=gap, rows=2).subplot_mosaic("ab;ac", width_ratios=(2, 1))
    colouring = _islands(study, options.division)
    plane = draw_map(found, study.sample, study.spread, colouring, panes["a"])
    note_below(plane, [colouring.note if colouring else "", *numbers_note(names)])
    return [plane, *edges.loadings(found, study.centre(), labels=options.labels, axes=[panes["b"], panes["c"]])]


def trace(study: Study, options: PlotOptions) -> Axes:
    """The distances to the mean, in order."""
    ax = distances.trace(study.spread, study.sample)
    ax.set_ylabel(ax.get_ylabel().replace("Distance to the centre", "BHV distance to the mean tree"))
    return ax


def histogram(study: Study, options: PlotOptions) -> Axes:
    """The distribution of those distances."""
    ax = distances.histogram(study.spread, study.sample)
    ax.set_xlabel(ax.get_xlabel().replace("Distance to the centre", "BHV distance to the mean tree"))
    return ax


def geodesic(study: Study, options: PlotOptions) -> list[Axes]:
    """The path between two trees, or else from the mean to the tree least like it that is no outlier."""
    sample = study.sample
    if len(sample) == 2:
        return draw_geodesic(study.space.geodesic(sample[0], sample[1]), options, None, sample, _most_names(options))
    mean, spread = study.centre().point, study.spread
    foreign = length_matrix(sample).sign() @ ~np.isin(np.arange(len(sample.table)), sample.table.locate(mean.splits))
    row = int(np.lexsort((spread.distances, foreign, ~spread.outliers))[-1])
    axes = draw_geodesic(study.space.geodesic(mean, sample[row]), options, None, sample, _most_names(options))
    zoom = strip_zoom(axes)
    title(axes[0], "start: the mean", zoom)
    title(axes[-1], f"end: {shorten(origins_of(sample, len(sample)).label(row), 22)}", zoom)
    return axes


def tripod(study: Study, options: PlotOptions) -> Axes:
    """The most contested edge."""
    return tripod_and_petersen.tripod(study.sample, centres=study.centres, taxa=options.between, labels=options.labels)


def petersen(study: Study, options: PlotOptions) -> Axes:
    """The two most contested edges that meet."""
    return tripod_and_petersen.petersen(
        study.sample, centres=study.centres, taxa=options.between, labels=options.labels
    )


def stickiness(study: Study, options: PlotOptions) -> list[Axes]:
    """Both experiments, or as much of them as is afforded."""
    plan, count = budget.affordable_experiments(study, options.replicates, options.full), len(study.sample)
    settings = {"space": study.space, "replicates": plan.replicates, "centres": plan.centres, **vars(study.solving)}
    amounts, sizes = None, None
    if plan.coarse:
        usual = float(np.median(study.spread.distances))
        amounts = [float(f"{usual * amount:.2g}") for amount in AMOUNTS[::2]] if usual else None
        sizes = sorted({round(size) for size in np.geomspace(3, max(count, 100), 3)})
    tables = [tm.stats.perturb(study.sample, amounts=amounts, **settings)]
    axes = curves.experiments([*tables, tm.stats.resample(study.sample, sizes=sizes, **settings)])
    lacks = [f"{counted(plan.replicates, 'replicate')} and not {budget.REPLICATES}"] * (
        plan.replicates < budget.REPLICATES and not options.replicates
    )
    lacks += ["no median or circumcenter"] * (len(plan.centres) == 1) + ["fewer points"] * plan.coarse
    note_below(axes[-2], [f"To save time, this has {'; '.join(lacks)}. {_whole('stickiness')}"] * bool(lacks), 600)
    return axes


def convergence(study: Study, options: PlotOptions) -> Axes:
    """The default solver against the methods of other programs."""
    wanted = budget.baseline_geodesics(study)
    most = wanted if options.full else budget.baseline_geodesics(study, budget.BASELINE_WORK)
    solve = partial(
        tm.mean, study.sample, space=study.space, max_geodesics=most, threads=study.threads, seed=study.seed
    )
    baselines = {method: solve(method=method) for method in ("sturm", "cyclic-proximal")}
    ax = curves.convergence({"auto (the default)": study.centre()} | baselines)
    stopped = f"To save time, the other two were stopped after {most:,} distances, not {wanted:,}."
    note_below(ax, [stopped, _whole("convergence")] * (most < wanted))
    return ax


def _whole(kind: str) -> str:
    """How to ask for what was left out. The picture may be on a page of the report, so this gives the command."""
    return f"For the whole picture: treemeans plot {kind} --full."
