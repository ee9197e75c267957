"""Removal of strings of customers from neighbouring routes, after Christiaens and Vanden Berghe (2020)."""

import math

from routeproof.heuristics.evaluator import evaluate, excess
from routeproof.heuristics.problem import Problem
from routeproof.heuristics.rng import Rng, below, uniform
from routeproof.heuristics.ruin_recreate.editing import append, lay_route, leave_out
from routeproof.heuristics.ruin_recreate.guide import Guide
from routeproof.heuristics.ruin_recreate.plan import NO_ROUTE, NOW, Plan, slots_of
from routeproof.support.jit import inline_kernel, lean_kernel

_KEEP_GROWING = 0.9  # The chance that the part spared in a split string gets one more customer.
_TAIL_RATE = 0.3
_SWEEP_WIDTH = 64


@inline_kernel
def ruin(problem: Problem, guide: Guide, plan: Plan, rng: Rng, cursor: int) -> None:
    """Take one string from each of a few routes that pass near one customer, often an absent one.

    Otherwise it is one of the next few in the sweep from `cursor`, so that what an iteration reads is still cached.
    """
    totals, num_customers = plan.totals[NOW], len(guide.sweep)
    if totals.num_routes == 0:
        return
    longest = min(guide.longest_string, max((num_customers - totals.num_absent) / totals.num_routes, 3.0))
    num_strings = 1 + int(uniform(rng) * max(4 * guide.mean_removed / (1 + longest) - 1, 1.0))
    centre = guide.sweep[(cursor + below(rng, min(_SWEEP_WIDTH, num_customers))) % num_customers]
    if totals.num_absent > 0 and uniform(rng) < 0.5:
        centre = plan.absent[NOW, below(rng, totals.num_absent)]
    for customer in guide.neighbours[centre]:
        route = plan.route_of[customer]
        if route != NO_ROUTE and not plan.routes[route].is_touched:
            _remove_string(problem, guide, plan, rng, customer, longest)
            if totals.num_touched == num_strings:
                break
    if totals.num_touched > 1 and uniform(rng) < _TAIL_RATE:
        other = plan.touched[1 + below(rng, totals.num_touched - 1)]
        _swap_tails(problem, plan, plan.touched[0], other, not problem.is_timed and uniform(rng) < 0.5)


@inline_kernel
def _remove_string(problem: Problem, guide: Guide, plan: Plan, rng: Rng, customer: int, longest: float) -> None:
    """Remove consecutive stops around `customer`, sometimes sparing a part in their middle."""
    route = plan.route_of[customer]
    stops = plan.stops[slots_of(plan, route)]
    removed = 1 + int(uniform(rng) * min(float(len(stops)), longest))
    spared = 0
    if 1 < removed < len(stops) and uniform(rng) < guide.split_rate:
        spared = 1
        while removed + spared < len(stops) and uniform(rng) < _KEEP_GROWING:
            spared += 1
    position = 0
    while stops[position] != customer:
        position += 1
    span = removed + spared
    lowest, highest = max(position - span + 1, 0), min(position, len(stops) - span)
    first = lowest + below(rng, highest - lowest + 1)
    middle = first + 1 + below(rng, removed - 1)
    size = 0
    for index in range(len(stops)):
        if first <= index < first + span and not middle <= index < middle + spared:
            leave_out(plan, stops[index])
        else:
            plan.draft[size] = stops[index]
            size += 1
    lay_route(problem, plan, route, plan.routes[route].kind, plan.draft[:size])
    plan.routes[route].gap = first if position < middle else first + spared


@lean_kernel
def _swap_tails(problem: Problem, plan: Plan, first: int, second: int, turns: bool) -> None:
    """Where feasible, each of two ruined routes goes on from its gap as the other did.

    If it `turns`, the two heads make one route and the two tails the other. Insertions alone cannot do either on long
    routes.
    """
    one, two, draft = plan.routes[first], plan.routes[second], plan.draft
    home, away = problem.kinds[one.kind], problem.kinds[two.kind]
    if home.depot != away.depot and min(home.depot_capacity, away.depot_capacity) < math.inf:
        return
    ones, twos = plan.stops[slots_of(plan, first)], plan.stops[slots_of(plan, second)]
    head, tail, other_head, other_tail = ones[: one.gap], ones[one.gap :], twos[: two.gap], twos[two.gap :]
    middle = append(draft, append(draft, 0, head, False), other_head if turns else other_tail, turns)
    end = append(draft, middle, tail if turns else other_head, turns)
    end = append(draft, end, other_tail if turns else tail, False)
    if excess(evaluate(problem, one.kind, draft[:middle])) > 0 or excess(
        evaluate(problem, two.kind, draft[middle:end])
    ):
        return
    lay_route(problem, plan, first, one.kind, draft[:middle])
    lay_route(problem, plan, second, two.kind, draft[middle:end])
