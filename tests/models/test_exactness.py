"""The exact models against brute force, which tries every route through the rule checker."""

import math
from dataclasses import replace

import pytest

from routeproof import Customer, Depot, Instance, Travel, VehicleType, WindowRule, generate, read
from routeproof.instances.generator import FEATURES, PROBLEMS
from routeproof.instances.solution import to_solution, to_tours
from routeproof.models import solving
from routeproof.models.formulations import resolve
from routeproof.models.highs import MipResult
from routeproof.models.solving import solve_arc_model
from routeproof.support.clock import Clock
from routeproof.support.errors import InputError
from routeproof.validation.rules import check_rules
from tests.awkward import shifted
from tests.reference import OPTIMA, brute_force, small_instance

EXTRAS = {
    "mtw": ["matrix", "coincident", "limited-fleet", "vehicles-first"],
    "svrp": ["matrix", "coincident", "fixed-cost", "vehicles-first"],
    "stw": ["matrix", "coincident", "limited-fleet", "vehicles-first"],
    "mdspd": ["matrix", "coincident", "limited-fleet", "depot-capacity", "max-distance"],
    "spdtw": ["matrix", "coincident", "limited-fleet", "vehicles-first"],
}


def solved(instance, formulation, start=None, clock=None):
    def is_valid(tours):
        return check_rules(instance, to_solution(instance, tours)).feasible

    return solve_arc_model(instance, formulation, clock or Clock(), is_valid=is_valid, start=start)


def assert_finds_the_optimum(instance, formulation):
    best, result = brute_force(instance), solved(instance, formulation)
    if best is None:
        assert (result.status, result.tours) == ("infeasible", None)
        return
    report = check_rules(instance, to_solution(instance, result.tours))
    assert (result.status, result.faults, report.feasible) == ("optimal", (), True)
    assert [report.objective, result.objective, result.bound] == pytest.approx([best.objective] * 3, abs=1e-5)
    if instance.objective == "vehicles-first":
        assert report.num_routes == result.min_routes == best.num_routes


@pytest.mark.parametrize("seed", range(len(FEATURES) + 29))
def test_compact_equals_brute_force(seed):
    assert_finds_the_optimum(small_instance(seed), "compact")


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("paper", PROBLEMS)
def test_repaired_equals_brute_force_on_its_papers_problem(paper, seed):
    extras = [extra for position, extra in enumerate(EXTRAS[paper]) if (seed * 11) >> position & 1]
    assert_finds_the_optimum(generate(3 + seed % 2, [paper, *extras], seed=seed), f"repaired:{paper}")


@pytest.mark.parametrize("seed", range(4))
def test_repaired_mtw_also_reads_its_windows_as_hard(seed):
    assert_finds_the_optimum(generate(4, ["multiple-windows", "limited-fleet"], seed=seed), "repaired")


@pytest.mark.parametrize("count", [0, 1])
@pytest.mark.parametrize("paper", PROBLEMS)
def test_too_small_a_fleet_is_infeasible(paper, count):
    instance = generate(4, paper, seed=1)
    customers = tuple(replace(customer, delivery=6) for customer in instance.customers)
    instance = replace(instance, customers=customers, vehicle_types=(VehicleType("A", 20, count=count),))
    assert {solved(instance, name).status for name in ("compact", f"repaired:{paper}")} == {"infeasible"}


@pytest.mark.parametrize("formulation", ["compact", *(f"repaired:{paper}" for paper in PROBLEMS)])
def test_coincident_customers_without_demand_form_no_subtour(formulation):
    # Three customers at one spot 5 away: one route of 10, where a subtour would cost nothing.
    twins = tuple(Customer(name, 3, 4) for name in "abc")
    instance = Instance(depots=(Depot("D", 0, 0),), vehicle_types=(VehicleType("A", 1),), customers=twins)
    assert solved(instance, formulation).objective == pytest.approx(10)


@pytest.mark.parametrize("formulation", ["compact", "repaired:spdtw", "repaired:mtw"])
def test_a_customer_can_be_in_reach_only_through_another(formulation):
    # The direct arcs to and from "b" take 100, the ways through "a" and "c" take 2.
    matrix = [[0, 1, 100, 100], [100, 0, 1, 100], [100, 100, 0, 1], [1, 100, 100, 0]]
    instance = Instance(
        depots=(Depot("D", window=(0, 4)),),
        vehicle_types=(VehicleType("A", 1),),
        customers=(Customer("a"), Customer("b", windows=((2, 2),)), Customer("c")),
        travel=Travel("matrix", distance=matrix),
    )
    assert solved(instance, formulation).objective == pytest.approx(4)


@pytest.mark.parametrize("rule", ["hard", "arrival", "broken-line"])
@pytest.mark.parametrize("shift", [-500, 1.7e9])
def test_times_may_be_negative_or_huge(rule, shift):
    instance = shifted(generate(4, ["windows" if rule == "hard" else rule], seed=2), shift)
    for formulation in ("compact", "repaired"):
        assert_finds_the_optimum(instance, formulation)


