"""Enumerated routes, and what a step's duals add to their costs."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from routeproof.support.clock import Clock
from routeproof.support.errors import InputError
from routeproof.support.jit import lean_kernel
from routeproof.validation.proof_checker.duals import ScaledDuals
from routeproof.validation.proof_checker.labels import WORD
from routeproof.validation.proof_checker.reading import Ints, Mask, poll

_BATCH = 1024  # Routes whose visits are unpacked together.


class RouteSets(NamedTuple):
    """Enumerated routes, each reduced to its kind, its customers and a lower bound on its cost."""

    kinds: Ints
    members: Ints  # word x route: a bit for each node
    costs: Ints

    def visits(self, nodes: ArrayLike) -> Mask:
        """Node x route."""
        words, bits = np.divmod(np.asarray(nodes, np.int64), WORD)
        return np.asarray(self.members[words] >> bits[:, None] & 1 == 1)

    def only(self, chosen: Mask) -> "RouteSets":
        return RouteSets(self.kinds[chosen], np.compress(chosen, self.members, axis=1), self.costs[chosen])


class CutTable(NamedTuple):
    """A route pays a cut's `price` for each multiple of its `denominator`, up to `most`, that its numerators reach."""

    first: Ints  # Of each cut's customers and numerators, and one beyond the last.
    customers: Ints
    numerators: Ints
    denominator: Ints
    most: Ints
    price: Ints


def reduced_costs(routes: RouteSets, duals: ScaledDuals, clock: Clock) -> Ints:
    """After an enumeration a route counts once in a capacity cut, and rank-1 cuts forget nothing."""
    first, customers, numerators = [0], list[int](), list[int]()
    for cut, _ in duals.cuts:
        poll(clock)
        if cut.family in ("edge", "cluster"):
            raise InputError("its proof gives a cluster or an edge a dual after an enumeration.")
        customers += cut.customers
        numerators += cut.numerators if cut.is_rank_1 else [1] * len(cut.customers)
        first.append(len(customers))
    denominator = [cut.denominator if cut.is_rank_1 else 1 for cut, _ in duals.cuts]
    most = [sum(cut.numerators) if cut.is_rank_1 else 1 for cut, _ in duals.cuts]
    columns = (first, customers, numerators, denominator, most, [-dual for _, dual in duals.cuts])
    cuts = CutTable(*(np.array(each, np.int64) for each in columns))
    costs: Ints = routes.costs + duals.node_prices[routes.kinds, -1]
    visits, sums = np.zeros((duals.node_prices.shape[1] - 1, _BATCH), np.int32), np.zeros(_BATCH, np.int32)
    for start in range(0, len(costs), _BATCH):
        poll(clock)
        _add_prices(routes, start, duals.node_prices, cuts, visits, sums, costs[start : start + _BATCH])
    return costs


@lean_kernel
def _add_prices(
    routes: RouteSets,
    start: int,
    node_prices: Ints,
    cuts: CutTable,
    visits: NDArray[np.int32],
    sums: NDArray[np.int32],
    costs: Ints,
) -> None:
    """Add to the `costs` of the routes from `start` on. The innermost loops run over the routes, and so vectorise."""
    for kind in range(routes.kinds[start], routes.kinds[start + len(costs) - 1] + 1):  # Routes are sorted by kind.
        kinds = routes.kinds[start:]
        for node in range(1, len(visits)):
            members, bit, price = routes.members[node // WORD, start:], node % WORD, node_prices[kind, node]
            for route in range(len(costs)):
                visits[node, route] = members[route] >> bit & 1
            for route in range(len(costs)):
                costs[route] += price if (kinds[route] == kind) & (visits[node, route] == 1) else 0
    for cut in range(len(cuts.price)):
        for route in range(len(costs)):
            sums[route] = 0
        for term in range(cuts.first[cut], cuts.first[cut + 1]):
            visited, numerator = visits[cuts.customers[term]], cuts.numerators[term]
            for route in range(len(costs)):
                sums[route] += numerator * visited[route]
        price = cuts.price[cut]
        for multiple in range(cuts.denominator[cut], cuts.most[cut] + 1, cuts.denominator[cut]):
            for route in range(len(costs)):
                costs[route] += price if sums[route] >= multiple else 0
