"""A child of two solutions: one parent's routes around a customer, and the other's elsewhere."""

import numpy as np

from routeproof.heuristics.problem import Stops
from routeproof.heuristics.solutions import Routes
from routeproof.support.jit import lean_kernel


def cross(first: Routes, second: Routes, nearby: Stops, share: float, num_nodes: int) -> Routes:
    """Take routes of `first` in the order in which they meet the customers `nearby`, up to a `share` of those met.

    The routes of `second` follow without the customers taken. One that loses half of them or more is left out, so
    the child usually lacks a few customers.
    """
    most = len(first.kinds) + len(second.kinds)
    child = Routes(*(np.zeros(size, np.int32) for size in (num_nodes, most + 1, most)))
    count = _fill(first, second, nearby, share, child, np.zeros(num_nodes, np.int32), np.zeros(most, np.int32))
    return Routes(child.stops[: child.bounds[count]], child.bounds[: count + 1], child.kinds[:count])


@lean_kernel
def _fill(
    first: Routes, second: Routes, nearby: Stops, share: float, child: Routes, owners: Stops, turns: Stops
) -> int:
    """`owners` gets each customer's route in `first`, and `turns` when that is met, from 1 on."""
    for route in range(len(first.kinds)):
        for stop in first.stops[first.bounds[route] : first.bounds[route + 1]]:
            owners[stop] = route
    met = count = 0
    for customer in nearby:
        if turns[owners[customer]] == 0:
            met = turns[owners[customer]] = met + 1
    for parent, is_first in ((first, True), (second, False)):
        for route in range(len(parent.kinds)):
            stops, size = parent.stops[parent.bounds[route] : parent.bounds[route + 1]], 0
            for stop in stops:
                if (0 < turns[owners[stop]] <= 1 + int(share * met)) == is_first:
                    child.stops[child.bounds[count] + size] = stop
                    size += 1
            if 2 * size > len(stops):
                child.kinds[count], child.bounds[count + 1] = parent.kinds[route], child.bounds[count] + size
                count += 1
    return count
