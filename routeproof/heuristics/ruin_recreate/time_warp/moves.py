"""String removal, 2-opt* and greedy insertion with blinks, on a solution with time warp."""

import math

from routeproof.heuristics.problem import ProblemData
from routeproof.heuristics.rng import Rng, below, uniform
from routeproof.heuristics.ruin_recreate.state.editing import append
from routeproof.heuristics.ruin_recreate.state.search_data import SearchData, put_in_order
from routeproof.heuristics.ruin_recreate.state.working_solution import NO_ROUTE
from routeproof.heuristics.ruin_recreate.time_warp.warped_solution import (
    WarpedSolution,
    penalty_of,
    positive,
    update_route,
)
from routeproof.support.jit import as_offset, inline_kernel

_MOST_SPARED = 20


@inline_kernel
def remove_strings(problem: ProblemData, data: SearchData, solution: WarpedSolution, rng: Rng) -> None:
    """Remove one string from each of a few routes that pass near a random customer."""
    totals = solution.totals[0]
    longest = min(data.longest_string, max(len(data.sweep) / totals.num_routes, 3.0))
    num_strings = 1 + int(uniform(rng) * max(4 * data.mean_removed / (1 + longest) - 1, 2.0))
    for customer in data.neighbours[data.sweep[below(rng, len(data.sweep))]]:
        route = solution.route_of[as_offset(customer)]
        if route != NO_ROUTE and not solution.routes[as_offset(route)].is_modified:
            _remove_string(problem, data, solution, rng, customer, longest)
            if totals.num_modified == min(num_strings, totals.num_routes):
                break


@inline_kernel
def _remove_string(
    problem: ProblemData, data: SearchData, solution: WarpedSolution, rng: Rng, customer: int, longest: float
) -> None:
    """Remove consecutive stops around `customer`, sometimes sparing a part in their middle."""
    route, totals = solution.route_of[customer], solution.totals[0]
    stops, size = solution.stops[route], solution.routes[route].num_stops
    count, spared, position = 1 + int(uniform(rng) * min(float(size), longest)), 0, 1
    if 1 < count < size and uniform(rng) < data.split_rate:
        spared = 1 + int(uniform(rng) ** 2 * min(size - count, _MOST_SPARED))
    while stops[position] != customer:
        position += 1
    span = count + spared
    lowest, highest = max(position - span + 1, 1), min(position, size - span + 1)
    first = kept = lowest + below(rng, highest - lowest + 1)
    middle = first + 1 + below(rng, count - 1)
    for index in range(first, size + 1):
        if index < first + span and not middle <= index < middle + spared:
            solution.removed[totals.num_removed], solution.route_of[stops[index]] = stops[index], NO_ROUTE
            totals.num_removed += 1
        else:
            stops[kept], kept = stops[index], kept + 1
    solution.routes[route].gap = first if position < middle else first + spared
    update_route(problem, solution, route, size - count)


@inline_kernel
def exchange_tails(problem: ProblemData, solution: WarpedSolution, first: int, second: int, room: float) -> None:
    """2-opt* at the gaps of two ruined routes, if its distance and its warp add less than `room` to the cost."""
    one, two = solution.routes[first], solution.routes[second]
    room += penalty_of(solution, first) + penalty_of(solution, second)
    for head, tail in ((first, second), (second, first)):
        before, after = solution.routes[head].gap - 1, solution.routes[tail].gap - 1
        origin, target = solution.stops[head, before], solution.stops[tail, after + 1]
        late = solution.arcs[head, before].departure + problem.time[origin, target] - solution.arcs[tail, after].latest
        room -= problem.distance[origin, target] - solution.arcs[head, before].length
        room -= solution.totals[0].warp_weight * (positive(late) + solution.arcs[head, before].warp)
    if room > 0:
        ones, twos = solution.stops[first], solution.stops[second]
        saved = append(solution.draft, 0, ones[one.gap : one.num_stops + 1], False)
        first_end = append(ones, one.gap, twos[two.gap : two.num_stops + 1], False)
        second_end = append(twos, two.gap, solution.draft[:saved], False)
        for route, start, end in ((first, one.gap, first_end), (second, two.gap, second_end)):
            for position in range(start, end):
                solution.route_of[solution.stops[route, position]] = route
            update_route(problem, solution, route, end - 1)


@inline_kernel
def reinsert(problem: ProblemData, data: SearchData, solution: WarpedSolution, rng: Rng, threshold: float) -> bool:
    """Insert the removed customers greedily. Give up, and return False, once the change passes the `threshold`."""
    totals = solution.totals[0]
    put_in_order(data, rng, solution.removed[: totals.num_removed], solution.keys)
    blink_rate = data.blink_rate if threshold < math.inf else 0.0
    for customer in solution.removed[: totals.num_removed]:
        best, route, place = threshold - totals.change, NO_ROUTE, 0
        for other in range(totals.num_routes):
            cost, position = _cheapest_arc(problem, data, solution, rng, customer, other, best, blink_rate)
            if position >= 0:
                best, route, place = cost, other, position
        if route == NO_ROUTE:
            return False
        stops, size = solution.stops[route], solution.routes[route].num_stops
        for position in range(size, place, -1):
            stops[as_offset(position + 1)] = stops[as_offset(position)]
        stops[place + 1], solution.route_of[customer] = customer, route
        update_route(problem, solution, route, size + 1)
    return bool(totals.change < threshold)


@inline_kernel
def _cheapest_arc(
    problem: ProblemData,
    data: SearchData,
    solution: WarpedSolution,
    rng: Rng,
    customer: int,
    route: int,
    most: float,
    blink_rate: float,
) -> tuple[float, int]:
    """The least penalised cost below `most` of an insertion in this route, and its arc; else that arc is -1."""
    totals, row, own = solution.totals[0], as_offset(customer), as_offset(route)
    node, summary, capacity = problem.nodes[row], solution.routes[own], problem.kinds[0].capacity
    paid, place = penalty_of(solution, route), -1
    for position in range(summary.num_stops + 1):
        origin, target = as_offset(solution.stops[own, position]), as_offset(solution.stops[own, position + 1])
        arc = solution.arcs[own, position]
        start = arc.departure + data.time_to[row, origin]
        start = start if start > node.ready else node.ready
        latest = arc.latest - node.service - problem.time[row, target]
        warp = arc.warp + positive(start - node.due) + positive((start if start < node.due else node.due) - latest)
        cost = data.distance_to[row, origin] + problem.distance[row, target] - arc.length + totals.warp_weight * warp
        if cost - totals.warp_weight * summary.warp < most:
            peak = max(arc.up_to + node.delivery, arc.onward + node.pickup)
            cost += totals.load_weight * positive(peak - capacity) - paid
            if cost < most and uniform(rng) >= blink_rate:
                most, place = cost, position
    return most, place
