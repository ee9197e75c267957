"""Costs, pricing and enumeration against the rule checker, over every order of every subset."""

from dataclasses import replace
from functools import cache
from itertools import combinations, permutations

import numpy as np
import pytest

from routeproof import Customer, DemandRule, Depot, Instance, Travel, VehicleType, WindowRule
from routeproof.exact.goal import cost_goal
from routeproof.exact.relaxation.constraints import Duals, rank_one_constraint, reduced_costs, subset_row_cut
from routeproof.exact.relaxation.pricing import EFFORTS, EXACT, Pricer
from routeproof.exact.relaxation.problem import RouteProblem
from routeproof.exact.relaxation.rank_one import RankOneCut
from routeproof.instances.generator import FEATURES
from routeproof.instances.solution import Tour
from routeproof.support.clock import Clock
from routeproof.validation.rules import check_route
from tests.exact.proving import FAMILIES, drawn

CASES = drawn(papers=len(FEATURES) + 20, mixture=40, waiting=20)


def problem_of(instance):
    return RouteProblem(instance, cost_goal(instance, 0, instance.num_customers))


def all_tours(instance):
    nodes = list(instance.customer_nodes.values())
    orders = [order for size in range(1, len(nodes) + 1) for order in permutations(nodes, size)]
    return [Tour(*kind, order) for kind in instance.kinds for order in orders]


def checked_costs(instance):
    checked = {tour: check_route(instance, tour) for tour in all_tours(instance)}
    return {tour: route.cost for tour, (route, violations) in checked.items() if not violations}


@cache
def case(family, seed):
    instance = FAMILIES[family](seed, 5)
    return instance, checked_costs(instance)


def random_cut(rng, customers):
    members, denominator = sorted(rng.choice(customers, rng.integers(2, 5), False).tolist()), int(rng.integers(2, 9))
    edges = tuple(edge for edge in combinations(customers, 2) if rng.random() < 0.4)
    return RankOneCut(
        tuple(members), tuple(rng.integers(1, denominator, len(members)).tolist()), denominator, (), edges
    )


def random_duals(problem, seed):
    """Of the size that makes about half of the routes pay, with cuts of both families."""
    rng, customers = np.random.default_rng(seed), range(1, problem.size)
    cuts = [
        subset_row_cut(problem.size, rng.choice(customers, 3, False).tolist(), rng.choice(customers, 1))
        for _ in range(2)
    ] + [rank_one_constraint(problem.size, random_cut(rng, customers)) for _ in range(rng.choice([3, 30]))]
    constraints = problem.constraints([*problem.base_constraints, problem.capacity_cut([1, 2, 4]), *cuts])
    values = rng.uniform(-20, 20, len(constraints))
    values[-len(cuts) :] *= min(8 / len(cuts), 1)
    values[: len(customers)] = rng.uniform(20, 130, len(customers))
    return Duals(constraints, values)


def priced_by_constraints(problem, costs, duals):
    routes = problem.columns(costs)
    return routes, routes.costs - duals.constraints.coefficients(routes) @ duals.values


@pytest.mark.parametrize(("family", "seed"), CASES)
def test_a_route_is_feasible_and_costs_as_the_rule_checker_says(family, seed):
    instance, costs = case(family, seed)
    problem = problem_of(instance)
    routes = problem.columns(all_tours(instance))
    assert dict(zip(problem.tours(routes), routes.costs, strict=True)) == pytest.approx(costs, abs=1e-9)


@pytest.mark.parametrize(("family", "seed"), CASES)
def test_pricing_finds_the_cheapest_route_wherever_its_halves_meet(family, seed):
    instance, costs = case(family, seed)
    problem = problem_of(instance)
    forgetful = np.diag(np.arange(problem.size) > 0)
    for halfway in (0.1, 0.3, 0.5, 0.9):
        duals = random_duals(problem, seed + round(100 * halfway))
        routes, reduced = priced_by_constraints(problem, costs, duals)
        min_reduced_costs = [reduced[routes.kinds == kind].min(initial=0.0) for kind in range(len(instance.kinds))]
        pricer = Pricer(problem, Clock())
        pricer.halfway_points = [halfway] * len(min_reduced_costs)
        problem.ng_neighbourhoods = np.ones_like(forgetful)
        assert reduced_costs(routes, duals, problem.arcs, problem.ng_neighbourhoods) == pytest.approx(reduced, abs=1e-9)
        assert pricer.price(duals, problem.arcs, EXACT).min_reduced_costs == pytest.approx(min_reduced_costs, abs=1e-4)
        assert (
            pricer.price(duals, problem.arcs, EFFORTS[0]).min_reduced_costs >= np.array(min_reduced_costs) - 1e-4
        ).all()
        problem.ng_neighbourhoods = forgetful
        assert (pricer.price(duals, problem.arcs, EXACT).min_reduced_costs <= np.array(min_reduced_costs) + 1e-9).all()


