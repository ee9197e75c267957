"""Branch, cut and price: the search that raises the bound until it meets the best solution."""

import heapq
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import count

import numpy as np

from routeproof.instances.solution import Tour
from routeproof.models.routes.branching import choose_branches, without_arcs_of
from routeproof.models.routes.columns import Columns
from routeproof.models.routes.cuts import capacity_cuts, forbid_cycles, subset_cuts
from routeproof.models.routes.evidence import Step, record, search_gap
from routeproof.models.routes.generation import Converged, Generator, Node
from routeproof.models.routes.goal import tolerance
from routeproof.models.routes.incumbent import Incumbent
from routeproof.models.routes.master import ZERO, Master, Relaxation
from routeproof.models.routes.network import Floats
from routeproof.models.routes.partitioning import choose_routes
from routeproof.models.routes.pricing import Pricer, reduced_costs
from routeproof.models.routes.problem import Problem
from routeproof.models.routes.rows import Duals, Row, subset_row
from routeproof.models.routes.stopping import OutOfTimeError, StuckError, TooHardError
from routeproof.support.clock import Clock
from routeproof.support.errors import DisagreementError

NODE_MEMORY = 800_000_000  # Bytes, for the nodes that wait.

_LONGEST_MEMORY = 24
_HARD_PRICING = 150_000_000  # Work. Beyond it, subset-row cuts cost more than they bring.
_MODEL_ROUTES = 1000  # A pool up to this size goes to the Pyomo model.
_CONFIRMED_ROUTES = 400  # Up to this size, the search also works out the model's answer for itself.
_MODEL_NODES = 300


@dataclass(frozen=True)
class Tactics:
    """Which means the search may use. Each is sound without the others, which the tests show by leaving some out."""

    enumerates_all: bool = True
    enumerates: bool = True
    uses_model: bool = True
    cuts: bool = True
    memory: int | None = None  # If set, customers start out remembering no more than this many.


@dataclass
class Tally:
    """What a search has done. `trusted_models` counts verdicts of HiGHS that nothing else has confirmed."""

    nodes: int = 0
    cuts: int = 0
    listed_routes: int = 0
    models: int = 0
    trusted_models: int = 0


