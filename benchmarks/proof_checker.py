"""How much of what `certify` proves the proof checker verifies alone, and what proofs cost in time and space.

python benchmarks/proof_checker.py --data DIR                     every target
python benchmarks/proof_checker.py --data DIR medium --only 'r*'  a part of one
python benchmarks/proof_checker.py forgeries                      fuzzing, and faults planted in the prover
python benchmarks/proof_checker.py --replay DIR                   only check the certificates that --keep has saved
"""

import argparse
import fnmatch
import json
import os
import resource
import statistics
import sys
import time
from collections import Counter
from pathlib import Path
from typing import NamedTuple

sys.path.insert(0, str(Path(__file__).parents[1]))
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from exact import TARGETS as EXACT_TARGETS
from exact import jobs, line
from targets import exit_status, verdict

import routeproof
from routeproof.exact.proof_log import NodeLog
from routeproof.formats.datasets.cache import find
from routeproof.instances.native import dumps, instance_document
from routeproof.support.clock import Clock
from routeproof.workflows.certificates.check import check_certificate
from routeproof.workflows.certificates.document import certificate_document

CHECK_SECONDS = 300
MOST_CHECK_RATIO, MOST_LOGGING, MOST_MEGABYTES = 5.0, 0.2, 20.0
MOST_REPLAY_RATIO, MOST_GIGABYTES = 1.0, 4.0
TRUNCATED = {"rounding": "truncate-1"}
MEDIUM = [
    *jobs("solomon", ("C104", "C204", "R104", "R112", "R203", "R209", "RC103", "RC206"), 25, customers=50, **TRUNCATED),
    *jobs("solomon", ("C103", "C202", "R103", "R106", "R110", "R201", "RC102", "RC105", "RC201"), 25, **TRUNCATED),
    *jobs("wang-chen", ("cdp101", "cdp106", "cdp201", "rdp10[259]", "rcdp10[15]"), 25, vehicles=25, objective="cost"),
    *jobs("dethloff", ("CON3-[14]", "CON8-[0147]"), 25),
    *jobs("christiansen-lysgaard", ("P-n50-k8", "P-n51-k10", "P-n55-k1[05]", "P-n60-k1[05]"), 25),
]
LONG_ROUTES = [
    *jobs("solomon", ("R204", "R208", "R210", "RC204", "RC208"), 25, **TRUNCATED),
    *jobs("wang-chen", ("cdp10[48]", "cdp204", "rdp204", "rcdp204"), 25, vehicles=25, objective="cost"),
    *jobs("cvrplib", ("B-n50-k8", "E-n101-k8", "P-n76-k4", "P-n101-k4"), 25),
]
# The instances, and the share of the proven ones that must be verified. A share of 1 also asks that all are proven.
SETS = {
    **{name: (EXACT_TARGETS[name].jobs, 1.0) for name in ("cases", "wang-chen-small", "solomon-25")},
    "medium": (MEDIUM, 0.9),
    "long-routes": (LONG_ROUTES, 0.9),
}


class Measurement(NamedTuple):
    name: str
    status: str
    is_verified: bool
    steps: int
    proving: float
    logging: float  # Recording the steps during the proof, and writing the certificate after it.
    checking: float  # From the text of the certificate to the verdict.
    megabytes: float
    remark: str


def timed_logging():
    """A list whose one entry adds up the seconds that the prover spends on its log."""
    seconds, add = [0.0], NodeLog.add

    def timed(*arguments, **options):
        started = time.perf_counter()
        add(*arguments, **options)
        seconds[0] += time.perf_counter() - started

    NodeLog.add = timed
    return seconds


def measure(job, folder, log_seconds, keep):
    source = job.name if job.set_name is None else find(job.set_name, job.name, folder)
    if source is None:
        raise SystemExit(f"{job.name} is missing: give --data, or run `routeproof data get {job.set_name}`.")
    instance, log_seconds[0] = routeproof.read(source, **job.reading), 0.0
    name = f"{job.name}, {instance.num_customers}{', vehicles first' * (instance.objective != 'cost')}"
    result = routeproof.certify(instance, time_limit=job.seconds)
    writing = Clock()
    text = dumps(certificate_document(result))
    proving, logging = result.seconds - log_seconds[0], log_seconds[0] + writing.elapsed
    if keep is not None:
        (keep / f"{name}.instance.json").write_text(dumps(instance_document(instance)), encoding="utf-8")
        (keep / f"{name}.certificate.json").write_text(text, encoding="utf-8")
    clock = Clock(CHECK_SECONDS)
    report = check_certificate(instance, document := json.loads(text), clock, search_seconds=0)
    proof = document["proof"] or {"min_routes": [], "lower_bound": []}
    return Measurement(
        *(name, result.status, report.verified_by == "proof-checker", len(proof["min_routes"] + proof["lower_bound"])),
        *(proving, logging, clock.elapsed, len(text) / 1e6, " ".join(report.faults + report.rests_on)),
    )


