"""Runs the labelling kernels: it owns the memory for labels, counts the work, and shares it among threads."""

import math
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from routeproof.exact.labelling import enumeration
from routeproof.exact.labelling.bidirectional import WORK, Sweep, generate_labels
from routeproof.exact.labelling.concatenation import concatenate_labels
from routeproof.exact.labelling.labels import CURVE_FULL, DONE, PAUSED, Labels, label_bytes, new_labels, start_at_depot
from routeproof.exact.labelling.network import (
    BROKEN_LINE,
    CRITICAL_OFFSET,
    TIME,
    Floats,
    Ints,
    PricingNetwork,
    Subproblem,
    critical_use,
)
from routeproof.exact.labelling.prices import DualPrices
from routeproof.exact.labelling.store import INDEX_BYTES, LabelIndex, index_levels, new_index
from routeproof.exact.stopping import PricingLimitError, poll
from routeproof.support.clock import Clock
from routeproof.support.intrinsics import LANES

LABEL_MEMORY = 600_000_000  # Bytes, for each of: forward labels, backward labels, and those of an enumeration.
FORWARD, BACKWARD = range(2)

_BATCH = 2048  # Spare rows at the end of a table, for the candidate labels of one node.
_FEWEST_BUCKETS, _MOST_BUCKETS = 8, 64

Result = TypeVar("Result")


class Side(NamedTuple):
    """The labels of one direction, which are complete up to `limit` on the critical resource."""

    labels: Labels
    label_index: LabelIndex
    limit: float
    champions: Ints
    champion_costs: Floats


class CompletionTest(NamedTuple):
    """Beyond `level` on the critical resource, an extension needs a completion by `opposite` below `gap`."""

    opposite: Side
    level: float
    gap: float


class Enumeration(NamedTuple):
    """The labels of an enumeration, how many there are, and the rows of those that end a route."""

    labels: Labels
    num_labels: int
    ends: Ints


