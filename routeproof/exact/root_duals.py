"""The root duals that certificates of format 1 hold, and how they become a proof that the proof checker can replay."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from routeproof.exact.goal import Goal, reduced_cost_gap
from routeproof.exact.proof_log import NodeLog
from routeproof.exact.relaxation.constraints import Duals, MasterConstraint, subset_row_cut
from routeproof.exact.relaxation.pricing import EXACT, Pricer
from routeproof.exact.relaxation.problem import RouteProblem, is_within_reach
from routeproof.instances.instance import Instance
from routeproof.support.clock import Clock
from routeproof.support.errors import InputError


class Multiplier(NamedTuple):
    """The dual value of one constraint. Customers are numbered from 1, depots and vehicle types from 0.

    `memory` is the node memory of a subset-row cut.
    """

    family: str
    subject: tuple[int, ...]
    value: float
    memory: tuple[int, ...] = ()


@dataclass(frozen=True)
class DualStep:
    """A dual solution and the ng-neighbourhoods that it was priced with.

    If `fixes_arcs`, it was used for reduced-cost arc fixing, and later steps hold only on the remaining arcs.
    """

    multipliers: tuple[Multiplier, ...]
    ng_neighbourhoods: tuple[tuple[int, ...], ...]
    fixes_arcs: bool


def derive_bound(
    instance: Instance, goal: Goal, steps: Sequence[DualStep], known: float, value: float, clock: Clock, log: NodeLog
) -> float:
    """The Lagrangian bound of the steps, by exact pricing alone: at least `known`, and at most a solution's `value`.

    Nothing in the steps is trusted. Each constraint's right-hand side is computed from the instance, and any
    multipliers and any ng-neighbourhoods give a valid bound. The steps go into `log`, with the arcs that they leave.
    """
    if not steps or not is_within_reach(instance):
        return goal.rounded_bound(known, value)
    problem = RouteProblem(instance, goal)
    pricer, arcs, best, cutoff = Pricer(problem, clock), problem.arcs, known, goal.cutoff(value)
    for number, step in enumerate(steps, 1):
        clock.report(f"deriving the bound again, step {number} of {len(steps)}", number / (len(steps) + 1))
        duals = _duals(problem, step)
        problem.ng_neighbourhoods[:] = np.diag(np.arange(problem.size) > 0)
        for customer, remembered in enumerate(step.ng_neighbourhoods, 1):
            problem.ng_neighbourhoods[customer, list(remembered)] = True
        least = pricer.price(duals, arcs, EXACT).min_reduced_costs
        if (bound := problem.bound(duals, least)) > best:
            best = bound
            log.add("bound", duals, bound, problem, min_reduced_costs=least)
        if best >= cutoff:
            break
        if step.fixes_arcs and number < len(steps):
            arcs, _ = pricer.fix_arcs(duals, arcs, reduced_cost_gap(cutoff, bound))
            log.add("fix", duals, bound, problem, arcs=arcs, min_reduced_costs=least)
    return goal.rounded_bound(best, value)


def _duals(problem: RouteProblem, step: DualStep) -> Duals:
    def require_customers(numbers: tuple[int, ...]) -> None:
        if len(set(numbers)) < len(numbers) or not all(0 < number < problem.size for number in numbers):
            raise InputError(f"{list(numbers)} is not a set of this instance's customers.")

    if len(step.ng_neighbourhoods) != problem.size - 1:
        raise InputError("the memories are not those of this instance's customers.")
    for remembered in step.ng_neighbourhoods:
        require_customers(remembered)
    known = {(constraint.family, constraint.subject): constraint for constraint in problem.base_constraints}
    constraints: list[MasterConstraint] = [problem.base_constraints[0]]
    for family, subject, _, memory in step.multipliers:
        if family in ("capacity", "subset"):
            require_customers(subject)
            require_customers(memory)
            constraints.append(
                subset_row_cut(problem.size, subject, memory) if family == "subset" else problem.capacity_cut(subject)
            )
        elif (family, subject) in known:
            constraints.append(known[family, subject])
        else:
            raise InputError(f'this instance has no row "{family}" for {list(subject)}.')
    return Duals(problem.constraints(constraints), np.array([0.0, *(each.value for each in step.multipliers)]))
