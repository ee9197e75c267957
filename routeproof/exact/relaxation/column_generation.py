"""Column generation at one node of the tree (Desrochers, Desrosiers and Solomon, 1992).

Dual stabilisation is by smoothing (Wentges, 1997): pricing sees a mix of the master's duals and the best duals so far,
the stability centre. Heuristic pricing runs before exact pricing, and each exact pricing gives a Lagrangian bound.
"""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol

import numpy as np

from routeproof.exact.labelling.network import Floats, Mask
from routeproof.exact.proof_log import NodeLog
from routeproof.exact.relaxation.columns import Columns
from routeproof.exact.relaxation.constraints import Duals, MasterConstraint, reduced_costs
from routeproof.exact.relaxation.early_bound import EarlyBound
from routeproof.exact.relaxation.master import ZERO, MasterSolution, RestrictedMaster
from routeproof.exact.relaxation.pricing import EFFORTS, Pricer, PricingResult
from routeproof.exact.stopping import NumericalError, PricingLimitError

EXPENSIVE_WORK = 5_000_000  # Exact pricing counts as expensive beyond this work.

_SMOOTHING = 0.7  # The weight of the stability centre in the duals that are priced.
_CHEAP_WORK = 400_000  # Pricing that takes less is not worth a weaker attempt first.
_HEURISTIC_LEVEL = 1  # The highest effort that takes a small part of the time of exact pricing.
_MANY_COLUMNS = 20  # After a round that adds more routes, less effort is tried.
_POOL_COLUMNS = 150  # Taken from a pool in one round.


@dataclass(eq=False)
class TreeNode:
    """The solutions that obey some constraints and use only some arcs.

    `columns` start its restricted master. After route enumeration, `pool` holds every route that it needs.
    """

    bound: float
    constraints: tuple[MasterConstraint, ...]
    arcs: Mask
    columns: Columns
    pool: Columns | None = None
    depth: int = 0
    last_fixing_gap: float = math.inf  # The gap at the last attempt at arc fixing and enumeration.
    takes_subset_row_cuts: bool = True
    stability_centre: Floats | None = field(default=None, repr=False)  # A guess at good duals.
    log: NodeLog = field(default_factory=NodeLog, repr=False)

    def child(self, **changes: object) -> "TreeNode":
        return replace(self, depth=self.depth + 1, stability_centre=None, log=NodeLog(), **changes)  # type: ignore[arg-type]


class ConvergedMaster(NamedTuple):
    """The last LP solution, and the best duals with their Lagrangian `bound`. The node's own bound may be higher."""

    relaxation: MasterSolution
    duals: Duals
    bound: float


@dataclass
class _Stabilisation:
    """The state of one run of column generation.

    `estimate` rates the stability centre, `proven` holds the duals with the best Lagrangian bound, and `level` is the
    index of the current pricing effort.
    """

    stability_centre: Duals | None
    estimate: float = -math.inf
    proven: tuple[Duals, float] | None = None
    level: int = 0


class BoundListener(Protocol):
    """What column generation needs from the tree."""

    @property
    def cutoff(self) -> float: ...

    def on_relaxation(self, master: RestrictedMaster, relaxation: MasterSolution) -> None: ...

    def on_bound(self, node: TreeNode, duals: Duals, bound: float, min_reduced_costs: Floats | None = None) -> None: ...


