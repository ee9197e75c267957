from dataclasses import replace

import numpy as np
import pytest

from routeproof import Customer, Depot, Instance, VehicleType, generate, solve
from routeproof.heuristics.problem import build_problem
from routeproof.heuristics.rng import new_rng
from routeproof.heuristics.ruin_recreate.memetic.recombination import RouteRecombiner
from routeproof.heuristics.solutions import evaluate_routes, to_routes
from routeproof.instances.solution import Tour
from routeproof.support.clock import Clock


@pytest.mark.parametrize("route_limit", [None, 4])
def test_a_dive_finds_routes_that_no_solution_had(route_limit):
    # Four spots 10 away, each with an early, a middle and a late customer. One trip to each spot costs 4 x 20.
    spots = [(10, 0), (0, 10), (-10, 0), (0, -10)]
    customers = [
        Customer(f"c{spot}-{turn}", x, y, delivery=1, windows=[(50 * turn, 50 * turn + 20)])
        for spot, (x, y) in enumerate(spots)
        for turn in range(3)
    ]
    instance = Instance(depots=[Depot("D", 0, 0)], vehicle_types=[VehicleType("van", 3)], customers=customers)
    start = [Tour(0, 0, tuple(1 + 3 * ((first + turn) % 4) + turn for turn in range(3))) for first in range(4)]
    problem = build_problem(instance)
    given = to_routes(instance, start), np.arange(1, 13), route_limit, new_rng(0), Clock()
    assert evaluate_routes(problem, RouteRecombiner(problem).dive(*given).routes) == (pytest.approx(80), 0)


@pytest.mark.parametrize("features", [[], ["mixed-fleet"], ["depots", "limited-fleet"], ["multiple-windows"], ["stw"]])
def test_the_search_dives_where_windows_keep_routes_short(features, monkeypatch):
    dives, dive = [], RouteRecombiner.dive
    monkeypatch.setattr(RouteRecombiner, "dive", lambda *given: dives.append(dive(*given)) or dives[-1])
    instance = generate(105, ["windows", *features], seed=2)
    instance = replace(instance, vehicle_types=[replace(each, max_stops=7) for each in instance.vehicle_types])
    assert solve(instance, iterations=8000, params={"population": 2}).feasible
    stops = dives[0].routes.stops.tolist()
    # Each customer that the dive leaves out counts 1, and nothing else is broken.
    assert evaluate_routes(build_problem(instance), dives[0].routes)[1] == 105 - len(stops) < 15
