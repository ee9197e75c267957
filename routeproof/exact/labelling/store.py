"""The labels at each node, with an index that finds those that may dominate a label or complete it.

Most of the time of pricing goes into such scans. So each label has a few *keys* in single precision, and one vector
instruction compares a key of 16 labels. Rounding keeps the order of numbers, so a label that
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

# The keys. A label that dominates another is no dearer, even with the pending penalties of both
# added, which is KEY_WORST. KEY_LEAST is the least cost of this and all earlier labels at the node, and ends a scan.
KEY_COST, KEY_WORST, KEY_TIME, KEY_PEAK, KEY_CARRIED, KEY_LEAST, NUM_KEYS = range(7)
ALL_LANES = (1 << LANES) - 1
INDEX_BYTES = 4 * NUM_KEYS + 8  # For each label.

_LEVELS = 128


class LabelIndex(NamedTuple):
    """The keys of a table's labels, and completion bounds at equal steps of the critical resource.

    Of a node's labels up to a level, the last is before row `ends[node, level]`, and the cheapest costs
    `least[node, level]`. These two are filled in by `index_levels`, and ignore labels that are added later.
    """

    keys: NDArray[np.float32]  # key x row
    folds: Bits  # The union of the words of each label's ng-memory.
    ends: NDArray[np.int32]
    least: Floats
    scale: Floats  # The column of the critical resource, its lowest value, and the levels to a unit of it.


def new_index(rows: int, nodes: int) -> LabelIndex:
    """`rows` is a multiple of 16, and so is each node's first row."""
    keys, folds = aligned(NUM_KEYS * rows, np.float32).reshape(NUM_KEYS, rows), aligned(rows, np.uint64)
    return LabelIndex(keys, folds, np.empty((nodes, _LEVELS), np.int32), np.empty((nodes, _LEVELS)), np.zeros(3))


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
    values, keys = labels.values, index.keys
    keys[KEY_COST, row], keys[KEY_WORST, row] = values[row, COST], values[row, COST] + values[row, PENDING]
    keys[KEY_TIME, row], keys[KEY_PEAK, row] = values[row, TIME], values[row, PEAK]
    keys[KEY_CARRIED, row], keys[KEY_LEAST, row] = values[row, CARRIED], min(values[row, COST], least_before)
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
    rows, work = keys.shape[1], 0
    while end > first:
        start = (end - 1) & -LANES
        if start & 3 * LANES == 0 and keys[KEY_LEAST, as_offset(end - 1)] > dearest:
            break
        lanes = lanes_at_most(keys, KEY_WORST * rows + start, worst) & lanes_disjoint(index.folds, start, outside)
        if lanes:
            lanes &= (
                ALL_LANES >> (start + LANES - end)
                & lanes_at_most(keys, KEY_COST * rows + start, dearest)
                & lanes_at_most(keys, KEY_TIME * rows + start, time)
                & lanes_at_most(keys, KEY_PEAK * rows + start, peak)
                & lanes_at_most(keys, KEY_CARRIED * rows + start, carried)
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
    values, keys, rows = labels.values, index.keys, index.keys.shape[1]
    return (
        lanes_at_least(keys, KEY_COST * rows + start, np.float32(values[row, COST]))
        & lanes_at_least(keys, KEY_WORST * rows + start, np.float32(values[row, COST] + values[row, PENDING]))
        & lanes_at_least(keys, KEY_TIME * rows + start, np.float32(values[row, TIME] - NOISE))
        & lanes_at_least(keys, KEY_PEAK * rows + start, np.float32(values[row, PEAK] - NOISE))
        & lanes_at_least(keys, KEY_CARRIED * rows + start, np.float32(values[row, CARRIED] - NOISE))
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
    for key in range(NUM_KEYS):  # The initial label passes every test of the keys.
        index.keys[key, 0] = -math.inf
    index.folds[0] = 0
