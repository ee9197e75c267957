"""The chains of one run, and the phases in which each works on by itself."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from routeproof.heuristics.problem import routes_needed
from routeproof.heuristics.rng import new_rng
from routeproof.heuristics.ruin_recreate.chain import NO_ROUTES, Chain, Found
from routeproof.heuristics.ruin_recreate.guide import build_guide, scattered, step_cost
from routeproof.heuristics.ruin_recreate.parameters import Parameters
from routeproof.heuristics.run import Run
from routeproof.heuristics.solutions import Routes
from routeproof.support.clock import Clock

_STAGES = 100  # The budget is spent in about so many parts.
_PACKING = (0.15, 0.75)  # from and to this share of a phase
_FULL = 0.95


class Course:
    """The budget is the iteration limit if there is one, and then nothing depends on the clock or on `workers`."""

    def __init__(self, run: Run, parameters: Parameters) -> None:
        self.run, self.parameters = run, parameters
        self.guide = build_guide(
            run.instance,
            run.problem,
            removed=parameters.removed,
            string=parameters.string,
            split_rate=parameters.split_rate,
            blink_rate=parameters.blink_rate,
        )
        self.unit = step_cost(run.problem, self.guide) or 1.0
        self.hot, self.cold = self.unit * parameters.start_temperature, self.unit * parameters.end_temperature
        self.counts_routes = run.instance.objective == "vehicles-first"
        self.is_tight = self.counts_routes  # whether a greedy start is unlikely to serve everyone
        self.chains: list[Chain] = []
        self.grow(run.workers if run.iteration_limit is None else 1)

    @property
    def progress(self) -> float:
        if self.run.iteration_limit is not None:
            return self.run.iterations / self.run.iteration_limit
        return min(self.run.clock.elapsed / max(self.run.clock.limit, 1e-9), 1.0)

    @property
    def best(self) -> Routes:
        assert self.run.best is not None
        return self.run.best

    @property
    def route_limit(self) -> int | None:
        return self.run.convergence[-1].num_routes if self.counts_routes else None

    def find_solution(self) -> None:
        """The first iteration builds one greedily, however short the time limit. Later ones place who is left."""
        run = self.run
        if run.best is None:
            for chain in self.chains:
                chain.restart(NO_ROUTES if run.start is None else run.start)
            run.iterations += sum(run.parallel(Chain.build, self.chains))
            self.collect()
        while run.best is None and not run.should_stop:
            self.is_tight = True
            self._repair(run.instance.num_customers, self.progress)

    def save_routes(self) -> None:
        """Dissolve the route with the fewest stops and place its customers elsewhere, again and again."""
        run, attempted = self.run, None
        while not run.should_stop and self.progress < self.parameters.fleet_share:
            if (num_routes := run.convergence[-1].num_routes) <= max(routes_needed(run.problem), 1):
                return
            if num_routes != attempted:
                attempted = num_routes
                for chain in self.chains:
                    chain.restart(_without_shortest(self.best), num_routes - 1)
            self._repair(num_routes - 1, self.progress / self.parameters.fleet_share)

    def estimate_budget(self) -> float:
        """The iterations left. Under a time limit, a stage of annealing shows how many there will be."""
        run = self.run
        if run.iteration_limit is not None:
            return run.iteration_limit - run.iterations
        self._restart_from_best()
        began, before = run.clock.elapsed, run.iterations
        self._stage(partial(Chain.cool, hot=self.hot, cold=self.hot))
        return (run.iterations - before) / max(run.clock.elapsed - began, 1e-6) * run.clock.remaining

    def anneal(self) -> None:
        """One long cooling. Where workers run several chains, they all go on from the best in its last part."""
        begin = self.progress
        self._restart_from_best()
        while not self.run.should_stop:
            done = min((self.progress - begin) / max(1 - begin, 1e-9), 1.0)
            temperature = self.hot * (self.cold / self.hot) ** done
            self._stage(partial(Chain.cool, hot=temperature, cold=temperature))
            if len(self.chains) > 1 and done > 0.7:
                self._restart_from_best()

    def grow(self, count: int) -> None:
        for index in range(len(self.chains), count):
            self.chains.append(Chain(self.run.problem, self.guide, new_rng(self.run.seed, index), self.counts_routes))

    def _repair(self, route_limit: int, done: float) -> None:
        """Where the goods all but fill the fleet, the middle of the phase treats it as a packing problem."""
        problem = self.run.problem
        types = problem.kinds[np.unique(problem.kinds.vehicle_type, return_index=True)[1]]
        room = np.sort(np.repeat(types.capacity, types["count"]))[::-1][:route_limit].sum()
        is_full = max(problem.nodes.delivery.sum(), problem.nodes.pickup.sum()) > _FULL * room
        packing = scattered(self.guide, self.run.seed) if is_full and _PACKING[0] < done < _PACKING[1] else None
        self._stage(partial(Chain.repair, temperature=self.unit, packing=packing))

    def _restart_from_best(self) -> None:
        for chain in self.chains:
            chain.restart(self.best, self.route_limit)

    def _stage(self, work: Callable[[Chain, float, Clock], int]) -> None:
        """Every chain works for one part of the budget. Under an iteration limit there is only one chain."""
        run, limit = self.run, self.run.iteration_limit
        steps = math.inf if limit is None else min(math.ceil(limit / _STAGES), limit - run.iterations)
        clock = run.clock.part(run.clock.limit / _STAGES if limit is None else math.inf)
        run.iterations += sum(run.parallel(lambda chain: work(chain, steps, clock), self.chains))
        self.collect()

    def collect(self) -> list[Found]:
        """Hand in the chains' best solutions, and return them."""
        run, solutions = self.run, [found for chain in self.chains if (found := chain.best) is not None]
        for found in solutions:
            leader = run.convergence[-1] if run.convergence else None
            if (
                run.pool is not None
                or not leader
                or run.rank(*found[:2]) < run.rank(leader.num_routes, leader.objective)
            ):
                run.offer(found.routes)
        run.report()
        return solutions


def _without_shortest(routes: Routes) -> Routes:
    sizes = np.diff(routes.bounds)
    is_kept = np.arange(len(sizes)) != sizes.argmin()
    bounds = np.concatenate([[0], sizes[is_kept]]).cumsum(dtype=np.int32)
    return Routes(routes.stops[np.repeat(is_kept, sizes)], bounds, routes.kinds[is_kept])
