"""An audit from the choice of claims to their verdicts."""

from collections.abc import Callable, Sequence

from routeproof.instances.cases import PAPERS
from routeproof.support.clock import Clock
from routeproof.support.errors import InputError, unknown
from routeproof.workflows.audit import models, routes, runs, tables, values
from routeproof.workflows.audit.claims import Claim, load_claims
from routeproof.workflows.audit.evidence import Evidence
from routeproof.workflows.audit.gathering import gather
from routeproof.workflows.audit.problems import NO_DATA, base_of
from routeproof.workflows.audit.verdicts import UNDECIDED, AuditedClaim, AuditResult, Judgement

_JUDGES: dict[str, Callable[[Claim, Evidence], Judgement]] = {
    "model": models.judge_model,
    "formula": models.judge_formula,
    "routes": routes.judge_routes,
    "measure": routes.judge_measure,
    "length": routes.judge_length,
    "cost": routes.judge_cost,
    "returns": routes.judge_returns,
    "value": values.judge_value,
    "vehicles": values.judge_vehicles,
    "percentage": tables.judge_percentage,
    "statistic": tables.judge_statistic,
    "summary": tables.judge_summary,
    "wins": tables.judge_wins,
    "lowest": tables.judge_lowest,
    "structures": tables.judge_structures,
    "runs": runs.judge_runs,
    "column": runs.judge_column,
    "ranking": runs.judge_ranking,
}
_UNFAMILIAR = "The file at hand could not be matched with the published copy, and the verdict is about this file."


def select_claims(paper: str | None, only: Sequence[str] = ()) -> list[Claim]:
    """The claims of one paper or all, whose id contains any of the texts in `only`."""
    if paper is not None and paper not in list(PAPERS):
        raise InputError(unknown("paper", paper, PAPERS))
    claims = [claim for name in ([paper] if paper else PAPERS) for claim in load_claims(name)]
    for text in only:
        if not any(str(text).lower() in claim.id for claim in claims):
            raise InputError(f'no claim has "{text}" in its id. Ids look like {claims[0].id} and {claims[-1].id}.')
    return [claim for claim in claims if not only or any(str(text).lower() in claim.id for text in only)]


def conduct(claims: Sequence[Claim], evidence: Evidence, clock: Clock) -> AuditResult:
    """Fill `evidence` until the clock says stop, then judge every claim by what is there."""
    problems = evidence.problems
    for problem in (problem for claim in claims for _, problem in runs.wanted_runs(claim)):
        problems.get(problem)  # A file that cannot be read is refused before the work, not in the middle of it.
    at_hand = [claim for claim in claims if claim.problem is None or problems.get(claim.problem) is not None]
    with clock.catching_interrupt():
        gather(at_hand, evidence, clock)
    stop_reason = "interrupted" if clock.is_interrupted else "time-limit" if clock.should_stop else "finished"
    notes = []
    if problems.missing:
        notes.append(
            f"Claims are undecided for want of {len(problems.missing)} of Wang and Chen's instances. {NO_DATA}"
        )
    if problems.unfamiliar:
        notes.append(f"These files could not be matched with the published copies: {', '.join(problems.unfamiliar)}.")
    if clock.is_interrupted:
        notes.append("The audit was interrupted. Each verdict rests on what had been computed by then.")
    return AuditResult(
        claims=tuple(judge(claim, evidence) for claim in claims),
        seed=evidence.seed,
        seconds=clock.elapsed,
        compile_seconds=clock.compile_seconds,
        stop_reason=stop_reason,
        notes=tuple(notes),
    )


def judge(claim: Claim, evidence: Evidence) -> AuditedClaim:
    if claim.problem is not None and evidence.problems.get(claim.problem) is None:
        judgement = Judgement(UNDECIDED, None, [NO_DATA])
    else:
        judgement = _JUDGES[claim.kind](claim, evidence)
    is_unfamiliar = base_of(claim.problem or "") in evidence.problems.unfamiliar
    is_number = claim.published is not None and claim.published.replace(".", "", 1).isdecimal()
    return AuditedClaim(
        paper=claim.paper,
        id=claim.id,
        kind=claim.kind,
        source=claim.source,
        claim=claim.claim,
        published=claim.figure.value if is_number else claim.published,
        computed=judgement.computed,
        verdict=judgement.verdict,
        evidence=tuple(judgement.evidence),
        assumptions=(*claim.assumptions, *[_UNFAMILIAR] * is_unfamiliar),
        printed=claim.published,
        cell=claim.cell,
    )
