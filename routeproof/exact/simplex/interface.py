"""What the restricted master asks of a linear programming solver."""

from typing import NamedTuple, Protocol

from routeproof.exact.labelling.network import Floats, Ints, Mask
from routeproof.support.clock import Clock


class LinearOptimum(NamedTuple):
    value: float
    amounts: Floats  # by column
    reduced_costs: Floats  # by column
    duals: Floats  # by row


class RowTrial(Protocol):
    def __call__(self, row: Floats, lower: float, upper: float, max_pivots: int, max_gain: float) -> float:
        """How far a few dual simplex pivots raise the optimum under one more row, up to `max_gain`."""


class LinearSolver(Protocol):
    """Minimises over columns that are at least 0, and keeps its basis while the program changes."""

    def copy(self) -> "LinearSolver": ...

    def add_columns(self, costs: Floats, table: Floats) -> None:
        """`table` is new column x row."""

    def add_rows(self, lower: Floats, upper: Floats, table: Floats) -> None:
        """`table` is new row x column. Each row has a finite limit."""

    def set_costs(self, costs: Floats) -> None:
        """Change the costs of the first columns."""

    def disable_columns(self, columns: Ints) -> None:
        """Fix these columns to 0."""

    def delete_columns(self, leaves: Mask) -> None:
        """The basis is lost if one of them is basic."""

    def delete_rows(self, leaves: Mask) -> None:
        """The basis is lost unless all are among the `slack_rows`."""

    def slack_rows(self) -> Mask:
        """The rows whose slack is basic."""

    def solve(self, clock: Clock) -> LinearOptimum:
        """Raises `NumericalError` if no optimum is found."""

    def row_trial(self, clock: Clock) -> RowTrial:
        """For a program that has just been solved. The trials leave it as it is, and last until it changes."""
