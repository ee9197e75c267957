"""The search schedule: the annealing chains of one run, and how they share its budget."""

import math
from collections.abc import Callable
from functools import cached_property, partial

from routeproof.heuristics.rng import new_rng
from routeproof.heuristics.ruin_recreate.capacitated.chain import CapacitatedChain, is_capacitated
from routeproof.heuristics.ruin_recreate.chain import AnnealingChain, Cooling, FoundSolution
from routeproof.heuristics.ruin_recreate.parameters import RuinRecreateParameters
from routeproof.heuristics.ruin_recreate.state.search_data import (
    SearchData,
    build_search_data,
    for_packing,
    typical_arc_cost,
)
from routeproof.heuristics.ruin_recreate.time_warp.chain import TimeWarpChain, allows_time_warp
from routeproof.heuristics.run import Run
from routeproof.heuristics.solutions import Routes
from routeproof.heuristics.stopping_criteria import MonitoredRun
from routeproof.support.clock import Clock

PRIZE_WEIGHT = 1.5  # at the start of a long annealing run

_PRIZE_WEIGHT_SHARE = 0.7  # After this share of an annealing run, prizes count as they are.
_STAGES = 100  # The budget is spent in about so many parts.
_MONITORED_SECONDS = 0.1  # the longest stage while a caller waits for solutions
_RESTART_FROM_BEST = 0.7  # After this share of the annealing, all chains continue from the best solution.


def prize_weights(first: float) -> tuple[float, float]:
    """The weights of the prizes at the start and the end of a `Cooling`, which pass 1 before its end."""
    return first, first - (first - 1) / _PRIZE_WEIGHT_SHARE


class SearchSchedule:
    """Runs the chains in short stages and offers their solutions to the run.

    The budget is the iteration limit if there is one. Nothing then depends on the clock or on the number of workers.
    """

    def __init__(self, run: Run, parameters: RuinRecreateParameters) -> None:
        self.run, self.parameters = run, parameters
        self.data = build_search_data(run.instance, run.problem, parameters)
        self.unit = typical_arc_cost(run.problem, self.data) or 1.0
        self.start_temperature, self.end_temperature = (
            self.unit * parameters.start_temperature,
            self.unit * parameters.end_temperature,
        )
        self.counts_routes = run.instance.objective == "vehicles-first"
        self.is_capacitated = not self.counts_routes and is_capacitated(run.problem, self.data)
        # The search within a proof is too short to wait for a second loop to compile.
        self.warps_time = self.counts_routes and run.pool is None and allows_time_warp(run.problem, self.data)
        self.is_tight = self.counts_routes  # whether a greedy start is unlikely to serve everyone
        self.log_margin: float | None = None  # Chains log the solutions within this share of the best cost.
        self.chains: list[AnnealingChain] = []
        self.grow(run.workers if run.iteration_limit is None else 1)

    @property
    def progress(self) -> float:
        """The share of the budget that is spent."""
        if self.run.iteration_limit is not None:
            return self.run.iterations / self.run.iteration_limit
        return min(self.run.clock.elapsed / max(self.run.clock.limit, 1e-9), 1.0)

    @property
    def iterations_left(self) -> float:
        return (self.run.iteration_limit or math.inf) - self.run.iterations

    @property
    def best(self) -> Routes:
        assert self.run.best is not None
        return self.run.best

    @property
    def num_served(self) -> int:
        """The customers on the best solution's routes, at least 1. They, not the unserved, make an instance large."""
        return max(len(self.best.stops), 1)

    @property
    def route_limit(self) -> int | None:
        return self.run.convergence[-1].num_routes if self.counts_routes else None

    @cached_property
    def packing_data(self) -> SearchData:
        return for_packing(self.data, self.run.seed)

    def grow(self, count: int) -> None:
        """Add chains until there are `count`."""
        for index in range(len(self.chains), count):
            given = self.run.problem, self.data, new_rng(self.run.seed, index)
            if self.is_capacitated:
                self.chains.append(CapacitatedChain(*given, self.end_temperature))
            else:
                self.chains.append((TimeWarpChain if self.warps_time else AnnealingChain)(*given, self.counts_routes))

    def restart(self, routes: Routes, route_limit: int | None = None) -> None:
        for chain in self.chains:
            chain.restart(routes, route_limit)

    def estimate_budget(self) -> float:
        """The iterations left. Under a time limit, a stage of annealing shows how many there will be."""
        run = self.run
        if run.iteration_limit is not None:
            return self.iterations_left
        self.restart(self.best, self.route_limit)
        began, before = run.clock.elapsed, run.iterations
        self.stage(partial(AnnealingChain.anneal, cooling=Cooling(self.start_temperature, self.start_temperature)))
        return (run.iterations - before) / max(run.clock.elapsed - began, 1e-6) * run.clock.remaining

    def anneal(self, until: float = 1.0) -> list[FoundSolution]:
        """Anneal the best solution from the start to the end temperature, until this share of the budget is spent."""
        begin = self.progress
        self.restart(self.best, self.route_limit)
        while not self.run.should_stop and self.progress < until:
            done = (self.progress - begin) / (until - begin)
            temperature = self.start_temperature * (self.end_temperature / self.start_temperature) ** done
            first, last = prize_weights(PRIZE_WEIGHT)
            weight = first + (last - first) * done
            self.stage(
                partial(AnnealingChain.anneal, cooling=Cooling(temperature, temperature, math.inf, weight, weight))
            )
            if len(self.chains) > 1 and done > _RESTART_FROM_BEST and until == 1:
                self.restart(self.best, self.route_limit)
        return self.collect(self.chains)

    def stage(self, work: Callable[[AnnealingChain, float, Clock], int]) -> list[FoundSolution]:
        """Every chain works for one part of the budget."""
        run = self.run
        if run.iteration_limit is None:
            seconds = min(run.clock.limit / _STAGES, _MONITORED_SECONDS if isinstance(run, MonitoredRun) else math.inf)
            return self.advance(work, math.inf, run.clock.part(seconds))
        return self.advance(work, math.ceil(run.iteration_limit / _STAGES), run.clock)

    def advance(
        self, work: Callable[[AnnealingChain, float, Clock], int], steps: float, clock: Clock
    ) -> list[FoundSolution]:
        """Every chain works for `steps`, or until the clock stops. Under an iteration limit there is only one."""
        run, most = self.run, min(steps, self.iterations_left)
        run.iterations += sum(run.parallel(lambda chain: work(chain, most, clock), self.chains))
        return self.collect(self.chains)

    def collect(self, chains: list[AnnealingChain]) -> list[FoundSolution]:
        """Offer the chains' best solutions to the run, and return them."""
        run, solutions = self.run, [found for chain in chains if (found := chain.best) is not None]
        for found in solutions:
            leader = run.convergence[-1] if run.convergence else None
            if (
                run.pool is not None
                or not leader
                or run.rank(*found[:2]) < run.rank(leader.num_routes, leader.objective)
            ):
                run.offer(found.routes)
        if self.log_margin is not None:
            for chain in chains:
                chain.log_below((1 + self.log_margin) * run.convergence[-1].objective)
        run.report()
        return solutions
