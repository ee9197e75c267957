"""The checker's labelling against the rule checker, which is given every route in turn."""

from dataclasses import replace
from itertools import combinations, pairwise, permutations
from random import Random

import numpy as np
import pytest

from routeproof.instances.instance import adjusted
from routeproof.instances.solution import Tour
from routeproof.support.clock import Clock
from routeproof.validation.proof_checker import pricing
from routeproof.validation.proof_checker.duals import ScaledDuals
from routeproof.validation.proof_checker.pricing import KindPricer
from routeproof.validation.proof_checker.problem import ScaledProblem
from routeproof.validation.proof_checker.reading import ProofConstraint, ProofStep, UnprovenError
from routeproof.validation.rules import check_route
from tests.exact.proving import FAMILIES, drawn


def feasible_routes(instance, kind):
    """The cost of each feasible route, by its customers' numbers."""
    customers, shift = range(1, instance.num_customers + 1), instance.num_depots - 1
    routes = (route for size in customers for route in permutations(customers, size))
    checked = {route: check_route(instance, Tour(*kind, tuple(node + shift for node in route))) for route in routes}
    return {route: report.cost for route, (report, violations) in checked.items() if not violations}


def random_step(rng, size, scale):
    """Duals on the scale of a route's cost. Neighbourhoods are complete, so labels follow true routes only."""
    customers = range(1, size + 1)

    def some(count):
        return tuple(sorted(rng.sample(customers, min(count, size))))

    def rank_1_cut():
        members, denominator = some(rng.randint(2, 5)), rng.choice((2, 2, 3, 4, 5, 6, 7, 8))
        return ProofConstraint(
            "rank-1",
            members,
            memory=some(rng.randint(0, 2)),
            denominator=denominator,
            edges=tuple(i * (size + 1) + j for i, j in combinations(customers, 2) if rng.random() < 0.4),
        )

    count = rng.choice((4, 4, 45))  # So many fill several words of a label.
    cuts = [rank_1_cut() for _ in range(count)]
    cuts = [cut._replace(numerators=tuple(rng.randrange(1, cut.denominator) for _ in cut.customers)) for cut in cuts]
    cuts = [(cut, -4 / count) for cut in cuts]
    cuts += [(ProofConstraint("capacity", some(3)), 1), (ProofConstraint("edge", some(2)), -1)][: 1 + (size > 1)]
    duals = np.array([sign * rng.uniform(0, scale / 3) for _, sign in cuts])
    visits = np.array([rng.uniform(0, scale) for _ in customers])
    return ProofStep("fix", tuple(cut for cut, _ in cuts), duals, visits, neighbourhoods=(tuple(customers),) * size)


def rank_1_coefficient(cut, route, size, forgets):
    numerators, inside, runs = dict(zip(cut.customers, cut.numerators, strict=True)), {*cut.customers, *cut.memory}, [0]
    for arc in pairwise((0, *route)):
        if forgets and not inside.issuperset(arc) and min(arc) * (size + 1) + max(arc) not in cut.edges:
            runs.append(0)
        runs[-1] += numerators.get(arc[1], 0)
    return sum(run // cut.denominator for run in runs)


def reduced_cost(step, route, cost, forgets=True):
    for cut, dual in zip(step.constraints, step.duals, strict=True):
        members, arcs = set(cut.customers), list(pairwise((0, *route)))
        if cut.family == "rank-1":
            cost -= dual * rank_1_coefficient(cut, route, len(step.customers), forgets)
        elif cut.family == "capacity":
            cost -= dual * sum(tail not in members and head in members for tail, head in arcs)
        else:
            cost -= dual * sum(set(arc) == members for arc in arcs)
    return cost - sum(step.customers[node - 1] for node in route)


@pytest.mark.parametrize(("family", "seed"), drawn(papers=40, mixture=40, waiting=10))
def test_bounds_arcs_and_enumerated_routes_agree_with_the_rule_checker(family, seed, monkeypatch):
    monkeypatch.setattr(pricing, "_FIRST_BUDGET", 1 + seed % 12)  # The backward labels then stop early.
    instance, rng = FAMILIES[family](seed), Random(seed)
    if instance.num_customers > 5:
        instance = adjusted(instance, customers=5)
    size, kind = instance.num_customers, rng.randrange(len(instance.kinds))
    costs = feasible_routes(instance, instance.kinds[kind])
    scale = max(costs.values(), default=1.0) or 1.0
    problem = ScaledProblem(instance, 0, size, scale, Clock())
    unit, arcs, slack = 2.0**-problem.exponent, problem.networks[kind].arcs, 1e-5 + 1e-9 * scale
    for ignores_loads in (False, False, False, True):
        step, priced = random_step(rng, size, scale / 2)._replace(ignores_loads=ignores_loads), costs
        if ignores_loads and instance.demand.rule == "fixed":
            unloaded = [replace(each, delivery=0, pickup=0) for each in instance.customers]
            priced = feasible_routes(replace(instance, customers=unloaded), instance.kinds[kind])
        reduced = {route: reduced_cost(step, route, cost) for route, cost in priced.items()}
        duals, pricer = ScaledDuals(problem, step, {}), KindPricer(problem, kind)
        least = min([0.0, *reduced.values()])
        assert least - slack <= pricer.least_reduced_cost(duals, arcs, 0) * unit <= least + 1e-12 * scale

        gap = least + rng.uniform(0.01, 0.6) * scale
        within, kept = [route for route in priced if reduced[route] < gap], np.zeros_like(arcs)
        for route in within:
            kept[(0, *route), (*route, size + 1)] = True
        labels = pricer.confirm_removal(duals, arcs, kept, int(gap / unit))
        routes = pricer.enumerate_routes(duals, kept, labels, int(gap / unit))
        listed = dict(
            zip((frozenset(np.flatnonzero(each)) for each in routes.visits.T), routes.costs * unit, strict=True)
        )
        cheapest = {
            frozenset(route): costs[route] for route in sorted(costs.keys() & within, key=costs.get, reverse=True)
        }
        assert listed == pytest.approx(cheapest, abs=slack)
        assert all(listed[members] <= cost + 1e-12 * scale for members, cost in cheapest.items())
        if within:
            kept[tuple(rng.choice(np.argwhere(kept).tolist()))] = False
            with pytest.raises(UnprovenError, match="removes an arc"):
                pricer.confirm_removal(duals, arcs, kept, int(gap / unit))
