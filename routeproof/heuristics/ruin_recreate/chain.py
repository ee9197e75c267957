"""One simulated-annealing chain: its current solution, and the best that it has seen."""

import math
from typing import NamedTuple

import numpy as np

from routeproof.heuristics.problem import ProblemData, for_thread
from routeproof.heuristics.rng import Rng
from routeproof.heuristics.ruin_recreate.iteration import iterate, load, new_state
from routeproof.heuristics.ruin_recreate.state.route_log import RouteLog, new_route_log
from routeproof.heuristics.ruin_recreate.state.search_data import SearchData
from routeproof.heuristics.ruin_recreate.state.working_solution import WorkingSolution, empty_solution
from routeproof.heuristics.run import BatchSizer
from routeproof.heuristics.solutions import NO_ROUTES, Routes
from routeproof.support.cache_lines import apart
from routeproof.support.clock import Clock


class FoundSolution(NamedTuple):
    num_routes: int
    cost: float
    routes: Routes


class Cooling(NamedTuple):
    """The cooling schedule of one annealing run. The temperature falls geometrically.

    `unassigned_penalty` is the first penalty at which a mandatory customer may stay unassigned. The prizes of optional
    customers count `start_prize_weight` times at first. That weight moves linearly to `end_prize_weight`, but never
    below 1. High prizes let new routes grow until they pay at the true ones.
    """

    start_temperature: float
    end_temperature: float
    unassigned_penalty: float = math.inf
    start_prize_weight: float = 1.0
    end_prize_weight: float = 1.0


class AnnealingChain:
    """The Python side of the compiled loop in `iteration.py`. Each thread has its own chain.

    With `counts_routes`, fewer routes beat any cost, and the chain never goes back to more routes.
    """

    def __init__(self, problem: ProblemData, data: SearchData, rng: Rng, counts_routes: bool) -> None:
        self._problem, self._data, self._rng = for_thread(problem), data, rng
        self._solution = WorkingSolution._make(map(apart, empty_solution(problem)))
        self._absence_counts = apart(np.zeros(len(problem.nodes)))
        self.route_log = RouteLog._make(map(apart, new_route_log(len(problem.nodes), len(problem.kinds))))
        self._batch_sizer = BatchSizer()
        self._most_routes = most = len(self._solution.routes)
        self._best = Routes(*(apart(np.zeros(size, np.int32)) for size in (len(data.sweep), most + 1, most)))
        self._states = apart(np.asarray(new_state()))  # Python reads a plain array's fields much faster.
        self._states["counts_routes"] = counts_routes
        self.restart(NO_ROUTES)

    @property
    def best(self) -> FoundSolution | None:
        """The best solution that it has made since the last `restart`."""
        num_routes, cost = int(self._states["best_routes"][0]), float(self._states["best_cost"][0])
        if cost == math.inf:
            return None
        stops, bounds, kinds = self._best
        return FoundSolution(
            num_routes,
            cost,
            Routes(stops[: bounds[num_routes]].copy(), bounds[: num_routes + 1].copy(), kinds[:num_routes].copy()),
        )

    def restart(self, routes: Routes, route_limit: int | None = None) -> None:
        """Continue from these routes. A route that breaks a limit is dropped, and its customers become unassigned."""
        limit = self._most_routes if route_limit is None else route_limit
        self._states[["best_cost", "best_routes", "route_limit"]] = (math.inf, limit + 1, limit)
        self._load(routes, limit)

    def log_below(self, cost: float) -> None:
        """From now on, write the routes of solutions that cost less into the `route_log`."""
        self._states["logs_below"] = cost

    def build(self) -> int:
        """Make one iteration, whatever the clock says, which inserts greedily every unassigned customer that fits."""
        self._prepare_annealing(1, Cooling(1.0, 1.0), stops_when_complete=False)
        return self._iterate(1, self._data)

    def repair(self, steps: float, clock: Clock, temperature: float, packing: SearchData | None = None) -> int:
        """Iterate until no customer is unassigned, for at most `steps`, and return the number of iterations.

        With search data for `packing`, the chain favours full routes, as in bin packing.
        """
        self._prepare_annealing(steps, Cooling(temperature, temperature), stops_when_complete=True)
        self._states["packs"] = packing is not None
        done = 0
        for size in self._batch_sizer.batches(steps, clock):
            done += self._iterate(size, packing or self._data)
            if self._states["best_cost"][0] < math.inf:
                break
        return done

    def anneal(self, steps: float, clock: Clock, cooling: Cooling) -> int:
        """Anneal for `steps`. If those are infinite, stay at the start of the `cooling` until the clock stops."""
        self._prepare_annealing(steps, cooling, stops_when_complete=False)
        return sum(self._iterate(size, self._data) for size in self._batch_sizer.batches(steps, clock))

    def _prepare_annealing(self, steps: float, cooling: Cooling, stops_when_complete: bool) -> None:
        fields = [*Cooling._fields, "step", "num_steps", "stops_when_complete", "packs"]
        self._states[fields] = (*cooling, 0, steps, stops_when_complete, False)

    def _load(self, routes: Routes, route_limit: int) -> None:
        load(self._problem, self._solution, routes, route_limit)

    def _iterate(self, steps: int, data: SearchData) -> int:
        return iterate(
            self._problem,
            data,
            self._solution,
            self._best,
            self.route_log,
            self._states,
            self._absence_counts,
            self._rng,
            steps,
        )