class Tree:
    """`run` can be called again with more time. `steps` lets anyone derive `root_bound` again."""

    def __init__(
        self,
        problem: Problem,
        incumbent: Incumbent,
        tours: Iterable[Tour],
        first_bound: float,
        tactics: Tactics,
        tally: Tally,
        on_progress: Callable[[], None],
    ) -> None:
        self.problem, self._incumbent, self._tactics, self._tally = problem, incumbent, tactics, tally
        self._on_progress = on_progress
        self._first_bound = self.root_bound = first_bound
        self.steps: list[Step] = []
        self.obstacle: str | None = None  # Why a node had to be given up.
        self._generator = Generator(Pricer(problem, Clock()), self)
        self._order, self._waiting = count(), list[tuple[float, int, Node]]()
        self._given_up, self._current, self._is_full = math.inf, list[Node](), False
        self._offered: set[frozenset[tuple[int, bytes]]] = set()
        if tactics.memory is not None:
            problem.memory &= problem.memory.cumsum(axis=1) <= tactics.memory
            np.fill_diagonal(problem.memory[1:, 1:], True)
        self._require_below_value(first_bound)
        columns = problem.columns([*incumbent.tours, *tours])
        self._push(Node(first_bound, problem.base_rows, problem.arcs, columns, centre=self._shares_of_cost()))

    @property
    def value(self) -> float:
        """Of the best solution. Without one, a number of routes that none can have."""
        if self.problem.goal.counts_routes:
            return len(self._incumbent.tours) or self.problem.goal.most_routes + 1
        return self._incumbent.cost

    @property
    def is_moot(self) -> bool:
        """Whether a new solution has changed the question: any was wanted, or it has fewer routes."""
        goal, tours = self.problem.goal, self._incumbent.tours
        if goal.counts_routes:
            return bool(tours) and not self._incumbent.counts_first
        return self._incumbent.counts_first and len(tours) < goal.most_routes

    @property
    def target(self) -> float:
        return -math.inf if self.is_moot else self.problem.goal.target(self.value)

    @property
    def bound(self) -> float:
        """Equal to `value` once that is proven."""
        bounds = [self._given_up, *(node.bound for node in self._current), *(each[0] for each in self._waiting[:1])]
        return self._first_bound if self.is_moot else self.problem.goal.settled(min(bounds), self.value)

    @property
    def has_work(self) -> bool:
        return bool(self._waiting) and self._waiting[0][0] < self.target and not self._is_full

    def run(self, clock: Clock, *, until_solution: bool = False) -> None:
        self._generator.pricer.clock = clock
        while self.has_work and not (until_solution and self._incumbent.tours):
            self._current = [node := self._waiting[0][2]]
            heapq.heappop(self._waiting)
            try:
                for child in self._explore(node, clock):
                    self._push(child)
            except OutOfTimeError:
                self._push(node)
                self._current = []
                return
            except (TooHardError, StuckError, MemoryError) as error:
                self._given_up = min(self._given_up, node.bound)
                self.obstacle = "precision" if isinstance(error, StuckError) else "memory-limit"
            self._current = []
            self._tally.nodes += 1
            if self._tally.nodes % 16 == 0 and self._waiting_bytes() > NODE_MEMORY:
                self.obstacle, self._is_full = "memory-limit", True

    def on_relaxation(self, master: Master, relaxation: Relaxation) -> None:
        proven = self.bound
        self._on_progress()
        self._require_below_value(proven)
        routes = master.columns[relaxation.amounts > ZERO]
        if len(routes) < self.problem.size + 8:
            routes = routes.cheapest_per_set()
            if (routes.visits(self.problem.size).sum(axis=0)[1:] == 1).all():
                self._offer(routes)

    def on_bound(self, node: Node, duals: Duals, bound: float) -> None:
        if node.arcs is self.problem.arcs and node.depth == 0 and node.pool is None:
            self._require_below_value(bound)
        if node.depth == 0 and node.pool is None and bound > self.root_bound:
            self.steps = [*(step for step in self.steps if step.narrows), record(self.problem, duals, narrows=False)]
            self.root_bound = bound
        node.bound = max(node.bound, bound)

    def _explore(self, node: Node, clock: Clock) -> list[Node]:
        """Strengthen a node while that pays. Returns the nodes that take its place."""
        master, stalls, last_gap, stage, has_subsets = self._master(node), 0, math.inf, 0, False
        while True:
            try:
                most_work = 8 * max(self._generator.exact_work, _HARD_PRICING) if has_subsets else math.inf
                converged = self._generator.converge(node, master, most_work)
            except TooHardError:
                if not has_subsets:
                    raise
                node.takes_subset_cuts = has_subsets = False  # Back to the rows that could still be priced.
                master = self._master(node)
                continue
            if converged is None or node.bound >= self.target:
                return []
            relaxation = master.shed_columns(converged.relaxation, 2 * len(master.rows) + 300)
            routes, amounts = master.columns[relaxation.amounts > ZERO], relaxation.amounts[relaxation.amounts > ZERO]
            master.shed_cuts()
            node.rows, node.columns = master.rows.each, master.columns
            gap = search_gap(self.target, converged.bound)
            if node.pool is not None:
                if self._close_by_pool(node, converged, gap, clock):
                    return []
            elif gap < 0.8 * node.listed_gap and self._narrow(node, converged, gap):
                master, stalls, last_gap, has_subsets = self._master(node), 0, math.inf, False
                continue
            master.bar(np.isinf(reduced_costs(master.columns, relaxation.duals, node.arcs, self.problem.memory)))

            progress, last_gap = 1 - gap / last_gap, gap
            stage = max(stage, progress < 0.05 or node.depth > 0 or node.pool is not None)
            stalls += stage and progress < (0.015 if node.depth == 0 else 0.04)
            if stalls < (4 if node.depth == 0 else 2):
                cuts, has_grown = self._tighten(node, routes, amounts, is_thorough=stage > 0)
                has_subsets = node.pool is None and any(cut.family == "subset" for cut in cuts)
                if cuts or has_grown:
                    self._tally.cuts += len(cuts)
                    master.add_rows(cuts)
                    master.bar(
                        np.isinf(reduced_costs(master.columns, relaxation.duals, node.arcs, self.problem.memory))
                    )
                    continue
            if sides := choose_branches(self.problem, master, routes, amounts, relaxation.value, self.target, clock):
                return [self._branch(node, row) for row in sides]
            if not forbid_cycles(self.problem.memory, routes, self.problem.size):
                # A whole solution that the bound does not quite reach, or one just beyond the rules' tolerance.
                if node.pool is None and gap < node.listed_gap and self._narrow(node, converged, gap):
                    return [node]
                raise StuckError
            master.bar(np.isinf(reduced_costs(master.columns, relaxation.duals, node.arcs, self.problem.memory)))

    def _tighten(self, node: Node, routes: Columns, amounts: Floats, *, is_thorough: bool) -> tuple[list[Row], bool]:
        """New cuts, and whether memories have grown."""
        problem, is_pooled = self.problem, node.pool is not None
        is_easy = is_pooled or self._generator.exact_work < _HARD_PRICING
        has_grown = is_easy and forbid_cycles(problem.memory, routes[np.argsort(-amounts)], _LONGEST_MEMORY)
        if not self._tactics.cuts:
            return [], has_grown
        cuts = capacity_cuts(problem, routes, amounts)
        if (is_thorough or not (cuts or has_grown)) and is_easy and (is_pooled or node.takes_subset_cuts):
            most = max(problem.size // 2, 20)
            cuts += subset_cuts(problem.size, routes, amounts, most, remembers_all=is_pooled)
        return cuts, has_grown

    def _narrow(self, node: Node, converged: Converged, gap: float) -> bool:
        """Rule out arcs, and list the routes within the gap if they are few enough. Returns whether they are."""
        pricer, duals = self._generator.pricer, converged.relaxation.duals
        node.listed_gap = gap
        most_labels = min(max(pricer.work // 400, 100_000), 3_000_000) if self._tactics.enumerates else 0
        try:
            most_work = 25 * self._generator.exact_work + 50_000_000
            arcs, pool = pricer.narrow(duals, node.arcs, gap, most_labels, most_work)
        except TooHardError:
            return False
        if node.depth == 0 and pool is None:
            self.steps = [*self.steps, record(self.problem, duals, narrows=True)]
        if pool is None:
            node.arcs = arcs
            return False
        size = self.problem.size
        # A listed route stands for others with the same customers, which need not share its edges.
        node.rows = tuple(
            subset_row(size, row.subject, range(1, size)) if row.family == "subset" else row
            for row in dict.fromkeys(node.rows)
            if row.family != "edge"
        )
        promising = np.argsort(reduced_costs(pool, duals, arcs, self.problem.memory))[: 3 * len(node.rows) + 300]
        node.pool, node.columns = pool, pool[promising]
        self._tally.listed_routes += len(pool)
        return True

    def _close_by_pool(self, node: Node, converged: Converged, gap: float, clock: Clock) -> bool:
        """Drop the routes beyond the gap, and hand a small pool to the Pyomo model. Returns whether that settles it."""
        assert node.pool is not None
        node.pool = node.pool[
            reduced_costs(node.pool, converged.relaxation.duals, node.arcs, self.problem.memory) < gap
        ]
        if len(node.pool) > _MODEL_ROUTES or node.is_confirming or not self._tactics.uses_model:
            return False
        node.is_confirming = True
        choice = choose_routes(self.problem, node.rows, node.pool, clock, most_nodes=_MODEL_NODES)
        self._tally.models += 1
        if choice.routes is not None:
            self._offer(choice.routes)
        if node.bound >= self.target:
            return True
        if choice.is_finished and choice.bound >= self.target and len(node.pool) > _CONFIRMED_ROUTES:
            self._tally.trusted_models += 1
            return True
        return False

    def _branch(self, node: Node, row: Row) -> Node:
        if row.upper == 0:
            return node.child(arcs=without_arcs_of(row, node.arcs))
        return node.child(rows=(*node.rows, row))

    def _master(self, node: Node) -> Master:
        rows = self.problem.rows(node.rows)
        costs = reduced_costs(node.columns, Duals(rows, np.zeros(len(rows))), node.arcs, self.problem.memory)
        return Master(self.problem, node.rows, node.columns[np.isfinite(costs)], self.value)

    def _offer(self, routes: Columns) -> None:
        key, value = frozenset(routes.keys()), math.fsum(routes.costs.tolist())
        if key in self._offered or value >= self.value:
            return
        self._offered.add(key)
        proven = self.bound
        if self._incumbent.offer(self.problem.tours(routes), None if self.problem.goal.counts_routes else value):
            self._require_below_value(proven)

    def _require_below_value(self, bound: float) -> None:
        if self._incumbent.tours and bound > self.value + 10 * tolerance(self.value):
            raise DisagreementError(f"a bound of {bound!r} lies above a checked solution of {self.value!r}.")

    def _shares_of_cost(self) -> Floats | None:
        """Duals that split each route's cost among its customers by the arcs at them."""
        routes, duals = self.problem.columns(self._incumbent.tours), np.zeros(len(self.problem.base_rows))
        for index, kind in enumerate(routes.kinds.tolist()):
            nodes, distance = np.array([0, *routes.stops(index), 0]), self.problem.graphs[kind].forward.distance
            legs = distance[nodes[:-1], nodes[1:]]
            weights = legs[:-1] + legs[1:] + legs.mean() + 1e-9
            duals[nodes[1:-1] - 1] = routes.costs[index] * weights / weights.sum()
        return duals if len(routes) else None

    def _push(self, node: Node) -> None:
        heapq.heappush(self._waiting, (node.bound, -next(self._order), node))

    def _waiting_bytes(self) -> int:
        nodes = [node for _, _, node in self._waiting]
        lists = {id(each): each.num_bytes for node in nodes for each in (node.columns, node.pool) if each is not None}
        rows = {id(row): 2 * row.weights.nbytes for node in nodes for row in node.rows[self.problem.size :]}
        return sum(lists.values()) + sum(rows.values()) + sum(node.arcs.nbytes for node in nodes)
