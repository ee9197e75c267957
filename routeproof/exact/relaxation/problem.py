"""An instance as a set partitioning problem: its pricing subproblems, its constraints and its Lagrangian bound."""

import math
import sys
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np
from scipy.cluster.hierarchy import linkage

from routeproof.exact.goal import Goal, LoadShares, largest_load
from routeproof.exact.labelling.matrices import matrices_by_kind
from routeproof.exact.labelling.network import Floats, Mask, Subproblem, build_subproblem, without_loads
from routeproof.exact.relaxation.columns import Columns, evaluate_routes, join_columns, route_costs
from routeproof.exact.relaxation.constraints import ConstraintSet, Duals, MasterConstraint, indicator, reduced_costs
from routeproof.instances.components import require_support
from routeproof.instances.instance import Instance, Kind
from routeproof.instances.objective import prizes
from routeproof.instances.solution import Tour
from routeproof.support.errors import InputError, UnsupportedError

MAX_ARCS = 20_000_000  # Over all kinds. Beyond this, one round of pricing is out of reach.
MAX_CUSTOMERS = 2000

_FAR = 1e100  # Stands for a forbidden arc in clustering.
_INITIAL_NG_SIZE = 8  # With the customer itself.


def is_within_reach(instance: Instance) -> bool:
    return instance.num_customers <= MAX_CUSTOMERS and 0 < len(instance.kinds) * instance.num_customers**2 <= MAX_ARCS


def _require_built_in_rules(instance: Instance) -> None:
    """Under the user's own rules, "routes" stands for exact/black_box. The labelling here knows nothing of them."""
    require_support("routes", instance)
    if instance.rules is not None:
        raise UnsupportedError("the model over all routes cannot hold your own rules. `certify` takes them.")


def require_within_reach(instance: Instance) -> None:
    _require_built_in_rules(instance)
    if not instance.kinds:
        raise InputError("the formulation routes needs a vehicle, and every type has a count of 0.")
    if not is_within_reach(instance):
        raise InputError("the instance is too large for the formulation routes.")


