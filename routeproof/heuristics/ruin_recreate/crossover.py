"""A child of two solutions: one parent's routes around a customer, and the other's elsewhere."""

import numpy as np

from routeproof.heuristics.problem import Stops
from routeproof.heuristics.solutions import Routes


def cross(first: Routes, second: Routes, nearby: Stops, share: float, num_nodes: int) -> Routes:
    """Take routes of `first` in the order in which they meet the customers `nearby`, up to a `share` of those met.

    The routes of `second` follow without the customers taken. One that loses half of them or more is left out, so
    the child usually lacks a few customers.
    """
    first_sizes, second_sizes = np.diff(first.bounds), np.diff(second.bounds)
    route_of = np.zeros(num_nodes, np.int64)
    route_of[first.stops] = owners = np.repeat(np.arange(len(first_sizes)), first_sizes)
    met = list(dict.fromkeys(route_of[nearby].tolist()))
    is_taken = np.zeros(len(first_sizes), bool)
    is_taken[met[: 1 + int(share * len(met))]] = True

    is_left = ~is_taken[route_of[second.stops]]
    left_sizes = np.add.reduceat(is_left.astype(np.int32), second.bounds[:-1])
    is_kept = 2 * left_sizes > second_sizes
    return Routes(
        np.concatenate([first.stops[is_taken[owners]], second.stops[is_left & np.repeat(is_kept, second_sizes)]]),
        np.concatenate([[0], first_sizes[is_taken], left_sizes[is_kept]]).cumsum(dtype=np.int32),
        np.concatenate([first.kinds[is_taken], second.kinds[is_kept]]),
    )
