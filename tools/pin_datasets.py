"""Write the catalogue of the public sets from a folder that holds their files and tables of values.

python tools/pin_datasets.py DIR

DIR has a folder for each set, with its instances, `solutions/`, and `best_known*.csv` with the columns
instance, value, vehicles, proven_optimal, objective, rounding and source. The optima of tools/proven_optima.csv
are added.
"""

import argparse
import csv
import hashlib
import re
from dataclasses import fields
from pathlib import Path

from record_optima import OPTIONS, command, recorded

from routeproof.formats.datasets import pinned
from routeproof.formats.datasets.catalogue import CATALOGUE_FORMAT, PublishedValue
from routeproof.formats.datasets.published import content_key
from routeproof.formats.reading import read
from routeproof.formats.text.tokens import Token
from routeproof.instances.native import dumps

RAW = "https://raw.githubusercontent.com"
LKH = f"{RAW}/c4v4/LKH3/66443c2723a195428c0c2a9ed3c8e99e772345ef"
JSPRIT = f"{RAW}/graphhopper/jsprit/98c298b53d11f8a9861c1c631a26040a0534e102/jsprit-instances/instances"
OPTAL = f"{RAW}/ScheduleOpt/optalcp-benchmarks/adcef15/benchmarks"
PYVRP = f"{RAW}/PyVRP/Instances/1445e12"
AVCI = f"{RAW}/napoleaovn/HVRPSPD-MILP-based-VLSN/817de3a44228ac2960dd2212caf4a11a2c157709"

# For each set: its problem, its authors, and the address of the folder of each file, by the first pattern that fits.
# A file that none fits is not pinned.
SETS = {
    "avci-topaloglu": (
        "mixed fleet, pickup and delivery",
        "Avci and Topaloglu; solutions by Nepomuceno, Saboia and Coelho (2023)",
        {"solutions/": f"{AVCI}/solutions/BFS", "": f"{AVCI}/instances"},
    ),
    "belhaiza": ("multiple time windows", "Belhaiza, Hansen and Laporte (2014)", {"": f"{JSPRIT}/belhaiza"}),
    "christiansen-lysgaard": (
        "Poisson demand",
        "Christiansen and Lysgaard (2007)",
        {
            "": f"{RAW}/zeyde-eng/EEE_598_Project/90a1029e0b2dce6a6a0b6f4f4f745d421ff3815f"
            "/data/christiansen-and-lysgaard-2007"
        },
    ),
    "cordeau-mdvrp": ("several depots", "Cordeau, Gendreau and Laporte (1997)", {"": f"{JSPRIT}/cordeau"}),
    "cvrplib": (
        "capacity only",
        "Augerat et al. (A, B, P), Christofides and Eilon (E), Uchoa et al. (X, 2017)",
        {
            "(solutions/)?X": f"{PYVRP}/CVRP",
            **{f"solutions/{series}": f"{OPTAL}/cvrp/known-solutions/{series}" for series in "ABEP"},
            **{series: f"{OPTAL}/cvrp/data/{series}" for series in "ABP"},
            "E": f"{OPTAL}/cvrp/data-not-implemented/E",
        },
    ),
    "dethloff": (
        "pickup and delivery",
        "Dethloff (2001); tours by Helsgaun",
        {
            "solutions/": f"{LKH}/VRPSPD/TOURS/D",
            "": f"{RAW}/VictorTiezzi/INSTANCES/1f48ba4107fc2501df6f1f9668d1e07e29c8c381/VRPSPD/DETHLOFF",
        },
    ),
    "gehring-homberger": (
        "time windows, large",
        "Gehring and Homberger (1999)",
        {
            r"solutions/.*_10_": f"{PYVRP}/VRPTW",
            "solutions/": f"{OPTAL}/vrp-tw/known-solutions/Homberger-Gehring",
            "": f"{OPTAL}/vrp-tw/data/Homberger-Gehring",
        },
    ),
    "jd": (
        "pickup and delivery with windows, large",
        "Liu, Tang and Yao (arXiv 2011.06331), from JD Logistics",
        {"200_1": f"{RAW}/ccorbett0116/VRPSPDTW-HGS/8e119ee/data"},
    ),
    "solomon": (
        "time windows",
        "Solomon (1987); solutions from CVRPLIB",
        {"": f"{RAW}/PyVRP/VRPLIB/6d3c0a2f86de8478196e8758490fc3551ad81417/tests/data/cvrplib/Vrp-Set-Solomon"},
    ),
    "wang-chen": (
        "pickup and delivery with windows",
        "Wang and Chen (2012); tours by Helsgaun",
        {"solutions/": f"{LKH}/VRPSPDTW/TOURS/W", "": f"{LKH}/VRPSPDTW/INSTANCES/W"},
    ),
}
SOURCES = {
    "LKH-3": "c4v4/LKH3@66443c2:VRPSPDTW/RESULTS",
    "PyVRP 0.14.1": "unpublished: a short run of PyVRP 0.14.1 for routeproof",
    "ruin-and-recreate prototype": "unpublished: a short run of a prototype of routeproof's ruin-recreate",
}
UNITS = {"dethloff": 10_000}  # The papers divide the files' distances by this.
# Below the optima under truncation, 1146.9 and 1258.0, which no unrounded solution can beat.
IMPOSSIBLE = {("R109", "1101.37"), ("RC103", "1249.86")}
# Values that are off by more than half a unit: 619.5271 was cut short, and the others were rounded twice.
PRECISIONS = {
    ("P-n23-k8", "619.52"): 0.01,
    **dict.fromkeys([("cdp108", "932.50"), ("rcdp202", "1365.64"), ("rcdp5007", "809.72")], 0.0055),
}
# Short runs of PyVRP beat the first table by 6% on average. The second has the impossible values, and beaten ones.
WEAK_TABLES = {"avci-topaloglu/best_known.csv", "solomon/best_known_exact_distance.csv"}


