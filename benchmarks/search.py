"""The default search where PyVRP cannot follow, and how it scales. `workers` and `size` need a quiet machine.

python benchmarks/search.py poisson soft --data DIR [--jobs 2] [--long-runs 2]
python benchmarks/search.py workers size --data DIR
"""

import argparse
import resource
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from statistics import mean

from public_sets import PublicSet, warm_solve
from targets import exit_status, verdict

import routeproof

POISSON = PublicSet("christiansen-lysgaard/*.xml", 10)
SOLOMON = PublicSet("solomon/*1[0-9][0-9].txt", 10, options=(("rounding", "none"), ("objective", "cost")))
LONG_SECONDS, RATE_SECONDS = 60, 3
THREADED = (
    ("wang-chen/rdp104.vrpspdtw", {"vehicles": 25, "objective": "cost"}),
    ("wang-chen/rcdp205.vrpspdtw", {"vehicles": 25, "objective": "vehicles-first"}),
    ("cordeau-mdvrp/p08", {}),
    ("cvrplib/X-n1001-k43.vrp", {}),
)
THREADED_SECONDS, THREADED_SEEDS = 5, range(6)
SIZES, SIZE_SECONDS, SIZE_FEATURES = (1000, 10_000), 30, ([], ["spdtw"])
MOST_MEGABYTES = {1000: 500, 10_000: 3000}


def rate(result: routeproof.SolveResult) -> float:
    """Iterations a second, from the first solution on."""
    return result.iterations / (result.seconds - result.convergence[0].seconds)


def poisson_gap(path: Path) -> float:
    value, published = warm_solve(POISSON.read(path), POISSON.seconds).objective, POISSON.best_known(path)
    print(f"{path.stem}: {value:.3f}; {published=}")
    if value < published - 0.1:  # The two sources of the optima differ by up to so much.
        print(f"{path.stem}: BELOW the published optimum; it counts as a gap of 0.")
    return max(value / published - 1, 0.0)


def poisson(options: argparse.Namespace) -> None:
    with ProcessPoolExecutor(options.jobs) as pool:
        gaps = list(pool.map(poisson_gap, POISSON.paths(options.data)))
    figure = f"{mean(gaps):.3%} over {len(gaps)}, at most {max(gaps):.3%}"
    print(f"| Poisson demand: mean gap | {figure} | 0.1% | {verdict(mean(gaps) <= 0.001)} |")


def soft_run(path: Path, long_runs: int) -> tuple[float, float]:
    """The gap to the best run, and the speed beside that under hard windows. Penalties and costs are the stw case's."""
    case, hard = routeproof.read("stw-r101-25"), SOLOMON.read(path)
    vehicle, tolerance = case.vehicle_types[0], case.customers[0].tolerance
    soft = routeproof.read(hard, window_rule="broken-line", slopes=case.windows.slopes, tolerance=tolerance)
    costs = {"fixed_cost": vehicle.fixed_cost, "distance_cost": vehicle.distance_cost}
    soft = replace(soft, vehicle_types=[replace(soft.vehicle_types[0], **costs)])
    result = warm_solve(soft, SOLOMON.seconds)
    share = rate(result) / rate(warm_solve(hard, RATE_SECONDS))
    best = min(warm_solve(soft, LONG_SECONDS, seed=1 + run).objective for run in range(long_runs))
    print(f"{path.stem}: {result.objective:.2f}, in {LONG_SECONDS} s {best:.2f}; {share:.2f} of the hard rate")
    return result.objective / min(best, result.objective) - 1, share


def soft(options: argparse.Namespace) -> None:
    paths = SOLOMON.paths(options.data)
    with ProcessPoolExecutor(options.jobs) as pool:
        gaps, shares = zip(*pool.map(soft_run, paths, [options.long_runs] * len(paths)), strict=True)
    figure = f"{mean(gaps):.3%} over {len(gaps)}, at most {max(gaps):.3%}"
    name = f"soft windows: mean gap to the best of {options.long_runs} x {LONG_SECONDS} s"
    print(f"| {name} | {figure} | 0.3% | {verdict(mean(gaps) <= 0.003)} |")
    figure = f"{mean(shares):.2f}, at least {min(shares):.2f}"
    print(f"| soft windows: share of the hard rate | {figure} | 0.2 | {verdict(mean(shares) >= 0.2)} |")


def iterations(instance: routeproof.Instance, seed: int, workers: int = 1) -> int:
    return warm_solve(instance, THREADED_SECONDS, workers=workers, seed=seed).iterations


def workers(options: argparse.Namespace) -> None:
    """Two separate processes show what the machine allows. The order alternates, since its speed may drift."""
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        list(pool.map(partial(warm_solve, seconds=1), ["mtw-12"] * 2))
        ways = {
            "one": iterations,
            "threads": partial(iterations, workers=2),
            "processes": lambda instance, seed: sum(pool.map(iterations, [instance] * 2, [seed] * 2)),
        }
        for name, reading in THREADED:
            instance, counts = routeproof.read(options.data / name, **reading), Counter()
            for seed in THREADED_SEEDS:
                for way in reversed(ways) if seed % 2 else ways:
                    counts[way] += ways[way](instance, seed)
            ratio, allowed = counts["threads"] / counts["one"], counts["processes"] / counts["one"]
            what = f"iterations of two workers over one, {Path(name).stem}"
            print(f"| {what} | {ratio:.2f}; two processes {allowed:.2f} | 1.7 | {verdict(ratio >= 1.7)} |", flush=True)


def size_run(size: int, features: list[str]) -> tuple[float, float, float]:
    """In a fresh process: the seconds from the instance to a checked solution, the megabytes, and the rate."""
    instance, began = routeproof.generate(size, features, seed=1), time.perf_counter()
    result = routeproof.solve(instance, time_limit=SIZE_SECONDS)
    if not result.feasible:
        raise SystemExit(f"There is no solution for {size} customers.")
    seconds = time.perf_counter() - began
    print(f"{size} {features}: {result.objective:.0f}, the first after {result.convergence[0].seconds:.1f} s")
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6, rate(result)


def size(_: argparse.Namespace) -> None:
    for features in SIZE_FEATURES:
        rates, name = [], "with windows and pickups" if features else "with loads only"
        for count in SIZES:
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                seconds, megabytes, speed = pool.submit(size_run, count, features).result()
            rates.append(speed)
            holds = verdict(seconds <= 60 and megabytes <= MOST_MEGABYTES[count])
            figure = f"{seconds:.0f} s, {megabytes:,.0f} MB, {speed:,.0f} iterations/s"
            print(f"| {count:,} customers {name} | {figure} | 60 s, {MOST_MEGABYTES[count]:,} MB | {holds} |")
        ratio = rates[0] / rates[1]
        print(f"| time per iteration, the second over the first | {ratio:.2f} | 3 | {verdict(ratio <= 3)} |")


def main() -> None:
    parts = {part.__name__: part for part in (poisson, soft, workers, size)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="+", choices=list(parts))
    parser.add_argument("--data", type=Path, required=True, help="the folder of the public sets")
    parser.add_argument("--jobs", type=int, default=1, help="instances at once")
    parser.add_argument("--long-runs", type=int, default=2, help="for each instance with soft windows")
    options = parser.parse_args()
    for name in options.parts:
        parts[name](options)


if __name__ == "__main__":
    main()
    raise SystemExit(exit_status())
