"""Check a certificate in three steps.

1. `read_claim` checks the checksum, the instance and the solution.
2. The proof checker replays the proofs of the two claimed bounds: on the number of routes, and on the cost.
3. For a bound that it cannot confirm, branch-cut-and-price runs again, to prove that bound or to refute it.
"""

import contextlib
import math
import os
from dataclasses import dataclass, replace
from typing import NamedTuple

from routeproof.formats.reading import SolutionSource, reading_json
from routeproof.instances.components import in_words, unsupported
from routeproof.instances.instance import Instance
from routeproof.instances.native import Document, require_format
from routeproof.instances.user_rules import RulesError
from routeproof.support.clock import Clock
from routeproof.support.compilation import compile_timer
from routeproof.support.errors import InputError
from routeproof.validation.findings import RuleReport
from routeproof.validation.obstacles import find_obstacles
from routeproof.validation.proof_checker.reading import ProofTooLargeError, require_within_limits
from routeproof.workflows.certificates.claim import claim_tolerance, read_claim
from routeproof.workflows.certificates.document import CERTIFICATE_FORMAT, FIRST_FORMAT, MOST_BYTES, SECOND_FORMAT
from routeproof.workflows.certify import DEFAULT_TIME_LIMIT
from routeproof.workflows.certify_result import CertifyResult

_MOST_SHOWN = 400  # Characters, for the routes that refute a claim.


@dataclass(frozen=True, kw_only=True)
class CertificateReport:
    """The result of checking a certificate.

    Attributes:
        holds: False if the certificate is refuted. True only means that it was not: cite `verified` instead.
        verified: True if the whole claim was established here.
        verified_by: "proof-checker" if the certificate alone sufficed, "search" if a part had to be proven again.
        status: The claimed status.
        lower_bound: The claimed bound on the cost.
        min_routes: The claimed bound on the number of routes.
        derived_bound: The bound on the cost that the proof checker confirmed.
        derived_min_routes: The bound on the number of routes that it confirmed. None if there is no solution.
        rests_on: A line for each bound that the proof checker did not confirm: why not, and what a new search found.
        faults: Why the certificate is refuted.
    """

    holds: bool
    verified: bool = False
    verified_by: str | None = None
    status: str | None = None
    lower_bound: float | None = None
    min_routes: int | None = None
    derived_bound: float | None = None
    derived_min_routes: int | None = None
    rests_on: tuple[str, ...] = ()
    faults: tuple[str, ...] = ()


class _OpenPart(NamedTuple):
    """A claimed bound, on the number of routes or on the cost, that the proof checker did not confirm."""

    counts_routes: bool
    claimed: float
    explanation: str


def read_certificate(source: SolutionSource) -> Document | None:
    """The certificate's JSON, or None if the source is a plain solution. Refuses one that is too large or too deep."""
    is_file = isinstance(source, str | os.PathLike)
    if isinstance(source, str | os.PathLike) and os.path.isfile(source) and os.path.getsize(source) > MOST_BYTES:
        raise InputError(f"a solution or certificate may have {MOST_BYTES >> 20} MB, which is the limit.", str(source))
    with reading_json(source) if is_file else contextlib.nullcontext(source) as document:  # type: ignore[arg-type]
        if not isinstance(document, dict) or not str(document.get("format")).startswith("routeproof/certificate/"):
            return None
        if document["format"] not in (FIRST_FORMAT, SECOND_FORMAT):
            require_format(document, CERTIFICATE_FORMAT)
        try:
            require_within_limits(document.get("proof"))
        except ProofTooLargeError as error:
            raise InputError(f"the certificate is refused: {error.cause}", path=("proof",)) from None
        except InputError:  # A malformed proof is reported later, by `check_certificate`.
            pass
    return document


def check_certificate(
    instance: Instance, document: Document, clock: Clock, search_seconds: float = DEFAULT_TIME_LIMIT
) -> CertificateReport:
    """Verify or refute the certificate within the clock. The new search of step 3 gets at most `search_seconds`."""
    report, parts = CertificateReport(holds=True), None
    try:
        claim = read_claim(instance, document)
        report = replace(report, status=claim.status, lower_bound=claim.lower_bound, min_routes=claim.min_routes)
        if instance.rules is not None:
            return _under_user_rules(claim, report, clock.part(search_seconds))
        with clock.catching_interrupt():
            report, parts = _replay(claim, document, report, clock)
    except RulesError:  # A fault in the user's code refutes no certificate.
        raise
    except InputError as error:
        return replace(report, holds=False, faults=(error.cause[0].upper() + error.cause[1:],))
    if parts is None:
        return replace(report, rests_on=("The check was interrupted.",))
    if not parts:
        return replace(report, verified=True, verified_by="proof-checker")
    return _search(claim, parts, report, clock.part(search_seconds))


