"""Heuristic pricing: local search on single routes for a negative reduced cost (after Desaulniers et al., 2008)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from routeproof.heuristics.evaluator import earliest_start, evaluate, excess, latest_arrival
from routeproof.heuristics.problem import ProblemData, Stops
from routeproof.heuristics.rng import Rng, below
from routeproof.heuristics.ruin_recreate.state.editing import append
from routeproof.heuristics.ruin_recreate.state.route_log import RouteLog, log_route
from routeproof.heuristics.solutions import Routes
from routeproof.instances.values import TOLERANCE
from routeproof.support.jit import as_offset, inline_kernel, lean_kernel

_MOST_REMOVED = 3


class Prices(NamedTuple):
    customers: Stops  # those that a route may take
    duals: NDArray[np.float64]  # by node
    kind_duals: NDArray[np.float64]  # by kind
    margin: float  # Routes up to this reduced cost are logged.


class PricingSpace(NamedTuple):
    routes: Stops  # (the best so far, the one under change, a trial) x stops
    barred_at: NDArray[np.int64]  # by node: the last scan that may not insert it; at 0, the current scan
    fitting: Stops  # the customers whose goods fit the route


def new_pricing_space(num_nodes: int) -> PricingSpace:
    return PricingSpace(
        np.zeros((3, num_nodes), np.int32), np.zeros(num_nodes, np.int64), np.zeros(num_nodes, np.int32)
    )


@lean_kernel
def price_routes(
    problem: ProblemData, starts: Routes, prices: Prices, space: PricingSpace, rng: Rng, attempts: int, found: RouteLog
) -> None:
    """Improve each of the `starts`, whose reduced costs are 0, and log the routes within the margin.

    An attempt removes a few stops, and then inserts other customers greedily while that lowers the reduced cost.
    """
    best, stops = space.routes[0], space.routes[1]
    for route in range(len(starts.kinds)):
        kind, lowest = starts.kinds[route], 0.0
        best_size = append(best, 0, starts.stops[starts.bounds[route] : starts.bounds[route + 1]], False)
        for _ in range(attempts):
            size = append(stops, 0, best[:best_size], False)
            first_scan = space.barred_at[0] + 1  # The first insertion may not undo a removal.
            for _ in range(min(1 + below(rng, _MOST_REMOVED), size - 1)):
                position = below(rng, size)
                space.barred_at[stops[position]] = first_scan
                size = append(stops, position, stops[position + 1 : size], False)
            while _insert_best(problem, kind, prices, space, size):
                size += 1
            value = evaluate(problem, kind, stops[:size])
            reduced = value.cost - prices.kind_duals[kind]
            for stop in stops[:size]:
                reduced -= prices.duals[stop]
            if reduced < prices.margin and excess(value) == 0:
                log_route(found, stops[:size], kind, len(problem.nodes), value.cost)
                if reduced < lowest + prices.margin:
                    lowest, best_size = min(reduced, lowest), append(best, 0, stops[:size], False)


@inline_kernel
def _insert_best(problem: ProblemData, kind: int, prices: Prices, space: PricingSpace, size: int) -> bool:
    """Insert the customer whose dual most exceeds its detour, if there is one that fits."""
    vehicle, stops, trial = problem.kinds[kind], space.routes[1], space.routes[2]
    scan = space.barred_at[0] = space.barred_at[0] + 1
    delivery = pickup = vehicle.capacity + TOLERANCE
    for stop in stops[:size]:
        space.barred_at[stop] = scan
        delivery, pickup = delivery - problem.nodes[stop].delivery, pickup - problem.nodes[stop].pickup
    count = 0
    for customer in prices.customers:
        node = problem.nodes[as_offset(customer)]
        space.fitting[as_offset(count)] = customer
        count += (space.barred_at[as_offset(customer)] != scan) & (node.delivery <= delivery) & (node.pickup <= pickup)

    most, chosen, place, origin, departure = 0.0, -1, 0, vehicle.depot, vehicle.opens
    for position in range(size + 1):
        target = stops[position] if position < size else vehicle.end
        latest, shortcut = _latest(problem, kind, stops[position:size]), problem.distance[origin, target]
        for customer in space.fitting[:count]:
            row, node = as_offset(customer), problem.nodes[as_offset(customer)]
            start = max(departure + problem.time[as_offset(origin), row], node.ready)
            is_in_time = (start <= node.due + TOLERANCE) & (
                start + node.service + problem.time[row, as_offset(target)] <= latest
            )
            detour = problem.distance[as_offset(origin), row] + problem.distance[row, as_offset(target)] - shortcut
            gain = prices.duals[row] - vehicle.distance_cost * detour
            if is_in_time & (gain > most):
                trial[append(trial, 0, stops[:position], False)] = customer
                append(trial, position + 1, stops[position:size], False)
                if excess(evaluate(problem, kind, trial[: size + 1])) == 0:
                    most, chosen, place = gain, int(customer), position
        if position < size:
            arrival = departure + problem.time[origin, target]
            origin, departure = (
                target,
                earliest_start(problem, target, arrival, TOLERANCE) + problem.nodes[target].service,
            )
    if chosen >= 0:
        for position in range(size, place, -1):
            stops[position] = stops[position - 1]
        stops[place] = chosen
    return chosen >= 0


@inline_kernel
def _latest(problem: ProblemData, kind: int, tail: Stops) -> float:
    """The last arrival at the first of a route's remaining stops that keeps them all in time."""
    target, latest = problem.kinds[kind].end, problem.kinds[kind].closes + TOLERANCE
    for position in range(len(tail) - 1 if problem.is_timed else -1, -1, -1):
        stop = tail[position]
        latest_start = latest - problem.time[stop, target] - problem.nodes[stop].service
        target, latest = stop, latest_arrival(problem, stop, latest_start, TOLERANCE)
    return float(latest)
