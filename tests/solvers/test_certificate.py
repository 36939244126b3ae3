"""The rules that turn evidence into a result, and the ledger."""

from types import SimpleNamespace

import numpy as np
import pytest

import treemeans as tm
from treemeans import solvers
from treemeans.solvers.certificate import Evidence, certify, meets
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
    lower = value * (1 - gap) if ended else -np.inf
    evidence = Evidence(point="x", distances=np.array([1.0, 3.0]), lower=lower, rounding=rounding, local=True)
    result = certify(SimpleNamespace(weights=np.full(2, 0.5)), Power(q), evidence, Ledger(), tol)
    assert (result.optimality, result.distance_bound, result.lower_bound) == ("local", None, 0.0)
    assert (result.point, result.objective, result.converged) == ("x", value, converged)


def test_one_rule_decides_for_every_solver(monkeypatch):
    plane, points = tm.spaces.Euclidean(2), [[0, 0], [2, 0], [1, 2]]
    squares, disc = solvers.squared_distances(plane, points), solvers.ball_barrier(plane, [0, 0], 3)
    patchy = tm.Sample.from_trees(map(tm.Tree.from_newick, ["(A:1,B:1,C:1,D:1);", "(A:2,B:1,C:1);"]), taxa="all")

    def verdicts():
        found = [
            *(centre(points, space=plane) for centre in (tm.mean, tm.median, tm.circumcenter)),
            tm.intersect_balls(points, 2, plane),
            tm.distance_to_intersection([5, 5], points, 2, plane),
            tm.mean(patchy),
            solvers.damped_newton(plane, squares, [0, 0], max_steps=9),
            solvers.follow_path(plane, squares, disc, [0, 0], tol=0.1, max_steps=60),
            solvers.minimise_on_box(lambda x: (x @ x, 2 * x), [1, -1], [2, 1], max_calls=60),
            solvers.scale_matrix([[1, 4], [1, 1]]),
            solvers.scale_tensor([[1, 4], [1, 1]]),
        ]
        return {one.converged for one in found}

    assert verdicts() == {True}
    assert not meets(np.inf, np.inf)
    assert not meets(np.nan, 1.0)
    # Modules have imported the function itself, so it is its code that is replaced.
    monkeypatch.setattr(meets, "__code__", (lambda *_: False).__code__)
    assert verdicts() == {False}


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
