"""Precomputed search data: neighbour lists, insertion orders, cost scales and the rates of the moves."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from routeproof.heuristics.evaluator import evaluate, excess
from routeproof.heuristics.problem import ARRIVAL, FIXED_DEMAND, HARD, ProblemData, Stops, read_only
from routeproof.heuristics.rng import Rng, below
from routeproof.heuristics.ruin_recreate.parameters import RuinRecreateParameters
from routeproof.heuristics.ruin_recreate.state.neighbours import nearest_customers, neighbour_distances, sweep_order
from routeproof.heuristics.ruin_recreate.state.working_solution import SAFE_TOLERANCE
from routeproof.instances.instance import Instance
from routeproof.instances.travel import Matrix
from routeproof.support.jit import as_offset, inline_kernel, lean_kernel

_REACH = 4.0
_TRIP_WEIGHT = 1.5


class SearchData(NamedTuple):
    neighbours: Stops  # node x rank: the nearest customers, a customer itself first
    neighbour_distances: Matrix  # node x rank
    sweep: Stops  # all customers, near ones close together
    orders: Stops  # order of insertion x node: its rank
    larger_kinds: Stops  # by kind: itself, the others with its start and end that allow more of anything, and then -1
    single_route_cost: Matrix  # node x kind: the cost of a route of its own, infinite if that is infeasible
    load_penalties: NDArray[np.float64]  # by node: the penalty for the capacity that it frees while unassigned
    distance_to: Matrix  # [target, origin], so that a scan over origins reads one row
    time_to: Matrix
    largest_capacity: float
    forbidden_cost: float  # the least that a forbidden arc adds to a route's cost
    reach: float  # Neighbours are tried until their distance times this exceeds the best insertion cost.
    has_several_windows: bool  # hard ones, for any customer
    is_cost_monotone: bool  # whether, given the triangle inequality, no later step of an iteration can lower the cost
    infeasible_rate: float  # the share of iterations that may pass through infeasible routes
    mean_removed: float
    longest_string: float
    split_rate: float
    blink_rate: float


def build_search_data(instance: Instance, problem: ProblemData, parameters: RuinRecreateParameters) -> SearchData:
    is_matrix = instance.travel.metric == "matrix"
    distance_to = _transposed(problem.distance) if is_matrix else problem.distance
    neighbours = nearest_customers(problem, distance_to)
    single_route_cost = np.empty((len(problem.nodes), len(problem.kinds)))
    _evaluate_single_routes(problem, np.arange(len(problem.nodes), dtype=np.int32), single_route_cost)
    return SearchData(
        neighbours=neighbours,
        neighbour_distances=neighbour_distances(problem, neighbours),
        sweep=sweep_order(neighbours, problem.num_depots),
        orders=_orders(problem),
        larger_kinds=_larger_kinds(problem),
        single_route_cost=single_route_cost,
        load_penalties=_load_penalties(problem),
        distance_to=distance_to,
        time_to=_transposed(problem.time) if is_matrix else problem.time,
        largest_capacity=float(problem.kinds.capacity.max()) + SAFE_TOLERANCE,
        forbidden_cost=problem.forbidden_length * (float(problem.kinds.distance_cost.min()) or 1.0),
        reach=_REACH * float(_cost_per_distance(problem).min()),
        has_several_windows=problem.is_timed and problem.rule == HARD and len(problem.windows) > len(problem.nodes),
        is_cost_monotone=_is_cost_monotone(problem),
        infeasible_rate=min(0.25, (6 / instance.num_customers) ** 3),
        mean_removed=parameters.removed,
        longest_string=float(parameters.string),
        split_rate=parameters.split_rate,
        blink_rate=parameters.blink_rate,
    )


def for_packing(data: SearchData, seed: int) -> SearchData:
    """Search data for bin packing, where geography misleads: small ruins of unrelated routes, and more blinks."""
    neighbours = data.neighbours.copy()
    neighbours[:, 1:] = np.random.default_rng(seed).permuted(neighbours[:, 1:], axis=1)
    return data._replace(neighbours=neighbours, reach=0.0, mean_removed=6.0, blink_rate=0.3)


def typical_arc_cost(problem: ProblemData, data: SearchData) -> float:
    """What a typical short arc costs: the mean over each customer's ten nearest. Temperatures are in this unit."""
    nearest = data.neighbour_distances[problem.num_depots :, 1:11]
    nearest = nearest[nearest < problem.forbidden_length]
    typical = nearest.mean() if nearest.any() else _depot_distance(problem)[problem.num_depots :].mean()
    return float(typical * _cost_per_distance(problem).mean())


def _is_cost_monotone(problem: ProblemData) -> bool:
    """If so, an iteration is abandoned as soon as its cost passes the threshold, which about doubles the speed.

    A change of vehicle can lower the cost. Where all vehicles cost alike, only a change of depot can. That rare gain is
    given up under durations and site dependence, whose insertions are the dearest to evaluate.
    """
    kinds = problem.kinds
    cost_alike = not any(np.ptp(kinds[name]) for name in ("fixed_cost", "distance_cost", "duration_cost"))
    has_one_price = len(kinds) == 1 or (cost_alike and (problem.has_durations or problem.is_site_dependent))
    return problem.rule != ARRIVAL and problem.recourse == FIXED_DEMAND and has_one_price


