"""Proofs written out in full, on instances small enough to follow."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from routeproof import Customer, Depot, InputError, Instance, VehicleType, certify, check, generate
from routeproof.instances.native import fingerprint
from routeproof.support.clock import Clock
from routeproof.validation.proof_checker import reading
from routeproof.validation.proof_checker.duals import ScaledDuals
from routeproof.validation.proof_checker.pricing import KindPricer
from routeproof.validation.proof_checker.problem import ScaledProblem
from routeproof.validation.proof_checker.replay import replay_lower_bound, replay_min_routes
from routeproof.workflows.certificates import document as writing
from routeproof.workflows.certificates.document import certificate_document, digest
from tests.validation.proof_checker.claims import is_accepted, replay

# Stops at 1, 2 and 3 along a line, at most two to a route: the optimum is 2 + 6.
LINE = Instance(
    name="line",
    depots=[Depot("D", 0, 0)],
    vehicle_types=[VehicleType("van", 10, max_stops=2)],
    customers=[Customer(name, x, 0) for x, name in enumerate("abc", 1)],
)


@pytest.fixture
def example():
    page = (Path(__file__).parents[3] / "docs" / "proof-format.md").read_text(encoding="utf-8")
    document = json.loads(re.search(r"```json\n(.*?)```", page, re.DOTALL)[1])
    return document | {"instance": {"sha256": fingerprint(LINE)}}


def bound(customers, constraints=(), duals=(), **changes):
    step = {"step": "bound", "customers": customers, "constraints": list(constraints), "duals": list(duals)}
    return step | {"neighbourhoods": 0, "least": [0]} | changes


def proof(*steps, constraints=()):
    tables = {"constraints": list(constraints), "neighbourhoods": [[[], [], []]]}
    return tables | {"min_routes": [], "lower_bound": list(steps)}


def test_the_example_of_the_manual_is_verified(example):
    assert is_accepted(LINE, example)


def test_duals_that_a_route_undercuts_lose_that_much_on_every_route():
    # They add up to 9, but the route b, c costs 6 and earns 7. A solution may have three routes.
    outcome = replay_lower_bound(LINE, proof(bound([2, 2, 5])), 7.5, 2, 3, Clock())
    assert outcome.root_bound == pytest.approx(9 - 3 * 1)
    assert outcome.shortfall == "its bound is only 6 at step 0 of 1"


@pytest.mark.parametrize(("dual", "is_proven"), [(1.01, True), (1, False)])
def test_a_bound_is_rounded_up_to_the_granularity_of_the_costs(dual, is_proven):
    # The distances 1, 2 and 3 make every cost whole, so a bound above 7 proves 8.
    outcome = replay_lower_bound(LINE, proof(bound([dual, 2, 4])), 8 - 1e-6, 2, 2, Clock())
    assert (outcome.shortfall is None) == is_proven


def test_a_branch_gives_its_limit_to_the_duals_below_it():
    # Each route earns 2, and c another 4. That proves 3 x 2 + 4 with three routes, but only 8 with two.
    routes = [{"family": "routes", "kinds": [0]}]
    upper = bound([0, 0, 4], [0], [2])
    steps = [{"step": "branch", "constraint": 0, "value": 2}, bound([2, 2, 4]), upper]
    assert replay_lower_bound(LINE, proof(*steps, constraints=routes), 7.5, 2, 3, Clock()).shortfall is None
    assert replay_lower_bound(LINE, proof(upper, constraints=routes), 9.5, 2, 3, Clock()).root_bound < 8.001
    assert replay_lower_bound(LINE, proof(upper, constraints=routes), 9.5, 3, 3, Clock()).shortfall is None


def test_the_number_of_routes_follows_from_the_stops_but_no_further():
    assert replay_min_routes(LINE, proof(), 2, Clock()).shortfall is None
    assert replay_min_routes(LINE, proof(), 3, Clock()) == ("the proof has no steps for it", 2)


def rank_1_cut(customers, numerators, denominator, memory=(), edges=()):
    lists = {"customers": customers, "numerators": numerators, "memory": list(memory), "edges": list(edges)}
    return {"family": "rank-1", "denominator": denominator} | lists


@pytest.mark.parametrize(
    ("cut", "expected"),
    [
        (rank_1_cut([1, 2, 3], [1, 1, 1], 2), 12 - 2 - 3 * 2),  # Every pair pays 2, and the limit is 1.
        (rank_1_cut([3, 1, 2], [3, 2, 3], 5), 12 - 2 - 3 * 2),
        (rank_1_cut([3, 2, 1], [3, 1, 1], 4), 12 - 2 - 3 * 2),  # The route a, b does not pay.
        (rank_1_cut([1, 2, 3], [3, 1, 1], 4), 12 - 2 - 3 * 4),  # The route b, c does not pay.
        (rank_1_cut([1, 2, 3], [2, 2, 2], 3), 12 - 2 * 2 - 3 * 2),  # The limit is 2.
    ],
)
def test_the_limit_and_the_payments_of_a_rank_1_cut_follow_from_its_numerators(cut, expected):
    # The duals add up to 12. Without the cut, the routes a, b and a, c gain 2 and the route b, c gains 4.
    # The bound loses the largest gain on each of three routes.
    outcome = replay_lower_bound(LINE, proof(bound([2, 4, 6], [0], [-2]), constraints=[cut]), 100, 2, 3, Clock())
    assert outcome.root_bound == pytest.approx(expected)


@pytest.mark.parametrize(
    ("memory", "edges", "pays"),
    [([], [], False), ([2], [], True), ([], [6, 11], True), ([], [6], False), ([], [7, 11], False)],
)
def test_a_rank_1_cut_remembers_an_arc_by_its_ends_or_by_its_edge(memory, edges, pays):
    # Only the arcs of the route a, b, c are left. It costs 6 and earns 9, and the cut's limit of 1 costs 3.
    roomy, cut = replace(LINE, vehicle_types=[VehicleType("van", 10)]), rank_1_cut([1, 3], [1, 1], 2, memory, edges)
    problem = ScaledProblem(roomy, 0, 3, 100, Clock())
    (step,) = reading.read_tree(roomy, proof(bound([3, 3, 3], [0], [-3]), constraints=[cut]), "lower_bound", Clock())
    least = KindPricer(
        problem, 0, ScaledDuals(problem, step, {}), *[np.eye(5, k=1, dtype=bool)] * 2
    ).least_reduced_cost(0)
    assert least * 2.0**-problem.exponent == pytest.approx(0 if pays else -3, abs=1e-9)


@pytest.mark.parametrize("duals", [[-1e30], [-(2.0**64)], [-40.0] * 5000])
def test_penalties_that_could_overflow_prove_nothing(duals):
    forged = proof(bound([9, 9, 9], [0] * len(duals), duals), constraints=[rank_1_cut([1, 2, 3], [1, 1, 1], 4)])
    assert "too large for the checker's integers" in replay_lower_bound(LINE, forged, 9, 2, 3, Clock()).shortfall


LOADED = replace(
    LINE, vehicle_types=[VehicleType("van", 2)], customers=[replace(each, delivery=1) for each in LINE.customers]
)


@pytest.mark.parametrize(("ignores_loads", "expected"), [(False, 8), (True, 8 - 3 * 2)])
def test_a_step_that_ignores_loads_gets_the_bound_of_that_relaxation(ignores_loads, expected):
    # The route a, b, c is overloaded. It costs 6 and earns 8.
    outcome = replay_lower_bound(LOADED, proof(bound([2, 2, 4], ignores_loads=ignores_loads)), 100, 2, 3, Clock())
    assert outcome.root_bound == pytest.approx(expected)


def test_enumerated_routes_obey_the_capacity_even_if_the_step_ignores_loads():
    listing = bound([0, 0, 0], step="enumerate", arcs=[list(range(16))], ignores_loads=True)
    on_the_list = {"step": "bound", "customers": [2, 2, 4], "constraints": [], "duals": []}
    assert replay_lower_bound(LOADED, proof(listing, on_the_list), 100, 2, 3, Clock()).root_bound == pytest.approx(8)


BRANCH = {"step": "branch", "constraint": 0, "value": 0}
EDGE, PAIR, CLUSTER = ({"family": family, "customers": [1, 2]} for family in ("edge", "pair", "cluster"))
RANK_1 = rank_1_cut([1, 3], [2, 1], 3, edges=[6])
ENUMERATE = bound([0, 0, 0], step="enumerate", arcs=[list(range(16))])
POOLED = {"step": "bound", "customers": [2, 2, 4], "constraints": [0], "duals": [-1]}


@pytest.mark.parametrize(
    ("forged", "fault"),
    [
        ([], 'has no list "constraints"'),
        (proof(BRANCH, bound([2, 2, 4]), constraints=[EDGE]), "ends before every branch has a bound"),
        (proof(bound([2, 2, 4]), bound([2, 2, 4])), "belongs to no case"),
        (proof({"step": ["bound"]}), "ends before"),
        (proof({"step": "trust me"}, bound([2, 2, 4])), "of no known sort"),
        (proof(bound([2, 2])), 'step 0 of "lower_bound" lacks a list of length 3'),
        (proof(bound([2, 2, "4"])), "not a number"),
        (proof(bound([2, 2, True])), "not a number"),
        (proof(bound([2, 2, float("nan")])), "not a number"),
        (proof(bound([2, 2, 4], [-1], [1]), constraints=[EDGE]), "not a whole number from 0 to 0"),
        (proof(bound([2, 2, 4]), constraints=[EDGE | {"upper": 0}]), "constraint 0 must have exactly the keys"),
        (proof(bound([2, 2, 4]), constraints=[{"family": "capacity", "customers": [1, 1]}]), "twice"),
        (proof(bound([2, 2, 4]), constraints=[{"family": "capacity", "customers": [0]}]), "from 1 to 3"),
        (proof(bound([2, 2, 4], [0], [-1]), constraints=[{"family": "capacity", "customers": [1]}]), "cannot have"),
        (proof(bound([2, 2, 4], [0], [1]), constraints=[PAIR]), "cannot have"),
        (proof(BRANCH, bound([2, 2, 4]), bound([2, 2, 4]), constraints=[PAIR]), "not allowed there"),
        (proof(ENUMERATE, BRANCH, POOLED, POOLED, constraints=[EDGE]), "not allowed there"),
        (proof(ENUMERATE, POOLED, constraints=[EDGE]), "an edge a dual after an enumeration"),
        (proof(ENUMERATE, BRANCH, POOLED, POOLED, constraints=[CLUSTER]), "not allowed there"),
        (proof(ENUMERATE, POOLED, constraints=[CLUSTER]), "a dual after an enumeration"),
        (proof(POOLED, constraints=[EDGE]), "must lack neighbourhoods"),
        (proof({"step": "exhaust"}), "follows no enumeration"),
        (proof(bound([2, 2, 4], ignores_loads=1)), "neither true nor false"),
        (proof(bound([2, 2, 4], [0], [1e-30]), constraints=[RANK_1]), "cannot have"),
        (proof(BRANCH, bound([2, 2, 4]), bound([2, 2, 4]), constraints=[RANK_1]), "not allowed there"),
        *(
            (proof(bound([2, 2, 4]), constraints=[RANK_1 | change]), fault)
            for change, fault in [
                ({"upper": 0}, "must have exactly the keys"),
                ({"denominator": 1}, "from 2 to 8"),
                ({"denominator": 9}, "from 2 to 8"),
                ({"denominator": 2.5}, "from 2 to 8"),
                ({"numerators": [3, 1]}, "from 1 to 2"),
                ({"numerators": [0, 1]}, "from 1 to 2"),
                ({"numerators": [1, 1, 1]}, "list of length 2"),
                ({"customers": [1, 1]}, "twice"),
                ({"edges": [6, 6]}, "twice"),
                ({"edges": [16]}, "from 0 to 15"),
                *(({"edges": [edge]}, "not 4 i + j for two customers") for edge in (1, 4, 5, 9)),
            ]
        ),
    ],
)
def test_a_malformed_proof_rejects_the_certificate(example, forged, fault):
    report = replay(LINE, example | {"proof": forged})
    assert (report.holds, report.verified) == (False, False)
    assert fault in report.faults[0]


def test_a_proof_that_falls_short_leaves_a_true_claim_to_a_new_search(example):
    short = example | {"proof": proof(bound([2, 2, 2]))}
    report = check(LINE, short | {"sha256": digest(short)}, formulation="none").certificate
    assert (report.verified_by, report.derived_bound) == ("search", pytest.approx(6))
    assert "its bound is only 6 at step 0 of 1. A new search has proven it again." in report.rests_on[0]


@pytest.mark.parametrize(
    ("forged", "limit"),
    [
        (proof(*[BRANCH] * 501, *[{"step": "radial"}] * 502, constraints=[EDGE]), "more than 500 levels of branches"),
        (proof(*[{}] * 100_001), "more than 100,000 steps"),
        (proof(constraints=[0] * 100_001), "more than 100,000 constraints"),
        (proof(bound([2, 2, 4], [0] * 10_001, [0] * 10_001)), "more than 10,000 duals"),
    ],
)
def test_a_proof_beyond_the_limits_is_refused(example, forged, limit, tmp_path):
    (path := tmp_path / "large.json").write_text(json.dumps(example | {"proof": forged}))
    with pytest.raises(InputError, match=f"large.json.*{limit}"):
        check(LINE, path)


def test_a_file_beyond_the_limit_is_refused_unread(tmp_path):
    with (path := tmp_path / "large.json").open("wb") as file:
        file.truncate(writing.MOST_BYTES + 1)
    with pytest.raises(InputError, match="64 MB"):
        check(LINE, path)


def test_a_proof_that_check_would_refuse_is_not_written(monkeypatch, caplog):
    result = certify(LINE)
    monkeypatch.setattr(reading, "MOST_STEPS", 0)
    assert certificate_document(result)["proof"] is None
    assert "holds only the claim" in caplog.text


def test_labelling_without_end_stops_at_the_time_limit():
    # With full neighbourhoods and large duals, every subset of 60 customers needs a label.
    places = [Customer(str(index), index % 8, index // 8) for index in range(60)]
    instance = replace(LINE, vehicle_types=[VehicleType("van", 1)], customers=places)
    endless = proof(bound([50] * 60)) | {"neighbourhoods": [[list(range(1, 61))] * 60]}
    clock = Clock(0.3)
    assert replay_lower_bound(instance, endless, 100, 1, 60, clock).shortfall.startswith("the time ran out")
    assert clock.elapsed < 5


@pytest.mark.parametrize("count", [0, None])
def test_a_solution_without_routes_is_verified(count):
    customers = [replace(each, prize=0.5) for each in LINE.customers]
    instance = replace(LINE, customers=customers, vehicle_types=[VehicleType("van", 1, count=count)])
    document = certificate_document(certify(instance))
    assert (document["routes"], document["objective"], is_accepted(instance, document)) == ([], 1.5, True)
    assert not replay(instance, document | {"status": "infeasible", "objective": None, "lower_bound": None}).verified


@pytest.mark.parametrize("features", [[], ["pickups", "depots", "mixed-fleet", "fixed-cost"], ["prizes"], ["detour"]])
def test_the_bound_of_a_search_that_never_began_is_verified(features, monkeypatch):
    monkeypatch.setattr("routeproof.exact.prover.Prover.run", lambda *_: None)
    instance = generate(30, features, seed=1)
    document = certificate_document(certify(instance, time_limit=1))
    assert (document["status"], document["lower_bound"] > 0, is_accepted(instance, document)) == ("bounded", True, True)
    assert not is_accepted(instance, document | {"lower_bound": 1.02 * document["lower_bound"]})
