"""The catalogue, and which published value belongs to which problem. Values are from the sets' own tables."""

from dataclasses import replace

import pytest

from routeproof import read
from routeproof.instances.datasets.cache import find, is_intact
from routeproof.instances.datasets.catalogue import data_set, set_names
from routeproof.instances.datasets.published import content_key, published_value
from tests.reference import BENCHMARKS, needs_benchmarks


def test_the_key_that_the_catalogue_stores_does_not_change():
    assert content_key(read("spdtw-nanjing", vehicles=9, rounding="nearest")) == "0caaeb029b9c2bcf"


def test_a_case_has_no_published_value():
    assert published_value(read("stw-r101-25")) is None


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
        ("wang-chen/rcdp102.vrpspdtw", {"vehicles": 25}, 1466.17),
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