def _cost_per_distance(problem: ProblemData) -> NDArray[np.float64]:
    """By kind, with the cost of the time that a unit of distance takes on average."""
    kinds, sample = problem.kinds, slice(None, None, 1 + len(problem.nodes) // 100)
    is_allowed = problem.distance[sample] < problem.forbidden_length
    pace = problem.time[sample][is_allowed].sum() / (problem.distance[sample][is_allowed].sum() or 1.0)
    return np.asarray(kinds.distance_cost + kinds.duration_cost * pace)


def _legs(problem: ProblemData, starts: Stops, ends: Stops) -> tuple[Matrix, Matrix]:
    """Node x depot: the distances from the `starts` and to the `ends`. Other lengths stand in for forbidden arcs."""
    size, forbidden = len(problem.nodes), problem.forbidden_length
    outward, inward = problem.distance[starts, :size].T, problem.distance[:size, ends]
    shorter = np.minimum(outward, inward)
    shorter[shorter >= forbidden] = shorter[shorter < forbidden].max(initial=0.0)
    return np.where(outward < forbidden, outward, shorter), np.where(inward < forbidden, inward, shorter)


def _depot_distance(problem: ProblemData) -> NDArray[np.float64]:
    depots = np.arange(problem.num_depots, dtype=np.int32)
    return np.asarray(_legs(problem, depots, depots)[0].min(axis=1))


def _load_penalties(problem: ProblemData) -> NDArray[np.float64]:
    """In proportion to the part of a vehicle that a customer fills, and to the cost of a trip there and back."""
    kinds, loads = problem.kinds, np.maximum(problem.nodes.delivery, problem.nodes.pickup)
    trips = kinds.fixed_cost + _cost_per_distance(problem) * np.add(*_legs(problem, kinds.depot, kinds.end))
    return np.asarray(_TRIP_WEIGHT * loads * (trips / kinds.capacity).min(axis=1))


def _orders(problem: ProblemData) -> Stops:
    """The insertion orders: random, largest load, farthest, nearest, by window, by prize, and fewest vehicle types.

    A repeat makes an order likelier.
    """
    nodes, far = problem.nodes, _depot_distance(problem)
    keys = [np.zeros(len(nodes))] * 4 + [-np.maximum(nodes.delivery, nodes.pickup)] * 4 + [-far, -far, far]
    if problem.is_timed:
        opens, closes = problem.windows[nodes.first_window, 0], problem.windows[nodes.end_window - 1, 1]
        keys += [closes - opens, opens, -closes]
    if problem.has_prizes:
        keys += [-nodes.prize] * 4
    if problem.is_site_dependent:
        keys += [problem.may_serve.sum(axis=1)] * 4
    return np.array([np.unique(key, return_inverse=True)[1] for key in keys], np.int32)


def _larger_kinds(problem: ProblemData) -> Stops:
    kinds, rows = problem.kinds, []
    limits = np.stack([kinds.capacity, kinds.max_distance, kinds.max_stops, kinds.max_duration], axis=1)
    limits = np.hstack([limits, problem.may_serve.T[kinds.vehicle_type]])
    for index, kind in enumerate(kinds):
        has_same_ends = (kinds.depot == kind.depot) & (kinds.end == kind.end)
        rows.append([index, *np.flatnonzero(has_same_ends & (limits > limits[index]).any(axis=1))])
    width = max(map(len, rows))
    return np.array([row + [-1] * (width - len(row)) for row in rows], np.int32)


@lean_kernel
def _evaluate_single_routes(problem: ProblemData, nodes: Stops, single_route_cost: Matrix) -> None:
    for node in range(len(nodes)):
        for kind in range(len(problem.kinds)):
            value = evaluate(problem, kind, nodes[node : node + 1])
            single_route_cost[node, kind] = math.inf if excess(value) > 0 else value.cost


def _transposed(matrix: Matrix) -> Matrix:
    return matrix if np.array_equal(matrix, matrix.T) else read_only(np.ascontiguousarray(matrix.T))


@inline_kernel
def put_in_order(data: SearchData, rng: Rng, customers: Stops, keys: NDArray[np.int64]) -> None:
    """Sort by a random one of the insertion orders, with ties broken at random. A rank sort needs no branch."""
    ranks, count = data.orders[below(rng, len(data.orders))], len(customers)
    for index in range(count):
        customer = customers[index]
        keys[index] = (((int(ranks[as_offset(customer)]) << 10) + below(rng, 1 << 10)) << 24) + customer
    for index in range(count):
        key, smaller = keys[index], 0
        for other in range(count):
            smaller += keys[other] < key
        customers[as_offset(smaller)] = key & ((1 << 24) - 1)
