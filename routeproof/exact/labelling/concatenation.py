"""Concatenation: the routes that consist of a label, an arc and a label of the opposite direction."""

import math

import numpy as np

from routeproof.exact.labelling.duration import DURATION, added_by_joining
from routeproof.exact.labelling.labels import DONE, PAUSED, WORK_SLICE, Labels, earliest_start
from routeproof.exact.labelling.network import (
    BROKEN_LINE,
    CARRIED,
    COST,
    CRITICAL_OFFSET,
    LENGTH,
    LOADS,
    PEAK,
    STOPS,
    TIME,
    UNLOADS,
    Floats,
    Ints,
    PricingNetwork,
)
from routeproof.exact.labelling.penalty_curves import meeting_cost
from routeproof.exact.labelling.prices import DualPrices, joint_penalties, remembered
from routeproof.exact.labelling.store import (
    ALL_LANES,
    KEY_CARRIED,
    KEY_COST,
    KEY_LEAST,
    KEY_PEAK,
    KEY_TIME,
    LabelIndex,
    level_of,
)
from routeproof.support.intrinsics import LANES, lanes_at_most, lanes_disjoint, trailing_zeros
from routeproof.support.jit import as_offset, inline_kernel, lean_kernel

WORK, NEXT_ARC = range(2)  # The entries of `state`.


@inline_kernel
def next_critical(network: PricingNetwork, labels: Labels, source: int, here: int, there: int) -> float:
    """The critical resource after an extension along this arc, less its offset."""
    values, nodes = labels.values, network.nodes
    source, here = as_offset(source), as_offset(here)
    if network.critical == TIME:
        critical = earliest_start(network, there, values[source, TIME] + network.time[here, there])
    elif network.critical == LENGTH:
        critical = values[source, LENGTH] + network.distance[here, there]
    elif network.critical == STOPS:
        critical = values[source, STOPS] + 1
    else:
        critical = values[source, CARRIED] + nodes[there, LOADS]
        if network.critical == PEAK:
            critical = max(critical, values[source, PEAK] + nodes[there, UNLOADS])
    return float(critical - nodes[there, CRITICAL_OFFSET])


@inline_kernel
def _room_left(
    network: PricingNetwork, labels: Labels, source: int, here: int, there: int
) -> tuple[float, float, float, float, float]:
    """The most TIME, PEAK, CARRIED, LENGTH and STOPS that an opposite label at the arc's head may have."""
    values, source, here, there = labels.values, as_offset(source), as_offset(here), as_offset(there)
    return (
        -values[source, TIME] - network.time[here, there],
        network.capacity - values[source, CARRIED],
        network.capacity - values[source, PEAK],
        network.max_length - values[source, LENGTH] - network.length_step * network.distance[here, there],
        network.max_stops - values[source, STOPS],
    )


@inline_kernel
def least_completion(
    network: PricingNetwork, prices: DualPrices, labels: Labels, source: int, here: int, there: int, index: LabelIndex
) -> tuple[float, int]:
    """A completion bound for a label and an arc, and the row from which the opposite labels no longer fit.

    It looks at the critical resource alone, and takes one look-up in the opposite labels' `index`.
    """
    time, peak, carried, length, stops = _room_left(network, labels, source, here, there)
    critical = index.scale[0]
    most = time if critical == TIME else peak if critical == PEAK else carried if critical == CARRIED else length
    level = as_offset(level_of(index, stops if critical == STOPS else most))
    source, here, there = as_offset(source), as_offset(here), as_offset(there)
    base = labels.values[source, COST] + prices.arc[here, there] + network.rate * network.distance[here, there]
    return base + index.least[there, level], int(index.ends[there, level])


