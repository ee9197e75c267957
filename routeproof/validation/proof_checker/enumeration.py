"""List the elementary routes below a reduced cost (Lemma 11).

Only labels with the same customers are compared. So they are made one stop at a time, and only the last two
generations are held.
"""

from typing import NamedTuple

import numpy as np

from routeproof.support.clock import Clock
from routeproof.support.jit import inline_kernel, lean_kernel
from routeproof.validation.proof_checker.labelling import EXTENSION_WORK, MEMORY, grow, work_between_polls
from routeproof.validation.proof_checker.labels import BARRED, ScaledPrices, dominates, extend, first_label, repeats
from routeproof.validation.proof_checker.network import BITS, COST, PAID, ScaledNetwork
from routeproof.validation.proof_checker.reading import Ints, UnprovenError, poll
from routeproof.validation.proof_checker.rounding import LARGE
from routeproof.validation.proof_checker.tables import WantedRoutes, can_complete

_HASH_PRIME = 2**31 - 1


class Generation(NamedTuple):
    """Labels with the same number of stops. Those of node j are the rows from `first[j]` to `first[j + 1]`.

    A row's last column links it to the previous row of that node with the same hash, or is -1.
    """

    rows: Ints
    first: Ints


def list_routes(network: ScaledNetwork, prices: ScaledPrices, wanted: WantedRoutes, clock: Clock) -> tuple[Ints, Ints]:
    """The sets of customers (word x route) on the `wanted` routes, and their least true costs."""
    size, label = len(prices.arcs), first_label(network, prices)
    old = Generation(np.append(label, -1)[None].copy(), np.minimum(np.arange(size + 1, dtype=np.int64), 1))
    new = Generation(old.rows.copy(), old.first.copy())
    scratch, work, found = np.array([label, label]), work_between_polls(network, prices), list[Ints]()
    while old.first[-2]:
        for there, num_sources in enumerate((np.diff(old.first) @ (prices.arcs != BARRED)).tolist()):
            new.first[there + 1], newest, row = new.first[there], np.full(num_sources // 4 | 1, -1, np.int64), 0
            while num_sources and row < old.first[-1]:
                poll(clock)
                if new.first[there + 1] + len(network.options) > len(new.rows):
                    grow(new.rows, MEMORY, 1000 + len(network.options))
                row = _extend_to(network, prices, old, new, there, row, newest, wanted, scratch, work)
        if new.rows[: new.first[-1], [COST, PAID]].min(initial=0) < -LARGE:
            raise UnprovenError("its duals are too large for the checker's integers")
        found.append(new.rows[new.first[-2] : new.first[-1], [PAID, *range(BITS, BITS + prices.customer_words)]].T)
        if sum(each.nbytes for each in found) > MEMORY // 2:
            raise UnprovenError("its enumerated routes need more memory than the checker may take")
        old, new = new, old
    routes = np.ascontiguousarray(np.concatenate(found, axis=1))
    return routes[1:], routes[0]


@lean_kernel
def _extend_to(
    network: ScaledNetwork,
    prices: ScaledPrices,
    old: Generation,
    new: Generation,
    there: int,
    row: int,
    newest: Ints,
    wanted: WantedRoutes,
    scratch: Ints,
    work: int,
) -> int:
    """Extend the `old` labels from this `row` on to one node. Returns the row at which work or space ran out."""
    label, room = scratch[0], scratch[1]
    for here in range(len(prices.arcs)):
        if prices.arcs[here, there] == BARRED:
            continue
        for source in range(max(row, old.first[here]), old.first[here + 1]):
            if work <= 0 or new.first[there + 1] + len(network.options) > len(new.rows):
                return source
            if repeats(prices, old.rows[source], there):
                continue
            for number in range(network.first_option[there], network.first_option[there + 1]):
                option = network.options[number]
                is_useful, spent = can_complete(network, prices, old.rows[source], here, option, wanted, room)
                work -= EXTENSION_WORK + spent
                if not is_useful or not extend(network, prices, old.rows[source], here, option, label):
                    continue
                if there != network.destination or label[COST] < wanted.below:
                    work -= _insert(network, prices, new, there, newest, label)
    return int(old.first[-1])


@inline_kernel
def _insert(network: ScaledNetwork, prices: ScaledPrices, new: Generation, node: int, newest: Ints, label: Ints) -> int:
    """Keep the label unless it is dominated, in place of one that it dominates if there is one. Returns the work."""
    code = 0
    for word in range(BITS, BITS + prices.customer_words):
        code = (code * 1_000_003 + label[word] % _HASH_PRIME) % _HASH_PRIME
    slot, target, work = code % len(newest), -1, 0
    row = newest[slot]
    while row >= 0:
        rival, is_same, work = new.rows[row], True, work + 1
        for word in range(BITS, BITS + prices.customer_words):
            is_same &= rival[word] == label[word]
        if is_same:
            if _replaces(network, prices, node, rival, label):
                return work
            if _replaces(network, prices, node, label, rival):
                target = row
        row = rival[-1]
    if target < 0:
        target = new.first[node + 1]
        new.rows[target, -1], newest[slot], new.first[node + 1] = newest[slot], target, target + 1
    for column in range(len(label)):
        new.rows[target, column] = label[column]
    return work


@inline_kernel
def _replaces(network: ScaledNetwork, prices: ScaledPrices, node: int, first: Ints, second: Ints) -> bool:
    """Dominance by the true cost as well as the reduced cost. Of two finished routes, only the true cost matters."""
    if node == network.destination:
        return bool(first[PAID] <= second[PAID])
    return dominates(network, prices, first, second, min(second[COST] - first[COST], second[PAID] - first[PAID]))
