"""Replay a tree of steps: every case must end in a bound that reaches the cutoff (Lemmas 1, 10 and 11)."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from routeproof.instances.components import require_support
from routeproof.instances.instance import Instance
from routeproof.support.clock import Clock
from routeproof.support.errors import InputError
from routeproof.validation.proof_checker.duals import ScaledDuals
from routeproof.validation.proof_checker.elementary import assignment_bound, radial_bound
from routeproof.validation.proof_checker.exhaustion import least_value
from routeproof.validation.proof_checker.pricing import KindPricer
from routeproof.validation.proof_checker.problem import Limits, ScaledProblem
from routeproof.validation.proof_checker.reading import (
    Ints,
    Mask,
    ProofConstraint,
    ProofStep,
    UnprovenError,
    poll,
    read_tree,
)
from routeproof.validation.proof_checker.rounding import down
from routeproof.validation.proof_checker.route_sets import RouteSets, reduced_costs


class ReplayOutcome(NamedTuple):
    """`shortfall` is None if the claim is proven, and otherwise says why not. `root_bound` holds in any case."""

    shortfall: str | None
    root_bound: float


@dataclass(frozen=True)
class ProofCase:
    """The solutions below the cutoff that obey some branches. They use only the `arcs`, or only the `routes`."""

    branches: dict[ProofConstraint, Limits] = field(default_factory=dict)
    arcs: tuple[Ints, ...] | None = None  # For each kind, numbered as in the certificate.
    routes: RouteSets | None = None
    alive: Mask | None = None  # Which of the routes are left.

    def remaining(self) -> RouteSets:
        assert self.routes is not None
        assert self.alive is not None
        return self.routes if self.alive.all() else self.routes.only(self.alive)

    def keeping(self, alive: Mask) -> "ProofCase":
        """Open cases share a list of routes until half of it is gone, so together they hold at most twice the first."""
        case = replace(self, alive=alive)
        if 2 * (count := np.count_nonzero(alive)) < len(alive):
            return replace(case, routes=case.remaining(), alive=np.ones(count, bool))
        return case


def replay_min_routes(instance: Instance, proof: Any, min_routes: int, clock: Clock) -> ReplayOutcome:
    """Whether the proof shows that every solution has at least `min_routes`. Beyond the customers, there is none.

    Raises InputError if the proof is malformed, and its subclass ProofTooLargeError if it is beyond the limits.
    """
    return TreeReplay(ScaledProblem(instance, 0, min_routes - 1, None, clock)).run(proof, "min_routes")


def replay_lower_bound(
    instance: Instance, proof: Any, least_cost: float, fewest: int, most: int, clock: Clock
) -> ReplayOutcome:
    """Whether the proof shows that every solution with `fewest` to `most` routes costs at least `least_cost`."""
    return TreeReplay(ScaledProblem(instance, fewest, most, least_cost, clock)).run(proof, "lower_bound")


class TreeReplay:
    """Replays one tree. `_root_bound` is the best bound so far that rests on no branch."""

    def __init__(self, problem: ScaledProblem) -> None:
        require_support("proof-checker", problem.instance)
        self._problem, self._kinds = problem, range(len(problem.types))
        self._root_bound = problem.fewest if problem.counts_routes else -math.inf

    def run(self, proof: Any, tree: str) -> ReplayOutcome:
        """The steps come in depth-first order, so the open cases form a stack. None stands for one that is closed."""
        problem, place = self._problem, ""
        try:
            steps = read_tree(problem.instance, proof, tree, problem.clock)
            cases = [None if problem.is_trivial else ProofCase()]
            for index, step in enumerate(steps):
                place, case = f" at step {index} of {len(steps):,}", cases.pop()
                poll(problem.clock)
                problem.clock.report(f"checking the proof{place}", index / len(steps))
                if step.name == "branch":
                    cases += [None, None] if case is None else self._branch(case, step)
                elif step.name in ("fix", "enumerate"):
                    cases.append(
                        case and (self._remove_arcs if self._labels(case, step) else self._remove_routes)(case, step)
                    )
                elif case is not None and (bound := self._bound(case, step)) < problem.cutoff:
                    raise UnprovenError(f"its bound is only {math.ldexp(bound, -problem.exponent):.10g}")
            if any(cases):
                raise UnprovenError("the proof has no steps for it")
        except UnprovenError as error:
            return ReplayOutcome(f"{error}{place}", self._root_bound)
        except MemoryError:
            return ReplayOutcome(f"the memory ran out{place}", self._root_bound)
        return ReplayOutcome(None, self._root_bound)

    def _branch(self, case: ProofCase, step: ProofStep) -> list[ProofCase | None]:
        """The case above the step's value, and then the one at or below it, which comes next."""
        (constraint,), value = step.constraints, step.value
        families = ("routes", "serves", *(("edge", "cluster") if case.routes is None else ("pair",)))
        if constraint.family not in families or (value and constraint.family not in ("routes", "cluster")):
            raise InputError(f'its proof has a branch on a constraint "{constraint.family}" that is not allowed there.')
        lower, upper = case.branches.get(constraint) or self._problem.limits(constraint)
        children: list[ProofCase | None] = []
        for limits in ((max(lower, value + 1), upper), (lower, min(upper, value))):
            child = replace(case, branches=case.branches | {constraint: limits})
            if case.routes is not None and case.alive is not None:
                child = replace(child, alive=case.alive & _obeys(case.routes, constraint, limits))
            children.append(child if limits[0] <= limits[1] else None)
        return children

    def _bound(self, case: ProofCase, step: ProofStep) -> int:
        if step.name == "bound":
            return (self._price_arcs if self._labels(case, step) else self._price_routes)(case, step)[0]
        if step.name == "exhaust":
            if case.routes is None:
                raise InputError('its proof has a step "exhaust" that follows no enumeration.')
            return self._noted(case, least_value(self._problem, case.remaining()))
        if step.name == "radial":
            return self._noted(case, radial_bound(self._problem))
        return self._noted(case, assignment_bound(self._problem, step.customers))

    def _labels(self, case: ProofCase, step: ProofStep) -> bool:
        """Whether the step's duals are priced by labelling, and not on enumerated routes."""
        if (case.routes is None) != bool(step.neighbourhoods) or (step.name == "enumerate" and case.routes):
            raise InputError("in its proof, exactly the steps that follow an enumeration must lack neighbourhoods.")
        return case.routes is None

    def _price_arcs(self, case: ProofCase, step: ProofStep) -> tuple[int, list[KindPricer]]:
        """The Lagrangian bound. The step's own figures only save work: labelling looks for anything below them."""
        problem, pricers, least = self._problem, [], []
        duals = ScaledDuals(problem, step, case.branches)
        hints = np.minimum(down(step.least, problem.exponent), 0).tolist()
        for kind, hint in enumerate(hints):
            arcs = self._arcs(case, kind)
            kept = arcs if step.name == "bound" else self._arcs(replace(case, arcs=step.arcs), kind)
            pricers.append(KindPricer(problem, kind, duals, arcs, kept))
            least.append(pricers[-1].least_reduced_cost(hint))
        return self._noted(case, duals.bound(least)), pricers

    def _price_routes(self, case: ProofCase, step: ProofStep) -> tuple[int, Ints]:
        """The Lagrangian bound, and the reduced costs of the enumerated routes that are left."""
        duals, routes = ScaledDuals(self._problem, step, case.branches), case.remaining()
        costs = reduced_costs(routes, duals, self._problem.clock)
        least = [int(costs[routes.kinds == kind].min(initial=0)) for kind in self._kinds]
        return self._noted(case, duals.bound(least)), costs

    def _gap(self, bound: int) -> int:
        if (gap := self._problem.cutoff - bound) > 2**57:
            raise UnprovenError("its duals are too large for the checker's integers")
        return gap

    def _remove_routes(self, case: ProofCase, step: ProofStep) -> ProofCase | None:
        """Remove the enumerated routes that no solution below the cutoff uses."""
        bound, costs = self._price_routes(case, step)
        if (gap := self._gap(bound)) <= 0:
            return None
        alive = np.array(case.alive)
        alive[case.alive] = costs < gap
        return case.keeping(alive)

    def _remove_arcs(self, case: ProofCase, step: ProofStep) -> ProofCase | None:
        """Remove the arcs that no solution below the cutoff uses, and enumerate if the step says so."""
        bound, pricers = self._price_arcs(case, step)
        if (gap := self._gap(bound)) <= 0:
            return None
        for pricer in pricers:
            pricer.confirm_removal(gap)
        if step.name == "fix" or not pricers:
            return replace(case, arcs=step.arcs)
        parts = [pricer.enumerate_routes(gap) for pricer in pricers]
        routes = RouteSets(*(np.concatenate(each, axis=-1) for each in zip(*parts, strict=True)))
        return replace(case, arcs=step.arcs, routes=routes, alive=np.ones(len(routes.costs), bool))

    def _arcs(self, case: ProofCase, kind: int) -> Mask:
        """The arcs that routes of this kind may use. A branch with an upper limit of 0 bars those that it counts."""
        arcs, size = self._problem.networks[kind].arcs.copy(), self._problem.size
        if case.arcs is not None:
            tails, heads = np.divmod(case.arcs[kind], size + 1)
            is_listed = np.zeros_like(arcs)
            is_listed[tails, np.where(heads, heads, size + 1)] = True
            arcs &= is_listed
        for constraint, (_, upper) in case.branches.items():
            if upper == 0 and constraint.family in ("edge", "cluster"):
                arcs[np.ix_(constraint.customers, constraint.customers)] = False
            elif upper == 0 and kind in constraint.kinds:
                arcs[:, list(constraint.customers) or slice(None)] = False
        return arcs

    def _noted(self, case: ProofCase, bound: int) -> int:
        """The bound, which is first noted as the root's if the case has no branches."""
        if not case.branches:
            value = math.ldexp(min(bound, self._problem.cutoff), -self._problem.exponent)
            self._root_bound = max(self._root_bound, value)
        return bound


def _obeys(routes: RouteSets, constraint: ProofConstraint, limits: Limits) -> Mask:
    """Which routes can be part of a solution within these limits."""
    visits = routes.visits(constraint.customers)
    if constraint.family == "pair":  # No route has both, or one route has both and so no other has either.
        return np.asarray(~visits.all(axis=0) if limits[1] == 0 else visits[0] == visits[1])
    return np.asarray((limits[1] > 0) | ~(np.isin(routes.kinds, constraint.kinds) & visits.all(axis=0)))
