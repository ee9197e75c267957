"""A node of the search tree, and what passes between the tree and column generation."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol

from routeproof.exact.labelling.network import Floats, Mask
from routeproof.exact.proof_log import NodeLog
from routeproof.exact.relaxation.columns import Columns
from routeproof.exact.relaxation.constraints import Duals, MasterConstraint
from routeproof.exact.relaxation.master import MasterSolution, RestrictedMaster


@dataclass(eq=False)
class TreeNode:
    """The solutions that obey some constraints and use only some arcs.

    `columns` start its restricted master. After route enumeration, `pool` holds every route that it needs.
    """

    bound: float
    constraints: tuple[MasterConstraint, ...]
    arcs: Mask
    columns: Columns
    pool: Columns | None = None
    core: Columns | None = None  # The routes of a large pool that had the least reduced costs. They are priced first.
    depth: int = 0
    last_fixing_gap: float = math.inf  # The gap at the last attempt at arc fixing and enumeration.
    takes_rank_one_cuts: bool = True
    stability_centre: Duals | None = field(default=None, repr=False)  # A guess at good duals.
    log: NodeLog = field(default_factory=NodeLog, repr=False)

    def child(self, **changes: object) -> "TreeNode":
        return replace(self, depth=self.depth + 1, core=None, log=NodeLog(), **changes)  # type: ignore[arg-type]


class ConvergedMaster(NamedTuple):
    """The last LP solution, and the best duals with their Lagrangian `bound`. The node's own bound may be higher.

    Unless it `is_proven` by exact pricing, `bound` is only an estimate, which is good for choosing cuts. If it
    `is_early`, column generation has only paused, because its bound is already good enough for arc fixing.
    """

    relaxation: MasterSolution
    duals: Duals
    bound: float
    is_proven: bool = True
    is_early: bool = False


class BoundListener(Protocol):
    """What column generation needs from the tree."""

    @property
    def cutoff(self) -> float: ...

    def on_progress(self) -> None: ...

    def on_relaxation(self, master: RestrictedMaster, relaxation: MasterSolution) -> None: ...

    def on_bound(self, node: TreeNode, duals: Duals, bound: float, min_reduced_costs: Floats | None = None) -> None: ...
