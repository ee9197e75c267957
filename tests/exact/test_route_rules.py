"""Proofs under durations, other route ends, access rules, least counts and prizes, on cases worked out by hand."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest

from routeproof import Customer, DemandRule, Depot, Instance, Travel, VehicleType, certify, check
from routeproof.exact import quick_bounds
from routeproof.exact.goal import cost_goal, count_goal
from routeproof.exact.quick_bounds import quick_bound
from routeproof.exact.relaxation.capacity_separation import separate_capacity_cuts
from routeproof.exact.relaxation.problem import RouteProblem
from routeproof.exact.settings import ProverSettings
from routeproof.instances.solution import Route, Solution
from routeproof.models.magnitudes import bad_scaling
from routeproof.report.certify import certify_document, certify_text
from tests.exact.proving import FAMILIES, drawn, prove
from tests.reference import brute_force, mixture

BRANCH_CUT_AND_PRICE = ProverSettings(enumerates_all=False)


def line(vehicle=None, a=None, b=None, **changes):
    """The depot, "a" and "b" at 0, 10 and 20. Each customer takes half of a vehicle."""
    customers = (Customer("a", 10, 0, delivery=5), Customer("b", 20, 0, delivery=5))
    changed = [replace(each, **(fields or {})) for each, fields in zip(customers, (a, b), strict=True)]
    parts = {"depots": (Depot("D", 0, 0),), "vehicle_types": (replace(VehicleType("V", 10), **(vehicle or {})),)}
    return Instance(customers=changed, **parts | changes)


def without_arcs(instance, *arcs):
    distance = instance.distance.copy()
    distance[tuple(zip(*arcs, strict=True))] = math.inf
    return replace(instance, travel=Travel("matrix", distance=distance))


APART = {"a": {"windows": [(10, 30)]}, "b": {"windows": [(100, 110)]}}
TWO_DEPOTS = (Depot("D", 0, 0), Depot("E", 50, 0))


@pytest.mark.parametrize(
    ("instance", "optimum"),
    [
        (line({"returns": False}), 20),
        (line({"depots": ["D"], "end_depot": "E"}, depots=TWO_DEPOTS), 50),
        (line({"min_count": 2}), 20 + 40),
        (without_arcs(line(), (1, 2), (2, 1)), 20 + 40),
        (without_arcs(line({"distance_cost": 0, "fixed_cost": 7}), (1, 2), (2, 1)), 14),
        (without_arcs(line(), (0, 2), (1, 0)), 40),  # b is reached only through a.
        (line(b={"prize": 19}), 20 + 19),
        (line(b={"prize": 21}), 40),
        (line(a={"prize": 1}, b={"prize": 2}), 3),
        (line(b={"prize": 1e9}), 40),
        (line({"min_count": 1}, a={"prize": 1}, b={"prize": 2}), 20 + 2),
        (line(a={"prize": 100}, b={"prize": 200}, objective="vehicles-first"), 300),
        (line(b={"prize": 50, "delivery": 11}), 20 + 50),
        # One route leaves at 20 at the latest, waits for b until 100 and is back at 120.
        (line({"max_duration": 100}, **APART), 40),
        (line({"max_duration": 99}, **APART), 20 + 40),
        (line({"duration_cost": 0.25}, **APART), 40 + 0.25 * 100),
        (line({"duration_cost": 1}, **APART), 60 + 60),
        # With a later window for a, nobody waits.
        (line({"duration_cost": 1}, a={"windows": [(10, 30), (85, 95)]}, b=APART["b"]), 40 + 40),
        (line({"duration_cost": 1, "returns": False}, b={"service": 3}), 20 + 23),
    ],
)
def test_the_optimum_is_proven(instance, optimum):
    for settings in (BRANCH_CUT_AND_PRICE, ProverSettings()):
        incumbent, proof, bounds = prove(instance, settings)
        assert proof.lower_bound == incumbent.cost == pytest.approx(optimum, abs=1e-9)
        assert max(bound for _, bound in bounds) <= optimum + 1e-9


def test_pickups_count_at_the_depot_where_a_route_ends():
    # The route that ends at the near depot E cannot leave its pickups there, so the dearer type must drive.
    fleet = (VehicleType("V", 10, depots=["D"], end_depot="E"), VehicleType("W", 10, depots=["D"], fixed_cost=100))
    depots = (Depot("D", 0, 0), Depot("E", 21, 0, capacity=3))
    _, proof, _ = prove(line(b={"pickup": 4}, depots=depots, vehicle_types=fleet), BRANCH_CUT_AND_PRICE)
    assert proof.lower_bound == 140


@pytest.mark.parametrize("recourse", ["detour", "restock-ahead"])
def test_an_open_route_still_refills_at_its_depot(recourse):
    instance = line({"returns": False}, demand=DemandRule("poisson", recourse))
    _, proof, _ = prove(instance, BRANCH_CUT_AND_PRICE)
    assert proof.lower_bound == pytest.approx(brute_force(instance).objective)
    assert proof.lower_bound > 21


def test_capacity_cuts_count_only_mandatory_customers():
    instance = line(a={"delivery": 8}, b={"delivery": 8, "prize": 1})
    problem = RouteProblem(instance, cost_goal(instance, 1, 2))
    assert count_goal(instance).fewest_routes == problem.capacity_cut([1, 2]).lower == 1
    assert problem.capacity_cut([2]).lower == 0
    only_a = np.array([[0, 1, 0], [1, 0, 0], [0, 0, 0]], float)
    assert separate_capacity_cuts(problem, only_a) == []


@pytest.mark.parametrize(
    ("instance", "granularity"),
    [
        (line(b={"prize": 3}), 1),
        (line(b={"prize": 0.5}), 0.5),
        (line(b={"prize": math.pi}), 0),
        (line({"duration_cost": 1}, b={"service": 0.3}), 0),
        (without_arcs(line(), (1, 2)), 1),
    ],
)
def test_bounds_are_rounded_only_if_prizes_and_durations_allow(instance, granularity):
    assert cost_goal(instance, 0, 2).granularity == granularity


def test_a_forbidden_arc_is_not_a_badly_scaled_one():
    assert bad_scaling(without_arcs(line(), (1, 2))) is None
    assert bad_scaling(line(b={"prize": 1e9})) == "its costs reach 1e+09"


@pytest.mark.parametrize(("family", "seed"), drawn(mixture=50, waiting=12))
def test_no_quick_bound_exceeds_the_optimum(family, seed, monkeypatch):
    instance = FAMILIES[family](seed)
    if (best := brute_force(instance)) is None:
        assert quick_bound(instance, 1) >= 0
        return
    assert count_goal(instance).fewest_routes <= best.num_routes
    assert all(quick_bound(instance, routes) <= best.objective for routes in range(best.num_routes + 1))
    for limit in ("_MAX_ASSIGNED", "_MAX_DENSE"):
        monkeypatch.setattr(quick_bounds, limit, 0)
        assert quick_bound(instance, best.num_routes) <= best.objective


@pytest.mark.parametrize("seed", range(25))
def test_the_constraints_of_routes_hold_at_the_optimum(seed):
    instance = mixture(seed)
    if (best := brute_force(instance)) is not None:
        rows = check(instance, best.solution, formulation="routes").rows
        assert (rows.hold, rows.objective) == (True, pytest.approx(best.objective))


def test_a_missed_least_count_is_named():
    rows = check(line({"min_count": 2}), Solution((Route(("a", "b")),)), formulation="routes").rows
    assert [(each.name, each.text) for each in rows.broken] == [("fleet_rows", "the sum is at least 2")]


@pytest.mark.parametrize("count", [None, 0])
def test_a_solution_without_routes_is_reported_and_saved(count, tmp_path):
    result = certify(line({"count": count}, a={"prize": 1}, b={"prize": 2}))
    assert (result.status, result.objective, result.routes, result.unserved) == ("optimal", 3, (), ("a", "b"))
    assert certify_document(result)["unserved"] == ["a", "b"]
    assert "Optimal: cost 3.0000 with 0 routes" in certify_text(result)
    result.save(tmp_path / "proof.json")
    assert json.loads((tmp_path / "proof.json").read_text())["status"] == "optimal"


@pytest.mark.parametrize(
    ("instance", "reason"),
    [
        (
            line({"count": 1, "max_duration": 99}, **APART),
            'Customers "a", "b" alone cannot be served within the duration of 99 of vehicle type "V"; the count of 1 '
            'of vehicle type "V"; the customers\' windows, even with every other limit lifted.',
        ),
        (
            without_arcs(line({"count": 1}), (1, 2), (2, 1)),
            'Customers "a", "b" cannot all be served within the count of 1 of vehicle type "V"; the forbidden arcs, '
            "even with every other limit lifted and every other customer optional.",
        ),
        (
            without_arcs(line({"min_count": 2}), (0, 2)),
            'No routes keep to the least count of 2 of vehicle type "V"; the forbidden arcs, even with every other '
            "limit lifted and every customer optional.",
        ),
    ],
)
def test_a_conflict_names_the_rule(instance, reason):
    result = certify(instance)
    assert result.status == "infeasible"
    assert reason in result.reasons
