"""Prove an optimum, or bound it: a search finds the solution, a formulation the bound, the rule checker judges."""

from dataclasses import replace
from typing import TYPE_CHECKING

from routeproof.formats.reading import InstanceSource, SolutionSource, read, read_solution
from routeproof.instances.arguments import whole_argument
from routeproof.instances.components import require_support
from routeproof.instances.instance import Instance
from routeproof.instances.solution import Solution
from routeproof.instances.user_rules import RulesSource
from routeproof.support.clock import Clock, Progress
from routeproof.support.compilation import compile_timer
from routeproof.support.notices import keeping_notices
from routeproof.support.process_trees import usable_cores
from routeproof.validation.obstacles import find_obstacles
from routeproof.workflows.certify_result import CertifyResult
from routeproof.workflows.saving import sparing

if TYPE_CHECKING:
    from routeproof.models.formulations import FormulationSource

DEFAULT_TIME_LIMIT = 60.0

_USUAL_WORKERS, _MOST_WORKERS = 4, 64


@keeping_notices
def certify(
    instance: InstanceSource,
    *,
    rules: RulesSource = None,
    formulation: "FormulationSource" = "auto",
    command: str | None = None,
    arcs: str | None = None,
    numbering: str | None = None,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    start: SolutionSource | None = None,
    progress: Progress | None = None,
    workers: int | None = None,
) -> CertifyResult:
    """Prove that a solution is optimal, or that there is none. If time runs out, give a solution and a lower bound.

    Ctrl-C acts like the time limit.

    Args:
        instance: An `Instance`, the path of a file, or the name of a built-in case.
        rules: Your own rules: the path of a Python file, or a module or a dict that has the functions.
        formulation: "routes" (branch-cut-and-price), "compact" or "repaired" (an arc model on HiGHS), or "auto",
            which picks "routes". With "printed" or a model of your own (a function, or "file.py:function"), the
            result holds that model's answer, which proves nothing about the problem.
        command: A program that writes your model as an LP or MPS file, as in `verify_model`.
        arcs: The pattern of the names of your model's arc variables, as in `verify_model`.
        numbering: How your model numbers its nodes, as in `verify_model`.
        time_limit: Seconds, not counting loading and compilation. None is no limit.
        start: A solution to start from, or the path of one. An infeasible one is only a hint to the heuristic.
        progress: A function that receives the share of the work that is done (None if unknown) and a status.
        workers: The threads for branch-cut-and-price and its heuristic. None is one for each core, up to four.

    Returns:
        The best solution that the rule checker accepts, a valid lower bound, and the `status` that follows from them.

    Raises:
        InputError: If the instance cannot be read, or has a feature that the formulation does not support.
    """
    source, instance = instance, read(instance, rules=rules)
    solution = None if start is None else read_solution(start, instance)
    if (command, arcs, numbering) != (None, None, None):
        from routeproof.models.formulations import with_user_options

        named = None if formulation == "auto" else formulation
        formulation = with_user_options(named, command, arcs, numbering) or formulation
    workers = min(usable_cores(), _USUAL_WORKERS) if workers is None else whole_argument("workers", workers, 1)
    clock, workers = Clock(time_limit, progress), min(workers, _MOST_WORKERS)
    result = certify_under(instance, clock, formulation=formulation, start=solution, workers=workers)
    return sparing(result, instance=source)


def certify_under(
    instance: Instance,
    clock: Clock,
    *,
    formulation: "FormulationSource" = "auto",
    start: Solution | None = None,
    workers: int = 1,
) -> CertifyResult:
    """`certify` under the caller's clock."""
    with compile_timer.loading():
        from routeproof.support.compiler.rehearsal import rehearsing
        from routeproof.workflows.proving.by_arcs import ask_model, prove_by_arcs, resolve_arc_model
        from routeproof.workflows.proving.by_routes import prove_by_routes
        from routeproof.workflows.proving.infeasibility import explain_infeasibility
        from routeproof.workflows.proving.rehearsal import rehearse_proof
        from routeproof.workflows.user_rules.proving import prove_under_rules

    notes: tuple[str, ...] = ()
    if formulation == "auto":
        formulation, notes = "routes", ("auto picked routes, which takes every feature and reaches furthest.",)
    if formulation == "routes":
        require_support("routes", instance)
    arc_model = None if formulation == "routes" else resolve_arc_model(formulation, instance)
    if arc_model is not None and not arc_model.is_exact:
        result = ask_model(instance, arc_model, clock, start)
    elif reasons := tuple(find_obstacles(instance.without_rules)):
        name = "routes" if arc_model is None else arc_model.name
        result = CertifyResult(instance=instance, formulation=name, stop_reason="proven", reasons=reasons)
    elif instance.rules is not None:
        result = prove_under_rules(instance, clock, start, certify_under)
    else:
        if arc_model is None:
            with rehearsing(rehearse_proof, instance):
                result = prove_by_routes(instance, clock, start, workers)
        else:
            result = prove_by_arcs(instance, arc_model, clock, start)
        if result.status == "infeasible":
            result = replace(result, reasons=(*result.reasons, *explain_infeasibility(instance, clock)))
    return replace(result, seconds=clock.elapsed, compile_seconds=clock.compile_seconds, notes=(*notes, *result.notes))
