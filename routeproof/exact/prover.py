"""A whole proof: first that there is a solution, then the least number of routes, then the least cost."""

import contextlib
import math
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field, replace
from functools import cache

from threadpoolctl import ThreadpoolController

from routeproof.exact.complete_enumeration import CompleteModelResult, solve_completely
from routeproof.exact.goal import Goal, cost_goal, count_goal, tolerance
from routeproof.exact.incumbent import Incumbent
from routeproof.exact.proof_log import NodeLog
from routeproof.exact.quick_bounds import quick_bound
from routeproof.exact.relaxation.problem import RouteProblem, is_within_reach
from routeproof.exact.search.tree import BranchCutAndPrice
from routeproof.exact.settings import ProverSettings, ProverStatistics
from routeproof.exact.stopping import OutOfTimeError
from routeproof.instances.instance import Instance
from routeproof.instances.solution import Tour
from routeproof.models.magnitudes import bad_scaling
from routeproof.support.clock import Clock
from routeproof.support.errors import DisagreementError

_MODEL_SECONDS = 3.0  # For the integer program over all routes, which is only a second opinion.
_FIRST_TURN = 20.0  # Seconds. Under vehicles-first, the two trees alternate in turns that double.


_thread_pools = cache(ThreadpoolController)


@dataclass(frozen=True)
class ProverResult:
    """What is proven. `lower_bound` is None while no solution is known, and `min_routes` if none exists.

    Under vehicles-first, `lower_bound` holds for solutions with no more routes than the incumbent. `root_bound` and
    `root_min_routes` were reached without branching or enumeration. The logs hold the steps of the two trees.
    """

    lower_bound: float | None
    min_routes: int | None
    root_bound: float | None = None
    root_min_routes: int | None = None
    cost_log: NodeLog | None = None
    count_log: NodeLog | None = None
    statistics: ProverStatistics = field(default_factory=ProverStatistics)
    all_routes: int | None = None  # How many there are, if a model over all of them has confirmed the answer.
    obstacle: str | None = None


