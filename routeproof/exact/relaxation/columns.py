"""Routes as columns of the master problem: their true costs and their reduced costs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from routeproof.exact.labelling.duration import is_no_longer
from routeproof.exact.labelling.labels import (
    Labels,
    cost_at_end,
    extend_resources,
    new_labels,
    num_choices,
    start_at_depot,
)
from routeproof.exact.labelling.network import (
    ARRIVAL,
    BROKEN_LINE,
    NUM_WINDOWS,
    TIME,
    TRUE_COST,
    Floats,
    Ints,
    Mask,
    PricingNetwork,
)
from routeproof.exact.labelling.penalty_curves import HINGES_PER_STOP
from routeproof.exact.labelling.prices import DualPrices, advance_states, remembered
from routeproof.support.jit import inline_kernel, lean_kernel

Paths = NDArray[np.int16]  # route x stop: customers from 1, then at least one 0


@dataclass(frozen=True, eq=False)
class Columns:
    """ng-routes, which may visit a customer more than once. `kinds` are indices into `Instance.kinds`."""

    paths: Paths
    kinds: Ints
    costs: Floats

    def __len__(self) -> int:
        return len(self.costs)

    def __getitem__(self, chosen: Ints | Mask | slice) -> "Columns":
        return Columns(self.paths[chosen], self.kinds[chosen], self.costs[chosen])

    @property
    def num_bytes(self) -> int:
        return self.paths.nbytes + self.kinds.nbytes + self.costs.nbytes

    def stops(self, index: int) -> list[int]:
        return [node for node in self.paths[index].tolist() if node]

    def identities(self) -> list[tuple[int, bytes]]:
        """A hashable key for each route, which does not depend on the padding of its path."""
        return [
            (kind, path.tobytes().rstrip(b"\0")) for kind, path in zip(self.kinds.tolist(), self.paths, strict=True)
        ]

    def visits(self, size: int) -> Floats:
        """How often each route visits each node (route x node); the depot counts as 0."""
        cells = (np.arange(len(self))[:, None] * size + self.paths)[self.paths > 0]
        return np.bincount(cells, minlength=len(self) * size).reshape(len(self), size).astype(float)

    def flows(self, amounts: Floats, size: int) -> Floats:
        """The flow on each arc (node x node), where `amounts` are the routes' variables."""
        heads = self.paths.astype(np.int64)
        arcs = np.roll(heads, 1, axis=1) * size + heads
        flows = np.bincount(arcs.ravel(), np.repeat(amounts, heads.shape[1]), size * size).astype(float)
        flows[0] = 0.0
        return flows.reshape(size, size)

    def cheapest_per_set(self) -> "Columns":
        """Only the cheapest route for each kind and set of customers."""
        sets = np.column_stack([self.kinds.astype(np.int16), np.sort(self.paths, axis=1)])
        by_cost = np.argsort(self.costs, kind="stable")
        rows = np.ascontiguousarray(sets[by_cost]).view(f"V{sets.itemsize * sets.shape[1]}").ravel()
        return self[by_cost[np.unique(rows, return_index=True)[1]]]


def join_columns(parts: Sequence[Columns]) -> Columns:
    paths = np.zeros((sum(map(len, parts)), max((part.paths.shape[1] for part in parts), default=1)), np.int16)
    first = 0
    for part in parts:
        paths[first : first + len(part), : part.paths.shape[1]] = part.paths
        first += len(part)
    kinds = np.concatenate([np.zeros(0, np.int64), *(part.kinds for part in parts)])
    return Columns(paths, kinds, np.concatenate([np.zeros(0), *(part.costs for part in parts)]))


def evaluate_routes(network: PricingNetwork, kind: int, stops: NDArray[np.int32]) -> Columns:
    """Columns from lines of customers, in which zeros are ignored. Infeasible routes are left out."""
    is_stop = stops > 0
    lengths = is_stop.sum(axis=1)
    paths = np.zeros((len(stops), lengths.max(initial=0) + 1), np.int16)
    paths[np.arange(paths.shape[1]) < lengths[:, None]] = stops[is_stop]
    costs = route_costs(network, paths)
    return Columns(paths, np.full(len(paths), kind, np.int64), costs)[np.isfinite(costs)]


def route_costs(network: PricingNetwork, paths: Paths) -> Floats:
    """The true cost of each path, which is infinite if it is infeasible."""
    has_choices = network.rule == ARRIVAL or network.tracks_duration
    choices = int(network.nodes[:, NUM_WINDOWS].max()) if has_choices else 0
    hinges = HINGES_PER_STOP * paths.shape[1] if network.rule == BROKEN_LINE else 0
    costs, room = np.empty(len(paths)), choices * paths.shape[1] + 2
    while True:
        labels = new_labels(2 * room + 1, 1, hinges, network.tracks_duration)
        start_at_depot(labels, network)
        if _fill_costs(network, labels, paths, costs):
            return costs
        room *= 2


@lean_kernel
def _fill_costs(network: PricingNetwork, labels: Labels, paths: Paths, costs: Floats) -> bool:
    """The cost of each path under its best schedule. Returns False if `labels` has too few rows.

    A stop has a label for each choice of windows that matters. The halves of `labels` hold them for alternate stops.
    """
    half = len(labels.values) // 2
    for route in range(len(paths)):
        first, count, here = 0, 1, 0
        for stop in range(paths.shape[1]):
            there = int(paths[route, stop])
            if there == 0:
                break
            target = fresh = half + 1 if first == 1 else 1
            for source in range(first, first + count):
                for choice in range(num_choices(network, there)):
                    if target == fresh + half:
                        return False
                    if extend_resources(network, labels, source, here, there, choice, target):
                        target += _is_distinct(network, labels, fresh, target)
            first, count, here = fresh, target - fresh, there
        costs[route] = math.inf
        for row in range(first, first + count):
            costs[route] = min(costs[route], cost_at_end(network, labels, row, here))
    return True


@inline_kernel
def _is_distinct(network: PricingNetwork, labels: Labels, first: int, target: int) -> bool:
    """False if a label from row `first` on can stand for the one in `target`. It then takes the lower cost."""
    values = labels.values
    for row in range(first, target):
        if network.tracks_duration:
            if values[row, TIME] <= values[target, TIME] and is_no_longer(labels.durations, row, target, 0.0):
                return False
        elif values[row, TIME] == values[target, TIME]:
            values[row, TRUE_COST] = min(values[row, TRUE_COST], values[target, TRUE_COST])
            return False
    return True


@lean_kernel
def add_prices(prices: DualPrices, paths: Paths, kinds: Ints, kind: int, costs: Floats) -> None:
    """Turn the `costs` of one kind's routes into reduced costs: infinite for a removed arc or a forbidden cycle."""
    for route in range(len(paths)):
        if kinds[route] != kind:
            continue
        here = 0
        for stop in range(paths.shape[1]):
            there = int(paths[route, stop])
            costs[route] += prices.arc[here, there]
            here = there
            if there == 0:
                break
        for word in range(prices.keep.shape[1]):
            bits, here = np.uint64(0), 0
            for stop in range(paths.shape[1]):
                there = int(paths[route, stop])
                if there == 0:
                    break
                bits &= remembered(prices, here, there, word)
                if word < prices.ng_words:
                    costs[route] += math.inf if bits & prices.added[there, word] else 0.0
                    bits |= prices.added[there, word]
                else:
                    bits, paid, _ = advance_states(prices, word, bits, prices.added[there, word])
                    costs[route] += paid
                here = there
