"""A diagnosis of MCMC runs in words, for the terminal and the page."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from treemeans.report.words import series
from treemeans.trees.names import printable
from treemeans.wording import at_most, counted

if TYPE_CHECKING:
    from treemeans.stats.chains.diagnosis import Diagnosis

# Runs whose lengths differ by more than this factor may be served better by a share than by one number of trees.
UNEQUAL = 1.25
# What the tests' warning of short runs says, in `treemeans.stats.chains.blocks`.
TOO_SHORT = "runs are too short"
PARTS = {"topology": "the topology", "lengths": "the branch lengths", "ages": "the ages"}
FINDING_NODES = (
    "To see the numbered nodes, give the same files and burn-in to: treemeans plot tree --node-numbers -o FILE"
)
BURNIN_RULE = (
    "A run needs one if its start is clearly unlike the rest, in tree length or in distance from its last trees. "
    "It is cut where what remains gives the most precise average."
)


def verdict(found: Diagnosis) -> str:
    """Whether the runs pass, and what that means."""
    if found.reasons:
        return " ".join(filter(None, [_what_fails(found), remedy(found)]))
    if len(found.runs) == 1:
        return "Pass, as far as one run can show. Only a second run can show that it is not stuck on one peak."
    passed = f"Pass: the {len(found.runs)} runs are long enough for a summary, and agree."
    return f"{passed} No check can rule out a peak that all of them missed."


def named_parts(parts: Sequence[str]) -> str:
    """Some of what the checks judge, in a sentence."""
    return series([PARTS[part] for part in parts])


def _what_fails(found: Diagnosis) -> str:
    if not found.sound:
        return "Fail: do not rely on a summary of these trees yet."
    checks = "every check" if len(found.runs) > 1 else "the checks that one run allows"
    passes = "passes" if found.sound == ("topology",) else "pass"
    sound = named_parts(found.sound).capitalize()
    return f"Fail: do not rely on {named_parts(found.unsound)} yet. {sound} {passes} {checks}."


def remedy(found: Diagnosis) -> str:
    """What to do about runs that fail."""
    unsettled = any(run.unsettled for run in found.runs)
    first = "Skip the advised burn-in first, and check again."
    if found.longer is None:
        return first if unsettled else "Add a run with another seed." if found.unsound else ""
    # Rounded up to two digits, as no ESS is known better.
    times = f"{float(at_most(found.longer)):,g} times as long"
    if unsettled:
        return f"{first} If that is not enough, a run may need to be {times}."
    if found.apart:
        return f"The runs differ: make them at least {times}, or start again with heated chains or better moves."
    return f"Make {'the runs' if len(found.runs) > 1 else 'the run'} about {times} in all."


def headline(found: Diagnosis, warnings: Sequence[str]) -> str:
    """The verdict as the rest of a sentence on the runs, beside the `warnings` of the same sample's tests.

    The checks judge the tree as a whole. A test must hold for its slowest part, and so can ask for more.
    """
    one = len(found.runs) == 1
    if found.reasons:
        but = f", but not for {named_parts(found.sound)}" if found.sound else ""
        return f"{'fails' if one else 'fail'} the checks of convergence{but}."
    passed = "passes the checks of convergence that one run allows." if one else "pass the checks of convergence."
    if not any(TOO_SHORT in warning for warning in warnings):
        return passed
    return f"{passed} Those judge the tree as a whole. The part that mixes worst needs more trees: see the warnings."


def agreement(found: Diagnosis) -> str:
    """How the runs compare with each other."""
    if found.asdsf is None:
        return "There is one run, so there is nothing to compare it with."
    chance = "" if found.asdsf_by_chance is None else f", and chance alone could give {found.asdsf_by_chance:.2g}"
    return (
        f"The average standard deviation of split frequencies (ASDSF) is {found.asdsf:.3g}{chance}. "
        f"The ratio of the distances between runs to those within a run is {found.ratio:.3f}, where 1 is ideal."
    )


def advised_burnin(found: Diagnosis) -> str:
    """The value for ``--burnin``, if the runs need more than they were given."""
    if not any(run.unsettled for run in found.runs):
        return ""
    lengths = [int(trace.places[-1]) + 1 for trace in found.traces]
    if 2 * found.burnin > min(lengths) and max(lengths) > UNEQUAL * min(lengths):
        cuts = [int(trace.places[run.unsettled]) for run, trace in zip(found.runs, found.traces, strict=True)]
        return f"{max(math.ceil(100 * cut / length) for cut, length in zip(cuts, lengths, strict=True))}%"
    return str(found.burnin)


def burnin(found: Diagnosis) -> str:
    """The advised burn-in, and its rule."""
    if not (advised := advised_burnin(found)):
        return f"No {'more ' * bool(found.burnin)}burn-in is needed. {BURNIN_RULE}"
    trees, flag = counted(found.burnin, "tree"), f"of each run (--burnin {advised})"
    if advised.endswith("%"):
        return f"Advised burn-in: {advised} {flag}, since {trees} would be over half of the shortest. {BURNIN_RULE}"
    return f"Advised burn-in: {trees} {flag}. {BURNIN_RULE}"


def error(found: Diagnosis) -> str:
    """The mean's Monte Carlo error, beside that of its computation."""
    return (
        f"The Monte Carlo error of the mean tree is about {found.monte_carlo_error:.2g}"
        f"{', or more if the runs have not converged' * bool(found.reasons)}. "
        f"For comparison, the trees' standard deviation is {found.mean.objective**0.5:.3g}, and the numerical error "
        f"of the mean is at most {at_most(found.mean.distance_bound)}. All are in the unit of the branch lengths."
    )


