"""The separation of rounded capacity cuts and the arc-flow bound, against trying every set of customers."""

from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np
import pytest

from routeproof.exact.goal import cost_goal
from routeproof.exact.relaxation import arc_flow
from routeproof.exact.relaxation.capacity_separation import separate_capacity_cuts
from routeproof.exact.relaxation.problem import RouteProblem
from routeproof.exact.simplex.highs import new_highs
from routeproof.instances.instance import Customer, Depot, Instance, Travel, VehicleType
from routeproof.support.clock import Clock
from routeproof.support.sparse import sparse_lines

CUSTOMERS = range(1, 10)
SETS = [each for count in CUSTOMERS for each in combinations(CUSTOMERS, count)]


def random_instance(rng, binding="delivery", **vehicle):
    def fields(number):
        amounts = {} if binding == "stops" else {"pickup" if binding == "pickup" else "delivery": rng.integers(1, 7)}
        return amounts | ({"prize": 5.0} if binding == "prizes" and number % 4 == 0 else {})

    customers = tuple(Customer(str(number), *rng.uniform(0, 100, 2), **fields(number)) for number in CUSTOMERS)
    fleet = (VehicleType("V", 10, max_stops=3 if binding == "stops" else None, **vehicle),)
    return Instance(depots=(Depot("D", 0, 0),), vehicle_types=fleet, customers=customers)


def as_problem(instance):
    return RouteProblem(instance, cost_goal(instance, 1, 9))


def random_flows(rng, problem):
    """A mixture of solutions that ignore the loads. Each has an optional customer with a chance of a half."""
    flows, order = np.zeros((10, 10)), 1 + rng.permutation(9)
    for share in rng.dirichlet(np.ones(3)):
        stops = order[np.argsort(np.arange(9) + rng.normal(0, 1, 9))]
        stops = stops[np.isinf(problem.prizes[stops - 1]) | (rng.random(9) < 0.5)]
        for route in np.array_split(stops, rng.integers(2, 5)):
            for arc in pairwise([0, *route, 0]):
                flows[arc] += share
    return flows


def violation(cut, flows):
    is_inside = np.isin(range(10), cut.subject)
    return cut.lower - flows[~is_inside][:, is_inside].sum()


@pytest.mark.parametrize("binding", ["delivery", "pickup", "stops", "prizes"])
def test_violated_cuts_are_found_whenever_there_are_any(binding):
    rng, found = np.random.default_rng(0), 0
    for _ in range(8):
        problem = as_problem(random_instance(rng, binding))
        flows = random_flows(rng, problem)
        cuts = separate_capacity_cuts(problem, flows)
        assert len({cut.subject for cut in cuts}) == len(cuts)
        worst = max(violation(problem.capacity_cut(each), flows) for each in SETS)
        assert all(violation(cut, flows) > 0.02 for cut in cuts)
        assert max((violation(cut, flows) for cut in cuts), default=0) == pytest.approx(worst * (worst > 0.02))
        found += bool(cuts)
    assert found >= 4


def test_a_subtour_without_any_delivery_is_cut_off():
    problem, flows = as_problem(random_instance(np.random.default_rng(0), "stops")), np.zeros((10, 10))
    for arc in [*pairwise([0, 1, 2, 3, 0, 4, 5, 6, 0, 7, 0]), (8, 9), (9, 8)]:
        flows[arc] = 1.0
    assert (8, 9) in [cut.subject for cut in separate_capacity_cuts(problem, flows)]


def bound_with_every_cut(problem, costs):
    origins, targets = np.nonzero(~np.eye(10, dtype=bool))
    constraints = [*problem.base_constraints[:10], *map(problem.capacity_cut, SETS)]
    table = [each.arc_coefficients()[origins, targets] for each in constraints]
    table += [1.0 * (origins == node) for node in CUSTOMERS]
    limits = np.array([(each.lower, each.upper) for each in constraints] + [(1, 1)] * 9).T.copy()
    highs = new_highs()
    highs.addVars(90, np.zeros(90), np.full(90, np.inf))
    highs.changeColsCost(90, np.arange(90, dtype=np.int32), costs[origins, targets])
    highs.addRows(len(table), *limits, *sparse_lines(np.array(table)))
    highs.run()
    return highs.getObjectiveValue()


@pytest.mark.parametrize("is_symmetric", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_the_arc_flow_duals_prove_the_bound_of_all_capacity_cuts(seed, is_symmetric, monkeypatch):
    monkeypatch.setattr(arc_flow, "_NEAREST", seed)
    rng = np.random.default_rng(seed)
    instance = random_instance(rng, fixed_cost=7.5 * seed)
    if not is_symmetric:
        instance = replace(instance, travel=Travel("matrix", distance=instance.distance * rng.uniform(1, 2, (10, 10))))
    problem, costs = as_problem(instance), instance.distance.copy()
    costs[0] += 7.5 * seed
    costs[~problem.arcs[0]] = 1e6
    duals = arc_flow.flow_duals(problem, Clock())
    assert duals.objective == pytest.approx(bound_with_every_cut(problem, costs))
    # By Floyd and Warshall's algorithm, no cycle has a negative reduced cost, so no route has.
    reduced = costs + duals.prices(0, problem.arcs[0], problem.ng_neighbourhoods).arc
    for node in range(10):
        reduced = np.minimum(reduced, reduced[:, [node]] + reduced[node])
    assert reduced.diagonal().min() > -1e-6
