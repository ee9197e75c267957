"""The cheapest feasible place for one customer. Hard windows are tested in O(1) a position, and so are loads."""

import math

from routeproof.heuristics.evaluator import earliest_start
from routeproof.heuristics.problem import BROKEN_LINE, Problem
from routeproof.heuristics.rng import Rng, uniform
from routeproof.heuristics.ruin_recreate.guide import Guide
from routeproof.heuristics.ruin_recreate.place import NEW_ROUTE, Place, place_at
from routeproof.heuristics.ruin_recreate.plan import NOW, SLACK, Plan, depot_has_room, has_vehicle, is_soft
from routeproof.heuristics.ruin_recreate.pricing import cheapest_choice
from routeproof.support.jit import as_offset, inline_kernel

_FEW_ROUTES = 6  # So many are all tried.
_FIRST_NEIGHBOURS = 12
_QUEUE, _STAMPS = 0, 1  # The rows of `plan.listed`. A route's stamp is at its index + 1, and the current one at 0.


@inline_kernel
def new_route_place(problem: Problem, guide: Guide, plan: Plan, customer: int, best: Place, only: int) -> Place:
    """A route of its own, of the kind `only` unless that is -1, if it beats `best`."""
    node = problem.nodes[customer]
    for kind in range(max(only, 0), only + 1 if only >= 0 else len(problem.kinds)):
        if (
            guide.alone[customer, kind] < best.cost
            and has_vehicle(problem, plan, kind)
            and depot_has_room(problem, plan, kind, node.delivery, node.pickup)
        ):
            best = place_at(guide.alone[customer, kind], NEW_ROUTE, 0, kind)
    return best


@inline_kernel
def cheapest_place(problem: Problem, guide: Guide, plan: Plan, rng: Rng, customer: int, best: Place) -> Place:
    """The cheapest position on a route in use, if one beats `best`. A few are skipped at random.

    The routes just changed come first. Then come those of ever more neighbours, as long as these are near enough to
    promise a gain, and all others only if there is no place yet.
    """
    totals, listed, neighbours = plan.totals[NOW], plan.listed, guide.neighbours[customer]
    stamp = listed[_STAMPS, 0] = listed[_STAMPS, 0] + 1
    count = totals.num_touched
    for index in range(count):
        listed[_QUEUE, index], listed[_STAMPS, plan.touched[index] + 1] = plan.touched[index], stamp
    first, end, is_last = 1, _FIRST_NEIGHBOURS, totals.num_routes <= _FEW_ROUTES
    while True:
        end = min(end, len(neighbours))
        for index in range(0 if is_last else first, totals.end_route if is_last else end):
            route = index if is_last else plan.route_of[as_offset(neighbours[as_offset(index)])]
            listed[_QUEUE, as_offset(count)] = route
            count += listed[_STAMPS, as_offset(route + 1)] != stamp
            listed[_STAMPS, as_offset(route + 1)] = stamp
        for index in range(count):
            best = _on_route(problem, guide, plan, rng, customer, listed[_QUEUE, index], best)
        if is_last or guide.reach * problem.distance[customer, neighbours[end - 1]] > best.cost:
            return best
        if end == len(neighbours):
            if best.cost < math.inf:
                return best
            is_last = True
        count, first, end = 0, end, 3 * end


@inline_kernel
def _on_route(problem: Problem, guide: Guide, plan: Plan, rng: Rng, customer: int, route: int, best: Place) -> Place:
    """In the route's own vehicle or, where that may be too small, in a larger one."""
    summary, node = plan.routes[as_offset(route)], problem.nodes[as_offset(customer)]
    delivery, pickup = summary.delivery + node.delivery, summary.pickup + node.pickup
    load = delivery if delivery > pickup else pickup
    if (load > guide.largest_capacity) | (summary.size == 0):
        return best
    if not depot_has_room(problem, plan, as_offset(summary.kind), node.delivery, node.pickup):
        return best
    for kind in guide.larger_kinds[as_offset(summary.kind)]:
        if kind < 0:
            break
        vehicle = problem.kinds[as_offset(kind)]
        if load > vehicle.capacity + SLACK or summary.size >= vehicle.max_stops:
            continue
        if kind == summary.kind or has_vehicle(problem, plan, kind):
            is_roomy = summary.peak + max(node.delivery, node.pickup) <= vehicle.capacity + SLACK
            best = _scan(problem, guide, plan, rng, customer, route, kind, is_roomy, best)
            if is_roomy and vehicle.max_distance == math.inf and kind == summary.kind:
                break
    return best


