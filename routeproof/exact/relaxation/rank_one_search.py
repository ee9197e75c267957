"""The search for customers and multipliers whose rank-1 cut, with a full memory, is violated.

Sets of three are enumerated. Larger ones come from an iterated local search for each vector of multipliers.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from routeproof.exact.labelling.network import Floats, Ints, Mask
from routeproof.support.jit import as_offset, lean_kernel

MAX_ROWS = 8
MIN_VIOLATION = 0.02

# Numerators and denominator. With (1, 1, 1) / 2, those of four and five rows are all that can define a facet of the set
# packing polytope (Pecin, Pessoa, Poggi, Uchoa and Santos, 2017).
_MULTIPLIERS = (
    ((2, 1, 1, 1), 3),
    ((1, 1, 1, 1, 1), 2),
    ((1, 1, 1, 1, 1), 3),
    ((2, 2, 1, 1, 1), 4),
    ((3, 1, 1, 1, 1), 4),
    ((3, 2, 2, 1, 1), 5),
    ((2, 2, 2, 1, 1), 3),
    ((3, 3, 2, 2, 1), 4),
    # A choice of longer ones: the odd cycle, and those that were binding most often in trials on enumerated routes.
    ((2, 2, 2, 2, 2, 1), 3),
    ((3, 3, 2, 1, 1, 1), 4),
    ((4, 3, 3, 2, 1, 1), 5),
    ((5, 4, 4, 2, 1, 1), 6),
    ((1, 1, 1, 1, 1, 1, 1), 2),
    ((3, 2, 2, 1, 1, 1, 1), 4),
    ((3, 3, 3, 2, 2, 1, 1), 4),
    ((2, 2, 2, 1, 1, 1, 1, 1), 3),
)
_STARTS = 2  # For each customer and vector of multipliers.
_STEPS = 4  # Of the local search, for each row.
_PARTNERS = 16  # A search starts from a customer and one of this many others.
_PAIRS_AT_ONCE = 256
_UNIT = 2**13  # An amount of 1 in the 16-bit integers by which the local search ranks customers.
_LANES = 64  # Lines of those integers are padded to a multiple of this, which vector instructions add fastest.
_TINY = 1e-9


class Candidates(NamedTuple):
    """Cuts without their memories. `customers` and `numerators` are cut x `MAX_ROWS`, padded with zeros."""

    customers: Ints
    numerators: Ints
    denominators: Ints
    violations: Floats

    def chosen(self, indices: Ints) -> "Candidates":
        return Candidates._make(field[indices] for field in self)


def most_violated(parts: Sequence[Candidates]) -> Candidates:
    """Each violated cut once, with its customers in ascending order. The most violated comes first."""
    cuts = Candidates(*map(np.concatenate, zip(*parts, strict=True)))
    cuts = cuts.chosen(np.flatnonzero(cuts.violations > MIN_VIOLATION))
    order = np.argsort(np.where(cuts.customers > 0, cuts.customers, np.iinfo(np.int64).max), axis=1)
    customers, numerators = np.take_along_axis(cuts.customers, order, 1), np.take_along_axis(cuts.numerators, order, 1)
    keys = np.column_stack([customers, numerators, cuts.denominators]).astype(np.int16)
    distinct = np.unique(keys.view(f"V{keys.itemsize * keys.shape[1]}").ravel(), return_index=True)[1]
    by_violation = distinct[np.argsort(-cuts.violations[distinct], kind="stable")]
    return cuts._replace(customers=customers, numerators=numerators).chosen(by_violation)


def padded(lines: Sequence[Sequence[int]]) -> Ints:
    return np.array([(*line, *(0,) * (MAX_ROWS - len(line))) for line in lines], np.int64).reshape(-1, MAX_ROWS)


def evaluated(visits: Floats, amounts: Floats, customers: Ints, numerators: Ints, denominators: Ints) -> Candidates:
    """These cuts with their violations. `visits` is route x node."""
    weights = np.zeros((len(customers), visits.shape[1]))
    np.put_along_axis(weights, customers, numerators, axis=1)
    used = np.floor(weights @ visits.T / denominators[:, None]) @ amounts
    return Candidates(customers, numerators, denominators, used - numerators.sum(axis=1) // denominators)


def violated_triples(visits: Floats, amounts: Floats) -> Candidates:
    """All violated subset-row cuts on three customers (Jepsen, Petersen, Spoorendonk and Pisinger, 2008).

    Of a route's visits to a customer, each two count 1. Those left over count 1 if there are two or three. So the left
    side is the sum of `pairs` over the three pairs, less twice the amount of the routes with all three left over. In a
    violated cut the best pair exceeds a third, and only such pairs are tried. A triple may be listed more than once.
    """
    twice = np.floor(visits / 2)
    odd, repeats = (visits - 2 * twice).T.copy(), amounts @ twice
    pairs = (odd * amounts) @ odd.T + (repeats[:, None] + repeats) / 2
    pairs[0] = pairs[:, 0] = -np.inf
    np.fill_diagonal(pairs, -np.inf)
    firsts, seconds = np.nonzero(np.triu(pairs > (1 + MIN_VIOLATION) / 3))
    triples, violations = [np.zeros((0, 3), np.int64)], [np.zeros(0)]
    for start in range(0, len(firsts), _PAIRS_AT_ONCE):
        first, second = firsts[start : start + _PAIRS_AT_ONCE], seconds[start : start + _PAIRS_AT_ONCE]
        both, best = odd[first] * odd[second], pairs[first, second, None]
        shared = both.any(axis=0)
        excess = best - 1 + pairs[first] + pairs[second] - both[:, shared] @ (2 * amounts[shared] * odd[:, shared]).T
        pair, third = np.nonzero((excess > MIN_VIOLATION) & (np.maximum(pairs[first], pairs[second]) <= best + _TINY))
        triples.append(np.column_stack([first[pair], second[pair], third]))
        violations.append(excess[pair, third])
    customers = np.pad(np.concatenate(triples), ((0, 0), (0, MAX_ROWS - 3)))
    return Candidates(customers, np.sign(customers), np.full(len(customers), 2), np.concatenate(violations))


def search_larger_sets(visits: Floats, amounts: Floats, largest: int) -> Candidates:
    """The best cut on four to `largest` customers that each of many local searches finds."""
    is_visited, size = visits > 0, visits.shape[1]
    cuts = _starting_points(is_visited, amounts, largest)
    nodes, routes = np.nonzero(is_visited.T)
    starts = np.searchsorted(nodes, np.arange(size + 1))
    entries = np.column_stack([routes, visits[routes, nodes]]).astype(np.uint32)
    lines = np.zeros((len(visits) + 1, -(-size // _LANES) * _LANES), np.int16)
    lines[:-1, :size] = is_visited * (_UNIT * amounts[:, None] / (amounts @ is_visited).max(initial=1.0))
    lines[-1] = -_UNIT
    lines[-1, nodes] = 0
    totals = np.arange(MAX_ROWS**2 * int(visits.max(initial=0)) + 1)
    quotients, remainders = np.divmod(totals, np.arange(MAX_ROWS + 1).clip(1)[:, None])
    sums, listed = np.zeros((2, len(visits) + 1), np.int64)
    gains, members = lines[0].copy(), np.zeros(MAX_ROWS, np.int64)
    _local_search(*cuts, starts, entries, amounts, lines, quotients, remainders, sums, listed, gains, members)
    cuts.numerators[cuts.customers == 0] = 0  # A place stays open if no customer adds to the violation.
    return cuts


def _starting_points(is_visited: Mask, amounts: Floats, largest: int) -> Candidates:
    """For each vector of multipliers, in random order: each customer, with one that shares some of its routes."""
    active = np.flatnonzero(is_visited.any(axis=0))
    vectors = [each for each in _MULTIPLIERS if len(each[0]) <= min(largest, len(active))]
    rng, count = np.random.default_rng(len(amounts)), _STARTS * len(active)
    numerators = np.repeat(padded([each for each, _ in vectors]), count, axis=0)
    numerators = np.take_along_axis(numerators, np.argsort(rng.random(numerators.shape) + (numerators == 0)), axis=1)
    denominators = np.repeat(np.array([each for _, each in vectors], np.int64), count)
    shared = (is_visited.T * amounts) @ is_visited
    appeal = shared * np.maximum(1 - shared, 0.01)
    np.fill_diagonal(appeal, 0.0)
    customers, seeds = np.zeros_like(numerators), np.resize(active, len(numerators))
    partners = np.argsort(-appeal, axis=1, kind="stable")[seeds, :_PARTNERS]
    drawn = (appeal[seeds[:, None], partners] * rng.random(partners.shape)).argmax(axis=1)
    customers[:, 0], customers[:, 1] = seeds, partners[np.arange(len(seeds)), drawn]
    return Candidates(customers, numerators, denominators, np.zeros(len(numerators)))


@lean_kernel
def _local_search(
    customers: Ints,
    numerators: Ints,
    denominators: Ints,
    violations: Floats,
    starts: Ints,
    entries: NDArray[np.uint32],
    amounts: Floats,
    lines: NDArray[np.int16],
    quotients: Ints,
    remainders: Ints,
    sums: Ints,
    listed: Ints,
    gains: NDArray[np.int16],
    members: Ints,
) -> None:
    """Replace each cut's `customers`, where 0 is an open place, by the best that are found for its `numerators`.

    A step gives one place to the best customer, then tries to swap that with the customer in another place. At a local
    optimum one customer has to leave, and is tabu until the next. The last four arguments are scratch space.
    """
    for cut in range(len(customers)):
        weights, denominator = numerators[cut], denominators[cut]
        quotient, remainder = quotients[denominator], remainders[denominator]
        rows, total, value, best, stale, tabu = 0, 0, 0.0, -1.0, 0, 0
        while rows < MAX_ROWS and weights[rows]:
            members[rows] = customers[cut, rows]
            value += _add(members[rows], weights[rows], starts, entries, amounts, quotient, sums)
            total += weights[rows]
            rows += 1
        for step in range(2, _STEPS * rows):
            place, before = step % rows, value
            leaving, weight = members[place], weights[place]
            if stale >= rows - 1:
                stale, tabu = 0, leaving
            value += _add(leaving, -weight, starts, entries, amounts, quotient, sums)
            members[place] = tabu
            joining = _best_customer(members, rows, denominator - weight, remainder, sums, lines, listed, gains)
            members[place] = joining = joining if joining else leaving
            value += _add(joining, weight, starts, entries, amounts, quotient, sums)
            other = (place + 1 + step // rows % (rows - 1)) % rows
            shift = weights[other] - weight
            if shift and members[other]:
                change = _add(joining, shift, starts, entries, amounts, quotient, sums)
                change += _add(members[other], -shift, starts, entries, amounts, quotient, sums)
                if change > _TINY:
                    members[place], members[other], value = members[other], joining, value + change
                else:
                    _add(joining, -shift, starts, entries, amounts, quotient, sums)
                    _add(members[other], shift, starts, entries, amounts, quotient, sums)
            stale = 0 if value > before + _TINY or step < rows else stale + 1
            if value > best + _TINY and step >= rows:
                best = value
                for row in range(rows):
                    customers[cut, row] = members[row]
        violations[cut] = best - quotient[total]
        for route in range(len(sums)):
            sums[route] = 0


@lean_kernel
def _add(
    customer: int, weight: int, starts: Ints, entries: NDArray[np.uint32], amounts: Floats, quotient: Ints, sums: Ints
) -> float:
    """Add to a customer's numerator. Returns the change in the cut's left side.

    From its place in `starts` on, `entries` has each of the customer's routes with the number of visits.
    """
    change = 0.0
    for entry in range(starts[customer], starts[customer + 1]):
        route = entries[as_offset(entry), 0]
        before = sums[route]
        sums[route] = after = before + weight * int(entries[as_offset(entry), 1])
        change += amounts[route] * (quotient[as_offset(after)] - quotient[as_offset(before)])
    return change


@lean_kernel
def _best_customer(
    barred: Ints,
    num_barred: int,
    needed: int,
    remainder: Ints,
    sums: Ints,
    lines: NDArray[np.int16],
    listed: Ints,
    gains: NDArray[np.int16],
) -> int:
    """The customer with the greatest amount of routes that have the `needed` remainder or more. 0 if all are barred.

    `lines` has each route's amount at its customers. The last line is negative at the nodes that no route visits.
    """
    count, last = 0, len(lines) - 1
    for route in range(last):
        listed[as_offset(count)] = route
        count += remainder[as_offset(sums[route])] >= needed
    for node in range(len(gains)):
        gains[node] = lines[last, node]
    for index in range(count):
        line = as_offset(listed[index])
        for node in range(len(gains)):
            gains[node] += lines[line, node]
    for index in range(num_barred):
        gains[barred[index]] = -1
    best, most = 0, -1
    for node in range(len(gains)):
        if gains[node] > most:
            best, most = node, gains[node]
    return best
