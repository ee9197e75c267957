"""The reduced costs of enumerated routes, whose coefficients in cuts depend only on their sets of customers."""

import numpy as np
from numpy.typing import NDArray

from routeproof.exact.labelling.network import Floats, Ints, Mask
from routeproof.exact.relaxation.columns import Columns, Paths
from routeproof.exact.relaxation.constraints import Duals
from routeproof.support.jit import as_offset, lean_kernel

Shorts = NDArray[np.int16]

_WIDTH = 32  # The cuts are padded to a multiple of this, so that their loops are vectorised.


def pool_reduced_costs(pool: Columns, duals: Duals, arcs: Mask) -> Floats:
    """The reduced cost of each elementary route, with full memory in rank-1 cuts. A removed arc makes it infinite."""
    constraints, costs = duals.constraints, pool.costs.copy()
    cuts = np.flatnonzero((constraints.is_rank_one | constraints.is_by_set) & (duals.values != 0))
    padding, is_by_set = (0, -len(cuts) % _WIDTH), constraints.is_by_set[cuts]
    weights = np.ascontiguousarray(np.pad(constraints.weights[cuts].T, ((0, 0), padding)), np.int16)
    shares = np.pad(np.where(is_by_set, 1.0, 1 / constraints.denominators[cuts]), padding)
    rules = np.array([shares, np.pad(np.where(is_by_set, 1.0, np.inf), padding), np.pad(duals.values[cuts], padding)])
    prices = np.array([duals.arc_prices(kind, arcs[kind]) for kind in range(len(arcs))])
    scratch = np.zeros(weights.shape[1], np.int16), np.zeros(weights.shape[1] + 4)
    _subtract_duals(np.ascontiguousarray(pool.paths), pool.kinds, prices, weights, rules, *scratch, costs)
    return costs


@lean_kernel
def _subtract_duals(
    paths: Paths,
    kinds: Ints,
    prices: Floats,
    weights: Shorts,
    rules: Floats,
    sums: Shorts,
    earned: Floats,
    costs: Floats,
) -> None:
    """`rules` has each cut's reciprocal denominator, largest coefficient and dual. `weights` is node x cut."""
    shares, largest, duals = rules[0], rules[1], rules[2]
    for route in range(len(paths)):
        here, cost = as_offset(0), costs[route]
        for stop in range(paths.shape[1]):
            there = as_offset(paths[route, stop])
            cost += prices[kinds[route], here, there]
            if there == 0:
                break
            here, weight = there, weights[there]
            for cut in range(len(sums)):
                sums[cut] += weight[cut]
        for cut in range(len(sums)):
            count = np.floor((sums[cut] + 0.5) * shares[cut])
            earned[cut], sums[cut] = duals[cut] * (count if count < largest[cut] else largest[cut]), 0
        first = second = third = fourth = 0.0
        for quarter in range(len(sums) // 4):
            first, second = first + earned[4 * quarter], second + earned[4 * quarter + 1]
            third, fourth = third + earned[4 * quarter + 2], fourth + earned[4 * quarter + 3]
        costs[route] = cost - (first + second + third + fourth)
