"""Separation of limited-memory rank-1 cuts: find violated ones, give each a small memory, and choose among them."""

from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from routeproof.exact.labelling.network import Floats, Ints
from routeproof.exact.relaxation.columns import Columns
from routeproof.exact.relaxation.rank_one import RankOneCut
from routeproof.exact.relaxation.rank_one_search import (
    Candidates,
    evaluated,
    most_violated,
    padded,
    search_larger_sets,
    violated_triples,
)
from routeproof.support.jit import lean_kernel

_LONGLIST = 60  # The choice is among the most violated cuts, this many times as many as are wanted.
_SHORTLIST = 3  # Memories are worked out for this many times the cuts that are wanted.
_ROWS_PER_EDGE = 0.125  # What a remembered edge weighs against a cut's customer.
_PASSES = 3  # Over the routes, in the search for a small memory.
_GIVEN = 1 << 20  # The uses of an item that a cut remembers in any case.
_WORTH = 1e6  # Of a unit of a coefficient, against 1 for a further item in the memory.


def separate_rank_one_cuts(
    size: int,
    routes: Columns,
    amounts: Floats,
    most: int,
    *,
    memory: Literal["edges", "full"],
    largest: int = 5,
    known: Sequence[RankOneCut] = (),
) -> list[RankOneCut]:
    """Up to `most` violated cuts on 3 to `largest` customers, the best first.

    Each has a small memory of edges under which these routes keep the coefficients of a full memory. With
    "full" it has none, and the caller must remember everything. A cut with the customers and multipliers of a `known`
    one keeps that one's memory too, so it can take its place.
    """
    is_fractional = (amounts > 1e-9) & (amounts < 1 - 1e-6)
    routes, amounts = routes[is_fractional], amounts[is_fractional]
    if not len(routes) or most <= 0:
        return []
    visits = routes.visits(size)
    customers, numerators = padded([cut.customers for cut in known]), padded([cut.numerators for cut in known])
    again = evaluated(visits, amounts, customers, numerators, np.array([cut.denominator for cut in known], np.int64))
    found = most_violated([again, violated_triples(visits, amounts), search_larger_sets(visits, amounts, largest)])
    found = found.chosen(np.arange(min(len(found.violations), _LONGLIST * most)))
    rows = np.count_nonzero(found.customers, axis=1)
    if memory == "full":
        return list(_without_memory(found.chosen(_spread(found, rows, most))))
    shortlist = _spread(found, rows, _SHORTLIST * most)
    found = found.chosen(shortlist)
    memories = _Memories(size, routes, found, known)
    burdens = rows[shortlist] + _ROWS_PER_EDGE * memories.is_added.sum(axis=1)
    return [memories.cut(index) for index in _spread(found, burdens, most)]


def _spread(cuts: Candidates, burdens: Floats | Ints, most: int) -> Ints:
    """The indices of the cuts with the most violation for their burden, spread over the customers.

    Cuts that crowd around a few customers mostly repeat each other. So each choice lowers the scores of the cuts that
    overlap it, to 0 where the customers are the same.
    """
    scores, rows = cuts.violations / np.sqrt(burdens), np.count_nonzero(cuts.customers, axis=1)
    is_member = np.zeros((cuts.customers.max(initial=0) + 1, len(scores)), np.int8)
    is_member[cuts.customers.T, np.arange(len(scores))] = cuts.customers.T > 0
    chosen = list[int]()
    while len(chosen) < most and scores.any():
        chosen.append(best := int(scores.argmax()))
        shared = is_member[cuts.customers[best]].sum(axis=0, dtype=np.int8)
        scores *= 1 - shared * shared / (rows * rows[best])
    return np.array(chosen, np.int64)


def _without_memory(cuts: Candidates) -> Iterator[RankOneCut]:
    lines = zip(cuts.customers.tolist(), cuts.numerators.tolist(), cuts.denominators.tolist(), strict=True)
    for customers, numerators, denominator in lines:
        yield RankOneCut(tuple(filter(None, customers)), tuple(filter(None, numerators)), denominator)