class ColumnGeneration:
    """Alternates between the restricted master and pricing. `exact_work` is the work of the last exact pricing."""

    def __init__(self, pricer: Pricer, listener: BoundListener) -> None:
        self.pricer, self._problem, self._listener = pricer, pricer.problem, listener
        self._works = [math.inf] * len(EFFORTS)
        self._early = EarlyBound(pricer)

    @property
    def exact_work(self) -> float:
        return self._works[-1]

    def converge(self, node: TreeNode, master: RestrictedMaster, max_work: float = math.inf) -> ConvergedMaster | None:
        """Add routes until none has a negative reduced cost. Returns None if the node's bound reaches the cutoff."""
        state = _Stabilisation(
            None if node.stability_centre is None else Duals(master.constraints, node.stability_centre)
        )
        node.stability_centre = None
        while node.bound < self._listener.cutoff:
            relaxation = self._solve(master)
            if state.proven and self._is_tailing_off(relaxation, state.proven[1]):
                return ConvergedMaster(relaxation, *state.proven)
            if math.isinf(self.exact_work) and node.pool is None and self._early.is_due:
                self._use_early_bound(node, master, state, state.stability_centre or relaxation.duals)
                relaxation = self._solve(master)
            try:
                if self._add_routes(node, master, relaxation, state, max_work):
                    continue
            except PricingLimitError:
                if math.isinf(self.exact_work):
                    self._use_early_bound(node, master, state, state.stability_centre or relaxation.duals)
                raise
            if node.bound >= self._listener.cutoff:
                break
            if state.proven and relaxation.artificial_use < ZERO:
                return ConvergedMaster(relaxation, *state.proven)
            if not master.raise_penalty():
                raise NumericalError
        return None

    def _add_routes(
        self,
        node: TreeNode,
        master: RestrictedMaster,
        relaxation: MasterSolution,
        state: _Stabilisation,
        max_work: float,
    ) -> bool:
        """Price at smoothed duals, with rising effort, until a route enters the master. False if none does."""
        duals, last = relaxation.duals, len(EFFORTS) - 1
        cheap = [index for index, work in enumerate(self._works) if work < _CHEAP_WORK]
        state.level = last if node.pool is not None else max([state.level, *cheap])
        is_expensive = state.level > _HEURISTIC_LEVEL and EXPENSIVE_WORK < self.exact_work < math.inf
        weight = 0.0 if state.stability_centre is None or node.pool is not None or is_expensive else _SMOOTHING
        while node.bound < self._listener.cutoff:
            point = Duals(
                master.constraints, weight * (state.stability_centre or duals).values + (1 - weight) * duals.values
            )
            priced = self._price(node, point, state.level, max_work)
            if state.level == last:
                bound = self._problem.bound(point, priced.min_reduced_costs)
                self._listener.on_bound(node, point, bound, priced.min_reduced_costs)
                if state.proven is None or bound >= state.proven[1]:
                    state.proven = (point, bound)
            # The Lagrangian bound if solutions had as many routes as the LP's. It only serves to rank duals.
            estimate = point.objective + float(relaxation.amounts.sum() * priced.min_reduced_costs.min())
            added = master.add_columns(priced.columns, duals=duals)
            if estimate > state.estimate or (weight and not added):
                state.stability_centre, state.estimate = point, estimate
            if added:
                state.level = self._next_level(state.level, -1) if added > _MANY_COLUMNS else state.level
                return True
            if weight:  # A mispricing: move towards the master's duals.
                weight = weight / 2 if weight == _SMOOTHING and priced.min_reduced_costs.min() == 0 else 0.0
            elif state.level < last:
                state.level = self._next_level(state.level, 1)
            else:
                break
        return False

    def estimate(self, node: TreeNode, master: RestrictedMaster) -> MasterSolution:
        """Column generation with heuristic pricing only. It proves nothing, but shows which cuts will help."""
        while True:
            relaxation = self._solve(master)
            priced = self._price(node, relaxation.duals, _HEURISTIC_LEVEL, math.inf)
            at_stake = -float(priced.min_reduced_costs.min() * relaxation.amounts.sum())
            if at_stake < 0.1 * (self._listener.cutoff - node.bound):
                return relaxation
            if not master.add_columns(priced.columns, duals=relaxation.duals):
                return relaxation

    def _solve(self, master: RestrictedMaster) -> MasterSolution:
        relaxation = master.solve(self.pricer.clock)
        self._listener.on_relaxation(master, relaxation)
        if len(master.columns) > 6 * len(master.constraints) + 600:
            return master.remove_columns(relaxation, 3 * len(master.constraints) + 300)
        return relaxation

    def _is_tailing_off(self, relaxation: MasterSolution, bound: float) -> bool:
        """Whether pricing is expensive, and what it can still add to the bound is a small part of the gap."""
        is_near = relaxation.value - bound < 0.08 * (self._listener.cutoff - bound)
        return is_near and relaxation.artificial_use < ZERO and self.exact_work > EXPENSIVE_WORK

    def _next_level(self, level: int, step: int) -> int:
        """The next effort up or down, skipping heuristics that take nearly as much work as exact pricing."""
        for other in range(level + step, len(EFFORTS) if step > 0 else -1, step):
            if other in (0, len(EFFORTS) - 1) or not 0.4 * self.exact_work < self._works[other] < math.inf:
                return other
            self._works[other] *= 0.97  # Cuts make exact pricing harder, so this level is tried again later.
        return level

    def _price(self, node: TreeNode, duals: Duals, level: int, max_work: float) -> PricingResult:
        before = self.pricer.work
        if node.pool is not None:
            priced = self._price_by_inspection(node.pool, node.arcs, duals)
        else:
            priced = self.pricer.price(duals, node.arcs, EFFORTS[level], max_work)
            self._works[level] = self.pricer.work - before
        return priced

    def _price_by_inspection(self, pool: Columns, arcs: Mask, duals: Duals) -> PricingResult:
        costs = reduced_costs(pool, duals, arcs, self._problem.ng_neighbourhoods)
        min_reduced_costs = np.zeros(len(arcs))
        negative = np.flatnonzero(costs < 0)
        np.minimum.at(min_reduced_costs, pool.kinds[negative], costs[negative])
        return PricingResult(pool[negative[np.argsort(costs[negative])[:_POOL_COLUMNS]]], min_reduced_costs)

    def _use_early_bound(self, node: TreeNode, master: RestrictedMaster, state: _Stabilisation, guess: Duals) -> None:
        """Compute an early bound. If it is the best so far, take its duals as the centre and add its routes."""
        duals = None
        for duals, bound in self._early.bounds(guess, node.arcs):
            self._listener.on_bound(node, duals, bound)
        if duals is not None and bound >= node.bound:
            padded = np.pad(duals.values, (0, len(master.constraints) - len(duals.values)))
            state.stability_centre, state.estimate = Duals(master.constraints, padded), bound
            routes = self._early.promising(duals)
            master.add_columns(routes[self._problem.allows(routes, node.arcs)])
