"""Diving with limited discrepancy (Sadykov, Vanderbeck, Pessoa, Tahiri and Uchoa, 2019) in a pool of routes.

A dive fixes the route with the largest fractional variable, solves the master again, and so on. It ends at the cutoff,
which comes soon if the incumbent is optimal. It looks for a better incumbent and proves nothing.
"""

import contextlib

import numpy as np

from routeproof.exact.labelling.network import Floats
from routeproof.exact.relaxation.columns import Columns
from routeproof.exact.relaxation.master import ZERO, RestrictedMaster
from routeproof.exact.relaxation.problem import RouteProblem
from routeproof.exact.stopping import NumericalError
from routeproof.support.clock import Clock

_MAX_ROUTES = 2000
_MAX_SOLVES = 15  # After these, no further dive starts.
_MAX_DISCREPANCY = 3  # How often a dive may ban a route instead of fixing it.


class DivingHeuristic:
    """Runs ever more rarely while it finds nothing."""

    def __init__(self, problem: RouteProblem) -> None:
        self._problem = problem
        self._pause = self._waited = self._solves_left = 0

    def is_due(self) -> bool:
        """Count one more solved master, and say whether it is time for another attempt."""
        self._waited += 1
        return self._waited > self._pause

    def best_choice(
        self, master: RestrictedMaster, pool: Columns, reduced_costs: Floats, cutoff: float, clock: Clock
    ) -> Columns | None:
        """A solution below the cutoff among the pool's routes of least reduced cost, or None."""
        master, best, self._solves_left = master.copy(), None, _MAX_SOLVES
        promising = np.argsort(reduced_costs)[:_MAX_ROUTES]
        master.add_columns(pool[promising[np.isfinite(reduced_costs[promising])]])
        starts = [(0, master)]
        with contextlib.suppress(NumericalError):
            while starts and self._solves_left > 0:
                starts.sort(key=lambda start: start[0])
                if (found := self._dive(starts, cutoff, clock)) is not None:
                    best, cutoff = found, self._problem.goal.cutoff(self._problem.value(found))
        self._waited, self._pause = 0, 2 * self._pause + 3 if best is None else 0
        return best

    def _dive(self, starts: list[tuple[int, RestrictedMaster]], cutoff: float, clock: Clock) -> Columns | None:
        """Dive from the first of the `starts`: masters with their discrepancies. Add the alternatives on the way."""
        discrepancy, master = starts.pop(0)
        is_fixed = np.zeros(len(master.columns), bool)
        while True:
            self._solves_left -= 1
            relaxation = master.solve(clock)
            if relaxation.value >= cutoff or relaxation.artificial_use > ZERO:
                return None
            amounts = np.where(is_fixed | (relaxation.amounts > 1 - ZERO), 0.0, relaxation.amounts)
            if amounts.max(initial=0.0) <= ZERO:
                routes = master.columns[relaxation.amounts > 1 - ZERO]
                is_integral = len(routes) == np.count_nonzero(relaxation.amounts > ZERO)
                return routes if is_integral and self._problem.is_partition(routes) else None
            master.disable(relaxation.reduced_costs >= cutoff - relaxation.value)
            is_chosen = np.arange(len(amounts)) == amounts.argmax()
            if discrepancy < _MAX_DISCREPANCY and len(starts) < self._solves_left:
                starts.append((discrepancy + 1, master.copy()))
                starts[-1][1].disable(is_chosen)
            is_served = master.columns[is_chosen].visits(self._problem.size)[0] > 0
            master.disable(is_served[master.columns.paths].any(axis=1) & ~is_chosen)
            is_fixed |= is_chosen
