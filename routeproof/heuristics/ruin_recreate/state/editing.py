"""Changes to one route. Each updates what is derived from the route's stops, and the solution's totals."""

import math

from routeproof.heuristics.durations import least_duration
from routeproof.heuristics.evaluator import earliest_start, evaluate, latest_arrival, num_not_allowed
from routeproof.heuristics.problem import ProblemData, Stops
from routeproof.heuristics.ruin_recreate.state.working_solution import (
    NO_ROUTE,
    SAFE_TOLERANCE,
    WORKING,
    WorkingSolution,
    move_slots,
    reserve,
    slots_of,
)
from routeproof.support.jit import as_offset, inline_kernel, lean_kernel

_NEVER_CLOSES = 1e300  # stands for a depot that does not close, so that an infinite time is still too late


@lean_kernel
def set_route(problem: ProblemData, solution: WorkingSolution, route: int, kind: int, stops: Stops) -> None:
    """Give the route these stops, which may be its own, and this kind. The caller unassigns the stops that it loses."""
    summary, vehicle = solution.routes[route], problem.kinds[kind]
    reserve(solution, route, len(stops))
    _add_to_totals(problem, solution, route, -1)
    start, size = summary.start, len(stops)
    solution.stops[start], solution.stops[start + size + 1] = vehicle.depot, vehicle.end
    distance = delivery = pickup = peak = 0.0
    for position in range(size):
        stop = solution.stops[as_offset(start + 1 + position)] = stops[position]
        node = problem.nodes[as_offset(stop)]
        solution.route_of[as_offset(stop)] = route
        delivery, pickup = delivery + node.delivery, pickup + node.pickup
        peak = pickup - delivery if pickup - delivery > peak else peak
        distance += _set_arc(problem, solution, start + position)
    distance += _set_arc(problem, solution, start + size)

    last = solution.arcs[start + size]
    solution.arcs[start].departure, last.latest = vehicle.opens, min(vehicle.closes + SAFE_TOLERANCE, _NEVER_CLOSES)
    if problem.is_timed:
        for slot in range(start + 1, start + size + 1):
            solution.arcs[as_offset(slot)].departure = _departure(problem, solution, slot)
        for slot in range(start + size - 1, start - 1, -1):
            solution.arcs[as_offset(slot)].latest = _latest(problem, solution, slot)

    summary.kind, summary.num_stops, summary.num_forward, summary.num_backward = kind, size, 0, 0
    summary.distance, summary.delivery, summary.pickup, summary.peak = distance, delivery, pickup, delivery + peak
    summary.cost, summary.soft_cost = vehicle.fixed_cost + vehicle.distance_cost * distance, 0.0
    summary.is_feasible = (
        (not problem.is_timed or last.departure + last.time <= last.latest)
        and summary.peak <= vehicle.capacity + SAFE_TOLERANCE
        and distance <= vehicle.max_distance + SAFE_TOLERANCE
        and size <= vehicle.max_stops
        and num_not_allowed(problem, kind, stops) == 0
    )
    if size == 0:
        summary.cost, summary.distance, summary.is_feasible = 0.0, 0.0, True
    elif problem.has_durations:
        _add_duration(problem, solution, route)
    elif problem.has_soft_costs:
        value = evaluate(problem, kind, stops)
        cost = value.cost + vehicle.distance_cost * (distance - value.distance)  # with the forbidden arcs' lengths
        summary.cost, summary.soft_cost = cost, cost - summary.cost
    _add_to_totals(problem, solution, route, 1)


@inline_kernel
def insert(
    problem: ProblemData, solution: WorkingSolution, customer: int, route: int, position: int, kind: int, cost: float
) -> None:
    """Insert a customer after `position` others, where it is known to fit this kind of vehicle at this `cost`."""
    summary, node = solution.routes[as_offset(route)], problem.nodes[as_offset(customer)]
    vehicle = problem.kinds[as_offset(kind)]
    before, size = summary.start, summary.num_stops
    reserve(solution, route, size + 1)
    totals, changes_usage = solution.totals[WORKING], kind != summary.kind or problem.has_depot_limits
    if changes_usage:
        _add_to_totals(problem, solution, route, -1)
    else:
        totals.cost -= summary.cost
    start = summary.start
    slot, shortcut = start + position, solution.arcs[before + position].distance
    move_slots(solution, before + position, slot + 1, size + 2 - position)
    if start != before:
        move_slots(solution, before, start, position + 1)
    solution.stops[slot + 1], solution.route_of[customer] = customer, route
    summary.distance += _set_arc(problem, solution, slot) + _set_arc(problem, solution, slot + 1) - shortcut

    if problem.is_timed:  # Each pass ends where waiting absorbs the change.
        solution.arcs[slot + 1].departure, solution.arcs[slot].latest = math.nan, math.nan
        for later in range(slot + 1, start + size + 2):
            departure = _departure(problem, solution, later)
            if departure == solution.arcs[as_offset(later)].departure:
                break
            solution.arcs[as_offset(later)].departure = departure
        for earlier in range(slot, start - 1, -1):
            latest = _latest(problem, solution, earlier)
            if latest == solution.arcs[as_offset(earlier)].latest:
                break
            solution.arcs[as_offset(earlier)].latest = latest

    summary.kind, summary.num_stops, summary.is_feasible = kind, size + 1, True
    summary.num_forward = min(summary.num_forward, position)
    summary.num_backward = min(summary.num_backward, size - position)
    summary.delivery, summary.pickup = summary.delivery + node.delivery, summary.pickup + node.pickup
    summary.peak += max(node.delivery, node.pickup)
    travel = vehicle.fixed_cost + vehicle.distance_cost * summary.distance
    summary.cost = summary.cost + cost if problem.has_soft_costs else travel
    summary.soft_cost = summary.cost - travel
    if problem.has_durations:
        _add_duration(problem, solution, route)
    if changes_usage:
        _add_to_totals(problem, solution, route, 1)
    else:
        totals.cost, totals.num_stops = totals.cost + summary.cost, totals.num_stops + 1


