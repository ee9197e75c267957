"""A chain's log of the routes of its good solutions. The route pool empties it from time to time."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from routeproof.heuristics.problem import Records, Stops, records
from routeproof.heuristics.ruin_recreate.state.editing import append
from routeproof.heuristics.ruin_recreate.state.working_solution import WORKING, WorkingSolution, slots_of
from routeproof.support.jit import inline_kernel

_MOST_ROUTES, _MOST_STOPS = 1 << 13, 1 << 17


class RouteLog(NamedTuple):
    """An entry's `key` is a Zobrist hash of its kind and its set of customers. A full log takes no more routes."""

    entries: Records  # the first `extent[0]`: `cost`, `key`, `kind`, `num_stops`
    stops: Stops  # the first `extent[1]`
    extent: NDArray[np.int64]
    recent: Stops  # by the last bits of a key: where it was last written
    codes: NDArray[np.int64]  # random, by node and then by kind; a key is their exclusive or


def new_route_log(num_nodes: int, num_kinds: int) -> RouteLog:
    return RouteLog(
        entries=np.asarray(records(_MOST_ROUTES, "cost", "key kind num_stops")),
        stops=np.zeros(_MOST_STOPS, np.int32),
        extent=np.zeros(2, np.int64),
        recent=np.zeros(2 * _MOST_ROUTES, np.int32),
        codes=np.random.default_rng(0).integers(1 << 62, size=num_nodes + num_kinds),
    )


@inline_kernel
def log_modified_routes(solution: WorkingSolution, route_log: RouteLog) -> None:
    for route in solution.modified[: solution.totals[WORKING].num_modified]:
        summary, stops = solution.routes[route], solution.stops[slots_of(solution, route)]
        log_route(route_log, stops, summary.kind, len(solution.route_of), summary.cost)


@inline_kernel
def log_route(route_log: RouteLog, stops: Stops, kind: int, num_nodes: int, cost: float) -> None:
    count, used = route_log.extent[0], route_log.extent[1]
    if len(stops) == 0 or count == len(route_log.entries) or used + len(stops) > len(route_log.stops):
        return
    key = route_log.codes[num_nodes + kind]
    for stop in stops:
        key ^= route_log.codes[stop]
    last = route_log.recent[key & (len(route_log.recent) - 1)]
    known = route_log.entries[last].cost if last < count and route_log.entries[last].key == key else math.inf
    if cost < known * (1 - 1e-12):
        entry = route_log.entries[count]
        entry.cost, entry.key, entry.kind, entry.num_stops = cost, key, kind, len(stops)
        route_log.recent[key & (len(route_log.recent) - 1)] = count
        route_log.extent[0], route_log.extent[1] = count + 1, append(route_log.stops, used, stops, False)
