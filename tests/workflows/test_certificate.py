import copy
import gzip
import json
import math
from dataclasses import replace
from functools import cache

import highspy
import pytest

from routeproof import Customer, Depot, InputError, Instance, Travel, VehicleType, WindowRule, certify, check, read
from routeproof.exact.relaxation.problem import RouteProblem
from routeproof.instances.native import dumps
from routeproof.support.clock import Clock
from routeproof.workflows.certificates.check import check_certificate
from routeproof.workflows.certificates.document import certificate_document, digest
from routeproof.workflows.proving.primal_heuristic import PrimalHeuristic
from tests.awkward import packing
from tests.reference import OPTIMA, PROOFS, STORED, small_instance
from tests.stopping import StepClock, interrupt_at
from tests.subsets import optimum

REPLAYED, PROVEN_AGAIN = (True, True, "proof-checker"), (True, True, "search")
OPEN, REFUTED = (True, False, None), (False, False, None)


def written(result):
    return json.loads(dumps(certificate_document(result)))


@cache
def _certificate():
    return written(certify("mdspd-16", time_limit=None))


@pytest.fixture
def document():
    return copy.deepcopy(_certificate())


@pytest.fixture
def first_format():
    return json.loads((STORED / "certificate-1.json").read_text())


def report_on(document, instance="mdspd-16", *, signed=False, search_seconds=math.inf):
    document = document | ({"sha256": digest(document)} if signed else {})
    return check_certificate(read(instance), document, Clock(), search_seconds)


def states(report):
    return report.holds, report.verified, report.verified_by


def last_duals(document):
    return document["root"]["cost_steps"][-1]["duals"]


def test_the_whole_claim_is_verified_without_an_lp_solver(document, monkeypatch):
    monkeypatch.delattr(highspy, "Highs")
    report = report_on(document, search_seconds=0)
    assert (states(report), report.status, report.faults, report.rests_on) == (REPLAYED, "optimal", (), ())
    assert (report.derived_bound, report.derived_min_routes) == (document["objective"], 5)


def test_the_root_bound_of_format_1_is_derived_without_an_lp_solver(first_format, monkeypatch):
    monkeypatch.delattr(highspy, "Highs")
    report = report_on(first_format, search_seconds=0)
    assert (states(report), report.status, report.faults) == (OPEN, "optimal", ())
    assert report.derived_bound == pytest.approx(first_format["root"]["lower_bound"], abs=1e-6)
    assert report.rests_on[0].startswith("The proof checker did not confirm the bound of 427.29")


def test_a_claim_of_format_1_is_verified_only_by_the_proof_checker(first_format, monkeypatch):
    claim = first_format | {"status": "bounded", "lower_bound": first_format["root"]["lower_bound"]}
    assert states(report_on(claim, signed=True, search_seconds=0)) == REPLAYED
    # A fault in the prover's labelling, which converts the file, must not carry over into the verdict.
    monkeypatch.setattr(RouteProblem, "bound", lambda *_: 1000.0)
    assert states(report_on(claim | {"lower_bound": 420}, signed=True, search_seconds=0)) == OPEN


@pytest.mark.parametrize("seed", range(20, 50))
def test_what_certify_writes_holds(seed):
    instance = small_instance(seed)
    result = certify(instance, time_limit=None)
    report = report_on(written(result), instance)
    assert (states(report), report.status) == (REPLAYED, result.status)


def test_a_proof_of_infeasibility_is_derived_again():
    report = report_on(written(certify(packing(), time_limit=None)), packing())
    assert (states(report), report.status) == (REPLAYED, "infeasible")
    assert (report.derived_min_routes, report.rests_on) == (None, ())


def test_the_verdict_of_an_arc_model_needs_a_proof_by_routes():
    document = written(certify("mtw-12", formulation="compact", time_limit=None))
    assert states(report_on(document, "mtw-12")) == REPLAYED
    report = report_on(document | {"proof": None}, "mtw-12", signed=True)
    assert states(report) == PROVEN_AGAIN
    assert report.rests_on[-1].endswith("the proof has no steps for it. A new search has proven it again.")


def test_any_edit_is_noticed(document):
    for key in set(document) - {"format"}:
        report = report_on(document | {key: "x"})
        assert (report.holds, "checksum" in report.faults[0]) == (False, True)