@pytest.mark.parametrize("formulation", ["compact", "repaired"])
@pytest.mark.parametrize("excess", [3e-6, 1e-4, 1e-2])
def test_a_limit_missed_by_a_hair_is_not_hidden_by_a_big_m(formulation, excess):
    # The horizon of 1e7 makes the big-Ms so large that HiGHS's tolerance on x hides up to 10 units of time.
    customers = (
        Customer("a", 10, 0, service=5, windows=((10, 10),)),
        Customer("b", 20, 0, service=1),
        Customer("c", 30, 0, windows=((30, 36 - excess),)),
        Customer("d", 0, 1, windows=((1e7, 2e7),)),
    )
    instance = Instance(depots=(Depot("D", 0, 0),), vehicle_types=(VehicleType("A", 1),), customers=customers)
    assert_finds_the_optimum(instance, formulation)
    assert_finds_the_optimum(replace(instance, windows=WindowRule("arrival", late=1000)), formulation)


@pytest.mark.parametrize("formulation", ["compact", *(f"repaired:{paper}" for paper in PROBLEMS)])
@pytest.mark.parametrize(("delivery", "cost"), [(0.3333336, 10), (0.3333338, 20)])
def test_a_load_fits_exactly_as_far_as_the_rules_forgive(formulation, delivery, cost):
    # Three of them exceed 1 by 8e-7 or by 1.4e-6. A route to their spot costs 10.
    customers = tuple(Customer(name, 3, 4, delivery=delivery) for name in "abc")
    instance = Instance(depots=(Depot("D", 0, 0),), vehicle_types=(VehicleType("A", 1),), customers=customers)
    result = solved(instance, formulation)
    assert (result.status, result.objective, result.bound) == ("optimal", pytest.approx(cost), pytest.approx(cost))


@pytest.mark.parametrize(
    ("rule", "formulation"), [("broken-line", "compact"), ("broken-line", "repaired:stw"), ("arrival", "compact")]
)
@pytest.mark.parametrize("seed", range(2))
def test_the_unit_of_penalties_does_not_matter(rule, formulation, seed):
    instance, money = generate(4, [rule], seed=seed), 1e-9
    (vehicle,), prices = instance.vehicle_types, instance.windows
    slopes = prices.slopes and [slope * money for slope in prices.slopes]
    instance = replace(
        instance,
        vehicle_types=(replace(vehicle, distance_cost=money),),
        windows=replace(prices, early=prices.early * money, late=prices.late * money, slopes=slopes),
    )
    result, best = solved(instance, formulation), brute_force(instance).objective
    assert [result.objective / best, result.bound / best] == pytest.approx([1, 1])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("loads", "money"), [(1e8, 1), (1, 1e-9), (1e-3, 1e7)])
def test_the_units_of_load_and_cost_do_not_matter(seed, loads, money):
    instance = generate(5, ["pickups", "windows"], seed=seed)
    (vehicle,) = instance.vehicle_types
    instance = replace(
        instance,
        vehicle_types=(replace(vehicle, capacity=vehicle.capacity * loads, distance_cost=money),),
        customers=tuple(replace(c, delivery=c.delivery * loads, pickup=c.pickup * loads) for c in instance.customers),
    )
    result, best = solved(instance, "compact"), brute_force(instance).objective
    assert [result.objective / best, result.bound / best] == pytest.approx([1, 1])


@pytest.mark.parametrize(("case", "formulation"), [("mtw-12", "compact"), ("svrp-10", "repaired")])
def test_cases_reach_their_reference_optima(case, formulation):
    result = solved(read(case), formulation)
    assert (result.status, result.objective) == ("optimal", pytest.approx(OPTIMA[case], abs=1e-4))


def test_a_start_in_any_order_of_routes_keeps_the_optimum():
    instance = generate(5, "mdspd", seed=3)
    best = brute_force(instance)
    result = solved(instance, "repaired", start=to_tours(instance, best.solution)[::-1])
    assert (result.status, result.objective) == ("optimal", pytest.approx(best.objective))


@pytest.mark.parametrize("claim", [MipResult("infeasible", bound=math.inf), MipResult("stopped", bound=1e6)])
def test_a_bound_above_a_known_solution_is_not_believed(monkeypatch, claim):
    monkeypatch.setattr(solving, "solve_scaled", lambda *_: claim)
    instance = generate(3)
    result = solved(instance, "compact", start=to_tours(instance, brute_force(instance).solution))
    assert (result.status, result.bound) == ("failed", -math.inf)


def test_the_clock_ends_the_building_of_a_large_model():
    instance = generate(60, "stw")
    repaired = resolve("repaired", instance)

    def build_for_ever(*arguments):
        while True:
            repaired.builder(*arguments)

    result = solved(instance, replace(repaired, builder=build_for_ever), clock=Clock(0.1))
    assert (result.status, result.tours) == ("stopped", None)
    assert "while the model was being built" in result.notes[-1]


@pytest.mark.parametrize("case", OPTIMA)
def test_each_case_gets_the_model_of_its_paper(case):
    assert resolve("repaired", replace(read(case), name="unnamed")).paper == case.partition("-")[0]


def test_a_papers_model_refuses_what_it_cannot_express():
    with pytest.raises(InputError, match=r'stw cannot express pickups or several depots.*"compact"'):
        resolve("repaired:stw", generate(3, ["stw", "pickups", "depots"]))
    with pytest.raises(InputError, match="cannot express"):
        resolve("printed", generate(3, ["arrival", "max-distance", "max-stops"]))
    with pytest.raises(InputError, match='Did you mean "compact"'):
        resolve("compcat", generate(3))
