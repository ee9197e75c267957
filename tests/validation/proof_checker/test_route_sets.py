"""The reduced costs of enumerated routes against their definition, in Python's integers."""

from random import Random

import numpy as np

from routeproof import generate
from routeproof.support.clock import Clock
from routeproof.validation.proof_checker.duals import ScaledDuals
from routeproof.validation.proof_checker.labels import WORD
from routeproof.validation.proof_checker.problem import ScaledProblem
from routeproof.validation.proof_checker.reading import ProofConstraint, ProofStep
from routeproof.validation.proof_checker.route_sets import RouteSets, reduced_costs


def test_a_route_pays_for_its_kind_and_its_set_of_customers():
    rng, size, count = Random(0), 70, 2100  # Two words of customers, and three batches of routes.
    problem = ScaledProblem(instance := generate(size, ["mixed-fleet"], seed=0), 0, size, 1000, Clock())

    def some(most):
        return tuple(sorted(rng.sample(range(1, size + 1), rng.randint(1, most))))

    cuts = [ProofConstraint("rank-1", some(8), denominator=denominator) for denominator in range(2, 9)]
    cuts = [cut._replace(numerators=tuple(rng.randrange(1, cut.denominator) for _ in cut.customers)) for cut in cuts]
    others = [ProofConstraint("capacity", some(4)), ProofConstraint("routes", kinds=(1,))]
    others += [ProofConstraint("serves", (65,), kinds=(0,))]
    duals, visits = [-rng.randint(1, 9) for _ in cuts] + [3, -5, 7], [rng.randint(-9, 9) for _ in range(size)]
    step = ProofStep("bound", (*cuts, *others), np.array(duals, float), np.array(visits, float))
    sets, kinds = [set(some(50)) for _ in range(count)], sorted(rng.choices(range(len(instance.kinds)), k=count))

    def paid(members, kind):
        sums = [sum(p for c, p in zip(cut.customers, cut.numerators, strict=True) if c in members) for cut in cuts]
        adds = [total // cut.denominator for total, cut in zip(sums, cuts, strict=True)]
        adds += [not members.isdisjoint(others[0].customers), kind == 1, kind == 0 and 65 in members]
        return -sum(map(int.__mul__, duals, adds)) - sum(visits[each - 1] for each in members)

    members = [[sum(1 << c % WORD for c in each if c // WORD == word) for each in sets] for word in range(2)]
    routes = RouteSets(np.array(kinds), np.array(members), np.arange(count))
    expected = [index + (paid(*each) << problem.exponent) for index, each in enumerate(zip(sets, kinds, strict=True))]
    assert reduced_costs(routes, ScaledDuals(problem, step, {}), Clock()).tolist() == expected
