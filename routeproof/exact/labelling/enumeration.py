"""Route enumeration (Baldacci, Christofides and Mingozzi, 2008): all elementary routes with a reduced cost below a gap.

A label dominates another only if both have the same customers and the same last one, and it is no worse in true cost
and in reduced cost. So for every route within the gap, the result holds one of the same kind and customers that costs
no more.
"""

import math

import numpy as np

from routeproof.exact.labelling.concatenation import best_concatenation, least_completion
from routeproof.exact.labelling.labels import (
    CURVE_FULL,
    DONE,
    FULL,
    NODE,
    PAUSED,
    WORK_SLICE,
    Labels,
    apply_duals,
    cost_at_end,
    dominates,
    extend_resources,
    is_curve_full,
    is_in_ng_memory,
    num_choices,
)
from routeproof.exact.labelling.network import COST, TRUE_COST, Floats, Ints, PricingNetwork
from routeproof.exact.labelling.prices import DualPrices
from routeproof.exact.labelling.store import LabelIndex
from routeproof.support.jit import inline_kernel, lean_kernel

WORK, HEAD, TAIL = range(3)  # The entries of `state`.
OPEN, DOMINATED, ENDS_A_ROUTE = range(3)  # What has become of a label.

_MIXER = np.uint64(0x9E3779B97F4A7C15)


@inline_kernel
def _is_new(
    network: PricingNetwork, prices: DualPrices, labels: Labels, row: int, table: Ints, chain: Ints, status: Ints
) -> bool:
    """Insert a label into the hash table, unless one with the same customers dominates it."""
    values, code = labels.values, np.uint64(labels.links[row, NODE])
    for word in range(prices.ng_words):
        code = (code * _MIXER ^ labels.bits[row, word]) * _MIXER
        code ^= code >> np.uint64(32)
    slot = np.int64(code % np.uint64(len(table)))
    rival = table[slot]
    while rival:
        is_twin = status[rival] == OPEN and labels.links[rival, NODE] == labels.links[row, NODE]
        for word in range(prices.ng_words):
            is_twin &= labels.bits[rival, word] == labels.bits[row, word]
        if is_twin:
            reduced, paid = values[row, COST] - values[rival, COST], values[row, TRUE_COST] - values[rival, TRUE_COST]
            if dominates(network, prices, labels, rival, row, min(reduced, paid)):
                return False
            if dominates(network, prices, labels, row, rival, -max(reduced, paid)):
                status[rival] = DOMINATED
        rival = chain[rival]
    chain[row], table[slot] = table[slot], row
    return True


@lean_kernel
def enumerate_routes(
    network: PricingNetwork,
    prices: DualPrices,
    labels: Labels,
    table: Ints,
    chain: Ints,
    status: Ints,
    state: Ints,
    opposite: Labels,
    index: LabelIndex,
    starts: Ints,
    heads: Ints,
    gap: float,
) -> int:
    """Extend labels first in, first out, and so by number of stops. The ng-neighbourhoods must hold all customers.

    If `gap` is finite, the `opposite` labels are completion bounds: an extension needs a completion below the gap.
    The arcs out of node i lead to `heads[starts[i] : starts[i + 1]]`.
    """
    work = 0
    while state[HEAD] < state[TAIL] and work < WORK_SLICE:
        source = state[HEAD]
        state[HEAD] += 1
        if status[source] == DOMINATED:
            continue
        if is_curve_full(network, labels, source):
            return CURVE_FULL
        here = labels.links[source, NODE]
        work += starts[here + 1] - starts[here]
        for arc in range(starts[here], starts[here + 1]):
            there = heads[arc]
            if is_in_ng_memory(labels, source, there):
                continue
            if there == 0 or gap < math.inf:
                least, end = least_completion(network, prices, labels, source, here, there, index)
                if least >= gap:
                    continue
                _, row, spent = best_concatenation(
                    network, prices, labels, source, here, there, opposite, index, end, gap, True
                )
                work += spent
                if row < 0:
                    continue
            if there == 0:
                status[source] = ENDS_A_ROUTE
                continue
            for choice in range(num_choices(network, there)):
                target = state[TAIL]
                if target == len(status):
                    return FULL
                work += 20
                if extend_resources(network, labels, source, here, there, choice, target):
                    apply_duals(prices, labels, source, here, there, target, False)
                    if _is_new(network, prices, labels, target, table, chain, status):
                        state[TAIL] += 1
    state[WORK] += work
    return DONE if state[HEAD] == state[TAIL] else PAUSED


def cheapest_ends(network: PricingNetwork, prices: DualPrices, labels: Labels, ends: Ints, gap: float) -> Ints:
    """Of these labels whose routes lie below the gap, the one with the least true cost for each set of customers."""
    costs = np.empty(len(ends))
    _fill_end_costs(network, labels, ends, costs)
    priced = labels.values[ends, COST] - labels.values[ends, TRUE_COST] + prices.arc[labels.links[ends, NODE], 0]
    is_below = costs + priced < gap
    ends = ends[is_below][np.argsort(costs[is_below])]
    sets = labels.bits[ends, : prices.ng_words]
    order = np.lexsort(sets.T)  # It is stable, so the cheapest of a set comes first.
    is_first = np.append(True, (sets[order[1:]] != sets[order[:-1]]).any(axis=1))[: len(ends)]
    return np.sort(ends[order[is_first]])


@lean_kernel
def _fill_end_costs(network: PricingNetwork, labels: Labels, ends: Ints, costs: Floats) -> None:
    for position in range(len(ends)):
        costs[position] = cost_at_end(network, labels, ends[position], labels.links[ends[position], NODE])
