"""How long a user waits: for the first compilation, for help, for a search to start, for the cases, after Ctrl-C.

python benchmarks/responsiveness.py
"""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from statistics import median

from targets import exit_status, verdict

from routeproof.instances.cases import CASES

COMMAND = [sys.executable, "-m", "routeproof"]


def timed(*arguments: str) -> tuple[float, str]:
    began = time.perf_counter()
    done = subprocess.run(arguments, capture_output=True, text=True, check=True)
    return time.perf_counter() - began, done.stdout


def typical(*arguments: str) -> float:
    return median(timed(*arguments)[0] for _ in range(5))


def after_ctrl_c(wait: float, *arguments: str) -> float:
    def hear_ctrl_c() -> None:
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen([*COMMAND, *arguments, "--json"], stdout=subprocess.PIPE, preexec_fn=hear_ctrl_c) as process:
        time.sleep(wait)
        process.send_signal(signal.SIGINT)
        began = time.perf_counter()
        result = json.loads(process.communicate()[0])
    if result["stop_reason"] != "interrupted" or not result["routes"]:
        raise SystemExit(f"{' '.join(arguments)} did not end with the best solution so far.")
    return time.perf_counter() - began


def row(what: str, seconds: float, target: float, peer: str = "") -> None:
    print(f"| {what} | {seconds:.2f} | {target:g} | {verdict(seconds <= target)} | {peer} |", flush=True)


def main() -> None:
    print("| wait | seconds | target | | beside |\n| --- | ---: | ---: | --- | --- |")
    first = ("solve", "mtw-12", "--iterations", "1")
    row("the first `solve`, with compilation", timed(*COMMAND, *first)[0], 25)
    for what, arguments, target, peer in (
        ("`--help`", ("--help",), 0.4, "import click"),
        ("a whole `solve` of one iteration", first, 1.5, "import numba"),
    ):
        ours, theirs = typical(*COMMAND, *arguments), typical(sys.executable, "-c", peer)
        row(what, ours, target, f"{ours / theirs:.1f} times `{peer}`")

    row("the first `solve` under other rules", timed(*COMMAND, "solve", "mdspd-16", "--iterations", "1")[0], 35)
    for case in CASES:
        timed(*COMMAND, "certify", case)  # compiles
    slowest_solve = slowest_proof = 0.0
    for case in CASES:
        (solve_seconds, found), (proof_seconds, proof) = (
            timed(*COMMAND, job, case, "--json") for job in ("solve", "certify")
        )
        if (
            json.loads(proof)["status"] != "optimal"
            or json.loads(found)["objective"] > json.loads(proof)["objective"] + 1e-6
        ):
            raise SystemExit(f"{case}: the search and the proof do not meet.")
        slowest_solve, slowest_proof = max(slowest_solve, solve_seconds), max(slowest_proof, proof_seconds)
    row("`solve`, to the optimum of the slowest of the ten cases", slowest_solve, 5)
    row("`certify`, for the slowest of the ten cases", slowest_proof, 60)
    row("Ctrl-C in the search", after_ctrl_c(3, "solve", "stw-r101-25", "--time-limit", "60"), 2)
    row("Ctrl-C in HiGHS", after_ctrl_c(10, "certify", "stw-r101-25", "--formulation", "repaired"), 2)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as cache:
        os.environ["NUMBA_CACHE_DIR"] = cache
        main()
    raise SystemExit(exit_status())
