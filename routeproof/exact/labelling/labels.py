"""Labels, which are partial routes: their extension and the dominance rule."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from routeproof.exact.labelling.duration import DURATION, extend_duration, extra_waiting, is_no_longer
from routeproof.exact.labelling.network import (
    ARRIVAL,
    BROKEN_LINE,
    CARRIED,
    CLOSES,
    COST,
    DETOUR,
    EXACT_CLOSES,
    EXACT_OPENS,
    HARD,
    LATEST,
    LENGTH,
    LOADS,
    LONGEST,
    MAX_DURATION,
    NO_RECOURSE,
    NUM_VALUES,
    NUM_WINDOWS,
    OPENS,
    PEAK,
    PENDING,
    STOPS,
    TIME,
    TO_DEPOT,
    TRUE_COST,
    UNLOADS,
    Bits,
    Floats,
    Ints,
    PricingNetwork,
)
from routeproof.exact.labelling.penalty_curves import HINGES_PER_STOP, advance_curve, curve_at, stays_below
from routeproof.exact.labelling.prices import DualPrices, advance_states, penalties, remembered
from routeproof.exact.labelling.recourse import refills
from routeproof.support.intrinsics import trailing_zeros
from routeproof.support.jit import as_offset, inline_kernel

# The status of a kernel. FULL: there is no room for more labels. CURVE_FULL: nor for a label's penalty curve.
DONE, PAUSED, FULL, CURVE_FULL = range(4)
PARENT, NODE = range(2)
WORK_SLICE = 4_000_000  # Steps after which a kernel pauses, so that the clock is read every few tens of milliseconds.

NOISE = 1e-12  # Sums of the same numbers in another order differ by this. The widened limits absorb it.

_CACHE_LINE = 64


class Labels(NamedTuple):
    """A table with one label in each row. Row 0 is at the depot. In pricing, node j has `filled[j]` rows from j x
    `room`.
    """

    values: Floats  # row x column
    bits: Bits  # row x word
    links: NDArray[np.int32]  # row x (PARENT, NODE)
    curves: Floats  # Under the broken-line rule only.
    durations: Floats  # Only where the network tracks durations.
    filled: Ints
    room: int


def aligned(count: int, dtype: type) -> NDArray[Any]:
    """An empty array that starts on a cache line."""
    raw = np.empty(count * np.dtype(dtype).itemsize + _CACHE_LINE, np.uint8)
    first = -raw.ctypes.data % _CACHE_LINE
    return raw[first : first + len(raw) - _CACHE_LINE].view(dtype)


def new_labels(rows: int, words: int, hinges: int, has_durations: bool, nodes: int = 1, room: int = 1) -> Labels:
    values = aligned(rows * NUM_VALUES, np.float64).reshape(rows, NUM_VALUES)
    bits = np.empty((rows, words), np.uint64)
    curves = np.empty((rows if hinges else 1, 2 * hinges + 1))
    durations = np.empty((rows if has_durations else 1, 2))
    return Labels(values, bits, np.empty((rows, 2), np.int32), curves, durations, np.zeros(nodes, np.int64), room)


def label_bytes(words: int, hinges: int, has_durations: bool) -> int:
    return 8 * (NUM_VALUES + words + 2 * hinges + 2 * has_durations + 2)


def start_at_depot(labels: Labels, network: PricingNetwork, credit: float = 0.0) -> None:
    """Delete all labels, and create the initial one at the depot."""
    labels.values[0], labels.bits[0], labels.links[0], labels.curves[0, 0] = 0.0, 0, (-1, 0), 0
    labels.values[0, [COST, TRUE_COST]] = network.fixed_cost - credit
    labels.values[0, TIME] = network.opens
    labels.durations[0] = 0.0, -network.closes
    labels.filled[:] = 0
    labels.filled[0] = 1


@inline_kernel
def is_in_ng_memory(labels: Labels, row: int, node: int) -> bool:
    return bool((labels.bits[as_offset(row), as_offset(node >> 6)] >> np.uint64(node & 63)) & np.uint64(1))


@inline_kernel
def is_curve_full(network: PricingNetwork, labels: Labels, row: int) -> bool:
    """Whether the penalty curve of an extension of this label might not fit into its row."""
    return bool(network.rule == BROKEN_LINE and 2 * (labels.curves[row, 0] + HINGES_PER_STOP) > labels.curves.shape[1])


@inline_kernel
def num_choices(network: PricingNetwork, node: int) -> int:
    """How many labels an extension to this node creates. Where the choice of window matters, one for each."""
    return int(network.nodes[node, NUM_WINDOWS]) if network.rule == ARRIVAL or network.tracks_duration else 1


@inline_kernel
def earliest_start(network: PricingNetwork, node: int, arrival: float) -> float:
    """The earliest start of service. It is infinite if every hard window has closed."""
    if network.rule != HARD:
        return arrival
    for window in range(int(network.nodes[node, NUM_WINDOWS])):
        if arrival <= network.windows[node, window, CLOSES]:
            return float(max(arrival, network.windows[node, window, OPENS]))
    return math.inf


@inline_kernel
def extend_resources(
    network: PricingNetwork, labels: Labels, source: int, here: int, there: int, choice: int, target: int
) -> bool:
    """The resource extension function: extend label `source` along an arc, and write the result to row `target`.

    Returns False if the extension is infeasible. The cost does not include the duals yet.
    """
    source, here, target = as_offset(source), as_offset(here), as_offset(target)
    values, nodes, windows, distance = labels.values, network.nodes, network.windows, network.distance[here, there]
    carried = values[source, CARRIED] + nodes[there, LOADS]
    peak = max(values[source, PEAK] + nodes[there, UNLOADS], carried)
    length = values[source, LENGTH] + network.length_step * distance
    stops = values[source, STOPS] + network.stop_step
    arrival = values[source, TIME] + network.time[here, there]
    start, cost = earliest_start(network, there, arrival), network.rate * distance
    if network.rule == ARRIVAL:
        start = max(arrival, windows[there, choice, OPENS])
        cost += network.early * (start - arrival) + network.late * max(arrival - windows[there, choice, CLOSES], 0.0)
    elif network.tracks_duration:
        start = max(arrival, windows[there, choice, OPENS])
        opens, closes = windows[there, choice, EXACT_OPENS], windows[there, choice, EXACT_CLOSES]
        duration = extend_duration(labels.durations, source, target, network.time[here, there], opens, closes)
        if arrival > windows[there, choice, CLOSES] or duration > nodes[there, MAX_DURATION]:
            return False
        cost += network.duration_cost * (duration - labels.durations[source, DURATION])
    if peak > network.capacity or start > nodes[there, LATEST]:
        return False
    if length > nodes[there, LONGEST] or stops > network.max_stops:
        return False
    if network.rule == BROKEN_LINE:
        cost += advance_curve(labels.curves, source, target, network.time[here, there], start, windows, there)
    if network.recourse != NO_RECOURSE:
        out = network.distance[0, there]
        extra = out + (nodes[there, TO_DEPOT] if network.recourse == DETOUR else nodes[here, TO_DEPOT] - distance)
        before = refills(network.refill_steps, network.refill_memo, values[source, PEAK])
        cost += network.rate * extra * (refills(network.refill_steps, network.refill_memo, peak) - before)
    values[target, COST], values[target, TRUE_COST] = values[source, COST] + cost, values[source, TRUE_COST] + cost
    values[target, TIME], values[target, PEAK], values[target, CARRIED] = start, peak, carried
    values[target, LENGTH], values[target, STOPS] = length, stops
    return True


@inline_kernel
def cost_at_end(network: PricingNetwork, labels: Labels, row: int, here: int) -> float:
    """The cost of the route that ends after this label. It is infinite if the last arc breaks a limit."""
    values, time, distance = labels.values, network.time[here, 0], network.distance[here, 0]
    is_in_range = values[row, LENGTH] + network.length_step * distance <= network.max_length
    if not is_in_range or values[row, TIME] + time > network.nodes[0, LATEST]:
        return math.inf
    cost = float(values[row, TRUE_COST] + network.rate * distance)
    if network.rule == BROKEN_LINE:
        cost += curve_at(labels.curves, row, max(network.closes - time, values[row, TIME]))
    if network.tracks_duration:
        is_in_time = labels.durations[row, DURATION] + time <= network.max_duration
        cost += network.duration_cost * time if is_in_time else math.inf
    return cost


@inline_kernel
def apply_duals(
    prices: DualPrices, labels: Labels, source: int, here: int, there: int, target: int, sums_pending: bool
) -> None:
    """Finish the extension that `extend_resources` began: add the duals, and set the bits and the parent.

    PENDING only helps to find dominating labels, so it is left incomplete unless it `sums_pending`.
    """
    source, target = as_offset(source), as_offset(target)
    cost, pending = prices.arc[here, there], prices.own_penalties[there]
    for word in range(prices.ng_words):
        labels.bits[target, word] = (labels.bits[source, word] & prices.keep[there, word]) | prices.added[there, word]
    for word in range(prices.ng_words, prices.keep.shape[1]):
        kept, added = labels.bits[source, word] & remembered(prices, here, there, word), prices.added[there, word]
        labels.bits[target, word] = added
        if kept:
            labels.bits[target, word], paid, settled = advance_states(prices, word, kept, added)
            cost += paid
            if sums_pending:
                pending += penalties(prices, word, kept & prices.lowest[word] & ~added) - settled
    labels.values[target, COST] += cost
    labels.values[target, PENDING] = pending
    labels.links[target, PARENT], labels.links[target, NODE] = source, there


@inline_kernel
def dominates(
    network: PricingNetwork, prices: DualPrices, labels: Labels, first: int, second: int, margin: float
) -> bool:
    """The dominance rule, where `margin` is the amount by which the first label is cheaper than the second.

    The first label dominates if every completion of the second is feasible for it, and costs it at most `margin` more.
    """
    values, first, second = labels.values, as_offset(first), as_offset(second)
    sooner, lighter = values[second, TIME] - values[first, TIME], values[second, PEAK] - values[first, PEAK]
    if (
        (margin < 0)
        | (sooner < -NOISE)
        | (lighter < -NOISE)
        | (values[first, CARRIED] > values[second, CARRIED] + NOISE)
        | (values[first, LENGTH] > values[second, LENGTH] + NOISE)
        | (values[first, STOPS] > values[second, STOPS])
    ):
        return False
    # Being earlier can cost waiting under the arrival rule. Being lighter can move a refill to a worse place.
    margin -= network.early * max(sooner, 0.0) + network.load_risk * max(lighter, 0.0)
    if network.tracks_duration:
        if network.max_duration < math.inf and not is_no_longer(labels.durations, first, second, NOISE):
            return False
        margin -= network.duration_cost * extra_waiting(labels.durations, first, second)
    for word in range(prices.keep.shape[1]):
        extra = labels.bits[first, word] & ~labels.bits[second, word]
        if extra and word < prices.ng_words:
            return False
        while extra and margin >= 0:
            bit = as_offset(64 * word) + trailing_zeros(extra)
            margin -= prices.penalty[bit]
            extra &= ~prices.field[bit]
    if margin < 0:
        return False
    return network.rule != BROKEN_LINE or stays_below(labels.curves, first, second, values[second, TIME], margin)
