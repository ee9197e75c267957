"""The instances of the five papers. `stw-r101-25` holds the first 25 customers of R101 by Solomon (1987)."""

import json
from importlib.resources import files

from routeproof.instances.instance import Instance
from routeproof.instances.native import instance_from_document

PAPERS = {
    "mtw": "multiple time windows",
    "svrp": "Poisson demand",
    "stw": "broken-line soft windows",
    "mdspd": "several depots, mixed fleet, pickup and delivery",
    "spdtw": "pickup and delivery with windows",
}
CASES = (
    "mtw-12",
    "svrp-10",
    "svrp-11",
    "svrp-16",
    "stw-r101-25",
    "mdspd-16",
    "mdspd-16-mixed",
    "mdspd-16-delivery",
    "mdspd-16-pickup",
    "spdtw-nanjing",
)


def paper_of(case: str) -> str:
    return case.partition("-")[0]


def load_case(name: str) -> Instance:
    return instance_from_document(json.loads((files(__name__) / f"{name}.json").read_bytes()))
