"""The checker's labelling against the rule checker, which is given every route in turn."""

from dataclasses import replace
from functools import cache, partial
from itertools import combinations, pairwise, permutations
from random import Random

import numpy as np
import pytest

from routeproof import generate
from routeproof.instances.instance import adjusted
from routeproof.instances.solution import Tour
from routeproof.support.clock import Clock
from routeproof.validation.proof_checker import labelling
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


def random_step(rng, size, scale, customers, count):
    """Duals on the scale of a route's cost. Neighbourhoods are complete, so labels follow true routes only."""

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

    cuts = [rank_1_cut() for _ in range(count)]
    cuts = [cut._replace(numerators=tuple(rng.randrange(1, cut.denominator) for _ in cut.customers)) for cut in cuts]
    cuts = [(cut, -4 / count) for cut in cuts]
    cuts += [(ProofConstraint("capacity", some(3)), 1), (ProofConstraint("edge", some(2)), -1)][: 1 + (size > 1)]
    cuts.append((ProofConstraint("cluster", some(3)), rng.choice((-1, 1))))
    duals = np.array([sign * rng.uniform(0, scale / 3) for _, sign in cuts])
    visits = np.array([rng.uniform(0, scale) for _ in range(size)])
    return ProofStep("fix", tuple(cut for cut, _ in cuts), duals, visits, neighbourhoods=(tuple(customers),) * size)


@cache
def numerators_and_arcs(cut, size):
    inside, edges = {*cut.customers, *cut.memory}, [divmod(edge, size + 1) for edge in cut.edges]
    remembered = {*permutations(inside, 2), *edges, *(edge[::-1] for edge in edges)}
    return dict(zip(cut.customers, cut.numerators, strict=True)), remembered


def rank_1_coefficient(cut, arcs, size, forgets):
    (numerators, remembered), total, run = numerators_and_arcs(cut, size), 0, 0
    for arc in arcs:
        if forgets and arc not in remembered:
            total, run = total + run // cut.denominator, 0
        run += numerators.get(arc[1], 0)
    return total + run // cut.denominator


def reduced_cost(step, route, cost, forgets=True):
    arcs = list(pairwise((0, *route)))
    for cut, dual in zip(step.constraints, step.duals.tolist(), strict=True):
        members = set(cut.customers)
        if cut.family == "rank-1":
            cost -= dual * rank_1_coefficient(cut, arcs, len(step.customers), forgets)
        elif cut.family == "capacity":
            cost -= dual * sum(tail not in members and head in members for tail, head in arcs)
        else:
            cost -= dual * sum(set(arc) <= members for arc in arcs)
    return cost - sum(step.customers[node - 1] for node in route)


def compare(problem, kind, arcs, step, costs, priced, scale, rng):
    """`costs` holds the true routes on the `arcs`, and `priced` those of the relaxation that the step labels."""
    unit, slack, size = 2.0**-problem.exponent, 1e-5 + 1e-9 * scale, problem.size
    reduced = {route: reduced_cost(step, route, cost) for route, cost in priced.items()}
    pricer, least = (
        partial(KindPricer, problem, kind, ScaledDuals(problem, step, {}), arcs),
        min([0.0, *reduced.values()]),
    )
    gap = least + rng.uniform(0.01, 0.6) * scale
    within, kept = [route for route in priced if reduced[route] < gap], np.zeros_like(arcs)
    for route in within:
        kept[(0, *route), (*route, size + 1)] = True
    honest = pricer(kept)
    assert least - slack <= honest.least_reduced_cost(0) * unit <= least + 1e-12 * scale
    honest.confirm_removal(int(gap / unit))

    routes = honest.enumerate_routes(int(gap / unit))
    sets = [frozenset(np.flatnonzero(each)) for each in routes.visits(range(size + 1)).T]
    listed = dict(zip(sets, routes.costs * unit, strict=True))
    wanted = [route for route in costs.keys() & within if reduced_cost(step, route, costs[route], False) < gap]
    cheapest = {frozenset(route): costs[route] for route in sorted(wanted, key=costs.get, reverse=True)}
    assert len(listed) == len(sets)
    assert listed == pytest.approx(cheapest, abs=slack)
    assert all(listed[members] <= cost + 1e-12 * scale for members, cost in cheapest.items())
    for arc in rng.sample(np.argwhere(kept).tolist(), min(kept.sum(), 3)):
        (fewer := kept.copy())[tuple(arc)] = False
        with pytest.raises(UnprovenError, match="removes an arc"):
            pricer(fewer).confirm_removal(int(gap / unit))


