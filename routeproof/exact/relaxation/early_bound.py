"""A Lagrangian bound for instances on which column generation is far from converging.

The master's early duals give useless bounds. This dual heuristic needs no master: it adjusts the customers' duals until
no known route has a negative reduced cost, and then prices them exactly.
"""

import contextlib
import math
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from routeproof.exact.labelling.network import Floats, Mask
from routeproof.exact.relaxation.columns import Columns, join_columns
from routeproof.exact.relaxation.constraints import Duals
from routeproof.exact.relaxation.pricing import EXACT, Pricer, PricingEffort
from routeproof.exact.stopping import PricingLimitError, poll

_FIRST_TRY = 4.0  # Seconds of column generation without an exact pricing, or a tenth of the time if that is less.
_SHARE = 0.4  # Of the time so far, for one try.
_EFFORT = PricingEffort(20, 10)
_MAX_ROUNDS = 30
_MAX_ROUTES = 40_000
_SWEEPS = 80
_TEMPERATURE = 0.004  # As a share of the mean cost of a route.
_FIRST_RISE, _RISE_DECAY = 0.15, 0.85  # How far a dual may rise in one round.
_EXACT_TRIES = 6
_EXACT_WORK = 12  # Exact pricing may take this many times the work of heuristic pricing,
_LEAST_WORK = 40_000_000  # and at least this much.


class EarlyBound:
    """It is tried at growing intervals, and keeps its routes and duals from one attempt to the next."""

    def __init__(self, pricer: Pricer) -> None:
        self._pricer, self._next_try = pricer, math.inf
        self._routes, self._rise = join_columns([]), _FIRST_RISE
        self._values: Floats | None = None

    @property
    def is_due(self) -> bool:
        elapsed = self._pricer.clock.elapsed
        if math.isinf(self._next_try):
            self._next_try = elapsed + min(_FIRST_TRY, self._pricer.clock.remaining / 10)
        return elapsed >= self._next_try

    def promising(self, duals: Duals) -> Columns:
        """The known routes with the lowest reduced costs, a few for each customer."""
        earned = np.append(0.0, duals.values)[self._routes.paths].sum(axis=1)
        return self._routes[np.argsort(self._routes.costs - earned)[: 4 * len(duals.values)]]

    def bounds(self, guess: Duals, arcs: Mask) -> Iterator[tuple[Duals, float]]:
        """Duals of the visit constraints, each with the Lagrangian bound that exact pricing gives it."""
        pricer, clock, count = self._pricer, self._pricer.clock, self._pricer.problem.size - 1
        constraints = pricer.problem.constraints(pricer.problem.base_constraints[:count])
        values = np.maximum(guess.values[:count], 0.0) if self._values is None else self._values
        deadline, max_work = min((1 + _SHARE) * clock.elapsed, 0.85 * clock.limit), _LEAST_WORK
        with contextlib.suppress(PricingLimitError):
            for _ in range(_MAX_ROUNDS):
                before = pricer.work
                negative = pricer.price(Duals(constraints, values), arcs, _EFFORT, wanted=4 * count).columns
                max_work = max(_EXACT_WORK * (pricer.work - before), _LEAST_WORK)
                self._values = values = self._balanced(negative, values, self._rise)
                self._rise = max(self._rise * _RISE_DECAY, 0.01)
                if clock.elapsed > deadline:
                    break
        for _ in range(_EXACT_TRIES):
            duals = Duals(constraints, values)
            try:
                priced = pricer.price(duals, arcs, EXACT, max_work, wanted=4 * count)
            except PricingLimitError:
                values = 0.85 * values
                continue
            yield duals, (bound := pricer.problem.bound(duals, priced.min_reduced_costs))
            if bound > 0.99 * duals.objective:
                break
            values = 0.995 * self._balanced(priced.columns, values, 0.0)
        self._next_try = 2 * clock.elapsed
        if deadline < 0.6 * clock.limit:
            self._next_try = min(self._next_try, 0.7 * clock.limit)

    def _balanced(self, found: Columns, values: Floats, rise: float) -> Floats:
        """Iterative scaling: give each known route the weight exp(-reduced cost / temperature).

        The duals move until the weights through each customer add up to 1. Then no weight is above 1, so no known route
        has a negative reduced cost.
        """
        self._routes = routes = join_columns([self._routes[-_MAX_ROUTES:], found])
        if not len(routes):
            return values * (1 + rise)
        lines, stops = np.nonzero(routes.paths)
        shape = (len(routes), len(values))
        visits = sparse.csr_array((np.ones(len(lines)), (lines, routes.paths[lines, stops] - 1)), shape=shape)
        lengths, ceiling = np.bincount(lines), values + rise * (values + 0.1 * values.mean())
        ceiling = np.minimum(ceiling, self._pricer.problem.prizes)
        temperature = _TEMPERATURE * max(float(routes.costs.mean()), 1e-300)
        for _ in range(_SWEEPS):
            poll(self._pricer.clock)
            weights = np.exp(np.clip((visits @ values - routes.costs) / temperature, -30, 30))
            cover = visits.T @ weights + 1e-12
            typical_length = (visits.T @ (weights * lengths) + 1e-12) / cover
            values = np.clip(values - temperature * np.log(cover) / typical_length, 0.0, ceiling)
        return values
