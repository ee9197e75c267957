"""The compiled loop of the capacitated chain.

A route may be overloaded at a penalty, which lets customers pass between full routes. Each route has its own weight for
that penalty. It grows while the route is overloaded and shrinks otherwise, so that few routes are overloaded at a time.
Near the end temperature it only grows.
"""

import math

from routeproof.heuristics.problem import Records
from routeproof.heuristics.rng import Rng, below, uniform
from routeproof.heuristics.ruin_recreate.capacitated.linked_solution import (
    REMOVED,
    LinkedSolution,
    copy_touched,
    relink,
)
from routeproof.heuristics.ruin_recreate.capacitated.moves import exchange_tails, reinsert, remove_strings
from routeproof.heuristics.ruin_recreate.state.route_log import RouteLog, log_route
from routeproof.heuristics.ruin_recreate.state.search_data import SearchData
from routeproof.heuristics.solutions import Routes
from routeproof.support.jit import as_offset, inline_kernel, lean_kernel

LIGHTEST, HEAVIEST = 2.0, 1e15  # weights, in the solution's `load_price`

_STEPS_PER_UPDATE = 64  # of the temperature and of what depends on it
_SWEEP_WIDTH = 64
_TAIL_EXCHANGE_RATE = 0.6
_TAIL_EXCHANGE_ROOM = 0.8  # An exchange of tails may use up this share of what the ruin has saved.
_OVERLOADED_SHARE, _OVERLOADED_ROUTES = 0.1, 2.0  # The weights aim at the lower of these two,
_STRICT_BELOW, _LENIENT_ABOVE = 0.2, 2.2  # scaled by the logarithm of the temperature over the end temperature.
_ADAPTATION, _STRICT_ADAPTATION = 0.004, 0.05  # a weight's growth in one iteration that ruins its route
_COPIED_PER_STEP = 50  # The best solution is stored at most once in the customers over so many iterations.


