"""The proof behind a reference value: computing it, serialising it, and caching it between studies."""

import json
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from routeproof import __version__
from routeproof.instances import values
from routeproof.instances.instance import Instance
from routeproof.instances.native import Document, require_format, solution_document, solution_from_document
from routeproof.instances.objective import rank
from routeproof.instances.solution import Solution
from routeproof.studies.analysis.references import tolerance
from routeproof.studies.jobs import JobOutcome, ReferenceProof, StudyProblem, digest
from routeproof.studies.workers.machine import code_digest
from routeproof.support.cache import cache_folder
from routeproof.support.errors import DisagreementError, InputError
from routeproof.support.files import write_text
from routeproof.support.notices import notice
from routeproof.validation.rules import check_rules
from routeproof.workflows.certificates import document as certificate
from routeproof.workflows.certify_result import CertifyResult

PROOF_FORMAT = "routeproof/proof/1"
CLOSED = ("optimal", "infeasible")
UNFINISHED = ("failed", "disagreement")


def prove(instance: Instance, time_limit: float) -> JobOutcome:
    """Run `certify` on an instance. It gets no solution of the study, so the runs test its bound independently."""
    from routeproof.workflows.certify import certify

    try:
        result = certify(instance, time_limit=time_limit, workers=1)
    except DisagreementError as error:
        return JobOutcome("answered", proof=ReferenceProof("disagreement", time_limit, message=str(error)))
    except InputError as error:
        return JobOutcome("answered", proof=ReferenceProof("failed", time_limit, message=str(error)))
    bound = None if result.lower_bound is None or result.status == "infeasible" else float(result.lower_bound)
    proof = ReferenceProof(
        result.status, time_limit, bound, int(result.min_routes or 0), result.solution, result.formulation or ""
    )
    proof = replace(proof, message=" ".join(result.reasons[:1]), certificate=certificate.certificate_document(result))
    return JobOutcome("answered", seconds=result.seconds, proof=proof)


def certificate_of(instance: Instance, proof: ReferenceProof, kind: str, best: Solution | None) -> Document | None:
    """The certificate for a reference of this `kind`, or None if there is nothing to certify.

    Usually it is the one that `certify` wrote. If the study's `best` run closed the gap, that solution joins the
    proof of the bound. A proof from release 0.2.0 has no steps, so `check` proves its bound again.
    """
    status = "bounded" if kind == "bound" else "optimal" if kind == "optimum" else kind
    if proof.certificate is not None and proof.certificate["status"] == status:
        return proof.certificate
    claim = CertifyResult(instance=instance, formulation=proof.method, stop_reason="stored proof")
    if kind == "infeasible":
        return certificate.certificate_document(replace(claim, reasons=(proof.message,)))
    reports = [check_rules(instance, each) for each in (proof.solution, best) if each is not None]
    if not reports or proof.lower_bound is None:
        return None
    report = min(reports, key=lambda each: rank(instance, each.num_routes, each.objective))
    is_closed = kind == "optimum" and report.objective <= proof.lower_bound + tolerance(proof.lower_bound)
    claim = replace(
        claim,
        objective=report.objective,
        routes=tuple(route for route in report.routes if route.stops),
        lower_bound=report.objective if is_closed else min(proof.lower_bound, report.objective),
        min_routes=proof.min_routes,
    )
    return certificate.certificate_document(claim, (proof.certificate or {}).get("proof"))


def is_sufficient(proof: ReferenceProof | None, time_limit: float) -> bool:
    """Whether the proof is complete, or has already been given this much time."""
    return proof is not None and (proof.status in CLOSED or proof.time_limit >= time_limit)


def merge_attempts(earlier: ReferenceProof | None, attempt: ReferenceProof) -> ReferenceProof:
    """The proof to keep after another attempt. If that attempt failed, say for lack of memory, the earlier
    bound stays.
    """
    if earlier is None or earlier.status == "disagreement" or attempt.status != "failed":
        return attempt
    return replace(earlier, status=attempt.status, time_limit=attempt.time_limit, message=attempt.message)


def proof_text(problem: StudyProblem, proof: ReferenceProof) -> str:
    """The proof as JSON. It has a checksum, since a damaged bound would otherwise pass for a proven one."""
    body = vars(proof) | {"solution": proof.solution and solution_document(proof.solution)}
    head = {"format": PROOF_FORMAT, "instance": problem.fingerprint, "routeproof": __version__}
    apart = {"certificate": body.pop("certificate")}  # It has a checksum of its own.
    return json.dumps(head | {"proof": body, "checksum": digest(problem.fingerprint, body)} | apart)


def read_proof(problem: StudyProblem, text: str) -> ReferenceProof | None:
    """The stored proof, or None if it is damaged, is for another instance, or holds an infeasible solution."""
    with suppress(ValueError, KeyError, TypeError, AttributeError):
        document = json.loads(text)
        require_format(document, PROOF_FORMAT)
        body = document["proof"]
        if document["checksum"] == digest(problem.fingerprint, body):
            proof = ReferenceProof(**body | {"solution": body["solution"] and solution_from_document(body["solution"])})
            values.quantity(proof.time_limit)
            if (own := document.get("certificate")) and own["sha256"] == certificate.digest(own):
                proof = replace(proof, certificate=own)
            if (
                proof.solution is None
                or problem.is_lost
                or not check_rules(problem.instance, proof.solution).violations
            ):
                return proof
    return None


def cached_proof(problem: StudyProblem) -> ReferenceProof | None:
    if problem.instance.rules is not None:  # Their hash does not cover the files or packages that they use.
        return None
    try:
        return read_proof(problem, _cache_path(problem).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None


def cache_proof(problem: StudyProblem, proof: ReferenceProof) -> None:
    if proof.status in UNFINISHED or problem.instance.rules is not None:
        return
    path = _cache_path(problem)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_text(path, proof_text(problem, proof))
    except (OSError, InputError) as error:
        notice("", f"The proof for {problem.name} is not cached: {error}")


def forget_proof(problem: StudyProblem) -> None:
    with suppress(OSError):
        _cache_path(problem).unlink()


def _cache_path(problem: StudyProblem) -> Path:
    """The cache is kept per build, since a later build may have fixed a fault even under the same version number."""
    return cache_folder() / "proofs" / f"{__version__}-{code_digest()[:12]}" / f"{problem.fingerprint}.json"
