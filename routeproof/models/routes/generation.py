"""Column generation at one node of the search."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol

import numpy as np

from routeproof.models.routes.columns import Columns
from routeproof.models.routes.master import ZERO, Master, Relaxation
from routeproof.models.routes.network import Floats, Mask
from routeproof.models.routes.pricing import EFFORTS, EXACT, Priced, Pricer
from routeproof.models.routes.rows import Duals, Row, reduced_costs
from routeproof.models.routes.stopping import StuckError, TooHardError

DEAR_WORK = 5_000_000  # Of one exact pricing.

_SMOOTHING = 0.7
_CHEAP_WORK = 400_000  # Pricing that takes less is not worth a weaker attempt first.
_ROUGH_LEVEL = 1  # The highest effort that takes a small part of the time of exact pricing.
_POOL_COLUMNS = 150  # Taken from a pool in one round.
_SCALINGS = 12


@dataclass(eq=False)
class Node:
    """The solutions that obey some rows and use only some arcs. With a `pool`, its routes are all that matter."""

    bound: float
    rows: tuple[Row, ...]
    arcs: Mask
    columns: Columns
    pool: Columns | None = None
    depth: int = 0
    listed_gap: float = math.inf  # The gap at the last attempt to rule out arcs and list routes.
    takes_subset_cuts: bool = True
    is_confirming: bool = False  # HiGHS has been asked about these routes: the search now answers for itself.
    centre: Floats | None = field(default=None, repr=False)  # A guess at good duals.

    def child(self, **changes: object) -> "Node":
        return replace(self, depth=self.depth + 1, centre=None, **changes)  # type: ignore[arg-type]


class Converged(NamedTuple):
    """`bound` is what these `duals` prove; the node may have a better one from elsewhere."""

    relaxation: Relaxation
    duals: Duals
    bound: float


class Listener(Protocol):
    @property
    def target(self) -> float: ...

    def on_relaxation(self, master: Master, relaxation: Relaxation) -> None: ...

    def on_bound(self, node: Node, duals: Duals, bound: float) -> None: ...


class Generator:
    """Alternates between the master and pricing. `exact_work` is the work of the last exact pricing."""

    def __init__(self, pricer: Pricer, listener: Listener) -> None:
        self.pricer, self._problem, self._listener = pricer, pricer.problem, listener
        self._works = [math.inf] * len(EFFORTS)
        self._next_scaling = 2.0  # Seconds on the clock.

    @property
    def exact_work(self) -> float:
        return self._works[-1]

    def converge(self, node: Node, master: Master, most_work: float = math.inf) -> Converged | None:
        """Add routes until none is missing, or return None once the node's bound has reached the target."""
        centre = None if node.centre is None else Duals(master.rows, node.centre)
        centre_value, level, node.centre = -math.inf, 0, None
        proven: tuple[Duals, float] | None = None
        while node.bound < self._listener.target:
            relaxation = self._solve(master)
            if proven and self._is_near_enough(relaxation, proven[1]):
                return Converged(relaxation, *proven)
            duals = relaxation.duals
            if math.isinf(self.exact_work) and node.pool is None and self._is_time_to_scale():
                self._bound_by_scaling(node, centre or duals)
            cheap = [index for index, work in enumerate(self._works) if work < _CHEAP_WORK]
            level = len(EFFORTS) - 1 if node.pool is not None else max([level, *cheap])
            is_dear = level > _ROUGH_LEVEL and DEAR_WORK < self.exact_work < math.inf
            weight = _SMOOTHING if centre is not None and node.pool is None and not is_dear else 0.0
            while True:
                point = Duals(master.rows, weight * centre.values + (1 - weight) * duals.values) if centre else duals
                try:
                    priced = self._price(node, point, level, most_work)
                except TooHardError:
                    if math.isinf(self.exact_work):
                        self._bound_by_scaling(node, point)
                    raise
                if EFFORTS[level] == EXACT:
                    bound = self._problem.bound(point, priced.least)
                    self._listener.on_bound(node, point, bound)
                    proven = proven if proven and proven[1] > bound else (point, bound)
                # As if the solution had as many routes as the master's: not a bound, but a fair measure of duals.
                merit = point.worth + float(relaxation.amounts.sum() * priced.least.min())
                if merit > centre_value:
                    centre, centre_value = point, merit
                if added := master.add_columns(priced.columns, duals=duals):
                    level = self._next_level(level, -1) if added > 20 else level
                    break
                if node.bound >= self._listener.target:
                    return None
                if weight:
                    weight = weight - 0.4 if weight > 0.5 and priced.least.min() == 0 else 0.0
                    centre, centre_value = point, merit
                elif level < len(EFFORTS) - 1:
                    level = self._next_level(level, 1)
                elif proven and relaxation.shortfall < ZERO:
                    return Converged(relaxation, *proven)
                elif master.raise_penalty():
                    break
                else:
                    raise StuckError
        return None

    def estimate(self, node: Node, master: Master) -> Relaxation:
        """Add routes while quick pricing finds enough of them. This proves nothing, but shows which cuts will help."""
        while True:
            relaxation = self._solve(master)
            priced = self._price(node, relaxation.duals, _ROUGH_LEVEL, math.inf)
            at_stake = -float(priced.least.min() * relaxation.amounts.sum())
            if at_stake < 0.1 * (self._listener.target - node.bound):
                return relaxation
            if not master.add_columns(priced.columns, duals=relaxation.duals):
                return relaxation

    def _solve(self, master: Master) -> Relaxation:
        relaxation = master.solve(self.pricer.clock)
        self._listener.on_relaxation(master, relaxation)
        if len(master.columns) > 6 * len(master.rows) + 600:
            return master.shed_columns(relaxation, 3 * len(master.rows) + 300)
        return relaxation

    def _is_near_enough(self, relaxation: Relaxation, bound: float) -> bool:
        """Where pricing is dear, the last few routes are not worth finding while the target is far."""
        is_near = relaxation.value - bound < 0.08 * (self._listener.target - bound)
        return is_near and relaxation.shortfall < ZERO and self.exact_work > DEAR_WORK

    def _next_level(self, level: int, step: int) -> int:
        """The next effort up or down that is not nearly as much work as exact pricing."""
        for other in range(level + step, len(EFFORTS) if step > 0 else -1, step):
            if other in (0, len(EFFORTS) - 1) or not 0.4 * self.exact_work < self._works[other] < math.inf:
                return other
            self._works[other] *= 0.97  # Cuts make exact pricing harder, so it deserves another try some day.
        return level

    def _price(self, node: Node, duals: Duals, level: int, most_work: float) -> Priced:
        before = self.pricer.work
        if node.pool is not None:
            priced = self._inspect(node.pool, node.arcs, duals)
        else:
            priced = self.pricer.price(duals, node.arcs, EFFORTS[level], most_work)
            self._works[level] = self.pricer.work - before
        return priced

    def _inspect(self, pool: Columns, arcs: Mask, duals: Duals) -> Priced:
        costs, least = reduced_costs(pool, duals, arcs, self._problem.memory), np.zeros(len(arcs))
        negative = np.flatnonzero(costs < 0)
        np.minimum.at(least, pool.kinds[negative], costs[negative])
        return Priced(pool[negative[np.argsort(costs[negative])[:_POOL_COLUMNS]]], least)

    def _is_time_to_scale(self) -> bool:
        clock = self.pricer.clock
        if clock.elapsed < self._next_scaling:
            return False
        last_chance = 0.75 * clock.limit
        self._next_scaling = 3 * clock.elapsed if clock.elapsed >= last_chance else min(3 * clock.elapsed, last_chance)
        return True

    def _bound_by_scaling(self, node: Node, duals: Duals) -> None:
        """A bound long before convergence: shrink the duals until no route pays, which exact pricing then proves."""
        budget = self.pricer.work + max(self.pricer.work // 3, 20_000_000)
        for effort in (*[EFFORTS[1]] * _SCALINGS, *[EXACT] * 3):
            if effort != EXACT and self.pricer.work > budget:
                continue
            try:
                priced = self.pricer.price(duals, node.arcs, effort, max(budget // 6, 20_000_000))
            except TooHardError:
                duals = Duals(duals.rows, 0.85 * duals.values)
                continue
            if effort == EXACT:
                self._listener.on_bound(node, duals, self._problem.bound(duals, priced.least))
            if not len(priced.columns):
                if effort == EXACT:
                    return
                budget = min(budget, self.pricer.work - 1)
                continue
            earned = duals.rows.coefficients(priced.columns) @ duals.values
            shrink = float((priced.columns.costs / np.maximum(earned, 1e-300)).min())
            duals = Duals(duals.rows, min(max(shrink, 0.5), 1.0) * 0.998 * duals.values)
