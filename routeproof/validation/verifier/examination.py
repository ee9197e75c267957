"""One model on one tiny instance, against the list of all its valid solutions."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import combinations, permutations
from random import Random

from routeproof.instances.instance import Instance
from routeproof.instances.solution import Route, Tour, to_solution
from routeproof.models.arc_model import ArcModel
from routeproof.models.decoding import Fault
from routeproof.models.highs import Options, solve_program
from routeproof.models.program import Cut, Program, Vector
from routeproof.models.solving import settle
from routeproof.support.clock import Clock
from routeproof.validation.conflicts import find_conflict
from routeproof.validation.row_names import NamedRow, named_values
from routeproof.validation.rows import complete, is_same_cost
from routeproof.validation.rules import check_route, check_rules

ADMITS_INVALID, EXCLUDES_VALID, WRONG_COST = KINDS = ("admits-invalid", "excludes-valid", "wrong-cost")

_RANDOM_OBJECTIVES = 3  # Where the valid solutions are too many to cut off.
_MOST_SOLUTIONS = 16  # Of the valid ones, so many are fixed in the model: the cheapest and a random sample.
_MOST_CUTS = 60  # With more valid solutions than this, they are not all cut off at once.
_MOST_REPEATS = 10  # Of a search whose points turn out to lean on a tolerance.
# Unlike time limits, these leave a run repeatable. On tiny models, plain branching is quicker than HiGHS's defaults.
_OPTIONS: Options = {
    "mip_max_nodes": 2000,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 0,
}
_MOST_ARCS_TO_OPTIMISE = 24  # In a larger model, the first point in each direction will do.

Plan = tuple[Tour, ...]


@dataclass(frozen=True, kw_only=True)
class Finding:
    """A counterexample. `kind` is "admits-invalid", "excludes-valid" or "wrong-cost".

    An invalid point has the `rule` that it breaks, its `arcs` as pairs of ids, and as many `routes` as can be read
    from them. An excluded solution has a `conflict`. `values` holds the variables of the point that are not 0.
    """

    kind: str
    instance: Instance
    routes: tuple[Route, ...]
    message: str
    rule: str | None = None
    arcs: tuple[tuple[str, str], ...] = ()
    conflict: tuple[NamedRow, ...] = ()
    cost: float | None = None
    model_cost: float | None = None
    values: dict[str, float] = field(default_factory=dict, repr=False)


@dataclass
class Tally:
    """What has been tried. An instance is `exhausted` once the model is shown to hold no invalid routes."""

    solutions: int = 0
    searches: int = 0
    exhausted: int = 0
    undecided: int = 0


@dataclass
class Examination:
    """With `is_thorough`, every valid solution is tried. It then finds whatever it finds without."""

    built: ArcModel
    clock: Clock
    seed: int
    tally: Tally = field(default_factory=Tally)
    is_thorough: bool = False

    def findings(self, kinds: Collection[str] = KINDS) -> list[Finding]:
        """At most one of each of these kinds."""
        found = [self._invalid_point()] if ADMITS_INVALID in kinds else []
        wanted, plans = set(kinds) - {ADMITS_INVALID}, self._valid_plans
        sample = plans[:1] + Random(self.seed).sample(plans[1:], len(plans[1:]))
        for cost, plan in sample[: None if self.is_thorough else _MOST_SOLUTIONS]:
            if not wanted or self.clock.should_stop:
                break
            if (finding := self._mistreated(plan, cost)) is not None and finding.kind in wanted:
                wanted.remove(finding.kind)
                found.append(finding)
        return [finding for finding in found if finding is not None]

    @cached_property
    def _valid_plans(self) -> list[tuple[float, Plan]]:
        return valid_plans(self.built.instance)

    def _mistreated(self, plan: Plan, cost: float) -> Finding | None:
        built, instance = self.built, self.built.instance
        found = complete(built.on_tours(plan), self.clock, cost)
        self.tally.solutions += 1
        if found.status not in ("optimal", "infeasible", "unbounded"):
            self.tally.undecided += 1
            return None
        if found.objective is not None and is_same_cost(found.objective, cost):
            return None
        what = "This solution is valid" + (" and optimal" if is_same_cost(cost, self._valid_plans[0][0]) else "")
        finding = Finding(kind=WRONG_COST, instance=instance, routes=to_solution(instance, plan).routes, message="")
        if found.status == "infeasible":
            message = f"{what}, but the model has no point with its arcs."
            return replace(finding, kind=EXCLUDES_VALID, cost=cost, message=message)
        if found.values is None:
            message = f"{what} and costs {cost:.6g}, but on its arcs the model's objective has no lower limit."
            return replace(finding, cost=cost, message=message)
        message = f"{what}. It costs {cost:.8g}, but the model's least objective on its arcs is {found.objective:.8g}."
        values = named_values(built, found.values)
        return replace(finding, cost=cost, model_cost=found.objective, message=message, values=values)

    def _invalid_point(self) -> Finding | None:
        """Look in several directions, cutting off each valid point that is met. Then cut them all off."""
        built, rng, cuts = self.built, Random(self.seed), list[Cut]()
        arcs, program = range(len(built.arcs)), built.program
        is_exhaustive = self.is_thorough or len(self._valid_plans) <= _MOST_CUTS
        num_random = 1 if len(self._valid_plans) <= _MOST_CUTS else _RANDOM_OBJECTIVES
        directions = [program, program.with_cost(arcs, -1.0)]  # Its own optimum, then as many arcs as it allows.
        directions += [program.with_cost(arcs, [rng.uniform(-1, 1) for _ in arcs]) for _ in range(num_random)]
        for direction in directions:
            status, finding = self._search(direction, cuts)
            if finding is not None or status == "infeasible":
                self.tally.exhausted += finding is None
                return finding
        if not is_exhaustive:
            return None
        cuts += [built.excluding_tours(plan) for _, plan in self._valid_plans]
        status, finding = self._search(program.with_cost(), cuts)
        self.tally.exhausted += status == "infeasible"
        return finding

    def _search(self, program: Program, cuts: list[Cut]) -> tuple[str, Finding | None]:
        """HiGHS's status, and the finding if its point is invalid. The point's no-good cut joins the `cuts`."""
        built = self.built
        self.tally.searches += 1
        options = _OPTIONS
        if len(built.arcs) > _MOST_ARCS_TO_OPTIMISE:
            options = {**options, "mip_max_improving_sols": 1}
        for _ in range(_MOST_REPEATS):
            result = solve_program(program.with_cuts(cuts), self.clock, options=options)
            if result.values is None:
                self.tally.undecided += result.status in ("failed", "stopped") and not self.clock.should_stop
                return result.status, None
            columns = built.used_columns(result.values)
            cuts.append(built.excluding_columns(columns))
            if (describe := self._objection(columns)) is None:
                return result.status, None
            on_arcs = built.on_columns(columns)
            settled = settle(on_arcs, self.clock)
            if settled.status == "unbounded":
                settled = settle(on_arcs.with_cost(), self.clock)
            if settled.values is not None:
                return result.status, describe(settled.values)
        self.tally.undecided += 1
        return "failed", None

    def _objection(self, columns: list[int]) -> Callable[[Vector], Finding] | None:
        """None if these arcs are a valid solution, else what makes the finding out of a point on them."""
        built, instance = self.built, self.built.instance
        tours, faults = built.decode(columns)
        solution = to_solution(instance, tours)
        broken = faults or [Fault(each.kind, each.message) for each in check_rules(instance, solution).violations]
        if not broken:
            return None
        rule, why = broken[0]
        ids = [node.id for node in instance.nodes]
        return lambda point: Finding(
            kind=ADMITS_INVALID,
            instance=instance,
            routes=solution.routes,
            message=f"A point of the model is no valid solution. {why}",
            rule=rule,
            arcs=tuple((ids[built.arcs[column][0]], ids[built.arcs[column][1]]) for column in columns),
            model_cost=built.program.objective(point),
            values=named_values(built, point),
        )


def explained(finding: Finding, built: ArcModel, plan: list[Tour], clock: Clock) -> Finding:
    """An excluded solution with the rows that exclude it."""
    conflict = find_conflict(built, built.on_tours(plan), clock)
    if not conflict.rows:
        return replace(finding, message=f"{finding.message} It has no variables for these arcs and vehicles.")
    cut_short = "" if conflict.is_minimal else " The search for a minimal conflict was cut short."
    return replace(finding, conflict=conflict.rows, message=finding.message + cut_short)


def valid_plans(instance: Instance) -> list[tuple[float, Plan]]:
    """Every valid solution with its cost, the cheapest first."""

    @cache
    def valid_tours(stops: tuple[int, ...]) -> list[Tour]:
        tours = (Tour(*kind, order) for kind in instance.kinds for order in permutations(stops))
        return [tour for tour in tours if not check_route(instance, tour)[1]]

    def plans(left: tuple[int, ...], plan: Plan) -> Iterator[Plan]:
        if not left:
            yield plan
            return
        used = Counter(tour.vehicle_type for tour in plan)
        for size in range(len(left)):
            for others in combinations(left[1:], size):
                for tour in valid_tours((left[0], *others)):
                    if used[tour.vehicle_type] != instance.vehicle_types[tour.vehicle_type].count:
                        yield from plans(tuple(node for node in left[1:] if node not in others), (*plan, tour))

    everyone = tuple(instance.customer_nodes.values())
    reports = ((check_rules(instance, to_solution(instance, plan)), plan) for plan in plans(everyone, ()))
    return sorted((report.objective, plan) for report, plan in reports if report.feasible)
