"""Small instances use HiGHS, so these tests put the dense simplex method in its place."""

import pytest

from routeproof.exact.relaxation import master
from routeproof.exact.settings import ProverSettings
from routeproof.exact.simplex.dense import DenseSimplex
from routeproof.exact.stopping import NumericalError
from tests.exact.proving import FAMILIES, drawn, prove
from tests.reference import brute_force


@pytest.fixture(autouse=True)
def dense_at_any_size(monkeypatch):
    monkeypatch.setattr(master, "_MIN_DENSE_CUSTOMERS", 0)


def assert_optimum(instance):
    best = brute_force(instance)
    _, proof, _ = prove(instance, ProverSettings(enumerates_all=False, enumerates=False, uses_model=False))
    assert proof.lower_bound == (best and pytest.approx(best.objective))


@pytest.mark.parametrize(("family", "seed"), drawn(papers=10, mixture=10))
def test_the_dense_method_needs_no_help(family, seed, monkeypatch):
    monkeypatch.delattr(master.HighsSimplex, "solve")
    assert_optimum(FAMILIES[family](seed))


@pytest.mark.parametrize("seed", range(4))
def test_highs_takes_over_from_a_failure(seed, monkeypatch):
    solve, solved = DenseSimplex.solve, set()

    def once(solver, clock):
        if solver in solved:
            raise NumericalError
        solved.add(solver)
        return solve(solver, clock)

    monkeypatch.setattr(DenseSimplex, "solve", once)
    assert_optimum(FAMILIES["papers"](seed))
