"""The phases that place customers who fit nowhere: to find a first solution, and to do with fewer routes."""

from functools import partial

import numpy as np

from routeproof.heuristics.problem import routes_needed
from routeproof.heuristics.ruin_recreate.chain import Chain, Found
from routeproof.heuristics.ruin_recreate.course import Course
from routeproof.heuristics.solutions import NO_ROUTES, Routes, select

_PACKING = (0.15, 0.75)  # from and to this share of a phase
_FULL = 0.95
_TOLERATED = 1.03  # times the best cost


def find_solution(course: Course) -> None:
    """The first iteration builds one greedily, however short the time limit. Later ones place who is left."""
    run = course.run
    if run.best is None:
        course.restart(NO_ROUTES if run.start is None else run.start)
        run.iterations += sum(run.parallel(Chain.build, course.chains))
        course.collect(course.chains)
    while run.best is None and not run.should_stop:
        course.is_tight = True
        _repair(course, run.instance.num_customers, course.progress)


def save_routes(course: Course) -> None:
    """Under vehicles-first, dissolve one route after another."""
    while course.run.best is not None and _dissolve(course, course.best, 0.0, course.parameters.fleet_share):
        pass


def try_fewer_routes(course: Course, until: float, steps: int) -> list[Found]:
    """Solutions with ever fewer routes than the best, each annealed for `steps`, as long as they cost little more.

    Annealing opens a route easily and hardly ever closes one, so these are the solutions that it tends to miss.
    """
    run, start, begin, solutions = course.run, course.best, course.progress, list[Found]()
    while found := _dissolve(course, start, begin, until):
        course.restart(found[0].routes, found[0].num_routes)
        found = course.advance(partial(Chain.cool, hot=course.hot, cold=course.cold), steps, run.clock)
        solutions += found
        if not found or found[0].cost > _TOLERATED * run.convergence[-1].objective:
            break
        start = found[0].routes
    return solutions


def _dissolve(course: Course, start: Routes, begin: float, until: float) -> list[Found]:
    """Place the customers of the route with the fewest stops elsewhere, in a phase of the budget."""
    limit = len(start.kinds) - 1
    if limit < max(routes_needed(course.run.problem), 1):
        return []
    course.restart(select(start, np.delete(np.arange(limit + 1), start.sizes.argmin())), limit)
    while not course.run.should_stop and course.progress < until:
        if found := _repair(course, limit, (course.progress - begin) / (until - begin)):
            return found
    return []


def _repair(course: Course, route_limit: int, done: float) -> list[Found]:
    """Where the goods all but fill the fleet, the middle of the phase treats it as a packing problem."""
    problem = course.run.problem
    types = problem.kinds[np.unique(problem.kinds.vehicle_type, return_index=True)[1]]
    room = np.sort(np.repeat(types.capacity, types["count"]))[::-1][:route_limit].sum()
    is_full = max(problem.nodes.delivery.sum(), problem.nodes.pickup.sum()) > _FULL * room
    packing = course.packing_guide if is_full and _PACKING[0] < done < _PACKING[1] else None
    return course.stage(partial(Chain.repair, temperature=course.unit, packing=packing))
