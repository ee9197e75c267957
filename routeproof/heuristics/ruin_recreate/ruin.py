"""Removal of strings of customers from neighbouring routes, after Christiaens and Vanden Berghe (2020)."""

from routeproof.heuristics.problem import Problem
from routeproof.heuristics.rng import Rng, below, uniform
from routeproof.heuristics.ruin_recreate.guide import Guide
from routeproof.heuristics.ruin_recreate.plan import NO_ROUTE, Plan, detach, gather, refresh
from routeproof.support.jit import inline_kernel, lean_kernel

_KEEP_GROWING = 0.9  # The chance that the part spared in a split string gets one more customer.


@lean_kernel
def ruin(problem: Problem, guide: Guide, plan: Plan, rng: Rng) -> None:
    """Take one string from each of a few routes that pass near one customer, often an absent one."""
    totals, num_customers = plan.totals[0], len(plan.absent)
    if totals.num_routes == 0:
        return
    longest = min(guide.longest_string, max((num_customers - totals.num_absent) / totals.num_routes, 3.0))
    num_strings = 1 + int(uniform(rng) * max(4 * guide.mean_removed / (1 + longest) - 1, 1.0))
    centre = problem.num_depots + below(rng, num_customers)
    if totals.num_absent > 0 and uniform(rng) < 0.5:
        centre = plan.absent[below(rng, totals.num_absent)]
    for customer in guide.neighbours[centre]:
        route = plan.visits[customer].route
        if route != NO_ROUTE and not plan.routes[route].is_touched:
            _remove_string(problem, guide, plan, rng, customer, longest)
            refresh(problem, plan, route, plan.routes[route].kind)
            num_strings -= 1
            if num_strings == 0:
                return


@inline_kernel
def _remove_string(problem: Problem, guide: Guide, plan: Plan, rng: Rng, customer: int, longest: float) -> None:
    """Remove consecutive stops around `customer`, sometimes sparing a part in their middle."""
    stops = plan.stops[: gather(plan, plan.visits[customer].route, -1, -1)]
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
    gap = first + 1 + below(rng, removed - 1)
    for position in range(first, first + span):
        if not gap <= position < gap + spared:
            detach(problem, plan, stops[position])
