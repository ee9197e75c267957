"""The wait for a first `certify` on an empty cache, as a ratio to that of another checkout.

python benchmarks/first_proof.py CHECKOUT --data DIR

The target is 40% of the wait of release 0.2.0, on 2 cores. Each run is a whole command with a cache of its own.
"""

import argparse
import json
import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from targets import exit_status, verdict

from routeproof.formats.datasets.cache import find

ROOT = Path(__file__).resolve().parents[1]
MAX_RATIO = 0.4
INSTANCES = [
    *((None, name) for name in ("mtw-12", "svrp-16", "stw-r101-25", "mdspd-16")),
    ("solomon", "R101"),
    ("cvrplib", "A-n32-k5"),
]


def first_proof(checkout: Path, source: str) -> tuple[float, float]:
    """The optimum and the seconds."""
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"PYTHONPATH": str(checkout), "NUMBA_CACHE_DIR": cache}
        command = [sys.executable, "-m", "routeproof", "certify", source, "--json"]
        began = time.perf_counter()
        done = subprocess.run(command, cwd=checkout, env=environment, capture_output=True, check=True)
        seconds = time.perf_counter() - began
    result = json.loads(done.stdout)
    if result["status"] != "optimal":
        raise SystemExit(f"{source} ends as {result['status']}, so its times cannot be compared.")
    return result["objective"], seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("checkout", type=Path, metavar="CHECKOUT", help="the root folder of the baseline")
    parser.add_argument("--data", metavar="DIR", help="the folder of the public sets; default: the user's cache")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="of the instances")
    arguments = parser.parse_args()

    print("| instance | baseline, s | this, s | ratio | |\n| --- | --: | --: | --: | --- |")
    for set_name, name in INSTANCES:
        if arguments.only and name not in arguments.only:
            continue
        if set_name and (path := find(set_name, name, arguments.data)) is None:
            raise SystemExit(f"{name} is missing: give --data, or run `routeproof data get {set_name}`.")
        source = str(path.resolve()) if set_name else name
        (expected, old), (found, new) = (first_proof(each, source) for each in (arguments.checkout.resolve(), ROOT))
        if not math.isclose(found, expected, rel_tol=1e-8):
            raise SystemExit(f"{name} has different optima: {expected} and {found}.")
        print(f"| {name} | {old:.1f} | {new:.1f} | {new / old:.2f} | {verdict(new <= MAX_RATIO * old)} |", flush=True)


if __name__ == "__main__":
    main()
    raise SystemExit(exit_status())
