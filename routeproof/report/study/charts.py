"""The figures of a study."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from routeproof.instances.travel import Matrix
from routeproof.report.figures import ALARM, GREY, INK, Picture, colour, shortened, styled
from routeproof.report.route_map import draw_map
from routeproof.report.study.tables import KINDS, yardstick
from routeproof.report.text import counted
from routeproof.validation.rules import check_rules
from routeproof.workflows.study.results import Reference, StudyResult, StudyRun

MOST_PANELS = 60  # instances that get a convergence plot and a map
_PANELS_PER_SHEET = 12
_LINEAR_UP_TO = 0.1  # percent; a gap axis is logarithmic from there on, and so can show 0
_MOST_DOTS, _MOST_STEPS = 150, 120
_DASHES = ("-", "--", "-.", ":")
_EARLIEST = 1e-3  # seconds, at the left of a time axis


class Chart(NamedTuple):
    """`section` groups the sheets of one kind."""

    name: str
    section: str
    caption: str
    figure: Figure


def charts(result: StudyResult) -> Iterator[Chart]:
    """One after another, so that only one is in memory."""
    known = {each.instance: each for each in result.references if each.best_known is not None}
    runs: dict[str, list[StudyRun]] = {each.algorithm: [] for each in result.summary if each.runs}
    for run in result.runs:
        if run.status != "unsupported" and run.instance in known:
            runs[run.algorithm].append(run)
    if not any(runs.values()):
        return
    best = yardstick(result)
    caption = (
        f"Every run's gap to the {best}. A box spans the quartiles, and the whiskers reach the best and the worst."
    )
    yield Chart("gaps", "Box plots", caption, _box_plots(result, runs))
    caption = (
        f"Left, the share of runs that end within a given gap of the {best}. Right, the share that have come within "
        f"{100 * result.settings.target:g}% of it by a given time. Higher is better, and a failed run never counts."
    )
    yield Chart("profile", "Performance profile", caption, _profiles(result, runs))
    caption = "The median over the seeds of the best solution so far, against each instance's reference."
    for name, sheet in _sheets("convergence", list(known)):
        yield Chart(name, "Convergence", caption, _convergence(result, [known[each] for each in sheet], runs))
    caption = "The best run on each instance. The folder solutions holds them, for the command plot."
    for name, sheet in _sheets("maps", list(result.solutions)):
        yield Chart(name, "Route maps", caption, _maps(result, sheet))


def _sheets(stem: str, names: list[str]) -> Iterator[tuple[str, list[str]]]:
    for number, first in enumerate(range(0, min(len(names), MOST_PANELS), _PANELS_PER_SHEET), 1):
        yield f"{stem}-{number}" if number > 1 else stem, names[first : first + _PANELS_PER_SHEET]


def _look(result: StudyResult, algorithm: str) -> dict[str, Any]:
    """By its place among the entrants, so that it stays the same when the ranks change."""
    index = list(result.settings.entrants).index(algorithm)
    return {"color": colour(index), "linestyle": _DASHES[(index + index // 12) % len(_DASHES)], "linewidth": 1.5}


@styled()
def _box_plots(result: StudyResult, runs: dict[str, list[StudyRun]]) -> Figure:
    figure = Picture(figsize=(9.5, 0.9 + 0.36 * len(runs)), layout="constrained")
    axes, highest = figure.subplots(), 0.0
    for row, (algorithm, own) in enumerate(runs.items()):
        gaps = np.sort([100 * run.gap_to_best for run in own if run.gap_to_best is not None])
        tone = _look(result, algorithm)["color"]
        if len(gaps):
            box: dict[str, Any] = {"patch_artist": True, "boxprops": {"facecolor": (tone, 0.22), "edgecolor": tone}}
            box |= {f"{part}props": {"color": tone} for part in ("whisker", "cap")}
            box |= {"medianprops": {"color": INK, "linewidth": 1.8}, "widths": 0.62, "whis": (0, 100)}
            axes.boxplot(gaps, positions=[row], orientation="horizontal", manage_ticks=False, **box)
            dots = gaps[np.linspace(0, len(gaps) - 1, min(len(gaps), _MOST_DOTS)).astype(int)]
            spread = 0.44 * (np.arange(len(dots)) * 0.618 % 1 - 0.5)
            axes.plot(dots, row + spread, "o", color=tone, markersize=2.6, markeredgewidth=0, alpha=0.75)
            highest = max(highest, gaps[-1])
        absent = {"failed": sum(run.status != "feasible" for run in own)}
        absent["with extra routes"] = sum(bool(run.extra_routes) for run in own)
        if note := ", ".join(f"{count} {why}" for why, count in absent.items() if count):
            axes.text(1.01, row, note, transform=axes.get_yaxis_transform(), va="center", color=ALARM, fontsize=8)
    axes.set_yticks(range(len(runs)), [shortened(name, 44) for name in runs], fontsize=9)
    axes.set(ylim=(len(runs) - 0.4, -0.6), xlabel=f"gap to the {yardstick(result)}")
    _gap_axis(axes, "x", highest)
    return figure


@styled()
def _profiles(result: StudyResult, runs: dict[str, list[StudyRun]]) -> Figure:
    figure = Picture(figsize=(9.5, 3.5 + _legend_height(runs)), layout="constrained")
    by_gap, by_time = figure.subplots(1, 2, sharey=True)
    highest = max(100 * (run.gap_to_best or 0.0) for own in runs.values() for run in own)
    _gap_axis(by_gap, "x", highest)
    longest = _longest([run for own in runs.values() for run in own])
    for algorithm, own in runs.items():
        gaps = [100 * run.gap_to_best for run in own if run.gap_to_best is not None]
        times = [run.time_to_target for run in own if run.time_to_target is not None]
        for axes, found, span in ((by_gap, gaps, (0, by_gap.get_xlim()[1])), (by_time, times, (_EARLIEST, longest))):
            steps = np.unique(
                np.clip([*span, *np.quantile(found or [0], np.linspace(0, 1, 400), method="lower")], *span)
            )
            shares = np.searchsorted(np.sort(found), steps, side="right") / max(len(own), 1)
            axes.step(steps, 100 * shares, where="post", **_look(result, algorithm))
    by_gap.set(ylim=(-2, 102), ylabel="share of runs", xlabel=f"gap to the {yardstick(result)}", title="Quality")
    by_gap.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{share:g}%"))
    by_time.set(xlabel="seconds", title=f"Time to within {100 * result.settings.target:g}%")
    _time_axis(by_time, longest)
    by_gap.grid(True)
    _legend(figure, result, runs)
    return figure


@styled()
def _convergence(result: StudyResult, references: list[Reference], runs: dict[str, list[StudyRun]]) -> Figure:
    figure, panels = _grid(len(references), 2.3, _legend_height(runs) + 0.25)
    grouped: dict[str, dict[str, list[StudyRun]]] = defaultdict(lambda: defaultdict(list))
    for algorithm, own in runs.items():
        for run in own:
            grouped[run.instance][algorithm].append(run)
    for axes, reference in zip(panels, references, strict=True):
        own_runs, instance = grouped[reference.instance], result.instances[reference.instance]
        base = reference.best_known or 0.0 if reference.value is None else reference.value
        longest = _longest([run for own in own_runs.values() for run in own])
        times = np.geomspace(_EARLIEST, longest, _MOST_STEPS)
        routes = reference.num_routes if instance.objective == "vehicles-first" else None
        highest = best_gap = 100 * ((reference.best_known or 0.0) - base) / (abs(base) or 1)
        for algorithm, own in own_runs.items():
            costs = np.sort([_best_so_far(run, times, routes) for run in own], axis=0)[(len(own) - 1) // 2]
            gaps = np.where(np.isfinite(costs), np.maximum(100 * (costs - base) / (abs(base) or 1), 0), np.nan)
            highest = max(highest, gaps[np.isfinite(gaps)].max(initial=0))
            ends: dict[str, Any] = {"linewidth": 1.2, "marker": "o", "markersize": 2.5, "markevery": [-1]}
            axes.step(times, gaps, where="post", **_look(result, algorithm) | ends)
        axes.axhline(0, color=INK, linewidth=0.8, zorder=1)
        if reference.kind == "bound":
            axes.axhline(best_gap, color=INK, linewidth=0.8, linestyle=(0, (1, 2)), zorder=1)
        _gap_axis(axes, "y", highest)
        _time_axis(axes, 1.15 * longest)
        against = f"{KINDS[reference.kind]} {base:.2f}" + f", {counted(routes or 0, 'route')}" * bool(routes)
        axes.set_title(f"{shortened(reference.instance, 34)}\n{against}", fontsize=8.5)
    for axes in panels[-_num_columns(len(panels)) :]:
        axes.set_xlabel("seconds")
    figure.supylabel("gap to the reference", fontsize=9)
    _legend(figure, result, runs, has_best=any(each.kind == "bound" for each in references))
    return figure


@styled()
def _maps(result: StudyResult, names: list[str]) -> Figure:
    figure, panels = _grid(len(names), 3.0, 0)
    for axes, name in zip(panels, names, strict=True):
        report = check_rules(result.instances[name], result.solutions[name])
        draw_map(axes, result.instances[name], report.routes, most_labels=0, scale=0.6)
        axes.set(xticks=[], yticks=[], ylabel="")
        axes.set_xlabel("" if axes.get_xlabel() == "longitude" else axes.get_xlabel(), color=GREY, fontsize=7)
        axes.spines[:].set_visible(False)
        facts = f"cost {report.objective:.2f}, {counted(report.num_routes, 'route')}"
        axes.set_title(f"{shortened(name, 34)}\n{facts}", fontsize=8.5)
    return figure


def _best_so_far(run: StudyRun, times: Matrix, routes: int | None) -> Matrix:
    """Infinite before the first solution, which under vehicles-first is the first with the given routes."""
    if run.convergence is None:
        return np.full_like(times, np.inf)
    trail = run.convergence if routes is None else run.convergence[run.convergence[:, 2] == routes]
    return np.concatenate(([np.inf], trail[:, 1]))[np.searchsorted(trail[:, 0], times, side="right")]


def _longest(runs: Sequence[StudyRun]) -> float:
    return 1.001 * max([10 * _EARLIEST, *(run.seconds for run in runs if run.status == "feasible")])


def _num_columns(count: int) -> int:
    return 2 if count == 4 else min(count, 3 if count < 10 else 4)


def _grid(count: int, height: float, extra: float) -> tuple[Figure, list[Axes]]:
    columns = _num_columns(count)
    rows = math.ceil(count / columns)
    size = (9.5 if columns > 1 else 7, rows * height * {1: 1.6, 2: 1.3, 3: 1.05, 4: 0.9}[columns] + extra)
    figure = Picture(figsize=size, layout="constrained")
    return figure, [figure.add_subplot(rows, columns, place) for place in range(1, count + 1)]


def _gap_axis(axes: Axes, name: str, highest: float) -> None:
    top = max(1.3 * highest, 1.3)
    (axes.set_xscale if name == "x" else axes.set_yscale)("symlog", linthresh=_LINEAR_UP_TO, linscale=0.6)
    axis: Axis = getattr(axes, f"{name}axis")
    ticks = [0, *(10.0**power for power in range(-1, int(math.log10(top)) + 1))]
    axis.set_ticks(ticks, [f"{tick:g}%" for tick in ticks])
    axis.set_minor_locator(NullLocator())
    axes.set(**{f"{name}lim": (-0.2 * _LINEAR_UP_TO, top)})
    axis.grid(True)


def _time_axis(axes: Axes, longest: float) -> None:
    axes.set(xscale="log", xlim=(_EARLIEST, longest))
    axes.xaxis.set_major_locator(LogLocator(numticks=6))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda seconds, _: f"{seconds:g}"))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.grid(True)


def _legend_columns(names: Sequence[str]) -> int:
    return max(min(95 // (min(max(map(len, names)), 44) + 6), len(names) + 1), 1)


def _legend_height(runs: dict[str, list[StudyRun]]) -> float:
    return 0.19 * math.ceil((len(runs) + 1) / _legend_columns(list(runs)))


def _legend(figure: Figure, result: StudyResult, runs: dict[str, list[StudyRun]], has_best: bool = False) -> None:
    handles = [Line2D([], [], **_look(result, algorithm)) for algorithm in runs]
    handles += [Line2D([], [], color=INK, linewidth=0.8, linestyle=(0, (1, 2)))] * has_best
    labels = [shortened(name, 44) for name in runs] + ["best known"] * has_best
    figure.legend(handles, labels, loc="outside lower center", ncols=_legend_columns(list(runs)), handlelength=2.8)