@inline_kernel
def _scan(
    problem: Problem,
    guide: Guide,
    plan: Plan,
    rng: Rng,
    customer: int,
    route: int,
    kind: int,
    is_roomy: bool,
    best: Place,
) -> Place:
    """Unless the vehicle `is_roomy`, the loads are looked at once a position has passed the other tests."""
    summary, vehicle = plan.routes[as_offset(route)], problem.kinds[as_offset(kind)]
    rate, num_choices = vehicle.distance_cost, 0
    base = vehicle.fixed_cost + rate * summary.distance - summary.cost
    least = base + summary.extra if problem.rule == BROKEN_LINE else base  # A delay cannot help: waiting is free.
    slot, end = int(summary.start), summary.start + summary.size + 1
    while True:
        slot = _next_fit(problem, guide, plan, customer, slot, end, rate, best.cost - least)
        if slot >= end:
            break
        if not is_roomy:
            is_roomy, (first, last) = True, _positions_with_room(problem, plan, customer, route, vehicle.capacity)
            slot, end = max(slot, summary.start + first), summary.start + last + 1
            continue
        detour = _detour(problem, guide, plan, customer, slot)
        if (
            summary.distance + detour <= vehicle.max_distance + SLACK
            and (not guide.has_several_windows or _meets_a_window(problem, guide, plan, customer, slot))
            and uniform(rng) >= guide.blink_rate
        ):
            if is_soft(problem):
                choice, num_choices = plan.choices[num_choices], num_choices + 1
                choice.cost, choice.position = base + rate * detour, slot - summary.start
            else:
                best = place_at(base + rate * detour, route, slot - summary.start, kind)
        slot += 1
    if num_choices > 0:
        best = cheapest_choice(problem, plan, customer, route, kind, num_choices, best)
    return best


@inline_kernel
def _next_fit(
    problem: Problem, guide: Guide, plan: Plan, customer: int, slot: int, end: int, rate: float, most: float
) -> int:
    """The first slot whose detour costs less than `most` and lies in the span of the windows; else `end` or more."""
    if not problem.is_timed:
        while slot < end and rate * _detour(problem, guide, plan, customer, slot) >= most:
            slot += 1
        return slot
    node = problem.nodes[as_offset(customer)]
    ready, due, service = node.ready, node.due + SLACK, node.service
    while slot < end and plan.arcs[as_offset(slot)].latest < ready + service:
        slot += 1
    while slot < end and plan.arcs[as_offset(slot)].departure <= due:
        arrival, latest_start = _times(problem, guide, plan, customer, slot)
        # One branch for all tests, since which of them fails is unpredictable.
        is_in_time = (arrival if arrival > ready else ready) <= (latest_start if latest_start < due else due)
        if is_in_time & (rate * _detour(problem, guide, plan, customer, slot) < most):
            return slot
        slot += 1
    return end


@inline_kernel
def _detour(problem: Problem, guide: Guide, plan: Plan, customer: int, slot: int) -> float:
    origin, target = as_offset(plan.stops[as_offset(slot)]), as_offset(plan.stops[as_offset(slot + 1)])
    way = guide.distance_to[as_offset(customer), origin] + problem.distance[as_offset(customer), target]
    return float(way - plan.arcs[as_offset(slot)].distance)


@inline_kernel
def _times(problem: Problem, guide: Guide, plan: Plan, customer: int, slot: int) -> tuple[float, float]:
    """The customer's earliest arrival, and the latest start that the rest of the route allows."""
    origin, target = as_offset(plan.stops[as_offset(slot)]), as_offset(plan.stops[as_offset(slot + 1)])
    arc, row = plan.arcs[as_offset(slot)], as_offset(customer)
    onward = problem.time[row, target] + problem.nodes[row].service
    return arc.departure + guide.time_to[row, origin], arc.latest - onward


@inline_kernel
def _meets_a_window(problem: Problem, guide: Guide, plan: Plan, customer: int, slot: int) -> bool:
    arrival, latest_start = _times(problem, guide, plan, customer, slot)
    return earliest_start(problem, customer, arrival, SLACK) <= latest_start


@inline_kernel
def _positions_with_room(problem: Problem, plan: Plan, customer: int, route: int, capacity: float) -> tuple[int, int]:
    """The first and the last: its delivery rides on every arc before it, and its pickup on every arc after."""
    summary, node = plan.routes[as_offset(route)], problem.nodes[as_offset(customer)]
    before, after = capacity + SLACK - node.delivery, capacity + SLACK - node.pickup
    load, peak, first, last = summary.delivery, 0.0, 0, -1
    for position in range(summary.size + 1):
        stop = problem.nodes[as_offset(plan.stops[as_offset(summary.start + position)])]
        load += stop.pickup - stop.delivery
        peak = load if load > peak else peak
        first = position + 1 if load > after else first
        last += peak <= before
    summary.peak = peak
    return first, last
