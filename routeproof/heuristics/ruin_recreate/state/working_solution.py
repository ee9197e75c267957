"""The solution that an iteration changes, and how its changes are committed or rolled back."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from routeproof.heuristics.problem import BROKEN_LINE, ProblemData, Records, Stops, records
from routeproof.instances.values import TOLERANCE
from routeproof.support.jit import as_offset, inline_kernel, lean_kernel

SAFE_TOLERANCE = 0.999 * TOLERANCE  # Sums taken in another order than the evaluator's must still pass there.
NO_ROUTE = -1
KEPT_HINGES = 8
WORKING, ACCEPTED = 0, 1

_SPARE_SLOTS = 6
_CROWDED, _SMALL = 4, 100  # Slots are compacted when over 4 x (customers + 100) are in use.


class WorkingSolution(NamedTuple):
    """A route lies in consecutive *slots* from its `start`: its depot, its `num_stops` customers, and its end.

    A slot's arc is the one that leaves its stop. The arc has a `distance` and a `time`, the earliest `departure`, and
    the `latest` arrival at its head that keeps the rest of the route feasible (Savelsbergh, 1985).

    A route's `soft_cost` is the part of its cost that comes from penalties, recourse or duration, and its `peak` is an
    upper bound on its highest load. Where durations count, it also has its `busy` time of travel and service, its
    `earliest_end` and its `latest_departure`.

    Routes are copied on write: before its first change a route moves to `room` fresh slots, so a rollback only has to
    point it back to the old ones. WORKING is the solution under change, and ACCEPTED the last one committed.

    The `totals` have the cost, which includes the `uncollected` prizes, and the `shortfall`: the number of routes
    that the vehicle types' `min_count` still asks for.
    """

    stops: Stops  # by slot
    arcs: Records  # by slot
    profiles: NDArray[np.float64]  # by slot, under the broken-line rule: see penalty_profiles.py
    routes: Records
    route_of: Stops  # by node
    usage: Records  # (WORKING, ACCEPTED) x (by vehicle type: `routes`; by depot: `sent`, `received`)
    totals: Records  # (WORKING, ACCEPTED)
    unassigned: Stops  # (WORKING, ACCEPTED) x customers on no route: the first `num_unassigned`
    modified: Stops  # routes changed since the last `commit` or `roll_back`: the first `num_modified`
    saved: Records  # what each of those was before
    offered: Stops  # optional customers that are unserved in the accepted solution: the first `num_offered`
    draft: Stops  # working space for the stops of two routes
    route_queue: NDArray[np.int64]  # working space for routes: see cheapest_insertion.py
    candidates: Records  # working space, by position on a route
    keys: NDArray[np.int64]  # working space for sorting


def empty_solution(problem: ProblemData) -> WorkingSolution:
    """Every customer is unassigned."""
    size = len(problem.nodes) - problem.num_depots
    counts = dict(zip(problem.kinds.vehicle_type.tolist(), problem.kinds["count"].tolist(), strict=True))
    num_routes = min(sum(counts.values()), size)
    # In one iteration the routes' largest sizes add up to at most three times the customers, and a route's rooms,
    # which grow by half, to three times its last. `_compact` needs space for one more copy of all.
    num_slots = _CROWDED * (size + _SMALL) + 3 * (5 * size + _SPARE_SLOTS * num_routes) + 3 * size
    routes = records(
        num_routes,
        "cost soft_cost distance delivery pickup peak busy earliest_end latest_departure",
        "kind num_stops start room gap is_feasible is_modified num_forward num_backward",
        int_type="i4",
    )
    totals = records(
        2,
        "cost uncollected",
        "num_routes num_stops shortfall num_unassigned num_modified num_offered end_route end_slot",
    )
    totals.num_unassigned = size
    num_resources = max((problem.num_depots + 1) * problem.has_depot_limits, len(problem.refills))
    return WorkingSolution(
        stops=np.zeros(num_slots, np.int32),
        arcs=records(num_slots, "distance time departure latest", ""),
        profiles=np.zeros((num_slots if problem.rule == BROKEN_LINE else 0, 2, KEPT_HINGES + 2, 2)),
        routes=routes,
        route_of=np.full(len(problem.nodes), NO_ROUTE, np.int32),
        usage=records(2 * num_resources, "sent received", "routes").reshape(2, -1),
        totals=totals,
        unassigned=np.tile(np.arange(problem.num_depots, len(problem.nodes), dtype=np.int32), (2, 1)),
        modified=np.zeros(num_routes, np.int32),
        saved=routes.copy(),
        offered=np.zeros(size, np.int32),
        draft=np.zeros(size + 1, np.int32),
        route_queue=np.zeros((2, num_routes + 1), np.int64),
        candidates=records(size + 1, "cost soft_cost", "position"),
        keys=np.zeros(size, np.int64),
    )


@inline_kernel
def slots_of(solution: WorkingSolution, route: int) -> slice:
    """The slots of the route's customers."""
    summary = solution.routes[route]
    return slice(summary.start + 1, summary.start + 1 + summary.num_stops)