class RouteProblem:
    """Node 0 is the depot of a route's kind, and node j is customer j, counted from 1.

    Pricing relaxes elementary routes to ng-routes (Baldacci, Mingozzi and Roberti, 2011). Every elementary route is an
    ng-route whatever the `ng_neighbourhoods` are, so they can grow during the search.

    While it `ignores_loads`, pricing also relaxes the capacity, and columns may be overloaded.

    `prizes` holds the cost of leaving each customer unserved, which is infinite for a mandatory one.
    """

    def __init__(self, instance: Instance, goal: Goal) -> None:
        _require_built_in_rules(instance)
        self.instance, self.goal = instance, goal
        self.size = instance.num_customers + 1
        self.loads = LoadShares(instance)
        self.prizes = prizes(instance)
        if goal.counts_routes:
            self.prizes[np.isfinite(self.prizes)] = 0.0
        self.subproblems = [
            build_subproblem(instance, kind, matrices, counts_routes=goal.counts_routes)
            for kind, matrices in zip(instance.kinds, matrices_by_kind(instance), strict=True)
        ]
        self.arcs: Mask = np.array([subproblem.arcs for subproblem in self.subproblems])
        self.depots, self.types = np.array(instance.kinds).T
        self.base_constraints = tuple(self._base_constraints())
        self.ng_neighbourhoods = self._initial_ng_neighbourhoods()
        self.ignores_loads = False
        self._unloaded: list[Subproblem] = []

    @property
    def priced_subproblems(self) -> list[Subproblem]:
        return self._unloaded if self.ignores_loads else self.subproblems

    @cached_property
    def clusters(self) -> Mask:
        """The sets of three or more customers that hierarchical clustering by average linkage forms (set x node)."""
        if self.size < 4:
            return np.zeros((0, self.size), bool)
        distance = self.subproblems[0].forward.distance[1:, 1:]
        distance = np.minimum(distance, distance.T)[np.triu_indices(self.size - 1, 1)]
        sets = list(np.eye(self.size, dtype=bool)[1:])
        for first, second, *_ in linkage(np.minimum(distance, _FAR), "average").tolist():
            sets.append(sets[int(first)] | sets[int(second)])
        return np.array([each for each in sets[:-1] if each.sum() > 2], bool).reshape(-1, self.size)

    def relax_loads(self) -> None:
        """Let pricing ignore the capacity, if every kind allows that."""
        self._unloaded = [relaxed for each in self.subproblems if (relaxed := without_loads(each)) is not None]
        self.ignores_loads = len(self._unloaded) == len(self.subproblems)

    def is_overloaded(self, routes: Columns) -> Mask:
        """Which of these columns exceed the capacity."""
        is_over = np.zeros(len(routes), bool)
        for kind, subproblem in enumerate(self.subproblems if self._unloaded else ()):
            is_over[routes.kinds == kind] = np.isinf(
                route_costs(subproblem.forward, routes.paths[routes.kinds == kind])
            )
        return is_over

    def constraints(self, constraints: Iterable[MasterConstraint]) -> ConstraintSet:
        return ConstraintSet(constraints, len(self.subproblems))

    def capacity_cut(self, customers: Sequence[int]) -> MasterConstraint:
        """The rounded capacity cut of a set of customers (Laporte and Nobert, 1983).

        Routes must enter the set at least as often as the loads and the number of its mandatory customers require.
        """
        weights = indicator(self.size, customers)
        needed = float(self.loads.routes_needed(weights[1:] @ self.loads.shares))
        return MasterConstraint("capacity", tuple(customers), weights, lower=needed, inside=weights > 0, inner=-1.0)

    def count_constraint(
        self, family: str, subject: tuple[int, ...], kinds: Mask | None, lower: float, upper: float
    ) -> MasterConstraint:
        """Limits on the number of routes of some kinds."""
        return MasterConstraint(
            family, subject, indicator(self.size, [0]), lower if lower > 0 else -math.inf, upper, kinds=kinds
        )

    def bound(self, duals: Duals, min_reduced_costs: Floats) -> float:
        """The Lagrangian bound, given that no route of kind k has a reduced cost below `min_reduced_costs[k]`.

        A solution costs at least the dual objective plus the reduced costs of its routes, whose number is limited. A
        bound on the floating-point error is subtracted, so that huge multipliers that cancel prove nothing.
        """
        total, left = duals.objective, self.goal.most_routes
        counts = [left if each.count is None else each.count for each in self.instance.vehicle_types]
        for kind in np.argsort(min_reduced_costs):
            used = min(left, counts[self.types[kind]])
            total += used * min(float(min_reduced_costs[kind]), 0.0)
            left -= used
            counts[self.types[kind]] -= used
        return total - self._rounding(duals, abs(total) + abs(duals.objective))

    def columns(self, tours: Iterable[Tour]) -> Columns:
        """These tours as columns. Infeasible ones are left out."""
        by_kind: dict[Kind, list[tuple[int, ...]]] = {kind: [] for kind in self.instance.kinds}
        for tour in tours:
            by_kind[Kind(tour.depot, tour.vehicle_type)].append(tour.stops)
        parts = []
        for kind, routes in enumerate(by_kind.values()):
            stops = np.zeros((len(routes), max(map(len, routes), default=0)), np.int32)
            for index, route in enumerate(routes):
                stops[index, : len(route)] = np.array(route) - self.instance.num_depots + 1
            parts.append(evaluate_routes(self.subproblems[kind].forward, kind, stops))
        return join_columns(parts)

    def allows(self, routes: Columns, arcs: Mask) -> Mask:
        """Which routes are ng-routes that use only these arcs, and obey the capacity unless that is ignored."""
        no_duals = Duals(self.constraints(self.base_constraints[:1]), np.zeros(1))
        is_allowed = np.isfinite(reduced_costs(routes, no_duals, arcs, self.ng_neighbourhoods))
        return is_allowed if self.ignores_loads else is_allowed & ~self.is_overloaded(routes)

    def is_partition(self, routes: Columns) -> bool:
        """Whether the routes visit each mandatory customer once, and each optional one at most once."""
        visits = routes.visits(self.size).sum(axis=0)[1:]
        return bool(((visits == 1) | ((visits == 0) & np.isfinite(self.prizes))).all())

    def value(self, routes: Columns) -> float:
        """The objective of a solution: the costs of its routes and the prizes of the customers that they miss."""
        is_unserved = np.isin(np.arange(1, self.size), routes.paths, invert=True)
        return math.fsum([*routes.costs.tolist(), *self.prizes[is_unserved].tolist()])

    def tours(self, columns: Columns) -> list[Tour]:
        shift = self.instance.num_depots - 1
        return [
            Tour(int(self.depots[kind]), int(self.types[kind]), tuple(node + shift for node in columns.stops(index)))
            for index, kind in enumerate(columns.kinds.tolist())
        ]

    def _rounding(self, duals: Duals, magnitude: float) -> float:
        """A bound on the floating-point error in a Lagrangian bound.

        A sum of k terms is off by at most k x epsilon x the sum of their magnitudes. The terms here are the duals on
        each arc, the arcs of a solution, and the right-hand sides.
        """
        constraints = duals.constraints
        weights = np.abs(constraints.weights)
        uses = weights[:, 1:].sum(axis=1) + weights[:, 0] * self.goal.most_routes
        uses += np.abs(constraints.inner) * constraints.inside.sum(axis=1)
        terms = np.count_nonzero(duals.values) + 4 * self.size
        return float(terms * sys.float_info.epsilon * (2 * np.abs(duals.values) @ uses + magnitude))

    def _base_constraints(self) -> Iterator[MasterConstraint]:
        """The constraints before any cut or branch. The visits come first, then the number of routes."""
        for customer, prize in enumerate(self.prizes.tolist(), 1):
            yield MasterConstraint("visit", (customer,), indicator(self.size, [customer]), 1.0, 1.0, slack_cost=prize)
        yield self.count_constraint("routes", (), None, self.goal.fewest_routes, self.goal.most_routes)
        for index, vehicle in enumerate(self.instance.vehicle_types):
            if vehicle.count is not None or vehicle.min_count:
                count = math.inf if vehicle.count is None else vehicle.count
                yield self.count_constraint("fleet", (index,), self.types == index, vehicle.min_count, count)
        ends = np.array([self.instance.end_of(kind) for kind in self.instance.kinds])
        for index, depot in enumerate(self.instance.depots):
            for family, name, depots in (("deliveries", "delivery", self.depots), ("pickups", "pickup", ends)):
                amounts = np.array([0.0, *(getattr(each, name) for each in self.instance.customers)])
                if amounts.sum() > depot.capacity:
                    unit = amounts.max()  # Keeps the constraint on the scale of the others.
                    upper = largest_load(amounts, depot.capacity) / unit
                    yield MasterConstraint(family, (index,), amounts / unit, upper=upper, kinds=depots == index)

    def _initial_ng_neighbourhoods(self) -> Mask:
        """For each customer, itself and those with which it forms the shortest two-cycles."""
        distance, arcs = self.subproblems[0].forward.distance, self.arcs.any(axis=0)
        cycle = np.where(arcs & arcs.T, distance + distance.T, np.inf)
        cycle[0] = cycle[:, 0] = np.inf
        ng_neighbourhoods = np.zeros((self.size, self.size), bool)
        nearest = np.argsort(cycle, axis=1, kind="stable")[:, : _INITIAL_NG_SIZE - 1]
        np.put_along_axis(ng_neighbourhoods, nearest, True, axis=1)
        ng_neighbourhoods &= np.isfinite(cycle)
        np.fill_diagonal(ng_neighbourhoods[1:, 1:], True)
        return ng_neighbourhoods