def value_of(name, table, row, paths):
    """None where the value is impossible, or the table does not say which fleet it is for."""
    if (row["instance"], row["value"]) in IMPOSSIBLE:
        return None
    stem, _, cut = row["instance"].partition(".")
    instance = read(paths[stem], customers=int(cut) if cut else None)
    vehicles = int(row["vehicles"]) if row["vehicles"] else None
    is_vehicles_first = row["objective"].startswith("vehicles")
    # The fleets in LKH's copies of Wang and Chen's files are no part of the problem that the records are for.
    is_free = "free fleet" in row["objective"] or (is_vehicles_first and name == "wang-chen")
    fleet = None if is_free else instance.vehicle_types[0].count
    if "fixed fleet" in row["objective"] or (name == "cvrplib" and not stem.startswith("X")):
        if vehicles is None:
            return None
        fleet = vehicles
    cell, unit = Token(row["value"], stem), UNITS.get(name, 1)
    source = SOURCES.get(row["source"]) or re.sub(rf"/{re.escape(stem)}\.(sol|res|txt)", "", row["source"])
    standing = "weak" if f"{name}/{table.name}" in WEAK_TABLES else "published"
    return {
        "instance": row["instance"],
        "customers": instance.num_customers,
        "value": round(cell.number() * unit, 6),
        "precision": round(PRECISIONS.get((stem, cell.text), cell.precision()) * unit, 9),
        "objective": "vehicles-first" if is_vehicles_first else "cost",
        "rounding": "none" if row["rounding"] == "exact" else instance.travel.rounding,
        "fleet": fleet,
        "vehicles": vehicles,
        "is_optimal": row["proven_optimal"] == "yes",
        "source": source,
        "content": content_key(instance),
        "standing": "own" if source.startswith("unpublished") else standing,
    }


def proven_value(name, row, paths):
    instance = read(paths[row["instance"]], **OPTIONS[name])
    return {
        "instance": row["instance"],
        "customers": instance.num_customers,
        "value": float(row["value"]),
        "precision": 0.00005,
        "objective": instance.objective,
        "rounding": instance.travel.rounding,
        "fleet": instance.vehicle_types[0].count,
        "vehicles": int(row["vehicles"]),
        "is_optimal": True,
        "source": command(name),
        "content": content_key(instance),
        "standing": "proven",
    }


def is_beaten(value, others):
    """By another solution on record for the same places and rounding, which the value's fleet is large enough for."""

    def rank(each, margin):
        return each["vehicles"] if value["objective"] == "vehicles-first" else 0, each["value"] + margin

    return any(
        other["vehicles"] is not None
        and (other["content"], other["rounding"]) == (value["content"], value["rounding"])
        and other["vehicles"] <= (value["fleet"] or other["vehicles"])
        and rank(other, other["precision"]) < rank(value, -value["precision"] - 1e-9)
        for other in others
    )


def catalogue(name, folder):
    problem, credit, homes = SETS[name]
    addresses, files = list(homes.values()), []
    instances = [path for path in sorted(folder.iterdir()) if path.is_file() and path.suffix != ".csv"]
    for path in instances + sorted(folder.glob("solutions/*")):
        relative, content = path.relative_to(folder).as_posix(), path.read_bytes()
        for home in [index for index, pattern in enumerate(homes) if re.match(pattern, relative)][:1]:
            files.append([relative, home, len(content), hashlib.sha256(content).hexdigest()])
    tables = sorted(folder.glob("best_known*.csv"))
    rows = [(table, row) for table in tables for row in csv.DictReader(table.read_text().splitlines())]
    paths = {path.stem: path for path in instances}
    values = [value for row in rows if (value := value_of(name, *row, paths))]
    values += [proven_value(name, row, paths) for row in recorded() if row["set"] == name]
    for value in values:
        if value["standing"] == "published" and is_beaten(value, values):
            value["standing"] = "weak"
    sources = list(dict.fromkeys(value["source"] for value in values))
    columns = [field.name for field in fields(PublishedValue)]
    values = [value | {"source": sources.index(value["source"])} for value in values]
    return {
        "format": CATALOGUE_FORMAT,
        "problem": problem,
        "credit": credit,
        "addresses": addresses,
        "files": files,
        "sources": sources,
        "columns": columns,
        "values": [[value[column] for column in columns] for value in values],
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, metavar="DIR")
    data = parser.parse_args().data
    if missing := [name for name in SETS if not (data / name).is_dir()]:
        parser.error(f"{data} has no folder for: {', '.join(missing)}")
    for name in SETS:
        text = dumps(catalogue(name, data / name))
        Path(pinned.__file__).with_name(f"{name}.json").write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
