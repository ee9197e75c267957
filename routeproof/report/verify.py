"""The verifier's result, for a person, for a program and for a test suite."""

import math
import shlex
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from routeproof.instances.instance import Instance
from routeproof.instances.solution import Route, Solution
from routeproof.models.formulations import FormulationSource
from routeproof.report.check import listed_rows
from routeproof.report.text import counted, table
from routeproof.validation.verifier.examination import Finding
from routeproof.validation.verifier.replay import finding_document
from routeproof.workflows.verify import VerifyResult, verify_model

_MOST_VALUES = 24


def assert_model_correct(model: FormulationSource, *, like: str | Iterable[str] | None = None, **options: Any) -> None:
    """Fail a test, with the counterexamples as its message, unless `verify_model` passes the model."""
    __tracebackhide__ = True
    result = verify_model(model, like=like, **options)
    if result.stop_reason == "interrupted":
        raise KeyboardInterrupt
    if not result.correct:
        raise AssertionError(verify_text(result))


def verify_text(result: VerifyResult, arguments: Sequence[str] = (), *, is_replay: bool = False) -> str:
    """`arguments` name the model on the command line, for the command that replays a finding."""
    parts = []
    for number, finding in enumerate(result.findings):
        lines = _finding_lines(finding)
        if result.files and arguments:
            command = shlex.join(["routeproof", "verify-model", *arguments, "--replay", str(result.files[number])])
            lines += [f"  Picture: {picture_path(result.files[number])}", f"  Replay:  {command}"]
        parts.append("\n".join(lines))
    return "\n\n".join([*parts, "\n".join([_verdict(result, is_replay), *_effort(result), *result.notes])])


def verify_document(result: VerifyResult) -> dict[str, Any]:
    files = [{"file": str(path), "picture": str(picture_path(path))} for path in result.files]
    findings = [finding_document(finding) for finding in result.findings]
    return {
        **{name: value for name, value in vars(result).items() if name != "files"},
        "findings": [finding | (files[number] if files else {}) for number, finding in enumerate(findings)],
    }


def picture_path(finding_file: Path) -> Path:
    return finding_file.with_suffix(".png")


def draw_findings(result: VerifyResult) -> None:
    """A picture beside each saved finding."""
    for finding, file in zip(result.findings, result.files, strict=False):
        from routeproof.report.plot import draw_solution

        instance = finding.instance
        nodes = {node.id: number for number, node in enumerate(instance.nodes)}
        conflict = [f"In conflict: {', '.join(row.label for row in finding.conflict)}."] if finding.conflict else []
        draw_solution(
            instance,
            Solution(finding.routes),
            picture_path(file),
            arcs=[(nodes[origin], nodes[target]) for origin, target in finding.arcs],
            title=f"{result.model.rpartition('/')[2]}: {finding.kind}",
            notes=[finding.message, *conflict],
        )


def _verdict(result: VerifyResult, is_replay: bool) -> str:
    if result.findings:
        return f"{result.model} is not correct: {', '.join(finding.kind for finding in result.findings)}."
    if result.correct is None:
        why = "HiGHS left too many questions open" if result.stop_reason == "finished" else "it was stopped early"
        return f"No verdict on {result.model}: nothing was found, but {why}."
    if is_replay:
        return f"{result.model} is right on this one instance. Verify it again without --replay."
    return f"{result.model} passed. That is evidence, not proof: a fault that needs a larger instance stays hidden."


