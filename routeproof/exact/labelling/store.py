"""The labels at each node, with an index that finds those that may dominate a label or complete it.

Most of the time of pricing goes into such scans. So each label has a few *keys* in single precision, which are stored
by blocks of 16 labels and compared in one vector instruction each. Rounding keeps the order of numbers, so a label that
fails on its keys would also fail the full test, and only the others get that.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from routeproof.exact.labelling.labels import NODE, NOISE, PARENT, Labels, aligned, dominates
from routeproof.exact.labelling.network import (
    BROKEN_LINE,
    CARRIED,
    COST,
    NUM_VALUES,
    PEAK,
    PENDING,
    TIME,
    Bits,
    Floats,
    PricingNetwork,
)
from routeproof.exact.labelling.prices import DualPrices
from routeproof.support.intrinsics import (
    LANES,
    lanes_at_least,
    lanes_at_most,
    lanes_covering,
    lanes_disjoint,
    trailing_zeros,
)
from routeproof.support.jit import as_offset, inline_kernel, lean_kernel

# Where each key starts in a block. A label that dominates another is no dearer, even with the pending penalties of both
# added, which is KEY_WORST. KEY_LEAST is the least cost of this and all earlier labels at the node, and ends a scan.
KEY_COST, KEY_WORST, KEY_TIME, KEY_PEAK, KEY_CARRIED, KEY_LEAST, BLOCK = range(0, 7 * LANES, LANES)
ALL_LANES = (1 << LANES) - 1
INDEX_BYTES = 4 * BLOCK // LANES + 8  # For each label.

_LEVELS = 128


class LabelIndex(NamedTuple):
    """The keys of a table's labels, and completion bounds at equal steps of the critical resource.

    Of a node's labels up to a level, the last is before row `ends[node, level]`, and the cheapest costs
    `least[node, level]`. These two are filled in by `index_levels`, and ignore labels that are added later.
    """

    keys: NDArray[np.float32]
    folds: Bits  # The union of the words of each label's ng-memory.
    ends: NDArray[np.int32]
    least: Floats
    scale: Floats  # The column of the critical resource, its lowest value, and the levels to a unit of it.


def new_index(rows: int, nodes: int) -> LabelIndex:
    """`rows` is a multiple of 16, and so is each node's first row."""
    keys, folds = aligned(rows // LANES * BLOCK, np.float32), aligned(rows, np.uint64)
    return LabelIndex(keys, folds, np.empty((nodes, _LEVELS), np.int32), np.empty((nodes, _LEVELS)), np.zeros(3))


@inline_kernel
def key_place(row: int) -> int:
    return (row >> 4) * BLOCK + (row & 15)


@inline_kernel
def level_of(index: LabelIndex, resource: float) -> int:
    return int(max(min((resource - index.scale[1]) * index.scale[2], _LEVELS - 1.0), 0.0))


@inline_kernel
def _fold(prices: DualPrices, labels: Labels, row: int) -> np.uint64:
    fold = np.uint64(0)
    for word in range(prices.ng_words):
        fold |= labels.bits[as_offset(row), word]
    return fold


@inline_kernel
def set_keys(prices: DualPrices, labels: Labels, index: LabelIndex, row: int, least_before: float) -> None:
    values, keys, place = labels.values, index.keys, key_place(row)
    keys[place + KEY_COST], keys[place + KEY_WORST] = values[row, COST], values[row, COST] + values[row, PENDING]
    keys[place + KEY_TIME], keys[place + KEY_PEAK] = values[row, TIME], values[row, PEAK]
    keys[place + KEY_CARRIED], keys[place + KEY_LEAST] = values[row, CARRIED], min(values[row, COST], least_before)
    index.folds[row] = _fold(prices, labels, row)


@inline_kernel
def copy_label(network: PricingNetwork, prices: DualPrices, labels: Labels, source: int, target: int) -> None:
    source, target = as_offset(source), as_offset(target)
    for column in range(NUM_VALUES):
        labels.values[target, column] = labels.values[source, column]
    for word in range(prices.keep.shape[1]):
        labels.bits[target, word] = labels.bits[source, word]
    if network.rule == BROKEN_LINE:
        for column in range(2 * int(labels.curves[source, 0]) + 1):
            labels.curves[target, column] = labels.curves[source, column]
    if network.tracks_duration:
        for column in range(labels.durations.shape[1]):
            labels.durations[target, column] = labels.durations[source, column]
    labels.links[target, PARENT], labels.links[target, NODE] = labels.links[source, PARENT], labels.links[source, NODE]


@inline_kernel
def find_dominator(
    network: PricingNetwork, prices: DualPrices, labels: Labels, index: LabelIndex, target: int, first: int, end: int
) -> tuple[int, int]:
    """One of the rows from `first` to before `end` that dominates `target` (-1 if none does), and the work done."""
    values, keys, cost = labels.values, index.keys, labels.values[target, COST]
    dearest, worst = np.float32(cost), np.float32(cost + values[target, PENDING] + 1e-9 * abs(values[target, PENDING]))
    time, peak = np.float32(values[target, TIME] + NOISE), np.float32(values[target, PEAK] + NOISE)
    carried, outside = np.float32(values[target, CARRIED] + NOISE), ~_fold(prices, labels, target)
    work = 0
    while end > first and keys[as_offset(key_place(end - 1) + KEY_LEAST)] <= dearest:
        start = (end - 1) & -LANES
        place, lanes = key_place(start), ALL_LANES >> (start + LANES - end)
        lanes &= (
            lanes_at_most(keys, place + KEY_COST, dearest)
            & lanes_at_most(keys, place + KEY_WORST, worst)
            & lanes_at_most(keys, place + KEY_TIME, time)
            & lanes_at_most(keys, place + KEY_PEAK, peak)
            & lanes_at_most(keys, place + KEY_CARRIED, carried)
            & lanes_disjoint(index.folds, start, outside)
        )
        work += 1
        while lanes:
            row = start + trailing_zeros(lanes)
            lanes &= lanes - 1
            work += 3
            if dominates(network, prices, labels, row, target, cost - values[as_offset(row), COST]):
                return row, work
        end = start
    return -1, work


@inline_kernel
def lanes_above(prices: DualPrices, labels: Labels, index: LabelIndex, row: int, start: int) -> int:
    """Which labels of the block at row `start` pass the test of the keys for being dominated by `row`."""
    values, keys, place = labels.values, index.keys, key_place(start)
    return (
        lanes_at_least(keys, place + KEY_COST, np.float32(values[row, COST]))
        & lanes_at_least(keys, place + KEY_WORST, np.float32(values[row, COST] + values[row, PENDING]))
        & lanes_at_least(keys, place + KEY_TIME, np.float32(values[row, TIME] - NOISE))
        & lanes_at_least(keys, place + KEY_PEAK, np.float32(values[row, PEAK] - NOISE))
        & lanes_at_least(keys, place + KEY_CARRIED, np.float32(values[row, CARRIED] - NOISE))
        & lanes_covering(index.folds, start, _fold(prices, labels, row))
    )


@lean_kernel
def index_levels(labels: Labels, index: LabelIndex, critical: int, lowest: float, span: float) -> None:
    """Fill in the completion bounds. The critical resource mostly lies between `lowest` and that plus `span`."""
    index.scale[0], index.scale[1], index.scale[2] = critical, lowest, _LEVELS / span if span > 1e-300 else 1.0
    for node in range(len(labels.filled)):
        first = node * labels.room
        for level in range(_LEVELS):
            index.ends[node, level], index.least[node, level] = first, math.inf
        for row in range(first, first + labels.filled[node]):
            level = level_of(index, labels.values[row, critical])
            index.ends[node, level] = row + 1
            index.least[node, level] = min(index.least[node, level], labels.values[row, COST])
        for level in range(1, _LEVELS):
            index.ends[node, level] = max(index.ends[node, level], index.ends[node, level - 1])
            index.least[node, level] = min(index.least[node, level], index.least[node, level - 1])
    place = key_place(0)  # The initial label passes every test of the keys.
    for key in range(0, BLOCK, LANES):
        index.keys[place + key] = -math.inf
    index.folds[0] = 0
