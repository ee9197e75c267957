"""The record of a run's progress."""

from typing import NamedTuple


class Improvement(NamedTuple):
    """A new best feasible solution, and when it was found."""

    seconds: float
    iteration: int
    objective: float
    num_routes: int
