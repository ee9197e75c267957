"""Fleet minimisation (Christiaens and Vanden Berghe, 2020), which also finds a first feasible solution.

Both are phases that start with unassigned customers and search until every customer has a place.
"""

import itertools
import math
from functools import partial

import numpy as np

from routeproof.heuristics.problem import mandatory_load, routes_needed
from routeproof.heuristics.ruin_recreate.chain import AnnealingChain, Cooling, FoundSolution
from routeproof.heuristics.ruin_recreate.schedule import SearchSchedule
from routeproof.heuristics.ruin_recreate.time_warp.chain import TimeWarpChain
from routeproof.heuristics.solutions import NO_ROUTES, Routes, select
from routeproof.support.clock import Clock

_PACKING = (0.15, 0.75)  # the part of a phase that is spent on packing
_WARP_EVERY, _WARP_STEPS = 3, 400  # Every third stage anneals with time warp, for so many steps a customer.
_FULL = 0.95
_TOLERATED = 1.03  # times the best cost


def find_feasible_solution(schedule: SearchSchedule) -> None:
    """The first iteration builds a solution greedily, however short the time limit. Later ones insert who is left."""
    run = schedule.run
    if run.best is None:
        schedule.restart(NO_ROUTES if run.start is None else run.start)
        run.iterations += sum(run.parallel(lambda chain: chain.build(), schedule.chains))
        schedule.collect(schedule.chains)
    while run.best is None and not run.should_stop:
        schedule.is_tight = True
        _repair(schedule, run.instance.num_customers, schedule.progress)


def minimise_fleet(schedule: SearchSchedule) -> None:
    """Under vehicles-first, eliminate one route after another."""
    while schedule.run.best is not None and _eliminate_route(
        schedule, schedule.best, 0.0, schedule.parameters.fleet_share
    ):
        pass


def try_fewer_routes(schedule: SearchSchedule, until: float, steps: int) -> list[FoundSolution]:
    """Solutions with ever fewer routes than the best, each annealed for `steps`, as long as they cost little more.

    Annealing opens a route easily and hardly ever closes one, so these are the solutions that it tends to miss.
    """
    run, start, begin, solutions = schedule.run, schedule.best, schedule.progress, list[FoundSolution]()
    while found := _eliminate_route(schedule, start, begin, until):
        schedule.restart(found[0].routes, found[0].num_routes)
        found = schedule.advance(
            partial(AnnealingChain.anneal, cooling=Cooling(schedule.start_temperature, schedule.end_temperature)),
            steps,
            run.clock,
        )
        solutions += found
        if not found or found[0].cost > _TOLERATED * run.convergence[-1].objective:
            break
        start = found[0].routes
    return solutions


def _eliminate_route(schedule: SearchSchedule, start: Routes, begin: float, until: float) -> list[FoundSolution]:
    """Move the customers of the shortest route to the others, between the shares `begin` and `until` of the budget."""
    limit = len(start.kinds) - 1
    if limit < routes_needed(schedule.run.problem):
        return []
    schedule.restart(select(start, np.delete(np.arange(limit + 1), start.sizes.argmin())), limit)
    for stage in itertools.count(1):
        if schedule.run.should_stop or schedule.progress >= until:
            break
        if schedule.warps_time and limit > 0 and stage % _WARP_EVERY == 0:
            found = _start_afresh(schedule)
        else:
            found = _repair(schedule, limit, (schedule.progress - begin) / (until - begin))
        if found:
            return found
    return []


def _start_afresh(schedule: SearchSchedule) -> list[FoundSolution]:
    """A repair can be stuck far from every feasible solution, so this anneals a new one with time warp."""
    cooling = Cooling(schedule.start_temperature, schedule.end_temperature)

    def anneal(chain: AnnealingChain, steps: float, clock: Clock) -> int:
        assert isinstance(chain, TimeWarpChain)
        return chain.anneal_warped(steps, clock, cooling)

    most = min(_WARP_STEPS * schedule.num_served, (schedule.run.iteration_limit or math.inf) / 20)
    return schedule.advance(anneal, math.ceil(most), schedule.run.clock.part(schedule.run.clock.limit / 20))


def _repair(schedule: SearchSchedule, route_limit: int, done: float) -> list[FoundSolution]:
    """One stage of repair. Where the goods almost fill the fleet, the middle of the phase treats it as bin packing."""
    problem = schedule.run.problem
    types = problem.kinds[np.unique(problem.kinds.vehicle_type, return_index=True)[1]]
    room = np.sort(np.repeat(types.capacity, types["count"]))[::-1][:route_limit].sum()
    is_full = mandatory_load(problem) > _FULL * room
    packing = schedule.packing_data if is_full and _PACKING[0] < done < _PACKING[1] else None
    return schedule.stage(partial(AnnealingChain.repair, temperature=schedule.unit, packing=packing))
