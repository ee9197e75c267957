"""A finding as a file. It holds its instance, and is itself a solution file of that instance."""

import re
from dataclasses import asdict
from pathlib import Path
from typing import Any

from routeproof.instances import values
from routeproof.instances.instance import Instance
from routeproof.instances.native import (
    Document,
    dumps,
    fingerprint,
    instance_document,
    instance_from_document,
    require_format,
    solution_document,
)
from routeproof.instances.reading import reading_json
from routeproof.instances.solution import Solution
from routeproof.instances.writing import write_instance
from routeproof.support.errors import InputError
from routeproof.support.files import FilePath, write_text
from routeproof.support.folders import make_folder
from routeproof.validation.verifier.examination import Finding
from routeproof.validation.verifier.trials import MOST_CUSTOMERS

FINDING_FORMAT = "routeproof/finding/1"
_MOST_KINDS = 9  # Three depots with three vehicle types.


def finding_document(finding: Finding) -> Document:
    return {
        "kind": finding.kind,
        "rule": finding.rule,
        "message": finding.message,
        "cost": finding.cost,
        "model_cost": finding.model_cost,
        "routes": solution_document(Solution(finding.routes))["routes"],
        "arcs": [list(arc) for arc in finding.arcs],
        "conflict": [asdict(row) for row in finding.conflict],
        "values": finding.values,
        "instance": instance_document(finding.instance),
    }


def save_finding(finding: Finding, model: str, seed: int, folder: FilePath) -> Path:
    """Write the finding and, beside it, its instance. The name holds a hash, so that no other finding is lost."""
    make_folder(folder)
    name = re.sub(r"\W+", "-", re.split(r"[/\\]", model)[-1].replace(".py", "")).strip("-")[:60]
    path = Path(folder) / f"{name}-{finding.kind}-{fingerprint(finding.instance)[:6]}.json"
    write_instance(finding.instance, path.with_suffix(".instance.json"))
    write_text(path, dumps({"format": FINDING_FORMAT, "model": model, "seed": seed} | finding_document(finding)))
    return path


def read_finding(path: FilePath) -> tuple[Instance, int]:
    """The instance and the seed of a saved finding. The model that it names is never run unasked."""
    with reading_json(path) as document:
        if not isinstance(document, dict):
            raise InputError("this is no finding of verify-model.")
        require_format(document, FINDING_FORMAT)
        instance = _entry(document, "instance", instance_from_document)
        if instance.num_customers > MOST_CUSTOMERS or len(instance.kinds) > _MOST_KINDS:
            raise InputError("this instance has too many solutions to list.", path=("instance",))
        return instance, _entry(document, "seed", values.whole)


def _entry(document: Document, key: str, read: Any) -> Any:
    if key not in document:
        raise InputError(f'"{key}" is missing.')
    try:
        return read(document[key])
    except InputError as error:
        raise error.under(key) from None
