import math

import numpy as np
import pytest

from routeproof.exact.complete_enumeration import _problem
from routeproof.exact.relaxation.master import RestrictedMaster
from routeproof.exact.relaxation.pricing import Pricer
from routeproof.exact.search import branching
from routeproof.exact.search.branching import BranchingHistory, impose, strong_branching, without_arcs_of
from routeproof.instances.generator import generate
from routeproof.support.clock import Clock


@pytest.mark.parametrize("wanted", [1, 3])
def test_early_exits_lose_none_of_the_best(wanted):
    gains, asked = np.random.default_rng(0).uniform(0.01, 1, (60, 2)), []

    def gain(index, side):
        asked.append(index)
        return gains[index, side]

    ratings = branching._rate(range(60), gain, 1.0, wanted)
    assert [each.candidate for each in ratings[:wanted]] == np.argsort(-gains.prod(axis=1))[:wanted].tolist()
    assert len(asked) < 100


def test_a_candidate_that_closes_both_children_ends_the_search():
    assert len(branching._rate(range(60), lambda *_: 2.0, 1.0, 1)) == 1


@pytest.mark.parametrize("has_pool", [False, True])
def test_the_last_phase_decides_and_both_children_cut_off_the_solution(has_pool):
    decided = 0
    for seed in range(8):
        problem, clock, history = _problem(generate(8, [], seed=seed)), Clock(), BranchingHistory()
        master = RestrictedMaster(problem, problem.base_constraints, Pricer(problem, clock).all_routes(10**5), 500.0)
        relaxation, estimated = master.solve(clock), []
        (routes, amounts), value = master.support(relaxation), relaxation.value
        history.record_choice(1e-6)  # Branches gain little, so the subtree is deep.

        def rising(side, estimated=estimated, value=value):
            estimated.append(side)
            return value + len(estimated)

        given = problem, master, routes, amounts, value, 2 * value, clock
        sides = strong_branching(*given, history=history, has_pool=has_pool, estimate=rising)
        assert (sides is None) == bool((amounts > 1 - 1e-6).all())
        if sides is not None:
            decided += 1
            assert [side.subject for side in sides] == [side.subject for side in estimated[-2:]]
            assert (sides[0].lower, sides[0].upper + 1, sides[1].upper) == (-math.inf, sides[1].lower, math.inf)
            for side in sides:
                child = master.copy()
                impose(side, child, without_arcs_of(side, problem.arcs))
                level = child.solve(clock).amounts @ problem.constraints([side]).coefficients(child.columns)
                assert side.lower - 1e-6 <= level[0] <= side.upper + 1e-6
    assert decided
