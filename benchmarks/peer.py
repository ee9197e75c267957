"""The default search beside PyVRP on Wang and Chen's 56 instances: 25 vehicles, distance only, one core each.

python benchmarks/peer.py --data DIR [--seconds 5] [--seeds 1] [--jobs 2] [--only rdp1]
"""

import argparse
import re
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from importlib.metadata import version
from pathlib import Path
from statistics import mean

import routeproof
from routeproof.validation.rules import check_rules
from routeproof.workflows.peer.search import solve_with_pyvrp


def compare(path: Path, seconds: float, seed: int) -> tuple[float, float, float]:
    """Our distance, PyVRP's, and our iterations a second. Both solutions must pass the rule checker."""
    instance = routeproof.read(path, vehicles=25, objective="cost")
    routeproof.solve(instance, iterations=1)  # Neither side's loading counts.
    solve_with_pyvrp(instance, iterations=1)
    ours = routeproof.solve(instance, time_limit=seconds, seed=seed)
    theirs = solve_with_pyvrp(instance, time_limit=seconds, seed=seed)
    distances = []
    for side, solution in (("ours", ours.solution), ("PyVRP's", theirs.solution)):
        if solution is None or not (report := check_rules(instance, solution)).feasible:
            raise SystemExit(f"{path.stem}: {side} is not a feasible solution.")
        distances.append(report.objective)
    print(f"{path.stem} seed {seed}: ours {distances[0]:.2f}, PyVRP {distances[1]:.2f}", flush=True)
    return distances[0], distances[1], ours.iterations / ours.seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="the folder that holds wang-chen")
    parser.add_argument("--seconds", type=float, default=5.0)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--jobs", type=int, default=1, help="instances at once")
    parser.add_argument("--only", default="", help="a pattern for the start of names")
    options = parser.parse_args()

    paths = sorted(options.data.glob("wang-chen/*dp[12][0-9][0-9].vrpspdtw"))
    runs = [(path, seed) for path in paths if re.match(options.only, path.stem) for seed in range(options.seeds)]
    if not runs:
        raise SystemExit(f"There are no such instances under {options.data}.")
    with ProcessPoolExecutor(options.jobs) as pool:
        futures = [pool.submit(compare, path, options.seconds, seed) for path, seed in runs]
    groups = defaultdict(list)
    for (path, _), future in zip(runs, futures, strict=True):
        groups[path.stem[:-2]].append(future.result())
    groups["all"] = [future.result() for future in futures]

    print(f"\n| series | runs | ours | PyVRP {version('pyvrp')} | ratio | lower, equal, higher | our iterations/s |")
    print("| --- | ---: | ---: | ---: | ---: | ---: | ---: |")
    for series, results in groups.items():
        ours, theirs, rate = map(mean, zip(*results, strict=True))
        lower, higher = sum(a < b - 0.005 for a, b, _ in results), sum(a > b + 0.005 for a, b, _ in results)
        tally = f"{lower}, {len(results) - lower - higher}, {higher}"
        print(
            f"| {series} | {len(results)} | {ours:.2f} | {theirs:.2f} | {ours / theirs:.4f} | {tally} | {rate:,.0f} |"
        )
    print(f"\nOur mean is no higher than PyVRP's: {'met' if ours <= theirs else 'MISSED'}.")


if __name__ == "__main__":
    main()
