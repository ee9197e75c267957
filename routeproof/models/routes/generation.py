"""Column generation at one node of the search."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol

import numpy as np

from routeproof.models.routes.columns import Columns
from routeproof.models.routes.master import ZERO, Master, Relaxation
from routeproof.models.routes.network import Floats, Mask
from routeproof.models.routes.pricing import EFFORTS, EXACT, Priced, Pricer, reduced_costs
from routeproof.models.routes.rows import Duals, Row
from routeproof.models.routes.stopping import StuckError, TooHardError

_SMOOTHING = 0.7
_CHEAP_WORK = 400_000  # Pricing that takes less is not worth a weaker attempt first.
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
    """`bound` is what the relaxation's own duals prove; the node may have a better one from elsewhere."""

    relaxation: Relaxation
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
        while node.bound < self._listener.target:
            relaxation = master.solve(self.pricer.clock)
            self._listener.on_relaxation(master, relaxation)
            if len(master.columns) > 6 * len(master.rows) + 600:
                relaxation = master.shed_columns(relaxation, 3 * len(master.rows) + 300)
            duals = relaxation.duals
            if math.isinf(self.exact_work) and node.pool is None and self._is_time_to_scale():
                self._bound_by_scaling(node, centre or duals)
            cheap = [index for index, work in enumerate(self._works) if work < _CHEAP_WORK]
            level = len(EFFORTS) - 1 if node.pool is not None else max([level, *cheap])
            weight = _SMOOTHING if centre is not None and node.pool is None else 0.0
            while True:
                point = Duals(master.rows, weight * centre.values + (1 - weight) * duals.values) if centre else duals
                priced = self._price(node, point, level, most_work)
                # As if the solution had as many routes as the master's: not a bound, but a fair measure of duals.
                merit = point.worth + float(relaxation.amounts.sum() * priced.least.min())
                if merit > centre_value:
                    centre, centre_value = point, merit
                if added := master.add_columns(priced.columns, duals=duals):
                    level -= level > 0 and added > 20
                    break
                if node.bound >= self._listener.target:
                    return None
                if weight:
                    weight = weight - 0.4 if weight > 0.5 and priced.least.min() == 0 else 0.0
                    centre, centre_value = point, merit
                elif level < len(EFFORTS) - 1:
                    level += 1
                elif relaxation.shortfall < ZERO:
                    return Converged(relaxation, self._problem.bound(point, priced.least))
                elif master.raise_penalty():
                    break
                else:
                    raise StuckError
        return None

    def _price(self, node: Node, duals: Duals, level: int, most_work: float) -> Priced:
        before = self.pricer.work
        if node.pool is not None:
            priced = self._inspect(node.pool, node.arcs, duals)
        else:
            priced = self.pricer.price(duals, node.arcs, EFFORTS[level], most_work)
            self._works[level] = self.pricer.work - before
        if EFFORTS[level] == EXACT:
            self._listener.on_bound(node, duals, self._problem.bound(duals, priced.least))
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
