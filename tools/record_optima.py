"""Add optima to tools/proven_optima.csv, from which pin_datasets.py takes them into the catalogue.

python tools/record_optima.py DIR CERTIFICATES

CERTIFICATES is a folder that `benchmarks/exact.py --keep` has filled. An optimum is recorded only if the proof checker
verifies its certificate here, and only for the sets of OPTIONS, for which we know of no published proofs.
"""

import argparse
import csv
import json
from pathlib import Path

import routeproof
from routeproof.formats.datasets.cache import find

TABLE = Path(__file__).with_name("proven_optima.csv")
COLUMNS = ("set", "instance", "value", "vehicles")
OPTIONS = {"wang-chen": {"vehicles": 25, "objective": "cost"}}  # How each set is read.


def recorded():
    return list(csv.DictReader(TABLE.read_text().splitlines())) if TABLE.exists() else []


def command(set_name):
    options = "".join(f" --{key} {value}" for key, value in OPTIONS[set_name].items())
    return f"routeproof certify FILE{options} --time-limit inf"


def verified_row(set_name, name, certificate, data):
    if json.loads(certificate.read_text())["status"] != "optimal":
        return None
    instance = routeproof.read(find(set_name, name, data), **OPTIONS[set_name])
    result = routeproof.check(instance, certificate, time_limit=600)
    report = result.certificate
    if (report.status, report.verified, report.verified_by) != ("optimal", True, "proof-checker"):
        return None
    return dict(zip(COLUMNS, (set_name, name, f"{result.objective:.4f}", len(result.routes)), strict=True))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", metavar="DIR")
    parser.add_argument("certificates", type=Path, metavar="CERTIFICATES")
    arguments = parser.parse_args()
    rows = {(row["set"], row["instance"]): row for row in recorded()}
    for path in sorted(arguments.certificates.glob("*.*.json")):
        key = tuple(path.stem.split(".", 1))
        if key[0] in OPTIONS and key not in rows and (row := verified_row(*key, path, arguments.data)):
            rows[key] = row
    with TABLE.open("w", newline="") as file:
        writer = csv.DictWriter(file, COLUMNS, lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows[key] for key in sorted(rows))


if __name__ == "__main__":
    main()