def _effort(result: VerifyResult) -> list[str]:
    if not result.trials:
        return []
    sizes = " to ".join(map(str, sorted({min(result.sizes), max(result.sizes)})))
    lines = [
        f"Tried {counted(result.trials, 'instance')} of {sizes} customer{'' if sizes == '1' else 's'} with seed "
        f"{result.seed} in {result.seconds:.1f} s."
    ]
    if not result.findings:
        lines += [
            f"Fixed {counted(result.solutions, 'valid solution')} in the model and compared the costs.",
            f"Searched {counted(result.searches, 'time')} for an invalid point, and on "
            f"{counted(result.exhausted, 'instance')} showed that the model holds no invalid routes.",
        ]
        if result.edge_cases:
            lines.append(f"Edge cases: {', '.join(result.edge_cases)}.")
    if result.undecided and result.stop_reason == "finished":
        lines.append(f"HiGHS gave no usable answer {counted(result.undecided, 'time')}; a huge big-M can cause that.")
    if result.findings and result.stop_reason != "finished":
        lines.append("It was stopped early, so a smaller counterexample may exist.")
    return lines


def _finding_lines(finding: Finding) -> list[str]:
    body = [finding.message, "", *_instance_lines(finding.instance), ""]
    body += [f"Route {number}: {_route(finding.instance, route)}" for number, route in enumerate(finding.routes, 1)]
    if finding.rule is not None and sum(len(route.customers) + 1 for route in finding.routes) != len(finding.arcs):
        body.append(f"Arcs: {', '.join(' -> '.join(arc) for arc in finding.arcs)}")
    if finding.conflict:
        body += ["With these arcs fixed, the following cannot hold together:", *listed_rows(finding.conflict)]
    if finding.values:
        shown = [f"{name} = {value:.6g}" for name, value in finding.values.items()]
        body.append(f"The point: {', '.join(shown[:_MOST_VALUES])}{', ...' * (len(shown) > _MOST_VALUES)}")
    heading = finding.kind if finding.rule is None else f"{finding.kind} ({finding.rule})"
    return [heading, *(f"  {line}".rstrip() for line in body)]


def _route(instance: Instance, route: Route) -> str:
    way = " -> ".join([str(route.depot), *route.customers, str(route.depot)])
    return way if len(instance.vehicle_types) == 1 else f"{way} with type {route.vehicle_type}"


def _instance_lines(instance: Instance) -> list[str]:
    """All of a tiny instance. Columns that are empty are left out."""
    rows = [
        {"node": f"depot {each.id}", "x": each.x, "y": each.y, "windows": (each.window,), "capacity": each.capacity}
        for each in instance.depots
    ]
    rows += [vars(each) | {"node": each.id} for each in instance.customers]
    names = ("node", "x", "y", "delivery", "pickup", "service", "windows", "tolerance", "capacity")
    cells = {name: [_shown(row.get(name)) for row in rows] for name in names}
    cells = {name: column for name, column in cells.items() if name in names[:3] or set(column) - {"", "0"}}
    lines = table(list(cells), zip(*cells.values(), strict=True)).splitlines()
    for vehicle in instance.vehicle_types:
        lines.append(f"Vehicle type {vehicle.id}: {_settings(vehicle, id=vehicle.id, distance_cost=1, fixed_cost=0)}")
    if instance.windows.rule != "hard":
        lines.append(f"Windows: {_settings(instance.windows, early=0, late=0)}")
    if instance.demand.rule != "fixed":
        lines.append(f"Demand: {_settings(instance.demand)}")
    if travel := _settings(instance.travel, metric="euclidean", rounding="none", speed=1):
        lines.append(f"Travel: {travel}")
    return lines


def _settings(part: Any, **usual: Any) -> str:
    shown = {name: _shown(value) for name, value in vars(part).items() if name not in usual or value != usual[name]}
    return ", ".join(f"{name} {text}" for name, text in shown.items() if text)


def _shown(value: Any) -> str:
    """Nothing for what sets no limit."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if value in (None, math.inf, (), ((0, math.inf),)):
        return ""
    if isinstance(value, tuple | list):
        is_nested = isinstance(value[0], tuple | list)
        return " ".join(map(_shown, value)) if is_nested else f"[{', '.join(_shown(each) or 'inf' for each in value)}]"
    return f"{value + 0.0:.8g}" if isinstance(value, float) else str(value)