@pytest.mark.parametrize(("family", "seed"), drawn(papers=40, mixture=40, waiting=10))
def test_bounds_arcs_and_enumerated_routes_agree_with_the_rule_checker(family, seed, monkeypatch):
    monkeypatch.setattr(labelling, "_FIRST_WORK", 1 + seed % 12 * 4)  # The two directions then take turns, and meet.
    instance, rng = FAMILIES[family](seed), Random(seed)
    if instance.num_customers > 5:
        instance = adjusted(instance, customers=5)
    size, kind = instance.num_customers, rng.randrange(len(instance.kinds))
    costs = feasible_routes(instance, instance.kinds[kind])
    scale = max(costs.values(), default=1.0) or 1.0
    problem = ScaledProblem(instance, 0, size, scale, Clock())
    for ignores_loads in (False, False, False, True):
        step = random_step(rng, size, scale / 2, range(1, size + 1), rng.choice((4, 4, 45)))  # 45 fill several words.
        priced = costs
        if ignores_loads and instance.demand.rule == "fixed":
            unloaded = [replace(each, delivery=0, pickup=0) for each in instance.customers]
            priced = feasible_routes(replace(instance, customers=unloaded), instance.kinds[kind])
        step = step._replace(ignores_loads=ignores_loads)
        compare(problem, kind, problem.networks[kind].arcs, step, costs, priced, scale, rng)


@pytest.mark.parametrize("seed", range(2))
def test_so_do_many_labels_whose_customers_lie_in_two_words(seed, monkeypatch):
    monkeypatch.setattr(labelling, "_FIRST_WORK", 300)
    instance, rng, customers = generate(66, ["pickups"] * seed, seed=seed), Random(seed), range(57, 67)
    instance = replace(
        instance,
        vehicle_types=[replace(each, capacity=(2.4, 1.6)[seed] * each.capacity) for each in instance.vehicle_types],
    )
    arcs = np.zeros((68, 68), bool)
    arcs[0, customers] = arcs[customers, -1] = True
    for arc in permutations(customers, 2):
        arcs[arc] = rng.random() < 0.45
    costs, routes = {}, [(each,) for each in customers]
    for route in routes:
        report, violations = check_route(instance, Tour(0, 0, route))
        if not violations:
            costs[route] = report.cost
            routes += [(*route, each) for each in customers if arcs[route[-1], each] and each not in route]
    scale = max(costs.values())
    step = random_step(rng, 66, scale / 2, customers, 8)
    compare(ScaledProblem(instance, 0, 66, scale, Clock()), 0, arcs, step, costs, costs, scale, rng)
    assert len(costs) > 1000


def test_labels_beyond_the_memory_prove_nothing(monkeypatch):
    monkeypatch.setattr(labelling, "MEMORY", 2**20)
    instance, everyone = generate(30, [], seed=0), tuple(range(1, 31))
    problem = ScaledProblem(instance, 0, 30, 1000, Clock())
    duals = ScaledDuals(problem, ProofStep("bound", customers=np.full(30, 500.0), neighbourhoods=(everyone,) * 30), {})
    with pytest.raises(UnprovenError, match="more memory"):
        KindPricer(problem, 0, duals, *[problem.networks[0].arcs] * 2).least_reduced_cost(0)
