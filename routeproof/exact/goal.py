"""What a search minimises, the tolerance of optimality, and the rounding of bounds."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from routeproof.exact.labelling.network import Floats, widened
from routeproof.instances.instance import Instance
from routeproof.instances.objective import prizes
from routeproof.models.magnitudes import cost_noise

ABSOLUTE_GAP, RELATIVE_GAP = 1e-6, 1e-9  # A solution is optimal if none is cheaper by more than their sum.

_GRIDS = (1.0, 0.5, 0.1, 0.05, 0.01, 0.001)
_OFF_GRID = 1e-9  # How far one cost may be from a multiple of the granularity, as a share of it.
_GRID_MARGIN = 1e-3  # Likewise for the cost of a whole solution, and for a bound.
_MAX_NOISE = 1e-6  # If floating-point error can exceed this share of a cost, no solution is called optimal.


def tolerance(cost: float) -> float:
    """The optimality tolerance. Below a cost of 1 its absolute part shrinks, so that small units of cost do no harm."""
    return ABSOLUTE_GAP * min(abs(cost), 1.0) + RELATIVE_GAP * abs(cost)


def reduced_cost_gap(cutoff: float, bound: float) -> float:
    """Under duals that prove `bound`, each route of a solution below `cutoff` has a reduced cost below this."""
    return cutoff - bound + tolerance(cutoff) / 2


class LoadShares:
    """`if_served` (customer x 3) holds each customer's delivery, pickup and stop as a fraction of the largest vehicle.

    `shares` is the same for a mandatory customer and 0 for an optional one, so every solution carries at least that.
    """

    def __init__(self, instance: Instance) -> None:
        fleet = [instance.vehicle_types[kind.vehicle_type] for kind in instance.kinds]
        capacity = widened(max((vehicle.capacity for vehicle in fleet), default=1.0))
        stops = max((vehicle.max_stops or instance.num_customers for vehicle in fleet), default=1)
        self.if_served = np.array([(c.delivery / capacity, c.pickup / capacity, 1 / stops) for c in instance.customers])
        self.shares = self.if_served * np.isinf(prizes(instance))[:, None]

    @staticmethod
    def routes_needed(shares: Floats) -> NDArray[np.float64]:
        """The bin packing bound on the number of routes, from sums of shares (... x 3)."""
        return np.asarray(np.ceil(shares.max(axis=-1) - 1e-9))


@dataclass(frozen=True)
class Goal:
    """Minimise the cost or, if `counts_routes`, the number of routes, over solutions with a limited number of routes.

    Every solution's value is a multiple of `granularity`, unless that is 0. Floating-point error can change a value by
    up to `noise`.
    """

    counts_routes: bool
    fewest_routes: int
    most_routes: int
    granularity: float
    noise: float = 0.0

    def cutoff(self, value: float) -> float:
        """A bound at or above the cutoff proves that no solution is better than `value`."""
        step = self.granularity * (1 - _GRID_MARGIN) if self._is_granular(value) else 0.0
        return value - max(step, tolerance(value))

    def rounded_bound(self, bound: float, value: float) -> float:
        """Turn a bound on the solutions better than `value` into one on all, rounded up to the granularity."""
        if self._is_too_noisy(min(bound, value)):
            return max(min(bound, value) - self.noise, 0.0)
        if bound >= self.cutoff(value):
            return value
        if not math.isfinite(bound) or not self._is_granular(bound):
            return bound
        return round(math.ceil(bound / self.granularity - _GRID_MARGIN) * self.granularity, 9)

    def slack(self, claimed: float) -> float:
        """By how much a solution may undercut a correct `rounded_bound`."""
        return 2 * tolerance(claimed) + min(self.noise, _MAX_NOISE * abs(claimed))

    def value_to_prove(self, claimed: float) -> float:
        """A value such that, if no solution is better, the `claimed` bound holds."""
        if self._is_granular(claimed):
            return math.ceil((claimed - self.slack(claimed)) / self.granularity) * self.granularity
        return claimed + self.noise * self._is_too_noisy(claimed)

    def _is_too_noisy(self, value: float) -> bool:
        """Whether floating-point error leaves too few digits of such a value to tell solutions apart."""
        return self.noise > _MAX_NOISE * value > 0

    def _is_granular(self, value: float) -> bool:
        """Whether such a value has enough digits to be rounded to the granularity."""
        return self.granularity * _GRID_MARGIN > 1e-11 * abs(value)


def count_goal(instance: Instance) -> Goal:
    return Goal(True, *_route_limits(instance), granularity=1.0)


def cost_goal(instance: Instance, fewest_routes: int, num_routes: int) -> Goal:
    """Under vehicles-first, only solutions with no more routes than the incumbent's `num_routes` count."""
    most = num_routes if instance.objective == "vehicles-first" else _route_limits(instance)[1]
    noise = cost_noise(instance)
    return Goal(False, fewest_routes, most, 0.0 if noise else _cost_granularity(instance), noise)


def _route_limits(instance: Instance) -> tuple[int, int]:
    """The fewest and the most routes that a solution can have, by the loads and the fleet alone."""
    counts = [instance.vehicle_types[index].count for index in {kind.vehicle_type for kind in instance.kinds}]
    most = min(sum(instance.num_customers if count is None else count for count in counts), instance.num_customers)
    loads = LoadShares(instance)
    required = sum(vehicle.min_count for vehicle in instance.vehicle_types)
    return max(int(loads.routes_needed(loads.shares.sum(axis=0))), required), most


def largest_load(amounts: Floats, capacity: float) -> float:
    """The largest sum of these amounts that the rule checker accepts within a capacity.

    If the amounts are multiples of one step, the tolerance cannot be used, and the capacity is rounded down.
    """
    limit = widened(capacity)
    if granularity := next((each for each in _GRIDS if _lie_on(each, amounts)), 0.0):
        deviation = float(np.abs(amounts - np.round(amounts / granularity) * granularity).sum()) + 1e-13 * limit
        return min(math.floor((limit + deviation) / granularity) * granularity + deviation, limit)
    return limit


def _lie_on(granularity: float, numbers: Floats) -> bool:
    steps = numbers[np.isfinite(numbers)] / granularity
    return bool((np.abs(steps - np.round(steps)) <= _OFF_GRID * np.minimum(steps, 1.0)).all())


def _cost_granularity(instance: Instance) -> float:
    """A step of which every solution's cost is a multiple, or 0. Penalties, recourse and durations have none."""
    rule = instance.windows
    if instance.demand.rule != "fixed" or rule.early or rule.late or any(rule.slopes or ()):
        return 0.0
    if any(vehicle.duration_cost for vehicle in instance.vehicle_types):
        return 0.0

    fixed = np.append([vehicle.fixed_cost for vehicle in instance.vehicle_types], prizes(instance))
    rates = {vehicle.distance_cost for vehicle in instance.vehicle_types} - {0.0}
    for granularity in _GRIDS:
        if _lie_on(granularity, fixed) and all(
            _lie_on(granularity, rate * row) for rate in rates for row in instance.distance
        ):
            return granularity
    return 0.0
