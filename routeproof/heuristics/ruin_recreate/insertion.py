"""The cheapest place for one customer.

Hard windows and loads are tested in O(1). Where penalties or recourse add to the cost, a position reaches the
evaluator only if a bound in O(1) leaves it a chance.
"""

import math
from typing import NamedTuple

from routeproof.heuristics.evaluator import earliest_start, evaluate, excess
from routeproof.heuristics.problem import ARRIVAL, BROKEN_LINE, Problem, Stops
from routeproof.heuristics.rng import Rng, uniform
from routeproof.heuristics.ruin_recreate.guide import Guide
from routeproof.heuristics.ruin_recreate.plan import NEIGHBOURS_AT_ONCE, NO_ROUTE, SLACK, Plan, gather, head_of, is_soft
from routeproof.support.jit import as_offset, inline_kernel, lean_kernel

NOWHERE, NEW_ROUTE = -1, -2

_LOOSE_BLINK_RATE = 0.15


class Place(NamedTuple):
    cost: float
    behind: int  # a visit, NEW_ROUTE or NOWHERE
    kind: int  # of the route afterwards


@inline_kernel
def _place(cost: float, behind: int, kind: int) -> Place:
    """A call widens the indices, as all places must be of one type."""
    return Place(cost, behind, kind)


@inline_kernel
def has_vehicle(problem: Problem, plan: Plan, kind: int) -> bool:
    return bool(plan.usage[problem.kinds[kind].vehicle_type].routes < problem.kinds[kind].count)


@inline_kernel
def depot_has_room(problem: Problem, plan: Plan, kind: int, delivery: float, pickup: float) -> bool:
    usage = plan.usage[problem.kinds[kind].depot]
    return bool(max(usage.sent + delivery, usage.received + pickup) <= problem.kinds[kind].depot_capacity + SLACK)


@lean_kernel
def new_route_place(problem: Problem, plan: Plan, customer: int, best: Place, weight: float, only: int) -> Place:
    """A route of its own, of the kind `only` unless that is -1, if it beats `best`. An excess costs `weight` a unit."""
    node = problem.nodes[customer]
    plan.stops[0] = customer
    for kind in range(max(only, 0), only + 1 if only >= 0 else len(problem.kinds)):
        vehicle = problem.kinds[kind]
        there_and_back = problem.distance[customer, vehicle.depot] + problem.distance[vehicle.depot, customer]
        if (
            vehicle.fixed_cost + vehicle.distance_cost * there_and_back < best.cost
            and has_vehicle(problem, plan, kind)
            and depot_has_room(problem, plan, kind, node.delivery, node.pickup)
        ):
            cost = _weighted_cost(problem, plan, kind, 1, weight)
            if cost < best.cost:
                best = Place(cost, NEW_ROUTE, kind)
    return best


@inline_kernel
def cheapest_place(problem: Problem, guide: Guide, plan: Plan, rng: Rng, customer: int, best: Place) -> Place:
    """The cheapest feasible position on a route in use, if one beats `best`. A few are skipped at random.

    Near customers come first, so that most later arcs fail at the first test. A large instance stops there, unless
    nothing has been found.
    """
    neighbours, arcs, count = guide.neighbours[customer], plan.arcs, 0
    heads, end = head_of(plan, 0), head_of(plan, plan.totals[0].end_route)
    if guide.scans_all:
        best = _scan(problem, guide, plan, rng, customer, neighbours[1:], best)
        return _scan(problem, guide, plan, rng, customer, guide.visits[heads:end], best)
    for rank in range(1, len(neighbours)):
        neighbour = neighbours[rank]
        if plan.visits[neighbour].route != NO_ROUTE:
            arcs[count], arcs[count + 1] = neighbour, plan.visits[neighbour].previous
            count += 2
        if rank % NEIGHBOURS_AT_ONCE == 0 or rank == len(neighbours) - 1:
            best, count = _scan(problem, guide, plan, rng, customer, arcs[:count], best), 0
            if guide.lowest_rate * problem.distance[customer, neighbour] > 2 * best.cost:
                break
    if best.cost < math.inf:
        return best
    return _scan(problem, guide, plan, rng, customer, guide.visits[problem.num_depots : end], best)


