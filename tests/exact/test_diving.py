import pytest

from routeproof.exact.complete_enumeration import _problem
from routeproof.exact.relaxation.master import RestrictedMaster
from routeproof.exact.relaxation.pricing import Pricer
from routeproof.exact.search.diving import DivingHeuristic
from routeproof.exact.search.partitioning import choose_routes
from routeproof.instances.generator import generate
from routeproof.support.clock import Clock


@pytest.mark.parametrize("features", [[], ["prizes"], ["windows"]])
def test_dives_find_the_optimum_of_a_small_pool_and_nothing_below(features):
    fractional = 0
    for seed in range(14):
        problem, clock = _problem(generate(8, features, seed=seed)), Clock()
        pool = Pricer(problem, clock).all_routes(10**5)
        optimum = choose_routes(problem, problem.base_constraints, pool, clock, max_nodes=1000).bound
        master = RestrictedMaster(problem, problem.base_constraints, pool, optimum)
        relaxation, diving = master.solve(clock), DivingHeuristic(problem)
        fractional += relaxation.value < optimum - 1e-3
        found = diving.best_choice(master, pool, relaxation.reduced_costs, 1.02 * optimum, clock)
        assert problem.is_partition(found)
        assert problem.value(found) == pytest.approx(optimum)
        assert diving.is_due()
        assert diving.best_choice(master, pool, relaxation.reduced_costs, optimum - 1e-3, clock) is None
        assert not diving.is_due()
        assert master.solve(clock).value == pytest.approx(relaxation.value)
    assert fractional