@inline_kernel
def has_vehicle(problem: ProblemData, solution: WorkingSolution, kind: int) -> bool:
    return bool(solution.usage[WORKING, problem.kinds[kind].vehicle_type].routes < problem.kinds[kind].count)


@inline_kernel
def depot_has_room(problem: ProblemData, solution: WorkingSolution, kind: int, delivery: float, pickup: float) -> bool:
    """Whether the kind's start depot can send so much more, and its end depot can receive so much more."""
    if not problem.has_depot_limits:
        return True
    vehicle, usage = problem.kinds[kind], solution.usage
    can_send = usage[WORKING, as_offset(vehicle.depot)].sent + delivery <= vehicle.depot_capacity + SAFE_TOLERANCE
    can_take = usage[WORKING, as_offset(vehicle.receiver)].received + pickup <= vehicle.end_capacity + SAFE_TOLERANCE
    return bool(can_send & can_take)


@inline_kernel
def is_lacking(problem: ProblemData, solution: WorkingSolution, kind: int) -> bool:
    """Whether the kind's vehicle type has fewer routes than its `min_count`."""
    return bool(solution.usage[WORKING, problem.kinds[kind].vehicle_type].routes < problem.kinds[kind].min_count)


@inline_kernel
def can_spare_vehicle(problem: ProblemData, solution: WorkingSolution, kind: int) -> bool:
    """Whether the kind's vehicle type has more routes than its `min_count`."""
    return bool(solution.usage[WORKING, problem.kinds[kind].vehicle_type].routes > problem.kinds[kind].min_count)


@inline_kernel
def reserve(solution: WorkingSolution, route: int, size: int) -> None:
    """Give a route slots that may be written, for `size` customers. The caller fills them if its `start` changes."""
    summary, totals = solution.routes[route], solution.totals[WORKING]
    if not summary.is_modified:
        solution.modified[totals.num_modified], solution.saved[totals.num_modified] = route, summary
        totals.num_modified += 1
        summary.is_modified, summary.room = 1, 0
    if summary.room < size + 2:
        size = max(size, summary.num_stops)
        summary.start, summary.room = totals.end_slot, size + size // 2 + _SPARE_SLOTS
        summary.num_forward = summary.num_backward = 0
        totals.end_slot += summary.room


@inline_kernel
def move_slots(solution: WorkingSolution, source: int, target: int, count: int) -> None:
    """Copy slots, the last first."""
    for step in range(count - 1, -1, -1):
        old, new = as_offset(source + step), as_offset(target + step)
        solution.stops[new], solution.arcs[new] = solution.stops[old], solution.arcs[old]


@inline_kernel
def roll_back(solution: WorkingSolution) -> None:
    """Return to the accepted solution."""
    for index in range(solution.totals[WORKING].num_modified):
        route = solution.modified[index]
        solution.routes[route] = solution.saved[index]
        for stop in solution.stops[slots_of(solution, route)]:
            solution.route_of[as_offset(stop)] = route
    for index in range(solution.totals[WORKING].num_offered):
        solution.route_of[solution.offered[index]] = NO_ROUTE
    _copy_shared(solution, ACCEPTED, WORKING)
    for index in range(solution.totals[WORKING].num_unassigned):
        solution.route_of[solution.unassigned[WORKING, index]] = NO_ROUTE


@lean_kernel
def commit(solution: WorkingSolution) -> None:
    """Make the working solution the accepted one."""
    totals = solution.totals[WORKING]
    for index in range(totals.num_modified):
        solution.routes[solution.modified[index]].is_modified = 0
    totals.num_modified = totals.num_offered = 0
    if totals.end_slot > _CROWDED * (solution.unassigned.shape[1] + _SMALL):
        _compact(solution)
    _copy_shared(solution, WORKING, ACCEPTED)


@inline_kernel
def _copy_shared(solution: WorkingSolution, source: int, target: int) -> None:
    solution.totals[target] = solution.totals[source]
    for index in range(solution.totals[source].num_unassigned):
        solution.unassigned[target, index] = solution.unassigned[source, index]
    for index in range(solution.usage.shape[1]):
        solution.usage[target, index] = solution.usage[source, index]


@inline_kernel
def _compact(solution: WorkingSolution) -> None:
    """Line the routes up behind the slots in use, and move them from there to the front."""
    totals, used = solution.totals[WORKING], 0
    for route in range(totals.end_route):
        summary = solution.routes[route]
        if summary.num_stops > 0:
            move_slots(solution, summary.start, totals.end_slot + used, summary.num_stops + 2)
            summary.start, summary.num_forward, summary.num_backward = used, 0, 0
            used += summary.num_stops + 2
    move_slots(solution, totals.end_slot, 0, used)
    totals.end_slot = used
