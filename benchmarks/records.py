"""The default search against published records: one core, seed 0, one run after another.

python benchmarks/records.py x wang-chen jd --data DIR --log FILE.csv [--skip NAME ...]

The part `x` also runs HGS-CVRP (the package `hygese`) and PyVRP, which the extra `benchmarks` installs. Each run is
added to the log as it ends, and runs that the log already has are not made again.
"""

import argparse
import csv
import math
import time
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from pathlib import Path
from statistics import mean, median
from typing import NamedTuple

from peer import EQUAL, Log
from public_sets import PublicSet
from targets import exit_status, verdict

import routeproof
from routeproof.instances.solution import Tour, to_solution
from routeproof.studies.solvers.pyvrp.search import solve_with_pyvrp
from routeproof.validation.rules import check_rules

X = PublicSet("cvrplib/X-*.vrp", 30)
WANG_CHEN = PublicSet(
    "wang-chen/*dp[12][0-9][0-9].vrpspdtw",
    30,
    values=("best_known_vehicles_first.csv",),
    options=(("vehicles", 25), ("objective", "vehicles-first")),
)
JD = PublicSet("jd/*.vrpsdptw", 10, seeds=5)
SHARE_OF_PEERS_GAP = 0.2
WANG_CHEN_GAP = 0.0005
JD_GAP = 0.01


class Run(NamedTuple):
    cost: float
    num_routes: float
    seconds: float
    cpu_share: float  # CPU time over wall time: below 1, something else had the core


def ours(instance: routeproof.Instance, seconds: float, seed: int) -> routeproof.Solution | None:
    return routeproof.solve(instance, time_limit=seconds, seed=seed).solution


def pyvrp(instance: routeproof.Instance, seconds: float, seed: int) -> routeproof.Solution | None:
    return solve_with_pyvrp(instance, "pyvrp", time_limit=seconds, seed=seed).solution


def hgs(instance: routeproof.Instance, seconds: float, seed: int) -> routeproof.Solution | None:
    """It gets the coordinates too, without which it cannot use SWAP*."""
    import hygese

    data = {
        "x_coordinates": [node.x for node in instance.nodes],
        "y_coordinates": [node.y for node in instance.nodes],
        "distance_matrix": instance.distance,
        "demands": [0, *(customer.delivery for customer in instance.customers)],
        "vehicle_capacity": instance.vehicle_types[0].capacity,
    }
    found = hygese.Solver(hygese.AlgorithmParameters(timeLimit=seconds, seed=seed), verbose=False).solve_cvrp(data)
    return to_solution(instance, [Tour(0, 0, tuple(route)) for route in found.routes])


def measure(solver: Callable, public: PublicSet, path: Path, seed: int) -> Run:
    instance = public.read(path)
    _ = instance.distance, instance.time
    began, cpu_began = time.perf_counter(), time.process_time()
    found = solver(instance, public.seconds, seed)
    seconds, cpu_seconds = time.perf_counter() - began, time.process_time() - cpu_began
    if found is None or not (report := check_rules(instance, found)).feasible:
        raise SystemExit(f"{path.stem}: {solver.__name__} has no feasible solution.")
    return Run(report.objective, len(found.routes), seconds, cpu_seconds / seconds)


def runs_of(solver: Callable, public: PublicSet, path: Path, log: Log) -> list[Run]:
    return [
        log.run((path.stem, str(seed), solver.__name__), partial(measure, solver, public, path, seed))
        for seed in range(public.seeds)
    ]


def x(paths: list[Path], log: Log) -> None:
    solvers = ours, hgs, pyvrp
    gaps = [[runs_of(each, X, path, log)[0].cost / X.best_known(path) - 1 for each in solvers] for path in paths]
    print(f"\n| instance | ours | hygese {version('hygese')} | PyVRP {version('pyvrp')} |\n| --- |" + " ---: |" * 3)
    means = [mean(column) for column in zip(*gaps, strict=True)]
    for name, row in zip([*(path.stem for path in paths), "mean"], [*gaps, means], strict=True):
        print(f"| {name} | " + " | ".join(f"{gap:.2%}" for gap in row) + " |")
    share = means[0] / min(means[1:]) if min(means[1:]) > 0 else math.inf * means[0]
    print(f"Our gap over the better peer's: {share:.2f}; {SHARE_OF_PEERS_GAP}: {verdict(share <= SHARE_OF_PEERS_GAP)}")


def wang_chen(paths: list[Path], log: Log) -> None:
    table = paths[0].with_name(WANG_CHEN.values[0]).read_text(encoding="utf-8").splitlines()
    fleets = {row["instance"]: int(row["vehicles"]) for row in csv.DictReader(table)}
    rows = [(path, runs_of(ours, WANG_CHEN, path, log)[0], WANG_CHEN.best_known(path)) for path in paths]
    for path, run, record in rows:
        if run.num_routes != fleets[path.stem] or abs(run.cost - record) > 2 * EQUAL:
            print(f"{path.stem}: {run.num_routes:.0f}, {run.cost:.2f}; the record {fleets[path.stem]}, {record}")
    vehicles, theirs = sum(run.num_routes for _, run, _ in rows), sum(fleets[path.stem] for path in paths)
    gap = sum(run.cost for _, run, _ in rows) / sum(record for *_, record in rows) - 1
    print(f"Vehicles on {len(paths)} instances: {vehicles:.0f}; the records' {theirs}: {verdict(vehicles <= theirs)}")
    print(f"Total distance over the records': {gap:.3%}; {WANG_CHEN_GAP:.2%}: {verdict(gap <= WANG_CHEN_GAP)}")


def jd(paths: list[Path], log: Log) -> None:
    for path in paths:
        gaps = [run.cost / JD.best_known(path) - 1 for run in runs_of(ours, JD, path, log)]
        figure = f"{mean(gaps):.2%} over {len(gaps)} seeds, at most {max(gaps):.2%}"
        print(f"JD {path.stem}: {figure}; {JD_GAP:.0%}: {verdict(max(gaps) <= JD_GAP)}")


def main() -> None:
    parts = {"x": (x, X), "wang-chen": (wang_chen, WANG_CHEN), "jd": (jd, JD)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="+", choices=list(parts))
    parser.add_argument("--data", type=Path, required=True, help="the folder of the public sets")
    parser.add_argument("--log", type=Path, required=True, help="a CSV file of the runs, which is continued")
    parser.add_argument("--skip", nargs="+", default=[], metavar="NAME", help="instances to leave out")
    options = parser.parse_args()

    log = Log(options.log, Run)
    for name in options.parts:
        part, public = parts[name]
        paths = [path for path in public.paths(options.data) if path.stem not in options.skip]
        routeproof.solve(public.read(paths[0]), iterations=20_000, params={"population": 2})  # Loading is not timed.
        part(paths, log)
    shares = [run.cpu_share for run in log.runs.values()]
    print(f"CPU time over wall time: median {median(shares):.3f}, least {min(shares):.3f}")


if __name__ == "__main__":
    main()
    raise SystemExit(exit_status())
