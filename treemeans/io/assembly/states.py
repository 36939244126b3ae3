"""Where the state numbers of an MCMC trace go back: a run was resumed there, or the log of another was joined on."""

import re
import warnings
from bisect import bisect_left
from itertools import pairwise

from treemeans.errors import InputWarning
from treemeans.io.raw import RawTree

# A trace is taken to be in the order in which it was logged if this share of its steps equal a step beside them.
# Trees that were shuffled or drawn at random have hardly any such.
REGULAR = 0.6

_STATE = re.compile(r"(?:^|gen\.|rep\.|STATE_)(\d{1,18})\s*$", re.IGNORECASE)


def follow_states(trees: list[RawTree]) -> list[RawTree]:
    """The trees of one file, but for those that a resumed run abandoned. Each joined log becomes a replicate."""
    replicates: dict[str, list[RawTree]] = {}
    for tree in trees:
        replicates.setdefault(tree.replicate, []).append(tree)
    abandoned: list[RawTree] = []
    for replicate, own in replicates.items():
        runs = _runs(own, abandoned)
        for number, run in enumerate(runs if len(runs) > 1 else (), 1):
            for tree in run:
                tree.replicate = f"{replicate} of log {number}" if replicate else str(number)
    if abandoned:
        first = min(abandoned, key=lambda tree: tree.number)
        cause = (
            f"the run was resumed from an earlier state, so {len(abandoned):,} tree(s) that it abandoned are left out"
        )
        warnings.warn(str(first.error(cause)), InputWarning, stacklevel=3)
    gone = {tree.number for tree in abandoned}
    return [tree for tree in trees if tree.number not in gone]


def _runs(trees: list[RawTree], abandoned: list[RawTree]) -> list[list[RawTree]]:
    """The runs among the trees of one replicate. Trees that belong to none are added to the `abandoned`."""
    states = [int(found[1]) for tree in trees if tree.from_mcmc and (found := _STATE.search(tree.name))]
    if len(states) < len(trees) or not _as_logged(trees, states):
        return [trees]
    runs, seen = [list[RawTree]()], list[int]()
    for tree, state in zip(trees, states, strict=True):
        if seen and state <= seen[-1]:
            kept = bisect_left(seen, state)
            # A log that has lost its burn-in starts late too. But it has a header, and goes back by most of a run.
            if kept == 0 or (tree.log != runs[-1][-1].log and 2 * kept < len(seen)):
                runs.append([])
                seen = []
            else:
                abandoned += runs[-1][kept:]
                del runs[-1][kept:], seen[kept:]
        runs[-1].append(tree)
        seen.append(state)
    return runs


def _as_logged(trees: list[RawTree], states: list[int]) -> bool:
    steps = [later - earlier for earlier, later in pairwise(states)]
    back = [place for place, step in enumerate(steps) if step <= 0]
    if 2 * len(back) < len(steps) and all(trees[place].log != trees[place + 1].log for place in back):
        return True
    beside = zip([0, *steps], steps, [*steps[1:], 0], strict=False)
    return sum(step > 0 and step in (before, after) for before, step, after in beside) >= REGULAR * len(steps) > 0