@pytest.mark.parametrize(("family", "seed"), CASES)
def test_arc_fixing_keeps_every_route_within_the_gap(family, seed):
    instance, costs = case(family, seed)
    problem = problem_of(instance)
    problem.ng_neighbourhoods &= np.random.default_rng(seed).random(problem.ng_neighbourhoods.shape) < 0.5
    np.fill_diagonal(problem.ng_neighbourhoods[1:, 1:], True)
    duals = random_duals(problem, seed)
    routes, reduced = priced_by_constraints(problem, costs, duals)
    gap = float(np.quantile(reduced, 0.15)) + 1e-3
    arcs, listed = Pricer(problem, Clock()).fix_arcs(duals, problem.arcs, gap, 10_000)
    assert np.isfinite(reduced_costs(routes[reduced < gap], duals, arcs, problem.ng_neighbourhoods)).all()
    cheapest = {(*tour[:2], frozenset(tour.stops)): costs[tour] for tour in problem.tours(listed)}
    duals = duals.with_full_memory()  # An enumerated route pays for every cut that its customers reach.
    routes, reduced = priced_by_constraints(problem, costs, duals)
    for tour in problem.tours(routes[reduced < gap]):
        assert cheapest[*tour[:2], frozenset(tour.stops)] <= costs[tour] + 1e-9
    assert (reduced_costs(listed, duals, problem.arcs, problem.ng_neighbourhoods) < gap).all()


@pytest.mark.parametrize("halfway", [0.3, 0.5, 0.7])
@pytest.mark.parametrize(
    "loads",
    [
        ((3, 0), (0, 3), (1, 0), (6, 0)),
        ((0, 2), (3, 0), (0, 1), (0, 6)),
        ((2, 1), (1, 4), (1, 0), (4, 1)),
        ((0, 3), (5, 0), (0, 1), (1, 4)),
    ],
)
def test_arc_fixing_keeps_a_route_that_mixes_deliveries_and_pickups(loads, halfway):
    # The only cheap route visits the customers in order, so each of its labels is needed.
    distance = np.full((5, 5), 100.0)
    distance[[0, 1, 2, 3, 4], [1, 2, 3, 4, 0]] = 1
    instance = Instance(
        depots=(Depot("D"),),
        vehicle_types=(VehicleType("V", 10),),
        customers=tuple(Customer(str(k), delivery=out, pickup=back) for k, (out, back) in enumerate(loads)),
        travel=Travel("matrix", distance=distance),
    )
    problem = problem_of(instance)
    pricer, duals = Pricer(problem, Clock()), Duals(problem.constraints(problem.base_constraints), np.zeros(5))
    pricer.halfway_points = [halfway]
    arcs, listed = pricer.fix_arcs(duals, problem.arcs, 6.0, 1000)
    assert (arcs[0] == (distance == 1)).all()
    assert problem.tours(listed) == [Tour(0, 0, (1, 2, 3, 4))]


def line(*, depot=None, vehicle=None, first=None, rule=None):
    """The depot, "a" and "b" at 0, 10 and 20. The route a, b carries 10, is 40 long and is back at 40."""
    return Instance(
        depots=(Depot("D", 0, 0, **(depot or {})),),
        vehicle_types=(replace(VehicleType("V", 10), **(vehicle or {})),),
        customers=(Customer("a", 10, 0, delivery=5), Customer("b", 20, 0, delivery=5, **(first or {}))),
        windows=rule or WindowRule(),
    )


@pytest.mark.parametrize(("excess", "is_allowed"), [(0.9e-6, True), (1.1e-6, False)])
@pytest.mark.parametrize(
    "limit",
    [
        lambda excess: {"vehicle": {"capacity": 10 - excess}},
        lambda excess: {"vehicle": {"max_distance": 40 - excess}},
        lambda excess: {"vehicle": {"max_duration": 40 - excess}},
        lambda excess: {"vehicle": {"max_duration": 20 - excess, "returns": False}},
        lambda excess: {"depot": {"window": (0, 40 - excess)}},
        lambda excess: {"first": {"windows": ((0, 20 - excess),)}},
        lambda excess: {
            "depot": {"window": (0, 40 - excess)},
            "first": {"windows": ((30, 35),)},
            "rule": WindowRule("broken-line", slopes=(1, 1, 1, 1)),
        },
    ],
)
def test_pricing_has_the_rule_checkers_tolerance(limit, excess, is_allowed):
    instance = line(**limit(excess))
    assert (Tour(0, 0, (1, 2)) in checked_costs(instance)) == is_allowed
    problem = problem_of(instance)
    constraints = problem.constraints(problem.base_constraints)
    found = Pricer(problem, Clock()).price(Duals(constraints, np.array([1e3, 1e3, 0])), problem.arcs, EXACT)
    assert (found.min_reduced_costs[0] < -1500) == is_allowed  # Only a route with both customers earns that much.


