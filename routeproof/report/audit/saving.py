"""Run an audit, and save it with the files that let anyone check its evidence."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from routeproof.instances.arguments import whole_argument
from routeproof.instances.native import dumps
from routeproof.instances.writing import write_instance, write_solution
from routeproof.report.audit.forms import audit_document, audit_markdown
from routeproof.report.certify import save_result
from routeproof.report.verify import draw_findings
from routeproof.support.clock import Clock, Progress
from routeproof.support.files import FilePath, require_writable, write_text
from routeproof.support.folders import make_folder
from routeproof.validation.verifier.replay import save_finding
from routeproof.workflows.audit.conduct import conduct, select_claims
from routeproof.workflows.audit.evidence import Evidence
from routeproof.workflows.audit.problems import Problems
from routeproof.workflows.audit.verdicts import AuditResult

DEFAULT_TIME_LIMIT = 400.0  # With the first compilation of all algorithms, that is within ten minutes.


def audit(
    paper: str | None = None,
    *,
    only: str | Sequence[str] = (),
    data: FilePath | None = None,
    out: FilePath | None = None,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    seed: int = 0,
    progress: Progress | None = None,
) -> AuditResult:
    """Recompute the claims of one of the five papers, or of all; with `only`, those whose id contains such a text.

    `data` is a folder with Wang and Chen's instances, by default the cache. The folder `out` gets audit.md,
    audit.json and the evidence. At the time limit, and on Ctrl-C, each claim is judged by what has been computed.
    """
    result, evidence = run_audit(paper, only, data, out, time_limit, seed, progress)
    save_audit(result, evidence)
    return result


def run_audit(
    paper: str | None,
    only: str | Sequence[str],
    data: FilePath | None,
    out: FilePath | None,
    time_limit: float | None,
    seed: int,
    progress: Progress | None,
) -> tuple[AuditResult, Evidence]:
    """The result's `files` are known to be writable, but are not yet written."""
    claims = select_claims(paper, [only] if isinstance(only, str) else only)
    evidence = Evidence(Problems(data), whole_argument("seed", seed, 0))
    clock = Clock(time_limit, progress and (lambda done, status: progress(done, f"{evidence.activity} {status}")))
    files = () if out is None else (make_folder(out) / "audit.md", Path(out, "audit.json"))
    for path in files:
        require_writable(path)
    return replace(conduct(claims, evidence, clock), files=files), evidence


def save_audit(result: AuditResult, evidence: Evidence) -> None:
    if not result.files:
        return
    report, document = result.files
    write_text(report, audit_markdown(result))
    write_text(document, dumps(audit_document(result)))
    folder = make_folder(report.parent / "evidence")
    for known in evidence.known.values():
        name = known.instance.name
        if known.best is not None or known.proof is not None:
            write_instance(known.instance, folder / f"{name}.instance.json")
        if known.best is not None:
            write_solution(known.best.solution, folder / f"{name}.solution.json")
        if known.proof is not None and known.proof.status != "unknown":
            save_result(known.proof, folder / f"{name}.certificate.json")
    for verified in evidence.models.values():
        saved = tuple(save_finding(finding, verified.model, verified.seed, folder) for finding in verified.findings)
        draw_findings(replace(verified, files=saved))
