"""Column generation along the central path, which needs a small share of the rounds that the simplex method needs.

The duality gap of the `InteriorMaster` follows the *error*: how far the routes of the last pricing could lower the dual
objective. The gap is wide while pricing finds much, and narrows as the duals settle, so the stabilisation adapts to the
instance. The rounds end once it is a small part of the *distance* from the dual objective to the cutoff. One solve of
the restricted master then gives a vertex for separation and branching.
"""

import math
from collections.abc import Callable

from routeproof.exact.relaxation.constraints import Duals
from routeproof.exact.relaxation.interior_master import InteriorMaster
from routeproof.exact.relaxation.master import MasterSolution, RestrictedMaster
from routeproof.exact.relaxation.node import BoundListener, ConvergedMaster, TreeNode
from routeproof.exact.relaxation.pricing_levels import EXACT_LEVEL, QUICK, PricingLevels

_FIRST_GAP, _QUICK_GAP = 0.2, 0.03  # Of the cutoff: at the root's start, and where the weakest pricing ends.
_LATER_GAP = 0.16  # Of the distance, after cuts or a branch.
_NARROWING, _WIDENING = 0.4, 1.5  # The most that the duality gap changes in one round.
_GAP_PER_ERROR = 0.5
_REACH = 0.3  # Of the mean cost for a customer: how far a dual moves for a violation of 1.
_AFFORDABLE = 4_000_000  # A level of pricing with less work is not worth a weaker one first.
_FIXING_GAP = 0.6  # The rounds pause for arc fixing once the node's gap is this share of what it was.
_MAX_ROUNDS = 200
_MAX_MISSES = 8  # Of the restricted master, whose objective is not yet near the bound.


