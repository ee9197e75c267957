"""The default search beside PyVRP: one core each, the same wall time, one after the other in the same process.

python benchmarks/peer.py --data DIR [--jobs 2] [--all] [SET ...]
"""

import argparse
import time
from concurrent.futures import ProcessPoolExecutor
from importlib.metadata import version
from pathlib import Path
from statistics import mean
from typing import NamedTuple

from public_sets import PublicSet, warm_solve
from targets import exit_status, verdict

from routeproof.validation.rules import check_rules
from routeproof.workflows.peer.search import solve_with_pyvrp

WANG_CHEN = "wang-chen"
SETS = {
    WANG_CHEN: PublicSet(
        "wang-chen/*dp[12][0-9][0-9].vrpspdtw",
        10,
        seeds=2,
        values="best_known_distance.csv",
        options=(("vehicles", 25), ("objective", "cost")),
    ),
    "belhaiza": PublicSet("belhaiza/*.txt", 10, stride=4),
    "dethloff": PublicSet("dethloff/*.vrpspd", 10, stride=2, unit=10_000),
    "cordeau": PublicSet("cordeau-mdvrp/p[0-9][0-9]", 10),
    "avci-topaloglu": PublicSet("avci-topaloglu/*.dat", 10, stride=2),
    "jd": PublicSet("jd/*.vrpsdptw", 10, seeds=4),
    "gehring-homberger": PublicSet("gehring-homberger/*_10_*.txt", 60),
    "x": PublicSet("cvrplib/X-*.vrp", 60),
}
SHORT_SECONDS = 1
LARGE_SECONDS = 60
MOST_OVERTIME = 1.05
EQUAL = 0.005  # Published values have two decimals.


class Pair(NamedTuple):
    path: Path
    published: float | None
    ours: float
    theirs: float
    short: float | None  # ours in a tenth of the time
    overtime: float  # ours over PyVRP's, of the wall time that each really took


def compare(name: str, path: Path, seed: int) -> Pair:
    public = SETS[name]
    instance = public.read(path)
    solve_with_pyvrp(instance, iterations=1)
    ours = warm_solve(instance, public.seconds, seed=seed)
    short = warm_solve(instance, SHORT_SECONDS, seed=seed).objective if name == WANG_CHEN else None
    began = time.perf_counter()
    solution = solve_with_pyvrp(instance, time_limit=public.seconds, seed=seed).solution
    overtime = ours.seconds / (time.perf_counter() - began)
    if solution is None or not (report := check_rules(instance, solution)).feasible:
        raise SystemExit(f"{path.stem}: PyVRP's is not a feasible solution.")
    mine, theirs, published = ours.objective / public.unit, report.objective / public.unit, public.best_known(path)
    brief = "" if short is None else f", ours in {SHORT_SECONDS} s {short:.2f}"
    print(f"{path.stem} seed {seed}: ours {mine:.2f}, PyVRP {theirs:.2f}{brief}; {published=}", flush=True)
    return Pair(path, published, mine, theirs, short, overtime)


def best_values(pairs: list[Pair]) -> dict[Path, float]:
    """The published value, or a lower one that either side has found."""
    best: dict[Path, float] = {}
    for pair in pairs:
        values = pair.published, pair.ours, pair.theirs, pair.short, best.get(pair.path)
        best[pair.path] = min(value for value in values if value is not None)
    return best


def row(name: str, pairs: list[Pair], is_short: bool = False) -> str:
    best, seconds = best_values(pairs), SETS[name].seconds
    ours, theirs = [pair.short if is_short else pair.ours for pair in pairs], [pair.theirs for pair in pairs]
    gaps = [
        mean(value / best[pair.path] - 1 for value, pair in zip(side, pairs, strict=True)) for side in (ours, theirs)
    ]
    lower = sum(a < b - EQUAL for a, b in zip(ours, theirs, strict=True))
    higher = sum(a > b + EQUAL for a, b in zip(ours, theirs, strict=True))
    if is_short or seconds == LARGE_SECONDS:
        target, holds = "no higher", mean(ours) <= mean(theirs)
    elif name == WANG_CHEN:
        target, holds = "a quarter of its gap", gaps[0] <= gaps[1] / 4
    else:
        are_best = all(pair.published and max(pair.ours, pair.theirs) <= best[pair.path] + EQUAL for pair in pairs)
        target, holds = "lower, or both at the best", are_best or mean(ours) < mean(theirs) - EQUAL / len(pairs)
    cells = [
        name,
        f"{len(best)} x {len(pairs) // len(best)}",
        f"{SHORT_SECONDS} and {seconds}" if is_short else seconds,
        *(f"{mean(side):,.2f}" for side in (ours, theirs)),
        *(f"{gap:.3%}" for gap in gaps),
        f"{lower}, {len(pairs) - lower - higher}, {higher}",
        f"{target}: {verdict(holds and max(pair.overtime for pair in pairs) <= MOST_OVERTIME)}",
    ]
    return "| " + " | ".join(map(str, cells)) + " |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sets", nargs="*", metavar="SET", help=f"among {', '.join(SETS)}; all by default")
    parser.add_argument("--data", type=Path, required=True, help="the folder of the public sets")
    parser.add_argument("--jobs", type=int, default=1, help="instances at once")
    parser.add_argument("--all", action="store_true", help="every instance of the sets that are otherwise sampled")
    options = parser.parse_args()
    if unknown := set(options.sets) - set(SETS):
        parser.error(f"there is no set {min(unknown)}")

    with ProcessPoolExecutor(options.jobs) as pool:
        futures = {
            name: [
                pool.submit(compare, name, path, seed)
                for path in SETS[name].paths(options.data, options.all)
                for seed in range(SETS[name].seeds)
            ]
            for name in options.sets or SETS
        }
    results = {name: [future.result() for future in each] for name, each in futures.items()}

    print(f"\n| set | instances x seeds | s | ours | PyVRP {version('pyvrp')} | our gap | its gap | <, =, > | target |")
    print("| --- | ---: | ---: | ---: | ---: | ---: | ---: | ---: | --- |")
    for name, pairs in results.items():
        print(row(name, pairs))
        if name == WANG_CHEN:
            print(row(name, pairs, is_short=True))
    print("\nGaps to the published values alone, and on how many instances a lower one was found:")
    for name, pairs in results.items():
        if pairs[0].published is not None:
            ours, theirs = (
                mean(getattr(pair, side) / pair.published - 1 for pair in pairs) for side in ("ours", "theirs")
            )
            below = {pair.path for pair in pairs if min(pair.ours, pair.theirs) < pair.published - EQUAL}
            print(f"{name}: ours {ours:.3%}, PyVRP {theirs:.3%}; {len(below)}")
    print(
        f"Our wall time was at most {max(pair.overtime for each in results.values() for pair in each):.3f} of PyVRP's."
    )


if __name__ == "__main__":
    main()
    raise SystemExit(exit_status())
