"""TS1 of the svrp paper: its inner tabu search, with every vehicle filled in turn. An iteration is one step."""

from routeproof.heuristics.operators.insertion import load_completed
from routeproof.heuristics.operators.order_tabu import OrderParameters, OrderSearch
from routeproof.heuristics.operators.walks import walk_side_by_side
from routeproof.heuristics.operators.workspace import new_workspace
from routeproof.heuristics.run import Run

Parameters = OrderParameters


def search(run: Run, parameters: Parameters) -> str | None:
    space, start = new_workspace(run), None
    if run.start is not None:
        load_completed(space, run.start)
        start = space.solution.stops
    return walk_side_by_side(run, [OrderSearch(space, parameters, start=start)])
