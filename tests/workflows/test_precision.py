"""Legal instances at the limits of floating point. A proof that stays open fails, unless the test says otherwise."""

import math
from dataclasses import replace

import pytest

from routeproof import Customer, Depot, Instance, Route, Solution, VehicleType, certify, check, generate, read, solve
from routeproof.exact.goal import tolerance
from routeproof.exact.search import tree
from routeproof.formats.reading import read_solution
from routeproof.instances.parts import WindowRule
from routeproof.models import solving
from routeproof.models.magnitudes import bad_scaling, cost_noise
from routeproof.report.certify import certify_text, save_result
from routeproof.validation.obstacles import find_obstacles
from routeproof.validation.rules import check_rules
from tests.awkward import badly_scaled, with_depot_capacities
from tests.exact.proving import prove
from tests.reference import OPTIMA, PROOFS
from tests.subsets import optimum


def assert_optimal(result, cost):
    assert (result.status, result.lower_bound) == ("optimal", result.objective)
    assert result.objective == pytest.approx(cost, rel=0, abs=tolerance(cost))


@pytest.mark.parametrize(
    ("name", "formulation", "cost"),
    [
        ("depot-capacity", "routes", 417.9957216),
        ("huge-arcs", "routes", 121.5),
        ("huge-arcs", "compact", 121.5),
        ("extreme-routes", "routes", 1.46e-5),
        ("extreme-compact", "compact", 237.8185904),
    ],
)
def test_instances_that_once_failed_are_proven(name, formulation, cost):
    instance = read(PROOFS / f"{name}.json")
    assert optimum(instance).objective == pytest.approx(cost, rel=1e-9)
    assert_optimal(certify(instance, formulation=formulation, time_limit=None), cost)


@pytest.mark.parametrize("seed", range(8))
def test_plain_instances_with_depot_capacities_are_proven(seed):
    instance = with_depot_capacities(seed)
    assert_optimal(certify(instance, time_limit=None), optimum(instance).objective)


def test_a_depots_tolerance_keeps_no_proof_open_where_loads_lie_on_no_grid():
    instance = read(PROOFS / "depot-capacity.json")
    instance = replace(
        instance,
        depots=[replace(each, capacity=each.capacity / 3) for each in instance.depots],
        vehicle_types=[replace(each, capacity=each.capacity / 3) for each in instance.vehicle_types],
        customers=[replace(each, delivery=each.delivery / 3) for each in instance.customers],
    )
    assert_optimal(certify(instance, time_limit=None), 417.9957216)


@pytest.mark.parametrize("seed", range(24))
def test_badly_scaled_instances_are_proven_and_verified(seed, tmp_path):
    instance = badly_scaled(seed, 3 + seed % 4)
    best = optimum(instance)
    incumbent, proof, _ = prove(instance)  # Without the heuristic, which would hide a bound that is too high.
    result = certify(instance, formulation=("routes", "compact")[seed % 2], time_limit=None)
    if best is None:
        assert (proof.min_routes, result.status) == (None, "infeasible")
    else:
        assert proof.lower_bound == incumbent.cost == pytest.approx(best.objective, abs=tolerance(best.objective))
        assert_optimal(result, best.objective)
    save_result(result, tmp_path / "certificate.json")
    assert check(instance, tmp_path / "certificate.json").certificate.verified


def test_no_solution_is_called_optimal_where_rounding_blurs_the_costs():
    # A time near 400 is rounded by 6e-14, and each unit of it costs 1e12.
    instance = replace(generate(4, ["broken-line"], seed=1), windows=WindowRule("broken-line", slopes=[1e12] * 4))
    instance = replace(instance, customers=[replace(each, windows=[(0, 400)]) for each in instance.customers])
    result, best = certify(instance, time_limit=None), optimum(instance).objective
    assert (result.status, result.stop_reason) == ("bounded", "precision")
    assert result.lower_bound == pytest.approx(best - cost_noise(instance))


