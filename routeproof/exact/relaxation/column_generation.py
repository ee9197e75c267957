"""Column generation at one node of the tree (Desrochers, Desrosiers and Solomon, 1992).

Where it can, it follows the central path (`interior_generation.py`). The simplex method takes small and very large
instances, pools of routes, a start without a solution, and any node whose duals do not settle. Its dual stabilisation
is by smoothing (Wentges, 1997): pricing sees a mix of the master's duals and the best duals so far, the stability
centre.

Heuristic pricing runs before exact pricing, and each exact pricing gives a Lagrangian bound.
"""

import math
from dataclasses import dataclass

import numpy as np

from routeproof.exact.relaxation.constraints import Duals
from routeproof.exact.relaxation.early_bound import EarlyBound
from routeproof.exact.relaxation.inspection import pool_reduced_costs
from routeproof.exact.relaxation.interior_generation import InteriorGeneration
from routeproof.exact.relaxation.master import ZERO, MasterSolution, RestrictedMaster
from routeproof.exact.relaxation.node import BoundListener, ConvergedMaster, TreeNode
from routeproof.exact.relaxation.pricing import Pricer
from routeproof.exact.relaxation.pricing_levels import EXACT_LEVEL, EXPENSIVE_WORK, QUICK, PricingLevels, most_negative
from routeproof.exact.stopping import NumericalError, OutOfTimeError, PricingLimitError

_SMOOTHING = 0.7  # The weight of the stability centre in the duals that are priced.
_CHEAP_WORK = 400_000  # Pricing that takes less is not worth a weaker attempt first.
_MANY_COLUMNS = 20  # After a round that adds more routes, less effort is tried.
_INTERIOR_CUSTOMERS = range(26, 600)
_QUICK_WORK, _SHORT_ROUTE = 1_500_000, 20  # With less work and fewer stops, a few more rounds of simplex cost less.
_EXACT_EVERY = 3.0  # Exact pricing is due once other labelling has taken this many times its work.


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


class ColumnGeneration:
    """Alternates between the restricted master and pricing. `exact_work` is the work of the last exact pricing."""

    def __init__(self, pricer: Pricer, listener: BoundListener) -> None:
        self.pricer, self._problem, self._listener = pricer, pricer.problem, listener
        self.levels = PricingLevels(pricer)
        self._early = EarlyBound(pricer)

    @property
    def exact_work(self) -> float:
        return self.levels.exact_work

    def converge(
        self, node: TreeNode, master: RestrictedMaster, max_work: float = math.inf, *, must_prove: bool = True
    ) -> ConvergedMaster | None:
        """Add routes until the bound can rise little more. Returns None if the node's bound reaches the cutoff.

        Unless it `must_prove`, it may end on heuristic pricing while exact pricing is not due.
        """
        centre, node.stability_centre = node.stability_centre if node.pool is None else None, None
        state = _Stabilisation(centre and centre.moved_to(master.constraints))
        is_suited = centre is not None and self._problem.size - 1 in _INTERIOR_CUSTOMERS
        is_suited &= self._listener.cutoff > max(node.bound, 0.0)
        is_quick = self.exact_work < _QUICK_WORK and master.columns.paths.shape[1] <= _SHORT_ROUTE
        if (
            is_suited
            and not is_quick
            and (converged := self._follow_central_path(node, master, state, max_work, must_prove))
        ):
            return converged
        while node.bound < self._listener.cutoff:
            relaxation = self._solve(master)
            is_slow = node.pool is None and (is_suited or self.exact_work > EXPENSIVE_WORK)
            if state.proven and is_slow and self.levels.is_near(relaxation, state.proven[1], self._listener.cutoff):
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

    def _follow_central_path(
        self, node: TreeNode, master: RestrictedMaster, state: _Stabilisation, max_work: float, must_prove: bool
    ) -> ConvergedMaster | None:
        """Returns None if the node is pruned, or if the simplex method must go on from `state`."""
        assert state.stability_centre is not None
        levels = self.levels
        generation = InteriorGeneration(levels, self._listener, node, master, state.stability_centre)

        def is_exact_due() -> bool:
            is_overdue = levels.work_since_exact > _EXACT_EVERY * levels.exact_work
            return must_prove or is_overdue or math.isinf(levels.exact_work)

        def on_round(duals: Duals) -> None:
            self._listener.on_progress()
            if math.isinf(self.exact_work) and self._early.is_due:
                self._use_early_bound(node, master, state, duals)

        try:
            if converged := generation.run(max_work, is_exact_due, on_round):
                return converged
        except NumericalError:
            pass
        except PricingLimitError:
            if not math.isinf(self.exact_work):
                raise
        except OutOfTimeError:
            generation.pass_columns()
            node.stability_centre = generation.duals
            raise
        generation.pass_columns()
        state.stability_centre, state.estimate = generation.duals, generation.duals.objective
        state.proven, state.level = generation.proven, QUICK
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
        duals, last = relaxation.duals, EXACT_LEVEL
        if node.core is not None:
            from_core = most_negative(node.core, pool_reduced_costs(node.core, duals, node.arcs))
            if master.add_columns(from_core, duals=duals):
                return True
        state.level = last if node.pool is not None else max(state.level, self.levels.highest_within(_CHEAP_WORK))
        gap = abs(self._listener.cutoff - relaxation.value)
        is_expensive = state.level > QUICK and EXPENSIVE_WORK < self.exact_work < math.inf
        weight = 0.0 if state.stability_centre is None or node.pool is not None or is_expensive else _SMOOTHING
        while node.bound < self._listener.cutoff:
            point = Duals(
                master.constraints, weight * (state.stability_centre or duals).values + (1 - weight) * duals.values
            )
            priced = self.levels.price(node, point, state.level, gap, max_work)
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
                state.level = self.levels.next_level(state.level, -1) if added > _MANY_COLUMNS else state.level
                return True
            if weight:  # A mispricing: move towards the master's duals.
                weight = weight / 2 if weight == _SMOOTHING and priced.min_reduced_costs.min() == 0 else 0.0
            elif state.level < last:
                state.level = self.levels.next_level(state.level, 1)
            else:
                break
        return False

    def estimate(self, node: TreeNode, master: RestrictedMaster) -> MasterSolution:
        """Column generation with heuristic pricing only. It proves nothing, but rates a branch."""
        while True:
            relaxation = self._solve(master)
            priced = self.levels.price(node, relaxation.duals, QUICK, abs(self._listener.cutoff - relaxation.value))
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
