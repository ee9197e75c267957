"""A depth-first search for routes that serve every customer once, guided by their reduced costs."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from routeproof.heuristics.problem import Stops
from routeproof.heuristics.run import COST_RESOLUTION
from routeproof.heuristics.solutions import Routes, select
from routeproof.instances.travel import Matrix
from routeproof.support.jit import as_offset, lean_kernel

_EFFORT = 1_000_000  # steps for each try: some milliseconds
_TRIES = (0.25, 0.5, 1.0)  # shares of the gap between the bound and the ceiling; a narrow one is searched quickly


class Choice(NamedTuple):
    """Routes to choose from, whose stops are the numbers from 0 on, all of which must be served."""

    routes: Routes
    costs: NDArray[np.float64]
    uses: Matrix  # route x limit
    limits: NDArray[np.float64]  # that the chosen routes share


class _Columns(NamedTuple):
    """Routes in the order of their reduced costs. Route r serves the rows `rows[bounds[r]:bounds[r + 1]]`."""

    rows: Stops
    bounds: Stops
    costs: NDArray[np.float64]
    reduced: NDArray[np.float64]
    uses: Matrix


class _Stack(NamedTuple):
    """By depth, which is the number of routes chosen."""

    lists: Stops  # depth x the routes that can still be chosen
    frames: NDArray[np.int64]  # depth x (the list's length, the next in it to try, the row to serve, rows left)
    sums: Matrix  # depth x (cost, reduced cost, and what is left of each limit)
    masks: NDArray[np.uint64]  # route x word: its rows as bits
    tally: NDArray[np.int64]  # by row
    chosen: NDArray[np.int64]  # (the path, the best path) x depth


def cheapest_partition(choice: Choice, bound: float, reduced: NDArray[np.float64], ceiling: float) -> NDArray[np.int64]:
    """The routes of a choice that costs less than `ceiling`, or none. It proves nothing.

    A choice is taken to cost at least `bound` plus its `reduced` costs, where a negative one counts as 0.
    """
    num_rows, ceiling = int(choice.routes.stops.max()) + 1, ceiling * (1 - COST_RESOLUTION)
    order = np.argsort(reduced, kind="stable")[: (reduced < ceiling - bound).sum()]
    (rows, bounds, _), count = select(choice.routes, order), len(order)
    columns = _Columns(rows, bounds, choice.costs[order], np.maximum(reduced[order], 0.0), choice.uses[order])
    bits = np.zeros((count, -(-num_rows // 64) * 64), bool)
    bits[np.repeat(np.arange(count), np.diff(bounds)), rows] = True
    stack = _Stack(
        lists=np.zeros((num_rows + 1, count), np.int32),
        frames=np.zeros((num_rows + 1, 4), np.int64),
        sums=np.zeros((num_rows + 1, 2 + len(choice.limits))),
        masks=np.packbits(bits, axis=1, bitorder="little").view("<u8"),
        tally=np.zeros(num_rows, np.int64),
        chosen=np.zeros((2, num_rows + 1), np.int64),
    )
    stack.lists[0], stack.sums[0, 2:] = np.arange(count), choice.limits
    for share in _TRIES if bound < ceiling else ():
        if length := _descend(columns, stack, bound, bound + share * (ceiling - bound), _EFFORT):
            return order[stack.chosen[1, :length]]
    return order[:0]


@lean_kernel
def _descend(columns: _Columns, stack: _Stack, bound: float, ceiling: float, effort: int) -> int:
    """Serve first the row that the fewest routes can. Returns the length of the best path."""
    lists, frames, sums, masks, tally, chosen = stack
    depth = found = 0
    frames[0, 0], frames[0, 1], frames[0, 2], frames[0, 3] = len(columns.costs), 0, -1, len(tally)
    while depth >= 0 and effort > 0:
        frame, routes = frames[depth], lists[depth, : frames[depth, 0]]
        if frame[2] < 0:
            for row in range(len(tally)):
                tally[row] = 0
            for route in routes:
                for entry in range(columns.bounds[route], columns.bounds[route + 1]):
                    tally[as_offset(columns.rows[as_offset(entry)])] += 1
                effort -= columns.bounds[route + 1] - columns.bounds[route]
            fewest, served = math.inf, 0
            for row in range(len(tally)):
                served += tally[row] > 0
                if 0 < tally[row] < fewest:
                    fewest, frame[2] = tally[row], row
            effort -= len(tally)
            if served < frame[3]:
                depth -= 1
                continue

        word, bit = frame[2] >> 6, np.uint64(1) << np.uint64(frame[2] & 63)
        while frame[1] < len(routes) and not masks[routes[frame[1]], word] & bit:
            frame[1] += 1
        if frame[1] == len(routes) or bound + sums[depth, 1] + columns.reduced[routes[frame[1]]] >= ceiling:
            depth -= 1
            continue
        route = chosen[0, depth] = routes[frame[1]]
        frame[1] += 1
        now, then, fits = sums[depth], sums[depth + 1], True
        then[0], then[1] = now[0] + columns.costs[route], now[1] + columns.reduced[route]
        for limit in range(columns.uses.shape[1]):
            then[2 + limit] = now[2 + limit] - columns.uses[route, limit]
            fits &= then[2 + limit] >= 0
        left = frame[3] - (columns.bounds[route + 1] - columns.bounds[route])
        if fits and left == 0 and then[0] < ceiling:
            ceiling, found = then[0] * (1 - COST_RESOLUTION), depth + 1
            for level in range(found):
                chosen[1, level] = chosen[0, level]
        elif fits and left > 0:
            size, most = 0, ceiling - bound - then[1]
            for other in routes:
                if columns.reduced[as_offset(other)] >= most:
                    break
                shared = np.uint64(0)
                for index in range(masks.shape[1]):
                    shared |= masks[as_offset(other), index] & masks[route, index]
                lists[depth + 1, as_offset(size)] = other
                size += shared == 0
                effort -= masks.shape[1]
            depth += 1
            frames[depth, 0], frames[depth, 1], frames[depth, 2], frames[depth, 3] = size, 0, -1, left
    return found
