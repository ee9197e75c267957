"""What penalties or recourse add to the cost of an insertion, without evaluating the route for each position."""

import math

from routeproof.heuristics.problem import ARRIVAL, FIXED_DEMAND, Problem
from routeproof.heuristics.recourse import refill_distance, refills_for
from routeproof.heuristics.ruin_recreate.editing import draft_with
from routeproof.heuristics.ruin_recreate.place import Place, place_at
from routeproof.heuristics.ruin_recreate.plan import Plan
from routeproof.heuristics.ruin_recreate.profiles import penalty_with
from routeproof.heuristics.soft_windows import arrival_penalty
from routeproof.instances.values import TOLERANCE
from routeproof.support.jit import inline_kernel, lean_kernel


@lean_kernel
def cheapest_choice(
    problem: Problem, plan: Plan, customer: int, route: int, kind: int, count: int, best: Place
) -> Place:
    """The best of the first `count` of `plan.choices`, whose costs lack the route's new `extra`, if it beats `best`."""
    choices, vehicle = plan.choices, problem.kinds[kind]
    if problem.recourse != FIXED_DEMAND:
        _table_recourse(problem, plan, customer, route, kind)
    elif problem.rule == ARRIVAL:
        _table_arrival_bounds(problem, plan, customer, route)
    first = 0  # The shortest detour is tried first, since it spares most of the others.
    for index in range(count):
        first = index if choices[index].cost < choices[first].cost else first
    for step in range(count):
        choice = choices[first if step == 0 else step - (step <= first)]
        if problem.recourse != FIXED_DEMAND:
            extra = choices[choice.position].extra
        elif problem.rule == ARRIVAL:
            if choice.cost + choices[choice.position].extra >= best.cost:
                continue
            stops = plan.draft[: draft_with(plan, route, choice.position, customer)]
            extra = arrival_penalty(problem, kind, stops, vehicle.closes + TOLERANCE)
        else:
            slot = plan.routes[route].start + choice.position
            arrival = plan.arcs[slot].departure + problem.time[plan.stops[slot], customer]
            late = problem.rates[2] * max(arrival - _closes(problem, customer), 0.0)
            if choice.cost + plan.routes[route].extra + late >= best.cost:
                continue
            extra = penalty_with(problem, plan, customer, route, choice.position)
        if choice.cost + extra < best.cost:
            best = place_at(choice.cost + extra, route, choice.position, kind)
    return best


@inline_kernel
def _table_recourse(problem: Problem, plan: Plan, customer: int, route: int, kind: int) -> None:
    """The exact cost of recourse for every position, in one pass.

    The stops before the customer keep their refills, and those after it have the refills of a demand that is larger by
    its own. `total` is their cost if all came after it.
    """
    summary, vehicle, demand = plan.routes[route], problem.kinds[kind], problem.nodes[customer].delivery
    depot, mean, kept, total = vehicle.depot, 0.0, 0.0, 0.0
    refills, more_refills = 0.0, refills_for(problem, kind, demand)
    for position in range(summary.size + 1):
        previous, stop = plan.stops[summary.start + position], plan.stops[summary.start + position + 1]
        extra = kept - total + (more_refills - refills) * refill_distance(problem, depot, previous, customer)
        if position < summary.size:
            mean += problem.nodes[stop].delivery
            then, more_then = refills_for(problem, kind, mean), refills_for(problem, kind, mean + demand)
            way = refill_distance(problem, depot, previous, stop)
            extra += (more_then - more_refills) * (refill_distance(problem, depot, customer, stop) - way)
            kept, total = kept + (then - refills) * way, total + (more_then - more_refills) * way
            refills, more_refills = then, more_then
        plan.choices[position].extra = extra
    for position in range(summary.size + 1):
        plan.choices[position].extra = vehicle.distance_cost * (plan.choices[position].extra + total)


@inline_kernel
def _table_arrival_bounds(problem: Problem, plan: Plan, customer: int, route: int) -> None:
    """A lower bound on the penalty for every position, in one pass.

    The customer is at least as late as the earliest arrival makes it. The others pay no less than before, apart from
    the waiting that the added time can spare them, and no less than the lateness that it forces on one of them.
    """
    summary, node, early, late = plan.routes[route], problem.nodes[customer], problem.rates[1], problem.rates[2]
    closes, calm = _closes(problem, customer), math.inf  # An arrival after `calm` makes a later stop late.
    for position in range(summary.size, -1, -1):
        slot = summary.start + position
        arc, origin, target = plan.arcs[slot], plan.stops[slot], plan.stops[slot + 1]
        there, onward = problem.time[origin, customer], node.service + problem.time[customer, target]
        arrival = arc.departure + there
        forced = late * max(max(arrival, node.ready) + onward - calm, 0.0)
        spared = early * abs(there + onward - arc.time)
        plan.choices[position].extra = late * max(arrival - closes, 0.0) + max(summary.extra - spared, forced)
        calm = min(calm - arc.time - problem.nodes[origin].service, _closes(problem, origin))


@inline_kernel
def _closes(problem: Problem, stop: int) -> float:
    node, closes = problem.nodes[stop], -math.inf
    for window in range(node.first_window, node.end_window):
        closes = max(closes, problem.windows[window, 1])
    return closes
