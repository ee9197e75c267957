"""One direction of bidirectional labelling (Righini and Salani, 2006) over ng-routes, on a bucket graph.

Labels are extended from each end of a route up to a halfway point on the critical resource. That resource is divided
into buckets (Sadykov, Uchoa and Pessoa, 2021). Within a bucket, each node in turn extends the waiting labels of its
predecessors, and keeps the undominated results. The kernel pauses after a slice of work, and resumes from `state` when
it is called again. *Work* is a weighted count of steps, which unlike seconds is the same in every run.

A label is a row of `Labels`, whose columns `network.py` explains. An extension takes the label in row `source` along
the arc from node `here` to node `there`, and writes the result to row `target`.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from routeproof.exact.labelling.concatenation import best_concatenation, least_completion, next_critical
from routeproof.exact.labelling.labels import (
    CURVE_FULL,
    DONE,
    FULL,
    NODE,
    PARENT,
    PAUSED,
    WORK_SLICE,
    Labels,
    apply_duals,
    dominates,
    extend_resources,
    is_curve_full,
    is_in_ng_memory,
    num_choices,
)
from routeproof.exact.labelling.network import (
    CARRIED,
    COST,
    CRITICAL_OFFSET,
    HARD,
    LOADS,
    NO_RECOURSE,
    OPENS,
    PEAK,
    STOPS,
    TIME,
    UNLOADS,
    Floats,
    Ints,
    PricingNetwork,
)
from routeproof.exact.labelling.prices import DualPrices, penalties
from routeproof.exact.labelling.store import (
    ALL_LANES,
    KEY_LEAST,
    LabelIndex,
    copy_label,
    find_dominator,
    lanes_above,
    set_keys,
)
from routeproof.support.intrinsics import LANES
from routeproof.support.jit import as_offset, inline_kernel, lean_kernel

WORK, BUCKET, PLACE = range(3)  # The entries of `state`: the work done, the current bucket and the current node.
LAST_PASS, THIS_PASS = range(2)  # The entries of `Sweep.lowest_new`.


class Sweep(NamedTuple):
    """What one run of labelling is to do, and where it stands.

    The arcs into node j are those from `starts[j]` to `starts[j + 1]`. `use` is the least that each consumes of the
    critical resource, and `cursor` counts the labels of its tail that have been extended along it.
    """

    starts: Ints
    tails: Ints
    use: Floats
    cursor: Ints
    least_use: Floats  # For each node, over its arcs.
    reaches: Floats  # The upper end of each bucket. The last is infinite.
    lowest_new: Floats  # The least critical resource of the labels that a pass over the nodes has added.
    champions: Ints  # For each node, the row of its champion or -1: see `_note_champion`.
    champion_costs: Floats
    order: Ints  # For sorting. It is as long as the spare rows for candidates, after which comes the extension in hand.
    limit: float  # On the critical resource less its offset.
    done_to: float  # The extensions up to this have been made by an earlier run.
    checked_from: float  # Beyond this, an extension needs a completion with a reduced cost below `gap`.
    gap: float
    beam: int  # Heuristic pricing keeps only so many candidates of a node and bucket. 0 keeps all.


@lean_kernel
def generate_labels(
    network: PricingNetwork,
    prices: DualPrices,
    labels: Labels,
    index: LabelIndex,
    sweep: Sweep,
    state: Ints,
    opposite: Labels,
    opposite_index: LabelIndex,
) -> int:
    """Create all labels up to the sweep's limit. The `opposite` labels give the completion bounds that it asks for.

    Returns DONE, PAUSED, or FULL or CURVE_FULL if the table needs more room.
    """
    size, lowest_new, work = len(labels.filled), sweep.lowest_new, 0
    while state[BUCKET] < len(sweep.reaches) and work < WORK_SLICE:
        there, reach = state[PLACE], sweep.reaches[state[BUCKET]]
        soonest = min(lowest_new[LAST_PASS], lowest_new[THIS_PASS]) + sweep.least_use[there]
        if network.critical == TIME and network.rule == HARD:
            soonest = max(soonest, network.windows[there, 0, OPENS])
        if soonest <= reach and soonest - network.nodes[there, CRITICAL_OFFSET] <= sweep.limit:
            found, spent = _gather(network, prices, labels, index, sweep, there, reach, opposite, opposite_index)
            work += spent
            if found < 0:
                return CURVE_FULL
            if labels.filled[there] + found > labels.room:
                return FULL
            if found:
                _store(network, prices, labels, index, sweep, there, found)
        state[PLACE] += 1
        if state[PLACE] == size:  # A pass over the nodes has ended. If it added no label, the bucket is done.
            is_done = lowest_new[THIS_PASS] == math.inf
            lowest_new[LAST_PASS], lowest_new[THIS_PASS] = -math.inf if is_done else lowest_new[THIS_PASS], math.inf
            state[BUCKET], state[PLACE] = state[BUCKET] + is_done, 1
    state[WORK] += work
    return DONE if state[BUCKET] == len(sweep.reaches) else PAUSED


@inline_kernel
def _gather(
    network: PricingNetwork,
    prices: DualPrices,
    labels: Labels,
    index: LabelIndex,
    sweep: Sweep,
    there: int,
    reach: float,
    opposite: Labels,
    opposite_index: LabelIndex,
) -> tuple[int, int]:
    """Extend to a node the labels that arrive within `reach`, and keep the undominated ones in the spare rows.

    Returns the number of these candidates, or -1 if a penalty curve has no room, and the work done.
    """
    values, nodes, critical = labels.values, network.nodes, as_offset(network.critical)
    batch, first, choices = len(labels.filled) * labels.room, there * labels.room, num_choices(network, there)
    target, end, offset = batch + len(sweep.order), first + labels.filled[there], nodes[there, CRITICAL_OFFSET]
    champion, champion_cost = as_offset(max(sweep.champions[there], 0)), sweep.champion_costs[there]
    time = values[champion, TIME] if values[champion, TIME] > network.windows[there, 0, OPENS] else -math.inf
    peak, carried = values[champion, PEAK], values[champion, CARRIED]
    unloads, loads, stops = nodes[there, UNLOADS], nodes[there, LOADS], values[champion, STOPS] - network.stop_step
    found, rival, bar, seen, work = 0, -1, math.inf, 0, 0
    for position in range(sweep.starts[there], sweep.starts[there + 1]):
        arc = as_offset(position)
        here, use = sweep.tails[arc], sweep.use[arc]
        row, last = here * labels.room + sweep.cursor[arc], here * labels.room + labels.filled[as_offset(here)]
        seen += 1
        if row == last or values[as_offset(row), critical] + use > reach:
            continue
        travel, distance = network.time[here, there], network.distance[here, there]
        price = prices.arc[here, there] + network.rate * distance
        while row < last and values[as_offset(row), critical] + use <= reach:
            source, at = row, as_offset(row)
            row, seen, cost = row + 1, seen + 1, values[at, COST] + price
            is_beaten = (
                (cost >= champion_cost)
                & (values[at, TIME] + travel >= time)
                & (values[at, PEAK] + unloads >= peak)
                & (values[at, CARRIED] + loads >= carried)
                & (values[at, STOPS] >= stops)
            )
            if is_beaten | (cost >= bar) | (values[at, critical] + use - offset > sweep.limit):
                continue
            if is_in_ng_memory(labels, source, there):
                continue
            if found + choices > len(sweep.order) or work > WORK_SLICE:  # The next pass goes on from here.
                sweep.cursor[arc], sweep.lowest_new[THIS_PASS] = source - here * labels.room, -math.inf
                return found, work + seen // 2
            level = next_critical(network, labels, source, here, there)
            work += 2
            if not sweep.done_to < level <= sweep.limit:
                continue
            if level > sweep.checked_from:
                least, ends = least_completion(network, prices, labels, source, here, there, opposite_index)
                if least >= sweep.gap:
                    continue
                _, other, spent = best_concatenation(
                    network, prices, labels, source, here, there, opposite, opposite_index, ends, sweep.gap, True
                )
                work += spent
                if other < 0:
                    continue
            if is_curve_full(network, labels, source):
                return -1, work
            for choice in range(choices):
                if not extend_resources(network, labels, source, here, there, choice, target):
                    continue
                apply_duals(prices, labels, source, here, there, target, True)
                cost, work = values[target, COST], work + 4
                # The label that last dominated an extension is likely to do so again.
                if cost >= bar or (
                    rival >= 0 and dominates(network, prices, labels, rival, target, cost - values[rival, COST])
                ):
                    continue
                other = -1
                for part in range(2):  # The stored labels, then the candidates.
                    low, high = (batch, batch + found) if part else (first, end)
                    other, spent = find_dominator(network, prices, labels, index, target, low, high)
                    work += spent
                    if other >= 0:
                        break
                if other >= 0:
                    rival = other
                    continue
                found, bar = _admit(network, prices, labels, index, target, found, sweep.beam)
                rival, work = batch + found - 1, work + 20 + found // 8
        sweep.cursor[arc] = row - here * labels.room
    return found, work + seen // 2


@lean_kernel
def _admit(
    network: PricingNetwork, prices: DualPrices, labels: Labels, index: LabelIndex, target: int, found: int, beam: int
) -> tuple[int, float]:
    """Make the extension in hand a candidate, in place of those that it dominates or, in a full beam, of the dearest.

    Returns the number of candidates, and the cost from which no other enters the beam.
    """
    values, batch = labels.values, len(labels.filled) * labels.room
    start, lanes = batch + (found + LANES - 1 & -LANES), 0
    while True:
        while not lanes and start > batch:
            start -= LANES
            lanes = ALL_LANES >> max(start + LANES - batch - found, 0)
            lanes &= lanes_above(prices, labels, index, target, start)
        if lanes:
            lane = LANES - 1
            while not lanes >> lane:
                lane -= 1
            row, lanes = start + lane, lanes ^ (1 << lane)
            if not dominates(network, prices, labels, target, row, values[row, COST] - values[target, COST]):
                continue
            source, found = batch + found - 1, found - 1
        else:
            source, row = target, _dearest(values, batch, found) if 0 < beam == found else batch + found
            found += row == batch + found
        copy_label(network, prices, labels, source, row)
        set_keys(prices, labels, index, row, -math.inf)
        if source == target:
            return found, values[_dearest(values, batch, found), COST] if found == beam else math.inf


@inline_kernel
def _dearest(values: Floats, first: int, count: int) -> int:
    dearest = first
    for row in range(first + 1, first + count):
        dearest = row if values[row, COST] > values[dearest, COST] else dearest
    return dearest


@lean_kernel
def _store(
    network: PricingNetwork, prices: DualPrices, labels: Labels, index: LabelIndex, sweep: Sweep, node: int, found: int
) -> None:
    """Append the candidates to a node's labels, in the order of the critical resource."""
    values, order = labels.values, sweep.order
    for position in range(found):
        order[position] = len(labels.filled) * labels.room + position
    _sort(order, found, values, network.critical)
    sweep.lowest_new[THIS_PASS] = min(sweep.lowest_new[THIS_PASS], values[order[0], network.critical])
    for position in range(found):
        row = node * labels.room + labels.filled[node]
        copy_label(network, prices, labels, order[position], row)
        least = index.keys[KEY_LEAST, row - 1] if labels.filled[node] else math.inf
        set_keys(prices, labels, index, row, least)
        labels.filled[node] += 1
        _note_champion(network, prices, labels, sweep, node, row)


