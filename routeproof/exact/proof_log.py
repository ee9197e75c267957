"""Proof logging: what the tree records, and how that becomes the `proof` of a certificate (docs/proof-format.md)."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from routeproof.exact.goal import cost_goal, count_goal
from routeproof.exact.labelling.network import Floats, Mask
from routeproof.exact.quick_bounds import assignment_potentials, quick_bound
from routeproof.exact.relaxation.constraints import Duals, MasterConstraint, as_rank_one_cut
from routeproof.exact.relaxation.problem import RouteProblem, is_within_reach
from routeproof.instances.instance import Instance

_DIGITS = 13  # Of a dual. Its rounding costs the bound far less than the tolerance.

Entry = dict[str, Any]


class LoggedStep(NamedTuple):
    """Duals and the `bound` that they prove. Masks are packed into bytes. A step on a pool has neither of them."""

    name: str
    bound: float
    constraints: list[MasterConstraint]
    values: Floats
    min_reduced_costs: Floats | None
    ng_neighbourhoods: bytes | None
    arcs: bytes | None
    ignores_loads: bool


@dataclass(eq=False)
class NodeLog:
    """What one node of the tree has done.

    `reductions` removed arcs or routes. `best` are the duals of its best bound, which rest on the first
    `best_position` reductions. `branch` holds the constraint of the first of its two `children`.
    `is_exhausted` says that every choice among its enumerated routes was tried.
    """

    reductions: list[LoggedStep] = field(default_factory=list)
    best: LoggedStep | None = None
    best_position: int = 0
    is_exhausted: bool = False
    branch: MasterConstraint | None = None
    children: list["NodeLog"] = field(default_factory=list)

    def add(
        self,
        name: str,
        duals: Duals,
        bound: float,
        priced: RouteProblem | None,
        *,
        arcs: Mask | None = None,
        min_reduced_costs: Floats | None = None,
    ) -> None:
        """Record a step "bound", "fix" or "enumerate", with the relaxation that is `priced` unless it is on a pool."""
        ng_neighbourhoods, ignores_loads = (priced.ng_neighbourhoods, priced.ignores_loads) if priced else (None, False)
        used = np.flatnonzero(duals.values)
        constraints = [duals.constraints.each[index] for index in used.tolist()]
        masks = _packed(ng_neighbourhoods), _packed(arcs)
        step = LoggedStep(name, bound, constraints, duals.values[used], min_reduced_costs, *masks, ignores_loads)
        if name == "bound":
            self.best, self.best_position = step, len(self.reductions)
        else:
            self.reductions.append(step)


def proof_entry(
    instance: Instance,
    count_log: NodeLog | None,
    cost_log: NodeLog | None,
    min_routes: int | None,
    lower_bound: float | None,
) -> Entry:
    """The steps that these two claims need. A `min_routes` of None claims that there is no solution."""
    writer, trees = ProofWriter(instance), {"min_routes": list[Entry](), "lower_bound": list[Entry]()}
    if not instance.kinds:  # No customer is served, so the prizes are the cost.
        trees["lower_bound"] = [] if lower_bound is None else [{"step": "radial"}]
    else:
        goal = count_goal(instance)
        needed = goal.most_routes + 1 if min_routes is None else min_routes
        if count_log is not None and needed > goal.fewest_routes:
            trees["min_routes"] = writer.steps(count_log, goal.cutoff(needed))
        if lower_bound is not None and is_within_reach(instance):
            fewest = max(needed, goal.fewest_routes)
            cutoff = cost_goal(instance, fewest, instance.num_customers).cutoff(lower_bound)
            if cost_log is not None and not quick_bound(instance, fewest) >= cutoff:
                trees["lower_bound"] = writer.steps(cost_log, cutoff)
            elif (potentials := assignment_potentials(instance, fewest)) is None:
                trees["lower_bound"] = [{"step": "radial"}]
            else:
                trees["lower_bound"] = [{"step": "assignment", "potentials": _rounded(potentials)}]
    return {"constraints": writer.constraints, "neighbourhoods": writer.neighbourhoods, **trees}


class ProofWriter:
    """Turns logs into steps. Each constraint and each set of ng-neighbourhoods is written once."""

    def __init__(self, instance: Instance) -> None:
        self._instance, self._size = instance, instance.num_customers + 1
        self.constraints: list[Entry] = []
        self.neighbourhoods: list[list[list[int]]] = []
        self._constraint_numbers: dict[tuple[MasterConstraint, bool], int] = {}
        self._numbers_by_content: dict[str, int] = {}
        self._neighbourhood_numbers: dict[bytes, int] = {}

    def steps(self, root: NodeLog, cutoff: float) -> list[Entry]:
        """In depth-first order. A node ends at its first duals whose bound reaches the cutoff."""
        steps, waiting = list[Entry](), [root]
        while waiting:
            log = waiting.pop()
            taken = log.reductions
            if log.best is not None and (log.best.bound >= cutoff or not (log.children or log.is_exhausted)):
                taken = [*taken[: log.best_position], log.best]
            last = next((index for index, step in enumerate(taken) if step.bound >= cutoff), None)
            if last is not None:
                taken = [*taken[:last], taken[last]._replace(name="bound", arcs=None)]
            steps += map(self._step, taken)
            if taken and taken[-1].name == "bound":
                continue
            if log.branch is None or not log.children:  # A node without a bound of its own gets the weakest step.
                steps.append({"step": "exhaust" if log.is_exhausted else "radial"})
            else:
                steps.append({"step": "branch", "constraint": self._number(log.branch), "value": int(log.branch.upper)})
                waiting += log.children[::-1]
        return steps

    def _step(self, step: LoggedStep) -> Entry:
        customers, numbers, duals = np.zeros(self._size - 1), [], []
        for constraint, value in zip(step.constraints, step.values.tolist(), strict=True):
            if constraint.family == "visit":
                customers[constraint.subject[0] - 1] += value
            else:
                numbers.append(self._number(constraint, has_pool=step.ng_neighbourhoods is None))
                duals.append(value / self._unit(constraint))
        entry: Entry = {"step": step.name, "customers": _rounded(customers)}
        entry |= {"constraints": numbers, "duals": _rounded(duals)}
        num_kinds = len(self._instance.kinds)
        if step.ng_neighbourhoods is not None:
            least = np.zeros(num_kinds) if step.min_reduced_costs is None else step.min_reduced_costs
            entry |= {"neighbourhoods": self._neighbourhoods(step.ng_neighbourhoods), "least": _rounded(least)}
            if step.ignores_loads:
                entry["ignores_loads"] = True
        if step.arcs is not None:
            entry["arcs"] = [np.flatnonzero(each).tolist() for each in _unpacked(step.arcs, num_kinds, self._size**2)]
        return entry

    def _unit(self, constraint: MasterConstraint) -> float:
        """The master divides a depot's constraint by the largest amount. The format does not."""
        name = {"deliveries": "delivery", "pickups": "pickup"}.get(constraint.family)
        return 1.0 if name is None else float(max(getattr(each, name) for each in self._instance.customers))

    def _number(self, constraint: MasterConstraint, *, has_pool: bool = False) -> int:
        if (constraint, has_pool) not in self._constraint_numbers:
            entry = self._constraint(constraint)
            if has_pool:  # On enumerated routes a cut forgets nothing.
                entry |= {key: [] for key in ("memory", "edges") if key in entry}
            number = self._numbers_by_content.setdefault(repr(entry), len(self.constraints))
            self.constraints += [entry] * (number == len(self.constraints))
            self._constraint_numbers[constraint, has_pool] = number
        return self._constraint_numbers[constraint, has_pool]

    def _constraint(self, constraint: MasterConstraint) -> Entry:
        family, subject = constraint.family, sorted(map(int, constraint.subject))
        if family in ("deliveries", "pickups"):
            return {"family": family, "depot": subject[0]}
        if family in ("routes", "fleet", "count", "kind"):
            mask = np.ones(len(self._instance.kinds)) if constraint.kinds is None else constraint.kinds
            entry = {"family": "routes"} if family != "kind" else {"family": "serves", "customers": subject}
            return entry | {"kinds": np.flatnonzero(mask).tolist()}
        if family != "subset":
            return {"family": family, "customers": subject}
        cut = as_rank_one_cut(constraint)
        if cut.denominator == 2 and not cut.edges:
            return {"family": family, "customers": subject, "memory": list(cut.memory)}
        multipliers = {"numerators": list(cut.numerators), "denominator": cut.denominator}
        memory = {"memory": list(cut.memory), "edges": [low * self._size + high for low, high in cut.edges]}
        return {"family": "rank-1", "customers": list(cut.customers), **multipliers, **memory}

    def _neighbourhoods(self, packed: bytes) -> int:
        if packed not in self._neighbourhood_numbers:
            self._neighbourhood_numbers[packed] = len(self.neighbourhoods)
            mask = _unpacked(packed, self._size, self._size) & ~np.eye(self._size, dtype=bool)
            self.neighbourhoods.append([np.flatnonzero(line).tolist() for line in mask[1:]])
        return self._neighbourhood_numbers[packed]


def _packed(mask: Mask | None) -> bytes | None:
    return None if mask is None else np.packbits(mask).tobytes()


def _unpacked(packed: bytes, *shape: int) -> Mask:
    return np.unpackbits(np.frombuffer(packed, np.uint8), count=math.prod(shape)).reshape(shape).astype(bool)


def _rounded(values: Any) -> list[float]:
    return [float(f"{value:.{_DIGITS}g}") + 0.0 or 0 for value in np.asarray(values).tolist()]
