"""A checked solution beside the best value on record for its instance."""

from dataclasses import dataclass

from routeproof.formats.datasets.published import published_value
from routeproof.instances.instance import Instance
from routeproof.instances.values import TOLERANCE
from routeproof.validation.findings import RuleReport


@dataclass(frozen=True, kw_only=True)
class BestKnown:
    """The best value on record for an instance, and a solution's gap to it.

    Attributes:
        value: The cost on record.
        num_routes: The number of routes of the solution on record, if it is known.
        standing: "published"; "weak" if better solutions are known for its source; "own" if routeproof found it;
            "proven" if routeproof proved it optimal.
        claimed_optimal: Whether the source calls the value optimal. routeproof has not proven that.
        source: Where the value comes from.
        gap: (cost - value) / value, or 0 if they agree to the value's last digit. It is None for an infeasible
            solution, and where `extra_routes` is not 0.
        extra_routes: Under vehicles-first, how many more routes the solution has than the record; else None.
    """

    value: float
    num_routes: int | None
    standing: str
    claimed_optimal: bool
    source: str
    gap: float | None
    extra_routes: int | None


def best_known(instance: Instance, report: RuleReport) -> BestKnown | None:
    counts_routes = instance.objective == "vehicles-first"
    if (record := published_value(instance)) is None or (counts_routes and record.vehicles is None):
        return None
    gap = extra_routes = None
    if report.feasible and counts_routes and record.vehicles is not None:
        extra_routes = report.num_routes - record.vehicles
    if report.feasible and not extra_routes:
        is_equal = abs(report.objective - record.value) <= record.precision + TOLERANCE
        gap = 0.0 if is_equal else report.objective / record.value - 1
    return BestKnown(
        value=record.value,
        num_routes=record.vehicles,
        standing=record.standing,
        claimed_optimal=record.is_optimal,
        source=record.source,
        gap=gap,
        extra_routes=extra_routes,
    )
