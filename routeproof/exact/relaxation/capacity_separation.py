"""Separation of rounded capacity cuts: safe shrinking, then tabu search (Augerat et al., 1998).

A cut is violated if routes enter its set less often than its load needs. For each whole number of vehicles, the search
looks for a set whose load is just above it and that is seldom entered.
"""

import math
from typing import NamedTuple

import numpy as np

from routeproof.exact.labelling.network import Floats, Ints, Mask
from routeproof.exact.relaxation.constraints import MasterConstraint
from routeproof.exact.relaxation.problem import RouteProblem
from routeproof.support.jit import lean_kernel

_MIN_VIOLATION = 0.02
_MAX_CUTS = 50
_RUNS = 64
_MOVES = 20  # At each number of vehicles, once the load has reached it.
_TENURE = 5  # The moves for which a node that has joined or left stays put.
_MARGIN = 0.25  # A load that is further than this from the number of vehicles is penalised.
_LOAD_VALUES = (0.3, 1.5)  # The range of what a vehicle's load is worth, in entries, to a set that has too little.
_BONUS = 0.2  # In entries, for a set whose load is above the number of vehicles.
_MIN_DIFFERENCE = 0.2  # Between two cuts of a round, as a share of the customers on the smaller side.
_TINY = 1e-9


class _SupportGraph(NamedTuple):
    """Each node is a group of customers. `ties` has the flow between two nodes, in both directions together."""

    node_of: Ints
    ties: Floats
    entries: Floats
    shares: Floats


def separate_capacity_cuts(problem: RouteProblem, flows: Floats) -> list[MasterConstraint]:
    """Cuts that these flows (node x node) violate, the best first."""
    visits = np.where(np.isfinite(problem.prizes), flows[:, 1:].sum(axis=0), 1.0)
    graph = _shrunk(flows[1:, 1:], visits, problem.loads.shares)
    sets = _search(graph)
    inside = sets.astype(float)
    entries = inside @ graph.entries - ((inside @ graph.ties) * inside).sum(axis=1) / 2
    violations = problem.loads.routes_needed(inside @ graph.shares) - entries
    chosen = _diverse(sets[:, graph.node_of], violations)
    return [problem.capacity_cut((np.flatnonzero(each) + 1).tolist()) for each in chosen]


def _shrunk(flows: Floats, visits: Floats, shares: Floats) -> _SupportGraph:
    """Merge two nodes whenever the flow between them is at least the entries of each.

    A set with one of them is then at least as violated with both (Lysgaard, Letchford and Eglese, 2004).
    """
    ties, entries, leaders = flows + flows.T, visits.copy(), np.arange(len(flows))
    np.fill_diagonal(ties, 0.0)
    for node in np.flatnonzero(ties.max(axis=1) > entries - _TINY).tolist():
        while (tie := ties[node, other := ties[node].argmax()]) > max(entries[node], entries[other], 2 * _TINY) - _TINY:
            entries[node] += entries[other] - tie
            ties[node] += ties[other]
            ties[other] = ties[:, other] = ties[node, node] = 0.0
            ties[:, node] = ties[node]
            leaders[leaders == other] = node
    kept, node_of = np.unique(leaders, return_inverse=True)
    merged = np.zeros((len(kept), shares.shape[1]))
    np.add.at(merged, node_of, shares)
    return _SupportGraph(node_of, np.ascontiguousarray(ties[kept][:, kept]), entries[kept], merged)


def _search(graph: _SupportGraph) -> Mask:
    """Distinct violated sets (set x node). The runs take turns with deliveries, pickups and stops, where those bind."""
    size, totals = len(graph.entries), graph.shares.sum(axis=0)
    binding = np.flatnonzero((totals > max(totals.max() / 2, 1.0)) | (totals == totals.max()))
    rng, runs = np.random.default_rng(int(graph.ties.argmax()) + size), min(_RUNS, 8 * size)
    loads = np.ascontiguousarray(graph.shares.T[rng.choice(binding, runs)])
    seeds = np.resize(rng.permutation(size), runs)
    seeds[1] = size  # No node, so one run starts from all of them.
    sets = np.zeros((runs, math.ceil(totals.max()) + 1, size), bool)
    fewest = np.tile(np.arange(sets.shape[1]) + 1 - _MIN_VIOLATION, (runs, 1))
    signs, tied, free_at = np.zeros((3, size))
    values = rng.uniform(*_LOAD_VALUES, runs)
    _tabu_search(graph.ties, graph.entries, loads, seeds, values, sets, fewest, signs, tied, free_at)
    found = sets[sets.any(axis=2)]
    return found[np.unique(found.view(f"V{size}").ravel(), return_index=True)[1]]


