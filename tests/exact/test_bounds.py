"""Bounds that come before a proof is finished, and the edges of the arithmetic."""

from dataclasses import replace

import numpy as np
import pytest

from routeproof import Customer, Depot, Instance, Travel, VehicleType, read
from routeproof.exact.goal import cost_goal, count_goal
from routeproof.exact.labelling import labeller
from routeproof.exact.quick_bounds import quick_bound
from routeproof.exact.relaxation import early_bound
from routeproof.exact.search import node_solver, tree
from routeproof.exact.settings import ProverSettings
from routeproof.instances.generator import FEATURES, generate
from routeproof.instances.solution import Tour, to_tours
from routeproof.support.errors import DisagreementError
from tests.exact.proving import prove, replayed, singles
from tests.reference import OPTIMA, brute_force, small_instance
from tests.stopping import StepClock

SEARCH = ProverSettings(enumerates_all=False)


def solvable(seeds):
    """Without the seeds whose small instance has no solution."""
    return [seed for seed in seeds if seed not in (33, 44)]


@pytest.mark.parametrize("seed", solvable(range(len(FEATURES) + 45)))
def test_the_quick_bound_is_a_bound(seed):
    instance = small_instance(seed)
    best = brute_force(instance)
    assert count_goal(instance).fewest_routes <= best.num_routes
    for routes in range(1, best.num_routes + 1):
        assert quick_bound(instance, routes) <= best.objective


def test_the_quick_bound_counts_full_trips():
    # Each customer fills a vehicle, so the optimum is the round trips of 2 x 5 and 2 x 13 with two fixed costs of 7.
    customers = (Customer("a", 3, 4, delivery=10), Customer("b", 5, 12, delivery=10))
    instance = Instance(
        depots=(Depot("D", 0, 0),), vehicle_types=(VehicleType("V", 10, fixed_cost=7),), customers=customers
    )
    assert quick_bound(instance, 2) == pytest.approx(50)


@pytest.mark.parametrize("steps", [1, 5, 20, 60, 150, 400])
def test_the_bound_is_valid_wherever_the_clock_stops(steps, monkeypatch):
    monkeypatch.setattr(early_bound.EarlyBound, "is_due", property(lambda self: self._values is None))
    monkeypatch.setattr(early_bound, "_SWEEPS", 3)
    instance = read("mdspd-16")
    incumbent, proof, _ = prove(instance, SEARCH, singles(instance), StepClock(steps))
    assert 0 < proof.root_bound <= proof.lower_bound <= OPTIMA["mdspd-16"] + 1e-4
    assert replayed(instance, incumbent, proof) == (None, None)
    assert (proof.lower_bound > quick_bound(instance, 5)) or steps < 400


def test_without_memory_for_labels_there_is_still_a_bound(monkeypatch):
    monkeypatch.setattr(labeller, "LABEL_MEMORY", 1000)
    instance = generate(30, seed=1)
    incumbent, proof, _ = prove(instance, SEARCH, singles(instance))
    assert proof.obstacle == "memory-limit"
    assert 0 < proof.lower_bound < incumbent.cost


def test_without_memory_for_nodes_there_is_still_a_bound(monkeypatch):
    monkeypatch.setattr(tree, "NODE_MEMORY", 0)
    instance = read("mdspd-16")
    _, proof, _ = prove(instance, replace(SEARCH, enumerates=False, cuts=False), singles(instance))
    assert proof.obstacle == "memory-limit"
    assert proof.root_bound <= proof.lower_bound < OPTIMA["mdspd-16"] - 1e-3


def test_a_bound_above_a_checked_solution_is_no_verdict(monkeypatch):
    instance = read("mtw-12")
    start = singles(instance)
    true_bound = tree.RouteProblem.bound
    monkeypatch.setattr(tree.RouteProblem, "bound", lambda *arguments: true_bound(*arguments) + 1000)
    with pytest.raises(DisagreementError, match="above a checked solution"):
        prove(instance, SEARCH, start)


@pytest.mark.parametrize("factor", [1e-7, 1e-3, 1e6])
def test_the_unit_of_cost_does_not_matter(factor):
    instance = read("mdspd-16-mixed")
    fleet = tuple(replace(vehicle, distance_cost=factor) for vehicle in instance.vehicle_types)
    incumbent, proof, _ = prove(replace(instance, vehicle_types=fleet), SEARCH)
    assert proof.lower_bound == incumbent.cost == pytest.approx(factor * OPTIMA["mdspd-16-mixed"], rel=1e-6, abs=0)


@pytest.mark.parametrize("seed", range(6))
def test_a_huge_fixed_cost_does_not_hide_the_distance(seed):
    instance = generate(6, ["windows"], seed=seed)
    instance = replace(instance, vehicle_types=(replace(instance.vehicle_types[0], fixed_cost=1e6),))
    incumbent, proof, _ = prove(instance, SEARCH)
    assert proof.lower_bound == incumbent.cost == pytest.approx(brute_force(instance).objective, rel=0, abs=1e-2)


