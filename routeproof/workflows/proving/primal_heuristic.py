"""The primal heuristic of a proof: the user's start and the default search, each through the rule checker."""

from collections.abc import Iterable

from routeproof.exact.incumbent import Incumbent
from routeproof.heuristics.registry import DEFAULT_ALGORITHM
from routeproof.instances.components import unsupported
from routeproof.instances.instance import Instance
from routeproof.instances.solution import Solution, Tour, to_solution, to_tours
from routeproof.support.clock import Clock
from routeproof.validation.findings import RuleReport
from routeproof.validation.rules import check_rules
from routeproof.workflows.proving.background_search import BackgroundSearch
from routeproof.workflows.solve import SolveResult, search

_ITERATIONS_PER_PAIR = 20  # The first search runs this many iterations for each pair of customers.
_SEARCH_SHARE = 0.15  # Of the time, for the first search, and again for all later ones.
_FIRST_RETRY = 6.0  # Seconds. A proof that takes longer may be held up by a poor solution.
_SHORT_EFFORT = 0.3  # Of the first search, if more follow on a thread of their own.
_BACKGROUND_DELAY = 0.3  # Seconds of proof before that thread starts.


class PrimalHeuristic:
    """Supplies the `incumbent`, and collects good `tours` as initial columns.

    With several `workers`, the later searches run beside the proof, and the caller must `finish` them.
    """

    def __init__(self, instance: Instance, clock: Clock, most_routes: int | None = None, *, workers: int = 1) -> None:
        self._instance, self._clock, self._workers = instance, clock, workers
        self._background: BackgroundSearch | None = None
        self.incumbent = Incumbent(instance, self._cost, most_routes)
        self.tours: dict[Tour, None] = {}
        self.notes: list[str] = []
        self._searches, self._next_retry = 0, _FIRST_RETRY

    @property
    def report(self) -> RuleReport | None:
        return self._check(sorted(self.incumbent.tours)) if self.incumbent.exists else None

    def begin(self, start: Solution | None, *, share: float = _SEARCH_SHARE, effort: float = 1.0) -> None:
        """Offer the user's start, then search for at most a `share` of the remaining time."""
        if start is not None:
            self.incumbent.offer([tour for tour in to_tours(self._instance, start) if tour.stops])
        if all(customer.prize is not None for customer in self._instance.customers):
            self.incumbent.offer([])
        is_followed = self._workers > 1 and share < 1
        self._search(
            share * self._clock.remaining, self._iterations(effort * (_SHORT_EFFORT if is_followed else 1)), start
        )
        elapsed = self._clock.elapsed
        self._next_retry = elapsed + _BACKGROUND_DELAY if is_followed else _FIRST_RETRY + 3 * elapsed

    def retry_if_due(self) -> None:
        """Search again from scratch, at ever longer intervals, or take the results of the thread that does so."""
        elapsed = self._clock.elapsed
        if self._background is not None:
            self._collect(self._background)
        elif elapsed >= self._next_retry and self._workers == 1:
            self._next_retry = 2.5 * elapsed
            self._search(
                _SEARCH_SHARE * 0.6 * elapsed, 50 * _ITERATIONS_PER_PAIR * self._instance.num_customers**2, None
            )
        elif elapsed >= self._next_retry and self._can_search():
            threads = max(self._workers - 2, 1)  # Labelling keeps two busy.
            self._background = BackgroundSearch(self._instance, self._iterations(0.6), threads, self._clock.remaining)

    def finish(self) -> None:
        """Stop the thread, if there is one, and take its last results."""
        if self._background is not None:
            self._background.stop()
            self._collect(self._background)

    def _iterations(self, effort: float) -> int:
        return min(round(effort * _ITERATIONS_PER_PAIR * self._instance.num_customers**2) + 200, 1_000_000)

    def _can_search(self) -> bool:
        is_supported = bool(self._instance.kinds) and not unsupported(DEFAULT_ALGORITHM, self._instance)
        return is_supported and not self._clock.should_stop

    def _search(self, seconds: float, iterations: int, start: Solution | None) -> None:
        if self._can_search():
            clock, seed, workers = self._clock.part(seconds), self._searches, self._workers
            result = search(
                self._instance, clock, iterations=iterations, seed=seed, workers=workers, start=start, pool=self.tours
            )
            self._take(result)
            self._searches += 1

    def _collect(self, background: BackgroundSearch) -> None:
        for result, tours in background.results():
            self.tours.update(tours)
            self._take(result)

    def _take(self, result: SolveResult) -> None:
        self.notes += [note for note in result.notes if note not in self.notes]
        if result.solution is not None:
            self.incumbent.offer(to_tours(self._instance, result.solution))

    def _check(self, tours: Iterable[Tour]) -> RuleReport:
        return check_rules(self._instance, to_solution(self._instance, tours))

    def _cost(self, tours: list[Tour]) -> float | None:
        report = self._check(tours)
        return report.objective if report.feasible else None


def stop_reason(clock: Clock, is_proven: bool, obstacle: str | None = None) -> str:
    """The `stop_reason` of a result. `obstacle` is what kept a search from finishing, other than time."""
    if is_proven:
        return "proven"
    if clock.is_interrupted:
        return "interrupted"
    return "time-limit" if clock.should_stop or obstacle is None else obstacle
