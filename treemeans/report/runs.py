"""The files and replicates of a sample, as a list."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from treemeans.trees.names import printable
from treemeans.wording import counted

if TYPE_CHECKING:
    from treemeans.trees.sample import Sample

# A folder of gene trees has a run for each. The terminal gets this many, and JSON all.
MOST_LISTED = 20


def runs_in(sample: Sample) -> list[dict[str, Any]]:
    """The `name`, `file` and `replicate` of each run, its number of `trees`, and whether it is an `mcmc` trace."""
    import numpy as np

    from treemeans.trees.origins import origins_of

    origins = origins_of(sample, len(sample))
    counts = np.bincount(origins.run, minlength=len(origins.runs)).tolist()
    named = zip(origins.run_labels(), origins.runs, counts, strict=True)
    return [{"name": name, **run._asdict(), "trees": count} for name, run, count in named if count]


def run_lines(runs: list[dict[str, Any]]) -> Iterator[str]:
    """Those runs for a terminal. One plain file needs no list."""
    if chains := sum(run["mcmc"] for run in runs):
        yield f"{counted(chains, 'MCMC run')}, which treemeans diagnose can check:"
    elif len(runs) > 1:
        yield f"{counted(len(runs), 'file')}:"
    else:
        return
    yield from (f"  {printable(run['name'])}: {counted(run['trees'], 'tree')}" for run in runs[:MOST_LISTED])
    if len(runs) > MOST_LISTED:
        yield f"  and {len(runs) - MOST_LISTED:,} more"