@inline_kernel
def _add_duration(problem: ProblemData, solution: WorkingSolution, route: int) -> None:
    """Compute the route's least duration, add its cost, and test its limit."""
    summary = solution.routes[route]
    vehicle, end = problem.kinds[as_offset(summary.kind)], summary.start + summary.num_stops
    first, last, busy = solution.arcs[as_offset(summary.start)], solution.arcs[as_offset(end)], 0.0
    for slot in range(summary.start, end + 1):
        busy += problem.nodes[as_offset(solution.stops[as_offset(slot)])].service + solution.arcs[as_offset(slot)].time
    summary.busy, summary.earliest_end = busy, last.departure + last.time
    summary.latest_departure = max(first.latest - SAFE_TOLERANCE - first.time, vehicle.opens)
    if summary.earliest_end > last.latest:  # A window is missed, so the times above mean nothing.
        duration, summary.earliest_end, summary.latest_departure = busy, -math.inf, math.inf
    elif len(problem.windows) > len(problem.nodes):
        duration = least_duration(problem, summary.kind, solution.stops[slots_of(solution, route)])
    else:
        duration = max(busy, summary.earliest_end - summary.latest_departure)
    summary.soft_cost = vehicle.duration_cost * duration
    summary.cost += summary.soft_cost
    summary.is_feasible = summary.is_feasible != 0 and duration <= vehicle.max_duration + SAFE_TOLERANCE


@inline_kernel
def unassign(solution: WorkingSolution, customer: int) -> None:
    solution.route_of[customer] = NO_ROUTE
    solution.unassigned[WORKING, solution.totals[WORKING].num_unassigned] = customer
    solution.totals[WORKING].num_unassigned += 1


@inline_kernel
def clear_route(problem: ProblemData, solution: WorkingSolution, route: int) -> None:
    for stop in solution.stops[slots_of(solution, route)]:
        unassign(solution, stop)
    set_route(problem, solution, route, solution.routes[route].kind, solution.draft[:0])


@inline_kernel
def free_route(solution: WorkingSolution) -> int:
    """The first route without stops. There is one as long as a vehicle and a customer are left."""
    route = 0
    while solution.routes[route].num_stops > 0:
        route += 1
    solution.totals[WORKING].end_route = max(solution.totals[WORKING].end_route, route + 1)
    return route


@inline_kernel
def draft_with(solution: WorkingSolution, route: int, position: int, customer: int) -> int:
    """Write the route's stops to `draft`, with a customer after `position` of them, and return the size."""
    stops = solution.stops[slots_of(solution, route)]
    for index in range(len(stops)):
        solution.draft[index + (index >= position)] = stops[index]
    solution.draft[position] = customer
    return len(stops) + 1


@inline_kernel
def append(draft: Stops, size: int, stops: Stops, is_reversed: bool) -> int:
    """Write stops behind the first `size` of a draft, and return its new size."""
    for index in range(len(stops)):
        draft[size + index] = stops[len(stops) - 1 - index if is_reversed else index]
    return size + len(stops)


@inline_kernel
def _set_arc(problem: ProblemData, solution: WorkingSolution, slot: int) -> float:
    origin, target = as_offset(solution.stops[as_offset(slot)]), as_offset(solution.stops[as_offset(slot + 1)])
    arc = solution.arcs[as_offset(slot)]
    distance = arc.distance = problem.distance[origin, target]
    arc.time = problem.time[origin, target]
    return float(distance)


@inline_kernel
def _departure(problem: ProblemData, solution: WorkingSolution, slot: int) -> float:
    stop, arc = as_offset(solution.stops[as_offset(slot)]), solution.arcs[as_offset(slot - 1)]
    return float(earliest_start(problem, stop, arc.departure + arc.time, SAFE_TOLERANCE) + problem.nodes[stop].service)


@inline_kernel
def _latest(problem: ProblemData, solution: WorkingSolution, slot: int) -> float:
    stop, arc = as_offset(solution.stops[as_offset(slot + 1)]), solution.arcs[as_offset(slot + 1)]
    return latest_arrival(problem, stop, arc.latest - (arc.time + problem.nodes[stop].service), SAFE_TOLERANCE)


@inline_kernel
def _add_to_totals(problem: ProblemData, solution: WorkingSolution, route: int, sign: int) -> None:
    summary = solution.routes[route]
    if summary.num_stops > 0:
        vehicle = problem.kinds[as_offset(summary.kind)]
        totals, fleet = solution.totals[WORKING], solution.usage[WORKING, as_offset(vehicle.vehicle_type)]
        totals.cost += sign * summary.cost
        totals.num_routes += sign
        totals.num_stops += sign * summary.num_stops
        totals.shortfall -= sign * (fleet.routes - (sign < 0) < vehicle.min_count)
        fleet.routes += sign
        if problem.has_depot_limits:
            solution.usage[WORKING, as_offset(vehicle.depot)].sent += sign * summary.delivery
            solution.usage[WORKING, as_offset(vehicle.receiver)].received += sign * summary.pickup
