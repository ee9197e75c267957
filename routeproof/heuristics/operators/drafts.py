"""Changes to one or two routes of a workspace: draft them, price the drafts, and perhaps commit them."""

import math

import numpy as np

from routeproof.heuristics.operators.sequences import copy_into
from routeproof.heuristics.operators.workspace import (
    CURRENT,
    TRIAL,
    Workspace,
    book,
    copy_row,
    quote,
    settle,
    shared_penalty,
)
from routeproof.heuristics.problem import FIXED_DEMAND, Records, Stops
from routeproof.support.jit import inline_kernel, lean_kernel


@inline_kernel
def size_of(bounds: Stops, route: int) -> int:
    return int(bounds[route + 1] - bounds[route])


@inline_kernel
def open_routes(states: Records) -> int:
    """How many routes can take a customer: those in use, and the spare one if another is allowed."""
    return int(min(states[0].num_routes + 1, states[0].most_routes))


@lean_kernel
def draft_copy(space: Workspace, route: int) -> int:
    """Draft one route as it is, for the caller to change in `space.drafts[0]`. Returns its length."""
    length = copy_into(space.drafts[0], 0, space.stops[space.bounds[route] : space.bounds[route + 1]])
    space.drafted[0].route, space.drafted[0].length = route, length
    space.drafted[1].route, space.drafted[1].length = -1, 0
    return length


@lean_kernel
def draft_exchange(space: Workspace, route: int, begin: int, end: int, other: int, since: int, until: int) -> None:
    """Draft two routes that trade the stretches [begin, end) and [since, until). Either may be empty."""
    for side in range(2):
        first, draft = space.bounds[route], space.drafts[side]
        length = copy_into(draft, 0, space.stops[first : first + begin])
        length = copy_into(draft, length, space.stops[space.bounds[other] + since : space.bounds[other] + until])
        length = copy_into(draft, length, space.stops[first + end : space.bounds[route + 1]])
        space.drafted[side].route, space.drafted[side].length = route, length
        route, begin, end, other, since, until = other, since, until, route, begin, end


@lean_kernel
def price_drafts(space: Workspace, limit: float) -> float:
    """The change in fitness. Where distance alone shows that it is at least `limit`, infinity may stand for it.

    It sets `drafts_fit`: the drafts break no limit of their own, and the excess over shared limits does not grow.
    """
    problem, state, before = space.problem, space.state[0], shared_penalty(space.ledger, CURRENT)
    change, floor = -before, 0.0
    for side in range(2):
        route, length, draft = space.drafted[side].route, space.drafted[side].length, space.drafts[side]
        change -= space.routes[route].price if route >= 0 else 0.0
        if length > 0:
            distance = math.inf
            for depot in range(problem.num_depots):
                distance = min(distance, problem.distance[depot, draft[0]] + problem.distance[draft[length - 1], depot])
            for position in range(1, length):
                distance += problem.distance[draft[position - 1], draft[position]]
            floor += state.least_fixed + state.route_charge + state.least_rate * distance
        state.work += length
    state.drafts_fit = False
    if change + floor >= limit and problem.recourse == FIXED_DEMAND:  # A refill can shorten a non-metric route.
        return math.inf

    copy_row(space.ledger, TRIAL, CURRENT)
    for side in range(2):
        route = space.drafted[side].route
        if route >= 0:
            stops = space.stops[space.bounds[route] : space.bounds[route + 1]]
            book(problem, space.ledger, space.routes[route].kind, stops, -1.0)
    for side in range(2):
        drafted = space.drafted[side]
        stops = space.drafts[side, : drafted.length]
        drafted.kind, drafted.price, drafted.penalty, _ = quote(space, stops, 0, len(problem.kinds))
        book(problem, space.ledger, drafted.kind, stops, 1.0)
        change += drafted.price
    after = shared_penalty(space.ledger, TRIAL)
    state.drafts_fit = space.drafted[0].penalty + space.drafted[1].penalty == 0 and after <= before
    return change + after


@lean_kernel
def commit(space: Workspace) -> None:
    """Adopt the drafts that were just priced. Behind a route that is now empty, the others move up."""
    state, count, filled, begin = space.state[0], 0, 0, 0
    for route in range(state.num_routes + 1):
        end = int(space.bounds[route + 1])
        stops, source = space.stops[begin:end], space.routes[route]
        for side in range(2):
            if space.drafted[side].route == route:
                stops, source = space.drafts[side, : space.drafted[side].length], space.drafted[side]
        if len(stops):
            filled, target = copy_into(space.drafts[2], filled, stops), space.routes[count]
            target.kind, target.price, target.penalty = source.kind, source.price, source.penalty
            count += 1
            space.bounds[count] = filled
        begin = end
    copy_into(space.stops, 0, space.drafts[2, :filled])
    state.num_routes = count
    state.work += filled
    settle(space)


@lean_kernel
def index_routes(space: Workspace, route_of: Stops) -> None:
    """Write down the route of every customer."""
    for route in range(space.state[0].num_routes):
        for position in range(space.bounds[route], space.bounds[route + 1]):
            route_of[space.stops[position]] = route


@inline_kernel
def route_key(nodes: Records, stops: Stops, salt: int) -> np.uint64:
    """A hash of the customers in order, with the windows they are held to. A solution's is the sum of its routes'."""
    key = np.uint64(salt if len(stops) else 0)
    for stop in stops:
        key = (key + np.uint64(nodes[stop].first_window + 1)) * np.uint64(0x9E3779B97F4A7C15)
        key ^= key >> np.uint64(29)
    return key