def lines(found: Diagnosis) -> Iterator[str]:
    """The whole diagnosis, for a terminal."""
    yield verdict(found)
    yield from (f"  {printable(reason)}" for reason in found.reasons)
    yield ""
    means = {name: own for name, own in (("tree length", found.lengths), ("root age", found.root_ages)) if own}
    yield f"{'run':>4} {'trees':>9} {'ESS':>9} {'topology ESS':>13}" + "".join(f"{name:>13}" for name in means)
    for place, run in enumerate(found.runs):
        sizes = f"{place + 1:>4} {run.trees:>9,} {int(run.ess):>9,} {int(run.ess_topology):>13,}"
        yield sizes + "".join(f"{own[place]:>13.5g}" for own in means.values()) + f"  {printable(run.name)}"
    yield from ("", agreement(found), burnin(found), error(found))
    if found.differences:
        from treemeans.trees.node_names import CladeNames

        names = CladeNames(found.mean.point)
        yield from ("", "The splits whose frequencies differ most between the runs, named by the nodes of the mean:")
        yield "".join(f"{f'run {number}':>8}" for number in range(1, len(found.runs) + 1)) + f"{'its ESS':>9}"
        for split in found.differences:
            shares = "".join(f"{share:>8.1%}" for share in split.frequencies)
            yield f"{shares}{int(split.ess or 0):>9,}  {printable(names.name(split.taxa))}"
    if found.differences or any("mean tree's numbering" in reason for reason in found.reasons):
        yield from ("", FINDING_NODES)


def fields(found: Diagnosis) -> dict[str, Any]:
    """The whole diagnosis, for JSON, which has no infinity."""
    return {
        "verdict": found.verdict,
        "reasons": found.reasons,
        "runs": list(map(asdict, found.runs)),
        "asdsf": found.asdsf,
        "ratio": None if found.ratio == math.inf else found.ratio,
        "burnin": found.burnin,
        "monte_carlo_error": found.monte_carlo_error,
        "distance_bound": found.mean.distance_bound,
        "differences": list(map(asdict, found.differences)),
        **{key: getattr(found, key) for key in ("asdsf_by_chance", "lengths", "root_ages")},
        **{key: getattr(found, key) for key in ("sound", "unsound", "longer", "apart")},
    }