@pytest.mark.parametrize(
    "answer", [solving.ArcResult("infeasible", bound=math.inf), solving.ArcResult("stopped", bound=2.25e-8)]
)
def test_on_tiny_costs_nothing_that_highs_claims_is_used(answer, monkeypatch):
    monkeypatch.setattr(solving, "solve_arc_model", lambda *_, **__: answer)
    instance = read(PROOFS / "tiny-costs.json")
    known = check_rules(instance, read_solution(PROOFS / "tiny-costs.solution.json", instance)).objective
    result = certify(instance, formulation="compact", time_limit=1, start=solve(instance, iterations=1).solution)
    assert 0 < result.lower_bound <= known == pytest.approx(2.22208e-8, rel=1e-5, abs=0)
    assert "badly scaled (its costs go down to 1e-11)" in result.notes[0]
    assert "cost 0.0000" not in certify_text(result)


def test_a_search_that_rounding_has_misled_is_withdrawn(monkeypatch):
    true_bound = tree.RouteProblem.bound
    monkeypatch.setattr(tree.RouteProblem, "bound", lambda *arguments: true_bound(*arguments) + 1e4)
    result = certify(PROOFS / "huge-arcs.json", time_limit=None)
    assert (result.status, result.stop_reason, result.lower_bound < 121.5) == ("bounded", "precision", True)


@pytest.mark.parametrize("case", OPTIMA)
def test_the_papers_cases_are_well_scaled(case):
    assert bad_scaling(read(case)) is None
    assert cost_noise(read(case)) < 1e-9


def test_a_fleet_that_is_exactly_full_of_huge_loads_is_no_obstacle():
    # Each pair adds up to the capacity once rounded, but the exact total is above five times the capacity.
    big, small = 2.0**45 + 2.0**-7, 2.0**-8 - 2.0**-12
    customers = [Customer(n, n, 0, delivery=load) for n, load in enumerate([big, small] * 5)]
    instance = Instance(depots=[Depot("D", 0, 0)], vehicle_types=[VehicleType("V", big, count=5)], customers=customers)
    assert check_rules(instance, Solution([Route([n, n + 1]) for n in range(0, 10, 2)])).feasible
    assert find_obstacles(instance) == []


def test_the_tolerance_of_stated_starts_does_not_add_up():
    # The last stop is 5 away and closes at 4.999996. Each start is stated 0.9e-6 before the arrival.
    instance = read(PROOFS / "stated-starts.json")
    result = check(instance, PROOFS / "stated-starts.solution.json")
    assert (certify(instance).status, result.feasible) == ("infeasible", False)
    assert result.routes[0].stops[0].start == 1


@pytest.mark.parametrize(("window", "start"), [((0, 0.5), 1 - 9e-7), ((5, 6), 2 + 9e-7)])
def test_a_stated_start_gains_no_cost_from_the_tolerance(window, start):
    # The vehicle arrives at 1, and must leave by 2 to be home at 3.
    rule = WindowRule("broken-line", slopes=[1e6] * 4)
    depot, customer = Depot("D", 0, 0, window=(0, 3)), Customer("a", 1, 0, windows=[window])
    instance = Instance(depots=[depot], vehicle_types=[VehicleType("V", 1)], customers=[customer], windows=rule)
    stated = check_rules(instance, Solution([Route(["a"], start_times=[start])]))
    assert (stated.feasible, stated.objective) == (True, certify(instance).lower_bound)


def test_distances_whose_squares_underflow_prove_no_optimum():
    places = [(1, 0), (0, 1), (2, 0), (0, 2), (3, 1)]
    instance = Instance(
        depots=(Depot("D", 0, 0),),
        vehicle_types=(VehicleType("V", 3),),
        customers=tuple(Customer(str(k), 1e-200 * x, 1e-200 * y, delivery=1) for k, (x, y) in enumerate(places)),
    )
    result = certify(instance)
    assert (result.status, result.stop_reason, result.lower_bound) == ("bounded", "precision", 0.0)