def test_another_instance_is_noticed(document):
    instance = read("mdspd-16")
    assert report_on(document, replace(instance, name="renamed")).holds
    assert "another instance" in report_on(document, read(instance, rounding="nearest")).faults[0]


@pytest.mark.parametrize(
    ("forge", "fault"),
    [
        (lambda d: d["root"].update(lower_bound=d["objective"]), "Its duals give a bound of"),
        (lambda d: d["root"].update(cost_steps=[]), "Its duals give a bound of"),
        (lambda d: d["root"].update(min_routes=6), "5 routes are needed"),
        (
            lambda d: [row.__setitem__(2, row[2] + 5) for s in d["root"]["cost_steps"] for row in s["duals"]],
            "give a bound",
        ),
        (lambda d: last_duals(d).append(["edge", "1 2", 50.0]), 'no row "edge"'),
        (lambda d: last_duals(d).append(["capacity", "1 1 1 1 1", 50.0]), "not a set of"),
        (lambda d: last_duals(d).append(["subset", "1 2 99", -1.0]), "not a set of"),
        (lambda d: last_duals(d).append(["visit", "1", "much"]), "not in the form"),
        (lambda d: d["root"]["cost_steps"][0]["memories"].pop(), "memories"),
        (lambda d: d.update(objective=420.0, lower_bound=420.0), "claims a cost of 420"),
        (lambda d: d.update(lower_bound=430.0), "above its own solution"),
        (lambda d: d.update(lower_bound=420.0), 'mean "bounded"'),
        (lambda d: d.update(status="infeasible"), 'mean "optimal"'),
        (lambda d: d["routes"].pop(), "is on no route"),
        (lambda d: d.update(method=3), "must be a JSON object"),
    ],
)
def test_a_forgery_with_a_fresh_checksum_is_rejected(first_format, forge, fault):
    forge(first_format)
    report = report_on(first_format, signed=True)
    assert report.holds is False
    assert fault in report.faults[0]


def neighbours(cost, **rules):
    """One route of length 12 serves all three, and a second would cost another 100."""
    return Instance(
        depots=[Depot("D", 0, 0)],
        vehicle_types=[VehicleType("van", 1, fixed_cost=100 * cost, distance_cost=cost)],
        customers=[Customer("a", 3, 0), Customer("b", 3, 4), Customer("c", 3, 4)],
        **rules,
    )


@pytest.mark.parametrize("objective", ["cost", "vehicles-first"])
def test_a_claim_of_more_routes_does_not_raise_the_derived_bound(objective):
    instance = neighbours(1, objective=objective)
    routes = [{"customers": ["a"]}, {"customers": ["b", "c"]}]
    forged = {"routes": routes, "objective": 216, "lower_bound": 216, "min_routes": 2, "root": None}
    report = report_on(written(certify(instance, time_limit=None)) | forged, instance, signed=True)
    assert report.derived_bound <= 112
    assert (states(report), len(report.rests_on)) == (REFUTED, 2)


def test_a_file_without_a_verdict_cannot_smuggle_in_a_bound(document):
    blank = {"status": "unknown", "routes": [], "objective": None, "lower_bound": None, "min_routes": None}
    assert report_on(document | blank, signed=True).holds
    assert report_on(document | blank | {"lower_bound": 1e9}, signed=True).holds is False
    report = report_on(document | blank | {"min_routes": 9}, signed=True)
    assert (states(report), report.derived_min_routes) == (REFUTED, 5)
    assert report.faults[0].startswith("It claims that at least 9 routes are needed")


def test_a_number_of_routes_does_not_hide_a_claim_of_infeasibility(document):
    forged = {"status": "infeasible", "routes": [], "objective": None, "lower_bound": None, "min_routes": 1}
    assert report_on(document | forged, signed=True).faults[0].startswith("It claims that there is no solution")


def test_a_small_cost_must_be_right_to_the_tolerance_of_a_proof():
    instance = neighbours(1e-8)
    document = written(certify(instance, time_limit=None)) | {"objective": 5e-7, "lower_bound": 5e-7, "root": None}
    assert "claims a cost of 5e-07" in report_on(document, instance, signed=True).faults[0]


def test_huge_duals_that_cancel_prove_nothing(first_format):
    document = first_format
    document["root"]["cost_steps"] = document["root"]["cost_steps"][-1:]
    last_duals(document).extend([["visit", "1", 1e25], ["visit", "1", -1e25]])
    document["root"]["lower_bound"] = document["objective"]
    assert report_on(document, signed=True).holds is False


