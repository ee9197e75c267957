"""Changes to one route, after which all that is derived from its stops is up to date, the totals too."""

import math

from routeproof.heuristics.evaluator import earliest_start, evaluate, latest_arrival
from routeproof.heuristics.problem import Problem, Stops
from routeproof.heuristics.ruin_recreate.plan import NO_ROUTE, NOW, SLACK, Plan, is_soft, move_slots, reserve, slots_of
from routeproof.support.jit import as_offset, inline_kernel, lean_kernel

_NEVER = 1e300  # stands for a depot that does not close, so that an infinite time is still too late


@lean_kernel
def lay_route(problem: Problem, plan: Plan, route: int, kind: int, stops: Stops) -> None:
    """Make the route these stops, which may be its own, and of this kind. The caller sees to those that it loses."""
    summary, vehicle = plan.routes[route], problem.kinds[kind]
    reserve(plan, route, len(stops))
    _account(problem, plan, route, -1)
    start, size = summary.start, len(stops)
    plan.stops[start] = plan.stops[start + size + 1] = vehicle.depot
    distance = delivery = pickup = peak = 0.0
    for position in range(size):
        stop = plan.stops[as_offset(start + 1 + position)] = stops[position]
        node = problem.nodes[as_offset(stop)]
        plan.route_of[as_offset(stop)] = route
        delivery, pickup = delivery + node.delivery, pickup + node.pickup
        peak = pickup - delivery if pickup - delivery > peak else peak
        distance += _link(problem, plan, start + position)
    distance += _link(problem, plan, start + size)

    last = plan.arcs[start + size]
    plan.arcs[start].departure, last.latest = vehicle.opens, min(vehicle.closes + SLACK, _NEVER)
    if problem.is_timed:
        for slot in range(start + 1, start + size + 1):
            plan.arcs[as_offset(slot)].departure = _departure(problem, plan, slot)
        for slot in range(start + size - 1, start - 1, -1):
            plan.arcs[as_offset(slot)].latest = _latest(problem, plan, slot)

    summary.kind, summary.size, summary.num_ahead, summary.num_behind = kind, size, 0, 0
    summary.distance, summary.delivery, summary.pickup, summary.peak = distance, delivery, pickup, delivery + peak
    summary.cost, summary.extra = vehicle.fixed_cost + vehicle.distance_cost * distance, 0.0
    summary.is_feasible = (
        (not problem.is_timed or last.departure + last.time <= last.latest)
        and summary.peak <= vehicle.capacity + SLACK
        and distance <= vehicle.max_distance + SLACK
        and size <= vehicle.max_stops
    )
    if size == 0:
        summary.cost, summary.is_feasible = 0.0, True
    elif is_soft(problem):
        cost = evaluate(problem, kind, stops).cost
        summary.cost, summary.extra = cost, cost - summary.cost
    _account(problem, plan, route, 1)


@inline_kernel
def insert(problem: Problem, plan: Plan, customer: int, route: int, position: int, kind: int, cost: float) -> None:
    """Put a customer behind so many others, where it is known to fit a vehicle of this kind for this `cost`."""
    summary, node, vehicle = plan.routes[route], problem.nodes[customer], problem.kinds[kind]
    before, size = summary.start, summary.size
    reserve(plan, route, size + 1)
    _account(problem, plan, route, -1)
    start = summary.start
    slot, shortcut = start + position, plan.arcs[before + position].distance
    move_slots(plan, before + position, slot + 1, size + 2 - position)
    if start != before:
        move_slots(plan, before, start, position + 1)
    plan.stops[slot + 1], plan.route_of[customer] = customer, route
    summary.distance += _link(problem, plan, slot) + _link(problem, plan, slot + 1) - shortcut

    if problem.is_timed:  # Each pass ends where waiting absorbs the change.
        plan.arcs[slot + 1].departure, plan.arcs[slot].latest = math.nan, math.nan
        for later in range(slot + 1, start + size + 2):
            departure = _departure(problem, plan, later)
            if departure == plan.arcs[as_offset(later)].departure:
                break
            plan.arcs[as_offset(later)].departure = departure
        for earlier in range(slot, start - 1, -1):
            latest = _latest(problem, plan, earlier)
            if latest == plan.arcs[as_offset(earlier)].latest:
                break
            plan.arcs[as_offset(earlier)].latest = latest

    summary.kind, summary.size, summary.is_feasible = kind, size + 1, True
    summary.num_ahead, summary.num_behind = min(summary.num_ahead, position), min(summary.num_behind, size - position)
    summary.delivery, summary.pickup = summary.delivery + node.delivery, summary.pickup + node.pickup
    summary.peak += max(node.delivery, node.pickup)
    travel = vehicle.fixed_cost + vehicle.distance_cost * summary.distance
    summary.cost = summary.cost + cost if is_soft(problem) else travel
    summary.extra = summary.cost - travel
    _account(problem, plan, route, 1)


