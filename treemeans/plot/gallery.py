"""The pictures of `treemeans.plot.kinds`, each from a sample alone: what ``treemeans plot`` and the report draw."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

import treemeans as tm
from treemeans.plot import budget
from treemeans.plot.canvas import COLUMN_GAP, chart_figure, shorten, title
from treemeans.plot.charts import curves, distances, edges, tripod_and_petersen
from treemeans.plot.charts.sample_map import sample_map as draw_map
from treemeans.plot.options import PlotOptions
from treemeans.plot.trees.one_tree import draw_tree
from treemeans.plot.trees.panels import strip_zoom
from treemeans.plot.trees.side_by_side import draw_centres, draw_geodesic
from treemeans.stats.components import leading_components
from treemeans.stats.embedding import Scaling
from treemeans.stats.inputs import gather_splits
from treemeans.stats.outliers.spread import Spread
from treemeans.stats.polytomies.fans import length_matrix
from treemeans.stats.study import Study
from treemeans.summaries.annotators import annotate
from treemeans.summaries.job import Request
from treemeans.trees.origins import origins_of
from treemeans.trees.sample import Sample
from treemeans.wording import counted


class Mapped(NamedTuple):
    """The scaling of some trees of a sample, with a heading that says which, unless it is the only one and has all."""

    heading: str
    scaling: Scaling
    sample: Sample
    spread: Spread | None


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
    return draw_centres(trees, options, study.sample)


def rivals(study: Study, options: PlotOptions) -> list[Axes]:
    """The support of the mean's edges against their rivals."""
    return edges.rivals(study.centre(), study.sample)


def scalings(study: Study, work: float, threads: int | None) -> list[Mapped]:
    """A scaling of the sample and, if outliers take up most of that, one of the other trees. Nothing is drawn."""
    spread, sample = study.spread, study.sample
    rows, landmarks = budget.affordable_map(study, work)
    which = ""
    if len(rows) < len(sample):
        which = f"{len(rows):,} of the {len(sample):,} trees"
        spread = Spread(
            centre=spread.centre,
            distances=spread.distances[rows],
            weights=spread.weights[rows],
            threshold=spread.threshold,
        )
        sample = sample[rows]
    scale = partial(tm.stats.scaling, space=study.space, threads=threads, seed=study.seed)
    whole, usual = scale(sample, centres=study.centres, **landmarks), ~spread.outliers
    if (
        usual.sum() < 3
        or np.ptp(whole.coordinates[usual], axis=0).max() >= 0.5 * np.ptp(whole.coordinates, axis=0).max()
    ):
        return [Mapped(which, whole, sample, spread)]
    # The circumcenter goes by the outliers, and would stretch this map as they did the other.
    near = {name: study.centre(name).point for name in ("mean", "median")}
    without, others = f"Without the {counted(int(spread.outliers.sum()), 'outlier')}", sample[usual]
    return [
        Mapped(which or "All trees", whole, sample, spread),
        Mapped(without, scale(others, centres=near, **landmarks), others, None),
    ]


def sample_map(study: Study, options: PlotOptions) -> list[Axes]:
    """A map of the sample. Outliers go by geodesics, so a map of another distance rings none."""
    if options.metric != "bhv":
        scale = partial(tm.stats.scaling, study.sample, study.space, threads=study.threads, seed=study.seed)
        scaling = scale(metric=options.metric, centres={"mean": study.centre().point})
        return draw_scalings([Mapped("", scaling, study.sample, None)])
    return draw_scalings(scalings(study, budget.MAP_WORK, study.threads))


def draw_scalings(scalings: list[Mapped]) -> list[Axes]:
    """Maps side by side."""
    given = [None] if len(scalings) == 1 else chart_figure(12, 5.8, beside=COLUMN_GAP).subplots(1, 2)
    axes = []
    for (heading, scaling, sample, spread), pane in zip(scalings, given, strict=True):
        axes.append(ax := draw_map(scaling, sample, spread=spread, ax=pane))
        title(ax, f"{heading}\n{ax.get_title('left')}".lstrip())
    return axes


def pca(study: Study, options: PlotOptions) -> list[Axes]:
    """The first two principal components, and the edges that load them."""
    cloud = gather_splits(study.sample, None, study.space, study.threads)
    found = leading_components(cloud.survey(study.centre().point), 2, edges.MOST_LOADED)
    names = edges.names_width([edges.name_of(split, study.centre().point) for split in found.names])
    panes = chart_figure(9.6 + names, 5.8, beside=names, rows=2).subplot_mosaic("ab;ac", width_ratios=(2, 1))
    plane = draw_map(found, study.sample, spread=study.spread, ax=panes["a"])
    return [plane, *edges.loadings(found, study.centre(), axes=[panes["b"], panes["c"]])]


def trace(study: Study, options: PlotOptions) -> Axes:
    """The distances to the mean, in order."""
    ax = distances.trace(study.spread, study.sample)
    ax.set_ylabel(ax.get_ylabel().replace("centre", "mean"))
    return ax


def histogram(study: Study, options: PlotOptions) -> Axes:
    """The distribution of those distances."""
    ax = distances.histogram(study.spread, study.sample)
    ax.set_xlabel(ax.get_xlabel().replace("centre", "mean"))
    return ax


def geodesic(study: Study, options: PlotOptions) -> list[Axes]:
    """The path between two trees, or else from the mean to the tree least like it that is no outlier."""
    sample = study.sample
    if len(sample) == 2:
        return draw_geodesic(study.space.geodesic(sample[0], sample[1]), options)
    mean, spread = study.centre().point, study.spread
    foreign = length_matrix(sample).sign() @ ~np.isin(np.arange(len(sample.table)), sample.table.locate(mean.splits))
    row = int(np.lexsort((spread.distances, foreign, ~spread.outliers))[-1])
    axes = draw_geodesic(study.space.geodesic(mean, sample[row]), options)
    zoom = strip_zoom(axes)
    title(axes[0], "start: the mean", zoom)
    title(axes[-1], f"end: {shorten(origins_of(sample, len(sample)).label(row), 22)}", zoom)
    return axes


def tripod(study: Study, options: PlotOptions) -> Axes:
    """The most contested edge."""
    return tripod_and_petersen.tripod(study.sample, centres=study.centres, taxa=options.between)


def petersen(study: Study, options: PlotOptions) -> Axes:
    """The two most contested edges that meet."""
    return tripod_and_petersen.petersen(study.sample, centres=study.centres, taxa=options.between)


def stickiness(study: Study, options: PlotOptions) -> list[Axes]:
    """Both experiments."""
    runs, solving = (tm.stats.perturb, tm.stats.resample), vars(study.solving)
    return curves.experiments(
        [run(study.sample, space=study.space, replicates=options.replicates or 20, **solving) for run in runs]
    )


def convergence(study: Study, options: PlotOptions) -> Axes:
    """The default solver against the methods of other programs."""
    most = budget.baseline_geodesics(study)
    solve = partial(
        tm.mean, study.sample, space=study.space, max_geodesics=most, threads=study.threads, seed=study.seed
    )
    baselines = {method: solve(method=method) for method in ("sturm", "cyclic-proximal")}
    return curves.convergence({"auto (the default)": study.centre()} | baselines)
