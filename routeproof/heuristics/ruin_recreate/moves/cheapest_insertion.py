"""Greedy insertion with blinks (Christiaens and Vanden Berghe, 2020). Windows and loads take O(1) a position."""

import math

from routeproof.heuristics.evaluator import earliest_start, num_not_allowed
from routeproof.heuristics.problem import BROKEN_LINE, ProblemData
from routeproof.heuristics.rng import Rng, uniform
from routeproof.heuristics.ruin_recreate.moves.duration_insertion import cheapest_within_duration
from routeproof.heuristics.ruin_recreate.moves.insertion import NEW_ROUTE, Insertion, insertion_at
from routeproof.heuristics.ruin_recreate.moves.soft_costs import cheapest_candidate
from routeproof.heuristics.ruin_recreate.state.search_data import SearchData
from routeproof.heuristics.ruin_recreate.state.working_solution import (
    SAFE_TOLERANCE,
    WORKING,
    WorkingSolution,
    can_spare_vehicle,
    depot_has_room,
    has_vehicle,
    slots_of,
)
from routeproof.support.jit import as_offset, inline_kernel

_FEW_ROUTES = 6  # With at most so many routes, all are tried.
_FIRST_NEIGHBOURS = 12
# The rows of `solution.route_queue`. A route's stamp is at its index + 1, and the current stamp at 0.
_QUEUE, _STAMPS = 0, 1


@inline_kernel
def new_route_insertion(
    problem: ProblemData, data: SearchData, solution: WorkingSolution, customer: int, best: Insertion, only_kind: int
) -> Insertion:
    """A new route for the customer, if that beats `best`. Its kind is `only_kind`, or any if that is -1."""
    node = problem.nodes[customer]
    for kind in range(max(only_kind, 0), only_kind + 1 if only_kind >= 0 else len(problem.kinds)):
        if (
            data.single_route_cost[as_offset(customer), as_offset(kind)] < best.cost
            and has_vehicle(problem, solution, kind)
            and depot_has_room(problem, solution, kind, node.delivery, node.pickup)
        ):
            best = insertion_at(data.single_route_cost[customer, kind], NEW_ROUTE, 0, kind)
    return best


@inline_kernel
def cheapest_insertion(
    problem: ProblemData, data: SearchData, solution: WorkingSolution, rng: Rng, customer: int, best: Insertion
) -> Insertion:
    """The cheapest position on a route in use, if one beats `best`. A few positions are skipped at random (blinks).

    The routes just modified are tried first. Then come the routes of ever more neighbours, as long as these are near
    enough to promise a gain. All other routes are tried only if no position has been found.
    """
    totals, route_queue, neighbours = (
        solution.totals[WORKING],
        solution.route_queue,
        data.neighbours[as_offset(customer)],
    )
    stamp = route_queue[_STAMPS, 0] = route_queue[_STAMPS, 0] + 1
    count = totals.num_modified
    for index in range(count):
        route = solution.modified[index]
        route_queue[_QUEUE, index], route_queue[_STAMPS, as_offset(route + 1)] = route, stamp
    first, end, is_last = 1, _FIRST_NEIGHBOURS, totals.num_routes <= _FEW_ROUTES
    while True:
        end = min(end, len(neighbours))
        for index in range(0 if is_last else first, totals.end_route if is_last else end):
            route = index if is_last else solution.route_of[as_offset(neighbours[as_offset(index)])]
            route_queue[_QUEUE, as_offset(count)] = route
            count += route_queue[_STAMPS, as_offset(route + 1)] != stamp
            route_queue[_STAMPS, as_offset(route + 1)] = stamp
        for index in range(count):
            best = _on_route(problem, data, solution, rng, customer, route_queue[_QUEUE, index], best)
        if is_last or data.reach * data.neighbour_distances[as_offset(customer), as_offset(end - 1)] > best.cost:
            return best
        if end == len(neighbours):
            if best.cost < math.inf:
                return best
            is_last = True
        count, first, end = 0, end, 3 * end


@inline_kernel
def _on_route(
    problem: ProblemData,
    data: SearchData,
    solution: WorkingSolution,
    rng: Rng,
    customer: int,
    route: int,
    best: Insertion,
) -> Insertion:
    """The best position on one route, in its own vehicle or, where that may be too small, in a larger one."""
    summary, node = solution.routes[as_offset(route)], problem.nodes[as_offset(customer)]
    delivery, pickup = summary.delivery + node.delivery, summary.pickup + node.pickup
    load = delivery if delivery > pickup else pickup
    if (load > data.largest_capacity) | (summary.num_stops == 0):
        return best
    if not depot_has_room(problem, solution, as_offset(summary.kind), node.delivery, node.pickup):
        return best
    for kind in data.larger_kinds[as_offset(summary.kind)]:
        if kind < 0:
            break
        vehicle = problem.kinds[as_offset(kind)]
        if load > vehicle.capacity + SAFE_TOLERANCE or summary.num_stops >= vehicle.max_stops:
            continue
        if problem.is_site_dependent and not problem.may_serve[as_offset(customer), as_offset(vehicle.vehicle_type)]:
            continue
        if kind == summary.kind or _can_change_vehicle(problem, solution, route, kind):
            fits_anywhere = summary.peak + max(node.delivery, node.pickup) <= vehicle.capacity + SAFE_TOLERANCE
            best = _scan(problem, data, solution, rng, customer, route, kind, fits_anywhere, best)
            if fits_anywhere and not vehicle.has_range and kind == summary.kind:
                break
    return best


@inline_kernel
def _can_change_vehicle(problem: ProblemData, solution: WorkingSolution, route: int, kind: int) -> bool:
    return (
        has_vehicle(problem, solution, kind)
        and can_spare_vehicle(problem, solution, solution.routes[route].kind)
        and num_not_allowed(problem, kind, solution.stops[slots_of(solution, route)]) == 0
    )