@inline_kernel
def best_concatenation(
    network: PricingNetwork,
    prices: DualPrices,
    labels: Labels,
    source: int,
    here: int,
    there: int,
    opposite: Labels,
    index: LabelIndex,
    end: int,
    below: float,
    takes_any: bool,
) -> tuple[float, int, int]:
    """The cheapest route with a reduced cost `below` a limit that joins a label to an opposite one before row `end`.

    Returns its reduced cost, the opposite label's row (-1 if there is none), and the work done. With `takes_any`, the
    first route below the limit is returned.
    """
    values, others, keys, first = labels.values, opposite.values, index.keys, there * opposite.room
    base = values[source, COST] + prices.arc[here, there] + network.rate * network.distance[here, there]
    time, peak, carried, length, stops = _room_left(network, labels, source, here, there)
    # A bit of a fold shows a shared customer only if the label has visited every neighbour that the bit stands for.
    seen, unseen = np.uint64(0), np.uint64(0)
    for word in range(prices.ng_words):
        seen |= labels.bits[source, word]
        unseen |= prices.keep[there, word] & ~labels.bits[source, word]
    best, rows, work = -1, keys.shape[1], 4
    while end > first:
        start, dearest = (end - 1) & -LANES, np.float32(below - base)
        if start & 3 * LANES == 0 and keys[KEY_LEAST, as_offset(end - 1)] > dearest:
            break
        lanes = lanes_at_most(keys, KEY_COST * rows + start, dearest) & lanes_disjoint(
            index.folds, start, seen & ~unseen
        )
        if lanes:
            lanes &= (
                ALL_LANES >> (start + LANES - end)
                & lanes_at_most(keys, KEY_TIME * rows + start, np.float32(time))
                & lanes_at_most(keys, KEY_PEAK * rows + start, np.float32(peak))
                & lanes_at_most(keys, KEY_CARRIED * rows + start, np.float32(carried))
            )
        end, work = start, work + 1
        while lanes:
            other = start + trailing_zeros(lanes)
            row = as_offset(other)
            lanes &= lanes - 1
            work += 2
            cost = base + others[row, COST]
            fits = (others[row, TIME] <= time) & (others[row, PEAK] <= peak) & (others[row, CARRIED] <= carried)
            for word in range(prices.ng_words):
                fits &= (labels.bits[source, word] & opposite.bits[row, word]) == 0
            if not (fits & (others[row, LENGTH] <= length) & (others[row, STOPS] <= stops)):
                continue
            for word in range(prices.ng_words, prices.keep.shape[1]):
                if cost >= below:
                    break
                kept = labels.bits[source, word] & remembered(prices, here, there, word)
                cost += joint_penalties(prices, word, kept, opposite.bits[row, word])
            if network.rule == BROKEN_LINE and cost < below:
                gap = network.time[here, there]
                earliest, latest = values[source, TIME], -others[row, TIME] - gap
                cost += meeting_cost(labels.curves, source, opposite.curves, row, gap, earliest, latest)
            if network.tracks_duration and cost < below:
                added = added_by_joining(labels.durations, source, opposite.durations, row, network.time[here, there])
                duration = labels.durations[source, DURATION] + added + opposite.durations[row, DURATION]
                cost += network.duration_cost * added if duration <= network.max_duration else math.inf
            if cost < below:
                below, best = cost, other
                if takes_any:
                    return below, best, work
    return below, best, work


@lean_kernel
def concatenate_labels(
    network: PricingNetwork,
    prices: DualPrices,
    labels: Labels,
    opposite: Labels,
    index: LabelIndex,
    arcs: Ints,
    state: Ints,
    halfway: float,
    takes_any: bool,
    best: Floats,
    pairs: Ints,
) -> int:
    """For each of the `arcs` (arc x 2), find the cheapest route that joins a forward and a backward label over it.

    If its reduced cost is below `best[here, there]`, it replaces that entry, and `pairs[here, there]` gets the rows of
    the two labels. With `takes_any`, the first such route will do. An arc into a customer is tried only where it takes
    the critical resource beyond `halfway`, so that a route is not joined at several of its arcs.
    """
    work = 0
    while state[NEXT_ARC] < len(arcs) and work < WORK_SLICE:
        here, there = arcs[state[NEXT_ARC], 0], arcs[state[NEXT_ARC], 1]
        state[NEXT_ARC] += 1
        below, first = best[here, there], here * labels.room
        rest = prices.arc[here, there] + network.rate * network.distance[here, there] + index.least[there, -1]
        work += 2 + labels.filled[here] // 2
        for source in range(first + labels.filled[here] - 1, first - 1, -1):
            if labels.values[as_offset(source), COST] + rest >= below:
                continue
            least, end = least_completion(network, prices, labels, source, here, there, index)
            if least >= below or (there and not halfway < next_critical(network, labels, source, here, there)):
                continue
            below, other, spent = best_concatenation(
                network, prices, labels, source, here, there, opposite, index, end, below, takes_any
            )
            work += spent
            if other >= 0:
                best[here, there], pairs[here, there, 0], pairs[here, there, 1] = below, source, other
                if takes_any:
                    break
    state[WORK] += work
    return DONE if state[NEXT_ARC] == len(arcs) else PAUSED
