"""The certificate: a solution file that also holds the bound, how it was proven, and the whole proof."""

import hashlib
import json
import platform
from dataclasses import asdict
from importlib.metadata import version

from routeproof import __version__
from routeproof.instances.components import unsupported
from routeproof.instances.native import Document, fingerprint, rules_entry, solution_document
from routeproof.instances.values import TOLERANCE
from routeproof.support import limits
from routeproof.support.notices import notice
from routeproof.validation.proof_checker.reading import ProofTooLargeError, require_within_limits
from routeproof.workflows.certify_result import CertifyResult

CERTIFICATE_FORMAT = "routeproof/certificate/3"
SECOND_FORMAT = "routeproof/certificate/2"  # Format 3 only adds to it, so the two are read alike.
FIRST_FORMAT = "routeproof/certificate/1"
MOST_BYTES = 2**26


def certificate_document(result: CertifyResult, known_proof: Document | None = None) -> Document:
    """`known_proof` is that of an earlier certificate for the same bounds, for a result that has no logs."""
    from routeproof.exact.goal import ABSOLUTE_GAP, RELATIVE_GAP

    proof, solution, instance = result._proof, result.solution, result.instance
    document: Document = {
        "format": CERTIFICATE_FORMAT,
        "instance": {"name": instance.name, "sha256": fingerprint(instance)},
        **rules_entry(instance),
        "status": result.status,
        "objective": result.objective,
        "lower_bound": result.lower_bound,
        "min_routes": result.min_routes,
        "routes": [] if solution is None else solution_document(solution)["routes"],
        "reasons": list(result.reasons),
        "method": {"formulation": result.formulation, "stop_reason": result.stop_reason, "seconds": result.seconds},
        "tolerances": {"limits": TOLERANCE, "absolute_gap": ABSOLUTE_GAP, "relative_gap": RELATIVE_GAP},
        "versions": {
            "routeproof": __version__,
            "python": platform.python_version(),
            **{name: version(name) for name in ("highspy", "pyomo", "numba", "numpy")},
        },
        "root": None,
    }
    if proof is not None:
        document["method"] |= asdict(proof.statistics) | {"all_routes": proof.all_routes}
        document["root"] = {"lower_bound": proof.root_bound, "min_routes": proof.root_min_routes}
    document["proof"] = _proof(result, known_proof)
    return document | {"sha256": digest(document)}


def digest(document: Document) -> str:
    """Of everything but the digest itself. A tool that writes 2.0 as 2 does not change it."""
    content = json.dumps({key: value for key, value in document.items() if key != "sha256"})
    plain = json.loads(content, parse_int=float)
    return hashlib.sha256(json.dumps(plain, sort_keys=True, separators=(",", ":")).encode()).hexdigest()


def _proof(result: CertifyResult, given: Document | None) -> Document | None:
    """The proof of the result's claim. One that `check` would refuse for its size is left out."""
    from routeproof.exact.proof_log import proof_entry

    if unsupported("proof-checker", result.instance) or (result.min_routes is None and result.status != "infeasible"):
        return None
    logs = (None, None) if result._proof is None else (result._proof.count_log, result._proof.cost_log)
    proof = given or proof_entry(result.instance, *logs, result.min_routes, result.lower_bound)
    try:
        require_within_limits(proof)
        text = json.dumps(proof)
        if len(text) > 0.9 * MOST_BYTES or text.count("[") + text.count("{") > 0.9 * limits.ELEMENTS:
            raise ProofTooLargeError("its proof is too large for a file that `check` opens.")
    except ProofTooLargeError as error:
        notice("", f"The certificate holds only the claim, since {error.cause}")
        return None
    return proof