@lean_kernel
def _tabu_search(
    ties: Floats,
    entries: Floats,
    loads: Floats,
    seeds: Ints,
    load_values: Floats,
    sets: Mask,
    fewest: Floats,
    signs: Floats,
    tied: Floats,
    free_at: Floats,
) -> None:
    """Fill `sets` (run x level x node) with each run's set of the `fewest` entries, among those at each level.

    A set's level is the number of vehicles that its load exceeds. Even runs grow a set from their seed, level by level.
    Odd ones shrink the complement of their seed. They head straight for the next level, where each move then adds or
    drops one node. `signs` is -1 for the nodes in the set and 1 for the others, and `tied` has their flow to the set.
    """
    size = len(entries)
    for run in range(len(seeds)):
        shares, load_value = loads[run], load_values[run]
        total, load, entered, time = 0.0, 0.0, 0.0, 0
        for node in range(size):
            signs[node], tied[node], free_at[node] = 1.0, 0.0, 0.0
            total += shares[node]
        for node in range(size):
            if (node == seeds[run]) != run % 2:
                load += shares[node]
                entered += _toggle(node, ties, entries, signs, tied)
        levels, direction = math.ceil(total), 1 - 2 * (run % 2)
        for stage in range(levels):
            level = levels - 1 - stage if run % 2 else stage
            moves, threshold = 0, level + 2 * _TINY
            for _ in range(size + _MOVES):
                reached = math.floor(load - 2 * _TINY)
                if reached >= 0 and entered < fewest[run, reached]:
                    fewest[run, reached] = entered - _TINY
                    for node in range(size):
                        sets[run, reached, node] = signs[node] < 0
                moves += moves > 0 or direction * (level - load) <= _MARGIN
                if moves > _MOVES:
                    break
                chosen, best = -1, -math.inf
                for node in range(size):
                    after = load + signs[node] * shares[node]
                    value = signs[node] * (tied[node] - entries[node]) + load_value * min(after, level)
                    value += _BONUS * (after > threshold) - 2 * max(abs(after - level) - _MARGIN, 0.0)
                    is_allowed = free_at[node] <= time if moves else signs[node] == direction
                    if value > best and is_allowed and after > _TINY:
                        chosen, best = node, value
                time += 1
                if chosen >= 0:
                    load += signs[chosen] * shares[chosen]
                    entered += _toggle(chosen, ties, entries, signs, tied)
                    free_at[chosen] = time + _TENURE


@lean_kernel
def _toggle(node: int, ties: Floats, entries: Floats, signs: Floats, tied: Floats) -> float:
    """Add a node to the set, or drop it. Returns the change in the flow that enters the set."""
    sign = signs[node]
    signs[node] = -sign
    for other in range(len(tied)):
        tied[other] += sign * ties[node, other]
    return float(sign * (entries[node] - tied[node]))


def _diverse(sets: Mask, violations: Floats) -> list[Mask]:
    """The best of these sets (set x customer), without those that are much like a better one.

    A set or its complement should be small, which keeps the cut sparse and raises the bound in fewer rounds.
    """
    sizes, members = sets.sum(axis=1), sets.astype(np.float32)
    sides = np.minimum(sizes, sets.shape[1] - sizes) + 1
    scores, chosen = np.where(violations > _MIN_VIOLATION, violations / sides, 0.0), list[Mask]()
    while len(chosen) < _MAX_CUTS and scores.any():
        best = scores.argmax()
        chosen.append(sets[best])
        differing = sizes + sizes[best] - 2 * members @ members[best]
        scores[differing <= _MIN_DIFFERENCE * np.minimum(sides, sides[best])] = 0.0
    return chosen
