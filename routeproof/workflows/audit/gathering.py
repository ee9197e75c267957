"""How the time is spent. Stages share it by weight, and what one leaves goes to the next."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

from routeproof.support.clock import Clock
from routeproof.workflows.audit.claims import Claim
from routeproof.workflows.audit.evidence import Evidence
from routeproof.workflows.audit.models import shifted_optimum
from routeproof.workflows.audit.problems import FEWEST, under
from routeproof.workflows.audit.runs import wanted_runs
from routeproof.workflows.audit.values import has_unknown_fleet, is_below_bound, judge_value, other_readings
from routeproof.workflows.audit.verdicts import UNDECIDED
from routeproof.workflows.verify import verify_model

_SMALL = 50  # Customers. Up to here every problem is proven, whether or not a verdict hangs on it.
_ITERATIONS_PER_CUSTOMER = 1500
_MODEL_TRIALS = 40
_BELOW, _OTHER = 3.0, 1.0  # Weights of a proof: one that may rule out a figure, and one that may confirm one.
_LONGEST_SLICE = 3600.0  # Seconds, where there is no time limit.


class Stage(NamedTuple):
    weight: float
    subjects: Sequence[Any]
    work: Callable[[Any, Evidence, Clock], None]


def gather(claims: Sequence[Claim], evidence: Evidence, clock: Clock) -> None:
    """`claims` are those whose instances are at hand."""
    valued = [claim for claim in claims if claim.kind in ("value", "vehicles", "formula", "runs")]
    large = [claim for claim in valued if evidence[str(claim.problem)].instance.num_customers > _SMALL]
    small = [claim for claim in valued if claim not in large]
    stages = [
        Stage(8, small, _prove_all),
        Stage(2, [claim.paper for claim in claims if claim.terms.get("is_printed")], _verify),
        Stage(1, _unique(str(claim.problem) for claim in claims if claim.terms.get("shifted")), _shift),
        Stage(4, [claim for claim in claims if claim.problem and wanted_runs(claim)], _run),
        Stage(3, large, _search),
        Stage(2, large, _search_again),
        Stage(2, [claim for claim in claims if not claim.problem and wanted_runs(claim)], _run),
        Stage(8, large, _prove_what_decides),
    ]
    stages = [stage for stage in stages if stage.subjects]
    for index, stage in enumerate(stages):
        if clock.should_stop:
            return
        share = stage.weight / sum(later.weight for later in stages[index:])
        stage.work(stage.subjects, evidence, clock.part(share * clock.remaining))


def _unique(problems: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(problems))


def _objectives(claim: Claim) -> list[str]:
    return [str(claim.problem), *[under(str(claim.problem), FEWEST)] * has_unknown_fleet(claim)]


def _step(evidence: Evidence, clock: Clock, activity: str, seconds: float) -> Clock:
    evidence.activity = f"{activity}:"
    clock.report("")
    return clock.part(min(seconds, _LONGEST_SLICE))


def _turns(
    subjects: Sequence[str], evidence: Evidence, clock: Clock, verb: str, greed: float = 1.0
) -> Iterator[tuple[str, Clock]]:
    """Each may take `greed` times an equal share of the time that is left."""
    for index, subject in enumerate(subjects):
        if not clock.should_stop:
            share = greed / (greed + len(subjects) - index - 1)
            yield subject, _step(evidence, clock, f"{verb} {subject}", share * clock.remaining)


def _prove_all(claims: Sequence[Claim], evidence: Evidence, clock: Clock) -> None:
    """The smallest first; then the other readings of those on which a figure has proved impossible."""
    problems = _unique(each for claim in claims for each in _objectives(claim))
    problems.sort(key=lambda each: evidence[each].instance.num_customers)
    for problem, turn in _turns(problems, evidence, clock.part(0.8 * clock.remaining), "proving", greed=8):
        evidence.prove(problem, turn)
    refuted = [claim for claim in claims if other_readings(claim) and is_below_bound(claim, evidence)]
    readings = _unique(each for claim in refuted for each in other_readings(claim))
    for problem, turn in _turns(readings, evidence, clock, "proving", greed=8):
        evidence.prove(problem, turn)


def _verify(papers: Sequence[str], evidence: Evidence, clock: Clock) -> None:
    def relay(turn: Clock, _: float | None, status: str) -> None:
        turn.report(status)
        if turn.is_interrupted:  # The verifier has a clock of its own, which this Ctrl-C has not reached.
            raise KeyboardInterrupt

    for paper, turn in _turns(papers, evidence, clock, "verifying", greed=2):
        evidence.models[paper] = verify_model(
            paper,
            formulation="printed",
            trials=_MODEL_TRIALS,
            seed=evidence.seed,
            time_limit=max(turn.limit, 1e-3),
            progress=partial(relay, turn),
        )


def _shift(problems: Sequence[str], evidence: Evidence, clock: Clock) -> None:
    for problem, turn in _turns(problems, evidence, clock, "shifting the formula of", greed=4):
        if (optimum := shifted_optimum(evidence[problem].instance, turn)) is not None:
            evidence.shifted[problem] = optimum


def _search(claims: Sequence[Claim], evidence: Evidence, clock: Clock) -> None:
    problems = _unique(each for claim in claims for each in _objectives(claim))
    for problem, turn in _turns(problems, evidence, clock, "searching"):
        evidence.search(problem, turn, _ITERATIONS_PER_CUSTOMER * evidence[problem].instance.num_customers)


def _search_again(claims: Sequence[Claim], evidence: Evidence, clock: Clock) -> None:
    """Where a figure is below our solution, a longer search is cheaper than a proof that would find nothing amiss."""
    problems = [problem for problem, weight in _open_proofs(claims, evidence).items() if weight == _BELOW]
    for problem, turn in _turns(problems, evidence, clock, "searching"):
        evidence.search(problem, turn, 3 * _ITERATIONS_PER_CUSTOMER * evidence[problem].instance.num_customers)


def _run(claims: Sequence[Claim], evidence: Evidence, clock: Clock) -> None:
    """Whichever has had the least time goes next, so that a slow algorithm cannot starve the others."""
    wanted: dict[tuple[str, str], int] = {}
    for claim in claims:
        for job in wanted_runs(claim):
            if evidence.problems.get(job[1]) is not None:
                wanted[job] = max(wanted.get(job, 0), claim.terms["runs"])
    spent = dict.fromkeys(wanted, 0.0)
    while not clock.should_stop and (jobs := [job for job in wanted if len(evidence.runs[job]) < wanted[job]]):
        algorithm, problem = job = min(jobs, key=spent.__getitem__)
        turn = _step(evidence, clock, f"running {algorithm} on {problem}", math.inf)
        evidence.run(algorithm, problem, turn)
        spent[job] += turn.elapsed


def _prove_what_decides(claims: Sequence[Claim], evidence: Evidence, clock: Clock) -> None:
    """A turn for each proof that could settle a claim, the easiest first; then more for those that came closest."""
    while not clock.should_stop:
        weights = _open_proofs(claims, evidence)
        if not (untried := [problem for problem in weights if evidence[problem].proof is None]):
            break
        problem = min(untried, key=lambda each: _hardness(evidence, each) / weights[each])
        share = min(6 * weights[problem] / sum(weights[each] for each in untried), 1.0 if len(weights) == 1 else 0.5)
        evidence.prove(problem, _step(evidence, clock, f"proving {problem}", share * clock.remaining))
    while not clock.should_stop:
        weights = _open_proofs(claims, evidence)
        seconds = min(clock.remaining / min(len(weights) or 1, 2), _LONGEST_SLICE)
        # A proof starts from scratch, so another attempt needs clearly more time than the last.
        if not (hopeful := [problem for problem in weights if 2 * evidence[problem].seconds < seconds]):
            break
        problem = min(hopeful, key=lambda each: _open_gap(evidence, each) / weights[each])
        evidence.prove(problem, _step(evidence, clock, f"proving {problem}", seconds))


def _open_proofs(claims: Sequence[Claim], evidence: Evidence) -> dict[str, float]:
    """The unsettled problems whose proof could change a verdict, or explain an `impossible`, with their weights."""
    weights: dict[str, float] = {}
    for claim in claims:
        problem, verdict = str(claim.problem), judge_value(claim, evidence).verdict
        best = evidence[problem].best
        if is_below_bound(claim, evidence):
            wanted = dict.fromkeys(other_readings(claim), _BELOW)
        elif verdict != UNDECIDED:
            continue
        elif best is None or claim.figure.high < best.objective:
            wanted = {problem: _BELOW}
        elif claim.figure.admits(best.objective):
            wanted = {problem: _OTHER}
        else:
            lean = evidence[under(problem, FEWEST)].best
            is_reached = has_unknown_fleet(claim) and lean is not None and lean.objective <= claim.figure.high
            wanted = {under(problem, FEWEST): _OTHER} if is_reached else {}
        for each, weight in wanted.items():
            if not evidence[each].is_settled and not _is_given_up(evidence, each):
                weights[each] = max(weights.get(each, 0.0), weight)
    return weights


def _is_given_up(evidence: Evidence, problem: str) -> bool:
    proof = evidence[problem].proof
    return proof is not None and proof.stop_reason != "time-limit"


def _hardness(evidence: Evidence, problem: str) -> float:
    """Grows with the number of feasible routes: with the customers, and with the width of their windows."""
    instance = evidence[problem].instance
    day = instance.depots[0].window[1] - instance.depots[0].window[0]
    widths = [sum(end - start for start, end in customer.windows) or day for customer in instance.customers]
    freedom = sum(min(width / day, 1.0) for width in widths) if math.isfinite(day) else len(widths)
    return instance.num_customers * freedom * (2 if instance.objective == FEWEST else 1)


def _open_gap(evidence: Evidence, problem: str) -> float:
    known = evidence[problem]
    if known.best is None or not known.bound:
        return math.inf
    routes = 1 - known.min_routes / known.best.num_routes if known.instance.objective == FEWEST else 0.0
    return max(1 - known.bound / known.best.objective, 0.0) + routes
