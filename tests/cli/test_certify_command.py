import json

import highspy
import pytest

from routeproof.instances.writing import write_instance
from routeproof.report.certify import shown_bound
from tests.reference import OPTIMA
from tests.workflows.test_certify import packing


def test_json_has_the_promised_keys(run):
    outcome = run("certify", "mtw-12", "--json")
    assert outcome.status == 0
    assert outcome.json.keys() >= {"status", "objective", "lower_bound", "gap", "routes", "seconds", "rounding"}
    assert (outcome.json["status"], outcome.json["gap"]) == ("optimal", 0)
    assert outcome.json["lower_bound"] == pytest.approx(OPTIMA["mtw-12"], abs=1e-4)


def test_a_certificate_is_checked_and_an_edit_fails_it(run, tmp_path):
    path = tmp_path / "certificate.json"
    assert "Optimal: cost 914.6891 with" in run("certify", "mtw-12", "-o", path).out
    checked = run("check", "mtw-12", path)
    assert checked.status == 0
    assert "nothing rests on HiGHS" in checked.out
    assert run("certify", "mtw-12", "--start", path).status == 0

    path.write_text(json.dumps(json.loads(path.read_text()) | {"lower_bound": 900}))
    tampered = run("check", "mtw-12", path, "--json")
    assert (tampered.status, tampered.json["feasible"], tampered.json["certificate"]["holds"]) == (1, True, False)


def test_another_extension_saves_the_solution(run, tmp_path):
    assert run("certify", "mtw-12", "-o", tmp_path / "best.sol").status == 0
    assert run("check", "mtw-12", tmp_path / "best.sol", "--json").json["certificate"] is None


def test_infeasibility_is_a_negative_verdict_with_a_certificate(run, tmp_path):
    write_instance(packing(), instance := tmp_path / "packing.json")
    outcome = run("certify", instance, "-o", tmp_path / "certificate.json")
    assert outcome.status == 1
    assert 'Customers "b", "d", "f"' in outcome.out
    checked = run("check", instance, tmp_path / "certificate.json")
    assert "there is no solution" in checked.out
    assert (checked.status, "Feasible" in checked.out) == (1, False)


def test_without_a_result_an_earlier_file_is_kept(run, tmp_path):
    (path := tmp_path / "certificate.json").write_text("earlier")
    outcome = run("certify", "mdspd-16", "--time-limit", "1e-9", "-o", path)
    assert (outcome.status, "Unknown" in outcome.out, path.read_text()) == (1, True, "earlier")


def test_a_printed_model_is_never_called_optimal(run):
    outcome = run("certify", "mtw-12", "--customers", 4, "--formulation", "printed")
    assert "proves nothing about the problem" in outcome.out
    assert "Optimal" not in outcome.out


@pytest.mark.parametrize(
    "options", [("--time-limit", 0), ("--formulation", "best"), ("-o", "no/such/folder/c.json"), ("--start", "absent")]
)
def test_bad_input_is_one_message(run, options):
    outcome = run("certify", "mtw-12", *options)
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)


def test_a_printed_bound_is_still_a_bound():
    assert (shown_bound(1.23459), shown_bound(617.1)) == ("1.2345", "617.1000")


def test_the_routes_model_can_be_written_for_any_solver(run, tmp_path):
    assert run("convert", "mtw-12", "--formulation", "routes", "-o", tmp_path / "routes.lp").status == 0
    highs = highspy.Highs()
    highs.readModel(str(tmp_path / "routes.lp"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(OPTIMA["mtw-12"], abs=1e-4)
    too_many = run("convert", "stw-r101-25", "--formulation", "routes", "-o", tmp_path / "large.lp")
    assert (too_many.status, "too many routes" in too_many.err) == (2, True)


def test_a_solution_can_be_held_against_the_routes_model(run, tmp_path):
    def rows(*routes, vehicles):
        write_instance(packing(), tmp_path / "packing.json")
        (tmp_path / "s.json").write_text(json.dumps({"routes": [{"customers": list(each)} for each in routes]}))
        files = (tmp_path / "packing.json", tmp_path / "s.json")
        return run("check", *files, "--formulation", "routes", "--vehicles", vehicles, "--json").json["rows"]

    def broken(*routes, vehicles):
        return [(row["name"], *row["indices"]) for row in rows(*routes, vehicles=vehicles)["broken"]]

    assert rows("ab", "cd", "ef", vehicles=3)["cost_matches"] is True
    assert broken("ab", "cd", "ef", vehicles=2) == [("fleet_rows", "van")]
    # b and d weigh 12 together, so their route is no variable and nothing visits them.
    assert broken("ac", "bd", "ef", vehicles=3) == [("drive", "2"), ("visit_rows", "b"), ("visit_rows", "d")]
