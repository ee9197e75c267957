"""A solution whose routes may break windows and the capacity. Costs are in units of distance.

The number of routes is given, so their fixed cost plays no part. A vehicle that arrives late goes back in time to
the window's end, and pays for that *time warp* (Nagata, Bräysy and Dullaert, 2010). The warp after an insertion then
follows in O(1) from what is known before and after its arc.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from routeproof.heuristics.problem import ProblemData, Records, Stops, records
from routeproof.heuristics.ruin_recreate.state.working_solution import NO_ROUTE, SAFE_TOLERANCE
from routeproof.support.jit import as_offset, inline_kernel, lean_kernel


class WarpedSolution(NamedTuple):
    """A route's `stops` are the depot, its `num_stops` customers and the depot again. Arc k leaves stop k.

    An arc has its `length`, the `departure` from its tail, the `latest` arrival at its head that adds no warp, the
    `warp` before and after it, and the highest loads `up_to` it and `onward` from it.

    A route has its `distance`, `warp` and `overload`. The totals have the weights of the last two, and the `change`
    of the penalised cost in this iteration.
    """

    stops: Stops  # route x position
    arcs: Records  # route x position
    routes: Records
    route_of: Stops  # by node
    accepted: Stops  # the `stops` of the last solution that was committed
    accepted_arcs: Records
    accepted_routes: Records
    totals: Records  # one record
    modified: Stops  # the routes changed in this iteration: the first `num_modified`
    removed: Stops  # the first `num_removed`
    draft: Stops  # working space for the stops of two routes
    keys: NDArray[np.int64]  # working space for sorting
    pace: float  # the distance in a unit of time, on average
    load_price: float  # a unit of load's share of an average trip


def new_warped_solution(problem: ProblemData, num_routes: int) -> WarpedSolution:
    num_nodes = len(problem.nodes)
    shape = num_routes, num_nodes + 1
    arcs = records(shape[0] * shape[1], "length departure latest warp up_to onward", "").reshape(shape)
    routes = records(num_routes, "distance warp overload", "num_stops gap is_modified")
    return WarpedSolution(
        stops=np.zeros(shape, np.int32),
        arcs=arcs,
        routes=routes,
        route_of=np.full(num_nodes, NO_ROUTE, np.int32),
        accepted=np.zeros(shape, np.int32),
        accepted_arcs=arcs.copy(),
        accepted_routes=routes.copy(),
        totals=records(1, "change warp_weight load_weight", "num_routes num_modified num_removed"),
        modified=np.zeros(num_routes, np.int32),
        removed=np.zeros(num_nodes, np.int32),
        draft=np.zeros(num_nodes, np.int32),
        keys=np.zeros(num_nodes, np.int64),
        pace=float(problem.distance.sum() / (problem.time.sum() or 1.0)) or 1.0,
        load_price=float(problem.distance[0].mean() / problem.kinds[0].capacity) or 1.0,
    )


@inline_kernel
def positive(amount: float) -> float:
    return amount if amount > 0.0 else 0.0


@inline_kernel
def penalty_of(solution: WarpedSolution, route: int) -> float:
    summary, totals = solution.routes[as_offset(route)], solution.totals[0]
    return float(totals.warp_weight * summary.warp + totals.load_weight * summary.overload)


@lean_kernel
def update_route(problem: ProblemData, solution: WarpedSolution, route: int, size: int) -> None:
    """Derive all else from the route's first `size` customers, which the caller has written to its `stops`."""
    summary, totals, vehicle = solution.routes[route], solution.totals[0], problem.kinds[0]
    stops, arcs = solution.stops[route], solution.arcs[route]
    if not summary.is_modified:
        solution.modified[totals.num_modified], summary.is_modified = route, 1
        totals.num_modified += 1
    totals.change -= summary.distance + penalty_of(solution, route)
    stops[size + 1] = 0

    # The load at the start is known only at the end, so loads are first taken relative to it.
    clock, warp, distance, load, peak, delivery = vehicle.opens, 0.0, 0.0, 0.0, 0.0, 0.0
    for position in range(size + 1):
        arc, origin, target = arcs[position], as_offset(stops[position]), as_offset(stops[position + 1])
        arc.length, arc.departure, arc.warp, arc.up_to = problem.distance[origin, target], clock, warp, peak
        node, arrival = problem.nodes[target], clock + problem.time[origin, target]
        due = node.due if position < size else vehicle.closes
        arrival = arrival if arrival > node.ready else node.ready
        warp, clock = warp + positive(arrival - due), (arrival if arrival < due else due) + node.service
        distance, delivery, load = distance + arc.length, delivery + node.delivery, load + (node.pickup - node.delivery)
        peak = load if load > peak else peak
    summary.warp = warp if warp > SAFE_TOLERANCE and size > 0 else 0.0
    summary.overload = positive(delivery + peak - vehicle.capacity - SAFE_TOLERANCE)
    summary.distance, summary.num_stops = distance, size

    latest, warp, peak = vehicle.closes, 0.0, load
    for step in range(size + 1):
        position = as_offset(size - step)
        arc, origin, target = arcs[position], as_offset(stops[position]), as_offset(stops[as_offset(size - step + 1)])
        arc.latest, arc.warp, arc.up_to, arc.onward = latest, arc.warp + warp, delivery + arc.up_to, delivery + peak
        node = problem.nodes[origin]
        start = latest - (problem.time[origin, target] + node.service)
        start = start if start < node.due else node.due
        warp, latest = warp + positive(node.ready - start), start if start > node.ready else node.ready
        load -= node.pickup - node.delivery
        peak = load if load > peak else peak
    totals.change += summary.distance + penalty_of(solution, route)


@lean_kernel
def end_iteration(solution: WarpedSolution, is_accepted: bool) -> None:
    """Commit the modified routes, or roll them back."""
    totals = solution.totals[0]
    working = solution.stops, solution.arcs, solution.routes
    accepted = solution.accepted, solution.accepted_arcs, solution.accepted_routes
    stops, arcs, routes = working if is_accepted else accepted
    new_stops, new_arcs, new_routes = accepted if is_accepted else working
    for index in range(totals.num_modified):
        route = as_offset(solution.modified[index])
        routes[route].is_modified = 0
        new_routes[route] = routes[route]
        for position in range(routes[route].num_stops + 1):
            stop = new_stops[route, position + 1] = stops[route, position + 1]
            new_arcs[route, position], solution.route_of[as_offset(stop)] = arcs[route, position], route
    totals.change, totals.num_modified, totals.num_removed = 0.0, 0, 0