def _under_user_rules(claim: CertifyResult, report: CertificateReport, clock: Clock) -> CertificateReport:
    with compile_timer.loading():
        from routeproof.workflows.user_rules.certificate import prove_again

    is_proven, lines, faults = prove_again(claim, clock)
    report = replace(report, holds=not faults, rests_on=lines, faults=faults)
    return replace(report, verified=True, verified_by="search") if is_proven else report


def _replay(
    claim: CertifyResult, document: Document, report: CertificateReport, clock: Clock
) -> tuple[CertificateReport, list[_OpenPart]]:
    """Run the proof checker. Returns the report with the confirmed bounds, and the claimed bounds that remain open."""
    with compile_timer.loading():
        from routeproof.validation.proof_checker.replay import ReplayOutcome, replay_lower_bound, replay_min_routes

    instance, is_infeasible = claim.instance, claim.status == "infeasible"
    claims_nothing = claim.status == "unknown" and claim.min_routes is None
    if claims_nothing or (claim.objective is None and not claim.routes and find_obstacles(instance)):
        return report, []
    missing = unsupported("proof-checker", instance)
    refusal = ReplayOutcome(f"it does not support {in_words(missing)}", -math.inf) if missing else None
    proof = None if missing else _proof(claim, document, clock)

    # "There is no solution" is checked as "every solution has more routes than customers".
    needed, parts = instance.num_customers + 1 if is_infeasible else claim.min_routes or 0, []
    why_not, routes = refusal or replay_min_routes(instance, proof, needed, clock)
    if why_not is not None and needed:
        name = "that there is no solution" if is_infeasible else "the number of routes"
        parts.append(_OpenPart(True, needed, f"The proof checker did not confirm {name}: {why_not}."))
    fewest = math.ceil(max(routes, 0)) if parts else needed
    report = replace(report, derived_min_routes=fewest if parts or not is_infeasible else None)
    if claim.lower_bound is None:
        return report, parts

    most = len(claim.routes) if instance.objective == "vehicles-first" else instance.num_customers
    least_cost = claim.lower_bound - claim_tolerance(claim.lower_bound)
    why_not, bound = refusal or replay_lower_bound(instance, proof, least_cost, fewest, most, clock)
    if why_not is None or math.isfinite(bound):
        report = replace(report, derived_bound=claim.lower_bound if why_not is None else bound)
    if why_not is not None:
        explanation = f"The proof checker did not confirm the bound of {claim.lower_bound:.10g}: {why_not}."
        parts.append(_OpenPart(False, claim.lower_bound, explanation))
    return report, parts


def _proof(claim: CertifyResult, document: Document, clock: Clock) -> Document:
    if document["format"] == FIRST_FORMAT:
        with compile_timer.loading():
            from routeproof.workflows.certificates.first_format import upgraded_proof

        return upgraded_proof(claim, document, clock)
    if (proof := document.get("proof")) is None:
        return {"constraints": [], "neighbourhoods": [], "min_routes": [], "lower_bound": []}
    return proof  # type: ignore[no-any-return]


def _search(claim: CertifyResult, parts: list[_OpenPart], report: CertificateReport, clock: Clock) -> CertificateReport:
    """Prove or refute each open bound by a new search, in equal shares of the time.

    The number of routes comes first. Once it is proven, the search for the cost may use it as a constraint.
    """
    with compile_timer.loading():
        from routeproof.exact.goal import cost_goal, count_goal
        from routeproof.workflows.certificates.search import search_claim

    counting, lines, faults, is_verified = count_goal(claim.instance), [], list[str](), True
    for index, (counts_routes, claimed, explanation) in enumerate(parts):
        if counts_routes:
            goal, claimed = counting, min(claimed, counting.most_routes + 1)
        else:
            fewest = max(counting.fewest_routes, (claim.min_routes or 0) * is_verified)
            goal = cost_goal(claim.instance, fewest, len(claim.routes))
        share = clock.part(0.0 if faults else clock.remaining / (len(parts) - index))
        is_proven, found = search_claim(claim.instance, goal, claimed, claim.solution, share)
        is_verified &= is_proven
        if found is not None:
            faults.append(_refutation(claim, counts_routes, found))
        outcome = "It is false." if found else "A new search has proven it again." if is_proven else "It is still open."
        lines.append(f"{explanation} {outcome}")
    report = replace(report, holds=not faults, rests_on=tuple(lines), faults=tuple(faults))
    return replace(report, verified=True, verified_by="search") if is_verified else report


def _refutation(claim: CertifyResult, counts_routes: bool, found: RuleReport) -> str:
    if claim.status == "infeasible":
        said = "there is no solution"
    elif counts_routes:
        said = f"at least {claim.min_routes} routes are needed"
    else:
        said = f"no solution costs less than {claim.lower_bound:.10g}"
    routes = "; ".join(" ".join(route.customers) for route in found.routes)
    shown = f": {routes}" if 0 < len(routes) <= _MOST_SHOWN else ""
    return (
        f"It claims that {said}, but a solution with {found.num_routes} route{'s' * (found.num_routes != 1)} "
        f"passes the rules at a cost of {found.objective:.10g}{shown}."
    )
