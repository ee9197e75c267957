"""The techniques of large proofs, forced onto small instances, against an independent optimum and the proof checker."""

from dataclasses import replace

import numpy as np
import pytest

from routeproof.exact.goal import cost_goal
from routeproof.exact.relaxation import column_generation, interior_generation, pricing, pricing_levels
from routeproof.exact.relaxation.constraints import Duals, for_pool, rank_one_constraint
from routeproof.exact.relaxation.inspection import pool_reduced_costs
from routeproof.exact.relaxation.interior_master import InteriorMaster
from routeproof.exact.relaxation.master import RestrictedMaster
from routeproof.exact.relaxation.pricing import Pricer
from routeproof.exact.relaxation.problem import RouteProblem
from routeproof.exact.search import branching, node_solver
from routeproof.exact.settings import ProverSettings
from routeproof.instances.generator import generate
from routeproof.support.clock import Clock
from tests.exact.proving import FAMILIES, drawn, prove, replayed
from tests.exact.test_labels import random_cut
from tests.reference import brute_force
from tests.subsets import optimum


@pytest.fixture
def as_if_large(monkeypatch):
    monkeypatch.setattr(column_generation, "_INTERIOR_CUSTOMERS", range(1, 100))
    monkeypatch.setattr(interior_generation, "_AFFORDABLE", 0)
    monkeypatch.setattr(column_generation, "_EXACT_EVERY", 30)
    monkeypatch.setattr(pricing_levels, "_WORTHWHILE", 100)
    monkeypatch.setattr(pricing_levels, "_CORE_ROUTES", 5)
    monkeypatch.setattr(pricing, "_HEAVY_WORK", -1)


def require_optimum(instance, best, settings):
    """Prove twice: from nothing, and from a first solution, which gives the central path its start."""
    start = None
    for _ in range(2):
        incumbent, proof, bounds = prove(instance, settings, start)
        assert replayed(instance, incumbent, proof) == (None, None)
        assert incumbent.exists == (best is not None)
        if best is None:
            return
        assert (incumbent.cost, proof.lower_bound) == pytest.approx((best.objective, best.objective), abs=1e-5)
        assert instance.objective != "cost" or max(bound for _, bound in bounds) <= best.objective + 1e-5
        start = incumbent.tours


@pytest.mark.parametrize(("family", "seed"), drawn(papers=12, mixture=12, waiting=4))
def test_the_central_path_and_two_threads_prove_the_optimum(family, seed, as_if_large):
    settings = ProverSettings(enumerates_all=False, enumerates=seed % 2 == 0, ng_size=1, workers=2)
    instance = FAMILIES[family](seed, 10 if family == "papers" else 6)
    require_optimum(instance, (optimum if family == "papers" else brute_force)(instance), settings)


@pytest.mark.parametrize("seed", range(8))
def test_a_capacity_that_pricing_ignores_still_holds(seed, as_if_large):
    instance = generate(9, ["windows", "pickups"][: 1 + seed % 2], seed=seed)
    tight = 2 * max(max(each.delivery, each.pickup) for each in instance.customers)
    instance = replace(instance, vehicle_types=[replace(each, capacity=tight) for each in instance.vehicle_types])
    problem = RouteProblem(instance, cost_goal(instance, 0, 9))
    problem.relax_loads()
    assert problem.ignores_loads
    settings = ProverSettings(enumerates_all=False, enumerates=seed < 4, cuts=seed % 4 < 2)
    require_optimum(instance, optimum(instance), settings)


def all_routes_with_cuts(seed):
    instance = generate(7, ["prizes"] if seed % 2 else ["limited-fleet"], seed=seed)
    problem, rng = RouteProblem(instance, cost_goal(instance, 1, 7)), np.random.default_rng(seed)
    cuts = [rank_one_constraint(problem.size, random_cut(rng, range(1, 8))) for _ in range(40)]
    constraints = [*problem.base_constraints, *map(for_pool, [problem.capacity_cut([1, 2, 3, 5]), *cuts])]
    return problem, problem.constraints(constraints), Pricer(problem, Clock()).all_routes(100_000)


@pytest.mark.parametrize("seed", range(4))
def test_the_interior_duals_approach_the_optimum_of_the_master(seed):
    problem, constraints, routes = all_routes_with_cuts(seed)
    value = RestrictedMaster(problem, constraints.each, routes, 500.0).solve(Clock()).value
    interior = InteriorMaster(Duals(constraints, np.zeros(len(constraints))), routes)
    for gap in 100 * 0.5 ** np.arange(18):
        interior.solve(gap, 100.0, Clock())
    assert interior.duals.objective == pytest.approx(value, abs=0.01)
    assert pool_reduced_costs(routes, interior.duals, problem.arcs).min() > -1e-3


@pytest.mark.parametrize("seed", range(4))
def test_a_pool_is_priced_as_its_coefficients_say(seed):
    problem, constraints, routes = all_routes_with_cuts(seed)
    duals = Duals(constraints, np.random.default_rng(seed).uniform(-30, 30, len(constraints)))
    expected = routes.costs - constraints.coefficients(routes) @ duals.values
    assert pool_reduced_costs(routes, duals, problem.arcs) == pytest.approx(expected, abs=1e-9)


def test_branches_on_clusters_keep_the_optimum_and_pass_the_proof_checker(monkeypatch):
    pairs, families = branching._pair_candidates, set()

    def only_without_clusters(problem, routes, amounts, *rest):
        return (
            ()
            if any(branching._cluster_candidates(problem, routes, amounts, 1))
            else pairs(problem, routes, amounts, *rest)
        )

    monkeypatch.setattr(branching, "_pair_candidates", only_without_clusters)
    monkeypatch.setattr(branching, "_group_candidates", lambda *_: ())
    settings = ProverSettings(enumerates_all=False, enumerates=False, cuts=False, uses_model=False)
    for seed in range(6):
        instance = generate(9, ["pickups"], seed=seed)
        require_optimum(instance, optimum(instance), settings)
        branch = prove(instance, settings)[1].cost_log.branch
        families.add(branch and branch.family)
    assert "cluster" in families


@pytest.mark.parametrize("seed", range(4))
def test_a_pool_within_a_part_of_the_gap_only_proposes_solutions(seed, monkeypatch):
    monkeypatch.setattr(node_solver, "_MOST_LABELS", 1)  # No true enumeration succeeds, so the root has to branch.
    instance = generate(10, ["max-stops"], seed=seed)
    require_optimum(instance, optimum(instance), ProverSettings(enumerates_all=False, cuts=False))
