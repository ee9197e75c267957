"""One picture of any solution, valid or not: the map, the timeline, the loads, and what is wrong."""

import textwrap
from collections.abc import Collection, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from routeproof.instances.instance import Instance
from routeproof.instances.reading import InstanceSource, SolutionSource, read, read_solution
from routeproof.instances.solution import Solution
from routeproof.report.figures import ALARM, GREY, INK, Picture, require_picture_path, save, shortened, styled
from routeproof.report.route_charts import draw_loads, draw_timeline, label_rows, lanes
from routeproof.report.route_map import Arc, draw_map
from routeproof.report.text import counted, describe
from routeproof.support.files import FilePath
from routeproof.validation.findings import RuleReport
from routeproof.validation.rules import check_rules

_MOST_MESSAGES = 6
_LINE, _HEADING, _LEGEND, _AXIS = 0.17, 0.62, 0.4, 0.75  # Heights in inches.


def plot(instance: InstanceSource, solution: SolutionSource | None = None, *, out: FilePath | None = None) -> Figure:
    """Check a solution and draw it, or without one the instance alone. `out` is a .png, .svg or .pdf file."""
    if out is not None:
        require_picture_path(out)
    instance = read(instance)
    figure = solution_figure(instance, None if solution is None else checked(instance, solution))
    if out is not None:
        save(figure, out)
    return figure


def checked(instance: Instance, solution: SolutionSource) -> RuleReport:
    return check_rules(instance, read_solution(solution, instance))


def draw_solution(
    instance: Instance,
    solution: Solution,
    path: FilePath,
    *,
    arcs: Collection[Arc] = (),
    title: str | None = None,
    notes: Sequence[str] = (),
) -> None:
    """Of the `arcs`, those on no route are drawn as loose. `notes` are listed before the violations."""
    save(solution_figure(instance, check_rules(instance, solution), arcs=arcs, title=title, notes=notes), path)


@styled()
def solution_figure(
    instance: Instance,
    report: RuleReport | None,
    *,
    arcs: Collection[Arc] = (),
    title: str | None = None,
    notes: Sequence[str] = (),
) -> Picture:
    rows = [] if report is None else lanes(report)
    num_rows = rows[-1].bottom + 2 if rows else 0
    body = min(max(0.15 * num_rows + _AXIS, 4.6 if rows else 6.5), 11.0)
    widths = [min(body + 0.4, 9.0), 4.6, 1.7] if rows else [8.5]
    width = sum(widths) + 0.6
    lines = _messages(report, notes, int(13.5 * width))
    foot = _LEGEND + _LINE * len(lines) + 0.1 * bool(lines)
    height = _HEADING + body + foot
    figure = Picture(figsize=(width, height), layout="constrained")
    figure.get_layout_engine().set(rect=(0.005, foot / height, 0.99, body / height))  # type: ignore[union-attr, call-arg]
    panels = figure.subplots(1, len(widths), width_ratios=widths, squeeze=False)[0]

    draw_map(panels[0], instance, report.routes if report else (), report.violations if report else (), arcs)
    if report is not None and rows:
        points_per_row = 72 * (body - _AXIS) / num_rows
        panels[0].set_title("Routes")
        draw_timeline(panels[1], instance, report, points_per_row)
        draw_loads(panels[2], instance, report)
        label_rows(panels[1], instance, rows, points_per_row)
        panels[2].set(ylim=panels[1].get_ylim(), yticks=[])
        for panel in panels[1:]:
            panel.grid(axis="x")
            panel.tick_params(axis="y", length=0)

    def write(inches_down: float, text: str, **look: Any) -> None:
        figure.text(0.15 / width, 1 - inches_down / height, text, va="top", **look)

    is_wrong = report is not None and bool(report.violations)
    write(0.12, title or verdict(instance, report), fontsize=12, fontweight="bold", color=ALARM if is_wrong else INK)
    write(0.37, shortened(describe(instance).removeprefix(f"{instance.name}: "), int(14 * width)), color=GREY)
    for number, line in enumerate(lines):
        write(_HEADING + body + _LEGEND + _LINE * number, line, color=ALARM)
    entries: dict[str, Any] = {}
    for panel in panels:
        handles, labels = panel.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 1 - (_HEADING + body) / height), "ncols": 9}
    figure.legend(entries.values(), entries.keys(), columnspacing=1.4, handletextpad=0.5, borderaxespad=0.1, **place)
    return figure


def verdict(instance: Instance, report: RuleReport | None) -> str:
    name = shortened(instance.name or "instance", 40)
    if report is None:
        return name
    state = "feasible" if report.feasible else f"infeasible, {counted(len(report.violations), 'violation')}"
    if report.feasible and report.violations:
        state += ", but not at the cost that it claims"
    return f"{name}: cost {report.objective:.2f} with {counted(report.num_routes, 'route')}, {state}"


def default_picture_path(source: str) -> str:
    return f"{Path(source).stem}.png"


def plot_document(instance: Instance, report: RuleReport | None, path: str) -> dict[str, Any]:
    return {
        "instance": instance.name,
        "rounding": instance.travel.rounding,
        "feasible": None if report is None else report.feasible,
        "objective": None if report is None else report.objective,
        "file": path,
    }


def _messages(report: RuleReport | None, notes: Sequence[str], width: int) -> list[str]:
    """The first violation of each kind comes before the second of any."""
    kinds: dict[str, list[str]] = {}
    for each in report.violations if report else ():
        if not any(each.message in note for note in notes):
            kinds.setdefault(each.kind, []).append(each.message)
    messages = [message for turn in zip_longest(*kinds.values()) for message in turn if message]
    if len(messages) > _MOST_MESSAGES + 1:
        messages[_MOST_MESSAGES:] = [f"And {len(messages) - _MOST_MESSAGES} more: `routeproof check` lists them all."]
    return [line for message in (*notes, *messages) for line in textwrap.wrap(message, width, max_lines=3)]
