"""HiGHS as the master's solver. It is called thousands of times, so directly and not through Pyomo."""

import math
from typing import Any

import highspy
import numpy as np

from routeproof.exact.labelling.network import Floats, Ints, Mask
from routeproof.exact.simplex.interface import LinearOptimum, RowTrial
from routeproof.exact.stopping import NumericalError, poll
from routeproof.support.clock import Clock
from routeproof.support.sparse import sparse_lines

_PRIMAL, _DUAL = 4, 1  # HiGHS's simplex strategies.
_PIVOTS_PER_SLICE = 400
_MAX_SLICES = 2000
_OPTIONS = {"output_flag": False, "presolve": "off", "solver": "simplex", "dual_feasibility_tolerance": 1e-9}


class HighsSimplex:
    """A `LinearSolver` that uses the primal method after new columns, and the dual method after other changes."""

    def __init__(self) -> None:
        self._highs, self._strategy, self._is_cold = new_highs(), _DUAL, True

    def copy(self) -> "HighsSimplex":
        twin = HighsSimplex()
        twin._highs.passModel(self._highs.getLp())
        twin._highs.setBasis(self._highs.getBasis())
        twin._strategy, twin._is_cold = self._strategy, self._is_cold
        return twin

    def add_columns(self, costs: Floats, table: Floats) -> None:
        zeros = np.zeros(len(costs))
        self._highs.addCols(len(costs), costs, zeros, zeros + math.inf, *sparse_lines(table))
        self._strategy = _DUAL if self._is_cold else _PRIMAL

    def add_rows(self, lower: Floats, upper: Floats, table: Floats) -> None:
        self._highs.addRows(len(lower), lower, upper, *sparse_lines(table))
        self._strategy = _DUAL

    def set_costs(self, costs: Floats) -> None:
        self._highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)

    def disable_columns(self, columns: Ints) -> None:
        zeros = np.zeros(len(columns))
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), zeros, zeros)
        self._strategy = _DUAL

    def delete_columns(self, leaves: Mask) -> None:
        self._highs.deleteCols(int(leaves.sum()), np.flatnonzero(leaves).astype(np.int32))

    def delete_rows(self, leaves: Mask) -> None:
        self._highs.deleteRows(int(leaves.sum()), np.flatnonzero(leaves).astype(np.int32))

    def slack_rows(self) -> Mask:
        return np.array([status == highspy.HighsBasisStatus.kBasic for status in self._highs.getBasis().row_status])

    def solve(self, clock: Clock) -> LinearOptimum:
        highs, self._is_cold = self._highs, False
        highs.setOptionValue("simplex_strategy", self._strategy)
        if not run_in_slices(highs, clock):
            highs.clearSolver()
            highs.setOptionValue("simplex_strategy", _DUAL)
            if not run_in_slices(highs, clock):
                raise NumericalError
        solution = highs.getSolution()
        vectors = np.array(solution.col_value), np.array(solution.col_dual), np.array(solution.row_dual)
        return LinearOptimum(highs.getObjectiveValue(), *vectors)

    def row_trial(self, clock: Clock) -> RowTrial:
        highs, basis, value = self.copy()._highs, self._highs.getBasis(), self._highs.getObjectiveValue()
        last = np.array([highs.getNumRow()], np.int32)
        highs.setOptionValue("simplex_strategy", _DUAL)
        highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)  # Devex, whose weights cost nothing to set up.

        def gain(row: Floats, lower: float, upper: float, max_pivots: int, max_gain: float) -> float:
            poll(clock)
            highs.addRows(1, np.array([lower], float), np.array([upper], float), *sparse_lines(row[None]))
            highs.setOptionValue("simplex_iteration_limit", max_pivots)
            highs.run()
            is_infeasible = highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible
            reached = float(highs.getObjectiveValue() - value)
            highs.deleteRows(1, last)
            highs.setBasis(basis)
            return max_gain if is_infeasible else min(reached, max_gain)

        return gain


def new_highs() -> Any:
    highs = highspy.Highs()
    for name, value in _OPTIONS.items():
        highs.setOptionValue(name, value)
    return highs


def run_in_slices(highs: Any, clock: Clock) -> bool:
    """Whether HiGHS finds the optimum. It gets a few hundred pivots at a time, so that the clock can stop it."""
    for done in range(_MAX_SLICES):
        poll(clock)
        highs.setOptionValue("simplex_iteration_limit", _PIVOTS_PER_SLICE + min(20 * done, 400))
        highs.run()
        if (status := highs.getModelStatus()) != highspy.HighsModelStatus.kIterationLimit:
            return bool(status == highspy.HighsModelStatus.kOptimal)
    return False
