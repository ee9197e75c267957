"""The separation of rank-1 cuts, against a direct count and against trying every set and multiplier."""

from collections import Counter
from itertools import combinations, pairwise, permutations

import numpy as np
import pytest

from routeproof.exact.relaxation.columns import Columns
from routeproof.exact.relaxation.rank_one import RankOneCut
from routeproof.exact.relaxation.rank_one_search import (
    MIN_VIOLATION,
    most_violated,
    search_larger_sets,
    violated_triples,
)
from routeproof.exact.relaxation.rank_one_separation import separate_rank_one_cuts

OPTIMAL_MULTIPLIERS = [
    ((2, 1, 1, 1), 3),
    ((1, 1, 1, 1, 1), 2),
    ((1, 1, 1, 1, 1), 3),
    ((2, 2, 1, 1, 1), 4),
    ((3, 1, 1, 1, 1), 4),
    ((3, 2, 2, 1, 1), 5),
    ((2, 2, 2, 1, 1), 3),
    ((3, 3, 2, 2, 1), 4),
]


def columns(routes):
    paths = np.zeros((len(routes), max(map(len, routes), default=0) + 1), np.int16)
    for path, route in zip(paths, routes, strict=True):
        path[: len(route)] = route
    return Columns(paths, np.zeros(len(routes), np.int64), np.ones(len(routes)))