def summary(name, measurements, share):
    proven = [each for each in measurements if each.status == "optimal"]
    others = [each for each in measurements if each.status != "optimal"]
    verified = sum(each.is_verified for each in proven)
    ratios = [each.checking / each.proving for each in proven] or [0.0]
    logging = max(each.logging / each.proving for each in measurements)
    size = max(each.megabytes for each in measurements)
    return line(
        name,
        f"{verified} of {len(proven)}: {verdict(verified >= share * len(proven if share < 1 else measurements))}",
        f"{sum(each.is_verified for each in others)} of {len(others)}",
        f"{statistics.median(ratios):.2f}: {verdict(statistics.median(ratios) <= MOST_CHECK_RATIO)}",
        f"{max(ratios):.2f}",
        f"{logging:.1%}: {verdict(logging <= MOST_LOGGING)}",
        f"{size:.2f}: {verdict(size < MOST_MEGABYTES)}",
    )


def replay(folder):
    """Check each NAME.certificate.json against NAME.instance.json, in CPU time. The certificate gives the prover's."""
    header = ("certificate", "status", "verified", "proving, s", "checking, s", "checking / proving", "")
    print(line(*header), line(*["---"] * len(header)), sep="\n")
    for source in sorted(folder.glob("*.instance.json")):
        name, instance = source.name.removesuffix(".instance.json"), routeproof.read(source)
        started = time.process_time()
        document = json.loads((folder / f"{name}.certificate.json").read_text(encoding="utf-8"))
        report = check_certificate(instance, document, Clock(CHECK_SECONDS), search_seconds=0)
        proving, checking = document["method"]["seconds"], time.process_time() - started
        ratio = f"{checking / proving:.2f}: {verdict(checking <= MOST_REPLAY_RATIO * proving)}"
        figures = (verdict(report.verified_by == "proof-checker"), f"{proving:.1f}", f"{checking:.1f}", ratio)
        print(line(name, document["status"], *figures, " ".join(report.faults + report.rests_on)), flush=True)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**30 if sys.platform == "darwin" else 2**20)
    print(f"\nPeak memory {peak:.2f} GB: {verdict(peak < MOST_GIGABYTES)}.")


def forgeries(num_instances):
    """The tests' forgeries and planted faults, on more instances. A false claim that is verified raises an error."""
    from tests.exact.proving import FAMILIES
    from tests.validation.proof_checker.test_fuzzing import fuzz
    from tests.validation.proof_checker.test_planted_faults import FAULTS, verdicts_on_false_proofs

    seeds = range(100, 100 + num_instances)
    fates = sum((fuzz(list(FAMILIES.values())[seed % 3](seed), seed, 50) for seed in seeds), Counter())
    print(f"\n{fates.total():,} forged certificates on {num_instances} instances, and none verified: {verdict(True)}.")
    print(f"{fates['rejected']:,} were rejected as malformed, and the steps of {fates['open']:,} fell short.\n")
    print(line("fault in the prover", "false proofs", "accepted"), line(*["---"] * 3), sep="\n")
    for plant in FAULTS:
        accepted = list(verdicts_on_false_proofs(plant, range(max(num_instances // 3, 100))))  # Some seldom matter.
        judged = verdict(bool(accepted) and not any(accepted))
        print(line(plant.__name__.replace("_", " "), len(accepted), f"{sum(accepted)}: {judged}"), flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sets", nargs="*", metavar="SET", help=f"of: {', '.join(SETS)}, forgeries")
    parser.add_argument("--instances", type=int, default=150, metavar="N", help="for the forgeries")
    parser.add_argument("--data", metavar="DIR", help="the folder of the public sets; default: the user's cache")
    parser.add_argument("--only", nargs="+", default=["*"], metavar="PATTERN", help="of instance names")
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help="for each proof")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="save the instances and certificates here")
    parser.add_argument("--replay", type=Path, metavar="DIR", help="check the certificates saved there, and no more")
    arguments = parser.parse_args()
    if arguments.keep is not None:
        arguments.keep.mkdir(parents=True, exist_ok=True)
    if strangers := set(arguments.sets) - {*SETS, "forgeries"}:
        parser.error(f"unknown sets: {', '.join(sorted(strangers))}")

    if arguments.replay is not None:
        stored = Path(__file__).parents[1] / "tests" / "stored" / "certificate-2.json"
        routeproof.check("stw-r101-25", stored, formulation="none")  # Loads the checker's compiled code.
        replay(arguments.replay)
        return
    routeproof.check(routeproof.certify("mdspd-16"), formulation="none")  # Loads the compiled code.
    log_seconds, summaries = timed_logging(), []
    for name in arguments.sets or [*SETS, "forgeries"]:
        if name == "forgeries":
            forgeries(arguments.instances)
            continue
        header = (name, "status", "verified", "steps", "proving, s", "logging, s", "checking, s", "MB", "")
        print("", line(*header), line(*["---"] * len(header)), sep="\n", flush=True)
        measurements = []
        for job in SETS[name][0]:
            if any(fnmatch.fnmatch(job.name.lower(), pattern.lower()) for pattern in arguments.only):
                limited = job._replace(seconds=arguments.time_limit or job.seconds)
                measurements.append(each := measure(limited, arguments.data, log_seconds, arguments.keep))
                print(line(*each[:4], *(f"{figure:.2f}" for figure in each[4:8]), each.remark), flush=True)
        if measurements:
            summaries.append(summary(name, measurements, SETS[name][1]))
    header = ("instances", "optima verified", "bounds verified", "checking / proving, median", "most")
    header += ("logging / proving, most", "most MB")
    if summaries:
        print("", line(*header), line(*["---"] * len(header)), *summaries, sep="\n")


if __name__ == "__main__":
    main()
    raise SystemExit(exit_status())
