"""A proof by branch-cut-and-price on the `routes` formulation."""

from dataclasses import replace

from routeproof.exact.prover import Prover
from routeproof.exact.relaxation.problem import is_within_reach
from routeproof.exact.settings import ProverSettings
from routeproof.instances.instance import Instance
from routeproof.instances.solution import Solution
from routeproof.support.clock import Clock
from routeproof.workflows.certify_result import CertifyResult
from routeproof.workflows.proving.primal_heuristic import PrimalHeuristic, stop_reason

_NOTES = {
    "size": "The instance is too large for column generation, so the bound is a weak one.",
    "memory-limit": "Part of the search was given up for want of memory. The bound allows for that.",
    "precision": "Part of the search was given up at the limit of floating point. The bound allows for that.",
}


def prove_by_routes(instance: Instance, clock: Clock, start: Solution | None, workers: int = 1) -> CertifyResult:
    heuristic = PrimalHeuristic(instance, clock, workers=workers)

    def on_progress() -> None:
        heuristic.retry_if_due()
        incumbent, status = heuristic.incumbent, f"at least {prover.min_routes} routes"
        if incumbent.exists:
            bounds = f"best {incumbent.cost:.6g}, bound {prover.lower_bound:.6g}"
            status = f"{len(incumbent.tours)} routes, {status}, {bounds}" if incumbent.counts_first else bounds
        clock.report(status)

    prover = Prover(instance, heuristic.incumbent, heuristic.tours, ProverSettings(workers=workers), on_progress)
    with clock.catching_interrupt():
        if is_within_reach(instance):
            heuristic.begin(start)
        else:
            heuristic.begin(start, share=1.0)
        try:
            prover.run(clock)
        finally:
            prover.admitting(heuristic.finish)
    proof, report = prover.proof, heuristic.report
    result = CertifyResult(
        instance=instance,
        formulation="routes",
        stop_reason="",
        objective=None if report is None else report.objective,
        lower_bound=proof.lower_bound,
        min_routes=proof.min_routes,
        routes=() if report is None else report.routes,
        reasons=(_infeasible(instance),) if proof.min_routes is None else (),
        _proof=proof,
    )
    is_proven = result.status in ("optimal", "infeasible")
    notes = [*heuristic.notes, *([_NOTES[proof.obstacle]] if proof.obstacle and not is_proven else [])]
    return replace(result, stop_reason=stop_reason(clock, is_proven, proof.obstacle), notes=tuple(notes))


def _infeasible(instance: Instance) -> str:
    whom = "every mandatory customer" if "prizes" in instance.features else "every customer"
    how = " with the least number of routes required" if "min-count" in instance.features else ""
    return f"No set of feasible routes serves {whom}{how}."
