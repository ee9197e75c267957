"""A stand-in for the restricted master whose duals are central and move little, so that pricing needs few rounds.

A primal-dual interior point method stops on the central path, at a given duality gap (Gondzio, González-Brevis and
Munari, 2013). Its duals keep a margin to every known route, and so to most unknown ones. A proximal term (Rockafellar,
1976) keeps them near the last duals, and also makes the program feasible whatever its columns are.

Like the master, this only proposes duals. Pricing computes the bound that they prove.
"""

import numpy as np
from scipy.linalg import blas, lapack

from routeproof.exact.labelling.network import Floats
from routeproof.exact.relaxation.columns import Columns, join_columns
from routeproof.exact.relaxation.constraints import Duals
from routeproof.exact.stopping import NumericalError, poll
from routeproof.support.clock import Clock

_NEWTON_STEPS = 8
_KEPT_PER_ROW = 3  # Columns, besides a few hundred.
_TO_BOUNDARY = 0.95  # The share of the way to 0 that a variable may go in one step.
_SLACK = 0.05  # A cut with more slack has no dual.


class InteriorMaster:
    """The program has equations only: a slack variable for each inequality or prize comes before the routes.

    A constraint with two limits has a row for each. `_amounts` are the variables, and `_margins` their reduced costs
    as the method sees them, which are positive even while the true ones are not.
    """

    def __init__(self, duals: Duals, columns: Columns) -> None:
        self.duals, constraints = duals, duals.constraints
        lower, upper = constraints.lower, constraints.upper
        is_ranged = np.isfinite(lower) & np.isfinite(upper) & (lower < upper)
        self._rows = rows = np.append(np.arange(len(constraints)), np.flatnonzero(is_ranged))
        has_lower, is_inequality = np.append(np.isfinite(lower), np.zeros(is_ranged.sum(), bool)), (lower < upper)[rows]
        self._limits = np.where(has_lower, lower[rows], upper[rows])
        signs = np.where(is_inequality, np.where(has_lower, -1.0, 1.0), np.isfinite(constraints.slack_costs[rows]))
        self._slack_rows = np.flatnonzero(signs)
        self._signs = signs[self._slack_rows]
        self._slack_costs = np.where(is_inequality, 0.0, constraints.slack_costs[rows])[self._slack_rows]
        self._is_cut = constraints.is_rank_one[rows[self._slack_rows]]
        self._values = np.where(is_inequality & (duals.values[rows] * signs > 0), 0.0, duals.values[rows])
        self._columns, self._table, self._keys = join_columns([]), np.zeros((0, len(rows))), set[object]()
        self._amounts, self._margins = np.zeros((2, len(self._signs)))
        self.add_columns(columns)

    @property
    def num_routes(self) -> float:
        """The sum of the routes' variables."""
        return float(self._amounts[len(self._signs) :].sum())

    def add_columns(self, columns: Columns) -> None:
        """Add the new ones of these routes. Old ones with a high reduced cost make room."""
        slacks, most = len(self._signs), _KEPT_PER_ROW * len(self._rows) + 300
        if len(self._columns) > most + 200:
            kept = np.argsort(self._reduced_costs()[slacks:])[:most]
            self._columns, self._table = self._columns[kept], self._table[kept]
            self._keys = set(self._columns.identities())
            kept = np.append(np.arange(slacks), slacks + kept)
            self._amounts, self._margins = self._amounts[kept], self._margins[kept]
        places = {key: place for place, key in enumerate(columns.identities()) if key not in self._keys}
        columns, zeros = columns[np.array(list(places.values()), np.int64)], np.zeros(len(places))
        self._keys.update(places)
        self._columns = join_columns([self._columns, columns])
        self._table = np.concatenate([self._table, self.duals.constraints.coefficients(columns)[:, self._rows]])
        self._amounts, self._margins = np.append(self._amounts, zeros), np.append(self._margins, zeros)

    def best_columns(self, count: int) -> Columns:
        return self._columns[np.argsort(self._reduced_costs()[len(self._signs) :])[:count]]

    def solve(self, gap: float, reach: float, clock: Clock) -> None:
        """Set `duals` to those at a duality `gap`. A dual moves by `reach` times the violation of its constraint."""
        centre, target = self._values, gap / len(self._amounts)
        self._warm_start(target)
        for _ in range(_NEWTON_STEPS):
            poll(clock)
            primal_error, dual_error = self._newton_step(centre, reach, target)
            if self._amounts @ self._margins < 1.5 * gap and dual_error < 10 * target and primal_error < 0.3:
                break
        if not np.isfinite(self._values).all():
            raise NumericalError
        self.duals = self._without_slack_cuts()

    def _without_slack_cuts(self) -> Duals:
        """Each rank-1 cut with a dual slows pricing. So a slack one passes its tiny dual on to its customers."""
        constraints, values = self.duals.constraints, np.bincount(self._rows, self._values).astype(float)
        cuts = self._slack_rows[self._is_cut & (self._amounts[: len(self._signs)] > _SLACK)]
        shares = (values[cuts] / constraints.denominators[cuts]) @ constraints.weights[cuts, 1:]
        values[: len(shares)] += shares
        values[cuts] = 0.0
        return Duals(constraints, values)

    def _warm_start(self, target: float) -> None:
        """Give new columns a variable and a margin, and move all so far from 0 that the worst of them can enter."""
        reduced, is_new = self._reduced_costs(), self._amounts == 0
        product = max(target, -0.01 * reduced.min())
        margins = np.where(is_new, np.maximum(np.abs(reduced), 20 * product), self._margins)
        amounts = np.where(is_new, product / margins, self._amounts)
        self._margins = np.maximum(margins, 0.3 * product / np.maximum(amounts, 0.02))
        self._amounts = np.maximum(amounts, 0.3 * product / self._margins)

    def _newton_step(self, centre: Floats, reach: float, target: float) -> tuple[float, float]:
        """A step towards products `target` of variables and margins, with Mehrotra's corrector if it is short.

        Returns the largest errors that remain in the primal and in the dual equations.
        """
        amounts, margins, slacks = self._amounts, self._margins, len(self._signs)
        scales, dual_error = amounts / margins, self._reduced_costs() - margins
        primal_error = self._limits - self._used(amounts) - (self._values - centre) / reach
        normal = blas.dsyrk(1.0, (self._table * np.sqrt(scales[slacks:])[:, None]).T)
        normal[np.diag_indices_from(normal)] += 1 / reach
        normal[self._slack_rows, self._slack_rows] += scales[:slacks]
        factor, failure = lapack.dpotrf(normal, overwrite_a=True, clean=False)
        if failure:
            raise NumericalError
        aim = np.full(len(amounts), max(target, 0.1 * amounts @ margins / len(amounts)))
        for _ in range(2):
            pull = aim / margins - amounts
            change = lapack.dpotrs(factor, primal_error - self._used(pull - scales * dual_error))[0]
            margin_change = dual_error - self._earned(change)
            amount_change = pull - scales * margin_change
            primal = 1 / max(1.0, -(amount_change / amounts).min() / _TO_BOUNDARY)
            dual = 1 / max(1.0, -(margin_change / margins).min() / _TO_BOUNDARY)
            if min(primal, dual) > 0.8:
                break
            aim = aim - amount_change * margin_change * min(3 * primal * dual, 1.0) ** 0.5
        self._amounts, self._margins = amounts + primal * amount_change, margins + dual * margin_change
        self._values = self._values + dual * change
        return (1 - primal) * np.abs(primal_error).max(), (1 - dual) * np.abs(dual_error).max()

    def _earned(self, values: Floats) -> Floats:
        """What each variable's column earns under these duals."""
        return np.append(self._signs * values[self._slack_rows], self._table @ values)

    def _used(self, amounts: Floats) -> Floats:
        """The left-hand side of each row."""
        used: Floats = amounts[len(self._signs) :] @ self._table
        used[self._slack_rows] += self._signs * amounts[: len(self._signs)]
        return used

    def _reduced_costs(self) -> Floats:
        return np.append(self._slack_costs, self._columns.costs) - self._earned(self._values)
