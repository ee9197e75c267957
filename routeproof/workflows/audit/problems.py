"""The instances that claims are about. "mtw-12/without-windows" names a case under another reading."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from routeproof.instances.cases import CASES, load_case
from routeproof.instances.datasets.cache import find, is_intact
from routeproof.instances.datasets.catalogue import data_set
from routeproof.instances.datasets.published import content_key
from routeproof.instances.instance import Instance, adjusted
from routeproof.instances.parts import DemandRule, WindowRule
from routeproof.instances.reading import read
from routeproof.support.errors import InputError
from routeproof.support.files import FilePath

DATA_SET = "wang-chen"
FEWEST = "vehicles-first"
NO_DATA = f"The data are not at hand: run `routeproof data get {DATA_SET}`, or name their folder with --data."


class Reading(NamedTuple):
    words: str
    derive: Callable[[Instance], Instance]


def _with_customers(instance: Instance, **changes: Any) -> Instance:
    return replace(instance, customers=tuple(replace(customer, **changes) for customer in instance.customers))


def _with_inner_slopes(instance: Instance) -> Instance:
    assert instance.windows.slopes is not None
    _, early, late, _ = instance.windows.slopes
    return replace(instance, windows=replace(instance.windows, slopes=(early, early, late, late)))


READINGS = {
    "": Reading("", lambda instance: instance),
    "without-windows": Reading("without any windows", lambda instance: _with_customers(instance, windows=())),
    "hard-windows": Reading("with hard windows", lambda instance: replace(instance, windows=WindowRule())),
    "fixed-demand": Reading("with no refills at all", lambda instance: replace(instance, demand=DemandRule())),
    "inner-slopes": Reading("with p1 = p2 and p4 = p3", _with_inner_slopes),
    "truncated": Reading(
        "without pickups, and with distances and times cut to one decimal",
        lambda instance: adjusted(_with_customers(instance, pickup=0.0), rounding="truncate-1"),
    ),
    FEWEST: Reading("with the fewest vehicles first", lambda instance: adjusted(instance, objective=FEWEST)),
}


def base_of(problem: str) -> str:
    return problem.partition("/")[0]


def under(problem: str, reading: str) -> str:
    return f"{base_of(problem)}/{reading}".removesuffix("/")


def spoken(problem: str) -> str:
    name, _, reading = problem.partition("/")
    return f"{name} {READINGS[reading].words}".strip()


class Problems:
    """`missing` lists the benchmark files that were not found, `unfamiliar` those not known as published copies."""

    def __init__(self, data: FilePath | None) -> None:
        if data is not None and not Path(data).is_dir():
            raise InputError("this is not a folder.", str(data))
        self._data = data
        self._instances: dict[str, Instance | None] = {}
        self.missing: list[str] = []
        self.unfamiliar: list[str] = []

    def get(self, problem: str) -> Instance | None:
        if problem not in self._instances:
            name, _, reading = problem.partition("/")
            if not reading:
                self._instances[problem] = load_case(name) if name in CASES else self._benchmark(name)
            else:
                base = self.get(name)
                self._instances[problem] = base and replace(READINGS[reading].derive(base), name=f"{name}-{reading}")
        return self._instances[problem]

    def __getitem__(self, problem: str) -> Instance:
        instance = self.get(problem)
        assert instance is not None
        return instance

    def _benchmark(self, name: str) -> Instance | None:
        """Unrounded and with a free fleet, whatever the file says, so that a bound holds for every fleet."""
        if (path := find(DATA_SET, name, self._data)) is None:
            self.missing.append(name)
            return None
        instance = read(path, rounding="none", objective="cost")
        published = data_set(DATA_SET)
        contents = {value.content for value in published.values if value.instance == name}
        if not is_intact(path, published.instances[name]) and content_key(instance) not in contents:
            self.unfamiliar.append(name)
        fleet = tuple(replace(vehicle, count=None) for vehicle in instance.vehicle_types)
        return replace(instance, name=name, vehicle_types=fleet)
