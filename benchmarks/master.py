"""The CPU time of one solve of the restricted master, by the dense simplex method and by HiGHS.

python benchmarks/master.py --data DIR [--seconds 10]

Each instance is certified once with each solver. The runs differ in their columns and in how far they get, so the means
are taken over as many solves as the shorter run has.
"""

import argparse
import math
import os
import statistics
import sys
import time
from pathlib import Path
from unittest.mock import patch

sys.path.insert(0, str(Path(__file__).parents[1]))
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from targets import exit_status, verdict

import routeproof
from routeproof.exact.relaxation import master
from routeproof.formats.datasets.cache import find

LEAST_RATIO = 2.0
INSTANCES = [
    ("cvrplib", "A-n80-k10", {}),
    ("cvrplib", "E-n76-k10", {}),
    ("solomon", "RC108", {"rounding": "truncate-1"}),
    ("solomon", "R209", {"rounding": "truncate-1"}),
    ("dethloff", "CON3-2", {}),
    ("wang-chen", "rdp103", {"vehicles": 25, "objective": "cost"}),
]


def solve_times(instance: routeproof.Instance, seconds: float, min_dense_customers: float) -> list[float]:
    times, solve = [], master.RestrictedMaster.solve

    def timed(*arguments):
        start = time.thread_time()
        relaxation = solve(*arguments)
        times.append(time.thread_time() - start)
        return relaxation

    with (
        patch.object(master.RestrictedMaster, "solve", timed),
        patch.object(master, "_MIN_DENSE_CUSTOMERS", min_dense_customers),
    ):
        routeproof.certify(instance, time_limit=seconds)
    return times


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--seconds", type=float, default=10.0)
    options, ratios = parser.parse_args(), []
    for index, (dataset, name, settings) in enumerate(INSTANCES):
        instance = routeproof.read(find(dataset, name, options.data), **settings)
        if index == 0:
            solve_times(instance, options.seconds, 0)  # Compiles the kernels.
        dense, highs = (solve_times(instance, options.seconds, least) for least in (0, math.inf))
        count = min(len(dense), len(highs))
        own, peer = 1000 * statistics.mean(dense[:count]), 1000 * statistics.mean(highs[:count])
        ratios.append(peer / own)
        print(
            f"{name:10} {count:4} solves: dense {own:4.1f} ms, HiGHS {peer:4.1f} ms, ratio {peer / own:.1f}", flush=True
        )
    ratio = statistics.geometric_mean(ratios)
    print(f"geometric mean {ratio:.1f}, at least {LEAST_RATIO}: {verdict(ratio >= LEAST_RATIO)}")
    return exit_status()


if __name__ == "__main__":
    sys.exit(main())
