"""Greedy reinsertion of the absent customers, in one of several orders."""

import math
from typing import NamedTuple

from routeproof.heuristics.problem import Problem, Stops
from routeproof.heuristics.rng import Rng, below, shuffle, uniform
from routeproof.heuristics.ruin_recreate.guide import Guide
from routeproof.heuristics.ruin_recreate.insertion import (
    NEW_ROUTE,
    NOWHERE,
    Place,
    cheapest_place,
    loose_place,
    new_route_place,
)
from routeproof.heuristics.ruin_recreate.plan import Plan, attach, clear_route, free_route, head_of, refresh
from routeproof.heuristics.ruin_recreate.vehicles import improve_touched_routes, shake_kinds
from routeproof.support.jit import inline_kernel, lean_kernel

_OPENING_RATE = 0.05  # Greed alone opens a route too rarely: the first customer pays for the whole trip.
_SHAKE_RATE = 0.1


class Terms(NamedTuple):
    route_limit: int
    ceiling: float  # It gives up as soon as cost and fees cannot end below this.
    fee: float  # A customer stays absent for this where that is cheaper.
    may_omit: bool  # whether customers that fit nowhere stay absent
    is_loose: bool  # whether routes may be infeasible on the way


@lean_kernel
def recreate(problem: Problem, guide: Guide, plan: Plan, rng: Rng, terms: Terms) -> bool:
    """Insert the absent customers, and say whether that ended within the terms, with all routes feasible."""
    totals = plan.totals[0]
    route_limit, ceiling, fee, may_omit, is_loose = terms
    weight = 10 ** (4 * uniform(rng) - 2) if is_loose else math.inf
    if len(problem.kinds) > 1:
        if uniform(rng) < 0.5:
            improve_touched_routes(problem, plan)
        if uniform(rng) < _SHAKE_RATE:
            shake_kinds(problem, plan, rng)

    waiting = plan.absent[: totals.num_absent]
    _put_in_order(problem, guide, rng, waiting)
    totals.num_absent = 0
    opening_rate = _OPENING_RATE
    for customer in waiting:
        room = ceiling - charged(plan, fee) if guide.only_grows and not is_loose else math.inf
        may_open, must_open = totals.num_routes < route_limit, uniform(rng) < opening_rate
        place = Place(room if must_open else min(room, fee), NOWHERE, 0)
        opening_rate = 0.2 if is_loose else 0.0
        if may_open:
            only = below(rng, len(problem.kinds)) if must_open else -1
            place = new_route_place(problem, plan, customer, place, weight, only)
        if not must_open or place.behind == NOWHERE:
            if is_loose:
                place = loose_place(problem, plan, rng, customer, place, weight)
            else:
                place = cheapest_place(problem, guide, plan, rng, customer, place)
        if place.behind != NOWHERE:
            behind = head_of(plan, free_route(plan)) if place.behind == NEW_ROUTE else place.behind
            attach(problem, plan, customer, behind)
            refresh(problem, plan, plan.visits[behind].route, place.kind)
        elif may_omit or fee < room:
            plan.absent[totals.num_absent] = customer
            totals.num_absent += 1
        else:
            return False

    improve_touched_routes(problem, plan)
    for index in range(totals.num_touched):
        if not plan.routes[plan.touched[index]].is_feasible:
            if not may_omit:
                return False
            clear_route(problem, plan, plan.touched[index])
    return True


@lean_kernel
def _put_in_order(problem: Problem, guide: Guide, rng: Rng, customers: Stops) -> None:
    shuffle(rng, customers)
    order = below(rng, 14)
    if order < 4:
        return
    gap = 1  # Shell's sort: in place, and quick for a dozen customers as for all of them.
    while gap < len(customers) // 9:
        gap = 3 * gap + 1
    while gap > 0:
        for index in range(gap, len(customers)):
            customer, free = customers[index], index
            key = _sort_key(problem, guide, order, customer)
            while free >= gap and _sort_key(problem, guide, order, customers[free - gap]) > key:
                customers[free] = customers[free - gap]
                free -= gap
            customers[free] = customer
        gap //= 3


@inline_kernel
def _sort_key(problem: Problem, guide: Guide, order: int, customer: int) -> float:
    node = problem.nodes[customer]
    if order < 8:
        return float(-max(node.delivery, node.pickup))
    if order < 10:
        return float(-guide.depot_distance[customer])
    if order < 11:
        return float(guide.depot_distance[customer])
    opens, closes = problem.windows[node.first_window, 0], problem.windows[node.end_window - 1, 1]
    return float(closes - opens if order == 11 else opens if order == 12 else -closes)


@inline_kernel
def charged(plan: Plan, fee: float) -> float:
    """The cost with the fees of the absent customers."""
    totals = plan.totals[0]
    return float(totals.cost + fee * totals.num_absent if totals.num_absent > 0 and fee < math.inf else totals.cost)