def test_customers_that_consume_nothing_do_not_trap_pricing():
    # At first they remember nothing, and a cycle among them is free.
    customers = tuple(Customer(str(number), 30, 40) for number in range(7))
    instance = Instance(depots=(Depot("D", 0, 0),), vehicle_types=(VehicleType("V", 1),), customers=customers)
    incumbent, proof, _ = prove(instance, replace(SEARCH, enumerates=False, ng_size=0), singles(instance))
    assert proof.lower_bound == incumbent.cost == 100


@pytest.mark.parametrize(
    ("features", "change", "granularity"),
    [
        ((), {"travel": Travel(rounding="nearest")}, 1),
        ((), {"travel": Travel(rounding="truncate-1")}, 0.1),
        ((), {"travel": Travel(rounding="nearest"), "vehicle_types": (VehicleType("V", 20, fixed_cost=0.25),)}, 0.05),
        ((), {"travel": Travel(rounding="nearest"), "vehicle_types": (VehicleType("V", 20, distance_cost=np.pi),)}, 0),
        ((), {}, 0),
        (("arrival",), {"travel": Travel(rounding="nearest")}, 0),
        (("broken-line",), {"travel": Travel(rounding="nearest")}, 0),
        (("detour",), {"travel": Travel(rounding="nearest")}, 0),
    ],
)
def test_bounds_are_rounded_up_only_on_a_grid(features, change, granularity):
    goal = cost_goal(replace(generate(8, features), **change), 1, 8)
    assert goal.granularity == granularity
    assert goal.rounded_bound(100.01, 200) == pytest.approx(100 + granularity if granularity else 100.01)
    assert goal.rounded_bound(100 + 1e-9, 200) == pytest.approx(100)


@pytest.mark.parametrize("seed", solvable(range(40, 60)))
def test_a_start_that_is_nearly_optimal_is_still_improved(seed):
    # With a small gap nearly every arc is ruled out, so one wrong elimination would lose the optimum.
    instance = small_instance(seed)
    best = brute_force(instance)
    tours = to_tours(instance, best.solution)
    for index, tour in enumerate(tours):
        start = [*tours[:index], tour._replace(stops=tour.stops[1:] + tour.stops[:1]), *tours[index + 1 :]]
        incumbent, proof, _ = prove(instance, replace(SEARCH, ng_size=1), start)
        assert proof.lower_bound == incumbent.cost == pytest.approx(best.objective, abs=2e-6)


@pytest.mark.parametrize("seed", range(len(FEATURES) + 15))
def test_starts_from_arc_flows_and_early_bounds_lose_nothing(seed, monkeypatch):
    monkeypatch.setattr(node_solver, "has_long_routes", lambda *_: True)
    monkeypatch.setattr(early_bound.EarlyBound, "is_due", property(lambda self: self._values is None))
    monkeypatch.setattr(early_bound, "_MAX_ROUNDS", 3)
    instance = small_instance(seed)
    incumbent, proof, bounds = prove(instance, replace(SEARCH, enumerates=seed % 2 == 0))
    if (best := brute_force(instance)) is None:
        assert (incumbent.tours, proof.min_routes) == ([], None)
        return
    assert proof.lower_bound == incumbent.cost == pytest.approx(best.objective, abs=2e-6)
    assert max(bound for _, bound in bounds) <= best.objective + 2e-6
    assert replayed(instance, incumbent, proof) == (None, None)


def test_one_long_tour_is_proven_from_arc_flows():
    # Points on a circle, in two far groups: the best tour follows the circle, and short subtours are tempting.
    angles = np.concatenate([np.linspace(0, 1, 20), np.linspace(3, 4, 21)])
    points = 100 * np.column_stack([np.cos(angles), np.sin(angles)])
    customers = tuple(Customer(str(number), *point) for number, point in enumerate(points[1:]))
    instance = Instance(depots=(Depot("D", *points[0]),), vehicle_types=(VehicleType("V", 1),), customers=customers)
    incumbent, proof, _ = prove(instance, SEARCH, [Tour(0, 0, tuple(range(1, 41)))])
    perimeter = np.linalg.norm(points - np.roll(points, 1, axis=0), axis=1).sum()
    assert proof.root_bound == incumbent.cost == pytest.approx(perimeter)


@pytest.mark.parametrize("opens", [-1000, -30, 0, 30])
def test_without_windows_it_does_not_matter_when_the_depot_opens(opens):
    depot, customer = Depot("D", 0, 0, window=(opens, None)), Customer("a", 3, 4)
    incumbent, proof, _ = prove(Instance(depots=(depot,), vehicle_types=(VehicleType("V", 1),), customers=(customer,)))
    assert proof.lower_bound == incumbent.cost == 10
