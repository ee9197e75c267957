"""Small instances use HiGHS, so these tests put the dense simplex method in its place."""

from dataclasses import replace

import pytest

from routeproof.exact.complete_enumeration import _problem
from routeproof.exact.relaxation import master
from routeproof.exact.relaxation.pricing import Pricer
from routeproof.exact.settings import ProverSettings
from routeproof.exact.simplex.dense import DenseSimplex
from routeproof.exact.stopping import NumericalError
from routeproof.instances.generator import generate
from routeproof.support.clock import Clock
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


@pytest.mark.parametrize("costs", [{"distance_cost": 1e-7}, {"distance_cost": 1e6}, {"fixed_cost": 1e7}])
def test_the_dense_method_takes_any_scale_of_costs(costs, monkeypatch):
    monkeypatch.delattr(master.HighsSimplex, "solve")
    instance = generate(6, ["windows"], seed=1)
    assert_optimum(replace(instance, vehicle_types=[replace(instance.vehicle_types[0], **costs)]))


def test_highs_takes_over_when_cuts_make_the_master_large(monkeypatch):
    problem = _problem(generate(6, [], seed=1))
    routes, cut = Pricer(problem, Clock()).all_routes(10**5), problem.capacity_cut([1, 2, 3])
    monkeypatch.setattr(master, "_MAX_DENSE_CONSTRAINTS", len(problem.base_constraints))
    grown = master.RestrictedMaster(problem, problem.base_constraints, routes, 500.0)
    is_used = grown.solve(Clock()).amounts > 0
    grown.disable(is_used)
    grown.add_constraints([cut])
    monkeypatch.delattr(DenseSimplex, "solve")
    direct = master.RestrictedMaster(problem, (*problem.base_constraints, cut), routes[~is_used], 500.0)
    assert grown.solve(Clock()).value == pytest.approx(direct.solve(Clock()).value)
