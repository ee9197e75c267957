"""The reach of `certify` on the public sets.

python benchmarks/exact.py --data DIR                        every target
python benchmarks/exact.py --data DIR --workers 2 cvrplib    one of them, on two threads
python benchmarks/exact.py --data DIR --jobs 2 solomon-25    two instances at a time
python benchmarks/exact.py --data DIR reach                  the formulations side by side
"""

import argparse
import fnmatch
import json
import multiprocessing
import os
import resource
import statistics
import sys
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

sys.path.insert(0, str(Path(__file__).parents[1]))
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from targets import exit_status, verdict

import routeproof
from routeproof.formats.datasets.cache import find
from routeproof.formats.datasets.catalogue import data_set
from routeproof.formats.datasets.published import published_value
from routeproof.instances.cases import CASES
from routeproof.instances.native import dumps
from routeproof.support.clock import Clock
from routeproof.workflows.certificates.check import check_certificate
from routeproof.workflows.certificates.document import certificate_document

MOST_MEGABYTES = 4096
# Published as 619.52, which is below the optimum by more than rounding. It is held to this value instead.
CORRECTED = {"P-n23-k8": (619.5271, 0.00005)}


class Job(NamedTuple):
    set_name: str | None
    name: str
    seconds: float
    reading: dict
    formulation: str = "auto"


class Outcome(NamedTuple):
    job: Job
    status: str
    objective: float | None
    bound: float | None
    gap: float | None
    routes: int
    seconds: float
    megabytes: float
    published: float | None
    precision: float
    certificate: str

    @property
    def is_proven(self):
        return self.status == "optimal"

    @property
    def is_as_published(self):
        return self.published is not None and abs(self.objective - self.published) <= self.precision

    @property
    def contradicts_published(self):
        """A published value is some solution's cost. Under vehicles-first, with no more routes than a proven one."""
        is_comparable = self.published is not None and self.gap is not None
        return is_comparable and self.bound > self.published + self.precision


class Target(NamedTuple):
    text: str
    jobs: list[Job]
    is_met: Callable[[list[Outcome]], bool] | None


def jobs(set_name, patterns, seconds, **reading):
    names = [name for name in data_set(set_name).instances if any(fnmatch.fnmatch(name, each) for each in patterns)]
    return [Job(set_name, name, seconds, reading) for name in names]


def all_proven(outcomes):
    return all(each.is_proven for each in outcomes)


def at_most_open(count):
    return lambda outcomes: sum(not each.is_proven for each in outcomes) <= count


def as_published(allowed_open):
    def is_met(outcomes):
        proven = [each for each in outcomes if each.is_proven]
        return len(outcomes) - len(proven) <= allowed_open and all(each.is_as_published for each in proven)

    return is_met


def mean_gap(outcomes):
    gaps = [each.gap for each in outcomes]
    return None if None in gaps else statistics.mean(gaps)


def has_mean_gap(most):
    return lambda outcomes: mean_gap(outcomes) is not None and mean_gap(outcomes) <= most


SMALL_WANG_CHEN = ("rcdp100[147]", "rcdp250[147]", "rcdp500[147]")
REACH = [
    *(Job(None, name, 60, {}) for name in ("svrp-16", "mdspd-16", "stw-r101-25")),
    *jobs("wang-chen", ("rcdp1004", "rcdp250[14]", "rcdp5001"), 60, vehicles=25),
]
TARGETS = {
    "cases": Target("all proven, each within 60 s", [Job(None, name, 60, {}) for name in CASES], all_proven),
    "wang-chen-small": Target(
        "all proven under both objectives, each within 300 s",
        [
            job
            for objective in ("cost", "vehicles-first")
            for job in jobs("wang-chen", SMALL_WANG_CHEN, 300, vehicles=25, objective=objective)
        ],
        all_proven,
    ),
    "solomon-25": Target(
        "at least 54 of 56 proven within 60 s each, at the published values",
        jobs("solomon", ["*"], 60, customers=25, rounding="truncate-1"),
        as_published(allowed_open=2),
    ),
    "solomon-100": Target(
        "at least 52 of 56 proven within 120 s each, at the published values",
        jobs("solomon", ["*"], 120, rounding="truncate-1"),
        as_published(allowed_open=4),
    ),
    "cvrplib": Target(
        "A, B, E and P all proven within 120 s each, with the k vehicles of the name",
        [
            job._replace(reading={"vehicles": int(job.name.split("-k")[1])})
            for job in jobs("cvrplib", ["[ABEP]-*"], 120)
        ],
        all_proven,
    ),
    "dethloff": Target("at least 18 of 20 proven within 120 s each", jobs("dethloff", ["CON*"], 120), at_most_open(2)),
    "christiansen-lysgaard": Target(
        "at least 23 of 24 proven within 120 s each, at the published optima",
        jobs("christiansen-lysgaard", ["*"], 120),
        as_published(allowed_open=1),
    ),
    "wang-chen-1": Target(
        "series 1 all proven within 120 s each",
        jobs("wang-chen", ("cdp1??", "rdp1??", "rcdp1??"), 120, vehicles=25, objective="cost"),
        all_proven,
    ),
    "wang-chen-2": Target(
        "series 2 at a mean proven gap of at most 1% in 120 s each",
        jobs("wang-chen", ("cdp2??", "rdp2??", "rcdp2??"), 120, vehicles=25, objective="cost"),
        has_mean_gap(0.01),
    ),
    "avci-topaloglu": Target(
        "all proven within 120 s each", jobs("avci-topaloglu", ["instance10[1-6]"], 120), all_proven
    ),
    "belhaiza-25": Target(
        "all proven within 120 s each", jobs("belhaiza", ("rm10?", "cm10?"), 120, customers=25), all_proven
    ),
    "large": Target(
        "a bound for all in 60 s each",
        jobs("gehring-homberger", ("[CR]1_2_1", "[CR]1_10_1", "R2_10_1"), 60) + jobs("cvrplib", ["X-n1001-*"], 60),
        lambda outcomes: mean_gap(outcomes) is not None,
    ),
    "reach": Target(
        "none: the formulations side by side, 60 s each",
        [job._replace(formulation=name) for job in REACH for name in ("repaired", "compact", "routes")],
        None,
    ),
}


