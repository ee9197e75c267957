"""The best solution so far. Only the rule checker can admit one."""

import math
from collections.abc import Callable

from routeproof.instances.instance import Instance
from routeproof.instances.objective import rank
from routeproof.instances.solution import Tour
from routeproof.support.errors import DisagreementError

# The rule checker: the cost of these tours, or None if they break a rule.
Check = Callable[[list[Tour]], float | None]


class Incumbent:
    def __init__(self, instance: Instance, check: Check) -> None:
        self.counts_first = instance.objective == "vehicles-first"
        self._instance, self._check = instance, check
        self._best: tuple[list[Tour], float] = ([], math.inf)  # One field, so that Ctrl-C cannot part the two.

    @property
    def tours(self) -> list[Tour]:
        return self._best[0]

    @property
    def cost(self) -> float:
        return self._best[1]

    def offer(self, tours: list[Tour], claimed: float | None = None) -> bool:
        """Keep the tours if they are feasible and better. Returns whether they are feasible."""
        cost = self._check(tours)
        if cost is None:
            return False
        if claimed is not None and not math.isclose(cost, claimed, rel_tol=1e-7, abs_tol=1e-6):
            raise DisagreementError(
                f"the routes formulation finds a cost of {claimed!r} and the rule checker {cost!r}."
            )
        if not self.tours or self._rank(tours, cost) < self._rank(*self._best):
            self._best = (tours, cost)
        return True

    def _rank(self, tours: list[Tour], cost: float) -> tuple[int, float]:
        return rank(self._instance, len(tours), cost)
