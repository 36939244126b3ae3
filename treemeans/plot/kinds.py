"""The one table of the pictures of a sample, which ``treemeans plot`` and the report read. It loads no matplotlib."""

from __future__ import annotations

from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, NamedTuple

from treemeans.plot.options import OF_NAMES, OF_TIME, OF_TREES, PlotOptions

if TYPE_CHECKING:
    from treemeans.stats.study import Study


class Kind(NamedTuple):
    """A kind of picture. `home` is "module:function": that takes a `Study` and `PlotOptions`, and returns axes."""

    description: str
    home: str
    # The flags that it takes, of those that not every picture does.
    flags: tuple[str, ...] = ()
    # Whether the trees may lack taxa.
    gaps: bool = False
    # The function, of a `Study`, that says whether the report has this picture.
    reported: str = "treemeans.plot.budget:trees_differ"
    # The function, of a `Tree` and `PlotOptions`, that draws a file of one tree from what is written on it.
    of_one_tree: str = ""
    # Whether it may have a time axis though ``--dated`` is not given, and whether it needs the sample's traits.
    dates_itself: bool = False
    traits: bool = False

    def draw(self, study: Study, options: PlotOptions) -> Any:
        """The axes of the picture."""
        return resolve_name(self.home)(study, options)

    def in_report(self, study: Study) -> bool:
        """Whether the sample allows this picture, and it is worth its cost."""
        return (self.gaps or study.complete) and bool(resolve_name(self.reported)(study))


_OWN, _WHEN = "treemeans.plot.gallery:", "treemeans.plot.budget:"

KINDS = {
    "tree": Kind(
        "the mean with its support",
        f"{_OWN}tree",
        (*OF_TREES, *OF_TIME, "bootstrap"),
        gaps=True,
        reported="builtins:bool",
        of_one_tree="treemeans.plot.trees.one_tree:draw_tree",
        dates_itself=True,
    ),
    "cloud": Kind(
        "the trees over one another, with their mean on top",
        f"{_OWN}cloud",
        (*OF_NAMES, *OF_TIME, "cladogram", "to_scale", "length_unit", "division"),
        gaps=True,
        dates_itself=True,
    ),
    "rogues": Kind(
        "the places of each rogue on the tree of the other taxa",
        f"{_OWN}rogues",
        (*OF_NAMES, "cladogram", "rogue"),
        gaps=True,
        reported=f"{_WHEN}has_rogues",
    ),
    "regions": Kind(
        "the tree in space, with the 80% HPD region of each ancestor's location",
        f"{_OWN}regions",
        ("offset", "youngest", "time_unit", "longitude"),
        gaps=True,
        reported=f"{_WHEN}has_places",
        of_one_tree="treemeans.plot.charts.regions:draw_regions",
        dates_itself=True,
        traits=True,
    ),
    "centres": Kind(
        "the mean, median, circumcenter and majority-rule tree", f"{_OWN}centres", (*OF_TREES, *OF_TIME), gaps=True
    ),
    "rivals": Kind(
        "the support of each branch of the mean against that of its commonest rival",
        f"{_OWN}rivals",
        ("labels",),
        gaps=True,
        reported=f"{_WHEN}mean_has_edges",
    ),
    "map": Kind("a map of the sample, with a point for each tree", f"{_OWN}sample_map", ("metric", "division")),
    "pca": Kind("the principal components of the trees' variation", f"{_OWN}pca", ("labels", "division")),
    "trace": Kind("the distance to the mean along each run", f"{_OWN}trace", gaps=True),
    "histogram": Kind("the distances to the mean", f"{_OWN}histogram", gaps=True),
    "geodesic": Kind("the shortest path (geodesic) from one tree to another", f"{_OWN}geodesic", OF_TREES),
    "tripod": Kind(
        "the three resolutions of one branch", f"{_OWN}tripod", ("labels", "between"), reported=f"{_WHEN}four_tips"
    ),
    "petersen": Kind(
        "the 15 resolutions of five groups of taxa, on the Petersen graph",
        f"{_OWN}petersen",
        ("labels", "between"),
        reported=f"{_WHEN}five_tips",
    ),
    "stickiness": Kind(
        "how well each summary keeps its topology when the trees are changed or resampled",
        f"{_OWN}stickiness",
        reported=f"{_WHEN}affords_experiments",
    ),
    "convergence": Kind(
        "the progress of three algorithms towards the mean", f"{_OWN}convergence", reported=f"{_WHEN}affords_baselines"
    ),
}
