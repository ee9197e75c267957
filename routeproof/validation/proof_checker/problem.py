"""What a tree must prove, and the limits that every solution obeys. All of it comes from the instance alone."""

import math
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from routeproof.instances.instance import Instance
from routeproof.support.clock import Clock
from routeproof.validation.legs import leg_distance, leg_time
from routeproof.validation.proof_checker.network import KindNetworks, build_networks
from routeproof.validation.proof_checker.reading import Floats, ProofConstraint, UnprovenError, poll
from routeproof.validation.proof_checker.rounding import down, exponent_for, largest_sum, widened

_COST_BITS = 46  # The cutoff is scaled to this size. That leaves room for duals that add up to 4,096 times as much.
_MOST_CUSTOMERS, _MOST_ARCS = 2000, 20_000_000

Limits = tuple[float, float]  # Whole numbers, or infinite.


class ScaledProblem:
    """The solutions with `fewest` to `most` routes. A tree must show that none has a scaled value below `cutoff`.

    Their value is the number of routes if `least_cost` is None, and then the tree must rule them all out. Otherwise it
    is their cost, which must be at least `least_cost`.
    """

    def __init__(self, instance: Instance, fewest: int, most: int, least_cost: float | None, clock: Clock) -> None:
        self.instance, self.clock, self.size = instance, clock, instance.num_customers
        self.counts_routes, self._least_cost = least_cost is None, least_cost
        self.types = [kind.vehicle_type for kind in instance.kinds]
        self.fleet = {index: instance.vehicle_types[index] for index in self.types}
        self.most = min(most, self.size, sum(map(self.vehicles, self.fleet)))
        self.exponent = exponent_for(self.most + 1 if least_cost is None else least_cost, _COST_BITS)
        self._routes_needed: dict[tuple[int, ...], int] = {}
        self.fewest = max(fewest, sum(each.min_count for each in instance.vehicle_types))
        self.fewest = max(self.fewest, self.routes_needed(tuple(range(1, self.size + 1))))

    @property
    def is_trivial(self) -> bool:
        """Whether the claim needs no steps. Only a refill that is a short cut could make a cost negative."""
        is_free = self._least_cost is not None and self._least_cost <= 0
        return self.fewest > self.most or (is_free and self.instance.demand.recourse != "restock-ahead")

    def vehicles(self, vehicle_type: int) -> int:
        count = self.fleet[vehicle_type].count
        return self.size if count is None else count

    @cached_property
    def prizes(self) -> list[float]:
        """What it costs to leave each customer unserved, scaled. It is infinite where that is not allowed."""
        return [
            math.inf if each.prize is None else int(down(each.prize * (not self.counts_routes), self.exponent))
            for each in self.instance.customers
        ]

    @cached_property
    def shares(self) -> list[tuple[Fraction, ...]]:
        """The least part of a route that each customer takes: by its delivery, its pickup and as a stop."""
        capacity = Fraction(widened(max((each.capacity for each in self.fleet.values()), default=1.0), self.size))
        stop = Fraction(1, max((each.max_stops or self.size for each in self.fleet.values()), default=1))
        customers = self.instance.customers
        return [(Fraction(each.delivery) / capacity, Fraction(each.pickup) / capacity, stop) for each in customers]

    def routes_needed(self, customers: tuple[int, ...]) -> int:
        """At least so many routes visit these customers."""
        if customers not in self._routes_needed:
            shares = [self.shares[each - 1] for each in customers if self.instance.customers[each - 1].prize is None]
            self._routes_needed[customers] = max(
                (math.ceil(sum(each)) for each in zip(*shares, strict=True)), default=0
            )
        return self._routes_needed[customers]

    def limits(self, constraint: ProofConstraint) -> Limits:
        """The least and the most of a whole-numbered quantity in any solution (Lemma 8)."""
        if constraint.family == "capacity":
            return self.routes_needed(constraint.customers), math.inf
        if constraint.is_rank_1:
            return 0, sum(constraint.numerators) // constraint.denominator
        if constraint.family == "cluster":
            return 0, max(len(constraint.customers) - 1, 0)
        if constraint.family != "routes":
            return 0, 1
        inside = {self.types[kind] for kind in constraint.kinds}
        outside = {each for kind, each in enumerate(self.types) if kind not in constraint.kinds}
        fewest = sum(self.fleet[each].min_count for each in inside - outside) if outside else self.fewest
        return fewest, min(self.most, sum(map(self.vehicles, inside)))

    def depot_use(self, constraint: ProofConstraint) -> tuple[list[int], Floats, Fraction]:
        """The kinds that draw on a depot's capacity, each customer's amount, and the most that these add up to."""
        instance, is_sent = self.instance, constraint.family == "deliveries"
        depots = [kind.depot if is_sent else instance.end_of(kind) for kind in instance.kinds]
        amounts = np.array([each.delivery if is_sent else each.pickup for each in instance.customers])
        limit = float(widened(min(instance.depots[constraint.depot].capacity, math.fsum(amounts)), self.size))
        kinds = [kind for kind, depot in enumerate(depots) if depot == constraint.depot]
        return kinds, amounts, largest_sum(amounts, self.size, limit)

    @cached_property
    def cutoff(self) -> int:
        if self._least_cost is None:
            return (self.most << self.exponent) + 1
        instance, rule, fleet = self.instance, self.instance.windows, self.fleet.values()
        highest = Fraction(self._least_cost)  # Of the costs that must be ruled out.
        has_penalties = rule.early or rule.late or any(rule.slopes or ()) or any(each.duration_cost for each in fleet)
        if instance.demand.rule == "fixed" and not has_penalties:
            distances = self._legs[0][np.isfinite(self._legs[0])]
            terms: list[ArrayLike] = [rate * distances for rate in {each.distance_cost for each in fleet}]
            terms += [[each.fixed_cost for each in fleet], [each.prize or 0.0 for each in instance.customers]]
            highest = largest_sum(np.concatenate(terms), 3 * self.size, self._least_cost)
        return math.floor(highest * Fraction(2) ** self.exponent) + 1

    @cached_property
    def networks(self) -> list[KindNetworks]:
        return self._build_networks(ignores_loads=False)

    @cached_property
    def networks_without_loads(self) -> list[KindNetworks]:
        """The relaxation of Lemma 15. There is none under Poisson demand, where the loads decide the cost."""
        return self._build_networks(ignores_loads=True) if self.instance.demand.rule == "fixed" else self.networks

    def _build_networks(self, *, ignores_loads: bool) -> list[KindNetworks]:
        networks = []
        for kind in self.instance.kinds:
            poll(self.clock)
            distances, times = self._legs
            networks.append(
                build_networks(
                    self.instance,
                    kind,
                    distances,
                    times,
                    self.exponent,
                    counts_routes=self.counts_routes,
                    ignores_loads=ignores_loads,
                )
            )
        return networks

    @cached_property
    def _legs(self) -> tuple[Floats, Floats]:
        """The distances and the travel times, as the rule checker computes them."""
        if self.size > _MOST_CUSTOMERS or len(self.types) * self.size**2 > _MOST_ARCS:
            raise UnprovenError("the instance is too large for the proof checker")
        places = range(len(self.instance.nodes))
        distances, times = np.zeros((2, len(places), len(places)))
        for origin in places:
            poll(self.clock)
            distances[origin] = [leg_distance(self.instance, origin, target) for target in places]
            times[origin] = [leg_time(self.instance, origin, target) for target in places]
        return distances, times
