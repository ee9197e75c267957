"""The compiled loop of the time-warp chain. Its two weights adapt as in Cordeau, Laporte and Mercier (2001)."""

import math

from routeproof.heuristics.problem import ProblemData, Records
from routeproof.heuristics.rng import Rng, below, uniform
from routeproof.heuristics.ruin_recreate.state.editing import append
from routeproof.heuristics.ruin_recreate.state.route_log import RouteLog, log_route
from routeproof.heuristics.ruin_recreate.state.search_data import SearchData
from routeproof.heuristics.ruin_recreate.state.working_solution import NO_ROUTE
from routeproof.heuristics.ruin_recreate.time_warp.moves import exchange_tails, reinsert, remove_strings
from routeproof.heuristics.ruin_recreate.time_warp.warped_solution import WarpedSolution, end_iteration, update_route
from routeproof.heuristics.solutions import Routes
from routeproof.support.jit import inline_kernel, lean_kernel

_TAIL_EXCHANGE_RATE = 0.5
_TAIL_EXCHANGE_ROOM = 0.8  # An exchange of tails may use up this share of what the ruin has saved.
_LIGHTEST, _FIRST_WEIGHT, _HEAVIEST = 0.1, 2.0, 100.0  # in the solution's `pace`, or in `_LOAD_SCALE` load prices
_LOAD_SCALE = 8.0
_FIRST_TOLERATED, _LAST_TOLERATED = 0.9, 0.4  # the share of iterations that end late, and so of those with overload
_ADAPTATION = 28.0  # A weight's logarithm moves by so much in a whole run, times the miss of that share.


@lean_kernel
def iterate_warped(
    problem: ProblemData,
    data: SearchData,
    solution: WarpedSolution,
    best: Routes,
    route_log: RouteLog,
    states: Records,
    rng: Rng,
    steps: int,
) -> int:
    """Make `steps` iterations. The best solution without warp and overload is written to `best`."""
    state, totals = states[0], solution.totals[0]
    rate, fixed_cost = problem.kinds[0].distance_cost, problem.kinds[0].fixed_cost
    for _ in range(steps):
        progress = state.step / state.num_steps
        temperature = state.start_temperature * (state.end_temperature / state.start_temperature) ** progress / rate
        state.step, threshold = state.step + 1, math.inf
        if totals.num_removed == 0:  # Otherwise the solution was just loaded, and lacks customers.
            threshold = -temperature * math.log(1 - uniform(rng))
            remove_strings(problem, data, solution, rng)
            if totals.num_modified > 1 and uniform(rng) < _TAIL_EXCHANGE_RATE:
                other = solution.modified[1 + below(rng, totals.num_modified - 1)]
                room = _TAIL_EXCHANGE_ROOM * (threshold - totals.change)
                exchange_tails(problem, solution, solution.modified[0], other, room)
        is_accepted = reinsert(problem, data, solution, rng, threshold)
        num_modified = totals.num_modified if is_accepted else 0
        end_iteration(solution, is_accepted)

        cost, is_late, is_overloaded = 0.0, False, False
        for summary in solution.routes[: totals.num_routes]:
            cost += rate * summary.distance + fixed_cost * (summary.num_stops > 0)
            is_late, is_overloaded = is_late | (summary.warp > 0), is_overloaded | (summary.overload > 0)
        for route in solution.modified[: num_modified if cost < state.logs_below else 0]:
            summary = solution.routes[route]
            if summary.warp == 0 and summary.overload == 0:
                stops = solution.stops[route, 1 : summary.num_stops + 1]
                log_route(route_log, stops, 0, len(problem.nodes), rate * summary.distance + fixed_cost)
        if not (is_late or is_overloaded) and cost < state.best_cost - 1e-11 * cost:
            _store(solution, best, states, cost)
        tolerated = _FIRST_TOLERATED + (_LAST_TOLERATED - _FIRST_TOLERATED) * progress
        step = min(_ADAPTATION / state.num_steps, 0.5)
        totals.warp_weight = _adapted(totals.warp_weight, step * (int(is_late) - tolerated), solution.pace)
        totals.load_weight = _adapted(
            totals.load_weight, step * (int(is_overloaded) - tolerated), _LOAD_SCALE * solution.load_price
        )
    return steps


@inline_kernel
def _adapted(weight: float, growth: float, unit: float) -> float:
    return min(max(weight * (1 + growth), _LIGHTEST * unit), _HEAVIEST * unit)


@inline_kernel
def _store(solution: WarpedSolution, best: Routes, states: Records, cost: float) -> None:
    size = count = 0
    for route in range(solution.totals[0].num_routes):
        if solution.routes[route].num_stops > 0:
            size = append(best.stops, size, solution.stops[route, 1 : solution.routes[route].num_stops + 1], False)
            best.bounds[count + 1], count = size, count + 1
    states[0].best_routes, states[0].best_cost = count, cost


@lean_kernel
def load_warped(problem: ProblemData, solution: WarpedSolution, routes: Routes, route_limit: int) -> None:
    """Make the first `route_limit` of these routes the solution. The next iteration inserts the other customers."""
    totals = solution.totals[0]
    totals.num_routes, totals.num_removed = route_limit, 0
    totals.warp_weight = _FIRST_WEIGHT * solution.pace
    totals.load_weight = _FIRST_WEIGHT * _LOAD_SCALE * solution.load_price
    for node in range(len(solution.route_of)):
        solution.route_of[node] = NO_ROUTE
    for route in range(route_limit):
        end = 1
        if route < len(routes.kinds):
            end = append(solution.stops[route], 1, routes.stops[routes.bounds[route] : routes.bounds[route + 1]], False)
        update_route(problem, solution, route, end - 1)
    end_iteration(solution, True)
    for customer in range(1, len(solution.route_of)):
        if solution.route_of[customer] == NO_ROUTE:
            solution.removed[totals.num_removed] = customer
            totals.num_removed += 1
