"""What the search works out about an instance before it starts: neighbours, scales and how often to try what."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from routeproof.heuristics.problem import ARRIVAL, FIXED_DEMAND, HARD, Problem, read_only
from routeproof.heuristics.ruin_recreate.plan import SLACK
from routeproof.instances.instance import Instance
from routeproof.instances.travel import Matrix

_ALL_NEIGHBOURS_UP_TO = 150  # customers
_NUM_NEIGHBOURS = 150
_BLOCK_ROWS = 256


class Guide(NamedTuple):
    neighbours: NDArray[np.int32]  # node x rank: the nearest customers, a customer itself first
    distance_to: Matrix  # [target, origin], so that a scan over origins reads one row
    time_to: Matrix
    depot_distance: NDArray[np.float64]  # by node: to the nearest depot
    visits: NDArray[np.int32]  # 0, 1, 2 and so on: a slice of it stands for a range of visits
    largest_capacity: float
    lowest_rate: float  # cost per distance
    scans_all: bool  # whether an insertion tries every position, or only those beside near customers
    is_plain: bool  # whether windows and loads are the only limits, and distance is the only cost of a stop
    only_grows: bool  # whether no later step of an iteration can lower the cost
    loose_rate: float  # the share of iterations that may pass through infeasible routes
    mean_removed: float
    longest_string: float
    split_rate: float
    blink_rate: float


def build_guide(
    instance: Instance, problem: Problem, *, removed: float, string: int, split_rate: float, blink_rate: float
) -> Guide:
    depots, is_matrix = problem.num_depots, instance.travel.metric == "matrix"
    scans_all = instance.num_customers <= _ALL_NEIGHBOURS_UP_TO
    distance_to = _transposed(problem.distance) if is_matrix else problem.distance
    time_to = _transposed(problem.time) if is_matrix else problem.time
    is_additive = problem.rule != ARRIVAL and problem.recourse == FIXED_DEMAND and len(problem.kinds) == 1
    kind = problem.kinds[0]
    has_other_limits = min(kind.max_distance, kind.depot_capacity) < np.inf or kind.max_stops < instance.num_customers
    return Guide(
        neighbours=_neighbours(problem, distance_to, instance.num_customers if scans_all else _NUM_NEIGHBOURS),
        distance_to=distance_to,
        time_to=time_to,
        depot_distance=problem.distance[:depots].min(axis=0),
        visits=np.arange(2 * len(problem.nodes), dtype=np.int32),
        largest_capacity=float(problem.kinds.capacity.max()) + SLACK,
        lowest_rate=float(problem.kinds.distance_cost.min()),
        scans_all=scans_all,
        is_plain=is_additive and problem.rule == HARD and not has_other_limits,
        only_grows=is_additive,
        loose_rate=min(0.25, (6 / instance.num_customers) ** 3),
        mean_removed=removed,
        longest_string=float(string),
        split_rate=split_rate,
        blink_rate=blink_rate,
    )


def scattered(guide: Guide, seed: int) -> Guide:
    """For packing, where geography is in the way: small ruins of unrelated routes, and less greed."""
    neighbours = guide.neighbours.copy()
    neighbours[:, 1:] = np.random.default_rng(seed).permuted(neighbours[:, 1:], axis=1)
    return guide._replace(neighbours=neighbours, mean_removed=6.0, blink_rate=0.3)


def step_cost(problem: Problem, guide: Guide) -> float:
    """What a typical short arc costs: the mean over each customer's ten nearest. Temperatures are in this unit."""
    customers = np.arange(problem.num_depots, len(problem.nodes))
    nearest = problem.distance[customers[:, None], guide.neighbours[customers, 1:11]]
    typical = nearest.mean() if nearest.any() else guide.depot_distance[customers].mean()
    return float(typical * problem.kinds.distance_cost.mean())


def _transposed(matrix: Matrix) -> Matrix:
    return matrix if np.array_equal(matrix, matrix.T) else read_only(np.ascontiguousarray(matrix.T))


def _neighbours(problem: Problem, distance_to: Matrix, count: int) -> NDArray[np.int32]:
    depots, num_nodes = problem.num_depots, len(problem.nodes)
    neighbours = np.zeros((num_nodes, count), np.int32)
    for first in range(depots, num_nodes, _BLOCK_ROWS):
        rows = slice(first, first + _BLOCK_ROWS)
        gaps = problem.distance[rows, depots:] + distance_to[rows, depots:]
        own = np.arange(len(gaps))
        gaps[own, own + first - depots] = -1
        # Sorting by node first makes the order of equally near customers the same on every processor.
        nearest = np.sort(np.argpartition(gaps, count - 1, axis=1)[:, :count], axis=1)
        order = np.argsort(np.take_along_axis(gaps, nearest, axis=1), axis=1, kind="stable")
        neighbours[rows] = depots + np.take_along_axis(nearest, order, axis=1)
    return neighbours