class Prover:
    """Runs one branch-cut-and-price tree for the number of routes and one for the cost.

    `proof` is valid at every moment, so a run can be stopped at any time. `tours` are routes to start from.
    `on_progress` is called often, and may offer solutions to the incumbent.
    """

    def __init__(
        self,
        instance: Instance,
        incumbent: Incumbent,
        tours: Collection[Tour] = (),
        settings: ProverSettings | None = None,
        on_progress: Callable[[], None] = lambda: None,
    ) -> None:
        self._instance, self._incumbent, self._tours = instance, incumbent, tours
        self._settings, self._on_progress = settings or ProverSettings(), on_progress
        self._statistics, self._count_goal = ProverStatistics(), count_goal(instance)
        self._quick_bound = quick_bound(instance, self._count_goal.fewest_routes)
        self._is_badly_scaled = is_within_reach(instance) and bad_scaling(instance) is not None
        if self._is_badly_scaled:
            self._settings = replace(self._settings, enumerates_all=False)
        self._is_withdrawn = False
        self._count: BranchCutAndPrice | None = None
        self._cost: BranchCutAndPrice | None = None
        self._complete_result: CompleteModelResult | None = None

    @property
    def min_routes(self) -> int:
        """A lower bound on the number of routes. If it exceeds `Goal.most_routes`, there is no solution."""
        return self._count_goal.fewest_routes if self._count is None else round(self._count.bound)

    @property
    def lower_bound(self) -> float:
        """A lower bound on the cost. It needs an incumbent."""
        if self._cost is not None:
            return self._cost.bound
        return self._cost_goal().rounded_bound(self._quick_bound, self._incumbent.cost)

    @property
    def is_finished(self) -> bool:
        return self._is_route_count_proven() and (
            not self._incumbent.exists or self.lower_bound == self._incumbent.cost
        )

    @property
    def proof(self) -> ProverResult:
        count, cost, most = self._count, self._cost, self._count_goal.most_routes
        has_solution, root_count, root_cost = self._incumbent.exists, self._count_goal.fewest_routes, None
        if count is not None and count.is_obsolete:
            count = None
        if cost is not None and cost.is_obsolete:
            cost = None
        if count is not None:
            root_count = round(self._count_goal.rounded_bound(count.root_bound, count.value))
        if has_solution:
            root_cost = (
                self.lower_bound if cost is None else cost.problem.goal.rounded_bound(cost.root_bound, cost.value)
            )
        obstacles = [tree.obstacle for tree in (cost, count) if tree is not None and tree.obstacle]
        if self._is_withdrawn or (cost is not None and not cost.has_work and cost.bound < cost.value):
            obstacles.append("precision")
        return ProverResult(
            lower_bound=self.lower_bound if has_solution else None,
            min_routes=self.min_routes if self.min_routes <= most else None,
            root_bound=root_cost,
            root_min_routes=root_count if root_count <= most else None,
            cost_log=None if cost is None else cost.log,
            count_log=None if count is None else count.log,
            statistics=self._statistics,
            all_routes=self._complete_result.num_routes if self._complete_result and self.is_finished else None,
            obstacle=next(iter(obstacles), None) if is_within_reach(self._instance) else "size",
        )

    def run(self, clock: Clock) -> None:
        if not is_within_reach(self._instance) or clock.should_stop:
            return
        # The matrices are small, and idle BLAS threads would keep cores from labelling.
        with self._withdrawing_if_misled(), _thread_pools().limit(limits=1):
            self._run(clock)

    def admitting(self, offer: Callable[[], None]) -> None:
        """Call `offer`, which may improve the incumbent after a run, and hold the bounds against what it brings."""
        bounds = [(tree, tree.bound) for tree in (self._count, self._cost) if tree is not None]
        offer()
        with self._withdrawing_if_misled():
            for tree, bound in bounds:
                tree.require_below_value(bound)

    @contextlib.contextmanager
    def _withdrawing_if_misled(self) -> Iterator[None]:
        """On badly scaled data, a contradiction means that floating-point error has misled the search."""
        try:
            yield
        except DisagreementError:
            if not self._is_badly_scaled:
                raise
            self._count, self._cost, self._is_withdrawn = None, None, True

    def _run(self, clock: Clock) -> None:
        if self._settings.enumerates_all:
            self._solve_by_complete_enumeration(clock)
        self.decide_feasibility(clock)
        self._prove_optimality(clock)
        self._require_agreement()

    def _solve_by_complete_enumeration(self, clock: Clock) -> None:
        with contextlib.suppress(OutOfTimeError):
            self._complete_result = solve_completely(self._instance, clock.part(min(_MODEL_SECONDS, clock.limit / 4)))
        if self._complete_result is not None and self._complete_result.tours is not None:
            self._incumbent.offer(self._complete_result.tours, self._complete_result.cost)

    def _prove_optimality(self, clock: Clock) -> None:
        """Run the tree for the cost and, under vehicles-first, the tree for the number of routes, in turns."""
        turn = min(_FIRST_TURN, clock.remaining / 2)
        while self._incumbent.exists and not clock.should_stop:
            if self._count_tree_has_work():
                self._count_tree().run(clock.part(turn) if self._cost_tree_has_work() else clock)
            if self._cost_tree_has_work() and not clock.should_stop:
                self._cost_tree().run(clock.part(turn) if self._count_tree_has_work() else clock)
            if not self._count_tree_has_work() and not self._cost_tree_has_work():
                break
            turn *= 2

    def decide_feasibility(self, clock: Clock) -> None:
        """Find any solution, or prove that there is none.

        This minimises the number of routes. No solution has more routes than customers or vehicles, so a bound above
        that number proves infeasibility without a big-M constant.
        """
        if not self._incumbent.exists and not self._is_route_count_proven() and not clock.should_stop:
            self._count_tree().run(clock, until_solution=True)

    def _is_route_count_proven(self) -> bool:
        if not self._incumbent.exists:
            return self.min_routes > self._count_goal.most_routes
        return not self._incumbent.counts_first or self.min_routes == len(self._incumbent.tours)

    def _count_tree_has_work(self) -> bool:
        return not self._is_route_count_proven() and (self._count is None or self._count.has_work)

    def _cost_tree_has_work(self) -> bool:
        return self._cost is None or self._cost.is_obsolete or self._cost.has_work

    def _cost_goal(self) -> Goal:
        return cost_goal(self._instance, self.min_routes, len(self._incumbent.tours))

    def _count_tree(self) -> BranchCutAndPrice:
        self._count = self._count or self._tree(self._count_goal, self._count_goal.fewest_routes)
        return self._count

    def _cost_tree(self) -> BranchCutAndPrice:
        if self._cost is None or self._cost.is_obsolete:
            self._cost = self._tree(self._cost_goal(), quick_bound(self._instance, self.min_routes))
        return self._cost

    def _tree(self, goal: Goal, first_bound: float) -> BranchCutAndPrice:
        problem = RouteProblem(self._instance, goal)
        return BranchCutAndPrice(
            problem, self._incumbent, self._tours, first_bound, self._settings, self._statistics, self._on_progress
        )

    def _require_agreement(self) -> None:
        """The integer program over all routes must not have missed a solution that the tree found."""
        complete, tours, cost = self._complete_result, self._incumbent.tours, self._incumbent.cost
        if complete is None or not self._incumbent.exists:
            return
        claimed = math.inf if complete.tours is None else len(complete.tours)
        if self._incumbent.counts_first and claimed != len(tours):
            has_missed = claimed > len(tours)
        else:
            has_missed = complete.cost > cost + 100 * tolerance(cost)
        if has_missed:
            said = "no solution" if complete.tours is None else f"{claimed} routes at {complete.cost!r} optimal"
            raise DisagreementError(
                f"HiGHS finds {said} in the model over all routes, but {len(tours)} routes at {cost!r} pass the rules."
            )
