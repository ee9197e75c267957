"""Choose each instance's reference from its proof, its published value and its runs. Contradictions raise alarms."""

from collections.abc import Sequence
from typing import NamedTuple

from routeproof.formats.datasets.catalogue import CAVEATS, PublishedValue
from routeproof.instances.objective import rank
from routeproof.studies.jobs import ReferenceProof, StudyProblem
from routeproof.studies.results import Reference
from routeproof.validation.rules import check_rules

GIVEN = "given"  # The standing and the source of a value from the user's own table.


class KnownValue(NamedTuple):
    """A solution's cost, known to within `precision`, with its number of routes and who found it.

    `is_checked` is false for a value from a table, whose routes we have not seen.
    """

    cost: float
    num_routes: int | None
    source: str
    precision: float = 0.0
    is_checked: bool = True


def tolerance(cost: float) -> float:
    """Costs that are this close are equal."""
    return 1e-6 + 1e-7 * abs(cost)


class ReferenceBuilder:
    """Holds the proof and the published value of an instance, and combines them with the runs."""

    def __init__(self, problem: StudyProblem, proof: ReferenceProof | None, published: PublishedValue | None) -> None:
        self._name, self._instance = problem.name, problem.instance
        self._counts_routes = problem.instance.objective == "vehicles-first"
        self._proof = proof or ReferenceProof("unknown")
        self._published = None if published and self._counts_routes and published.vehicles is None else published
        self._incumbent = _incumbent(problem, self._proof)

    def contradiction(self, value: KnownValue) -> str | None:
        """How the proof rules out a solution of this value, if it does."""
        proof, routes = self._proof, value.num_routes or 0
        if proof.status == "infeasible":
            return "the instance is proven infeasible"
        if self._counts_routes and routes < proof.min_routes:
            return f"its {routes} routes are fewer than the proven least of {proof.min_routes}"
        if (bound := self._bound_for(routes)) is not None and value.cost + value.precision < bound - tolerance(bound):
            return f"its cost of {value.cost:.10g} is below the proven bound of {bound:.10g}"
        return None

    def reference(self, runs: Sequence[KnownValue]) -> tuple[Reference, list[str]]:
        """The reference given these feasible runs, and any alarms. A bound that a run refutes is withdrawn."""
        refuted = [(run, why) for run in runs if (why := self.contradiction(run))]
        alarms = [
            f"{self._name}: a solution of {run.source} passes the rule checker, but {why}. The proof or the checker is "
            f"wrong, so neither the bound nor the {len(refuted)} such runs count."
            for run, why in refuted[:1]
        ]
        if self._proof.status == "disagreement":
            alarms.append(f"{self._name}: there is no proof, because two checks disagree: {self._proof.message}")
        found = [run for run in runs if not self.contradiction(run)] + [self._incumbent] * bool(self._incumbent)
        best, notes = self._best_known([value for value in found if value], alarms)
        bound = None if refuted else self._bound_for(best.num_routes or 0 if best else self._instance.num_customers)
        if self._proof.status == "infeasible" and not refuted:
            kind, notes = "infeasible", [*notes, self._proof.message]
        elif bound is None or (bound <= 0 and (best is None or abs(best.cost - bound) > tolerance(bound))):
            kind, bound = "best-known" if best else "none", None
            notes.append("" if refuted else self._why_no_bound())
        elif best and self._is_proven(best, bound):
            kind, bound = "optimum", best.cost
        else:
            kind = "bound"
        if best and kind == "bound" and self._counts_routes and self._proof.min_routes < (best.num_routes or 0):
            notes.append(f"The bound is for {best.num_routes} routes; {self._proof.min_routes} are not ruled out.")
        return Reference(
            instance=self._name,
            kind=kind,
            customers=self._instance.num_customers,
            objective=self._instance.objective,
            rounding=self._instance.travel.rounding,
            value=bound,
            best_known=best and best.cost,
            num_routes=best and best.num_routes,
            min_routes=self._proof.min_routes or None if self._counts_routes and not refuted else None,
            tolerance=best.precision + tolerance(best.cost) if best else 0.0,
            source=best.source if best else "",
            published=self._published.value if self._published else None,
            published_source=self._published.source if self._published else None,
            published_standing=self._published.standing if self._published else None,
            standing=self._standing(best) if kind in ("bound", "best-known") else None,
            notes=tuple(filter(None, notes)),
        ), alarms

    def _bound_for(self, num_routes: int) -> float | None:
        """The lower bound for solutions with this many routes. Under vehicles-first, it covers no more routes than the
        proof's own solution has.
        """
        if self._counts_routes and self._incumbent and num_routes > (self._incumbent.num_routes or 0):
            return None
        return self._proof.lower_bound

    def _is_proven(self, best: KnownValue, bound: float) -> bool:
        """Whether `best` is optimal. Only a checked solution can close the gap; a published figure cannot."""
        if not best.is_checked or (self._counts_routes and best.num_routes != self._proof.min_routes):
            return False
        return self._proof.status == "optimal" or best.cost <= bound + tolerance(bound)

    def _best_known(self, found: list[KnownValue], alarms: list[str]) -> tuple[KnownValue | None, list[str]]:
        """The best of the checked solutions and the published value, with notes. Appends to `alarms`."""
        best = min(found, key=self._key, default=None)
        if best and self._incumbent and not self._beats(best, self._incumbent):
            best = best._replace(source=self._incumbent.source)
        if (entry := self._published) is None:
            return best, []
        published = _as_value(entry)
        label, caveat = CAVEATS.get(entry.standing, ("", ""))
        caution = f"The value on record is {'a ' * (entry.standing == 'weak')}{label}: {caveat}." * bool(label)
        if why := self.contradiction(published):
            alarms.append(f"{self._name}: the {published.source} value ({entry.source}) is not used, because {why}.")
            return best, []
        if best is None or self._beats(published, best):
            return published, [caution or "Its source calls the published value optimal." * entry.is_optimal]
        if not self._beats(best, published):
            return best, [f"It equals the {'value on record' if label else published.source + ' value'}.", caution]
        if entry.is_optimal:
            alarms.append(
                f"{self._name}: a checked solution of {best.source} costs {best.cost:.10g}, which beats the published "
                f"optimum of {entry.value:.10g} ({entry.source}). That is no record: one of the two is wrong."
            )
            return best, []
        return best, [f"It is better than the {'recorded' if label else published.source} {entry.value:.10g}.", caution]

    def _standing(self, best: KnownValue | None) -> str | None:
        if (entry := self._published) is None or best is None:
            return None
        published = _as_value(entry)
        return None if self.contradiction(published) or self._beats(best, published) else entry.standing

    def _key(self, value: KnownValue) -> tuple[int, float]:
        return rank(self._instance, value.num_routes or 0, value.cost)

    def _beats(self, value: KnownValue, other: KnownValue) -> bool:
        margin = value.precision + other.precision + tolerance(other.cost)
        return self._key(value._replace(cost=value.cost + margin)) < self._key(other)

    def _why_no_bound(self) -> str:
        if self._proof.status == "failed":
            return f"The proof failed: {self._proof.message}"
        return f"No bound was proven in {self._proof.time_limit:g} s." if self._proof.time_limit else ""


def _as_value(entry: PublishedValue) -> KnownValue:
    source = GIVEN if entry.standing == GIVEN else "published"
    return KnownValue(entry.value, entry.vehicles, source, entry.precision, is_checked=False)


def _incumbent(problem: StudyProblem, proof: ReferenceProof) -> KnownValue | None:
    if proof.solution is None:
        return None
    if problem.is_lost:
        return KnownValue(proof.solution.objective or 0.0, len(proof.solution.routes), "certify")
    report = check_rules(problem.instance, proof.solution)
    return KnownValue(report.objective, report.num_routes, "certify")
