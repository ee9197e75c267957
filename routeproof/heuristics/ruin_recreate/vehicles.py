"""Changes to a whole route: another vehicle type, another depot, or the other direction."""

import math

from routeproof.heuristics.evaluator import evaluate, excess
from routeproof.heuristics.problem import FIXED_DEMAND, Problem
from routeproof.heuristics.rng import Rng, below
from routeproof.heuristics.ruin_recreate.insertion import depot_has_room, has_vehicle
from routeproof.heuristics.ruin_recreate.plan import SLACK, Plan, gather, head_of, lay_route, refresh
from routeproof.support.jit import inline_kernel, lean_kernel

_GAIN = 1e-9


@lean_kernel
def improve_touched_routes(problem: Problem, plan: Plan) -> None:
    for index in range(plan.totals[0].num_touched):
        route = plan.touched[index]
        if plan.routes[route].size > 0:
            if len(problem.kinds) > 1:
                _take_cheapest_kind(problem, plan, route)
            if problem.recourse != FIXED_DEMAND:
                _take_cheaper_direction(problem, plan, route)


@lean_kernel
def shake_kinds(problem: Problem, plan: Plan, rng: Rng) -> None:
    """Give a touched route a random kind. If none of that type is left, it trades with a route that has one."""
    if plan.totals[0].num_touched == 0:
        return
    route, kind = plan.touched[below(rng, plan.totals[0].num_touched)], below(rng, len(problem.kinds))
    own = plan.routes[route].kind
    if plan.routes[route].size == 0:
        return
    if _can_take(problem, plan, route, kind):
        refresh(problem, plan, route, kind)
        return
    offset, end = below(rng, plan.totals[0].end_route), plan.totals[0].end_route
    for step in range(end):
        other = (offset + step) % end
        if other != route and plan.routes[other].size > 0 and plan.routes[other].kind == kind:
            refresh(problem, plan, route, kind)
            refresh(problem, plan, other, own)
            if not (depot_has_room(problem, plan, kind, 0.0, 0.0) and depot_has_room(problem, plan, own, 0.0, 0.0)):
                refresh(problem, plan, route, own)
                refresh(problem, plan, other, kind)
            return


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
    summary, head = plan.routes[route], plan.visits[head_of(plan, route)]
    first, last = head.next, head.previous
    inner = summary.distance - head.distance - plan.visits[last].distance
    best, lowest = summary.kind, summary.cost - _GAIN if summary.is_feasible else math.inf
    for kind in range(len(problem.kinds)):
        vehicle = problem.kinds[kind]
        distance = inner + problem.distance[vehicle.depot, first] + problem.distance[last, vehicle.depot]
        if (
            kind != summary.kind
            and vehicle.fixed_cost + vehicle.distance_cost * distance < lowest
            and head.peak_after <= vehicle.capacity + SLACK
            and _can_take(problem, plan, route, kind)
        ):
            value = evaluate(problem, kind, plan.stops[: gather(plan, route, -1, -1)])
            if value.cost < lowest and excess(value) == 0:
                best, lowest = kind, value.cost
    if best != summary.kind:
        refresh(problem, plan, route, best)


@inline_kernel
def _take_cheaper_direction(problem: Problem, plan: Plan, route: int) -> None:
    kind, stops = plan.routes[route].kind, plan.stops[: gather(plan, route, -1, -1)]
    for position in range(len(stops) // 2):
        mirrored = len(stops) - 1 - position
        stops[position], stops[mirrored] = stops[mirrored], stops[position]
    value = evaluate(problem, kind, stops)
    if value.cost < plan.routes[route].cost - _GAIN and excess(value) == 0:
        lay_route(problem, plan, route, kind, stops)
