from dataclasses import replace

import numpy as np
import pytest

from routeproof import Customer, Depot, Instance, Travel, VehicleType, generate, solve
from routeproof.heuristics.problem import build_problem
from routeproof.heuristics.rng import new_rng
from routeproof.heuristics.ruin_recreate.chain import Chain
from routeproof.heuristics.ruin_recreate.guide import build_guide
from routeproof.heuristics.solutions import evaluate_routes
from routeproof.instances.generator import random_features
from tests.reference import OPTIMA, brute_force, small_instance


@pytest.mark.parametrize("case", OPTIMA)
def test_reaches_the_optimum_of_each_case(case):
    assert solve(case).objective == pytest.approx(OPTIMA[case], abs=1e-4)


@pytest.mark.parametrize("seed", range(150))
def test_equals_brute_force(seed):
    instance = small_instance(seed)
    best, result = brute_force(instance), solve(instance, iterations=5000)
    assert result.objective == (best and pytest.approx(best.objective))
    if best and instance.objective == "vehicles-first":
        assert len(result.routes) == best.num_routes


@pytest.mark.parametrize(("size", "seed"), [*((30, seed) for seed in range(40)), *((180, seed) for seed in range(12))])
def test_the_cost_kept_step_by_step_is_the_evaluators(size, seed):
    instance = generate(size, set(random_features(seed)) - {"limited-fleet", "depot-capacity", "matrix"}, seed=seed)
    problem = build_problem(instance)
    guide = build_guide(instance, problem, removed=13.0, string=15, split_rate=0.5, blink_rate=0.01)
    chain = Chain(problem, guide, new_rng(seed), counts_routes=False)
    for _ in range(3):
        chain.iterate(200, 10.0)
    assert evaluate_routes(problem, chain.best) == (pytest.approx(chain.best_value[1]), 0)


def test_finds_a_route_of_which_no_part_is_feasible():
    # Only D -> a -> b -> c -> D is within the range: every other arc is 100 long.
    distance = np.full((4, 4), 100.0)
    distance[[0, 1, 2, 3], [1, 2, 3, 0]] = 1
    instance = Instance(
        depots=[Depot("D")],
        vehicle_types=[VehicleType("van", 1, max_distance=10)],
        customers=[Customer(name) for name in "abc"],
        travel=Travel("matrix", distance=distance),
    )
    assert [route.customers for route in solve(instance).routes] == [("a", "b", "c")]


@pytest.mark.parametrize("objective", ["cost", "vehicles-first"])
def test_packs_a_fleet_that_has_no_room_to_spare(objective):
    # Twelve triples of loads that each add up to 100: a solution with 12 vehicles exists and fills every one.
    rng = np.random.default_rng(1)
    loads = [load for a, b in rng.integers(22, 40, (12, 2)).tolist() for load in (a, b, 100 - a - b)]
    base = generate(36, seed=1)
    instance = replace(
        base,
        customers=[replace(customer, delivery=load) for customer, load in zip(base.customers, loads, strict=True)],
        vehicle_types=[VehicleType("van", 100, count=12 if objective == "cost" else None)],
        objective=objective,
    )
    assert len(solve(instance).routes) == 12


@pytest.mark.parametrize("features", [["spdtw"], ["mdspd", "vehicles-first"], ["stw"]])
def test_a_seed_and_an_iteration_count_fix_the_result_whatever_the_workers(features):
    instance = generate(60, features, seed=3)
    first, second, other = (
        solve(instance, iterations=900, seed=seed, workers=workers, params={"chains": 3})
        for seed, workers in ((5, 1), (5, 2), (6, 1))
    )
    assert first.iterations == second.iterations == 900
    assert [step[1:] for step in first.convergence] == [step[1:] for step in second.convergence]
    assert first.routes == second.routes
    assert [step[1:] for step in first.convergence] != [step[1:] for step in other.convergence]
