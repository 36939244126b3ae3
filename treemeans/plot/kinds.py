"""The one table of the pictures of a sample, which ``treemeans plot`` and the report read. It loads no matplotlib."""

from __future__ import annotations

from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, NamedTuple

from treemeans.plot.options import PlotOptions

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

    def draw(self, study: Study, options: PlotOptions) -> Any:
        """The axes of the picture."""
        return resolve_name(self.home)(study, options)

    def in_report(self, study: Study) -> bool:
        """Whether the sample allows this picture, and it is worth its cost."""
        return (self.gaps or study.complete) and bool(resolve_name(self.reported)(study))


_OWN, _WHEN = "treemeans.plot.gallery:", "treemeans.plot.budget:"
_OF_TREES = ("length_unit", "lengthen", "cladogram")
_OF_CENTRES = (*_OF_TREES, "offset", "youngest", "time_unit")

KINDS = {
    "tree": Kind(
        "the mean with its support",
        f"{_OWN}tree",
        (*_OF_CENTRES, "layout", "colour_by", "pies", "bootstrap"),
        True,
        "builtins:bool",
    ),
    "centres": Kind("the mean, median, circumcenter and majority-rule tree", f"{_OWN}centres", _OF_CENTRES, gaps=True),
    "rivals": Kind(
        "the support of the mean's edges against their rivals",
        f"{_OWN}rivals",
        gaps=True,
        reported=f"{_WHEN}mean_has_edges",
    ),
    "map": Kind("a map of the sample", f"{_OWN}sample_map", ("metric",)),
    "pca": Kind("the principal components at the mean", f"{_OWN}pca"),
    "trace": Kind("the distance to the mean along each run", f"{_OWN}trace", gaps=True),
    "histogram": Kind("the distances to the mean", f"{_OWN}histogram", gaps=True),
    "geodesic": Kind("a geodesic", f"{_OWN}geodesic", _OF_TREES),
    "tripod": Kind("the three resolutions of one edge", f"{_OWN}tripod", ("between",), reported=f"{_WHEN}four_tips"),
    "petersen": Kind(
        "five groups of taxa on the Petersen graph", f"{_OWN}petersen", ("between",), reported=f"{_WHEN}five_tips"
    ),
    "stickiness": Kind("the curves of stickiness", f"{_OWN}stickiness", reported=f"{_WHEN}affords_experiments"),
    "convergence": Kind(
        "the progress of solvers towards the mean", f"{_OWN}convergence", reported=f"{_WHEN}affords_baselines"
    ),
}
