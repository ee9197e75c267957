"""Greedy reinsertion of the absent customers, in one of several orders."""

import math
from typing import NamedTuple

from routeproof.heuristics.problem import BROKEN_LINE, FIXED_DEMAND, Problem, Stops
from routeproof.heuristics.rng import Rng, below, uniform
from routeproof.heuristics.ruin_recreate.editing import (
    clear_route,
    draft_with,
    free_route,
    insert,
    lay_route,
    leave_out,
)
from routeproof.heuristics.ruin_recreate.guide import Guide
from routeproof.heuristics.ruin_recreate.insertion import cheapest_place, new_route_place
from routeproof.heuristics.ruin_recreate.loose import loose_place
from routeproof.heuristics.ruin_recreate.place import NEW_ROUTE, NOWHERE, place_at
from routeproof.heuristics.ruin_recreate.plan import NOW, Plan, slots_of
from routeproof.heuristics.ruin_recreate.vehicles import improve_touched_routes, shake_kinds
from routeproof.support.jit import inline_kernel

_OPENING_RATE = 0.05  # Greed alone opens a route too rarely: the first customer pays for the whole trip.
_SHAKE_RATE = 0.1


class Terms(NamedTuple):
    route_limit: int
    ceiling: float  # It gives up as soon as cost and fees cannot end below this.
    fee: float  # A customer stays absent for this where that is cheaper.
    may_omit: bool  # whether customers that fit nowhere stay absent
    is_loose: bool  # whether routes may be infeasible on the way


@inline_kernel
def recreate(problem: Problem, guide: Guide, plan: Plan, rng: Rng, terms: Terms) -> bool:
    """Insert the absent customers, and say whether that ended within the terms, with all routes feasible."""
    totals = plan.totals[NOW]
    route_limit, ceiling, fee, may_omit, is_loose = terms
    weight = 10 ** (4 * uniform(rng) - 2) if is_loose else math.inf
    if len(problem.kinds) > 1:
        if uniform(rng) < 0.5:
            improve_touched_routes(problem, plan)
        if uniform(rng) < _SHAKE_RATE:
            shake_kinds(problem, plan, rng)

    waiting = plan.absent[NOW, : totals.num_absent]
    _put_in_order(guide, plan, rng, waiting)
    totals.num_absent = 0
    opening_rate = _OPENING_RATE
    for customer in waiting:
        room = ceiling - charged(guide, plan, NOW, fee) if guide.only_grows and not is_loose else math.inf
        own_fee = fee + guide.trip_shares[customer]
        may_open, must_open = totals.num_routes < route_limit, opening_rate > 0 and uniform(rng) < opening_rate
        only = below(rng, len(problem.kinds)) if must_open else -1
        place = place_at(room if must_open else min(room, own_fee), NOWHERE, 0, 0)
        opening_rate = 0.2 if is_loose else 0.0
        if is_loose:
            place = loose_place(problem, plan, rng, customer, place, weight, may_open, only)
        else:
            if may_open:
                place = new_route_place(problem, guide, plan, customer, place, only)
            if not must_open or place.route == NOWHERE:
                place = cheapest_place(problem, guide, plan, rng, customer, place)

        if place.route == NOWHERE:
            if not (may_omit or own_fee < room):
                return False
            leave_out(plan, customer)
        elif place.route == NEW_ROUTE or is_loose:
            route = free_route(plan) if place.route == NEW_ROUTE else place.route
            lay_route(problem, plan, route, place.kind, plan.draft[: draft_with(plan, route, place.position, customer)])
        else:
            insert(problem, plan, customer, place.route, place.position, place.kind, place.cost)
    return _finish(problem, plan, may_omit)


@inline_kernel
def _finish(problem: Problem, plan: Plan, may_omit: bool) -> bool:
    touched = plan.touched[: plan.totals[NOW].num_touched]
    if problem.rule == BROKEN_LINE:  # Its prices were estimates.
        for route in touched:
            lay_route(problem, plan, route, plan.routes[route].kind, plan.stops[slots_of(plan, route)])
    if len(problem.kinds) > 1 or problem.recourse != FIXED_DEMAND:
        improve_touched_routes(problem, plan)
    for route in touched:
        if not plan.routes[route].is_feasible:
            if not may_omit:
                return False
            clear_route(problem, plan, route)
    return True


@inline_kernel
def _put_in_order(guide: Guide, plan: Plan, rng: Rng, customers: Stops) -> None:
    """Sort by one of the guide's orders, with ties broken at random. Counting smaller keys needs no branch."""
    ranks, count = guide.orders[below(rng, len(guide.orders))], len(customers)
    keys = plan.keys[:count]
    for index in range(count):
        plan.draft[index] = customers[index]
        keys[index] = ((ranks[customers[index]] << 10) + below(rng, 1 << 10)) * count + index
    for index in range(count):
        key, smaller = keys[index], 0
        for other in range(count):
            smaller += keys[other] < key
        customers[smaller] = plan.draft[index]


@inline_kernel
def charged(guide: Guide, plan: Plan, when: int, fee: float) -> float:
    """The cost with the fees of the absent customers, `NOW` or `BEFORE`."""
    total = plan.totals[when].cost
    for index in range(plan.totals[when].num_absent if fee < math.inf else 0):
        total += fee + guide.trip_shares[plan.absent[when, index]]
    return float(total)
