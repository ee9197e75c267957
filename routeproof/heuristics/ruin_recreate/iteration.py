"""The compiled loop of the search, and the way of a solution into it and out."""

import math

import numpy as np
from numpy.typing import NDArray

from routeproof.heuristics.problem import Problem, Records, records
from routeproof.heuristics.rng import Rng, uniform
from routeproof.heuristics.ruin_recreate.guide import Guide
from routeproof.heuristics.ruin_recreate.insertion import depot_has_room, has_vehicle
from routeproof.heuristics.ruin_recreate.plan import NO_ROUTE, Plan, clear_route, free_route, head_of, lay_route, settle
from routeproof.heuristics.ruin_recreate.recreate import Terms, charged, recreate
from routeproof.heuristics.ruin_recreate.ruin import ruin
from routeproof.heuristics.solutions import Routes
from routeproof.support.jit import inline_kernel, lean_kernel

_FEE_SHARE = 0.75  # Fees apply for this share of a cooling,
_FEE_GROWTH = 5.0  # and grow by this factor on the way.
_LOOSE_REPAIR_RATE = 0.002
_MOST_LOOSE = 50  # absent customers in a loose iteration, which is slow
_PACKING_TEMPERATURE = 0.002


def new_state() -> Records:
    """A cooling from `hot` to `cold` over `num_steps`, with its first `fee`; the limit on routes; the best value."""
    return records(
        1, "hot cold fee step num_steps best_cost", "best_routes route_limit counts_routes stops_when_whole packs"
    )


@lean_kernel
def iterate(
    problem: Problem,
    guide: Guide,
    current: Plan,
    candidate: Plan,
    best: Routes,
    states: Records,
    absences: NDArray[np.float64],
    rng: Rng,
    steps: int,
) -> int:
    """Ruin, recreate, and accept or undo. Returns the number of iterations.

    While there is a fee, customers may stay absent for it, which opens ways between solutions that tight limits keep
    apart. Without one, absent customers call for repair: a candidate wins with fewer of them, or with ones that were
    less often absent before. That turns the search toward those that are hard to place. A chain that `packs`
    instead seeks full routes, which gathers the spare room in a few.
    """
    state, now, then = states[0], current.totals[0], candidate.totals[0]
    for step in range(steps):
        progress = state.step / state.num_steps
        state.step += 1
        temperature = state.hot * (state.cold / state.hot) ** progress
        fee = state.fee * _FEE_GROWTH ** (progress / _FEE_SHARE) if progress < _FEE_SHARE else math.inf
        is_repairing = now.num_absent > 0 and fee == math.inf
        ceiling = charged(current, fee) - temperature * math.log(1 - uniform(rng))

        ruin(problem, guide, candidate, rng)
        may_save_route = state.counts_routes and then.num_routes < now.num_routes
        limit = math.inf if is_repairing or may_save_route else ceiling
        loose_rate = max(guide.loose_rate, _LOOSE_REPAIR_RATE if is_repairing else 0.0)
        is_loose = state.step > 1 and then.num_absent <= _MOST_LOOSE and uniform(rng) < loose_rate
        terms = Terms(state.route_limit, limit, fee, is_repairing, is_loose)
        is_accepted = recreate(problem, guide, candidate, rng, terms)
        if is_repairing and state.packs:
            gain = _packing_gain(problem, current, candidate)
            is_accepted = then.num_absent == 0 or gain > _PACKING_TEMPERATURE * math.log(1 - uniform(rng))
        elif is_repairing:
            change = 0.0
            for index in range(now.num_absent):
                change -= absences[current.absent[index]]
            for index in range(then.num_absent):
                change += absences[candidate.absent[index]]
                absences[candidate.absent[index]] += 1
            is_accepted = then.num_absent < now.num_absent or change < 0 or (change == 0 and then.cost < ceiling)
        elif is_accepted:
            saves_route = may_save_route and then.num_routes < now.num_routes and then.num_absent == 0
            is_accepted = saves_route or charged(candidate, fee) < ceiling
        if not is_accepted:
            settle(candidate, current, candidate)
            continue
        settle(candidate, candidate, current)
        if now.num_absent == 0:
            _keep_if_best(current, best, states)
            if state.stops_when_whole:
                return step + 1
    return steps


@inline_kernel
def _packing_gain(problem: Problem, current: Plan, candidate: Plan) -> float:
    """The change in the sum of the routes' squared fillings."""
    gain = 0.0
    for route in candidate.touched[: candidate.totals[0].num_touched]:
        before, after = current.routes[route], candidate.routes[route]
        gain += (max(after.delivery, after.pickup) / problem.kinds[after.kind].capacity) ** 2
        gain -= (max(before.delivery, before.pickup) / problem.kinds[before.kind].capacity) ** 2
    return gain


@lean_kernel
def _keep_if_best(plan: Plan, best: Routes, states: Records) -> None:
    state, totals = states[0], plan.totals[0]
    saved = state.best_routes - totals.num_routes if state.counts_routes else 0
    if saved < 0 or (saved == 0 and totals.cost >= state.best_cost - 1e-11 * abs(totals.cost)):
        return
    state.best_routes, state.best_cost = totals.num_routes, totals.cost
    if state.counts_routes:
        state.route_limit = totals.num_routes
    size = stored = 0
    for route in range(totals.end_route):
        visit = head_of(plan, route)
        for _ in range(plan.routes[route].size):
            visit = best.stops[size] = plan.visits[visit].next
            size += 1
        if plan.routes[route].size > 0:
            best.kinds[stored], best.bounds[stored + 1] = plan.routes[route].kind, size
            stored += 1


@lean_kernel
def load(problem: Problem, current: Plan, candidate: Plan, routes: Routes, route_limit: int) -> None:
    """Make both plans these routes, which share no customer. One that breaks a limit is left out."""
    totals = candidate.totals[0]
    totals.num_absent = 0
    for route in range(totals.end_route):
        clear_route(problem, candidate, route)
    totals.cost, totals.num_absent, totals.end_route = 0.0, 0, 0
    for usage in candidate.usage:
        usage.sent = usage.received = 0.0

    for index in range(len(routes.kinds)):
        kind = routes.kinds[index]
        if totals.num_routes < route_limit and has_vehicle(problem, candidate, kind):
            route = free_route(candidate)
            lay_route(problem, candidate, route, kind, routes.stops[routes.bounds[index] : routes.bounds[index + 1]])
            if not (candidate.routes[route].is_feasible and depot_has_room(problem, candidate, kind, 0.0, 0.0)):
                clear_route(problem, candidate, route)

    totals.num_absent = 0
    for customer in range(problem.num_depots, len(problem.nodes)):
        if candidate.visits[customer].route == NO_ROUTE:
            candidate.absent[totals.num_absent] = customer
            totals.num_absent += 1
    settle(candidate, candidate, current)
