"""Solutions as (customer, window) pairs, and the four operators of the mtw paper.

A workspace here has its own `nodes`, in which every customer is held to one window. `offered` are the instance's
nodes with all their windows, and `chosen[node]` is the window of the current solution, as a row of `windows`.
"""

import math

import numpy as np
from numpy.typing import NDArray

from routeproof.heuristics.operators.drafts import (
    draft_copy,
    draft_exchange,
    open_routes,
    price_drafts,
    route_key,
    size_of,
)
from routeproof.heuristics.operators.halting import should_halt
from routeproof.heuristics.operators.sequences import FLIP_FIRST, FLIP_SECOND, Floats, reconnect, reverse, two_below
from routeproof.heuristics.operators.workspace import Workspace
from routeproof.heuristics.problem import BROKEN_LINE, HARD, Problem, Records, Stops
from routeproof.heuristics.rng import below, uniform
from routeproof.instances.values import TOLERANCE
from routeproof.support.jit import inline_kernel, lean_kernel

REVERSAL, ONE_ZERO, TWO_OPT, THREE_OPT = range(4)


@inline_kernel
def hold_to(problem: Problem, stop: int, window: int) -> None:
    node = problem.nodes[stop]
    node.first_window, node.end_window = window, window + 1
    node.ready = -math.inf if problem.rule == BROKEN_LINE else problem.windows[window, 0]
    node.due = problem.windows[window, 1] if problem.rule == HARD else math.inf


@lean_kernel
def hold_all_to(problem: Problem, chosen: Stops) -> None:
    for stop in range(len(chosen)):
        hold_to(problem, stop, chosen[stop])


@lean_kernel
def pick_windows(problem: Problem, offered: Records, kind: int, stops: Stops, odd_one: int, share: float) -> None:
    """Hold each stop to the window that suits its arrival: the cheapest, or the first hard one not yet closed.

    The stop at the position `odd_one` takes instead the window that lies `share` of the way through its list.
    """
    previous, clock = problem.kinds[kind].depot, problem.kinds[kind].opens
    for position, stop in enumerate(stops):
        first, end = offered[stop].first_window, offered[stop].end_window
        clock += problem.nodes[previous].service + problem.time[previous, stop]
        best, lowest = first, (math.inf, math.inf)
        for window in range(first, end):
            early, late = max(problem.windows[window, 0] - clock, 0.0), max(clock - problem.windows[window, 1], 0.0)
            price = problem.rates[1] * early + problem.rates[2] * late
            if problem.rule == HARD and late > TOLERANCE:
                price = late
            if (price, early) < lowest:
                best, lowest = window, (price, early)
        if position == odd_one:
            best = first + int(share * (end - first))
        hold_to(problem, stop, best)
        previous, clock = stop, max(clock, problem.windows[best, 0])


@lean_kernel
def draft_move(space: Workspace, operator: int, route: int, position: int, other: int, target: int) -> None:
    """Positions count from 0.

    Reversal turns the stops from `position` to `target` round. The 1-0 exchange moves the stop at `position` to
    `target` in the `other` route. 2-opt trades the tails that begin at `position` and `target`. 3-opt turns the four
    stops a, b, c, d from `position` on into b, a, d, c.
    """
    if operator == REVERSAL:
        draft_copy(space, route)
        reverse(space.drafts[0], min(position, target), max(position, target) + 1)
    elif operator == THREE_OPT:
        draft_copy(space, route)
        reconnect(space.drafts[0], position, position + 2, position + 4, FLIP_FIRST + FLIP_SECOND)
    else:
        end = position + 1 if operator == ONE_ZERO else size_of(space.bounds, route)
        until = target if operator == ONE_ZERO else size_of(space.bounds, other)
        draft_exchange(space, route, position, end, other, target, until)


@lean_kernel
def draft_neighbour(space: Workspace, offered: Records, redraw: float) -> None:
    """Draft a random move, and hold the stops of the drafts to their new windows."""
    rng, num_open = space.rng, open_routes(space.state)
    route = below(rng, space.state[0].num_routes)
    length, other = size_of(space.bounds, route), (route + 1 + below(rng, num_open - 1)) % num_open
    operator = below(rng, 4 if length >= 4 else 3) if length >= 2 else ONE_ZERO + below(rng, 2)
    if other == route and operator != THREE_OPT:
        operator = REVERSAL
    position, target = two_below(rng, length)
    if operator == THREE_OPT:
        position = below(rng, length - 3)
    elif operator != REVERSAL:
        position, target = below(rng, length + (operator == TWO_OPT)), below(rng, size_of(space.bounds, other) + 1)
    draft_move(space, operator, route, position, other, target)
    for side in range(2):
        drafted = space.drafted[side]
        kind = space.routes[drafted.route if 0 <= drafted.route < space.state[0].num_routes else route].kind
        odd_one = below(rng, drafted.length) if uniform(rng) < redraw else -1
        pick_windows(space.problem, offered, kind, space.drafts[side, : drafted.length], odd_one, uniform(rng))


@lean_kernel
def sample_neighbours(
    space: Workspace,
    offered: Records,
    chosen: Stops,
    redraw: float,
    candidates: tuple[NDArray[np.uint64], NDArray[np.uint64], Floats],
) -> tuple[int, np.uint64]:
    """Fill in the candidates. Returns how many there are, and the key of the current solution."""
    (states, keys, fitness), nodes, current = candidates, space.problem.nodes, np.uint64(0)
    for route in range(space.state[0].num_routes):
        current += route_key(nodes, space.stops[space.bounds[route] : space.bounds[route + 1]], 0)
    for index in range(len(states)):
        states[index], keys[index] = space.rng[0], current
        draft_neighbour(space, offered, redraw)
        fitness[index] = space.state[0].fitness + price_drafts(space, math.inf)
        for side in range(2):
            stops = space.drafts[side, : space.drafted[side].length]
            keys[index] += route_key(nodes, stops, 0)
            for stop in stops:
                hold_to(space.problem, stop, chosen[stop])
        for side in range(2):
            route = space.drafted[side].route
            if route >= 0:
                keys[index] -= route_key(nodes, space.stops[space.bounds[route] : space.bounds[route + 1]], 0)
        if should_halt(space.state):
            return index + 1, current
    return len(states), current
