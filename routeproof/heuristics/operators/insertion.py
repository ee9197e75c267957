"""Inserting customers into the routes of a workspace."""

import math
from typing import NamedTuple

import numpy as np

from routeproof.heuristics.operators.drafts import commit, draft_copy, open_routes, price_drafts
from routeproof.heuristics.operators.halting import should_halt
from routeproof.heuristics.operators.sequences import INSERT, rearrange
from routeproof.heuristics.operators.workspace import Workspace, customers_of, load
from routeproof.heuristics.problem import Stops
from routeproof.heuristics.solutions import Routes
from routeproof.support.jit import lean_kernel


class Rule(NamedTuple):
    """How to insert. By default customers go in the order given to the feasible position with the least detour."""

    ends_only: bool = False  # only next to the depot
    by_fitness: bool = False  # the change in fitness decides, not the detour
    picks_customer: bool = False  # the next customer is the one with the least detour less `pull` x depot distance
    pull: float = 0.0


def load_completed(space: Workspace, routes: Routes) -> None:
    """Load a user's routes, and insert the customers that they lack where that costs least."""
    load(space, routes)
    if len(missing := np.setdiff1d(customers_of(space.problem), routes.stops)):
        insert_customers(space, missing, Rule(by_fitness=True))


@lean_kernel
def insert_customers(space: Workspace, pending: Stops, rule: Rule) -> None:
    """Insert them all, reordering `pending`. Who fits nowhere goes where the fitness suffers least.

    Once the clock has run out only the ends of routes are tried, which is quick.
    """
    for done in range(len(pending)):
        lowest, chosen, route, position = math.inf, done, -1, 0
        for index in range(done, len(pending) if rule.picks_customer else done + 1):
            customer, is_halted = pending[index], should_halt(space.state)
            bonus = rule.pull * space.problem.distance[space.home[customer], customer]
            found = _best_position(space, customer, rule.ends_only or is_halted, rule.by_fitness, lowest + bonus)
            if found[1] >= 0:
                lowest, chosen, route, position = found[0] - bonus, index, found[1], found[2]
            if is_halted:
                break
        rearrange(pending, INSERT, chosen, done)
        if route < 0:
            _, route, position = _best_position(space, pending[done], should_halt(space.state), True, math.inf)
        _draft_insertion(space, pending[done], route, position)
        price_drafts(space, math.inf)
        commit(space)


@lean_kernel
def _best_position(
    space: Workspace, customer: int, ends_only: bool, by_fitness: bool, limit: float
) -> tuple[float, int, int]:
    """The score, route and position of the best insertion that scores below `limit`; the route is -1 without one."""
    distance, state = space.problem.distance, space.state[0]
    best_route, best_position = -1, 0
    opening = (state.least_fixed + state.route_charge) / max(state.least_rate, 1e-9)
    for route in range(open_routes(space.state)):
        stops = space.stops[space.bounds[route] : space.bounds[route + 1]]
        depot = space.problem.kinds[space.routes[route].kind].depot if len(stops) else space.home[customer]
        for position in range(0, len(stops) + 1, max(len(stops), 1) if ends_only else 1):
            before = stops[position - 1] if position > 0 else depot
            after = stops[position] if position < len(stops) else depot
            score = distance[before, customer] + distance[customer, after]
            score += -distance[before, after] if len(stops) else opening
            state.work += 1
            if by_fitness or score < limit:
                _draft_insertion(space, customer, route, position)
                change = price_drafts(space, limit if by_fitness else math.inf)
                if change < limit if by_fitness else state.drafts_fit:
                    limit, best_route, best_position = change if by_fitness else score, route, position
    return limit, best_route, best_position


@lean_kernel
def _draft_insertion(space: Workspace, customer: int, route: int, position: int) -> None:
    length, draft = draft_copy(space, route), space.drafts[0]
    for index in range(length, position, -1):
        draft[index] = draft[index - 1]
    draft[position], space.drafted[0].length = customer, length + 1
