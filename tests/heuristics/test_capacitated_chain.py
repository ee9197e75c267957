import math
from dataclasses import replace

import numpy as np
import pytest

from routeproof import Customer, Depot, Instance, VehicleType, generate, solve
from routeproof.heuristics.problem import build_problem
from routeproof.heuristics.rng import new_rng
from routeproof.heuristics.ruin_recreate.capacitated.chain import CapacitatedChain, is_capacitated
from routeproof.heuristics.ruin_recreate.chain import Cooling
from routeproof.heuristics.ruin_recreate.memetic.route_pool import RoutePool
from routeproof.heuristics.ruin_recreate.parameters import RuinRecreateParameters
from routeproof.heuristics.ruin_recreate.state.search_data import build_search_data
from routeproof.heuristics.solutions import evaluate_routes, select
from routeproof.instances.generator import ALL_FEATURES
from routeproof.support.clock import Clock


def prepared(instance):
    problem = build_problem(instance)
    return problem, build_search_data(instance, problem, RuinRecreateParameters())


@pytest.mark.parametrize("feature", sorted(ALL_FEATURES))
def test_any_further_rule_goes_to_the_general_chain(feature):
    is_plain = feature in ("fixed-cost", "haversine", "rounding", "coincident", "vehicles-first", "free-departure")
    assert is_capacitated(*prepared(generate(110, [feature], seed=1))) == is_plain


@pytest.mark.parametrize("seed", range(12))
def test_the_costs_kept_step_by_step_are_the_evaluators(seed):
    instance = generate(120, [["fixed-cost"], ["rounding"], ["coincident"]][seed % 3], seed=seed)
    van = instance.vehicle_types[0]
    van = replace(van, distance_cost=2.5, capacity=van.capacity * (1, 4, 100, 1.1)[seed % 4])
    problem, data = prepared(replace(instance, vehicle_types=[van]))
    chain = CapacitatedChain(problem, data, new_rng(seed), 1.0)
    chain.log_below(math.inf)
    for penalty in (math.inf, 1.0):
        chain.anneal(4000, Clock(), Cooling(20.0, 1.0, penalty))
        best = chain.best
        assert evaluate_routes(problem, best.routes) == (pytest.approx(best.cost), 0)
        chain.restart(select(best.routes, np.arange(1, best.num_routes)))
    logged = RoutePool(120).take_from(chain.route_log)
    for index in range(0, len(logged.costs), 50):
        route = select(logged.routes, np.array([index]))
        assert evaluate_routes(problem, route) == (pytest.approx(logged.costs[index]), 120 - len(route.stops))


@pytest.mark.parametrize("iterations", [1, 50, 60_000])
def test_full_routes_to_distant_clusters_are_found(iterations):
    # Thirty spots on a circle of radius 100, each with four loads that fill a van: the optimum is 30 trips of 200.
    customers = [
        Customer(f"c{spot}-{load}", 100 * math.cos(spot / 5), 100 * math.sin(spot / 5), delivery=load)
        for spot in range(30)
        for load in (0.1, 0.2, 0.3, 0.4)
    ]
    instance = Instance(depots=[Depot("D", 0, 0)], vehicle_types=[VehicleType("van", 1)], customers=customers)
    result = solve(instance, iterations=iterations)
    assert result.feasible
    assert iterations < 100 or result.objective == pytest.approx(6000)


def test_a_seed_and_an_iteration_count_fix_the_result_whatever_the_workers():
    instance = generate(110, seed=3)
    one, two = (solve(instance, iterations=30_000, workers=count, params={"population": 3}) for count in (1, 2))
    assert one.routes == two.routes
