"""Check a certificate: its integrity, its solution, and as much of its bound as its duals establish."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from routeproof.instances import values
from routeproof.instances.instance import Instance
from routeproof.instances.native import Document, fingerprint, require_format, solution_from_document
from routeproof.instances.reading import SolutionSource, reading_json
from routeproof.instances.solution import Solution
from routeproof.support.clock import Clock
from routeproof.support.errors import InputError
from routeproof.validation.obstacles import find_obstacles
from routeproof.validation.rules import check_rules
from routeproof.workflows.certificate import CERTIFICATE_FORMAT, digest, read_steps
from routeproof.workflows.certify_result import CertifyResult


@dataclass(frozen=True, kw_only=True)
class CertificateReport:
    """`status`, `lower_bound` and `min_routes` are what the file claims; the `derived_` fields were worked out here.

    `rests_on` says what the rest of the claim depends on, and is empty if it was derived in full. With any
    `faults` the certificate is rejected. `holds` is None if the check was cut short.
    """

    holds: bool | None
    status: str | None = None
    lower_bound: float | None = None
    min_routes: int | None = None
    derived_bound: float | None = None
    derived_min_routes: int | None = None
    rests_on: tuple[str, ...] = ()
    faults: tuple[str, ...] = ()


def read_certificate(source: SolutionSource) -> Document | None:
    """None for a solution that is no certificate."""
    if isinstance(source, Solution):
        return None
    with reading_json(source) as document:
        if not isinstance(document, dict) or not str(document.get("format")).startswith("routeproof/certificate/"):
            return None
        require_format(document, CERTIFICATE_FORMAT)
    return document


def check_certificate(instance: Instance, document: Document, clock: Clock) -> CertificateReport:
    from routeproof.models.routes.stopping import OutOfTimeError, TooHardError

    report = CertificateReport(holds=None)
    try:
        claim = _claim(instance, document)
        report = replace(report, status=claim.status, lower_bound=claim.lower_bound, min_routes=claim.min_routes)
        with clock.catching_interrupt():
            report = _derive(claim, document, report, clock)
    except InputError as error:
        return replace(report, holds=False, faults=(error.cause[0].upper() + error.cause[1:],))
    except (OutOfTimeError, TooHardError):
        pass
    return report


def _claim(instance: Instance, document: Document) -> CertifyResult:
    """What the file says, once it is known to be intact, to be for this instance, and to agree with itself."""
    from routeproof.models.routes.goal import tolerance

    if _entry(document, "sha256", values.text) != digest(document):
        raise InputError("it was changed after it was written: its content does not match its checksum.")
    if _entry(_entry(document, "instance", _object), "sha256", values.text) != fingerprint(instance):
        raise InputError("it is for another instance, or for this one with other options, such as rounding or fleet.")
    status, solution = _entry(document, "status", values.text), solution_from_document(document)
    claim = CertifyResult(
        instance=instance,
        formulation=_entry(_entry(document, "method", _object), "formulation", values.text),
        stop_reason="",
        objective=solution.objective,
        lower_bound=_entry(document, "lower_bound", _optional(_cost)),
        min_routes=_entry(document, "min_routes", _optional(values.whole)),
        reasons=("claimed",) if status == "infeasible" and not solution.routes else (),
    )
    if solution.routes or solution.objective is not None:
        rules = check_rules(instance, replace(solution, objective_tolerance=0.0))
        if rules.violations:
            raise InputError(f"its solution fails the check. {rules.violations[0].message}")
        if claim.objective is not None and abs(claim.objective - rules.objective) > tolerance(rules.objective):
            raise InputError(f"it claims a cost of {claim.objective:.10g}, but its routes cost {rules.objective:.10g}.")
        claim = replace(claim, routes=tuple(route for route in rules.routes if route.stops))
        if (claim.lower_bound or 0.0) > (claim.objective or 0.0) or (claim.min_routes or 0) > len(claim.routes):
            raise InputError("its bound lies above its own solution.")
    if claim.lower_bound is not None and claim.objective is None:
        raise InputError("it bounds the cost, but holds no solution with its cost.")
    if claim.status != status:
        raise InputError(f'its figures mean "{claim.status}", but it says {values.shown(status)}.')
    return claim


def _derive(claim: CertifyResult, document: Document, report: CertificateReport, clock: Clock) -> CertificateReport:
    from routeproof.models.routes.evidence import derive_bound
    from routeproof.models.routes.goal import cost_goal, count_goal, tolerance
    from routeproof.models.routes.quick_bounds import quick_bound

    instance, root = claim.instance, _entry(document, "root", _optional(_object))
    is_blank = claim.status == "unknown" and claim.min_routes is None
    if is_blank or (claim.status == "infeasible" and find_obstacles(instance)):
        return replace(report, holds=True)

    def steps(key: str) -> Any:
        return [] if root is None else _entry(root, key, read_steps)

    goal = count_goal(instance)
    impossible = goal.most_routes + 1
    # The duals were found against the best solution of their time, which the last one can only improve on.
    beaten = len(claim.routes) or impossible
    routes = round(derive_bound(instance, goal, steps("count_steps"), goal.fewest_routes, beaten, clock))
    if root is not None and routes < (_entry(root, "min_routes", _optional(values.whole)) or impossible):
        raise InputError(f"its duals show that {routes} routes are needed, and not what it says of them.")
    method, open_claims = document["method"], []
    if routes < (impossible if claim.status == "infeasible" else claim.min_routes or 0):
        open_claims.append("That there is no solution" if claim.status == "infeasible" else "The number of routes")
    report = replace(report, derived_min_routes=routes if routes < impossible else None)
    if claim.objective is not None and claim.lower_bound is not None:
        cost, cost_steps = claim.objective, steps("cost_steps")

        def cost_bound(fewest: int, used: Any) -> float:
            goal = cost_goal(instance, fewest, len(claim.routes))
            return derive_bound(instance, goal, used, quick_bound(instance, fewest), cost, clock)

        bound, slack = cost_bound(max(routes, claim.min_routes or 0), cost_steps), 2 * tolerance(cost)
        if root is not None and bound < _entry(root, "lower_bound", _cost) - slack:
            raise InputError(
                f"its duals give a bound of {bound:.10g}, not the {root['lower_bound']:.10g} that it says."
            )
        if open_claims:  # That bound took the number of routes on trust, and so did the arcs that it ruled out.
            bound = cost_bound(routes, cost_steps[:1])
        if bound < claim.lower_bound - slack:
            open_claims.append(f"The step from {bound:.10g} to {claim.lower_bound:.10g}")
        report = replace(report, derived_bound=bound)
    return replace(report, holds=True, rests_on=tuple(f"{each} rests on {_basis(method)}." for each in open_claims))


def _basis(method: Document) -> str:
    if method["formulation"] != "routes":
        return f"HiGHS's verdict on the model {method['formulation']}, which is not repeated here"
    nodes, trusted = (_entry(method, key, values.whole) for key in ("nodes", "trusted_models"))
    search = f"a search of {nodes:,} node{'' if nodes == 1 else 's'}, which is not repeated here"
    if trusted:
        return f"{search}, and in {trusted:,} of them on HiGHS's verdict on a set-partitioning model"
    return f"{search}. No part of it rests on a verdict of HiGHS, which only proposed duals and solutions"


def _entry(document: Document, key: str, convert: Callable[[Any], Any]) -> Any:
    try:
        return convert(document.get(key))
    except InputError as error:
        raise InputError(f'its "{key}" {error.cause}') from None


def _optional(convert: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda value: None if value is None else convert(value)


def _cost(value: Any) -> float:
    return values.number(value, -1e300, 1e300)


def _object(value: Any) -> Document:
    if not isinstance(value, dict):
        raise InputError(f"must be a JSON object, not {values.shown(value)}.")
    return value