class InteriorGeneration:
    """One run at one node, from the duals `centre`. `proven` holds the duals with the best Lagrangian bound."""

    def __init__(
        self, levels: PricingLevels, listener: BoundListener, node: TreeNode, master: RestrictedMaster, centre: Duals
    ) -> None:
        self._levels, self._listener, self._node, self._master = levels, listener, node, master
        self._problem, self._interior = levels.pricer.problem, InteriorMaster(centre, master.active_columns)
        self._typical = abs(listener.cutoff) / (self._problem.size - 1)
        self.proven: tuple[Duals, float] | None = None
        self._is_first, self._misses = math.isinf(levels.works[0]), 0
        self._level = 0 if self._is_first else QUICK
        self._gap = _FIRST_GAP * abs(listener.cutoff) if self._is_first else _LATER_GAP * self._distance
        self._missed_error = 0.0  # What the next level found and this one did not.
        before = _QUICK_GAP * abs(listener.cutoff) if self._is_first else listener.cutoff - node.bound
        self._fixing_gap = _FIXING_GAP * min(before, node.last_fixing_gap)

    @property
    def duals(self) -> Duals:
        return self._interior.duals

    @property
    def _is_pruned(self) -> bool:
        """By a new bound, or by a new incumbent, which any call of the listener may bring."""
        return self._node.bound >= self._listener.cutoff

    @property
    def _distance(self) -> float:
        return max(abs(self._listener.cutoff - self.duals.objective), 0.01 * self._typical)

    @property
    def _last_gap(self) -> float:
        return self._levels.accuracy * self._distance * 0.85**self._misses

    def run(
        self, max_work: float, must_prove: Callable[[], bool], on_round: Callable[[Duals], None]
    ) -> ConvergedMaster | None:
        """None if the node is pruned or the rounds do not settle. Unless it `must_prove`, heuristics will do."""
        if self._is_first:
            self._interior.add_columns(self._levels.price(self._node, self.duals, 0, 0.0, max_work).columns)
        for _ in range(_MAX_ROUNDS):
            self._interior.solve(self._gap, _REACH * self._typical * 2**self._misses, self._levels.pricer.clock)
            on_round(self.duals)
            if self._is_pruned:
                break
            error = self._price(max_work)
            if self._is_pruned:
                break
            if converged := self._conclusion(error, must_prove):
                return converged
            if self._is_pruned or self._misses > _MAX_MISSES:
                break
            self._choose_level(error)
            widest = self._gap * (_WIDENING if self._level else 1)
            self._gap = max(self._last_gap, _NARROWING * self._gap, min(_GAP_PER_ERROR * error, widest))
        return None

    def pass_columns(self) -> None:
        """Give the restricted master the routes that matter."""
        self._master.add_columns(self._interior.best_columns(2 * len(self._master.constraints) + 200))

    def _price(self, max_work: float) -> float:
        """Add the routes whose reduced cost is negative or nearly so. Returns the error."""
        levels, duals, routes = self._levels, self.duals, max(self._interior.num_routes, 1.0)
        if self._level or levels.exact_work < _AFFORDABLE:
            self._level = max(self._level, levels.highest_within(_AFFORDABLE))
        if self._level == EXACT_LEVEL and levels.exact_work > _AFFORDABLE:
            # A negative reduced cost counts once for every possible route. Slightly lower duals lose much less.
            values = duals.values.copy()
            values[: self._problem.size - 1] -= self._last_gap / (2 * self._problem.size)
            duals = Duals(duals.constraints, values)
        below = self._gap / (2 * routes)
        priced = levels.price(self._node, duals, self._level, max(self._distance, self._gap), max_work, below)
        self._interior.add_columns(priced.columns)
        if self._level == EXACT_LEVEL:
            bound = self._problem.bound(duals, priced.min_reduced_costs)
            self._listener.on_bound(self._node, duals, bound, priced.min_reduced_costs)
            if self.proven is None or bound >= self.proven[1]:
                self.proven = (duals, bound)
        return -routes * float(priced.min_reduced_costs.min())

    def _conclusion(self, error: float, must_prove: Callable[[], bool]) -> ConvergedMaster | None:
        """The result, if this round is the last."""
        cutoff, objective, is_narrow = self._listener.cutoff, self.duals.objective, self._gap <= 1.5 * self._last_gap
        if self.proven is None:
            is_settled = is_narrow and self._is_quiet(error) and self._is_strongest_heuristic() and objective < cutoff
            return self._confirmed(self.duals, objective, is_proven=False) if is_settled and not must_prove() else None
        if self._level < EXACT_LEVEL:
            return None
        duals, bound = self.proven
        if self._levels.exact_work > _AFFORDABLE and cutoff - bound < self._fixing_gap:
            relaxation = self._vertex()
            return ConvergedMaster(
                relaxation, duals, bound, is_early=not self._levels.is_near(relaxation, bound, cutoff)
            )
        is_settled = is_narrow and objective - bound < self._last_gap
        return self._confirmed(duals, bound, is_proven=True) if is_settled else None

    def _confirmed(self, duals: Duals, bound: float, *, is_proven: bool) -> ConvergedMaster | None:
        """The result, if the restricted master agrees. Otherwise the duals have further to go."""
        if self._levels.is_near(relaxation := self._vertex(), bound, self._listener.cutoff):
            return ConvergedMaster(relaxation, duals, bound, is_proven)
        self._misses += 1
        self._level = min(self._level, self._levels.next_level(EXACT_LEVEL, -1))
        return None

    def _vertex(self) -> MasterSolution:
        self.pass_columns()
        relaxation = self._master.solve(self._levels.pricer.clock)
        self._listener.on_relaxation(self._master, relaxation)
        return relaxation

    def _choose_level(self, error: float) -> None:
        """Go up when a level finds little, and down when it finds so much that a cheaper one should find more."""
        levels, level, cutoff = self._levels, self._level, self._listener.cutoff
        is_ending = self._gap <= 1.5 * self._last_gap or self.duals.objective > cutoff
        if self._is_quiet(error) and is_ending:
            self._level = levels.next_level(level, 1)
        elif level == EXACT_LEVEL and not self._is_quiet(error):
            self._level, self._missed_error = levels.next_level(level, -1), 0.0
        elif level > QUICK and error > 2 * self._gap:
            self._level, self._missed_error = levels.next_level(level, -1), error
        elif error < 0.3 * self._missed_error and not self._is_strongest_heuristic():
            self._level, self._missed_error = levels.next_level(level, 1), 0.0
        elif level == 0 and self._gap < _QUICK_GAP * abs(cutoff):
            self._level = QUICK

    def _is_quiet(self, error: float) -> bool:
        return error < max(self._gap, self._last_gap) / 2

    def _is_strongest_heuristic(self) -> bool:
        """Whether this level is good enough to end on. The very strongest only prepares for exact pricing."""
        return self._level >= min(QUICK + 1, self._levels.next_level(EXACT_LEVEL, -1))