class Labeller:
    """`work` counts the kernels' steps, which are the same in every run. Beyond `max_work` a kernel is stopped."""

    def __init__(self, subproblems: Sequence[Subproblem], clock: Clock, workers: int) -> None:
        self.clock, self.workers = clock, workers
        self.work, self.max_work = 0, math.inf
        self._hinges = 8 if any(each.forward.rule == BROKEN_LINE for each in subproblems) else 0
        self._has_durations = any(each.forward.tracks_duration for each in subproblems)
        self._size, windows = subproblems[0].forward.windows.shape[:2]
        self._batch = _BATCH + -(-windows // LANES) * LANES
        self._rooms = [5 * LANES] * 4
        self._tables: list[tuple[Labels, LabelIndex] | None] = [None] * 4  # For each direction, then two spare ones.
        self._nearest: dict[int, Ints] = {}
        self._lock, self._threads = threading.Lock(), ThreadPoolExecutor(max(workers - 1, 1))

    def release(self) -> None:
        """Free the memory for labels. It is taken again when it is needed."""
        self._tables = [None] * len(self._tables)

    def run_all(self, jobs: Sequence[Callable[[], Result]], *, is_heavy: bool) -> list[Result]:
        """The results of independent jobs. They run side by side if there are threads and it `is_heavy` enough."""
        if self.workers == 1 or not is_heavy:
            return [job() for job in jobs]
        others = [self._threads.submit(job) for job in jobs[1:]]
        try:
            return [jobs[0](), *(each.result() for each in others)]
        except BaseException:
            self.max_work = -1  # Stops the others, so that none writes to a table that is used again.
            wait(others)
            raise

    def label(
        self,
        direction: int,
        subproblem: Subproblem,
        prices: DualPrices,
        limit: float,
        *,
        beam: int = 0,
        credit: float = 0.0,
        test: CompletionTest | None = None,
        resumed: Side | None = None,
        is_spare: bool = False,
    ) -> Side:
        """Label in one direction up to `limit` on the critical resource, with more memory whenever it runs out.

        With `resumed`, labels are added to those of an earlier call, and the caller must `index` them afterwards. A
        thread that labels beside another one in the same direction uses a table that `is_spare`.
        """
        network = subproblem.forward if direction == FORWARD else subproblem.backward
        prices = prices if direction == FORWARD else prices._replace(arc=prices.arc.T.copy())
        if direction == BACKWARD or limit == subproblem.span:  # Only the forward halfway point must be met exactly.
            limit += 1e-9 * subproblem.span + 1e-12 * abs(network.opens)
        slot = direction + 2 * is_spare
        side = resumed or self._start(slot, network, prices, credit)
        while limit > -math.inf:
            opposite, checked_from, gap = test or (side, math.inf, math.inf)
            sweep = self._sweep(network, prices, side, limit)._replace(checked_from=checked_from, gap=gap, beam=beam)
            state = np.array([0, 0, 1])
            status = self._run(generate_labels, state, network, prices, *side[:2], sweep, state, *opposite[:2])
            if status == DONE:
                break
            if status == CURVE_FULL:
                self._hinges += 4
            else:
                self._rooms[slot] = self._more_room(side.labels)
            del side, opposite
            side = self._start(slot, network, prices, credit)
        if resumed is None:
            self.index(network, side, min(max(limit, 0.0), subproblem.span))
        return side._replace(limit=limit)

    @staticmethod
    def index(network: PricingNetwork, side: Side, limit: float) -> None:
        """Make a side's labels ready to complete those of the other direction."""
        index_levels(side.labels, side.label_index, network.critical, *_critical_range(network, limit))

    def concatenate(
        self,
        network: PricingNetwork,
        prices: DualPrices,
        sides: Sequence[Side],
        halfway: float,
        below: float,
        *,
        takes_any: bool,
        is_heavy: bool,
    ) -> tuple[Floats, Ints]:
        """For each arc, the least reduced cost `below` a limit of a route joined over it, and the two labels' rows."""
        forward, backward = sides
        costs, pairs = np.full(prices.arc.shape, below), np.full((*prices.arc.shape, 2), -1)
        arcs = np.argwhere(np.isfinite(prices.arc) & (backward.labels.filled > 0))

        def join(some: Ints) -> int:
            state = np.zeros(2, np.int64)
            arguments = (forward.labels, *backward[:2], some, state, halfway, takes_any, costs, pairs)
            return self._run(concatenate_labels, state, network, prices, *arguments)

        parts = self.workers if is_heavy else 1
        self.run_all([partial(join, arcs[arcs[:, 0] % parts == part]) for part in range(parts)], is_heavy=is_heavy)
        return costs, pairs

    def enumerate(
        self, network: PricingNetwork, prices: DualPrices, backward: Side, gap: float, max_labels: int
    ) -> Enumeration | None:
        """Labels for all elementary routes with a reduced cost below `gap`, if `max_labels` are enough."""
        words, status = prices.keep.shape[1], CURVE_FULL
        tails, heads = np.nonzero(np.isfinite(prices.arc))
        arcs = np.searchsorted(tails, np.arange(self._size + 1)), heads.copy()
        while status == CURVE_FULL:
            rows = min(max_labels, LABEL_MEMORY // (label_bytes(words, self._hinges, self._has_durations) + 24))
            labels, state = new_labels(rows, words, self._hinges, self._has_durations), np.array([0, 0, 1])
            start_at_depot(labels, network)
            table, chain, fate = np.zeros((3, rows), np.int64)
            arguments = (labels, table, chain, fate, state, *backward[:2], *arcs, gap)
            status = self._run(enumeration.enumerate_routes, state, network, prices, *arguments)
            self._hinges += 4 * (status == CURVE_FULL)
        count = int(state[enumeration.TAIL])
        return (
            Enumeration(labels, count, np.flatnonzero(fate[:count] == enumeration.ENDS_A_ROUTE))
            if status == DONE
            else None
        )

    def _start(self, slot: int, network: PricingNetwork, prices: DualPrices, credit: float) -> Side:
        """A table that holds only the initial label."""
        table, room, words = self._tables[slot], self._rooms[slot], prices.keep.shape[1]
        shape = (room, 2 * self._hinges + 1)
        if table is None or (table[0].room, table[0].curves.shape[1]) != shape or table[0].bits.shape[1] < words:
            self._tables[slot] = table = None  # Frees the old one first.
            rows = self._size * room + self._batch + LANES
            labels = new_labels(rows, words, self._hinges, self._has_durations, self._size, room)
            self._tables[slot] = table = labels, new_index(rows, self._size)
        start_at_depot(table[0], network, credit)
        return Side(*table, -math.inf, np.full(self._size, -1), np.full(self._size, np.inf))

    def _more_room(self, labels: Labels) -> int:
        size = label_bytes(labels.bits.shape[1], self._hinges, self._has_durations) + INDEX_BYTES
        most = LABEL_MEMORY // (size * self._size * LANES) * LANES
        if labels.room >= most:
            raise PricingLimitError
        return min((4 if labels.room < 1000 else 2) * labels.room + LANES, most)

    def _sweep(self, network: PricingNetwork, prices: DualPrices, side: Side, limit: float) -> Sweep:
        """Each node's arcs come nearest first. Buckets are so narrow that few arcs stay within one."""
        if (nearest := self._nearest.get(id(network.distance))) is None:
            nearest = self._nearest[id(network.distance)] = np.argsort(network.distance.T, axis=1)
        is_open = np.isfinite(np.take_along_axis(prices.arc.T, nearest, axis=1))
        degrees, tails = is_open.sum(axis=1), nearest[is_open]
        starts, heads = np.append(0, degrees.cumsum()), np.repeat(np.arange(self._size), degrees)
        use = critical_use(network, tails, heads)
        least_use = np.where(degrees > 0, np.minimum.reduceat(np.append(use, np.inf), starts[:-1]), np.inf)
        lowest, width = _critical_range(network, limit)
        step = float(np.partition(least_use, self._size // 5)[self._size // 5])
        buckets = int(min(max(width / step, _FEWEST_BUCKETS), _MOST_BUCKETS)) if step > 0 else _MOST_BUCKETS
        reaches = np.append(lowest + width * np.arange(1, buckets) / buckets, np.inf)
        arcs = (starts, tails, use, np.zeros_like(tails), least_use)
        notes = (np.array([-np.inf, np.inf]), side.champions, side.champion_costs, np.empty(self._batch, np.int64))
        return Sweep(*arcs, reaches, *notes, limit, side.limit, math.inf, math.inf, 0)

    def _run(self, kernel: Callable[..., int], state: Ints, *arguments: object) -> int:
        """Call a kernel until it no longer pauses."""
        status = PAUSED
        while status == PAUSED:
            poll(self.clock)
            if self.work > self.max_work:
                raise PricingLimitError
            status = kernel(*arguments)
            with self._lock:
                self.work += int(state[WORK])
            state[WORK] = 0
        return status


def _critical_range(network: PricingNetwork, limit: float) -> tuple[float, float]:
    """Where the critical resource starts, and by how much it can rise before it passes `limit` plus its offset."""
    lowest = network.opens if network.critical == TIME else 0.0
    return lowest, max(limit + float(network.nodes[:, CRITICAL_OFFSET].max()) - lowest, 0.0)
