"""The rules that turn evidence into a result, and the ledger."""

import numpy as np
import pytest

from treemeans.solvers.certificate import LocalEvidence, certify_local
from treemeans.solvers.ledger import Ledger
from treemeans.solvers.problems import Power


@pytest.mark.parametrize("q", [1, 2])
@pytest.mark.parametrize(
    ("gap", "ended", "tol", "rounding", "converged"),
    [
        (1e-11, True, 1e-10, 0.0, True),
        (1e-11, False, 1e-10, 0.0, False),
        (1e-9, True, 1e-10, 0.0, False),
        (1e-9, True, 0.0, 1e-9, True),
        (1e-7, True, 0.0, 1e-9, False),
    ],
)
def test_a_local_optimum_claims_nothing_of_other_topologies(q, gap, ended, tol, rounding, converged):
    value = (1 + 3**q) / 2
    evidence = LocalEvidence(
        point="x", distances=np.array([1.0, 3.0]), lower=value * (1 - gap), ended=ended, rounding=rounding
    )
    result = certify_local(np.full(2, 0.5), Power(q), evidence, Ledger(), tol)
    assert (result.optimality, result.distance_bound, result.lower_bound) == ("local", None, 0.0)
    assert (result.point, result.objective, result.converged) == ("x", value, converged)


def test_an_inner_ledger_spends_from_the_outer_one_and_keeps_its_own_history():
    outer = Ledger(100)
    outer.spend(10)
    inner = outer.inner(kept=20)
    assert inner.affords(70)
    assert not inner.affords(71)
    for spent, objective in [(5, 3.0), (0, 2.0), (5, 4.0)]:
        inner.spend(spent)
        inner.record(objective)
    assert (inner.history, len(inner.times)) == ([(5, 2.0), (10, 2.0)], 2)
    assert (outer.left, outer.history) == (80, [])
