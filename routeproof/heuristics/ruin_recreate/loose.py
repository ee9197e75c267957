"""Insertion through infeasible routes, by evaluating each position in full.

Without the triangle inequality a route can be feasible though none of its parts is, and only this reaches it.
"""

from routeproof.heuristics.evaluator import evaluate, excess
from routeproof.heuristics.problem import Problem, Stops
from routeproof.heuristics.rng import Rng, uniform
from routeproof.heuristics.ruin_recreate.editing import draft_with
from routeproof.heuristics.ruin_recreate.place import NEW_ROUTE, NOWHERE, Place, place_at
from routeproof.heuristics.ruin_recreate.plan import NOW, Plan, depot_has_room, has_vehicle, slots_of
from routeproof.support.jit import inline_kernel, lean_kernel

_BLINK_RATE = 0.15


@lean_kernel
def loose_place(
    problem: Problem, plan: Plan, rng: Rng, customer: int, best: Place, weight: float, may_open: bool, only: int
) -> Place:
    """The cheapest place, where an excess costs `weight` a unit. A new route of the kind `only`, unless -1, wins."""
    node = problem.nodes[customer]
    for kind in range(len(problem.kinds) if may_open else 0):
        has_room = has_vehicle(problem, plan, kind) and depot_has_room(problem, plan, kind, node.delivery, node.pickup)
        if has_room and (only < 0 or only == kind):
            plan.draft[0] = customer
            cost = _weighted_cost(problem, kind, plan.draft[:1], weight)
            if cost < best.cost:
                best = place_at(cost, NEW_ROUTE, 0, kind)
    if only >= 0 and best.route != NOWHERE:
        return best
    for route in range(plan.totals[NOW].end_route):
        kind, stops = plan.routes[route].kind, plan.stops[slots_of(plan, route)]
        if len(stops) == 0 or not depot_has_room(problem, plan, kind, node.delivery, node.pickup):
            continue
        before = _weighted_cost(problem, kind, stops, weight)
        for position in range(len(stops) + 1):
            if uniform(rng) >= _BLINK_RATE:
                size = draft_with(plan, route, position, customer)
                cost = _weighted_cost(problem, kind, plan.draft[:size], weight) - before
                if cost < best.cost:
                    best = place_at(cost, route, position, kind)
    return best


@inline_kernel
def _weighted_cost(problem: Problem, kind: int, stops: Stops, weight: float) -> float:
    value = evaluate(problem, kind, stops)
    return value.cost + weight * excess(value)
