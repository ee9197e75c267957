"""The default search beside PyVRP, with its own defaults and with our settings: one core, the same wall time each.

python benchmarks/peer.py --data DIR --log FILE.csv [--all] [SET ...]

Each run is added to the log as it ends, and runs that the log already has are not made again.
"""

import argparse
import csv
import math
import time
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from statistics import mean, median
from typing import NamedTuple

from public_sets import PublicSet
from targets import exit_status, verdict

import routeproof
from routeproof.studies.solvers.pyvrp.search import PYVRP_SETTINGS, solve_with_pyvrp
from routeproof.validation.rules import check_rules

WANG_CHEN = "wang-chen"
SETS = {
    WANG_CHEN: PublicSet(
        "wang-chen/*dp[12][0-9][0-9].vrpspdtw",
        10,
        values=("best_known.csv", "best_known_vehicles_first.csv"),  # best_known_distance.csv is partly our own.
        options=(("vehicles", 25), ("objective", "cost")),
    ),
    "avci-topaloglu": PublicSet("avci-topaloglu/*.dat", 10, stride=2, also=("instance214",)),
    "belhaiza": PublicSet("belhaiza/*.txt", 10, stride=4),
    "dethloff": PublicSet("dethloff/*.vrpspd", 10, stride=3, unit=10_000),
    "cordeau": PublicSet("cordeau-mdvrp/p[0-9][0-9]", 10, stride=2),
    "jd": PublicSet("jd/*.vrpsdptw", 10, seeds=2),
    "gehring-homberger": PublicSet("gehring-homberger/*_10_*.txt", 60),
    "x": PublicSet("cvrplib/X-*.vrp", 60, stride=4),
}
OURS, OURS_BRIEFLY = "ruin-recreate", "ruin-recreate in a tenth of the time"
LARGE_SECONDS = 60
MOST_OVERTIME = 1.05
LEAST_CPU_SHARE = 0.9
EQUAL = 0.005  # Published values have two decimals.


class Run(NamedTuple):
    cost: float  # infinite without a solution
    seconds: float
    cpu_share: float  # CPU time over wall time: below 1, something else had the core


class Contest(NamedTuple):
    """The runs of all solvers on one instance with one seed."""

    instance: str
    published: float | None
    runs: dict[str, Run]

    def cost(self, *solvers: str) -> float:
        return min(self.runs[solver].cost for solver in solvers)


class Log:
    def __init__(self, path: Path, run_type: type[NamedTuple] = Run) -> None:
        self.path = path
        if not path.exists():
            path.write_text(",".join(["instance", "seed", "solver", *run_type._fields]) + "\n", encoding="utf-8")
        rows = list(csv.reader(path.read_text(encoding="utf-8").splitlines()))[1:]
        self.runs = {tuple(row[:3]): run_type(*map(float, row[3:])) for row in rows}

    def run(self, key: tuple[str, str, str], make: Callable[[], Run]) -> Run:
        if key not in self.runs:
            self.runs[key] = make()
            with self.path.open("a", encoding="utf-8", newline="") as file:
                csv.writer(file).writerow([*key, *self.runs[key]])
            print(*key, self.runs[key], flush=True)
        return self.runs[key]


def measure(public: PublicSet, path: Path, solver: str, seed: int) -> Run:
    instance = public.read(path)
    _ = instance.distance, instance.time

    def solution(seconds: float) -> routeproof.Solution | None:
        if solver in PYVRP_SETTINGS:
            return solve_with_pyvrp(instance, solver, time_limit=seconds, seed=seed).solution
        return routeproof.solve(instance, time_limit=seconds, seed=seed).solution

    solution(0.1)  # Loading is not timed.
    began, cpu_began = time.perf_counter(), time.process_time()
    found = solution(public.seconds / 10 if solver == OURS_BRIEFLY else public.seconds)
    seconds, cpu_seconds = time.perf_counter() - began, time.process_time() - cpu_began
    report = found and check_rules(instance, found)
    if report and not report.feasible:
        raise SystemExit(f"{path.stem}: the solution of {solver} is not feasible.")
    return Run(report.objective / public.unit if report else math.inf, seconds, cpu_seconds / seconds)


def contest(name: str, path: Path, seed: int, log: Log) -> Contest:
    public = SETS[name]
    runs = {
        solver: log.run((path.stem, str(seed), solver), lambda solver=solver: measure(public, path, solver, seed))
        for solver in [OURS, *PYVRP_SETTINGS, *[OURS_BRIEFLY] * (name == WANG_CHEN)]
    }
    return Contest(path.stem, public.best_known(path), runs)


