from itertools import islice

import pytest

from routeproof.validation.verifier.edges import EDGES
from routeproof.validation.verifier.examination import valid_plans
from routeproof.validation.verifier.families import PROBLEMS, Family, family_like
from routeproof.validation.verifier.trials import trials
from tests.reference import brute_force


@pytest.mark.parametrize("problem", PROBLEMS)
def test_plain_instances_keep_their_promises(problem):
    for instance, _ in islice(trials(family_like(problem), 1), 150):
        assert all(vehicle.count for vehicle in instance.vehicle_types)
        assert {bool(each.windows) for each in instance.customers} == {problem in ("vrptw", "mtw", "stw", "spdtw")}
        assert problem in ("mdspd", "spdtw") or not any(each.pickup for each in instance.customers)
        assert problem != "svrp" or len({each.delivery for each in instance.customers}) == 1
        assert [node.id for node in instance.nodes] == [str(number) for number in range(len(instance.nodes))]


def test_every_edge_case_comes_up_and_the_list_of_solutions_starts_with_the_optimum():
    drawn = list(islice(trials(Family(None, is_wide=True), 0), 150))
    assert {edge for trial in drawn for edge in trial.edges} == {"one customer", *EDGES}
    for instance, _ in drawn[:40]:
        costs, best = [cost for cost, _ in valid_plans(instance)], brute_force(instance)
        assert costs[:1] == ([] if best is None else [pytest.approx(best.objective)])


def test_all_solutions_are_listed():
    # Three customers on at most three routes: 6 orders of one route, 6 of two, 1 of three.
    trial = next(
        t for t in trials(family_like("cvrp"), 0) if t.edges == ("unused vehicles",) and len(t.instance.nodes) == 4
    )
    assert len(valid_plans(trial.instance)) == 13