def forged_file(name):
    path = PROOFS / name
    return json.loads(gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes())


@pytest.mark.parametrize("name", ["forged-bound.json.gz", "forged-optimal.json", "forged-infeasible.json"])
def test_a_false_claim_with_a_valid_checksum_is_refuted(name):
    report = report_on(forged_file(name), "mtw-12")
    assert states(report) == REFUTED
    assert ("there is no solution, but" if "infeasible" in name else "a cost of 914.689") in report.faults[0]
    assert (report.derived_bound or 0) <= OPTIMA["mtw-12"] + 1e-4
    assert states(report_on(forged_file(name), "mtw-12", search_seconds=0)) == OPEN


@pytest.mark.parametrize("row", [["visit", "1"], ["routes", ""], ["capacity", "1 2 3"], ["subset", "1 2 3"]])
@pytest.mark.parametrize("power", [40, 55, 70, 95])
def test_no_rounding_of_repeated_multipliers_raises_the_derived_bound(row, power):
    # Each small one is lost when it is added to the huge one, but not in an exact sum.
    document, huge = forged_file("forged-optimal.json"), 2.0**power
    document["root"]["lower_bound"] = 0
    last_duals(document).extend([*row, value] for value in (huge, *[huge * 2**-54] * 500, -huge))
    report = report_on(document, "mtw-12", signed=True, search_seconds=0)
    assert (states(report), (report.derived_bound or 0) <= OPTIMA["mtw-12"] + 1e-4) == (OPEN, True)


@pytest.mark.parametrize("seed", range(50, 60))
def test_a_claim_is_verified_exactly_if_it_is_true(seed, monkeypatch):
    # Without the heuristic, the search itself has to find what refutes a claim.
    monkeypatch.setattr(PrimalHeuristic, "_search", lambda *_: None)
    instance = replace(small_instance(seed), objective="cost")
    best, first = optimum(instance), optimum(replace(instance, objective="vehicles-first"))
    document = written(certify(instance, time_limit=None)) | {"proof": None, "method": {"formulation": "compact"}}

    def is_verified(**claim):
        report = report_on(document | claim, instance, signed=True)
        assert report.holds == report.verified
        return report.verified

    blank = {"routes": [], "objective": None, "lower_bound": None}
    assert is_verified(**blank, status="infeasible", min_routes=None) == (best is None)
    if best is not None:
        assert is_verified(**blank, status="unknown", min_routes=first.num_routes)
        assert not is_verified(**blank, status="unknown", min_routes=first.num_routes + 1)
        assert is_verified(status="bounded", lower_bound=0.99 * best.objective)


def line(**vehicle):
    """Stops at 1, 2 and 3 along a line: one route costs 6, and three cost 12."""
    customers = [Customer(str(x), x, 0) for x in (1, 2, 3)]
    return Instance(depots=[Depot("D", 0, 0)], vehicle_types=[VehicleType("van", 1, **vehicle)], customers=customers)


@pytest.mark.parametrize("money", [1e-15, 1, 1e12])
@pytest.mark.parametrize(("bound", "is_true"), [(5.5, True), (6, True), (6.0001, False), (6.5, False), (11, False)])
def test_the_bound_of_an_unfinished_search_is_judged_in_any_unit(bound, is_true, money):
    instance, routes = line(distance_cost=money), [{"customers": [name]} for name in "123"]
    claim = {"status": "bounded", "routes": routes, "objective": 12 * money, "lower_bound": bound * money, "root": None}
    report = report_on(written(certify(instance)) | claim, instance, signed=True)
    assert (report.holds, report.verified) == (is_true, is_true)


@pytest.mark.parametrize(("unit", "is_noisy", "excess"), [(1e9, False, 5), (1e6, True, 2)])
def test_a_new_search_does_not_verify_a_solution_just_beyond_the_tolerance(unit, is_noisy, excess):
    # The tolerance is 3 and 0.003. Steep penalties at late times make the search allow for an error of 2.7 as well.
    opens = 1e9 * is_noisy
    instance = Instance(
        depots=[Depot("D", window=(opens, math.inf))],
        vehicle_types=[VehicleType("van", 1, count=1)],
        customers=[Customer("a", windows=[(opens, opens + 100.1)]), Customer("b")],
        travel=Travel(
            "matrix",
            distance=[[0, unit, unit], [unit, 0, unit + excess], [unit, unit, 0]],
            time=[[0, 1, 1], [1, 0, 1], [1, 1, 0]],
        ),
        windows=WindowRule("arrival", late=3e6 * is_noisy),
    )
    honest, cost = written(certify(instance)) | {"proof": None}, 3 * unit + excess
    assert (honest["status"], honest["objective"]) == ("optimal", 3 * unit)
    assert states(report_on(honest, instance, signed=True)) == PROVEN_AGAIN
    claim = {"routes": [{"customers": ["a", "b"]}], "objective": cost, "lower_bound": cost}
    assert states(report_on(honest | claim, instance, signed=True)) == OPEN