@inline_kernel
def leave_out(plan: Plan, customer: int) -> None:
    plan.route_of[customer] = NO_ROUTE
    plan.absent[NOW, plan.totals[NOW].num_absent] = customer
    plan.totals[NOW].num_absent += 1


@inline_kernel
def clear_route(problem: Problem, plan: Plan, route: int) -> None:
    for stop in plan.stops[slots_of(plan, route)]:
        leave_out(plan, stop)
    lay_route(problem, plan, route, plan.routes[route].kind, plan.draft[:0])


@inline_kernel
def free_route(plan: Plan) -> int:
    """The first route without stops. There is one as long as a vehicle and a customer are left."""
    route = 0
    while plan.routes[route].size > 0:
        route += 1
    plan.totals[NOW].end_route = max(plan.totals[NOW].end_route, route + 1)
    return route


@inline_kernel
def draft_with(plan: Plan, route: int, position: int, customer: int) -> int:
    """Draft the route's stops with a customer behind so many of them, and return the size."""
    stops = plan.stops[slots_of(plan, route)]
    for index in range(len(stops)):
        plan.draft[index + (index >= position)] = stops[index]
    plan.draft[position] = customer
    return len(stops) + 1


@inline_kernel
def append(draft: Stops, size: int, stops: Stops, is_reversed: bool) -> int:
    """Write stops behind the first `size` of a draft, and return its new size."""
    for index in range(len(stops)):
        draft[size + index] = stops[len(stops) - 1 - index if is_reversed else index]
    return size + len(stops)


@inline_kernel
def _link(problem: Problem, plan: Plan, slot: int) -> float:
    origin, target = as_offset(plan.stops[as_offset(slot)]), as_offset(plan.stops[as_offset(slot + 1)])
    arc = plan.arcs[as_offset(slot)]
    distance = arc.distance = problem.distance[origin, target]
    arc.time = problem.time[origin, target]
    return float(distance)


@inline_kernel
def _departure(problem: Problem, plan: Plan, slot: int) -> float:
    stop, arc = as_offset(plan.stops[as_offset(slot)]), plan.arcs[as_offset(slot - 1)]
    return float(earliest_start(problem, stop, arc.departure + arc.time, SLACK) + problem.nodes[stop].service)


@inline_kernel
def _latest(problem: Problem, plan: Plan, slot: int) -> float:
    stop, arc = as_offset(plan.stops[as_offset(slot + 1)]), plan.arcs[as_offset(slot + 1)]
    return latest_arrival(problem, stop, arc.latest - (arc.time + problem.nodes[stop].service), SLACK)


@inline_kernel
def _account(problem: Problem, plan: Plan, route: int, sign: int) -> None:
    summary = plan.routes[route]
    if summary.size > 0:
        vehicle = problem.kinds[as_offset(summary.kind)]
        plan.totals[NOW].cost += sign * summary.cost
        plan.totals[NOW].num_routes += sign
        plan.usage[NOW, as_offset(vehicle.vehicle_type)].routes += sign
        plan.usage[NOW, as_offset(vehicle.depot)].sent += sign * summary.delivery
        plan.usage[NOW, as_offset(vehicle.depot)].received += sign * summary.pickup
