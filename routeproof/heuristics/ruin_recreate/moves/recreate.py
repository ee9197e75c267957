"""The recreate step: greedy reinsertion of the unassigned customers, in one of several orders."""

import math
from typing import NamedTuple

from routeproof.heuristics.problem import BROKEN_LINE, FIXED_DEMAND, ProblemData, Stops
from routeproof.heuristics.rng import Rng, below, uniform
from routeproof.heuristics.ruin_recreate.moves.cheapest_insertion import cheapest_insertion, new_route_insertion
from routeproof.heuristics.ruin_recreate.moves.insertion import NEW_ROUTE, NOWHERE, Insertion, insertion_at
from routeproof.heuristics.ruin_recreate.moves.optional_customers import (
    drop_unprofitable,
    leave_optional_unserved,
    pay_prize,
)
from routeproof.heuristics.ruin_recreate.moves.penalised_insertion import penalised_insertion
from routeproof.heuristics.ruin_recreate.moves.vehicles import improve_modified_routes, lacking_kind, perturb_vehicle
from routeproof.heuristics.ruin_recreate.state.editing import (
    clear_route,
    draft_with,
    free_route,
    insert,
    set_route,
    unassign,
)
from routeproof.heuristics.ruin_recreate.state.search_data import SearchData
from routeproof.heuristics.ruin_recreate.state.working_solution import WORKING, WorkingSolution, slots_of
from routeproof.support.jit import as_offset, inline_kernel

_OPENING_RATE = 0.05  # Greedy insertion alone rarely opens a route, whose first customer bears the whole trip's cost.
_PERTURBATION_RATE = 0.1
_INFLATION_RATE = 0.4  # The share of iterations that inflate the prizes,
_MOST_INFLATION = 1000.0  # and the largest factor.
_INFLATED_OPENING_RATE = 0.25


class Penalties(NamedTuple):
    unassigned: float  # A mandatory customer stays unassigned at this penalty where that is cheaper.
    prize_weight: float  # An unserved optional customer costs its prize so many times.


class RecreateLimits(NamedTuple):
    route_limit: int
    threshold: float  # The step gives up as soon as the penalised cost cannot end below this.
    penalties: Penalties
    may_leave_unassigned: bool  # whether customers that fit nowhere stay unassigned
    allows_infeasible: bool  # whether routes may be infeasible on the way
    is_building: bool  # whether this is the greedy construction of a first solution


@inline_kernel
def recreate(
    problem: ProblemData, data: SearchData, solution: WorkingSolution, rng: Rng, limits: RecreateLimits
) -> bool:
    """Insert the unassigned customers, and say whether that ended within the limits, with all routes feasible.

    An optional customer is inserted if that costs less than its prize. A group of them may pay only together, so some
    iterations inflate the prizes, and afterwards drop the customers that do not pay.
    """
    totals, allows_infeasible = solution.totals[WORKING], limits.allows_infeasible
    unassigned_penalty, prize_weight = limits.penalties
    weight = 10 ** (4 * uniform(rng) - 2) if allows_infeasible else math.inf
    inflation = _prize_inflation(rng, limits) if problem.has_prizes else 1.0
    if problem.has_several_kinds:
        if uniform(rng) < 0.5:
            improve_modified_routes(problem, solution)
        if uniform(rng) < _PERTURBATION_RATE:
            perturb_vehicle(problem, solution, rng)

    waiting = solution.unassigned[WORKING, : totals.num_unassigned]
    puts_optional_last = problem.has_prizes and (limits.may_leave_unassigned or uniform(rng) < 0.5)
    _put_in_order(problem, data, solution, rng, waiting, puts_optional_last)
    totals.num_unassigned = 0
    opening_rate = _OPENING_RATE if inflation == 1 else _INFLATED_OPENING_RATE
    is_monotone = data.is_cost_monotone and not allows_infeasible and inflation == 1
    for customer in waiting:
        room = _room_below_threshold(data, solution, limits) if is_monotone else math.inf
        prize = problem.nodes[as_offset(customer)].prize
        penalty = (
            prize_weight * prize if prize < math.inf else unassigned_penalty + data.load_penalties[as_offset(customer)]
        )
        may_open = totals.num_routes + totals.shortfall < limits.route_limit
        must_open = opening_rate > 0 and uniform(rng) < opening_rate
        only_kind = below(rng, len(problem.kinds)) if must_open else -1
        opening_rate = 0.2 if allows_infeasible else 0.0
        if totals.shortfall > 0:
            kind = lacking_kind(problem, solution, rng)
            if allows_infeasible or data.single_route_cost[customer, kind] < math.inf:
                may_open, must_open, only_kind = True, True, kind

        most = room if must_open else min(room, inflation * penalty if prize < math.inf else penalty)
        insertion = insertion_at(most, NOWHERE, 0, 0)
        if allows_infeasible:
            insertion = penalised_insertion(problem, solution, rng, customer, insertion, weight, may_open, only_kind)
        else:
            if may_open:
                insertion = new_route_insertion(problem, data, solution, customer, insertion, only_kind)
            if not must_open or insertion.route == NOWHERE:
                insertion = cheapest_insertion(problem, data, solution, rng, customer, insertion)

        if insertion.route != NOWHERE:
            _apply(problem, solution, customer, insertion, allows_infeasible)
        elif not (limits.may_leave_unassigned or penalty < room):
            return False
        elif prize < math.inf:
            pay_prize(solution, prize)
        else:
            unassign(solution, customer)
    if inflation > 1:
        drop_unprofitable(problem, solution, prize_weight)
    return _finish(problem, solution, limits.may_leave_unassigned)


