"""Cutting an order of customers into routes."""

import math

import numpy as np

from routeproof.heuristics.operators.halting import should_halt
from routeproof.heuristics.operators.workspace import Workspace, append_route, clear, quote, settle
from routeproof.heuristics.problem import Stops
from routeproof.support.jit import kernel, lean_kernel


@lean_kernel
def append_greedily(space: Workspace, order: Stops, first_kind: int, end_kind: int) -> None:
    """Give one vehicle after another as many of the next customers as it can take.

    Its kind lies in the range given, unless none of those can take even one. The number is found by doubling and
    halving, so that a route of k stops takes about 2 log k evaluations.
    """
    while len(order):
        low, high = first_kind, end_kind
        best = quote(space, order[:1], low, high)
        if not best.fits and high - low < len(space.problem.kinds):
            low, high = 0, len(space.problem.kinds)
            best = quote(space, order[:1], low, high)
        taken, refused = 1, len(order) + 1
        while taken + 1 < refused:
            length = min(2 * taken, (taken + refused) // 2)
            offer = quote(space, order[:length], low, high)
            if offer.fits:
                taken, best = length, offer
            else:
                refused = length
        append_route(space, order[:taken], best)
        order = order[taken:]


@lean_kernel
def cut_greedily(space: Workspace, order: Stops) -> float:
    clear(space.state, space.ledger)
    append_greedily(space, order, 0, len(space.problem.kinds))
    return settle(space)


def cut_best(space: Workspace, order: Stops) -> float:
    """The cheapest cut. That ignores the limits that routes share, so if it breaks one the greedy cut may be better."""
    fitness = _cut_by_shortest_path(space, order)
    if fitness < math.inf and space.is_feasible:
        return fitness
    greedy = cut_greedily(space, order)
    if greedy <= fitness:
        return greedy
    fitness = _cut_by_shortest_path(space, order)
    return fitness if fitness < math.inf else cut_greedily(space, order)  # The clock may have run out since.


@kernel
def _cut_by_shortest_path(space: Workspace, order: Stops) -> float:
    """Infinite, and no solution, if the clock runs out."""
    size, num_kinds = len(order), len(space.problem.kinds)
    cost_from, next_cut = np.zeros(size + 1), np.zeros(size + 1, np.int64)
    clear(space.state, space.ledger)
    for begin in range(size - 1, -1, -1):
        cost_from[begin] = math.inf
        for end in range(begin + 1, size + 1):
            offer = quote(space, order[begin:end], 0, num_kinds)
            if offer.price + cost_from[end] < cost_from[begin]:
                cost_from[begin], next_cut[begin] = offer.price + cost_from[end], end
            if should_halt(space.state):
                return math.inf
            if not offer.fits and end > begin + 1:
                break
    begin = 0
    while begin < size:
        stops = order[begin : next_cut[begin]]
        append_route(space, stops, quote(space, stops, 0, num_kinds))
        begin = next_cut[begin]
    return settle(space)
