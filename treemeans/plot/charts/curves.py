"""Curves: the outcome of an experiment on stickiness, and the progress of solvers."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, NullLocator

from treemeans.arrays import Floats
from treemeans.errors import InputError
from treemeans.plot.canvas import COLUMN_GAP, MARKERS, chart_figure, legend_below, power_of_ten, shorten, title
from treemeans.plot.charts.distances import plain_log_ticks
from treemeans.plot.charts.rulers import chart
from treemeans.plot.inputs import named
from treemeans.plot.palette import CENTRES, FAINT, SERIES
from treemeans.solvers.result import Result
from treemeans.stats.polytomies.experiments import Table, summarise
from treemeans.wording import counted

_OUTCOMES = {
    "kept": "Replicates with the same topology (%)",
    "changed": "Branches lost or gained (mean)",
    "moved": "Shift of the summary (BHV distance)",
}
_LEVELS = {"amount": "Noise added to each tree (BHV distance)", "size": "Trees drawn from the sample"}
_TRIALS = {"amount": "Adding noise", "size": "Resampling"}
# Of fewer replicates, a share would only jump between 0 and 100%.
FEWEST_FOR_SHARES = 3
# Nor are shares drawn if none reaches this, as the curves would all lie along the axis.
LEAST_KEPT = 0.2
_DASHES = ("-", "--", ":", "-.")


def stickiness(table: Table, *, outcome: str = "kept", ax: Axes | None = None) -> Axes:
    """A curve for each centre, of how it fared in an experiment, in a band of one standard error.

    Parameters
    ----------
    table
        What `treemeans.stats.perturb` or `treemeans.stats.resample` returns.
    outcome
        "kept" (its topology), "changed" (splits) or "moved" (distance).
    ax
        Where to draw. By default, new axes.

    Returns
    -------
    Axes
        Those drawn on.

    Raises
    ------
    InputError
        If there is no such outcome.
    """
    if outcome not in _OUTCOMES:
        raise InputError(f"there is no outcome {outcome!r}: the outcomes are {', '.join(_OUTCOMES)}")
    ax = chart(ax, 5.2, 4)
    legend_below(ax, _curves(ax, table, outcome))
    return ax


def _curves(ax: Axes, table: Table, outcome: str) -> list[tuple[Artist, str]]:
    """Draw them, and return the entries of their legend."""
    means, unit = summarise(table), 100 if outcome == "kept" else 1
    level, entries = (means.dtype.names or ())[1], list[tuple[Artist, str]]()
    for name, dashes in zip(dict.fromkeys(means["centre"].tolist()), cycle(_DASHES)):
        rows, (colour, marker) = means[means["centre"] == name], CENTRES[name]
        # The marks are nested, so curves that coincide all show.
        size, face = {"*": (9, colour), "D": (7, "none")}.get(marker, (10, "none"))
        values = unit * rows[outcome]
        [line] = ax.plot(rows[level], values, color=colour, linestyle=dashes, marker=marker, markersize=size, mfc=face)
        entries.append((line, name))
        own = table[table["centre"] == name]
        errors = unit * np.array([_standard_error(own[outcome][own[level] == value]) for value in rows[level]])
        # A band that reaches 0 must not stretch a logarithmic axis.
        floor = values / 10 if outcome == "moved" else 0
        ax.fill_between(
            rows[level],
            np.maximum(values - errors, floor),
            values + errors,
            color=colour,
            alpha=0.13,
            linewidth=0,
        )
    ax.set(xlabel=_LEVELS[level], ylabel=_OUTCOMES[outcome])
    if means[level].max() >= 10 * means[level].min() > 0:
        ax.set_xscale("log")
        ticks = np.unique(means[level])
        plain_log_ticks(ax.xaxis)
        if len(ticks) <= 7 and (ticks[1:] > 1.5 * ticks[:-1]).all():
            ax.xaxis.set_major_locator(FixedLocator(ticks.tolist()))
            ax.xaxis.set_minor_locator(NullLocator())
    if outcome == "kept":
        ax.set_ylim(-5, 105)
    elif outcome == "moved" and means[outcome].max() > 30 * means[outcome].min() > 1e-4 * means[outcome].max():
        ax.set_yscale("log")
        plain_log_ticks(ax.yaxis)
    else:
        top = means[outcome].max() or 1
        ax.set_ylim(-0.05 * top, 1.08 * top)
    ax.grid(axis="y", color=FAINT, linewidth=0.6)
    return entries


def _standard_error(values: Floats) -> float:
    return float(values.std() / max(len(values) - 1, 1) ** 0.5)


def experiments(tables: Table | Sequence[Table], *, axes: Sequence[Axes] | None = None) -> list[Axes]:
    """For each table, a row of two `stickiness` pictures: topologies kept, and distances moved.

    Large trees never keep their whole topology. Where none did, or there are under three replicates, the first
    picture counts the splits that changed.

    Parameters
    ----------
    tables
        One or several, each as `stickiness` takes it.
    axes
        Two for each table. By default, new ones.

    Returns
    -------
    list of Axes
        Those drawn on.

    Raises
    ------
    InputError
        If there are not two axes for each table.
    """
    tables = [tables] if isinstance(tables, np.ndarray) and tables.ndim == 1 else tables
    if axes is None:
        figure = chart_figure(10.4, 0.4 + 3.6 * len(tables), beside=COLUMN_GAP, rows=len(tables))
        axes = figure.subplots(len(tables), 2, squeeze=False).ravel().tolist()
    if len(axes) != 2 * len(tables):
        raise InputError(f"there are {len(axes)} axes for {len(tables)} tables: each needs two")
    keys = dict[str, Artist]()
    for table, left, right in zip(tables, axes[::2], axes[1::2], strict=True):
        level, replicates = (table.dtype.names or ())[1], len(np.unique(table["replicate"]))
        as_shares = replicates >= FEWEST_FOR_SHARES and summarise(table)["kept"].max() >= LEAST_KEPT
        entries = _curves(chart(left), table, "kept" if as_shares else "changed")
        _curves(chart(right), table, "moved")
        keys |= {name: line for line, name in entries}
        title(left, f"{_TRIALS[level]}: {counted(replicates, 'replicate')}" + ", ± standard error" * (replicates > 1))
    legend_below(axes[-2], [(line, name) for name, line in keys.items()])
    return list(axes)


def convergence(results: Mapping[str, Result[Any]], *, ax: Axes | None = None) -> Axes:
    """How fast each solver's objective fell on one problem, towards the best lower bound that any proved.

    This says nothing of the sample. Whether MCMC runs have converged is for `treemeans.stats.diagnose`.

    Parameters
    ----------
    results
        A `Result` for each name.
    ax
        Where to draw. By default, new axes.

    Returns
    -------
    Axes
        Those drawn on.

    Raises
    ------
    InputError
        If there are no results, or something else is given.
    """
    if not named(results, "results", "{'auto': result}"):
        raise InputError("there are no results to draw")
    if not all(isinstance(result, Result) for result in results.values()):
        raise InputError("this takes the results of solvers, such as treemeans.mean, and not their points")
    ax, entries = chart(ax), list[tuple[Artist, str]]()
    best = min(result.objective for result in results.values())
    bound = max(result.lower_bound for result in results.values())
    for (name, result), colour, marker in zip(results.items(), cycle(SERIES), cycle(MARKERS)):
        geodesics, objectives = np.array([*result.history, (result.geodesics, result.objective)]).T
        gaps = np.maximum((objectives - bound) / (best or 1), 1e-16)
        [line] = ax.plot(np.maximum(geodesics, 1), gaps, color=colour, marker=marker, markevery=[len(gaps) - 1])
        entries.append((line, shorten(str(name), 30)))
    ax.set(
        xscale="log",
        yscale="log",
        xlabel="Work (distances between trees computed)",
        ylabel="Relative error in the sum of squares, at most",
    )
    low, high = ax.get_ylim()
    ax.set_ylim(low / 2, max(2 * high, 1e4 * low))
    plain_log_ticks(ax.xaxis)
    ax.yaxis.set_major_formatter(lambda value, _: power_of_ten(round(np.log10(value))))
    ax.yaxis.set_minor_locator(NullLocator())
    title(ax, "How fast each algorithm reaches the answer\nFor the convergence of MCMC runs, see treemeans diagnose")
    ax.grid(axis="y", color=FAINT, linewidth=0.6)
    legend_below(ax, entries)
    return ax