@inline_kernel
def _scan(
    problem: ProblemData,
    data: SearchData,
    solution: WorkingSolution,
    rng: Rng,
    customer: int,
    route: int,
    kind: int,
    fits_anywhere: bool,
    best: Insertion,
) -> Insertion:
    """The best position on one route for one kind. Unless the load `fits_anywhere`, it is tested last."""
    summary, vehicle = solution.routes[as_offset(route)], problem.kinds[as_offset(kind)]
    rate, num_candidates = vehicle.distance_cost, 0
    base = vehicle.fixed_cost + rate * summary.distance - summary.cost
    # Under the broken-line rule a delay cannot lower the penalty, since waiting is free.
    least = base + (summary.soft_cost if problem.rule == BROKEN_LINE else vehicle.duration_cost * summary.busy)
    slot, end = int(summary.start), summary.start + summary.num_stops + 1
    while True:
        slot = _next_fit(problem, data, solution, customer, slot, end, rate, best.cost - least)
        if slot >= end:
            break
        if not fits_anywhere:
            first, last = _positions_with_room(problem, solution, customer, route, vehicle.capacity)
            slot, end, fits_anywhere = max(slot, summary.start + first), summary.start + last + 1, True
            continue
        detour = _detour(problem, data, solution, customer, slot)
        # A route that the ruin left with a forbidden arc may take any insertion that adds no further one.
        is_in_range = summary.distance + detour <= vehicle.max_distance + SAFE_TOLERANCE
        if (
            (is_in_range or summary.distance >= problem.forbidden_length > 2 * detour)
            and (not data.has_several_windows or _meets_a_window(problem, data, solution, customer, slot))
            and uniform(rng) >= data.blink_rate
        ):
            if problem.has_soft_costs or problem.has_durations:
                candidate, num_candidates = solution.candidates[num_candidates], num_candidates + 1
                candidate.cost, candidate.position = base + rate * detour, slot - summary.start
            else:
                best = insertion_at(base + rate * detour, route, slot - summary.start, kind)
        slot += 1
    if num_candidates > 0 and problem.has_durations:
        best = cheapest_within_duration(problem, solution, customer, route, kind, num_candidates, best)
    elif num_candidates > 0:
        best = cheapest_candidate(problem, solution, customer, route, kind, num_candidates, best)
    return best


@inline_kernel
def _next_fit(
    problem: ProblemData,
    data: SearchData,
    solution: WorkingSolution,
    customer: int,
    slot: int,
    end: int,
    rate: float,
    most: float,
) -> int:
    """The first slot whose detour costs less than `most` and lies in the span of the windows; else `end` or more."""
    if not problem.is_timed:
        while slot < end and rate * _detour(problem, data, solution, customer, slot) >= most:
            slot += 1
        return slot
    node = problem.nodes[as_offset(customer)]
    ready, due, service = node.ready, node.due + SAFE_TOLERANCE, node.service
    while slot < end and solution.arcs[as_offset(slot)].latest < ready + service:
        slot += 1
    while slot < end and solution.arcs[as_offset(slot)].departure <= due:
        arrival, latest_start = _times(problem, data, solution, customer, slot)
        # One branch for all tests, since which of them fails is unpredictable.
        is_in_time = (arrival if arrival > ready else ready) <= (latest_start if latest_start < due else due)
        if is_in_time & (rate * _detour(problem, data, solution, customer, slot) < most):
            return slot
        slot += 1
    return end


@inline_kernel
def _detour(problem: ProblemData, data: SearchData, solution: WorkingSolution, customer: int, slot: int) -> float:
    origin, target = as_offset(solution.stops[as_offset(slot)]), as_offset(solution.stops[as_offset(slot + 1)])
    way = data.distance_to[as_offset(customer), origin] + problem.distance[as_offset(customer), target]
    return float(way - solution.arcs[as_offset(slot)].distance)


@inline_kernel
def _times(
    problem: ProblemData, data: SearchData, solution: WorkingSolution, customer: int, slot: int
) -> tuple[float, float]:
    """The customer's earliest arrival, and the latest start that the rest of the route allows."""
    origin, target = as_offset(solution.stops[as_offset(slot)]), as_offset(solution.stops[as_offset(slot + 1)])
    arc, row = solution.arcs[as_offset(slot)], as_offset(customer)
    onward = problem.time[row, target] + problem.nodes[row].service
    return arc.departure + data.time_to[row, origin], arc.latest - onward


@inline_kernel
def _meets_a_window(
    problem: ProblemData, data: SearchData, solution: WorkingSolution, customer: int, slot: int
) -> bool:
    arrival, latest_start = _times(problem, data, solution, customer, slot)
    return earliest_start(problem, customer, arrival, SAFE_TOLERANCE) <= latest_start


@inline_kernel
def _positions_with_room(
    problem: ProblemData, solution: WorkingSolution, customer: int, route: int, capacity: float
) -> tuple[int, int]:
    """The first and last position with room: a delivery rides on every arc before it, a pickup on every arc after."""
    summary, node = solution.routes[as_offset(route)], problem.nodes[as_offset(customer)]
    before, after = capacity + SAFE_TOLERANCE - node.delivery, capacity + SAFE_TOLERANCE - node.pickup
    load, peak, first, last = summary.delivery, 0.0, 0, -1
    for position in range(summary.num_stops + 1):
        stop = problem.nodes[as_offset(solution.stops[as_offset(summary.start + position)])]
        load += stop.pickup - stop.delivery
        peak = load if load > peak else peak
        first = position + 1 if load > after else first
        last += peak <= before
    summary.peak = peak
    return first, last
