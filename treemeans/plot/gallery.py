"""Each picture of a sample, from the sample alone: what ``treemeans plot`` and the report draw."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.axes import Axes

import treemeans as tm
from treemeans.plot import curves, distances, links, maps, panels
from treemeans.plot.canvas import new_figure, shorten, title
from treemeans.report.study import Study
from treemeans.report.words import counted
from treemeans.stats.fans import length_matrix
from treemeans.stats.resampling import Bootstrap
from treemeans.trees.ages import date
from treemeans.trees.origins import origins_of
from treemeans.trees.splits import locate
from treemeans.trees.tree import Tree

# The baselines get this many passes over the sample, within these numbers of geodesics and of edges in all.
PASSES, FEWEST_GEODESICS, MOST_GEODESICS, MOST_EDGES = 12, 2000, 6000, 3_000_000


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

    def map(self) -> list[Axes]:
        """A scaling of the sample and, if outliers take up most of that, one of the other trees."""
        study, spread = self.study, self.study.spread
        whole = tm.stats.scaling(study.sample, centres=study.centres, **study.options())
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
        maps.sample_map(
            tm.stats.scaling(study.sample[usual], centres=near, **study.options()), study.sample[usual], ax=right
        )
        title(right, f"Without the {counted(int(spread.outliers.sum()), 'outlier')}\n{right.get_title('left')}")
        title(left, f"All trees\n{left.get_title('left')}")
        return [left, right]

    def pca(self) -> Axes:
        """The first two principal components."""
        study = self.study
        found = tm.stats.pca(study.sample, space=study.space, base=study.centre(), threads=study.settings["threads"])
        return maps.sample_map(found, study.sample, spread=study.spread)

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
        foreign = length_matrix(sample).sign() @ (locate(mean.splits, sample.splits) < 0)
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
        budget = max(min(budget, MOST_EDGES // len(sample.taxa)), 3 * len(sample))
        options = self.study.options()
        options["max_geodesics"] = budget
        baselines = {method: tm.mean(sample, method=method, **options) for method in ("sturm", "cyclic-proximal")}
        return curves.convergence({"auto (the default)": best} | baselines)
