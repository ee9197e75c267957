"""A MAX-MIN ant system with 2-opt. An iteration is one tour of every ant and one update of the trails."""

import math
from dataclasses import dataclass

import numpy as np

from routeproof.heuristics.operators.cutting import cut_best
from routeproof.heuristics.operators.descent import TWO_OPT, improve_within_routes
from routeproof.heuristics.operators.halting import should_halt
from routeproof.heuristics.operators.insertion import load_completed
from routeproof.heuristics.operators.sequences import Floats, roulette
from routeproof.heuristics.operators.walks import Course
from routeproof.heuristics.operators.workspace import (
    Workspace,
    append_route,
    clear,
    customers_of,
    new_workspace,
    quote,
    stops_by_route,
)
from routeproof.heuristics.parameters import CheckedParameters, parameter
from routeproof.heuristics.problem import Problem, Stops
from routeproof.heuristics.run import Run
from routeproof.heuristics.solutions import Routes
from routeproof.instances.travel import Matrix
from routeproof.support.jit import inline_kernel, lean_kernel

_BEST_SO_FAR_PERIOD = 3  # In the other iterations, the best ant of the iteration lays the trail.


@dataclass(frozen=True)
class Parameters(CheckedParameters):
    ants: int = parameter(20, "solutions built in an iteration", 1, 1e4)
    alpha: float = parameter(1.0, "the exponent of the trail", 0, 10)
    beta: float = parameter(3.0, "the exponent of the closeness", 0, 10)
    evaporation: float = parameter(0.1, "the share of every trail that fades in an iteration", 0, 1)
    max_iterations: int = parameter(300, "the most iterations", 1)
    patience: int = parameter(100, "the search ends after this many iterations without a new best", 1)


def search(run: Run, parameters: Parameters) -> str | None:
    problem, space = run.problem, new_workspace(run)
    course, trails = Course(parameters.max_iterations, parameters.patience), np.ones(problem.distance.shape)
    order, weights = customers_of(problem), np.zeros(run.instance.num_customers)
    unit = float(problem.distance.mean()) or 1.0
    settings = parameters.alpha, parameters.beta, unit, float(problem.time.mean()) or unit
    best = space.solution
    if run.start is not None:
        load_completed(space, run.start)
        course.meet(space.fitness)
        run.offer(best := space.solution)
    for done in course.iterations(run):
        leader, lowest = best, math.inf
        for _ in range(parameters.ants):
            _walk(space, trails, settings, order, weights)
            cut_best(space, order)
            improve_within_routes(space, TWO_OPT)
            if space.fitness < lowest:
                leader, lowest = space.solution, space.fitness
            if run.clock.should_stop:
                break
        run.offer(leader)
        best = leader if course.meet(lowest) else best
        lay_trails(trails, space.home, leader if done % _BEST_SO_FAR_PERIOD else best, parameters.evaporation)
    return course.ending(run)


def lay_trails(trails: Matrix, home: Stops, routes: Routes, evaporation: float) -> None:
    """Trails stay between 1 / 2n and 1."""
    trails *= 1 - evaporation
    for stops in stops_by_route(routes):
        trails[np.append(home[stops[0]], stops[:-1]), stops] += evaporation
    np.clip(trails, 1 / (2 * len(routes.stops)), 1, out=trails)


@lean_kernel
def _walk(
    space: Workspace, trails: Matrix, settings: tuple[float, float, float, float], order: Stops, weights: Floats
) -> None:
    """Rewrite `order` as one ant visits the customers. It goes home when no customer fits its route any more."""
    problem, num_kinds = space.problem, len(space.problem.kinds)
    alpha, beta, distance_unit, time_unit = settings
    begin, done, clock = 0, 0, 0.0
    clear(space.state, space.ledger)
    offer = quote(space, order[:0], 0, num_kinds)
    while done < len(order) and not should_halt(space.state):
        clock = clock if done > begin else problem.kinds[0].opens
        for index in range(done, len(order)):
            customer = order[index]
            origin = order[done - 1] if done > begin else space.home[customer]
            miss = abs(_miss(problem, customer, clock + problem.time[origin, customer]))
            remoteness = problem.distance[origin, customer] / distance_unit + miss / time_unit + 1e-3
            weights[index] = trails[origin, customer] ** alpha / remoteness**beta
        space.state[0].work += 8 * (len(order) - done)

        has_grown = False
        for attempt in range(2):  # Most first draws fit. If one does not, all that do not are struck out.
            for index in range(done, len(order) if attempt else done):
                order[done], order[index] = order[index], order[done]
                weights[index] *= quote(space, order[begin : done + 1], 0, num_kinds).fits
                order[done], order[index] = order[index], order[done]
            index = done + roulette(space.rng, weights[done:])
            if index < done:
                break
            order[done], order[index] = order[index], order[done]
            weights[done], weights[index] = weights[index], weights[done]
            longer = quote(space, order[begin : done + 1], 0, num_kinds)
            if longer.fits or done == begin:
                offer, has_grown = longer, True
                break
        if has_grown or done == begin:
            clock += problem.time[order[done - 1] if done > begin else space.home[order[done]], order[done]]
            clock += max(_miss(problem, order[done], clock), 0.0) + problem.nodes[order[done]].service
            done += 1
        else:
            append_route(space, order[begin:done], offer)
            begin = done


@inline_kernel
def _miss(problem: Problem, customer: int, arrival: float) -> float:
    """The wait for the next window or, as a negative number, the time since the last one closed."""
    late = -math.inf
    for window in range(problem.nodes[customer].first_window, problem.nodes[customer].end_window):
        if arrival <= problem.windows[window, 1]:
            return max(float(problem.windows[window, 0]) - arrival, 0.0)
        late = max(late, problem.windows[window, 1] - arrival)
    return late
