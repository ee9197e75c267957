"""The labels of one direction, and the two searches in them: for one that dominates, and for one that completes.

A node's labels lie in blocks, in the order of their key. Each block also holds some of their columns side by side,
so that one vector instruction compares many labels. That sieve only passes over labels that could not be the answer.
"""

from typing import NamedTuple

import numpy as np

from routeproof.support.intrinsics import trailing_zeros
from routeproof.support.jit import inline_kernel, lean_kernel
from routeproof.validation.proof_checker.labels import KEPT, ScaledPrices, dominates, joins, leave_room
from routeproof.validation.proof_checker.network import BITS, CLEAN, COST, NODE, TIME, ScaledNetwork
from routeproof.validation.proof_checker.reading import Ints
from routeproof.validation.proof_checker.rounding import LARGE

COMPLETE = 16 * LARGE  # The reach of a table that lacks no label.
LANES = 32  # Labels in a block.
BLOCK, FIRST_KEY, LOWEST = range(3)  # A block's number, the key of its first label, and the node's least cost up to it.
REACH, NUM_BLOCKS, NUM_WAITING, WORK = range(4)


class LabelTable(NamedTuple):
    """Each first part of a wanted route is dominated by one of these labels, if its `key` is below the REACH."""

    rows: Ints  # (block x lane) x column
    sieve: Ints  # block x (the `sifted` columns, then the words of remembered customers) x lane
    sifted: Ints  # COST, and the resources in which labels can differ
    blocks: Ints  # node x position x (BLOCK, FIRST_KEY, LOWEST)
    counts: Ints  # node
    key: int
    state: Ints  # (REACH, NUM_BLOCKS, NUM_WAITING, WORK)

    def at(self, node: int) -> Ints:
        """A copy of the node's labels."""
        positions, lanes = np.divmod(np.arange(self.counts[node]), LANES)
        return np.asarray(self.rows[self.blocks[node, positions, BLOCK] * LANES + lanes])


def empty_table(size: int, width: int, sifted: list[int], customer_words: int, key: int) -> LabelTable:
    return LabelTable(
        rows=np.zeros((LANES, width), np.int64),
        sieve=np.zeros((1, len(sifted) + customer_words, LANES), np.int64),
        sifted=np.array(sifted, np.int64),
        blocks=np.zeros((size, 4, 3), np.int64),
        counts=np.zeros(size, np.int64),
        key=key,
        state=np.array([-COMPLETE, 0, 0, 0], np.int64),
    )


class WantedRoutes(NamedTuple):
    """The routes that labelling must not lose: those with a reduced cost `below`, and perhaps with a removed arc.

    The `opposite` labels show which partial routes lead to none.
    """

    opposite: LabelTable
    below: int
    needs_removed_arc: bool = False


ALL_ROUTES = WantedRoutes(empty_table(0, BITS, [COST], 0, TIME), 0)  # A table without reach rules nothing out.


@inline_kernel
def row_of(table: LabelTable, node: int, index: int) -> int:
    return int(table.blocks[node, index // LANES, BLOCK] * LANES + index % LANES)


@lean_kernel
def store(table: LabelTable, node: int, label: Ints) -> bool:
    """Append a label whose key is no lower than any before it. False if the table must grow before the next one."""
    position, lane, blocks = table.counts[node] // LANES, table.counts[node] % LANES, table.blocks[node]
    if lane == 0:
        blocks[position, BLOCK], blocks[position, FIRST_KEY] = table.state[NUM_BLOCKS], label[table.key]
        blocks[position, LOWEST] = blocks[position - 1, LOWEST] if position else COMPLETE
        table.state[NUM_BLOCKS] += 1
    block, num_sifted = blocks[position, BLOCK], len(table.sifted)
    blocks[position, LOWEST] = min(blocks[position, LOWEST], label[COST])
    for column in range(len(label)):
        table.rows[block * LANES + lane, column] = label[column]
    for line in range(table.sieve.shape[1]):
        table.sieve[block, line, lane] = label[table.sifted[line] if line < num_sifted else BITS + line - num_sifted]
    table.counts[node] += 1
    return bool(table.state[NUM_BLOCKS] < len(table.sieve) and position + 1 < len(blocks))


@inline_kernel
def _sift(table: LabelTable, block: int, count: int, most: Ints, label: Ints, flip: int) -> int:
    """A bit for each of the first `count` labels that is within `most` and has no customer of `label` ^ `flip`."""
    passed, sieve, num_sifted = (1 << min(count, LANES)) - 1, table.sieve, len(table.sifted)
    for line in range(num_sifted):
        lanes, limit = 0, most[table.sifted[line]]
        for lane in range(sieve.shape[2]):
            lanes |= (1 << lane) if sieve[block, line, lane] <= limit else 0
        passed &= lanes
        if not passed:
            return 0
    for line in range(num_sifted, sieve.shape[1]):
        lanes, barred = 0, label[BITS + line - num_sifted] ^ flip
        for lane in range(sieve.shape[2]):
            lanes |= 0 if sieve[block, line, lane] & barred else (1 << lane)
        passed &= lanes
    return passed


@inline_kernel
def is_dominated(
    network: ScaledNetwork, prices: ScaledPrices, table: LabelTable, node: int, label: Ints, since: int
) -> tuple[bool, int]:
    """Whether one of the node's labels from the index `since` on dominates this one; and the work that it took."""
    work = 0
    for position in range((table.counts[node] - 1) // LANES, since // LANES - 1, -1):
        if table.blocks[node, position, LOWEST] > label[COST]:
            break
        block, work = table.blocks[node, position, BLOCK], work + 1
        lanes = _sift(table, block, table.counts[node] - position * LANES, label, label, -1)
        lanes &= -1 << max(since - position * LANES, 0)
        while lanes:
            rival, work = table.rows[block * LANES + trailing_zeros(lanes)], work + 1
            if dominates(network, prices, rival, label, label[COST] - rival[COST]):
                return True, work
            lanes &= lanes - 1
    return False, work


@inline_kernel
def can_complete(
    network: ScaledNetwork,
    prices: ScaledPrices,
    label: Ints,
    here: int,
    option: Ints,
    wanted: WantedRoutes,
    room: Ints,
) -> tuple[bool, int]:
    """False if no `wanted` route begins with this label and option.

    It also returns the work that it took, and overwrites `room`.
    """
    leave_room(network, prices, label, here, option, wanted.below, room)
    there, opposite, work = option[NODE], wanted.opposite, 0
    if wanted.needs_removed_arc and label[CLEAN] and prices.arcs[here, there] == KEPT:
        room[CLEAN] = 0
    if room[opposite.key] >= opposite.state[REACH]:
        return True, work
    blocks, low, high = opposite.blocks[there], 0, (opposite.counts[there] + LANES - 1) // LANES
    while low < high and blocks[high - 1, LOWEST] <= room[COST]:  # Bisect for the last block in which a key fits.
        middle = (low + high) // 2
        low, high = (middle + 1, high) if blocks[middle, FIRST_KEY] <= room[opposite.key] else (low, middle)
    for position in range(high - 1, -1, -1):
        if blocks[position, LOWEST] > room[COST]:
            break
        block, work = blocks[position, BLOCK], work + 1
        lanes = _sift(opposite, block, opposite.counts[there] - position * LANES, room, label, 0)
        while lanes:
            rest, work = opposite.rows[block * LANES + trailing_zeros(lanes)], work + 1
            if joins(prices, label, here, there, rest, room):
                return True, work
            lanes &= lanes - 1
    return False, work
