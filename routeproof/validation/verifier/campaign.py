"""Examine a model on one trial after another, and shrink what is found."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice

from routeproof.instances.instance import Instance
from routeproof.instances.solution import Solution, to_tours
from routeproof.models.formulations import Formulation
from routeproof.support.clock import Clock
from routeproof.validation.verifier.examination import EXCLUDES_VALID, KINDS, Examination, Finding, Tally, explained
from routeproof.validation.verifier.families import Family
from routeproof.validation.verifier.shrinking import shrink
from routeproof.validation.verifier.trials import trials


@dataclass
class Campaign:
    """It keeps one finding of each kind, and holds all that it has found if it is cut short."""

    formulation: Formulation
    clock: Clock
    seed: int
    findings: dict[str, Finding] = field(default_factory=dict)
    tally: Tally = field(default_factory=Tally)
    sizes: Counter[int] = field(default_factory=Counter)  # The finished trials, by their number of customers.
    edges: Counter[str] = field(default_factory=Counter)

    def run(self, family: Family, count: int | None = None, *, stops_at_first: bool = False) -> None:
        count = count or family.default_trials
        for number, (instance, edges) in enumerate(islice(trials(family, self.seed), count), 1):
            self.clock.report(f"trial {number} of {count}, findings: {len(self.findings)}", number / count)
            self.examine(instance, [kind for kind in KINDS if kind not in self.findings])
            if self.clock.should_stop:
                return
            self.edges.update(edges)
            if len(self.findings) >= (1 if stops_at_first else len(KINDS)):
                return

    def examine(self, instance: Instance, kinds: Collection[str] = KINDS, *, is_thorough: bool = False) -> None:
        if (built := self.formulation.build(instance, self.clock)) is not None:
            examination = Examination(built, self.clock, self.seed, self.tally, is_thorough)
            self.findings |= {finding.kind: finding for finding in examination.findings(kinds)}
        if not self.clock.should_stop:
            self.sizes[instance.num_customers] += 1

    def shrink(self, family: Family) -> None:
        for kind, finding in self.findings.items():
            self.clock.report(f"shrinking {kind}")
            smallest = shrink(finding, partial(self._find, family, kind), self.clock)
            self.findings[kind] = replace(smallest, instance=replace(smallest.instance, name=kind))

    def explain(self) -> None:
        finding = self.findings.get(EXCLUDES_VALID)
        if finding is not None and (built := self.formulation.build(finding.instance, self.clock)) is not None:
            plan = to_tours(finding.instance, Solution(finding.routes))
            self.findings[EXCLUDES_VALID] = explained(finding, built, plan, self.clock)

    def _find(self, family: Family, kind: str, instance: Instance) -> Finding | None:
        built = self.formulation.build(instance, self.clock) if family.holds(instance) else None
        found = [] if built is None else Examination(built, self.clock, self.seed, is_thorough=True).findings([kind])
        return found[0] if found else None
