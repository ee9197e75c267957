"""All that an audit has computed so far. It is valid at every moment, so claims can be judged whenever work ends."""

import math
from collections import defaultdict
from dataclasses import dataclass, field

from routeproof.instances.instance import Instance
from routeproof.instances.objective import rank
from routeproof.instances.solution import Solution
from routeproof.models.routes.goal import count_goal, tolerance
from routeproof.support.clock import Clock
from routeproof.support.errors import DisagreementError
from routeproof.validation.findings import RuleReport
from routeproof.validation.rules import check_rules
from routeproof.workflows.audit.problems import FEWEST, Problems, base_of, spoken, under
from routeproof.workflows.certify import certify_under
from routeproof.workflows.certify_result import CertifyResult
from routeproof.workflows.solve import search
from routeproof.workflows.verify import VerifyResult


@dataclass
class Knowledge:
    """Of one problem: the `best` checked solution, the strongest `proof`, and the `seconds` of the longest try."""

    instance: Instance
    best: RuleReport | None = None
    proof: CertifyResult | None = None
    seconds: float = 0.0

    @property
    def bound(self) -> float | None:
        return None if self.proof is None else self.proof.lower_bound

    @property
    def is_settled(self) -> bool:
        return self.proof is not None and self.proof.status in ("optimal", "infeasible")

    @property
    def min_routes(self) -> int:
        return max(count_goal(self.instance).fewest_routes, (self.proof and self.proof.min_routes) or 0)

    def offer(self, solution: Solution | None) -> None:
        if solution is None or not (report := check_rules(self.instance, Solution(solution.routes))).feasible:
            return
        if self.best is None or self._rank(report) < self._rank(self.best):
            self.best = report
        if self.instance.objective != FEWEST and (self.bound or 0.0) > report.objective + 10 * tolerance(
            report.objective
        ):
            raise DisagreementError(f"a bound of {self.bound!r} lies above a solution of {report.objective!r}.")

    def _rank(self, report: RuleReport) -> tuple[int, float]:
        return rank(self.instance, report.num_routes, report.objective)


@dataclass
class Evidence:
    """`runs` holds, by algorithm and problem, the cost of each whole run: infinite if it found no solution."""

    problems: Problems
    seed: int = 0
    activity: str = ""  # What is being worked on, for the progress bar.
    known: dict[str, Knowledge] = field(default_factory=dict)
    models: dict[str, VerifyResult] = field(default_factory=dict)
    runs: dict[tuple[str, str], list[float]] = field(default_factory=lambda: defaultdict(list))
    shifted: dict[str, float] = field(default_factory=dict)

    def __getitem__(self, problem: str) -> Knowledge:
        if problem not in self.known:
            self.known[problem] = Knowledge(self.problems[problem])
        return self.known[problem]

    def search(self, problem: str, clock: Clock, iterations: int) -> None:
        self._offer(problem, search(self[problem].instance, clock, iterations=iterations, seed=self.seed).solution)

    def prove(self, problem: str, clock: Clock) -> None:
        known = self[problem]
        result = certify_under(known.instance, clock, start=None if known.best is None else known.best.solution)
        known.seconds = max(known.seconds, result.seconds)
        if known.proof is None or _strength(result) >= _strength(known.proof):
            known.proof = result
        self._offer(problem, result.solution)

    def run(self, algorithm: str, problem: str, clock: Clock) -> None:
        """One more run with the algorithm's own parameters and stop rule. One that the clock ends does not count."""
        costs = self.runs[algorithm, problem]
        result = search(self[problem].instance, clock, algorithm=algorithm, seed=self.seed + len(costs))
        if result.stop_reason not in ("time-limit", "interrupted"):
            costs.append(math.inf if result.objective is None else result.objective)
        self._offer(problem, result.solution)

    def describe(self, problem: str) -> str:
        """One sentence with the solution and the bound."""
        known, name = self[problem], spoken(problem)
        if known.proof is not None and known.proof.status == "infeasible":
            return " ".join([f"{name} has no solution.", *known.proof.reasons])
        if known.best is None:
            return f"No solution of {name} was found in the time."
        found = f"{known.best.objective:.4f} with {known.best.num_routes} routes"
        if known.is_settled:
            return f"The proven optimum of {name} is {found}."
        if known.instance.objective == FEWEST:
            limit = f"at least {known.min_routes} routes are needed"
        elif known.bound is None:
            limit = "no bound was proven"
        else:
            limit = f"none is below {math.floor(known.bound * 100) / 100:.2f}"
        return f"The best checked solution of {name} is {found}; {limit}."

    def _offer(self, problem: str, solution: Solution | None) -> None:
        """The two objectives have the same solutions, so each gains from the other's."""
        twins = (base_of(problem), under(problem, FEWEST))
        for each in twins if problem in twins else (problem,):
            self[each].offer(solution)


def _strength(result: CertifyResult) -> tuple[bool, int, float]:
    counted = (result.min_routes or 0) if result.instance.objective == FEWEST else 0
    return (result.status in ("optimal", "infeasible"), counted, result.lower_bound or -math.inf)