def run(task):
    job, folder, checks, workers, kept = task
    source = job.name if job.set_name is None else find(job.set_name, job.name, folder)
    if source is None:
        raise FileNotFoundError(f"{job.name} is missing: give --data, or run `routeproof data get {job.set_name}`.")
    instance = routeproof.read(source, **job.reading)
    result = routeproof.certify(instance, formulation=job.formulation, time_limit=job.seconds, workers=workers)
    if kept:
        result.save(kept / f"{job.set_name}.{job.name}.json")
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    entry = published_value(instance)
    published, precision = CORRECTED.get(job.name) or ((entry.value, entry.precision) if entry else (None, 0.0))
    return Outcome(
        job,
        *(result.status, result.objective, result.lower_bound, result.gap, len(result.routes), result.seconds),
        megabytes,
        published,
        precision + 1e-6,
        checked(instance, result) if checks else "",
    )


def checked(instance, result):
    clock = Clock()
    report = check_certificate(instance, json.loads(dumps(certificate_document(result))), clock)
    outcome = f"verified by {report.verified_by}" if report.verified else "holds" if report.holds else "REJECTED"
    return f"{outcome}, {clock.elapsed:.1f} s"


def line(*cells):
    return f"| {' | '.join(map(str, cells))} |"


def shown(value, form=".2f"):
    return "" if value is None else format(value, form)


def row(outcome):
    job = outcome.job
    variant = [each for each in (job.reading.get("objective"), job.formulation) if each not in (None, "cost", "auto")]
    return line(
        ", ".join([job.name, *variant]),
        outcome.status,
        outcome.routes,
        *map(shown, (outcome.objective, outcome.bound)),
        shown(outcome.gap, ".2%"),
        shown(outcome.published)
        + " (corrected)" * (job.name in CORRECTED)
        + " BELOW THE BOUND" * outcome.contradicts_published,
        f"{outcome.seconds:.1f}",
        f"{outcome.megabytes:.0f}",
        outcome.certificate,
    )


def summary(name, outcomes, is_whole):
    target = TARGETS[name]
    faults = {
        "a bound above a published value": any(each.contradicts_published for each in outcomes),
        "a rejected certificate": any("REJECTED" in each.certificate for each in outcomes),
        "over the time limit": any(each.seconds > 1.1 * each.job.seconds + 2 for each in outcomes),
        "over 4 GB": any(each.megabytes > MOST_MEGABYTES for each in outcomes),
    }
    judged = [f"{verdict(False)}: {fault}" for fault, is_found in faults.items() if is_found]
    if not judged and target.is_met is not None:
        judged = [verdict(target.is_met(outcomes)) if is_whole else "a sample"]
    return line(
        name,
        target.text,
        f"{sum(each.is_proven for each in outcomes)} of {len(outcomes)}",
        shown(mean_gap(outcomes), ".2%"),
        shown(max((each.seconds for each in outcomes if each.is_proven), default=None), ".1f"),
        f"{max(each.megabytes for each in outcomes):.0f}",
        "; ".join(judged),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("targets", nargs="*", metavar="TARGET", help=f"of: {', '.join(TARGETS)}")
    parser.add_argument("--data", metavar="DIR", help="the folder of the public sets; default: the user's cache")
    parser.add_argument("--jobs", type=int, default=1, metavar="N", help="instances at a time")
    parser.add_argument("--workers", type=int, default=1, metavar="N", help="threads for each")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="a folder for the certificates")
    parser.add_argument("--only", nargs="+", default=["*"], metavar="PATTERN", help="of instance names")
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help="in place of each target's own")
    parser.add_argument("--check", action="store_true", help="also check each certificate")
    arguments = parser.parse_args()
    if strangers := set(arguments.targets) - set(TARGETS):
        parser.error(f"unknown targets: {', '.join(sorted(strangers))}")

    routeproof.certify("mdspd-16")  # Compiles once, before the workers would each do so.
    verdicts = []
    for name in arguments.targets or [name for name, target in TARGETS.items() if target.is_met]:
        chosen = [
            job._replace(seconds=arguments.time_limit or job.seconds)
            for job in TARGETS[name].jobs
            if any(fnmatch.fnmatch(job.name.lower(), pattern.lower()) for pattern in arguments.only)
        ]
        header = (name, "status", "routes", "cost", "bound", "gap", "published", "seconds", "peak MB", "certificate")
        print("", line(*header), line(*["---"] * len(header)), sep="\n", flush=True)
        outcomes = []
        # Fresh processes for each set, so that the peak memory so far is that of the set.
        with multiprocessing.get_context("spawn").Pool(arguments.jobs) as pool:
            options = (arguments.data, arguments.check, arguments.workers, arguments.keep)
            for outcome in pool.imap(run, [(job, *options) for job in chosen]):
                outcomes.append(outcome)
                print(row(outcome), flush=True)
        if outcomes:
            verdicts.append(summary(name, outcomes, chosen == TARGETS[name].jobs))
    header = ("instances", "target", "proven", "mean gap", "longest proof, s", "most MB", "verdict")
    print("", line(*header), line(*["---"] * len(header)), *verdicts, sep="\n")


if __name__ == "__main__":
    main()
    raise SystemExit(exit_status())
