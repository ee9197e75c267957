"""The route pool: the cheapest route seen for each set of customers and kind of vehicle."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from routeproof.heuristics.ruin_recreate.state.route_log import RouteLog
from routeproof.heuristics.solutions import NO_ROUTES, Routes, join, pack, select

_MOST_PER_CUSTOMER = 100
_MOST_PARTS = 200


class PooledRoutes(NamedTuple):
    routes: Routes
    costs: NDArray[np.float64]

    def subset(self, indices: NDArray[np.int64]) -> "PooledRoutes":
        return PooledRoutes(select(self.routes, indices), self.costs[indices])

    def joined(self, other: "PooledRoutes") -> "PooledRoutes":
        return PooledRoutes(join(self.routes, other.routes), np.append(self.costs, other.costs))


class RoutePool:
    def __init__(self, num_customers: int) -> None:
        self._most = _MOST_PER_CUSTOMER * num_customers
        self._parts = [(NO_ROUTES, np.zeros(0), np.zeros(0, np.int64))]  # routes, costs and keys, the oldest first

    def take_from(self, route_log: RouteLog) -> PooledRoutes:
        """Move the routes of a chain's log into the pool, and return them."""
        entries, stops = route_log.entries[: route_log.extent[0]], route_log.stops[: route_log.extent[1]]
        routes = pack(stops.copy(), entries["num_stops"], entries["kind"].astype(np.int32))
        costs = entries["cost"].copy()
        self._parts.append((routes, costs, entries["key"].copy()))
        route_log.extent[:] = 0
        if len(self._parts) > _MOST_PARTS:
            self.gather()
        return PooledRoutes(routes, costs)

    def gather(self) -> PooledRoutes:
        """Drop duplicates and, if there are too many routes, the oldest. Return all that remain."""
        routes, costs, keys = zip(*self._parts, strict=True)
        all_costs, all_keys = np.concatenate(costs), np.concatenate(keys)
        order = np.lexsort((-np.arange(len(all_keys)), all_costs, all_keys))
        self._parts = [(join(*routes), all_costs, all_keys)]
        self.keep(np.sort(order[np.diff(all_keys[order], prepend=-1) != 0])[-self._most :])
        return PooledRoutes(*self._parts[0][:2])

    def keep(self, indices: NDArray[np.int64]) -> None:
        """Keep only these of the routes just gathered. The last count as the newest."""
        routes, costs, keys = self._parts[0]
        self._parts[0] = select(routes, indices), costs[indices], keys[indices]
