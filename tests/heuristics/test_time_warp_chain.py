from dataclasses import replace

import pytest

from routeproof import generate, solve
from routeproof.heuristics.problem import build_problem
from routeproof.heuristics.rng import new_rng
from routeproof.heuristics.ruin_recreate.chain import Cooling
from routeproof.heuristics.ruin_recreate.parameters import RuinRecreateParameters
from routeproof.heuristics.ruin_recreate.state.search_data import build_search_data
from routeproof.heuristics.ruin_recreate.time_warp.chain import TimeWarpChain, allows_time_warp
from routeproof.heuristics.solutions import NO_ROUTES, evaluate_routes
from routeproof.support.clock import Clock


def prepared(instance):
    problem = build_problem(instance)
    return problem, build_search_data(instance, problem, RuinRecreateParameters())


@pytest.mark.parametrize("feature", ["multiple-windows", "arrival", "depots", "mixed-fleet", "max-stops"])
def test_further_rules_go_to_the_general_chain(feature):
    assert not allows_time_warp(*prepared(generate(60, ["windows", feature], seed=1)))


@pytest.mark.parametrize("seed", range(9))
def test_it_matches_the_general_chain_at_the_evaluators_cost(seed):
    instance = generate(55, ["spdtw", ["fixed-cost", "matrix", "rounding"][seed % 3]], seed=seed)
    instance = replace(instance, vehicle_types=[replace(instance.vehicle_types[0], distance_cost=1.5)])
    (problem, data), general = prepared(instance), solve(instance, iterations=5000)
    assert allows_time_warp(problem, data)
    chain, unit = TimeWarpChain(problem, data, new_rng(seed), True), general.objective / 55
    chain.restart(NO_ROUTES, len(general.routes) + 1)
    chain.anneal(10_000, Clock(), Cooling(unit, unit / 50, 1.0))
    assert evaluate_routes(problem, chain.best.routes) == (pytest.approx(chain.best.cost), 0)
    assert chain.best.cost < 1.03 * general.objective


def test_too_few_routes_give_no_solution():
    chain = TimeWarpChain(*prepared(generate(55, ["spdtw"], seed=1)), new_rng(0), True)
    chain.restart(NO_ROUTES, 1)
    chain.anneal(500, Clock(), Cooling(10.0, 1.0, 1.0))
    assert chain.best is None
