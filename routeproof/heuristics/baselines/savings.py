"""The parallel savings method of Clarke and Wright. It draws no random numbers, and is a single iteration."""

from dataclasses import dataclass

from routeproof.heuristics.operators.descent import (
    CROSS,
    EXCHANGE_AND_RELOCATE,
    OR_OPT,
    improve_between_routes,
    improve_within_routes,
)
from routeproof.heuristics.operators.merging import merge_by_savings
from routeproof.heuristics.operators.workspace import Workspace, least_gain, new_workspace
from routeproof.heuristics.parameters import CheckedParameters, parameter
from routeproof.heuristics.run import Run


@dataclass(frozen=True)
class Parameters(CheckedParameters):
    repair: bool = parameter(True, "move customers between the routes if these break a limit, such as the fleet's")


def search(run: Run, parameters: Parameters) -> str | None:
    space = new_workspace(run)
    merge_by_savings(space, start=run.start)
    if parameters.repair and not space.is_feasible:
        run.notes.append("The savings routes broke a limit, so local search was used to repair them.")
        _repair(space)
    run.iterations = 1
    run.offer(space.solution)
    return None if run.clock.should_stop else "complete"


def _repair(space: Workspace) -> None:
    while not space.is_feasible:
        before = space.fitness
        improve_between_routes(space, EXCHANGE_AND_RELOCATE)
        improve_between_routes(space, CROSS)
        improve_within_routes(space, OR_OPT)
        if space.fitness > before - least_gain(before):
            return