def test_a_dear_solution_does_not_widen_the_tolerance_of_a_bound():
    # A billionth of the solution's cost is far more than the 94 by which the claim is too high.
    fleet = [VehicleType("van", 1), VehicleType("gold", 1, fixed_cost=1e14)]
    instance = replace(line(), vehicle_types=fleet)
    routes = [{"customers": ["1", "2", "3"], "vehicle_type": "gold"}]
    claim = {"status": "bounded", "routes": routes, "objective": 1e14 + 6, "lower_bound": 100, "root": None}
    assert states(report_on(written(certify(instance)) | claim, instance, signed=True)) == REFUTED


@pytest.mark.parametrize(("bound", "is_true"), [(12, True), (13, False)])
def test_under_vehicles_first_a_bound_covers_all_solutions_with_no_more_routes(bound, is_true):
    # The optimum is one route of the truck at 106. Two vans cost 2 + 6 + 4 = 12 or, as in the file, 6 + 4 + 4 = 14.
    fleet = [VehicleType("van", 1, max_stops=2, fixed_cost=2), VehicleType("truck", 1, fixed_cost=100)]
    instance = replace(line(), vehicle_types=fleet, objective="vehicles-first")
    routes = [{"customers": names, "vehicle_type": "van"} for names in (["1", "3"], ["2"])]
    claim = {"status": "bounded", "routes": routes, "objective": 14, "lower_bound": bound, "root": None}
    report = report_on(written(certify(instance)) | claim, instance, signed=True)
    assert (report.holds, report.verified) == (is_true, is_true)


@pytest.mark.parametrize("steps", [0, 3, 30])
def test_a_check_that_is_cut_short_verifies_nothing(document, steps):
    clock = StepClock(steps)
    clock.part = lambda _=None: clock
    assert states(check_certificate(read("mdspd-16"), document, clock)) == OPEN


def test_ctrl_c_in_the_new_search_leaves_the_claim_open():
    result = check("mdspd-16", STORED / "certificate-1.json", progress=interrupt_at("proving"))
    assert states(result.certificate) == OPEN


def test_the_stored_certificate_of_format_1_still_holds():
    result = check("mdspd-16", STORED / "certificate-1.json")
    assert (result.passed, result.certificate.status, states(result.certificate)) == (True, "optimal", PROVEN_AGAIN)
    assert result.certificate.derived_bound == pytest.approx(411.4378, abs=1e-4)


def test_the_stored_certificate_of_format_3_is_verified_and_needs_the_edges_of_its_cuts():
    instance, path = read(STORED / "certificate-3" / "instance.json"), STORED / "certificate-3" / "certificate.json"
    result, stored = check(instance, path, formulation="none"), json.loads(path.read_text())
    assert (result.passed, result.certificate.status, states(result.certificate)) == (True, "optimal", REPLAYED)
    assert [step["ignores_loads"] for step in stored["proof"]["lower_bound"]] == [True, True]
    for constraint in stored["proof"]["constraints"]:
        constraint.get("edges", []).clear()
    assert states(check_certificate(instance, stored | {"sha256": digest(stored)}, Clock(), search_seconds=0)) == OPEN


def test_the_stored_certificate_of_format_2_is_verified():
    result = check("stw-r101-25", STORED / "certificate-2.json", formulation="none")
    assert (result.passed, result.certificate.status, states(result.certificate)) == (True, "optimal", REPLAYED)


def test_a_later_version_is_refused(document, tmp_path):
    (tmp_path / "c.json").write_text(json.dumps(document | {"format": "routeproof/certificate/4"}))
    with pytest.raises(InputError, match="A newer routeproof"):
        check("mdspd-16", tmp_path / "c.json")
