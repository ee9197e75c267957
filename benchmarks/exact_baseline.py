"""The time of `certify` on two cores as a ratio to that of another checkout, on instances that take it 10 to 120 s.

python benchmarks/exact_baseline.py CHECKOUT --data DIR

The target is a third of the time of release 0.2.0, as a geometric mean. That release has one thread, so the baseline
runs two instances at a time, and then this checkout runs one at a time on two workers. Loading and compilation are left
out. The prover was not tuned on these instances.
"""

import argparse
import json
import math
import os
import statistics
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from targets import exit_status, verdict

from routeproof.formats.datasets.cache import find

ROOT = Path(__file__).resolve().parents[1]
MAX_RATIO = 1 / 3
SHORTEST, LONGEST, WANTED = 10, 120, 20
SOLOMON = {"rounding": "truncate-1"}
WANG_CHEN = {"vehicles": 25, "objective": "cost"}
INSTANCES = [
    *(("solomon", name, SOLOMON) for name in ("R206", "R202", "R104", "R107", "R111", "C202", "C203", "C207")),
    *(("solomon", name, SOLOMON) for name in ("RC104", "RC106", "RC203", "RC206")),
    *(("wang-chen", name, WANG_CHEN) for name in ("rcdp103", "rcdp104", "rcdp106", "rcdp108", "cdp101", "rdp108")),
    *(("wang-chen", name, WANG_CHEN) for name in ("rdp104", "rdp111", "rdp112", "rdp202", "rcdp202")),
    *(("wang-chen", name, WANG_CHEN) for name in ("rdp205", "rcdp203", "rcdp206", "rcdp107")),
    *(("cvrplib", name, {}) for name in ("E-n101-k8", "E-n76-k10", "P-n76-k4", "B-n50-k8", "B-n66-k9", "B-n78-k10")),
]
# It uses only the public functions, which every release has.
WORKER = """
import json, logging, sys
import routeproof
logging.getLogger("routeproof").setLevel(logging.ERROR)
source, reading, options = json.loads(sys.argv[1])
result = routeproof.certify(routeproof.read(source, **reading), **options)
print(json.dumps([result.status, result.objective, result.seconds]))
"""


def prove(checkout, source, reading, **options):
    """The status, the cost and the seconds."""
    environment = os.environ | {"PYTHONPATH": str(checkout), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", WORKER, json.dumps([source, reading, {"time_limit": LONGEST, **options}])]
    return json.loads(subprocess.run(command, cwd=checkout, env=environment, stdout=subprocess.PIPE, check=True).stdout)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("checkout", type=Path, metavar="CHECKOUT", help="the root folder of the baseline")
    parser.add_argument("--data", metavar="DIR", help="the folder of the public sets; default: the user's cache")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="of the instances")
    arguments = parser.parse_args()
    baseline, jobs = arguments.checkout.resolve(), {}
    for set_name, name, reading in INSTANCES:
        if (path := find(set_name, name, arguments.data)) is None:
            raise SystemExit(f"{name} is missing: give --data, or run `routeproof data get {set_name}`.")
        if not arguments.only or name in arguments.only:
            jobs[name] = (str(path.resolve()), reading)

    with ThreadPoolExecutor(2) as threads:
        list(threads.map(lambda checkout: prove(checkout, "mdspd-16", {}), (baseline, ROOT)))  # Compiles.
        before = dict(zip(jobs, threads.map(lambda job: prove(baseline, *job), jobs.values()), strict=True))
    ratios = []
    print("| instance | optimum | baseline, s | this, s | ratio |\n| --- | --: | --: | --: | --: |")
    for name, (old_status, old_cost, old) in before.items():
        if old_status != "optimal" or old < SHORTEST:
            print(f"| {name} | left out: {old_status} | {old:.1f} | | |", flush=True)
            continue
        status, cost, new = prove(ROOT, *jobs[name], workers=2)
        if status != "optimal" or not math.isclose(cost, old_cost, rel_tol=1e-8):
            raise SystemExit(f"{name} ends as {status} at {cost}, but the baseline proves {old_cost}.")
        ratios.append(new / old)
        print(f"| {name} | {cost:.2f} | {old:.1f} | {new:.1f} | {new / old:.3f} |", flush=True)
    mean = statistics.geometric_mean(ratios)
    print(f"\nGeometric mean of {len(ratios)} ratios: {mean:.3f}")
    print(f"At most {MAX_RATIO:.3f}, over {WANTED} instances: {verdict(mean <= MAX_RATIO and len(ratios) >= WANTED)}")


if __name__ == "__main__":
    main()
    raise SystemExit(exit_status())
