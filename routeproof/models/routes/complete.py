"""The `routes` formulation by complete enumeration: every route there is, in one Pyomo model."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from routeproof.instances.instance import Instance
from routeproof.instances.solution import Tour
from routeproof.models.routes.goal import Goal, count_goal
from routeproof.models.routes.partitioning import choose_routes
from routeproof.models.routes.pricing import Pricer
from routeproof.models.routes.problem import Problem
from routeproof.support.clock import Clock

_MOST_CUSTOMERS = 30
_MOST_LABELS = 20_000
_MOST_ROUTES = 1500
_MOST_NODES = 2000


class Verdict(NamedTuple):
    """What HiGHS says of all `num_listed` routes. Without `tours` there is no solution."""

    num_listed: int
    tours: list[Tour] | None = None
    cost: float = math.inf


def solve_completely(instance: Instance, clock: Clock) -> Verdict | None:
    """None if the routes are too many, or HiGHS does not finish."""
    if instance.num_customers > _MOST_CUSTOMERS:
        return None
    problem = Problem(instance, Goal(False, 0, count_goal(instance).most_routes, 0.0))
    routes, rows = Pricer(problem, clock).all_routes(_MOST_LABELS), problem.base_rows
    if routes is None or len(routes) > _MOST_ROUTES:
        return None
    objectives = [np.ones(len(routes))] * (instance.objective == "vehicles-first") + [routes.costs]
    for costs in objectives:
        choice = choose_routes(problem, rows, replace(routes, costs=costs), clock, most_nodes=_MOST_NODES)
        if not choice.is_finished:
            return None
        if choice.routes is None:
            return Verdict(len(routes))
        tours = problem.tours(choice.routes)
        rows = (*rows, problem.count_row("routes", (), None, 0, len(tours)))
    return Verdict(len(routes), tours, choice.bound)
