"""Which trees of a file are left after burn-in and thinning."""

import re
from fractions import Fraction

from treemeans.errors import InputError, int_if_whole, option
from treemeans.io.raw import RawTree

Burnin = int | float | str | None

_AMOUNT = re.compile(r"(\d{1,18})|(\d{1,18}\.?\d{0,30}|\.\d{1,30})(e-\d\d?)?\s*(%?)")


def parse_burnin(burnin: Burnin) -> int | Fraction:
    """A number of trees, or a share of them. The share is that of the digits, so that 0.29 of 100 trees is 29."""
    if isinstance(burnin, float) and burnin > 1:
        burnin = int_if_whole(burnin)
    if found := _AMOUNT.fullmatch("0" if burnin is None or burnin is False else str(burnin).strip() or "0"):
        if found[1]:
            return int(found[1])
        amount = Fraction(found[2] + (found[3] or ""))
        # 1.0 could mean one tree or all of them.
        if found[4] or amount < 1:
            return amount / 100 if found[4] else amount
    raise InputError(f"{option('burnin')} takes a number of trees, or a share such as 25% or 0.25, not {burnin}")


def places_kept(trees: list[RawTree], burnin: Burnin, thin: int) -> list[int]:
    """The places, in order, of the trees of one file that are kept. Each replicate is taken by itself."""
    amount, runs, kept = parse_burnin(burnin), dict[str, list[int]](), list[int]()
    for place, tree in enumerate(trees):
        runs.setdefault(tree.replicate, []).append(place)
    for run in runs.values():
        skip = amount if isinstance(amount, int) else int(amount * len(run))
        if skip >= len(run):
            unit = ": it counts trees, not states" if trees[0].from_mcmc and isinstance(amount, int) else ""
            raise InputError(f"{option('burnin', burnin)} leaves none of its {len(run)} trees{unit}", trees[0].file)
        kept += run[skip::thin]
    return sorted(kept)
