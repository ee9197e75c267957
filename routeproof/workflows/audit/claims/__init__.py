"""What the papers state, as data: one file a paper, with each figure as printed and the place where it stands.

A claim with "each" is a template: it yields one claim per row of that table, with {column} replaced by the cell.
"""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from importlib.resources import files
from typing import Any

from routeproof.instances.native import require_format
from routeproof.workflows.audit.figures import Figure

CLAIMS_FORMAT = "routeproof/claims/1"


@dataclass(frozen=True, kw_only=True)
class Claim:
    """`terms` holds what its `kind` needs. `cell` is (table, row, column) for one figure among many alike."""

    paper: str
    id: str
    kind: str
    source: str
    claim: str
    published: str | None = None
    problem: str | None = None
    assumptions: tuple[str, ...] = ()
    cell: tuple[str, ...] | None = None
    terms: Mapping[str, Any] = field(default_factory=dict)

    @property
    def figure(self) -> Figure:
        assert self.published is not None
        return Figure.printed(self.published)


def load_claims(paper: str) -> list[Claim]:
    document = json.loads((files(__name__) / f"{paper}.json").read_bytes())
    require_format(document, CLAIMS_FORMAT)
    return [_claim(paper, entry, document) for template in document["claims"] for entry in _entries(template, document)]


def _entries(template: dict[str, Any], document: dict[str, Any]) -> Iterator[dict[str, Any]]:
    if (table := template.pop("each", None)) is None:
        yield template
    else:
        yield from (_filled(template, row) for row in _rows(document, table))


def _rows(document: dict[str, Any], name: str) -> list[dict[str, str]]:
    heading, *lines = ([cell.strip() for cell in line.split("|")] for line in document["tables"][name])
    return [dict(zip(heading, line, strict=True)) for line in lines]


def _filled(template: Any, row: Mapping[str, str]) -> Any:
    if isinstance(template, dict):
        return {key: _filled(value, row) for key, value in template.items()}
    if isinstance(template, list):
        return [_filled(value, row) for value in template]
    return template.format_map(row) if isinstance(template, str) else template


def _claim(paper: str, entry: dict[str, Any], document: dict[str, Any]) -> Claim:
    own = {key: entry.pop(key, None) for key in ("kind", "source", "claim", "published", "problem")}
    name, cell = entry.pop("id"), entry.pop("cell", None)
    assumptions = tuple(document["assumptions"][key] for key in entry.pop("assumes", ()))
    if "table" in entry:
        entry["table"] = _rows(document, entry["table"])
    if "routes" in entry:
        entry["routes"] = document["routes"][entry["routes"]]
    identifier = f"{paper}/{name}".lower()
    return Claim(paper=paper, id=identifier, **own, assumptions=assumptions, cell=cell and tuple(cell), terms=entry)
