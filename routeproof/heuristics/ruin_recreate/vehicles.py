"""Changes to a whole route: another vehicle type, another depot, or the other direction."""

import math

from routeproof.heuristics.evaluator import evaluate, excess
from routeproof.heuristics.problem import FIXED_DEMAND, Problem
from routeproof.heuristics.rng import Rng, below
from routeproof.heuristics.ruin_recreate.editing import append, lay_route
from routeproof.heuristics.ruin_recreate.plan import NOW, SLACK, Plan, depot_has_room, has_vehicle, slots_of
from routeproof.support.jit import inline_kernel, lean_kernel

_GAIN = 1e-9


@lean_kernel
def improve_touched_routes(problem: Problem, plan: Plan) -> None:
    for index in range(plan.totals[NOW].num_touched):
        route = plan.touched[index]
        if plan.routes[route].size > 0:
            if len(problem.kinds) > 1:
                _take_cheapest_kind(problem, plan, route)
            if problem.recourse != FIXED_DEMAND:
                _take_cheaper_direction(problem, plan, route)


@lean_kernel
def shake_kinds(problem: Problem, plan: Plan, rng: Rng) -> None:
    """Give a touched route a random kind. If none of that type is left, it trades with a route that has one."""
    if plan.totals[NOW].num_touched == 0:
        return
    route, kind = plan.touched[below(rng, plan.totals[NOW].num_touched)], below(rng, len(problem.kinds))
    own = plan.routes[route].kind
    if plan.routes[route].size == 0:
        return
    if _can_take(problem, plan, route, kind):
        _change_kind(problem, plan, route, kind)
        return
    offset, end = below(rng, plan.totals[NOW].end_route), plan.totals[NOW].end_route
    for step in range(end):
        other = (offset + step) % end
        if other != route and plan.routes[other].size > 0 and plan.routes[other].kind == kind:
            _change_kind(problem, plan, route, kind)
            _change_kind(problem, plan, other, own)
            if not (depot_has_room(problem, plan, kind, 0.0, 0.0) and depot_has_room(problem, plan, own, 0.0, 0.0)):
                _change_kind(problem, plan, route, own)
                _change_kind(problem, plan, other, kind)
            return


@inline_kernel
def _change_kind(problem: Problem, plan: Plan, route: int, kind: int) -> None:
    lay_route(problem, plan, route, kind, plan.stops[slots_of(plan, route)])


@inline_kernel
def _can_take(problem: Problem, plan: Plan, route: int, kind: int) -> bool:
    """Whether the fleet and the depots allow it."""
    summary, vehicle = plan.routes[route], problem.kinds[kind]
    own = problem.kinds[summary.kind]
    return (vehicle.vehicle_type == own.vehicle_type or has_vehicle(problem, plan, kind)) and (
        vehicle.depot == own.depot or depot_has_room(problem, plan, kind, summary.delivery, summary.pickup)
    )


@inline_kernel
def _take_cheapest_kind(problem: Problem, plan: Plan, route: int) -> None:
    summary, stops = plan.routes[route], plan.stops[slots_of(plan, route)]
    first, last = stops[0], stops[-1]
    inner = summary.distance - plan.arcs[summary.start].distance - plan.arcs[summary.start + summary.size].distance
    best, lowest = summary.kind, summary.cost - _GAIN if summary.is_feasible else math.inf
    for kind in range(len(problem.kinds)):
        vehicle = problem.kinds[kind]
        distance = inner + problem.distance[vehicle.depot, first] + problem.distance[last, vehicle.depot]
        if (
            kind != summary.kind
            and vehicle.fixed_cost + vehicle.distance_cost * distance < lowest
            and max(summary.delivery, summary.pickup) <= vehicle.capacity + SLACK
            and _can_take(problem, plan, route, kind)
        ):
            value = evaluate(problem, kind, stops)
            if value.cost < lowest and excess(value) == 0:
                best, lowest = kind, value.cost
    if best != summary.kind:
        _change_kind(problem, plan, route, best)


@inline_kernel
def _take_cheaper_direction(problem: Problem, plan: Plan, route: int) -> None:
    kind, stops = plan.routes[route].kind, plan.draft[: append(plan.draft, 0, plan.stops[slots_of(plan, route)], True)]
    value = evaluate(problem, kind, stops)
    if value.cost < plan.routes[route].cost - _GAIN and excess(value) == 0:
        lay_route(problem, plan, route, kind, stops)
