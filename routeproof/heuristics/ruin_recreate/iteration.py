"""The compiled loop of the search, and the way of a solution into it and out."""

import math

import numpy as np
from numpy.typing import NDArray

from routeproof.heuristics.problem import Problem, Records, records
from routeproof.heuristics.rng import Rng, uniform
from routeproof.heuristics.ruin_recreate.editing import append, clear_route, free_route, lay_route, leave_out
from routeproof.heuristics.ruin_recreate.guide import Guide
from routeproof.heuristics.ruin_recreate.logbook import Logbook, log_touched
from routeproof.heuristics.ruin_recreate.plan import (
    BEFORE,
    NO_ROUTE,
    NOW,
    Plan,
    depot_has_room,
    has_vehicle,
    keep,
    slots_of,
    undo,
)
from routeproof.heuristics.ruin_recreate.recreate import Terms, charged, recreate
from routeproof.heuristics.ruin_recreate.ruin import ruin
from routeproof.heuristics.solutions import Routes
from routeproof.support.jit import inline_kernel, lean_kernel

_FEE_SHARE = 0.75  # Fees apply for this share of a cooling,
_FEE_GROWTH = 5.0  # and grow by this factor on the way.
_LOOSE_REPAIR_RATE = 0.002
_MOST_LOOSE = 250_000  # stops that a loose iteration may have to evaluate
_PACKING_TEMPERATURE = 0.002
_STEPS_PER_CENTRE = 2
_COPIED_PER_STEP = 150  # customers


def new_state() -> Records:
    """A cooling from `hot` to `cold` over `num_steps`, with its first `fee`; the limit on routes; the best value."""
    return records(
        1,
        "hot cold fee step num_steps best_cost logs_below",
        "best_routes route_limit counts_routes stops_when_whole packs age stored_at",
    )


@lean_kernel
def iterate(
    problem: Problem,
    guide: Guide,
    plan: Plan,
    best: Routes,
    book: Logbook,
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
    state, before, now = states[0], plan.totals[BEFORE], plan.totals[NOW]
    for step in range(steps):
        progress = state.step / state.num_steps
        state.step, state.age = state.step + 1, state.age + 1
        temperature = state.hot * (state.cold / state.hot) ** progress
        has_fee = state.fee < math.inf and progress < _FEE_SHARE
        fee = state.fee * _FEE_GROWTH ** (progress / _FEE_SHARE) if has_fee else math.inf
        is_repairing = before.num_absent > 0 and not has_fee
        ceiling = charged(guide, plan, BEFORE, fee) - temperature * math.log(1 - uniform(rng))

        ruin(problem, guide, plan, rng, state.age // _STEPS_PER_CENTRE)
        may_save_route = state.counts_routes and now.num_routes < before.num_routes
        limit = math.inf if is_repairing or may_save_route else ceiling
        loose_rate = max(guide.loose_rate, _LOOSE_REPAIR_RATE if is_repairing else 0.0)
        is_small = now.num_absent * len(best.stops) ** 2 <= _MOST_LOOSE * max(now.num_routes, 1)
        is_loose = state.step > 1 and is_small and uniform(rng) < loose_rate
        is_accepted = recreate(problem, guide, plan, rng, Terms(state.route_limit, limit, fee, is_repairing, is_loose))
        if is_repairing and state.packs:
            gain = _packing_gain(problem, plan)
            is_accepted = now.num_absent == 0 or gain > _PACKING_TEMPERATURE * math.log(1 - uniform(rng))
        elif is_repairing:
            change = 0.0
            for index in range(before.num_absent):
                change -= absences[plan.absent[BEFORE, index]]
            for index in range(now.num_absent):
                change += absences[plan.absent[NOW, index]]
                absences[plan.absent[NOW, index]] += 1
            is_accepted = now.num_absent < before.num_absent or change < 0 or (change == 0 and now.cost < ceiling)
        elif is_accepted:
            saves_route = may_save_route and now.num_routes < before.num_routes and now.num_absent == 0
            is_accepted = saves_route or charged(guide, plan, NOW, fee) < ceiling
        if is_accepted:
            if charged(guide, plan, NOW, fee) < state.logs_below and not is_repairing:
                log_touched(plan, book)
            keep(plan)
        else:
            undo(plan)

        # Copying a large solution takes longer than an iteration, so its best is looked at less often.
        is_due = state.age - state.stored_at > len(best.stops) // _COPIED_PER_STEP or state.step >= state.num_steps
        if now.num_absent == 0 and (is_due or state.best_cost == math.inf):
            _store_if_best(plan, best, states)
            if state.stops_when_whole:
                return step + 1
    return steps


@inline_kernel
def _packing_gain(problem: Problem, plan: Plan) -> float:
    """The change in the sum of the routes' squared fillings."""
    gain = 0.0
    for index in range(plan.totals[NOW].num_touched):
        before, after = plan.saved[index], plan.routes[plan.touched[index]]
        gain += (max(after.delivery, after.pickup) / problem.kinds[after.kind].capacity) ** 2
        gain -= (max(before.delivery, before.pickup) / problem.kinds[before.kind].capacity) ** 2
    return gain


@inline_kernel
def _store_if_best(plan: Plan, best: Routes, states: Records) -> None:
    state, totals = states[0], plan.totals[NOW]
    saved = state.best_routes - totals.num_routes if state.counts_routes else 0
    if saved < 0 or (saved == 0 and totals.cost >= state.best_cost - 1e-11 * abs(totals.cost)):
        return
    state.best_routes, state.best_cost, state.stored_at = totals.num_routes, totals.cost, state.age
    if state.counts_routes:
        state.route_limit = totals.num_routes
    size = stored = 0
    for route in range(totals.end_route):
        if plan.routes[route].size > 0:
            size = append(best.stops, size, plan.stops[slots_of(plan, route)], False)
            best.kinds[stored], best.bounds[stored + 1] = plan.routes[route].kind, size
            stored += 1


@lean_kernel
def load(problem: Problem, plan: Plan, routes: Routes, route_limit: int) -> None:
    """Make the plan these routes, which share no customer. One that breaks a limit is left out."""
    totals = plan.totals[NOW]
    for summary in plan.routes[: totals.end_route]:
        summary.size, summary.cost, summary.delivery, summary.pickup = 0, 0.0, 0.0, 0.0
    for usage in plan.usage[NOW]:
        usage.sent, usage.received, usage.routes = 0.0, 0.0, 0
    totals.cost, totals.num_routes, totals.num_absent, totals.end_route, totals.end_slot = 0.0, 0, 0, 0, 0
    for node in range(len(plan.route_of)):
        plan.route_of[node] = NO_ROUTE

    for index in range(len(routes.kinds)):
        kind = routes.kinds[index]
        if totals.num_routes < route_limit and has_vehicle(problem, plan, kind):
            route = free_route(plan)
            lay_route(problem, plan, route, kind, routes.stops[routes.bounds[index] : routes.bounds[index + 1]])
            if not (plan.routes[route].is_feasible and depot_has_room(problem, plan, kind, 0.0, 0.0)):
                clear_route(problem, plan, route)

    totals.num_absent = 0
    for customer in range(problem.num_depots, len(problem.nodes)):
        if plan.route_of[customer] == NO_ROUTE:
            leave_out(plan, customer)
    keep(plan)