def row(name: str, contests: list[Contest], ours: str = OURS) -> str:
    """PyVRP's side is the better of its two runs in each contest."""

    def gap(*solvers: str) -> str:
        if contests[0].published is None:
            return "-"
        return f"{mean(each.cost(*solvers) / each.published - 1 for each in contests):z.2%}"

    pairs = [(each.cost(ours), each.cost(*PYVRP_SETTINGS)) for each in contests]
    lower, higher = sum(a < b - EQUAL for a, b in pairs), sum(a > b + EQUAL for a, b in pairs)
    lead, seconds = mean(b / a - 1 for a, b in pairs), SETS[name].seconds
    if ours == OURS_BRIEFLY or seconds == LARGE_SECONDS:
        target, holds = "no higher", lead >= 0
    else:
        are_best = all(max(pair) <= (each.published or 0) + EQUAL for pair, each in zip(pairs, contests, strict=True))
        target, holds = "lower, or both at the record", are_best or (lower > 0 and lead > 0)
    cells = [
        name,
        f"{len(contests) // SETS[name].seeds} x {SETS[name].seeds}",
        f"{seconds / 10:g} and {seconds}" if ours == OURS_BRIEFLY else seconds,
        *(gap(*solvers) for solvers in [[ours], ["pyvrp"], ["pyvrp-defaults"], PYVRP_SETTINGS]),
        f"{lead:.3%}",
        f"{lower}, {len(pairs) - lower - higher}, {higher}",
        f"{target}: {verdict(holds)}",
    ]
    return "| " + " | ".join(map(str, cells)) + " |"


def print_wang_chen_target(contests: list[Contest], data: Path) -> None:
    """Both sides lie below the published values, so this target needs the lowest known ones, which are mostly ours."""
    lowest = SETS[WANG_CHEN]._replace(values=("best_known_distance.csv",))
    bests = [min(lowest.best_known(data / WANG_CHEN / each.instance), each.cost(*each.runs)) for each in contests]
    ours, theirs = (
        mean(each.cost(*side) / best - 1 for each, best in zip(contests, bests, strict=True))
        for side in ([OURS], PYVRP_SETTINGS)
    )
    print(
        f"{WANG_CHEN}, above the lowest values known to us: ours {ours:.3%}, PyVRP's better {theirs:.3%}; "
        f"a quarter of its gap: {verdict(ours <= theirs / 4)}"
    )


def print_tables(results: dict[str, list[Contest]]) -> None:
    print(f"\nGaps to the published records, with PyVRP {version('pyvrp')}:\n")
    print("| set | instances x seeds | s | ours | pyvrp | pyvrp-defaults | better | over ours | <, =, > | target |")
    print("| --- |" + " ---: |" * 8 + " --- |")
    for name, contests in results.items():
        print(row(name, contests))
        if name == WANG_CHEN:
            print(row(name, contests, OURS_BRIEFLY))
    contests = [each for contests in results.values() for each in contests]
    print("\nWhere PyVRP wins at equal times:")
    for each in contests:
        if each.cost(OURS) > (theirs := each.cost(*PYVRP_SETTINGS)) + EQUAL:
            print(f"{each.instance} by {each.cost(OURS) / theirs - 1:.3%}")
    leads = [each.cost("pyvrp-defaults") - each.cost("pyvrp") for each in contests]
    wins, losses = sum(lead > EQUAL for lead in leads), sum(lead < -EQUAL for lead in leads)
    print(f"\nOf {len(leads)} contests, pyvrp beats pyvrp-defaults in {wins} and loses {losses}.")
    overtime = max(each.runs[OURS].seconds / each.runs[name].seconds for each in contests for name in PYVRP_SETTINGS)
    print(f"Our wall time was at most {overtime:.3f} of PyVRP's: {verdict(overtime <= MOST_OVERTIME)}")
    for solver in [OURS, *PYVRP_SETTINGS]:
        shares = [each.runs[solver].cpu_share for each in contests]
        print(
            f"CPU time over wall time of {solver}: median {median(shares):.3f}, least {min(shares):.3f}: "
            + verdict(min(shares) >= LEAST_CPU_SHARE)
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sets", nargs="*", metavar="SET", help=f"among {', '.join(SETS)}; all by default")
    parser.add_argument("--data", type=Path, required=True, help="the folder of the public sets")
    parser.add_argument("--log", type=Path, required=True, help="a CSV file of the runs, which is continued")
    parser.add_argument("--all", action="store_true", help="every instance of the sets that are otherwise sampled")
    options = parser.parse_args()
    if unknown := set(options.sets) - set(SETS):
        parser.error(f"there is no set {min(unknown)}")

    log = Log(options.log)
    routeproof.solve("mtw-12", iterations=2000)  # This loads HiGHS and the kernels of the later phases.
    results = {
        name: [
            contest(name, path, seed, log)
            for path in SETS[name].paths(options.data, options.all)
            for seed in range(SETS[name].seeds)
        ]
        for name in options.sets or SETS
    }
    print_tables(results)
    if WANG_CHEN in results:
        print_wang_chen_target(results[WANG_CHEN], options.data)


if __name__ == "__main__":
    main()
    raise SystemExit(exit_status())
