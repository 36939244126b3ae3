"""The picture of a diagnosis of MCMC runs: traces, autocorrelations, and split frequencies of run against run."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from treemeans.arrays import Floats
from treemeans.errors import InputError
from treemeans.plot.canvas import COLUMN_GAP, MOST_VECTOR_MARKS, chart_figure, dots, legend, run_line, shorten, title
from treemeans.plot.charts.distances import far_from_zero, plain_log_ticks
from treemeans.plot.charts.rulers import chart
from treemeans.plot.palette import BLUE, FAINT, GREY, INK, SERIES
from treemeans.stats.chains.diagnosis import Diagnosis

# A trace whose top is this many times its median gets a logarithmic axis, or its start would flatten the rest.
STRETCHED = 6


def diagnosis(found: Diagnosis, *, axes: Sequence[Axes] | None = None) -> list[Axes]:
    """Draw a diagnosis: each run's trace in BHV space and in topology, its autocorrelation, and split frequencies.

    Parameters
    ----------
    found
        What `treemeans.stats.diagnose` returns.
    axes
        Four axes to draw on. By default they are made.

    Returns
    -------
    list of Axes
        The four, in that order. The last compares the two runs that differ most. With one run, it has the
        autocorrelation of the topology instead.

    Raises
    ------
    InputError
        If `found` is no diagnosis, or the axes are not four.
    """
    if not isinstance(found, Diagnosis):
        raise InputError(f"this takes what treemeans.stats.diagnose returns, not a {type(found).__name__}")
    if axes is None:
        grid = chart_figure(10.4, 7.4, beside=COLUMN_GAP, rows=2).subplots(2, 2, width_ratios=(3, 2))
        axes = grid.T.ravel().tolist()
    if len(axes) != 4:
        raise InputError(f"this picture needs four axes, not {len(axes)}")
    lengths, topology, memory, splits = (chart(ax) for ax in axes)
    _traces(lengths, found, [trace.distances for trace in found.traces], "BHV distance to the mean")
    _traces(topology, found, [trace.topology_distances for trace in found.traces], "Mean Robinson–Foulds distance", 1)
    title(lengths, "Whole trees: converged runs are level, and overlap")
    title(topology, "Topologies: each tree's distance to the others")
    _key(topology, found)
    if found.asdsf is None:
        _autocorrelations(memory, found, {"correlogram": "-"}, "Autocorrelation of the trees")
        _autocorrelations(splits, found, {"topology_correlogram": "-"}, "Autocorrelation of the topologies")
    else:
        _autocorrelations(
            memory,
            found,
            {"correlogram": "-", "topology_correlogram": "--"},
            "Autocorrelation: good mixing falls to 0 quickly",
        )
        legend(
            memory,
            [(Line2D([], [], color=GREY), "whole trees"), (Line2D([], [], color=GREY, linestyle="--"), "topology")],
            loc=1,
        )
        _frequencies(splits, found)
    return [lengths, topology, memory, splits]


def _traces(ax: Axes, found: Diagnosis, series: list[Floats], label: str, unit: float = 0) -> None:
    """Values under the `unit`, such as a mean distance of less than one split, are not worth stretching."""
    for number, (trace, values) in enumerate(zip(found.traces, series, strict=True)):
        many, style = len(values) > MOST_VECTOR_MARKS, run_line(number, len(series), len(values))
        ax.plot(trace.places + 1, values, linewidth=0.4 if many else 0.7, alpha=0.7, rasterized=many, **style)
    if any(run.unsettled for run in found.runs):
        ax.axvline(found.burnin + 0.5, color=INK, linestyle=":", linewidth=1.2)
    ax.set(xlabel="Sampled tree", ylabel=label)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    values = np.concatenate(series)
    if values.min() > 0 and values.max() > STRETCHED * max(np.median(values), unit):
        ax.set_yscale("log")
        plain_log_ticks(ax.yaxis)
    elif not far_from_zero(values):
        ax.set_ylim(-0.02 * (values.max() or 1), 1.08 * (values.max() or 1))


def _key(ax: Axes, found: Diagnosis) -> None:
    """Under the lower trace. Runs that are too many to have a colour each are not listed."""
    entries = list[tuple[Artist, str]]()
    for number, run in enumerate(found.runs, 1):
        label = f"{number}. {shorten(run.name, 40)}: ESS {int(run.ess):,}, topological ESS {int(run.ess_topology):,}"
        entries += [(Line2D([], [], **run_line(number - 1, len(found.runs))), label)] * (len(found.runs) <= len(SERIES))
    if any(run.unsettled for run in found.runs):
        entries.append((Line2D([], [], color=INK, linestyle=":"), f"advised burn-in: {found.burnin:,} trees"))
    legend(ax, entries, loc="upper left", bbox_to_anchor=(0, 0), borderaxespad=0, borderpad=0, title="\n\n")


def _autocorrelations(ax: Axes, found: Diagnosis, dashes: dict[str, str], heading: str) -> None:
    """`dashes` has the style of each correlogram that is to be drawn, by its name in a trace."""
    ax.axhline(0, color=FAINT, linewidth=0.8)
    for number, trace in enumerate(found.traces):
        for name, style in dashes.items():
            lags, values = getattr(trace, name)[:2]
            ax.plot(lags, values, linewidth=1.3, linestyle=style, **run_line(number, len(found.traces), len(lags)))
    ax.set(xlabel="Lag (sampled trees)", ylabel="Correlation", xlim=(0, None))
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    title(ax, heading)


def _frequencies(ax: Axes, found: Diagnosis) -> None:
    shares = 100 * found.frequencies.T
    one, other = max(combinations(range(len(shares)), 2), key=lambda pair: np.ptp(shares[[*pair]], axis=0).sum())
    ax.plot([0, 100], [0, 100], color=FAINT, linewidth=1, zorder=0)
    ax.scatter(shares[one], shares[other], color=BLUE, **dots(max(1, shares.shape[1])))
    ax.set(
        xlabel=f"Frequency in run {one + 1} (%)",
        ylabel=f"Frequency in run {other + 1} (%)",
        xlim=(-4, 104),
        ylim=(-4, 104),
    )
    title(
        ax,
        f"Split frequencies: ASDSF {found.asdsf:.2g}"
        + " in all runs\nThe two runs that differ most" * (len(shares) > 2),
    )
