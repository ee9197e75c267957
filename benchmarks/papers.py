"""The papers' algorithms with their defaults, against their targets, the baselines and the published tables.

python benchmarks/papers.py cases
python benchmarks/papers.py baselines
python benchmarks/papers.py limits
python benchmarks/papers.py wang-chen --data DIR --table FILE

The table of the spdtw paper is a CSV file with the columns `instance` and `dgwo`.
"""

import argparse
import csv
import os
import signal
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import mean

sys.path.insert(0, str(Path(__file__).parents[1]))

from targets import exit_status, verdict

from routeproof import generate, read, solve
from routeproof.heuristics.registry import ALGORITHMS, DEFAULT_ALGORITHM
from routeproof.instances.cases import CASES, paper_of
from routeproof.instances.datasets.cache import find
from tests.reference import OPTIMA

OWN_ALGORITHM = {entry.paper: name for name, entry in ALGORITHMS.items() if entry.paper}
BASELINES = [name for name, entry in ALGORITHMS.items() if not entry.paper and name != DEFAULT_ALGORITHM]
# A case's target is a result of its paper, or else its optimum times a factor.
PUBLISHED_TARGETS = {"stw-r101-25": 4763.8, "mdspd-16": 432.33, "mdspd-16-mixed": 350.88}
FACTORS = {"mtw-12": 1, "svrp-10": 1, "svrp-11": 1, "svrp-16": 1, "spdtw-nanjing": 1.01}
MOST_SECONDS, MOST_OVERRUN = 10, 2
WANG_CHEN_FLEET = 25
PRECISION = 1e-4  # of the optima


def one_run(job):
    instance, algorithm, seed, params = job
    result = solve(instance, algorithm=algorithm, seed=seed, params=params)
    return result.objective, result.seconds


def measure(pool, instance, algorithm, options):
    """The objectives of the seeds that found a solution, and the longest run."""
    params = dict(pair.split("=") for pair in options.param)
    runs = list(pool.map(one_run, [(instance, algorithm, seed, params) for seed in range(options.seeds)]))
    return [objective for objective, _ in runs if objective is not None], max(seconds for _, seconds in runs)


def chosen(names, options):
    return [name for name in names if not options.only or name in options.only]


def cases(pool, options):
    yield "case", "algorithm", "optimum", "best", "mean", "at the optimum", "target", "longest run, s", "verdict"
    for case in chosen(CASES, options):
        algorithm, optimum = OWN_ALGORITHM[paper_of(case)], OPTIMA[case]
        found, seconds = measure(pool, case, algorithm, options)
        target = PUBLISHED_TARGETS.get(case) or (FACTORS[case] * optimum if case in FACTORS else None)
        hits = f"{sum(each <= optimum + PRECISION for each in found)} of {options.seeds}"
        best, average = (min(found), mean(found)) if found else (None, None)
        is_met = best is not None and seconds < MOST_SECONDS and (target is None or best <= target + PRECISION)
        yield case, algorithm, optimum, best, average, hits, target, seconds, verdict(is_met)


def baselines(pool, options):
    yield "best / mean gap, %", *BASELINES
    for case in chosen(CASES, options):
        optimum, cells = OPTIMA[case], []
        for algorithm in BASELINES:
            found = measure(pool, case, algorithm, options)[0]
            if min(found, default=optimum) < optimum - PRECISION:
                sys.exit(f"{case}: {algorithm} gave {min(found)}, which is below the optimum.")
            gaps = [100 * max(each / optimum - 1, 0.0) for each in found]
            solved = f" ({len(gaps)} solved)" if len(gaps) < options.seeds else ""
            cells.append(f"{min(gaps):.1f} / {mean(gaps):.1f}{solved}" if gaps else "none")
        yield case, *cells


def limits(_pool, options):
    """How long after a limit of 1 s, and after Ctrl-C at 1 s, a search on 1,000 customers returns."""
    mixtures = [["stw"], ["mdspd", "multiple-windows", "limited-fleet"], ["detour"]]
    instances = [generate(1000, features) for features in mixtures]
    instances.append(read(generate(1000, ["mtw", "coincident"]), vehicles=4, capacity=2000))  # very long routes
    yield "algorithm", "over the time limit, s", "after Ctrl-C, s", "verdict"
    for algorithm in chosen([*OWN_ALGORITHM.values(), *BASELINES], options):
        solve("mdspd-16", algorithm=algorithm)  # compiles
        overrun = max(solve(each, algorithm=algorithm, time_limit=1).seconds - 1 for each in instances)
        delay = max(_delay_after_interrupt(each, algorithm) for each in instances)
        yield algorithm, max(overrun, 0.0), delay, verdict(max(overrun, delay) < MOST_OVERRUN)


def _delay_after_interrupt(instance, algorithm):
    """0 if the search is over before Ctrl-C comes."""
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job starts with it ignored.
    timer, began = threading.Timer(1, os.kill, (os.getpid(), signal.SIGINT)), time.perf_counter()
    timer.start()
    result = solve(instance, algorithm=algorithm)
    timer.cancel()
    if result.stop_reason != "interrupted":
        print(f"{algorithm} ended by itself on {instance.name}, after {result.seconds:.2f} s.", file=sys.stderr)
    return max(time.perf_counter() - began - 1, 0.0)


def wang_chen(pool, options):
    with open(options.table, newline="") as file:
        published = {row["instance"]: float(row["dgwo"]) for row in csv.DictReader(file)}
    yield "instance", "published", "best", "above published, %", "runs with a solution", "longest run, s"
    gaps = []
    for name in chosen(published, options):
        path = find("wang-chen", name, options.data) or sys.exit(f"{name} was not found: give --data.")
        found, seconds = measure(pool, read(path, vehicles=WANG_CHEN_FLEET), "grey-wolf", options)
        gaps.append(100 * (min(found) / published[name] - 1) if found else None)
        yield name, published[name], min(found, default=None), gaps[-1], f"{len(found)} of {options.seeds}", seconds
    solved = [gap for gap in gaps if gap is not None]
    yield "mean", None, None, mean(solved) if solved else None, f"{len(solved)} of {len(gaps)} instances", None


def main():
    studies = {"cases": cases, "baselines": baselines, "limits": limits, "wang-chen": wang_chen}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("study", choices=studies)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--jobs", type=int, default=1, help="runs at a time")
    parser.add_argument("--only", nargs="+", help="these cases, instances or (for limits) algorithms alone")
    parser.add_argument("--param", action="append", default=[], metavar="K=V")
    parser.add_argument("--data", help="the folder of the public sets")
    parser.add_argument("--table", help="the published table, for wang-chen")
    options = parser.parse_args()
    if options.study == "wang-chen" and options.table is None:
        parser.error("wang-chen needs --table")
    with ProcessPoolExecutor(options.jobs) as pool:
        for index, row in enumerate(studies[options.study](pool, options)):
            cells = ["-" if cell is None else f"{cell:.2f}" if isinstance(cell, float) else cell for cell in row]
            print("|", " | ".join(cells), "|", flush=True)
            if index == 0:
                print("|", " | ".join(["---"] * len(row)), "|")


if __name__ == "__main__":
    main()
    raise SystemExit(exit_status())