def cheapest_by_pricing(instance):
    """The cost of the best route through all customers, from duals that make every visit pay."""
    problem, count = problem_of(instance), instance.num_customers
    problem.ng_neighbourhoods[:] = True
    duals = Duals(problem.constraints(problem.base_constraints), np.array([1e4] * count + [0.0]))
    return Pricer(problem, Clock()).price(duals, problem.arcs, EXACT).min_reduced_costs[0] + 1e4 * count


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("capacity", [0.7, 5.9, 6])
def test_a_lighter_load_does_not_always_dominate(seed, capacity):
    # Refills ahead of a stop can save distance on such matrices, and grow rarer above a whole capacity.
    rng = np.random.default_rng(seed)
    instance = Instance(
        depots=(Depot("D"),),
        vehicle_types=(VehicleType("V", capacity),),
        customers=tuple(Customer(str(k), delivery=mean) for k, mean in enumerate(rng.uniform(0.1, 0.4, 5) * capacity)),
        travel=Travel("matrix", distance=rng.uniform(1, 4, (6, 6)) ** 4),
        demand=DemandRule("poisson", "restock-ahead"),
    )
    problem, costs = problem_of(instance), checked_costs(instance)
    problem.ng_neighbourhoods[:] = True
    for trial in range(4):
        duals = random_duals(problem, trial)
        min_reduced_costs = priced_by_constraints(problem, costs, duals)[1].min(initial=0.0)
        assert Pricer(problem, Clock()).price(duals, problem.arcs, EXACT).min_reduced_costs[0] == pytest.approx(
            min_reduced_costs, abs=1e-9
        )


def test_under_the_arrival_rule_a_slower_start_can_be_best():
    # a b c reaches c at 3 and b a c at 9, for 6 more distance. That saves 6 x 2 of waiting for d, which opens at 100.
    distance = np.full((5, 5), 50.0)
    for (origin, target), length in {(0, 1): 1, (1, 2): 1, (2, 3): 1, (0, 2): 3, (2, 1): 3, (1, 3): 3}.items():
        distance[origin, target] = length
    distance[3, 4] = distance[4, 0] = 1
    instance = Instance(
        depots=(Depot("D"),),
        vehicle_types=(VehicleType("V", 1, max_distance=20),),
        customers=(Customer("a"), Customer("b"), Customer("c"), Customer("d", windows=((100, 200),))),
        travel=Travel("matrix", distance=distance),
        windows=WindowRule("arrival", early=2, late=1),
    )
    assert cheapest_by_pricing(instance) == pytest.approx(11 + 2 * 90)


def test_a_customer_that_only_a_detour_reaches_in_time_is_served():
    # The direct arcs to and from b take 100; by way of a and c they take 2.
    distance = np.full((4, 4), 100.0)
    distance[[0, 1, 2, 3], [1, 2, 3, 0]] = 1
    instance = Instance(
        depots=(Depot("D", window=(0, 10)),),
        vehicle_types=(VehicleType("V", 1, max_distance=5),),
        customers=(Customer("a"), Customer("b", windows=((0, 2),)), Customer("c")),
        travel=Travel("matrix", distance=distance),
    )
    assert cheapest_by_pricing(instance) == pytest.approx(4)


@pytest.mark.parametrize("seed", range(10))
def test_arc_fixing_follows_a_load_that_falls_back_below_the_halfway_point(seed):
    # Backward, a customer's own pickup is left out of the critical resource, so that can shrink along a route.
    rng = np.random.default_rng(seed)
    amounts = rng.permutation([(9, 0), (8, 1), (1, 9), (0, 8), (2, 2)]).tolist()
    instance = Instance(
        depots=(Depot("D"),),
        vehicle_types=(VehicleType("V", int(rng.integers(17, 22))),),
        customers=tuple(Customer(str(k), delivery=out, pickup=back) for k, (out, back) in enumerate(amounts)),
        travel=Travel("matrix", distance=rng.uniform(1, 9, (6, 6)) ** 2),
    )
    problem, costs = problem_of(instance), checked_costs(instance)
    duals = random_duals(problem, seed)
    routes, reduced = priced_by_constraints(problem, costs, duals)
    gap = float(np.quantile(reduced, 0.1)) + 1e-3
    for halfway in np.arange(0.1, 1, 0.1):
        pricer = Pricer(problem, Clock())
        pricer.halfway_points = [halfway]
        arcs, _ = pricer.fix_arcs(duals, problem.arcs, gap)
        assert problem.allows(routes[reduced < gap], arcs).all()
