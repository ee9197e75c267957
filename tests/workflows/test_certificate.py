import copy
import json
from dataclasses import replace
from functools import cache

import highspy
import pytest

from routeproof import Customer, Depot, InputError, Instance, VehicleType, certify, check, read
from routeproof.instances.native import dumps
from routeproof.support.clock import Clock
from routeproof.workflows.certificate import certificate_document, digest
from routeproof.workflows.certificate_check import check_certificate
from tests.awkward import packing
from tests.reference import OPTIMA, STORED, small_instance


def written(result):
    return json.loads(dumps(certificate_document(result)))


@cache
def _certificate():
    return written(certify("mdspd-16", time_limit=None))


@pytest.fixture
def document():
    return copy.deepcopy(_certificate())


def report_on(document, instance="mdspd-16", *, signed=False):
    return check_certificate(read(instance), document | ({"sha256": digest(document)} if signed else {}), Clock())


def last_duals(document):
    return document["root"]["cost_steps"][-1]["duals"]


def test_the_root_bound_is_derived_without_an_lp_solver(document, monkeypatch):
    monkeypatch.delattr(highspy, "Highs")
    report = report_on(document)
    assert (report.holds, report.status, report.faults) == (True, "optimal", ())
    assert report.derived_bound == pytest.approx(document["root"]["lower_bound"], abs=1e-6)
    assert 400 < report.derived_bound < OPTIMA["mdspd-16"]
    assert report.rests_on[0].startswith(f"The step from {report.derived_bound:.10g} to 427.29")


@pytest.mark.parametrize("seed", range(20, 50))
def test_what_certify_writes_holds(seed):
    instance = small_instance(seed)
    result = certify(instance, time_limit=None)
    report = report_on(written(result), instance)
    assert (report.holds, report.status) == (True, result.status)


def test_a_proof_of_infeasibility_is_derived_again():
    report = report_on(written(certify(packing(), time_limit=None)), packing())
    assert (report.holds, report.status, report.derived_min_routes, report.rests_on) == (True, "infeasible", None, ())


def test_a_proof_by_an_arc_model_says_that_it_rests_on_highs():
    report = report_on(written(certify("mtw-12", formulation="compact", time_limit=None)), "mtw-12")
    assert report.holds
    assert "rests on HiGHS's verdict on the model compact" in report.rests_on[-1]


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
def test_a_forgery_with_a_fresh_checksum_is_rejected(document, forge, fault):
    forge(document)
    report = report_on(document, signed=True)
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
    assert len(report.rests_on) == 2


def test_a_file_without_a_verdict_cannot_smuggle_in_a_bound(document):
    blank = {"status": "unknown", "routes": [], "objective": None, "lower_bound": None, "min_routes": None}
    assert report_on(document | blank, signed=True).holds
    assert report_on(document | blank | {"lower_bound": 1e9}, signed=True).holds is False
    report = report_on(document | blank | {"min_routes": 9}, signed=True)
    assert (report.derived_min_routes, report.rests_on[0].startswith("The number of routes rests on")) == (5, True)


def test_a_number_of_routes_does_not_hide_a_claim_of_infeasibility(document):
    forged = {"status": "infeasible", "routes": [], "objective": None, "lower_bound": None, "min_routes": 1}
    assert report_on(document | forged, signed=True).rests_on[0].startswith("That there is no solution rests on")


def test_a_small_cost_must_be_right_to_the_tolerance_of_a_proof():
    instance = neighbours(1e-8)
    document = written(certify(instance, time_limit=None)) | {"objective": 5e-7, "lower_bound": 5e-7, "root": None}
    assert "claims a cost of 5e-07" in report_on(document, instance, signed=True).faults[0]


def test_huge_duals_that_cancel_prove_nothing(document):
    document["root"]["cost_steps"] = document["root"]["cost_steps"][-1:]
    last_duals(document).extend([["visit", "1", 1e25], ["visit", "1", -1e25]])
    document["root"]["lower_bound"] = document["objective"]
    assert report_on(document, signed=True).holds is False


def test_the_stored_certificate_still_holds():
    result = check("mdspd-16", STORED / "certificate-1.json")
    assert (result.passed, result.certificate.status) == (True, "optimal")
    assert result.certificate.derived_bound == pytest.approx(411.4378, abs=1e-4)


def test_a_later_version_is_refused(document, tmp_path):
    (tmp_path / "c.json").write_text(json.dumps(document | {"format": "routeproof/certificate/2"}))
    with pytest.raises(InputError, match="A newer routeproof"):
        check("mdspd-16", tmp_path / "c.json")
