"""The course of a run: find a solution, save routes if they count, then anneal."""

import math
from dataclasses import dataclass

import numpy as np

from routeproof.heuristics.parameters import CheckedParameters, parameter
from routeproof.heuristics.rng import new_rng
from routeproof.heuristics.ruin_recreate.chain import Chain
from routeproof.heuristics.ruin_recreate.guide import build_guide, step_cost
from routeproof.heuristics.run import Run

_STAGES = 100  # of the annealing, each at one temperature
_ITERATIONS_PER_CUSTOMER = 3000  # without any limit, within the two below
_FEWEST_ITERATIONS, _MOST_ITERATIONS = 20_000, 1_000_000
_CHAIN_ITERATIONS_PER_CUSTOMER = 1000  # A longer budget gains more from further chains than from slower cooling.
_MOST_CHAINS = 16


@dataclass(frozen=True)
class Parameters(CheckedParameters):
    removed: float = parameter(13.0, "customers removed per iteration, on average", 1, 1000)
    string: int = parameter(15, "the most customers removed from one route", 1, 1000)
    split_rate: float = parameter(0.5, "the share of strings whose middle is spared", 0, 1)
    blink_rate: float = parameter(0.01, "the share of positions that an insertion skips", 0, 0.9)
    start_temperature: float = parameter(2.5, "in units of the cost of a typical short arc", 1e-9, 1e6)
    end_temperature: float = parameter(0.05, "in the same unit", 1e-9, 1e6)
    fleet_share: float = parameter(0.4, "under vehicles-first, the share of the budget for saving routes", 0, 1)
    chains: int = parameter(0, "solutions annealed side by side; 0 picks by the budget", 0, 256)


def search(run: Run, parameters: Parameters) -> None:
    if run.iteration_limit is None and run.clock.limit == math.inf:
        wanted = _ITERATIONS_PER_CUSTOMER * run.instance.num_customers
        run.iteration_limit = min(max(wanted, _FEWEST_ITERATIONS), _MOST_ITERATIONS)
    state = _Search(run, parameters)
    state.find_solution()
    if run.best is not None and run.instance.objective == "vehicles-first":
        state.save_routes()
    if run.best is not None and not run.should_stop:
        state.anneal()


class _Search:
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
        self.chains: list[Chain] = []
        self._grow(run.workers if run.iteration_limit is None else 1)

    @property
    def progress(self) -> float:
        if self.run.iteration_limit is not None:
            return self.run.iterations / self.run.iteration_limit
        return min(self.run.clock.elapsed / max(self.run.clock.limit, 1e-9), 1.0)

    def find_solution(self) -> None:
        """The first iteration builds one greedily, however short the time limit. Later ones place who is left."""
        run = self.run
        if run.best is None:
            for chain in self.chains:
                if run.start is not None:
                    chain.load(run.start)
            run.iterations += sum(run.parallel(lambda chain: chain.iterate(1, self.unit), self.chains))
            self._collect()
        while run.best is None and not run.should_stop:
            self._advance(self.progress + 1 / _STAGES, self.unit)

    def save_routes(self) -> None:
        run, fewest, attempted = self.run, _fewest_routes(self.run), None
        while run.best is not None and self.progress < self.parameters.fleet_share and not run.should_stop:
            if (num_routes := run.convergence[-1].num_routes) <= fewest:
                return
            if num_routes != attempted:
                attempted = num_routes
                for chain in self.chains:
                    chain.load(run.best)
                    chain.drop_route()
            self._advance(self.progress + 1 / _STAGES, self.unit)

    def anneal(self) -> None:
        run, hot, cold = self.run, self.parameters.start_temperature, self.parameters.end_temperature
        assert run.best is not None
        for chain in self.chains:
            chain.load(run.best)
        begin, began, iterations_before = self.progress, run.clock.elapsed, run.iterations
        for stage in range(_STAGES):
            if stage == 1:
                rate = (run.iterations - iterations_before) / max(run.clock.elapsed - began, 1e-6)
                self._grow(self._num_chains(run.iteration_limit or rate * run.clock.remaining))
            temperature = self.unit * hot * (cold / hot) ** (stage / (_STAGES - 1))
            self._advance(begin + (1 - begin) * (stage + 1) / _STAGES, temperature)
            if run.should_stop:
                return
            if stage >= _STAGES // 2 and stage % 5 == 0:
                self._select()

    def _num_chains(self, iterations: float) -> int:
        if self.parameters.chains:
            return self.parameters.chains
        count = int(min(iterations / (_CHAIN_ITERATIONS_PER_CUSTOMER * self.run.instance.num_customers), _MOST_CHAINS))
        lanes = self.run.workers if self.run.iteration_limit is None else 1
        return max(count // lanes, 1) * lanes

    def _grow(self, count: int) -> None:
        counts_routes = self.run.instance.objective == "vehicles-first"
        while len(self.chains) < count:
            chain = Chain(self.run.problem, self.guide, new_rng(self.run.seed, len(self.chains)), counts_routes)
            if self.chains:
                chain.follow(self.chains[0])
            self.chains.append(chain)

    def _select(self) -> None:
        """The worst quarter of the chains go on from where the best quarter are."""
        ranked = sorted(self.chains, key=lambda chain: self.run.rank(*chain.value))
        for index in range((len(ranked) + 2) // 4):
            ranked[-1 - index].follow(ranked[index])

    def _advance(self, until: float, temperature: float) -> None:
        """Give every chain an equal share of the budget up to the progress `until`."""
        run, count = self.run, len(self.chains)
        if run.iteration_limit is None:
            seconds = (until - self.progress) * run.clock.limit / math.ceil(count / run.workers)
            shares = [math.inf] * count
        else:
            seconds = math.inf
            steps = min(math.ceil(until * run.iteration_limit), run.iteration_limit) - run.iterations
            shares = [(steps + index) // count for index in range(count)]

        def work(index: int) -> int:
            return self.chains[index].advance(shares[index], run.clock.part(seconds), temperature)

        run.iterations += sum(run.parallel(work, range(count)))
        self._collect()

    def _collect(self) -> None:
        run = self.run
        for chain in self.chains:
            leader = run.convergence[-1] if run.convergence else None
            is_better = leader is None or run.rank(*chain.best_value) < run.rank(leader.num_routes, leader.objective)
            if (is_better or run.pool is not None) and (best := chain.best) is not None:
                run.offer(best)
        run.report()


def _fewest_routes(run: Run) -> int:
    """A lower bound from the loads and the stops."""
    nodes, kinds = run.problem.nodes, run.problem.kinds
    by_load = max(nodes.delivery.sum(), nodes.pickup.sum()) / kinds.capacity.max()
    return max(int(np.ceil(max(by_load, run.instance.num_customers / kinds.max_stops.max()) - 1e-6)), 1)
