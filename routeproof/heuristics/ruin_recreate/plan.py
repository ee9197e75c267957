"""Where a solution under change is kept, and how a change is kept or undone."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from routeproof.heuristics.problem import BROKEN_LINE, FIXED_DEMAND, HARD, Problem, Records, Stops, records
from routeproof.instances.values import TOLERANCE
from routeproof.support.jit import as_offset, inline_kernel, lean_kernel

SLACK = 0.999 * TOLERANCE  # Sums taken in another order than the evaluator's must still pass there.
NO_ROUTE = -1
KEPT_HINGES = 8
NOW, BEFORE = 0, 1

_SPARE_SLOTS = 6
_CROWDED, _SMALL = 4, 100  # Slots are compacted when over 4 x (customers + 100) are in use.


class Plan(NamedTuple):
    """A route lies in consecutive *slots* from its `start`: its depot, its `size` customers, and its depot again.

    A slot's arc is the one that leaves its stop. It has a `distance` and a `time`, the earliest `departure`, and the
    `latest` arrival at its far end that keeps the rest of the route feasible.

    A route's `extra` is the part of its cost that comes from penalties or recourse, and its `peak` is no less than its
    highest load. Before its first change it is copied to `room` fresh slots, so that undoing only points it back.
    """

    stops: Stops  # by slot
    arcs: Records  # by slot
    profiles: NDArray[np.float64]  # by slot, under the broken-line rule: see `profiles`
    routes: Records
    route_of: Stops  # by node
    usage: Records  # NOW and BEFORE x (by vehicle type: `routes`; by depot: `sent`, `received`)
    totals: Records  # NOW and BEFORE
    absent: Stops  # NOW and BEFORE x customers on no route: the first `num_absent`
    touched: Stops  # routes changed since the last `keep` or `undo`: the first `num_touched`
    saved: Records  # what each of those was before
    draft: Stops  # working space for the stops of two routes
    listed: NDArray[np.int64]  # working space for routes: see `insertion`
    choices: Records  # working space, by position on a route
    keys: NDArray[np.int64]  # working space for sorting


def empty_plan(problem: Problem) -> Plan:
    """Every customer is absent."""
    size = len(problem.nodes) - problem.num_depots
    counts = dict(zip(problem.kinds.vehicle_type.tolist(), problem.kinds["count"].tolist(), strict=True))
    num_routes = min(sum(counts.values()), size)
    # In one iteration the routes' largest sizes add up to at most three times the customers, and a route's rooms,
    # which grow by half, to three times its last. `_compact` needs space for one more copy of all.
    num_slots = _CROWDED * (size + _SMALL) + 3 * (5 * size + _SPARE_SLOTS * num_routes) + 3 * size
    routes = records(
        num_routes,
        "cost extra distance delivery pickup peak",
        "kind size start room gap is_feasible is_touched num_ahead num_behind",
        int_type="i4",
    )
    totals = records(2, "cost", "num_routes num_absent num_touched end_route end_slot")
    totals.num_absent = size
    return Plan(
        stops=np.zeros(num_slots, np.int32),
        arcs=records(num_slots, "distance time departure latest", ""),
        profiles=np.zeros((num_slots if problem.rule == BROKEN_LINE else 0, 2, KEPT_HINGES + 2, 2)),
        routes=routes,
        route_of=np.full(len(problem.nodes), NO_ROUTE, np.int32),
        usage=records(2 * max(problem.num_depots, len(problem.refills)), "sent received", "routes").reshape(2, -1),
        totals=totals,
        absent=np.tile(np.arange(problem.num_depots, len(problem.nodes), dtype=np.int32), (2, 1)),
        touched=np.zeros(num_routes, np.int32),
        saved=routes.copy(),
        draft=np.zeros(size + 1, np.int32),
        listed=np.zeros((2, num_routes + 1), np.int64),
        choices=records(size + 1, "cost extra", "position"),
        keys=np.zeros(size, np.int64),
    )


@inline_kernel
def is_soft(problem: Problem) -> bool:
    """Whether a route's cost depends on more than its distance."""
    return problem.rule != HARD or problem.recourse != FIXED_DEMAND


@inline_kernel
def slots_of(plan: Plan, route: int) -> slice:
    """Those of its customers."""
    summary = plan.routes[route]
    return slice(summary.start + 1, summary.start + 1 + summary.size)


@inline_kernel
def has_vehicle(problem: Problem, plan: Plan, kind: int) -> bool:
    return bool(plan.usage[NOW, problem.kinds[kind].vehicle_type].routes < problem.kinds[kind].count)


@inline_kernel
def depot_has_room(problem: Problem, plan: Plan, kind: int, delivery: float, pickup: float) -> bool:
    usage, most = plan.usage[NOW, problem.kinds[kind].depot], problem.kinds[kind].depot_capacity + SLACK
    return bool((usage.sent + delivery <= most) & (usage.received + pickup <= most))


@inline_kernel
def reserve(plan: Plan, route: int, size: int) -> None:
    """Give a route slots that may be written, for `size` customers. The caller fills them if its `start` changes."""
    summary, totals = plan.routes[route], plan.totals[NOW]
    if not summary.is_touched:
        plan.touched[totals.num_touched], plan.saved[totals.num_touched] = route, summary
        totals.num_touched += 1
        summary.is_touched, summary.room = 1, 0
    if summary.room < size + 2:
        size = max(size, summary.size)
        summary.start, summary.room = totals.end_slot, size + size // 2 + _SPARE_SLOTS
        summary.num_ahead = summary.num_behind = 0
        totals.end_slot += summary.room


@inline_kernel
def move_slots(plan: Plan, source: int, target: int, count: int) -> None:
    """Copy slots, the last first."""
    for step in range(count - 1, -1, -1):
        old, new = as_offset(source + step), as_offset(target + step)
        plan.stops[new], plan.arcs[new] = plan.stops[old], plan.arcs[old]


@inline_kernel
def undo(plan: Plan) -> None:
    for index in range(plan.totals[NOW].num_touched):
        route = plan.touched[index]
        plan.routes[route] = plan.saved[index]
        for stop in plan.stops[slots_of(plan, route)]:
            plan.route_of[as_offset(stop)] = route
    _copy_shared(plan, BEFORE, NOW)
    for index in range(plan.totals[NOW].num_absent):
        plan.route_of[plan.absent[NOW, index]] = NO_ROUTE


@lean_kernel
def keep(plan: Plan) -> None:
    totals = plan.totals[NOW]
    for index in range(totals.num_touched):
        plan.routes[plan.touched[index]].is_touched = 0
    totals.num_touched = 0
    if totals.end_slot > _CROWDED * (plan.absent.shape[1] + _SMALL):
        _compact(plan)
    _copy_shared(plan, NOW, BEFORE)


@inline_kernel
def _copy_shared(plan: Plan, source: int, target: int) -> None:
    plan.totals[target] = plan.totals[source]
    for index in range(plan.totals[source].num_absent):
        plan.absent[target, index] = plan.absent[source, index]
    for index in range(plan.usage.shape[1]):
        plan.usage[target, index] = plan.usage[source, index]


@inline_kernel
def _compact(plan: Plan) -> None:
    """Line the routes up behind the slots in use, and move them from there to the front."""
    totals, used = plan.totals[NOW], 0
    for route in range(totals.end_route):
        summary = plan.routes[route]
        if summary.size > 0:
            move_slots(plan, summary.start, totals.end_slot + used, summary.size + 2)
            summary.start, summary.num_ahead, summary.num_behind = used, 0, 0
            used += summary.size + 2
    move_slots(plan, totals.end_slot, 0, used)
    totals.end_slot = used