@inline_kernel
def _prize_inflation(rng: Rng, limits: RecreateLimits) -> float:
    """The factor on the prizes in this iteration. It has a heavy tail, since no one factor suits all instances."""
    if limits.is_building:
        return _MOST_INFLATION
    return min(1 / (1 - uniform(rng)), _MOST_INFLATION) if uniform(rng) < _INFLATION_RATE else 1.0


@inline_kernel
def _room_below_threshold(data: SearchData, solution: WorkingSolution, limits: RecreateLimits) -> float:
    """What the remaining insertions may cost. There is no limit while one of them can still mend a forbidden arc."""
    room = limits.threshold - penalised_cost(data, solution, WORKING, limits.penalties)
    return room if room > -data.forbidden_cost / 2 else math.inf


@inline_kernel
def _apply(
    problem: ProblemData, solution: WorkingSolution, customer: int, insertion: Insertion, allows_infeasible: bool
) -> None:
    """Only a route that is known to be feasible afterwards can be updated in place."""
    cost, route, position, kind = insertion
    if (
        route == NEW_ROUTE
        or allows_infeasible
        or solution.routes[as_offset(route)].distance >= problem.forbidden_length
    ):
        route = free_route(solution) if route == NEW_ROUTE else route
        set_route(problem, solution, route, kind, solution.draft[: draft_with(solution, route, position, customer)])
    else:
        insert(problem, solution, customer, route, position, kind, cost)


@inline_kernel
def _finish(problem: ProblemData, solution: WorkingSolution, may_leave_unassigned: bool) -> bool:
    """Recompute estimated costs, improve the modified routes' vehicles, and say whether the solution is feasible."""
    modified = solution.modified[: solution.totals[WORKING].num_modified]
    if problem.rule == BROKEN_LINE:  # The insertion costs were estimates.
        for route in modified:
            set_route(problem, solution, route, solution.routes[route].kind, solution.stops[slots_of(solution, route)])
    if problem.has_several_kinds or problem.recourse != FIXED_DEMAND:
        improve_modified_routes(problem, solution)
    for route in modified:
        if not solution.routes[route].is_feasible:
            if not may_leave_unassigned:
                return False
            clear_route(problem, solution, route)
            leave_optional_unserved(problem, solution)
    return bool(may_leave_unassigned or solution.totals[WORKING].shortfall == 0)


@inline_kernel
def _put_in_order(
    problem: ProblemData,
    data: SearchData,
    solution: WorkingSolution,
    rng: Rng,
    customers: Stops,
    puts_optional_last: bool,
) -> None:
    """Sort by a random one of the insertion orders, with ties broken at random. A rank sort needs no branch."""
    ranks, count = data.orders[below(rng, len(data.orders))], len(customers)
    keys = solution.keys[:count]
    for index in range(count):
        customer = solution.draft[index] = customers[index]
        is_last = puts_optional_last and problem.nodes[customer].prize < math.inf
        rank = int(ranks[as_offset(customer)]) + is_last * len(ranks)
        keys[index] = ((rank << 10) + below(rng, 1 << 10)) * count + index
    for index in range(count):
        key, smaller = keys[index], 0
        for other in range(count):
            smaller += keys[other] < key
        customers[as_offset(smaller)] = solution.draft[index]


@inline_kernel
def penalised_cost(data: SearchData, solution: WorkingSolution, when: int, penalties: Penalties) -> float:
    """The cost of the `WORKING` or `ACCEPTED` solution, with the penalties of the customers on no route."""
    total = solution.totals[when].cost + (penalties.prize_weight - 1) * solution.totals[when].uncollected
    for index in range(solution.totals[when].num_unassigned if penalties.unassigned < math.inf else 0):
        total += penalties.unassigned + data.load_penalties[solution.unassigned[when, index]]
    return float(total)