@lean_kernel
def iterate_linked(
    data: SearchData,
    solution: LinkedSolution,
    best: Routes,
    route_log: RouteLog,
    states: Records,
    rng: Rng,
    rate: float,
    coldest: float,
    steps: int,
) -> int:
    """Make up to `steps` iterations, and return their number. The best solution without overload is written to `best`.

    `rate` is the cost of a unit of distance, and `coldest` is the end temperature of the whole search.
    """
    state, totals, size = states[0], solution.totals[0], len(data.sweep)
    end_head = min(solution.first_head + state.route_limit, len(solution.links))
    for step in range(steps):
        if state.step % _STEPS_PER_UPDATE == 0:
            _update_schedule(data, solution, states, rate, coldest)
        state.step, state.age = state.step + 1, state.age + 1
        threshold, num_overloaded = math.inf, totals.num_overloaded
        if totals.num_removed == 0:  # Otherwise the solution was just loaded, and lacks customers.
            threshold = -totals.temperature * math.log(1 - uniform(rng))
            at = totals.cursor + below(rng, min(_SWEEP_WIDTH, size))
            remove_strings(data, solution, rng, data.sweep[at if at < size else at - size], totals.longest)
        if totals.num_anchors > 2 and uniform(rng) < _TAIL_EXCHANGE_RATE:
            other = solution.anchors[3 + 2 * below(rng, totals.num_anchors // 2 - 1)]
            room = _TAIL_EXCHANGE_ROOM * (threshold - totals.change - totals.penalty)
            exchange_tails(solution, solution.anchors[1], other, uniform(rng) < 0.5, room)

        is_accepted = reinsert(data, solution, rng, threshold, end_head)
        num_anchors, is_new = totals.num_anchors, is_accepted and totals.change != 0
        if is_accepted:
            totals.cost += totals.change
            copy_touched(solution, solution.links, solution.accepted)
        else:
            totals.num_overloaded = num_overloaded
            copy_touched(solution, solution.accepted, solution.links)

        for index in range(0, num_anchors, 2):
            is_overloaded = _adapt_weight(solution, solution.anchors[index])
            if is_new and not is_overloaded and rate * totals.cost < state.logs_below:
                _log(solution, route_log, solution.anchors[index], rate)
        if totals.num_overloaded == 0 and rate * totals.cost < state.best_cost - 1e-11 * abs(rate * totals.cost):
            is_due = state.age - state.stored_at > solution.first_head // _COPIED_PER_STEP
            if is_due or state.step >= state.num_steps or state.best_cost == math.inf:
                _store(solution, best, states, rate)
                if state.stops_when_complete:
                    return step + 1
    return steps


@inline_kernel
def _update_schedule(data: SearchData, solution: LinkedSolution, states: Records, rate: float, coldest: float) -> None:
    state, totals = states[0], solution.totals[0]
    cooled = (state.end_temperature / state.start_temperature) ** (state.step / state.num_steps)
    temperature, num_routes = state.start_temperature * cooled, max(totals.end_head - solution.first_head, 1)
    leniency = (math.log(temperature / coldest) - _STRICT_BELOW) / (_LENIENT_ABOVE - _STRICT_BELOW)
    totals.tolerated = min(_OVERLOADED_SHARE, _OVERLOADED_ROUTES / num_routes) * min(max(leniency, 0.0), 1.0)
    totals.temperature, totals.cursor = temperature / rate, state.age // 2 % len(data.sweep)
    totals.longest = min(data.longest_string, max(solution.first_head / num_routes, 3.0))


@inline_kernel
def _adapt_weight(solution: LinkedSolution, route: int) -> bool:
    """Move the route's weight, and say whether it is overloaded."""
    head, tolerated = as_offset(route), solution.totals[0].tolerated
    is_overloaded = solution.links[head].load > solution.capacity
    change = (_ADAPTATION if tolerated > 0 else _STRICT_ADAPTATION) * (int(is_overloaded) - tolerated)
    weight = solution.weights[head] * (1 + change)
    solution.weights[head] = min(max(weight, LIGHTEST * solution.load_price), HEAVIEST * solution.load_price)
    return bool(is_overloaded)


@lean_kernel
def _log(solution: LinkedSolution, route_log: RouteLog, route: int, rate: float) -> None:
    if route_log.extent[0] == len(route_log.entries):
        return
    size, link, cost = 0, solution.links[route], solution.fixed_cost + solution.links[route].length
    while link.next != route:
        solution.draft[size], size = link.next, size + 1
        link = solution.links[as_offset(link.next)]
        cost += link.length
    log_route(route_log, solution.draft[:size], 0, solution.first_head, rate * cost)


@lean_kernel
def _store(solution: LinkedSolution, best: Routes, states: Records, rate: float) -> None:
    state, size, count = states[0], 0, 0
    for head in range(solution.first_head, solution.totals[0].end_head):
        stop = solution.links[head].next
        if stop != head:
            while stop != head:
                best.stops[size], size, stop = stop, size + 1, solution.links[as_offset(stop)].next
            best.bounds[count + 1], count = size, count + 1
    state.best_routes, state.best_cost, state.stored_at = count, rate * solution.totals[0].cost, state.age


@lean_kernel
def load_linked(solution: LinkedSolution, routes: Routes, route_limit: int) -> None:
    """Make the first `route_limit` of these routes the solution. The next iteration inserts the other customers."""
    totals, links, first_head = solution.totals[0], solution.links, solution.first_head
    for index in range(len(links)):
        link = links[index]
        link.previous = link.next = index
        link.route, link.length = REMOVED, 0.0
        if index >= first_head:
            link.route, link.length, link.load, link.num_stops = index, -solution.fixed_cost, 0.0, 0
    totals.change, totals.num_overloaded, totals.num_touched, totals.num_removed = 0.0, 0, 0, 0
    count = min(len(routes.kinds), route_limit, len(links) - first_head)
    for route in range(count):
        relink(solution, first_head + route, routes.stops[routes.bounds[route] : routes.bounds[route + 1]])
    totals.cost, totals.end_head = totals.change, first_head + count
    totals.change, totals.penalty, totals.num_touched = 0.0, 0.0, 0
    for index in range(len(links)):
        solution.accepted[index] = links[index]
        if 0 < index < first_head and links[index].route == REMOVED:
            solution.removed[totals.num_removed] = index
            totals.num_removed += 1