def fractional_solution(seed, customers):
    """A mixture of partitions into routes. Two of them visit each customer twice, at times on one route."""
    rng = np.random.default_rng(seed)
    routes, amounts = [], []
    for share, copies in zip(rng.dirichlet(np.full(4, 8.0)), (1, 1, 2, 2), strict=True):
        stops = 1 + rng.permutation(copies * customers) % customers
        for part in np.array_split(stops, copies * customers // 4):
            routes.append([int(stop) for before, stop in pairwise([0, *part]) if stop != before])
            amounts.append(share / copies)
    return routes, np.array(amounts)


def coefficient(cut, route, is_full=False):
    numerators, inside = dict(zip(cut.customers, cut.numerators, strict=True)), {*cut.customers, *cut.memory}
    runs = [0]
    for before, stop in pairwise([0, *route]):
        if not (is_full or {before, stop} <= inside or (min(before, stop), max(before, stop)) in cut.edges):
            runs.append(0)
        runs[-1] += numerators.get(stop, 0)
    return sum(run // cut.denominator for run in runs)


def violation(cut, routes, amounts, is_full=False):
    return amounts @ [coefficient(cut, route, is_full) for route in routes] - sum(cut.numerators) // cut.denominator


def listed(candidates):
    return {
        RankOneCut(tuple(filter(None, customers)), tuple(filter(None, numerators)), denominator): value
        for customers, numerators, denominator, value in zip(*(field.tolist() for field in candidates), strict=True)
    }


@pytest.mark.parametrize("seed", range(8))
def test_the_violated_triples_are_found_once_each(seed):
    routes, amounts = fractional_solution(seed, 9)
    every = (RankOneCut(each, (1, 1, 1), 2) for each in combinations(range(1, 10), 3))
    expected = {cut: value for cut in every if (value := violation(cut, routes, amounts, True)) > MIN_VIOLATION}
    found = most_violated([violated_triples(columns(routes).visits(10), amounts)])
    assert len(found.violations) == len(expected) > 0
    assert listed(found) == pytest.approx(expected)


def test_the_local_search_mostly_finds_the_best_cut_for_each_vector_of_multipliers():
    reached = []
    for seed in range(4):
        routes, amounts = fractional_solution(seed, 9)
        visits = columns(routes).visits(10)
        found = listed(most_violated([search_larger_sets(visits, amounts, 5)]))
        assert found == pytest.approx({cut: violation(cut, routes, amounts, True) for cut in found})
        for numerators, denominator in OPTIMAL_MULTIPLIERS:
            sets = np.array(list(permutations(range(1, 10), len(numerators))))
            best = (amounts @ (visits[:, sets] @ numerators // denominator)).max() - sum(numerators) // denominator
            alike = [v for cut, v in found.items() if (sorted(cut[1]), cut[2]) == (sorted(numerators), denominator)]
            if best > MIN_VIOLATION:
                reached.append(max(alike, default=0.0) / best)
    assert len(reached) >= 24
    assert np.mean(np.isclose(reached, 1)) >= 0.75
    assert np.mean(reached) >= 0.95


@pytest.mark.parametrize("memory", ["edges", "full"])
@pytest.mark.parametrize("largest", [3, 4, 5, 8])
def test_each_cut_is_well_formed_and_as_violated_as_with_a_full_memory(memory, largest):
    routes, amounts = fractional_solution(largest, 16)
    cuts = separate_rank_one_cuts(17, columns(routes), amounts, 12, memory=memory, largest=largest)
    assert 0 < len({cut[:3] for cut in cuts}) == len(cuts) <= 12
    for cut in cuts:
        assert list(cut.customers) == sorted(set(cut.customers))
        assert 3 <= len(cut.customers) <= largest
        assert 0 < min(cut.numerators) <= max(cut.numerators) < cut.denominator <= 8
        assert not cut.memory
        assert not (cut.edges and memory != "edges")
        assert all(0 < i < j for i, j in cut.edges)
        full = violation(cut, routes, amounts, True)
        assert violation(cut, routes, amounts, memory == "full") == pytest.approx(full)
        assert full > MIN_VIOLATION


def test_nothing_can_be_dropped_from_a_memory():
    routes, amounts = fractional_solution(0, 16)
    cuts = separate_rank_one_cuts(17, columns(routes), amounts, 20, memory="edges")
    assert any(cut.edges for cut in cuts)
    for cut in cuts:
        for edge in cut.edges:
            smaller = cut._replace(edges=tuple(set(cut.edges) - {edge}))
            assert violation(smaller, routes, amounts) < violation(cut, routes, amounts) - 1e-9


@pytest.mark.parametrize(
    ("memory", "old", "expected"),
    [
        ("edges", {}, {"edges": ((1, 4), (2, 4))}),
        ("edges", {"edges": ((1, 4), (5, 6))}, {"edges": ((1, 4), (2, 4), (5, 6))}),
        ("full", {"edges": ((5, 6),)}, {}),
    ],
)
def test_a_known_cut_keeps_its_memory(memory, old, expected):
    # Half of a route on each pair of 1, 2 and 3. Only the first needs a memory, to get past 4.
    routes, cut = columns([(1, 4, 2), (2, 3), (5, 3, 1)]), RankOneCut((1, 2, 3), (1, 1, 1), 2)
    found = separate_rank_one_cuts(7, routes, np.full(3, 0.5), 9, memory=memory, largest=3, known=[cut._replace(**old)])
    assert cut._replace(**expected) in found
    assert Counter(each[:3] for each in found)[cut[:3]] == 1


@pytest.mark.parametrize("length", [5, 7])
def test_an_odd_cycle_is_cut_off(length):
    # Half of each route on two neighbours makes length / 2, where at most length // 2 can be driven.
    customers = tuple(range(1, length + 1))
    routes, amounts = columns(list(pairwise([*customers, 1]))), np.full(length, 0.5)
    assert separate_rank_one_cuts(length + 1, routes, amounts, 9, memory="edges", largest=3) == []
    cuts = separate_rank_one_cuts(length + 1, routes, amounts, 9, memory="edges", largest=length)
    assert RankOneCut(customers, (1,) * length, 2) in cuts


@pytest.mark.parametrize("memory", ["edges", "full"])
@pytest.mark.parametrize(
    ("routes", "amount"),
    [([], 1.0), ([(1, 2), (3, 4, 5)], 1.0), ([(1, 2), (3, 4, 5), (1, 3), (2, 4, 5)], 0.5), ([(1,), (1,)], 0.5)],
)
def test_a_mixture_of_integer_solutions_has_no_cut(routes, amount, memory):
    amounts = np.full(len(routes), amount)
    assert separate_rank_one_cuts(6, columns(routes), amounts, 9, memory=memory, largest=8) == []


@pytest.mark.parametrize("memory", ["edges", "full"])
def test_a_search_from_a_customer_that_shares_no_route_gives_whole_cuts(memory):
    routes, amounts = [*combinations((1, 2, 3, 4), 3), (5,)], np.array([1 / 3] * 4 + [0.5])
    cuts = separate_rank_one_cuts(6, columns(routes), amounts, 20, memory=memory)
    assert cuts
    assert all(len(cut.customers) == len(cut.numerators) for cut in cuts)
    assert all(violation(cut, routes, amounts, memory == "full") > MIN_VIOLATION for cut in cuts)
