"""Test every orthant around a point at once. Polytomies are independent, so they are tested in batches, on threads."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from treemeans import progress
from treemeans.arrays import Floats, Ids, Ints
from treemeans.parallel import workers
from treemeans.spaces.orthants import shards
from treemeans.spaces.orthants.candidates import Candidates
from treemeans.spaces.orthants.cover import Cover, Settlement

# Small polytomies go together until they have this many entries, which repays the cost in Python of each pass.
BATCH_ENTRIES = 30_000
# A polytomy with over this share of all entries would keep the other threads waiting, so it is dealt into shards.
DOMINANT = 1 / 3


class Proofs(NamedTuple):
    """Polytomies that were covered for some `weights`, to the tolerance `tol`.

    A polytomy's dual problem depends on its candidates and the weights alone. So `steepest`, the norm of the demand
    that was left, is looked up by the bytes of its candidates, and holds at any point that has that polytomy.
    """

    weights: Floats
    tol: float
    steepest: Mapping[bytes, float]


class Outlook(NamedTuple):
    """No slope is below −`steepest`. If `splits` is not empty, adding them with `lengths` descends."""

    steepest: float
    geodesics: int
    splits: Ids
    lengths: Floats
    proofs: Proofs


def settle_polytomies(
    found: Candidates,
    tol: float,
    floor: float,
    budget: float,
    rng: np.random.Generator,
    threads: int,
    known: Proofs | None,
) -> Outlook:
    """Cover each polytomy's demand to a fraction `tol` of it, or all to `floor`, or find a way down."""
    usable = known.steepest if known and known.tol <= tol and np.array_equal(known.weights, found.weights) else {}
    names = [found.splits(polytomy).tobytes() for polytomy in range(len(found))]
    steepest = np.array([usable.get(name, np.nan) for name in names])
    covered, trees = ~np.isnan(steepest), len(found.weights)
    floor, asked = floor / len(found) ** 0.5, np.flatnonzero(~covered)
    found = found.only(asked)
    dominant, batches = _batches(found) if len(asked) else ([], [])
    jobs = list(zip(dominant + batches, rng.spawn(len(dominant + batches)), strict=True))

    with progress.task("Testing polytomies") as advance:

        def settle(job: tuple[Ints, np.random.Generator], dealt: bool = False) -> Settlement:
            pieces = found.cut(job[0])
            count = shards.most_shards(len(pieces.trees), len(pieces.indices)) if dealt else 1
            cover = Cover(pieces, found.table, found.demand[pieces.candidates], trees, count, threads)
            return cover.settle(tol, floor, budget, job[1], advance)

        settled = [settle(job, dealt=True) for job in jobs[: len(dominant)]]
        settled += workers.each(settle, jobs[len(dominant) :], threads)
    for (polytomies, _), settlement in zip(jobs, settled, strict=True):
        steepest[asked[polytomies]], covered[asked[polytomies]] = settlement.steepest, settlement.covered
    return Outlook(
        steepest=float(np.linalg.norm(steepest)),
        # A tree's pieces at all polytomies make up one geodesic, so batches are counted as running side by side.
        geodesics=max((settlement.geodesics for settlement in settled), default=0),
        splits=np.concatenate([np.empty(0, np.int32), *(settlement.splits for settlement in settled)]),
        lengths=np.concatenate([np.empty(0), *(settlement.lengths for settlement in settled)]),
        proofs=Proofs(found.weights.copy(), tol, {names[k]: steepest[k] for k in np.flatnonzero(covered)}),
    )


def _batches(found: Candidates) -> tuple[list[Ints], list[Ints]]:
    """The polytomies to deal into shards, one by one, and the others in batches, largest first."""
    dominant, batches, batch, size = list[Ints](), list[Ints](), list[int](), 0
    counts = found.entries
    order, total = np.argsort(-counts, kind="stable"), int(counts.sum())
    for polytomy, entries in zip(order.tolist(), counts[order].tolist(), strict=True):
        if entries > DOMINANT * total and shards.most_shards(len(found.weights), entries) > 1:
            dominant.append(np.array([polytomy]))
            continue
        batch.append(polytomy)
        if (size := size + entries) >= BATCH_ENTRIES:
            batches.append(np.array(batch))
            batch, size = [], 0
    return dominant, [*batches, np.array(batch)] if batch else batches
