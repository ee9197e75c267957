"""The labelling algorithm: label setting in the order of one resource, the key (Irnich and Desaulniers, 2005).

A label is extended along an arc only when the algorithm comes near the key that this would give. Extensions that
survive wait in a heap, and become labels in the order of their keys and costs. The work can pause at any point.
"""

import copy
import math
from typing import NamedTuple

import numpy as np

from routeproof.support.clock import Clock
from routeproof.support.jit import inline_kernel, lean_kernel
from routeproof.validation.proof_checker.labels import BARRED, REMOVED, ScaledPrices, extend, first_label, repeats
from routeproof.validation.proof_checker.network import (
    CARRIED,
    CLEAN,
    CLOSES,
    COST,
    HARD,
    LEAVE,
    LENGTH,
    NODE,
    OPENS,
    PAID,
    PEAK,
    TIME,
    ScaledNetwork,
)
from routeproof.validation.proof_checker.reading import Ints, UnprovenError, poll
from routeproof.validation.proof_checker.rounding import LARGE
from routeproof.validation.proof_checker.tables import (
    COMPLETE,
    LANES,
    NUM_BLOCKS,
    NUM_WAITING,
    REACH,
    WORK,
    LabelTable,
    WantedRoutes,
    can_complete,
    empty_table,
    is_dominated,
    row_of,
    store,
)

MEMORY = 2**30  # Bytes, for the labels of one table. Those that wait get half as much.
EXTENSION_WORK = 4  # In units of one comparison, of two labels or with one block.

_FIRST_WORK, _MOST_WORK = 20_000, 10_000_000
# A waiting extension: its key and cost, its source's node and index, its option, and how many rivals it has met.
_KEY, _COST, _NODE, _INDEX, _OPTION, _MET = range(6)


class Agenda(NamedTuple):
    """The extensions that are still to be made. An arc gives at least the key max(key + `delay`, `earliest`)."""

    delay: Ints  # node x node; COMPLETE where the arc is barred
    earliest: Ints  # node
    latest: Ints  # node: no label has a higher key
    stride: int  # How far ahead of the reach labels are extended. It only affects the speed.
    extended: Ints  # node x node: how many of the tail's labels the arc has taken
    waiting: Ints  # A binary heap from row 1 on. Row 0 holds an entry on its way in or out.
    new: Ints
    room: Ints