@lean_kernel
def _scan(problem: Problem, guide: Guide, plan: Plan, rng: Rng, customer: int, arcs: Stops, best: Place) -> Place:
    """Try the arcs that leave these visits."""
    node, visits, rate = problem.nodes[customer], plan.visits, guide.lowest_rate
    distance_to, distance_from = guide.distance_to[customer], problem.distance[customer]
    time_to, time_from = guide.time_to[customer], problem.time[customer]
    for behind in arcs:
        visit = visits[as_offset(behind)]
        origin, target = as_offset(visit.place), as_offset(visit.next_place)
        detour = distance_to[origin] + distance_from[target] - visit.distance
        if rate * detour - visit.relief >= best.cost:
            continue
        peak = max(visit.peak_before + node.delivery, visit.peak_after + node.pickup)
        arrival = visit.departure + time_to[origin]
        latest_start = visit.latest - time_from[target] - node.service
        # One branch for three tests, since which of them fails is unpredictable.
        fits = (
            (peak <= guide.largest_capacity)
            & (arrival <= node.due + SLACK)
            & (max(arrival, node.ready) <= latest_start)
        )
        if (
            fits
            and earliest_start(problem, customer, arrival, SLACK) <= latest_start
            and uniform(rng) >= guide.blink_rate
        ):
            if guide.is_plain:
                best = _place(rate * detour, behind, 0)
            else:
                best = _price_arc(problem, plan, customer, behind, best, detour, peak, arrival)
    return best


@lean_kernel
def _price_arc(
    problem: Problem, plan: Plan, customer: int, behind: int, best: Place, detour: float, peak: float, arrival: float
) -> Place:
    """The limits of the whole route, and the cost: in its own vehicle or, if that is too small, in another."""
    visit, node = plan.visits[behind], problem.nodes[customer]
    route = plan.routes[visit.route]
    own, distance = route.kind, route.distance + detour
    if not depot_has_room(problem, plan, own, node.delivery, node.pickup):
        return best
    fits = _fits(problem, own, peak, distance, route.size + 1)
    for kind in range(own if fits else 0, own + 1 if fits else len(problem.kinds)):
        vehicle = problem.kinds[kind]
        if not fits and not (
            vehicle.depot == problem.kinds[own].depot
            and has_vehicle(problem, plan, kind)
            and _fits(problem, kind, peak, distance, route.size + 1)
        ):
            continue
        cost = vehicle.fixed_cost + vehicle.distance_cost * distance - route.cost
        if is_soft(problem):
            if cost + route.extra - visit.relief + _least_lateness(problem, customer, arrival) >= best.cost:
                continue
            size = gather(plan, visit.route, customer, behind)
            cost = evaluate(problem, kind, plan.stops[:size]).cost - route.cost
        if cost < best.cost:
            best = Place(cost, behind, kind)
    return best


@inline_kernel
def _fits(problem: Problem, kind: int, peak: float, distance: float, size: int) -> bool:
    vehicle = problem.kinds[kind]
    return bool(
        peak <= vehicle.capacity + SLACK and distance <= vehicle.max_distance + SLACK and size <= vehicle.max_stops
    )


@inline_kernel
def _least_lateness(problem: Problem, customer: int, arrival: float) -> float:
    """A lower bound on the customer's own penalty, where it cannot be reached before `arrival`."""
    if problem.rule != ARRIVAL and problem.rule != BROKEN_LINE:
        return 0.0
    node, closes = problem.nodes[customer], -math.inf
    for window in range(node.first_window, node.end_window):
        closes = max(closes, problem.windows[window, 1])
    _, _, p3, p4 = problem.rates
    return p3 * max(arrival - closes, 0.0) + (p4 - p3) * max(arrival - closes - float(node.margin), 0.0)


@lean_kernel
def loose_place(problem: Problem, plan: Plan, rng: Rng, customer: int, best: Place, weight: float) -> Place:
    """The cheapest position where an excess is allowed at `weight` a unit, by evaluating each in full.

    Without the triangle inequality a route can be feasible though none of its parts is, and only this reaches it.
    """
    node = problem.nodes[customer]
    for route in range(plan.totals[0].end_route):
        kind, size = plan.routes[route].kind, plan.routes[route].size
        if size == 0 or not depot_has_room(problem, plan, kind, node.delivery, node.pickup):
            continue
        gather(plan, route, -1, -1)
        before, behind = _weighted_cost(problem, plan, kind, size, weight), head_of(plan, route)
        for _ in range(size + 1):
            if uniform(rng) >= _LOOSE_BLINK_RATE:
                gather(plan, route, customer, behind)
                cost = _weighted_cost(problem, plan, kind, size + 1, weight) - before
                if cost < best.cost:
                    best = Place(cost, behind, kind)
            behind = plan.visits[behind].next
    return best


@inline_kernel
def _weighted_cost(problem: Problem, plan: Plan, kind: int, size: int, weight: float) -> float:
    value = evaluate(problem, kind, plan.stops[:size])
    return value.cost + weight * excess(value) if excess(value) > 0 else value.cost
