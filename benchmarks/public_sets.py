"""The public instances that the default search is measured on, and their best known values."""

import csv
from pathlib import Path
from typing import NamedTuple

import routeproof


class PublicSet(NamedTuple):
    """`pattern` finds the files under the data folder, of which every `stride`-th is taken unless all are asked for."""

    pattern: str
    seconds: float
    seeds: int = 1
    stride: int = 1
    values: str = "best_known.csv"
    unit: float = 1  # of the published values, in the files' units
    options: tuple[tuple[str, object], ...] = ()

    def paths(self, data: Path, takes_all: bool = False) -> list[Path]:
        if not (paths := sorted(data.glob(self.pattern))):
            raise SystemExit(f"There is no {self.pattern} under {data}.")
        return paths[:: 1 if takes_all else self.stride]

    def read(self, path: Path) -> routeproof.Instance:
        return routeproof.read(path, **dict(self.options))

    def best_known(self, path: Path) -> float | None:
        if not (table := path.with_name(self.values)).exists():
            return None
        with table.open(encoding="utf-8") as file:
            return next(float(row["value"]) for row in csv.DictReader(file) if row["instance"] == path.stem)


def warm_solve(instance: routeproof.Instance, seconds: float, **options) -> routeproof.SolveResult:
    """A run in which no loading of compiled code or of HiGHS counts. `solve` itself calls the rule checker."""
    routeproof.solve("mtw-12", iterations=2000)
    result = routeproof.solve(instance, time_limit=seconds, **options)
    if not result.feasible:
        raise SystemExit(f"{instance.name}: the search found no solution.")
    return result
