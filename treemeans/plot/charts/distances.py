"""The distances to a centre: along each run, and as a histogram."""

from collections.abc import Callable

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from treemeans.arrays import Floats
from treemeans.errors import InputError
from treemeans.plot.canvas import MOST_VECTOR_MARKS, dots, groups, legend_below, run_line
from treemeans.plot.charts.rulers import chart
from treemeans.plot.palette import GREY, INK
from treemeans.stats.outliers.spread import Spread
from treemeans.trees.origins import Origins, origins_of
from treemeans.trees.sample import Sample


def trace(spread: Spread, sample: Sample | None = None, *, ax: Axes | None = None) -> Axes:
    """Each tree's distance to the centre, in the order of its file.

    Parameters
    ----------
    spread
        What `treemeans.stats.spread` returns.
    sample
        With it, each file or run has its colour, and MCMC runs are lines: a run that has settled stays level.
    ax
        Where to draw. By default, new axes.

    Returns
    -------
    Axes
        Those drawn on.

    Raises
    ------
    InputError
        If `spread` is something else, or is of another number of trees than the sample.
    """
    origins, ax = _origins(spread, sample), chart(ax)
    found, entries = groups(origins), list[tuple[Artist, str]]()
    merged = len(found) < len(np.unique(origins.run))
    for number, (label, rows, colour, marker) in enumerate(found):
        along, distances = rows + 1 if merged else origins.numbers[rows], spread.distances[rows]
        if not merged and origins.runs[origins.run[rows[0]]].mcmc and len(rows) > 1:
            style = run_line(number, len(found), len(rows))
            ax.plot(along, distances, linewidth=0.8, alpha=0.8, rasterized=len(rows) > MOST_VECTOR_MARKS, **style)
            entries.append((Line2D([], [], **run_line(number, len(found))), label))
        else:
            ax.scatter(along, distances, color=colour, marker=marker, **dots(len(origins.run)))
            entries.append((Line2D([], [], linestyle="", marker=marker, color=colour, markersize=5), label))
    entries += _limits(spread, ax.axhline)
    ax.set(xlabel="Tree, in the order read" if merged else "Number of the tree in its file", ylabel=_label(spread))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    if _stretched(spread):
        ax.set_yscale("log")
        plain_log_ticks(ax.yaxis)
    elif not far_from_zero(spread.distances):
        ax.set_ylim(0, 1.08 * spread.distances.max() or 1)
    legend_below(ax, entries)
    return ax


def histogram(spread: Spread, sample: Sample | None = None, *, ax: Axes | None = None) -> Axes:
    """The distribution of the distances to the centre, by weight.

    Parameters
    ----------
    spread, sample, ax
        As for `trace`.

    Returns
    -------
    Axes
        Those drawn on.

    Raises
    ------
    InputError
        If `spread` is something else, or is of another number of trees than the sample.
    """
    origins, ax, distances = _origins(spread, sample), chart(ax), spread.distances
    count, stretched = int(np.clip(2 * len(distances) ** 0.5, 8, 50)), _stretched(spread)
    top = 1.0001 * distances.max() or 1
    bottom = 0.9999 * distances.min() if stretched or far_from_zero(distances) else 0
    edges = np.geomspace(bottom, top, count + 1) if stretched else np.linspace(bottom, top, count + 1)
    found, entries = groups(origins), list[tuple[Artist, str]]()
    for label, rows, colour, _ in found:
        weights = spread.weights[rows]
        shares = 100 * np.histogram(distances[rows], edges, weights=weights)[0] / (weights.sum() or 1)
        ax.stairs(shares, edges, fill=True, color=colour, alpha=0.5 / len(found))
        ax.stairs(shares, edges, color=colour, linewidth=1.2)
        entries.append((Line2D([], [], color=colour), label))
    if spread.outliers.any():
        far = distances[spread.outliers]
        rug = {"color": INK, "markersize": 9, "transform": ax.get_xaxis_transform()}
        entries.append((ax.plot(far, np.full(len(far), 0.04), "|", **rug)[0], f"outliers ({len(far):,})"))  # type: ignore[arg-type]
    entries += _limits(spread, ax.axvline)
    ax.set(xlabel=_label(spread), ylabel=f"Trees{' of each file or run' * (len(found) > 1)} (%)")
    if stretched:
        ax.set_xscale("log")
        plain_log_ticks(ax.xaxis)
    legend_below(ax, entries)
    return ax


def far_from_zero(values: Floats) -> bool:
    """Whether an axis from 0 would be mostly empty, and flatten these values. Rounding error is no variation."""
    return bool(1e-6 * values.min() < np.ptp(values) < values.min())


def plain_log_ticks(axis: Axis) -> None:
    """Ordinary numbers on a logarithmic axis, with more of them if it is short."""
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 2000 * low else (1,), numticks=12))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())


def _origins(spread: Spread, sample: Sample | None) -> Origins:
    if not isinstance(spread, Spread):
        raise InputError(f"this takes what treemeans.stats.spread returns, not a {type(spread).__name__}")
    if sample is not None and len(sample) != len(spread.distances):
        raise InputError(f"there are {len(spread.distances)} distances for {len(sample)} trees")
    return origins_of(sample, len(spread.distances))


def _stretched(spread: Spread) -> bool:
    """Whether a few far points would flatten the rest on a linear scale."""
    middle = float(np.median(spread.distances))
    return bool(spread.distances.max() > 6 * middle and spread.distances.min() > 1e-3 * middle > 0)


def _label(spread: Spread) -> str:
    return "Distance to the centre" + " (log scale)" * _stretched(spread)


def _limits(spread: Spread, line: Callable[..., Artist]) -> list[tuple[Artist, str]]:
    entries = [
        (
            line(spread.radius(), color=GREY, linestyle="--", linewidth=1),
            f"95% of the trees within {spread.radius():.3g}",
        )
    ]
    if spread.outliers.any():
        limit = line(spread.threshold, color=INK, linestyle=":", linewidth=1.2)
        entries.append((limit, f"outliers beyond {spread.threshold:.3g}"))
    return entries
