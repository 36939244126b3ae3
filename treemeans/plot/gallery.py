"""Each picture of a sample, from the sample alone: what ``treemeans plot`` and the report draw."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.axes import Axes

import treemeans as tm
from treemeans.plot import curves, distances, edges, links, maps, panels
from treemeans.plot.canvas import new_figure, shorten, title
from treemeans.report.study import Study
from treemeans.report.words import counted
from treemeans.stats.components import leading_components
from treemeans.stats.embedding import JUDGED, LANDMARKS, MOST_WITHOUT_LANDMARKS
from treemeans.stats.fans import length_matrix
from treemeans.stats.inputs import gather_splits
from treemeans.stats.resampling import Bootstrap
from treemeans.trees.ages import date
from treemeans.trees.origins import origins_of
from treemeans.trees.sample import Sample
from treemeans.trees.tree import Tree

# The baselines get this many passes over the sample, within these numbers of geodesics.
PASSES, FEWEST_GEODESICS, MOST_GEODESICS = 12, 2000, 6000
# They stop sooner, at this much work, once they have made the fewest passes that show their pace.
BASELINE_WORK, FEWEST_PASSES = 1e6, 3
# The work of a geodesic is 1 for each taxon, and this much for each split that only one of its ends has.
UNSHARED_WORK = 20
# A map that would take more work than the first of these, about half a minute, gets landmarks for about the second.
MOST_MAP_WORK, LANDMARK_WORK, FEWEST_LANDMARKS = 1e9, 2e8, 20


def geodesic_work(sample: Sample) -> float:
    """The work of a geodesic between two trees drawn from the sample."""
    shares = np.bincount(sample.indices) / len(sample)
    return len(sample.taxa) + UNSHARED_WORK * float((shares * (1 - shares)).sum())


def _affordable_map(sample: Sample) -> dict[str, Any]:
    """Options of `treemeans.stats.scaling`. Work is not counted in seconds, so the map is the same on any machine."""
    count, work = len(sample), geodesic_work(sample)
    pairs = count**2 / 2 if count <= MOST_WITHOUT_LANDMARKS else count * LANDMARKS + JUDGED**2 / 2
    if pairs * work <= MOST_MAP_WORK:
        return {}
    landmarks = int(np.clip(LANDMARK_WORK / (count * work), FEWEST_LANDMARKS, LANDMARKS))
    return {"landmarks": landmarks, "judged": min(JUDGED, 3 * landmarks)}


@dataclass(frozen=True)
class Gallery:
    """A method for each of `treemeans.plot.formats.KINDS`. The fields after `study` are options of some of them."""

    study: Study
    root: dict[str, Any]
    bootstrap: Bootstrap | None = None
    steps: int = 4
    taxa: Sequence[str | Sequence[str]] | None = None
    replicates: int = 20
    # Whether centres get the ages of the sample, which must then be ready for that; and options of `panels.tree`.
    dated: bool = False
    drawing: dict[str, Any] = field(default_factory=dict)

    def summary(self, tree: Tree) -> Tree:
        """A summary of the sample as it is to be drawn."""
        return date(tree, self.study.sample) if self.dated else tree

    def tree(self) -> Axes:
        """The mean. One tree alone has no support to show."""
        sample, shares = self.study.sample, self.bootstrap.support if self.bootstrap else None
        support = sample if len(sample) > 1 else None
        mean = self.summary(self.study.centre().point)
        return panels.tree(mean, support=support, bootstrap=shares, **self.root, **self.drawing)

    def centres(self) -> list[Axes]:
        """The centres and the majority-rule tree."""
        sample, trees = self.study.sample, self.study.summaries
        options = self.root | {name: value for name, value in self.drawing.items() if name != "layout"}
        return panels.centres({name: self.summary(tree) for name, tree in trees.items()}, sample=sample, **options)

    def rivals(self) -> list[Axes]:
        """The support of the mean's edges against their rivals."""
        return edges.rivals(self.study.centre(), self.study.sample)

    def map(self) -> list[Axes]:
        """A scaling of the sample and, if outliers take up most of that, one of the other trees."""
        study, spread = self.study, self.study.spread
        options = study.options() | _affordable_map(study.sample)
        whole = tm.stats.scaling(study.sample, centres=study.centres, **options)
        usual = ~spread.outliers
        if (
            usual.sum() < 3
            or np.ptp(whole.coordinates[usual], axis=0).max() >= 0.5 * np.ptp(whole.coordinates, axis=0).max()
        ):
            return [maps.sample_map(whole, study.sample, spread=spread)]
        left, right = new_figure(12, 5.8).subplots(1, 2)
        maps.sample_map(whole, study.sample, spread=spread, ax=left)
        # The circumcenter goes by the outliers, and would stretch this map as they did the other.
        near = {name: study.centre(name).point for name in ("mean", "median")}
        maps.sample_map(tm.stats.scaling(study.sample[usual], centres=near, **options), study.sample[usual], ax=right)
        title(right, f"Without the {counted(int(spread.outliers.sum()), 'outlier')}\n{right.get_title('left')}")
        title(left, f"All trees\n{left.get_title('left')}")
        return [left, right]

    def pca(self) -> list[Axes]:
        """The first two principal components, and the edges that load them."""
        study = self.study
        cloud = gather_splits(study.sample, None, study.space, study.settings["threads"])
        found = leading_components(cloud.survey(study.centre().point), 2, edges.MOST_LOADED)
        panes = new_figure(12, 5.8).subplot_mosaic(
            "ab;ac", width_ratios=(2, 1), gridspec_kw={"wspace": 0.08, "hspace": 0.1}
        )
        plane = maps.sample_map(found, study.sample, spread=study.spread, ax=panes["a"])
        return [plane, *edges.loadings(found, study.centre(), axes=[panes["b"], panes["c"]])]

    def trace(self) -> Axes:
        """The distances to the mean, in order."""
        ax = distances.trace(self.study.spread, self.study.sample)
        ax.set_ylabel(ax.get_ylabel().replace("centre", "mean"))
        return ax

    def histogram(self) -> Axes:
        """The distribution of those distances."""
        ax = distances.histogram(self.study.spread, self.study.sample)
        ax.set_xlabel(ax.get_xlabel().replace("centre", "mean"))
        return ax

    def geodesic(self) -> list[Axes]:
        """The path between two trees, or else from the mean to the tree least like it that is no outlier."""
        study, sample = self.study, self.study.sample
        options: dict[str, Any] = self.root | {"steps": self.steps, "lengthen": self.drawing.get("lengthen", False)}
        if len(sample) == 2:
            return panels.geodesic(study.space.geodesic(sample[0], sample[1]), **options)
        mean, spread = study.centre().point, study.spread
        foreign = length_matrix(sample).sign() @ ~np.isin(
            np.arange(len(sample.table)), sample.table.locate(mean.splits)
        )
        row = int(np.lexsort((spread.distances, foreign, ~spread.outliers))[-1])
        axes = panels.geodesic(study.space.geodesic(mean, sample[row]), **options)
        title(axes[0], "start: the mean")
        title(axes[-1], f"end: {shorten(origins_of(sample, len(sample)).label(row), 22)}")
        return axes

    def tripod(self) -> Axes:
        """The most contested edge."""
        return links.tripod(self.study.sample, centres=self.study.centres, taxa=self.taxa)

    def petersen(self) -> Axes:
        """The two most contested edges that meet."""
        return links.petersen(self.study.sample, centres=self.study.centres, taxa=self.taxa)

    def stickiness(self) -> list[Axes]:
        """Both experiments."""
        options = self.study.options("tol", "max_geodesics", "scheduler")
        options["replicates"] = self.replicates
        return curves.experiments([run(self.study.sample, **options) for run in (tm.stats.perturb, tm.stats.resample)])

    def convergence(self) -> Axes:
        """The default solver against the methods of other programs."""
        sample, best = self.study.sample, self.study.centre()
        budget = int(np.clip(max(PASSES * len(sample), best.geodesics), FEWEST_GEODESICS, MOST_GEODESICS))
        budget = max(min(budget, int(BASELINE_WORK / geodesic_work(sample))), FEWEST_PASSES * len(sample))
        options = self.study.options()
        options["max_geodesics"] = budget
        baselines = {method: tm.mean(sample, method=method, **options) for method in ("sturm", "cyclic-proximal")}
        return curves.convergence({"auto (the default)": best} | baselines)
