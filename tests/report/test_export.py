"""Solutions as files. The instance and its distances are those of tests/samples.py."""

import csv
import json

import openpyxl
import pytest

from routeproof import InputError, Route, Solution, read, read_solution
from routeproof.report.export import export_solution, require_exportable
from routeproof.validation.rules import check_rules
from tests import samples
from tests.reference import brute_force, small_instance
from tests.samples import edited, save


@pytest.fixture
def export(tmp_path):
    def export(text, name, *routes, **options):
        instance = read(save(tmp_path, text), **options)
        export_solution(instance, check_rules(instance, Solution([Route(each) for each in routes])), tmp_path / name)
        return tmp_path / name

    return export


def rows(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


def test_the_schedule_has_clock_times(export):
    # At 30 an hour the legs take 10, 10, 12 and 16 minutes, and the first two stops wait for their windows.
    schedule = rows(export(samples.TABLE, "plan.csv", ["1", "2", "3"]))
    assert [(row["id"], row["arrival"], row["start"], row["departure"], row["load"]) for row in schedule] == [
        ("Depot", "", "", "06:00", "35.5"),
        ("1", "06:10", "06:30", "06:32", "25"),
        ("2", "06:42", "07:00", "07:03", "5"),
        ("3", "07:15", "07:15", "07:19", "0"),
        ("Depot", "07:35", "", "", ""),
    ]


def test_a_name_like_a_formula_stays_text(export):
    text, route = edited(samples.TABLE, "\n1,", "\n=1+1,"), ["=1+1", "2", "3"]
    assert rows(export(text, "plan.csv", route))[1]["id"] == "'=1+1"
    book = openpyxl.load_workbook(export(text, "plan.xlsx", route))
    assert (book["schedule"]["E3"].value, book["schedule"]["E3"].data_type) == ("=1+1", "s")
    assert book["totals"]["A2"].value == 24


def test_sol_is_cvrplibs_format(export):
    assert export(samples.VRPLIB, "plan.sol", ["1", "2"], ["3"]).read_text() == "Route #1: 1 2\nRoute #2: 3\nCost 36\n"


@pytest.mark.parametrize("extension", [".sol", ".json"])
@pytest.mark.parametrize("seed", [0, 5, 7, 9, 16])
def test_routes_read_back_with_their_depots_and_types(tmp_path, extension, seed):
    instance, path = small_instance(seed), tmp_path / f"plan{extension}"
    export_solution(instance, brute_force(instance), path)
    report = check_rules(instance, read_solution(path, instance))
    assert (report.routes, report.violations) == (brute_force(instance).routes, ())


@pytest.mark.parametrize(("rule", "start", "kinds"), [({"slopes": (1, 1, 1, 1)}, 70, []), ({}, 61, ["window"])])
def test_a_stated_schedule_is_not_lost(tmp_path, caplog, rule, start, kinds):
    # Customer 1 is 5 away and closes at 60. The routes are 10 + 24 long, and at best nothing is late.
    instance = read(save(tmp_path, samples.SOLOMON), **rule)
    report = check_rules(instance, Solution([Route([]), Route(["1"], start_times=[start]), Route(["2", "3"])]))

    def read_back(name):
        export_solution(instance, report, tmp_path / name)
        return check_rules(instance, read_solution(tmp_path / name, instance))

    again = read_back("plan.json")
    assert (again.routes, [each.kind for each in again.violations]) == (report.routes[1:], kinds)
    assert (read_back("plan.sol").objective, read_back("plan.sol").violations) == (34, ())
    assert "cannot hold the stated schedule" in caplog.text


def test_a_letter_that_xml_forbids_does_not_break_the_workbook(export):
    book = openpyxl.load_workbook(export("id,x,y\nD,0,0\na\uffff,3,4\n", "plan.xlsx", ["a\uffff"]))
    assert book["schedule"]["E3"].value == "a\ufffd"


def test_geojson_has_the_longitude_first(export):
    path = export("id,lat,lon\nD,52,13\n南京,53,14\n", "plan.geojson", ["南京"])
    line, stop, depot = json.loads(path.read_bytes())["features"]
    assert line["geometry"] == {"type": "LineString", "coordinates": [[13, 52], [14, 53], [13, 52]]}
    assert (stop["properties"]["id"], depot["geometry"]["coordinates"]) == ("南京", [13, 52])


def test_routes_that_break_a_rule_say_so(export):
    schedule = rows(export(samples.VRPLIB, "plan.csv", ["1", "2"], capacity=25))
    assert [row["violation"] for row in schedule if row["violation"]] == [
        "Route 1 leaves the depot with a load of 30 in a vehicle of 25.",
        'Customer "3" is on no route.',
    ]
    assert json.loads(export(samples.VRPLIB, "plan.json", ["1"]).read_text())["feasible"] is False
    assert export(samples.VRPLIB, "plan.sol", ["1"]).read_text().endswith("Feasible: no\n")


@pytest.mark.parametrize(
    ("name", "cause"), [("a.geojson", "longitudes"), ("a.txt", "extension"), ("no/a.csv", "folder")]
)
def test_what_cannot_be_written_is_refused_beforehand(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        require_exportable(read("mtw-12"), tmp_path / name)