class _Memories:
    """A small memory for each cut. It consists of *items*, which are the edges that the routes use.

    `is_added` (cut x item) has those that a cut needs beyond its customers and the memory with which it is known.
    """

    def __init__(self, size: int, routes: Columns, cuts: Candidates, known: Sequence[RankOneCut]) -> None:
        by_multipliers = {cut[:3]: cut for cut in known}
        self._cuts = [by_multipliers.get(cut[:3], cut) for cut in _without_memory(cuts)]
        paths = routes.paths.astype(np.int64, order="C")
        previous = np.roll(paths, 1, axis=1)
        keys, items = np.unique(np.minimum(previous, paths) * size + np.maximum(previous, paths), return_inverse=True)
        self._ends = np.column_stack(np.divmod(keys, size))
        weights = np.zeros((len(self._cuts), size), np.int64)
        np.put_along_axis(weights, cuts.customers, cuts.numerators, axis=1)
        is_inside = weights > 0
        uses = np.ascontiguousarray(is_inside[:, self._ends[:, 0]] & is_inside[:, self._ends[:, 1]]) * _GIVEN
        item_of = {edge: item for item, edge in enumerate(map(tuple, self._ends.tolist()))}
        for index, cut in enumerate(self._cuts):
            if cut.edges:
                uses[index, [item_of[edge] for edge in cut.edges if edge in item_of]] = _GIVEN
        counted = np.argwhere(weights.astype(float) @ routes.visits(size).T >= cuts.denominators[:, None])
        firsts = np.searchsorted(counted[:, 0], np.arange(len(weights) + 1))
        steps, worth = np.zeros((3, paths.shape[1] + 1), np.int64), np.zeros((2, paths.shape[1] + 1))
        items, taken = items.reshape(paths.shape), np.zeros((len(counted), paths.shape[1]), np.int8)
        _fill_uses(paths, items, weights, cuts.denominators, firsts, counted[:, 1].copy(), uses, taken, steps, worth)
        self.is_added = (uses > 0) & (uses < _GIVEN)

    def cut(self, index: int) -> RankOneCut:
        cut, added = self._cuts[index], self._ends[self.is_added[index]].tolist()
        return cut._replace(edges=tuple(sorted([*cut.edges, *map(tuple, added)])))


@lean_kernel
def _fill_uses(
    paths: Ints,
    items: Ints,
    weights: Ints,
    denominators: Ints,
    firsts: Ints,
    counted: Ints,
    uses: Ints,
    taken: NDArray[np.int8],
    steps: Ints,
    worth: Floats,
) -> None:
    """Count in `uses` (cut x item) the routes that rely on each item. `items` has the one that leads to each stop.

    The routes with a coefficient in a cut are in `counted`, from its place in `firsts` on. In turn, each gives back the
    items that it has `taken`. Dynamic programming then splits its visits to the cut's customers into runs that keep the
    whole coefficient and need the fewest items that no other route uses.
    """
    for cut in range(len(weights)):
        for turn in range(_PASSES * (firsts[cut + 1] - firsts[cut])):
            entry = firsts[cut] + turn % (firsts[cut + 1] - firsts[cut])
            route, count, stop, price = counted[entry], 0, 0, 0.0
            while paths[route, stop]:
                item = items[route, stop]
                uses[cut, item] -= taken[entry, stop]
                taken[entry, stop] = 0
                price += 1 / (1 + 100 * uses[cut, item])
                if weights[cut, paths[route, stop]]:
                    # `steps` has each visit's stop and the first visit of the run that ends with it. `worth` has the
                    # price of the items up to a visit, and the value of the best runs before it.
                    steps[0, count], worth[0, count], best, total = stop, price, -1.0, 0
                    for first in range(count, -1, -1):
                        total += weights[cut, paths[route, steps[0, first]]]
                        value = worth[1, first] + _WORTH * (total // denominators[cut]) - price + worth[0, first]
                        if value > best:
                            best, steps[1, count] = value, first
                    count += 1
                    worth[1, count] = best
                stop += 1
            while count:
                first = steps[1, count - 1]
                for stop in range(steps[0, first] + 1, steps[0, count - 1] + 1):
                    taken[entry, stop] = 1
                    uses[cut, items[route, stop]] += 1
                count = first
