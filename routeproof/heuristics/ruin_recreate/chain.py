"""One chain of the search: its current solution, and the best that it has seen."""

import math
from typing import NamedTuple

import numpy as np

from routeproof.heuristics.problem import Problem, for_thread
from routeproof.heuristics.rng import Rng
from routeproof.heuristics.ruin_recreate.guide import Guide
from routeproof.heuristics.ruin_recreate.iteration import iterate, load, new_state
from routeproof.heuristics.ruin_recreate.logbook import Logbook, new_logbook
from routeproof.heuristics.ruin_recreate.plan import Plan, empty_plan
from routeproof.heuristics.run import Pacer
from routeproof.heuristics.solutions import NO_ROUTES, Routes
from routeproof.support.cache_lines import apart
from routeproof.support.clock import Clock


class Found(NamedTuple):
    num_routes: int
    cost: float
    routes: Routes


class Chain:
    """With `counts_routes`, fewer routes beat any cost, and a chain never goes back to more."""

    def __init__(self, problem: Problem, guide: Guide, rng: Rng, counts_routes: bool) -> None:
        self._problem, self._guide, self._rng = for_thread(problem), guide, rng
        self._plan = Plan._make(map(apart, empty_plan(problem)))
        self._absences = apart(np.zeros(len(problem.nodes)))
        self.book = Logbook._make(map(apart, new_logbook(len(problem.nodes), len(problem.kinds))))
        self._pacer = Pacer()
        self._most_routes = most = len(self._plan.routes)
        self._best = Routes(*(apart(np.zeros(size, np.int32)) for size in (len(guide.sweep), most + 1, most)))
        self._states = apart(np.asarray(new_state()))  # Python reads a plain array's fields much faster.
        self._states["counts_routes"] = counts_routes
        self.restart(NO_ROUTES)

    @property
    def best(self) -> Found | None:
        """The best solution that it has made since the last `restart`."""
        num_routes, cost = int(self._states["best_routes"][0]), float(self._states["best_cost"][0])
        if cost == math.inf:
            return None
        stops, bounds, kinds = self._best
        return Found(num_routes, cost, Routes(stops.copy(), bounds[: num_routes + 1].copy(), kinds[:num_routes].copy()))

    def restart(self, routes: Routes, route_limit: int | None = None) -> None:
        """Go on from these routes. Those that break a limit are dropped, and their customers are absent."""
        limit = self._most_routes if route_limit is None else route_limit
        self._states[["best_cost", "best_routes", "route_limit"]] = (math.inf, limit + 1, limit)
        load(self._problem, self._plan, routes, limit)

    def log_below(self, cost: float) -> None:
        """From now on, write the routes of solutions that cost less into the `book`."""
        self._states["logs_below"] = cost

    def build(self) -> int:
        """One iteration, whatever the clock says: it places greedily all the absent customers that it can."""
        self._plan_cooling(1, 1.0, 1.0, math.inf, stops_when_whole=False)
        return self._iterate(1, self._guide)

    def repair(self, steps: float, clock: Clock, temperature: float, packing: Guide | None = None) -> int:
        """Iterate until no customer is absent, for at most `steps`, and return how often.

        With a guide for `packing`, it seeks full routes.
        """
        self._plan_cooling(steps, temperature, temperature, math.inf, stops_when_whole=True)
        self._states["packs"] = packing is not None
        done = 0
        for size in self._pacer.batches(steps, clock):
            done += self._iterate(size, packing or self._guide)
            if self._states["best_cost"][0] < math.inf:
                break
        return done

    def cool(self, steps: float, clock: Clock, hot: float, cold: float, fee: float = math.inf) -> int:
        """Anneal for `steps`, or at `hot` until the clock stops if those are infinite."""
        self._plan_cooling(steps, hot, cold, fee, stops_when_whole=False)
        return sum(self._iterate(size, self._guide) for size in self._pacer.batches(steps, clock))

    def _plan_cooling(self, steps: float, hot: float, cold: float, fee: float, stops_when_whole: bool) -> None:
        fields = ["hot", "cold", "fee", "step", "num_steps", "stops_when_whole", "packs"]
        self._states[fields] = (hot, cold, fee, 0, steps, stops_when_whole, False)

    def _iterate(self, steps: int, guide: Guide) -> int:
        return iterate(
            self._problem, guide, self._plan, self._best, self.book, self._states, self._absences, self._rng, steps
        )
