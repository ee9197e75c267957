"""An audit as plain text, Markdown and JSON."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

from routeproof import __version__
from routeproof.models.highs import versions
from routeproof.report.audit.layout import CAVEAT, claims_table, of_paper, paper_tables, summary_table, title
from routeproof.report.tables import as_markdown, as_text, markdown
from routeproof.report.text import counted
from routeproof.workflows.audit.verdicts import IMPOSSIBLE, VERDICTS, AuditedClaim, AuditResult

AUDIT_FORMAT = "routeproof/audit/1"

_MOST_EXPLAINED = 12  # So few claims are printed with their evidence.


def audit_text(result: AuditResult) -> str:
    parts, is_brief = [], len(result.claims) <= _MOST_EXPLAINED
    for paper in result.summary:
        claims = of_paper(result, paper)
        for table in [claims_table(claims)] if is_brief else paper_tables(claims):
            parts.append(f"{table.title}{'' if table.name == 'claims' else f'. {table.caption}'}\n{as_text(table)}")
    if is_brief:
        for claim in result.claims:
            lines = [*claim.evidence, *(f"Assumed: {assumption}" for assumption in claim.assumptions)]
            parts.append("\n  ".join([f"{claim.id}: {claim.verdict}", *lines]))
    closing = [f"{_effort(result)} {CAVEAT}", *result.notes]
    if result.files:
        closing.append(f"Evidence and assumptions: {' and '.join(map(str, result.files))}.")
    elif not is_brief:
        closing.append("For each verdict's evidence and assumptions, use --out DIR or --json.")
    return "\n\n".join([*parts, as_text(summary_table(result)), "\n".join(closing)])


def audit_markdown(result: AuditResult) -> str:
    legend = "\n".join(f"- **{verdict}**: {meaning}" for verdict, meaning in VERDICTS.items())
    parts = ["# Audit of published claims", f"{_effort(result)} {CAVEAT}", *map(markdown, result.notes), legend]
    parts.append(as_markdown(summary_table(result)))
    for paper in result.summary:
        parts += map(as_markdown, paper_tables(of_paper(result, paper)))
    for paper in result.summary:
        parts += [f"## Evidence on {title(paper)}", *_evidence(of_paper(result, paper))]
    return "\n\n".join(part.rstrip() for part in parts) + "\n"


def audit_document(result: AuditResult) -> dict[str, Any]:
    return {
        "format": AUDIT_FORMAT,
        "versions": {"routeproof": __version__, **versions()},
        "seed": result.seed,
        "seconds": result.seconds,
        "compile_seconds": result.compile_seconds,
        "stop_reason": result.stop_reason,
        "notes": [CAVEAT, *result.notes],
        "summary": result.summary,
        "claims": [{key: value for key, value in asdict(claim).items() if key != "cell"} for claim in result.claims],
    }


def _effort(result: AuditResult) -> str:
    return f"{counted(len(result.claims), 'claim')} in {result.seconds:.0f} s, seed {result.seed}."


def _evidence(claims: Sequence[AuditedClaim]) -> Iterator[str]:
    """Each assumption is written once, and claims refer to it by number. The gravest verdicts come first."""
    numbers = {text: number for number, text in enumerate(dict.fromkeys(t for c in claims for t in c.assumptions), 1)}
    if numbers:
        yield "Assumptions:"
        yield "\n".join(f"{number}. {markdown(text)}" for text, number in numbers.items())
    for verdict in dict.fromkeys((IMPOSSIBLE, "infeasible", *VERDICTS)):
        if entries := [_entry(claim, numbers) for claim in claims if claim.verdict == verdict]:
            yield f"### {verdict.capitalize()}"
            yield "\n".join(entries)


def _entry(claim: AuditedClaim, numbers: dict[str, int]) -> str:
    published = f": {claim.printed}" if claim.printed else ""
    assumed = ", ".join(str(numbers[text]) for text in claim.assumptions)
    place = f"{claim.source}; `{claim.id}`{f'; assumes {assumed}' if assumed else ''}"
    return "\n  - ".join([f"- **{markdown(claim.claim + published)}** ({place})", *map(markdown, claim.evidence)])
