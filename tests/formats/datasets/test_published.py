"""The catalogue, and which published value belongs to which problem. Values are from the sets' own tables."""

from dataclasses import replace

import pytest

from routeproof import read, read_solution
from routeproof.formats.datasets.cache import find, is_intact
from routeproof.formats.datasets.catalogue import data_set, set_names
from routeproof.formats.datasets.published import content_key, published_value
from routeproof.validation.rules import check_rules
from tests.reference import BENCHMARKS, needs_benchmarks


def test_the_key_that_the_catalogue_stores_does_not_change():
    assert content_key(read("spdtw-nanjing", vehicles=9, rounding="nearest")) == "0caaeb029b9c2bcf"


def test_a_case_has_no_published_value():
    assert published_value(read("stw-r101-25")) is None


def is_relaxation(loose, tight):
    """Whether every solution of the second value's problem is one of the first's, and costs no more there.

    Truncation shortens every leg. Wang and Chen's rdp101 is Solomon's R101 with pickups, and so on.
    """
    has_its_places = loose.content == tight.content or tight.instance.upper().replace("DP", "") == loose.instance
    has_its_legs = loose.rounding == tight.rounding or (loose.rounding, tight.rounding) == ("truncate-1", "none")
    vehicles = tight.vehicles or tight.fleet
    has_its_fleet = loose.fleet is None or (vehicles is not None and vehicles <= loose.fleet)
    return has_its_places and loose.customers == tight.customers and has_its_legs and has_its_fleet


def contradictions(values):
    optima = [each for each in values if each.is_optimal and each.objective == "cost"]
    pairs = [(optimum, each) for optimum in optima for each in values if is_relaxation(optimum, each)]
    return {each.instance for optimum, each in pairs if each.value + each.precision < optimum.value - optimum.precision}


def test_no_value_lies_below_a_proven_bound():
    values = [value for name in set_names() for value in data_set(name).values]
    assert contradictions(values) == set()
    by_depot = data_set("cordeau-mdvrp").values  # Its fleets are each depot's.
    assert all(each.vehicles <= each.fleet for each in values if each.vehicles and each.fleet and each not in by_depot)
    # VROOM's table has 1101.37 for R109, whose optimum under truncation is 1146.9.
    record = next(each for each in values if (each.instance, each.rounding) == ("R109", "none"))
    pickups = next(each for each in values if each.instance == "rdp109")
    assert contradictions([*values, *(replace(each, value=1101.37) for each in (record, pickups))]) == {
        "R109",
        "rdp109",
    }


def test_weak_records_and_our_own_values_are_marked():
    assert {each.standing for each in data_set("avci-topaloglu").values} == {"weak"}
    values = data_set("wang-chen").values
    assert all((each.standing == "own") == each.source.startswith("unpublished") for each in values)
    # With 11 vehicles LKH-3 has 977.57, and Lei and Hao 976.04.
    standings = {each.value: each.standing for each in values if each.instance == "cdp101"}
    assert (standings[977.57], standings[976.04]) == ("weak", "published")


@needs_benchmarks
def test_lei_and_haos_records_belong_to_feasible_solutions():
    folders = {"wang-chen": "solutions-vehicles-first", "jd": "solutions"}
    records = [(name, each) for name in folders for each in data_set(name).values if "MA-FIRD" in each.source]
    assert len(records) == 65 + 1
    for name, record in records:
        instance = read(find(name, record.instance, BENCHMARKS), objective=record.objective)
        solution = read_solution(BENCHMARKS / name / folders[name] / f"{record.instance}.txt", instance)
        report = check_rules(instance, solution)
        assert (report.violations, report.num_routes, published_value(instance)) == ((), record.vehicles, record)
        assert report.objective == pytest.approx(record.value, abs=record.precision)


@needs_benchmarks
@pytest.mark.parametrize("name", set_names())
def test_the_pins_match_the_files(name):
    assert all(is_intact(BENCHMARKS / name / file.path, file) for file in data_set(name).files)
    for value in data_set(name).values[::10]:
        instance = read(find(name, value.instance.partition(".")[0], BENCHMARKS), customers=value.customers)
        assert content_key(instance) == value.content


@needs_benchmarks
@pytest.mark.parametrize(
    ("file", "options", "value"),
    [
        ("solomon/R101.txt", {}, 1637.7),
        ("solomon/R101.txt", {"rounding": "none"}, 1642.88),
        ("solomon/R101.txt", {"rounding": "none", "objective": "vehicles-first"}, 1650.80),
        ("solomon/R101.txt", {"customers": 25}, 617.1),
        ("solomon-altformat/R101.25.8.vrptw", {}, 617.1),
        ("solomon/R101.txt", {"vehicles": 20}, 1637.7),
        ("solomon/R101.txt", {"vehicles": 19}, None),  # The published solution has 20 routes.
        ("solomon/R101.txt", {"customers": 26}, None),
        ("solomon/R101.txt", {"rounding": "nearest"}, None),
        ("solomon/R101.txt", {"objective": "vehicles-first"}, None),
        ("solomon/R101.txt", {"capacity": 199}, None),
        ("solomon/R101.txt", {"late": 1}, None),
        ("wang-chen/rcdp102.vrpspdtw", {}, 1482.48),
        ("wang-chen/rcdp102.vrpspdtw", {"vehicles": 25}, 1466.1746),
        ("wang-chen/rcdp102.vrpspdtw", {"vehicles": 25, "objective": "vehicles-first"}, 1570.28),
        ("solomon/R109.txt", {"rounding": "none"}, None),  # The only value on record is impossible.
        ("wang-chen/rcdp1001.vrpspdtw", {"vehicles": 25}, None),
        ("cvrplib/P-n22-k8.vrp", {"vehicles": 8}, 603),
        ("cvrplib/P-n22-k8.vrp", {}, None),  # The value is for eight vehicles.
        ("christiansen-lysgaard/A-n32-k5.xml", {}, 853.60),
        ("christiansen-lysgaard/A-n32-k5.xml", {"recourse": "restock-ahead"}, None),
        ("cordeau-mdvrp/p01", {}, 576.87),
        ("dethloff/CON3-0.vrpspd", {}, 6_165_200),
    ],
)
def test_a_value_is_given_only_for_its_own_problem(file, options, value):
    found = published_value(replace(read(BENCHMARKS / file, **options), name="renamed"))
    assert (found and found.value) == value