@inline_kernel
def _note_champion(
    network: PricingNetwork, prices: DualPrices, labels: Labels, sweep: Sweep, node: int, row: int
) -> None:
    """A node's champion is the cheapest label that remembers no other customer, with its open cuts paid.

    It dominates every extension that is no cheaper and has used no less, so most need never be made. An extension's
    state in a cut is at least the node's own numerator, unless it has just paid the penalty.
    """
    cost, is_plain = labels.values[row, COST], network.rule == HARD and network.recourse == NO_RECOURSE
    if cost >= sweep.champion_costs[node] or not is_plain or network.tracks_duration or network.length_step:
        return
    for word in range(prices.keep.shape[1]):
        extra = labels.bits[row, word] & ~prices.added[node, word]
        if extra and word < prices.ng_words:
            return
        cost += penalties(prices, word, extra)
    if cost < sweep.champion_costs[node]:
        sweep.champions[node], sweep.champion_costs[node] = row, cost


@lean_kernel
def _sort(order: Ints, size: int, values: Floats, column: int) -> None:
    """Shell sort of the first rows in `order`: numba's own sorts allocate, and take seconds to compile."""
    step = 1
    while step < size // 3:
        step = 3 * step + 1
    while step > 0:
        for position in range(step, size):
            row, place = order[position], position
            while place >= step and values[order[place - step], column] > values[row, column]:
                order[place] = order[place - step]
                place -= step
            order[place] = row
        step //= 3


def trace(labels: Labels, rows: Ints) -> NDArray[np.int32]:
    """The customers of each label from the last to the first, padded with zeros (label x stop)."""
    steps = []
    while rows.any():
        steps.append(labels.links[rows, NODE])
        rows = np.maximum(labels.links[rows, PARENT], 0).astype(np.int64)
    return np.column_stack(steps) if steps else np.zeros((len(rows), 0), np.int32)