class Labelling:
    """Fills the `table` of one direction."""

    def __init__(self, network: ScaledNetwork, prices: ScaledPrices, clock: Clock) -> None:
        self._network, self._prices, self._clock = network, prices, clock
        label = first_label(network, prices)
        self._agenda, self._first_key = _agenda(network, prices, label), int(label[network.key])
        sifted = _sifted(network, prices)
        self.table = empty_table(len(prices.arcs), len(label), sifted, prices.customer_words, network.key)

    @property
    def work(self) -> int:
        return int(self.table.state[WORK])

    @property
    def progress(self) -> float:
        """The share of the key's range that the labels cover. It only affects the speed."""
        reach = int(self.table.state[REACH])
        return math.inf if reach == COMPLETE else max(reach - self._first_key, 0) / max(_span(self._network), 1)

    def advance(self, wanted: WantedRoutes) -> None:
        """Work for a moment. Extensions that lead to no `wanted` route may be dropped."""
        poll(self._clock)
        self._grow()
        until = self.work + min(self.work // 16 + _FIRST_WORK, work_between_polls(self._network, self._prices))
        if not _label_setting(self._network, self._prices, self.table, self._agenda, wanted, until):
            raise UnprovenError("its duals are too large for the checker's integers")

    def finished(self, wanted: WantedRoutes) -> LabelTable:
        """The complete table for these routes. This labelling stays as it is, and lends its unused rows.

        So the result is only valid until the next call of a method here.
        """
        rest, table, agenda = copy.copy(self), self.table, self._agenda
        rest.table = table._replace(blocks=table.blocks.copy(), counts=table.counts.copy(), state=table.state.copy())
        rest._agenda = agenda._replace(
            extended=agenda.extended.copy(), waiting=agenda.waiting.copy(), new=agenda.new.copy()
        )
        while rest.table.state[REACH] < COMPLETE:
            rest.advance(wanted)
        return rest.table

    def _grow(self) -> None:
        table, waiting = self.table, self._agenda.waiting
        if table.state[NUM_BLOCKS] + 1 >= len(table.sieve):
            grow(table.rows, MEMORY - table.sieve.nbytes, LANES * len(table.counts))
            table.sieve.resize((len(table.rows) // LANES, *table.sieve.shape[1:]), refcheck=False)
        if table.counts.max() > (table.blocks.shape[1] - 1) * LANES:
            _require_memory(2 * table.blocks.nbytes, MEMORY // 4)
            self.table = table._replace(blocks=np.concatenate([table.blocks, np.zeros_like(table.blocks)], axis=1))
        if table.state[NUM_WAITING] + len(self._network.options) >= len(waiting):
            grow(waiting, MEMORY // 2, 1000 + len(self._network.options))


def grow(rows: Ints, most_bytes: int, at_least: int) -> None:
    """Add about a quarter to the rows, or `at_least` so many, in place. No view of them may be in use."""
    count = len(rows) + max(len(rows) // (4 * LANES) * LANES, at_least)
    _require_memory(count * rows.shape[1] * rows.itemsize, most_bytes)
    rows.resize((count, rows.shape[1]), refcheck=False)


def _require_memory(num_bytes: int, most_bytes: int) -> None:
    if num_bytes > most_bytes:
        raise UnprovenError("labelling needs more memory than the checker may take")


def work_between_polls(network: ScaledNetwork, prices: ScaledPrices) -> int:
    """Long labels and large Poisson demands make each unit of work slower."""
    mean = network.capacity * network.load_unit if len(network.refill_cost) else 0.0
    return _MOST_WORK // (4 + len(prices.tops) + int(math.sqrt(mean))) + 1


def _span(network: ScaledNetwork) -> int:
    """How much of its key a route may use."""
    spans = [network.deadline - network.opens, network.capacity, network.capacity, *network.limits.tolist()]
    return int(spans[network.key - TIME])


def _agenda(network: ScaledNetwork, prices: ScaledPrices, label: Ints) -> Agenda:
    size, first = len(prices.arcs), network.first_option[:-1]
    delays = [network.time, network.loads[:, 0], network.loads[:, 1], *network.use.transpose(2, 0, 1)]
    earliest, latest = np.full(size, -LARGE), np.full(size, label[network.key] + _span(network))
    if network.key == TIME:
        earliest = np.minimum.reduceat(network.options[:, OPENS], first)
        if network.rule == HARD:
            latest = np.minimum(latest, np.maximum.reduceat(network.options[:, CLOSES], first))
    return Agenda(
        delay=np.ascontiguousarray(np.where(prices.arcs == BARRED, COMPLETE, delays[network.key - TIME])),
        earliest=earliest,
        latest=latest,
        stride=max(_span(network), 0) // (2 * size) + 1,
        extended=np.zeros((size, size), np.int64),
        waiting=np.zeros((1, _MET + 1), np.int64),
        new=label.copy(),
        room=label.copy(),
    )


def _sifted(network: ScaledNetwork, prices: ScaledPrices) -> list[int]:
    """The cost, and the resources in which labels can differ. This only affects the speed."""
    amounts = {TIME: network.time, PEAK: network.loads[:, 0], CARRIED: network.loads[:, 1]}
    amounts |= {LENGTH + k: network.use[..., k] for k in range(3)}
    differs = {column: bool(each.any()) for column, each in amounts.items()}
    differs |= {LEAVE: network.can_wait, CLEAN: REMOVED in prices.arcs}
    return [COST, *(column for column in differs if differs[column])]


@lean_kernel
def _label_setting(
    network: ScaledNetwork,
    prices: ScaledPrices,
    table: LabelTable,
    agenda: Agenda,
    wanted: WantedRoutes,
    until: int,
) -> bool:
    """Make labels `until` so much work is done, or an array must grow. False if a cost could overflow."""
    size, state, entry, label = len(table.counts), table.state, agenda.waiting[0], agenda.new
    if not table.counts[network.origin]:
        store(table, network.origin, label)
    goes_on, state[REACH] = True, _reach(table, agenda)
    while goes_on and state[REACH] < COMPLETE:
        horizon = state[REACH] + agenda.stride
        for there in range(size):
            for here in range(size):
                if goes_on and _next_key(table, agenda, here, there) < horizon:
                    goes_on = _extend_along(network, prices, table, agenda, wanted, here, there, horizon, until)
        while goes_on and state[NUM_WAITING] and agenda.waiting[1, _KEY] < horizon:
            _pop(agenda.waiting, state)
            option = network.options[entry[_OPTION]]
            here, source = option[NODE], table.rows[row_of(table, entry[_NODE], entry[_INDEX])]
            extend(network, prices, source, entry[_NODE], option, label)
            is_worse, work = is_dominated(network, prices, table, here, label, entry[_MET])
            state[WORK] += EXTENSION_WORK + work
            goes_on = state[WORK] < until
            if is_worse:
                continue
            if label[COST] < -LARGE or label[PAID] < -LARGE:
                return False
            goes_on &= store(table, here, label)
            key = label[network.key]
            for there in range(size):
                if (
                    goes_on
                    and key + agenda.delay[here, there] < horizon
                    and _next_key(table, agenda, here, there) < horizon
                ):
                    goes_on = _extend_along(network, prices, table, agenda, wanted, here, there, horizon, until)
        state[REACH], state[WORK] = _reach(table, agenda), state[WORK] + size * size // 16
        goes_on &= state[WORK] < until
    return True


@inline_kernel
def _next_key(table: LabelTable, agenda: Agenda, here: int, there: int) -> int:
    """No extension that this arc has yet to make, of the labels so far, has a lower key."""
    index, delay = agenda.extended[here, there], agenda.delay[here, there]
    if delay == COMPLETE or index == table.counts[here]:
        return COMPLETE
    key = max(table.rows[row_of(table, here, index), table.key] + delay, agenda.earliest[there])
    return int(key) if key <= agenda.latest[there] else COMPLETE


@lean_kernel
def _reach(table: LabelTable, agenda: Agenda) -> int:
    """No label that is still to come has a lower key."""
    reach = agenda.waiting[1, _KEY] if table.state[NUM_WAITING] else COMPLETE
    for here in range(len(table.counts)):
        for there in range(len(table.counts)):
            reach = min(reach, _next_key(table, agenda, here, there))
    return int(reach)


@lean_kernel
def _extend_along(
    network: ScaledNetwork,
    prices: ScaledPrices,
    table: LabelTable,
    agenda: Agenda,
    wanted: WantedRoutes,
    here: int,
    there: int,
    horizon: int,
    until: int,
) -> bool:
    """Make the arc's extensions up to the `horizon`, and let the useful ones wait. False if it had to stop early."""
    state, entry, new = table.state, agenda.waiting[0], agenda.new
    while _next_key(table, agenda, here, there) < horizon:
        if state[WORK] >= until or state[NUM_WAITING] + len(network.options) >= len(agenda.waiting):
            return False
        index = agenda.extended[here, there]
        label, agenda.extended[here, there] = table.rows[row_of(table, here, index)], index + 1
        if repeats(prices, label, there):
            continue
        for number in range(network.first_option[there], network.first_option[there + 1]):
            option = network.options[number]
            is_useful, work = can_complete(network, prices, label, here, option, wanted, agenda.room)
            state[WORK] += EXTENSION_WORK + work
            if not is_useful or not extend(network, prices, label, here, option, new):
                continue
            is_worse, work = is_dominated(network, prices, table, there, new, 0)
            state[WORK] += work
            if not is_worse:
                entry[_KEY], entry[_COST], entry[_NODE], entry[_INDEX] = new[network.key], new[COST], here, index
                entry[_OPTION], entry[_MET] = number, table.counts[there]
                _push(agenda.waiting, state)
    return True


@inline_kernel
def _precedes(heap: Ints, first: int, second: int) -> bool:
    if heap[first, _KEY] == heap[second, _KEY]:
        return bool(heap[first, _COST] < heap[second, _COST])
    return bool(heap[first, _KEY] < heap[second, _KEY])


@inline_kernel
def _move(heap: Ints, source: int, target: int) -> None:
    for column in range(_MET + 1):
        heap[target, column] = heap[source, column]


@lean_kernel
def _push(heap: Ints, state: Ints) -> None:
    """Add row 0 to the heap."""
    hole = state[NUM_WAITING] = state[NUM_WAITING] + 1
    while hole > 1 and _precedes(heap, 0, hole // 2):
        _move(heap, hole // 2, hole)
        hole //= 2
    _move(heap, 0, hole)


@lean_kernel
def _pop(heap: Ints, state: Ints) -> None:
    """Move the heap's first entry to row 0."""
    _move(heap, 1, 0)
    hole, last = 1, state[NUM_WAITING]
    while 2 * hole < last:
        child = 2 * hole + (2 * hole + 1 < last and _precedes(heap, 2 * hole + 1, 2 * hole))
        if not _precedes(heap, child, last):
            break
        _move(heap, child, hole)
        hole = child
    _move(heap, last, hole)
    state[NUM_WAITING] = last - 1
