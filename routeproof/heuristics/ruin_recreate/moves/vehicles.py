"""Changes to a whole route: another vehicle type, another depot, or the other direction."""

import math

from routeproof.heuristics.evaluator import evaluate, excess, num_not_allowed
from routeproof.heuristics.problem import FIXED_DEMAND, ProblemData
from routeproof.heuristics.rng import Rng, below
from routeproof.heuristics.ruin_recreate.state.editing import append, set_route, unassign
from routeproof.heuristics.ruin_recreate.state.working_solution import (
    SAFE_TOLERANCE,
    WORKING,
    WorkingSolution,
    can_spare_vehicle,
    depot_has_room,
    has_vehicle,
    is_lacking,
    slots_of,
)
from routeproof.support.jit import inline_kernel, lean_kernel

_GAIN = 1e-9


@lean_kernel
def improve_modified_routes(problem: ProblemData, solution: WorkingSolution) -> None:
    """Give each modified route its cheapest kind and, under Poisson demand, its cheaper direction."""
    for index in range(solution.totals[WORKING].num_modified):
        route = solution.modified[index]
        if solution.routes[route].num_stops > 0:
            if problem.has_several_kinds:
                _take_cheapest_kind(problem, solution, route)
            if problem.recourse != FIXED_DEMAND:
                _take_cheaper_direction(problem, solution, route)


@lean_kernel
def perturb_vehicle(problem: ProblemData, solution: WorkingSolution, rng: Rng) -> None:
    """Give a modified route a random kind. If no vehicle of that type is left, swap with a route that has one."""
    if solution.totals[WORKING].num_modified == 0:
        return
    route, kind = solution.modified[below(rng, solution.totals[WORKING].num_modified)], below(rng, len(problem.kinds))
    own = solution.routes[route].kind
    if solution.routes[route].num_stops == 0:
        return
    if _can_take(problem, solution, route, kind):
        _change_kind(problem, solution, route, kind)
        return
    offset, end = below(rng, solution.totals[WORKING].end_route), solution.totals[WORKING].end_route
    for step in range(end):
        other = (offset + step) % end
        if other != route and solution.routes[other].num_stops > 0 and solution.routes[other].kind == kind:
            _change_kind(problem, solution, route, kind)
            _change_kind(problem, solution, other, own)
            if not (
                depot_has_room(problem, solution, kind, 0.0, 0.0) and depot_has_room(problem, solution, own, 0.0, 0.0)
            ):
                _change_kind(problem, solution, route, own)
                _change_kind(problem, solution, other, kind)
            return


@inline_kernel
def _change_kind(problem: ProblemData, solution: WorkingSolution, route: int, kind: int) -> None:
    """Customers that the new vehicle type may not serve become unassigned."""
    stops = solution.stops[slots_of(solution, route)]
    if num_not_allowed(problem, kind, stops) > 0:
        size = 0
        for stop in stops:
            if problem.may_serve[stop, problem.kinds[kind].vehicle_type]:
                solution.draft[size], size = stop, size + 1
            else:
                unassign(solution, stop)
        stops = solution.draft[:size]
    set_route(problem, solution, route, kind, stops)


@inline_kernel
def lacking_kind(problem: ProblemData, solution: WorkingSolution, rng: Rng) -> int:
    """A random kind whose vehicle type has fewer routes than its `min_count`. There must be one."""
    offset, count = below(rng, len(problem.kinds)), len(problem.kinds)
    for step in range(count):
        if is_lacking(problem, solution, (offset + step) % count):
            return (offset + step) % count
    return offset


@inline_kernel
def _can_take(problem: ProblemData, solution: WorkingSolution, route: int, kind: int) -> bool:
    """Whether the fleet and the depots allow it."""
    summary, vehicle = solution.routes[route], problem.kinds[kind]
    own = problem.kinds[summary.kind]
    can_change_type = has_vehicle(problem, solution, kind) and can_spare_vehicle(problem, solution, summary.kind)
    delivery = 0.0 if vehicle.depot == own.depot else summary.delivery
    pickup = 0.0 if vehicle.receiver == own.receiver else summary.pickup
    has_room = depot_has_room(problem, solution, kind, delivery, pickup)
    return bool((vehicle.vehicle_type == own.vehicle_type or can_change_type) and has_room)


@inline_kernel
def _take_cheapest_kind(problem: ProblemData, solution: WorkingSolution, route: int) -> None:
    summary, stops = solution.routes[route], solution.stops[slots_of(solution, route)]
    first, last = stops[0], stops[-1]
    inner = (
        summary.distance
        - solution.arcs[summary.start].distance
        - solution.arcs[summary.start + summary.num_stops].distance
    )
    best, lowest = summary.kind, summary.cost - _GAIN if summary.is_feasible else math.inf
    for kind in range(len(problem.kinds)):
        vehicle = problem.kinds[kind]
        distance = inner + problem.distance[vehicle.depot, first] + problem.distance[last, vehicle.end]
        if (
            kind != summary.kind
            and vehicle.fixed_cost + vehicle.distance_cost * distance < lowest
            and max(summary.delivery, summary.pickup) <= vehicle.capacity + SAFE_TOLERANCE
            and _can_take(problem, solution, route, kind)
        ):
            value = evaluate(problem, kind, stops)
            if value.cost < lowest and excess(value) == 0:
                best, lowest = kind, value.cost
    if best != summary.kind:
        _change_kind(problem, solution, route, best)


@inline_kernel
def _take_cheaper_direction(problem: ProblemData, solution: WorkingSolution, route: int) -> None:
    kind, stops = (
        solution.routes[route].kind,
        solution.draft[: append(solution.draft, 0, solution.stops[slots_of(solution, route)], True)],
    )
    value = evaluate(problem, kind, stops)
    if value.cost < solution.routes[route].cost - _GAIN and excess(value) == 0:
        set_route(problem, solution, route, kind, stops)
