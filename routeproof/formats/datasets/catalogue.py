"""What is known about each public set."""

import json
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import PurePosixPath

from routeproof.instances.native import require_format
from routeproof.support.errors import InputError, unknown

CATALOGUE_FORMAT = "routeproof/data-set/1"
# The values that are no ordinary records: what each kind is called, and what that means.
CAVEATS = {
    "weak": ("weak record", "better solutions are known for it or for others from its source"),
    "own": ("routeproof's own value", "it comes from a short run made for routeproof, and is not published"),
    "proven": ("routeproof's proven optimum", "it is not published, and the command given as its source proves it"),
}
_PINNED = "routeproof.formats.datasets.pinned"


@dataclass(frozen=True)
class PinnedFile:
    """`path` is relative to the set's folder. Solutions lie in a folder of their own."""

    path: str
    address: str
    size: int
    sha256: str


@dataclass(frozen=True)
class PublishedValue:
    """The best value known for one problem, under one objective, rounding and fleet.

    `fleet` is the count of every vehicle type that it was found under, None for no limit. `vehicles` is how many
    its solution uses, where that is known. `is_optimal` repeats the source's claim. `standing` is "published", or one
    of `CAVEATS`.
    """

    instance: str
    customers: int
    value: float
    precision: float
    objective: str
    rounding: str
    fleet: int | None
    vehicles: int | None
    is_optimal: bool
    source: str
    content: str
    standing: str = "published"


@dataclass(frozen=True)
class DataSet:
    name: str
    problem: str
    credit: str
    files: tuple[PinnedFile, ...]
    values: tuple[PublishedValue, ...]

    @property
    def instances(self) -> dict[str, PinnedFile]:
        return {PurePosixPath(file.path).stem: file for file in self.files if "/" not in file.path}


def set_names() -> list[str]:
    return sorted(file.name.removesuffix(".json") for file in files(_PINNED).iterdir() if file.name.endswith(".json"))


@cache
def data_set(name: str) -> DataSet:
    if name not in set_names():
        raise InputError(unknown("data set", name, set_names()))
    document = json.loads((files(_PINNED) / f"{name}.json").read_bytes())
    require_format(document, CATALOGUE_FORMAT)
    addresses, sources = document["addresses"], document["sources"]
    pinned = (
        PinnedFile(path, f"{addresses[address]}/{PurePosixPath(path).name}", size, sha256)
        for path, address, size, sha256 in document["files"]
    )
    rows = (dict(zip(document["columns"], row, strict=True)) for row in document["values"])
    values = (PublishedValue(**row | {"source": sources[row["source"]]}) for row in rows)
    return DataSet(name, document["problem"], document["credit"], tuple(pinned), tuple(values))
