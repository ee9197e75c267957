"""One chain of the search: its current solution, the candidate made from it, and the best that it has seen."""

import math

import numpy as np
from numpy.typing import NDArray

from routeproof.heuristics.problem import Problem, Records, for_thread, records
from routeproof.heuristics.rng import Rng, uniform
from routeproof.heuristics.ruin_recreate.guide import Guide
from routeproof.heuristics.ruin_recreate.insertion import depot_has_room, has_vehicle
from routeproof.heuristics.ruin_recreate.plan import (
    NO_ROUTE,
    Plan,
    clear_route,
    copy_plan,
    empty_plan,
    free_route,
    head_of,
    lay_route,
    settle,
)
from routeproof.heuristics.ruin_recreate.recreate import recreate
from routeproof.heuristics.ruin_recreate.ruin import ruin
from routeproof.heuristics.run import Pacer
from routeproof.heuristics.solutions import Routes
from routeproof.support.clock import Clock
from routeproof.support.jit import lean_kernel


class Chain:
    def __init__(self, problem: Problem, guide: Guide, rng: Rng, counts_routes: bool) -> None:
        self._problem, self._guide, self._rng = for_thread(problem), guide, rng
        self._plan, self._candidate = empty_plan(problem), empty_plan(problem)
        self._absences = np.zeros(len(problem.nodes))
        self._pacer = Pacer()
        num_routes = len(self._plan.routes)
        self._best = Routes(
            *(np.zeros(size, np.int32) for size in (len(self._plan.absent), num_routes + 1, num_routes))
        )
        self._state = records(1, "best_cost", "best_routes route_limit counts_routes")
        self._state[0] = (math.inf, num_routes + 1, num_routes, counts_routes)

    @property
    def is_complete(self) -> bool:
        """Whether the current solution serves every customer."""
        return bool(self._plan.totals[0].num_absent == 0)

    @property
    def value(self) -> tuple[int, float]:
        """The number of routes and the cost of the current solution."""
        return int(self._plan.totals[0].num_routes), float(self._plan.totals[0].cost)

    @property
    def best_value(self) -> tuple[int, float]:
        return int(self._state[0].best_routes), float(self._state[0].best_cost)

    @property
    def best(self) -> Routes | None:
        num_routes, cost = self.best_value
        if cost == math.inf:
            return None
        return Routes(self._best.stops, self._best.bounds[: num_routes + 1], self._best.kinds[:num_routes])

    def load(self, routes: Routes) -> None:
        """Go on from these routes. Those that break a limit are dropped, and their customers are absent."""
        copy_plan(empty_plan(self._problem), self._candidate)
        _load(self._problem, self._candidate, routes)
        self._commit()
        if self._state[0].counts_routes and self.is_complete:
            self._state[0].route_limit = self.value[0]

    def follow(self, other: "Chain") -> None:
        """Go on from the other's current solution."""
        copy_plan(other._plan, self._plan)
        copy_plan(other._plan, self._candidate)
        self._state[0].route_limit = other._state[0].route_limit

    def drop_route(self) -> None:
        """Dissolve the route with the fewest stops, and allow no new one in its place."""
        sizes = self._plan.routes["size"]
        clear_route(self._problem, self._candidate, int(np.where(sizes > 0, sizes, np.inf).argmin()))
        self._commit()
        self._state[0].route_limit = self.value[0]

    def advance(self, steps: float, clock: Clock, temperature: float) -> int:
        """Iterate, and return how often. A chain with absent customers stops once it has placed them all."""
        done = 0
        for size in self._pacer.batches(steps, clock):
            was_complete = self.is_complete
            done += self.iterate(size, temperature)
            if self.is_complete and not was_complete:
                break
        return done

    def iterate(self, steps: int, temperature: float) -> int:
        plans = self._plan, self._candidate, self._best
        return _iterate(self._problem, self._guide, *plans, self._state, self._absences, self._rng, steps, temperature)

    def _commit(self) -> None:
        self._candidate.routes.is_touched = self._candidate.totals.num_touched = 0
        copy_plan(self._candidate, self._plan)


@lean_kernel
def _iterate(
    problem: Problem,
    guide: Guide,
    current: Plan,
    candidate: Plan,
    best: Routes,
    states: Records,
    absences: NDArray[np.float64],
    rng: Rng,
    steps: int,
    temperature: float,
) -> int:
    """Ruin, recreate, and accept or undo.

    While customers are absent, a candidate wins with fewer of them, or with ones that were less often absent before.
    That turns the search toward those that are hard to place.
    """
    state, now, then = states[0], current.totals[0], candidate.totals[0]
    for step in range(steps):
        is_repairing = now.num_absent > 0
        ceiling = now.cost - temperature * math.log(1 - uniform(rng))
        ruin(problem, guide, candidate, rng)
        may_save_route = state.counts_routes and then.num_routes < now.num_routes
        limit = math.inf if is_repairing or may_save_route else ceiling
        is_accepted = recreate(problem, guide, candidate, rng, state.route_limit, limit, is_repairing)
        if is_repairing:
            change = 0.0
            for index in range(now.num_absent):
                change -= absences[current.absent[index]]
            for index in range(then.num_absent):
                change += absences[candidate.absent[index]]
                absences[candidate.absent[index]] += 1
            is_accepted = then.num_absent < now.num_absent or change < 0 or (change == 0 and then.cost < ceiling)
        elif is_accepted:
            is_accepted = then.cost < ceiling or (state.counts_routes and then.num_routes < now.num_routes)
        if not is_accepted:
            settle(candidate, current, candidate)
            continue
        settle(candidate, candidate, current)
        if now.num_absent == 0:
            if state.counts_routes:
                state.route_limit = now.num_routes
            saved = state.best_routes - now.num_routes if state.counts_routes else 0
            if saved > 0 or (saved == 0 and now.cost < state.best_cost - 1e-11 * abs(now.cost)):
                state.best_routes, state.best_cost = now.num_routes, now.cost
                _store(current, best)
            if is_repairing:
                return step + 1
    return steps


@lean_kernel
def _store(plan: Plan, routes: Routes) -> None:
    size = stored = 0
    for route in range(plan.totals[0].end_route):
        visit = head_of(plan, route)
        for _ in range(plan.routes[route].size):
            visit = routes.stops[size] = plan.visits[visit].next
            size += 1
        if plan.routes[route].size > 0:
            routes.kinds[stored], routes.bounds[stored + 1] = plan.routes[route].kind, size
            stored += 1


@lean_kernel
def _load(problem: Problem, plan: Plan, routes: Routes) -> None:
    """Into an empty plan. No customer may be on two of the routes."""
    plan.totals[0].num_absent = 0
    for index in range(len(routes.kinds)):
        kind = routes.kinds[index]
        if has_vehicle(problem, plan, kind):
            route = free_route(plan)
            lay_route(problem, plan, route, kind, routes.stops[routes.bounds[index] : routes.bounds[index + 1]])
            if not (plan.routes[route].is_feasible and depot_has_room(problem, plan, kind, 0.0, 0.0)):
                clear_route(problem, plan, route)
    plan.totals[0].num_absent = 0
    for customer in range(problem.num_depots, len(problem.nodes)):
        if plan.visits[customer].route == NO_ROUTE:
            plan.absent[plan.totals[0].num_absent] = customer
            plan.totals[0].num_absent += 1
