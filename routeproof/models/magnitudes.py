"""Numerical limits: when an instance is too badly scaled for HiGHS, and how far rounding can move a cost."""

import sys
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from routeproof.instances.instance import Instance

_SMALLEST, _LARGEST = 1e-3, 1e6  # HiGHS's tolerances are absolute, and made for numbers in this range.
_UNDERFLOW = 1e-140
_EXACT_STEP, _MOST_STEPS = 2.0**-10, 2.0**52  # Sums of so few multiples of this step are not rounded.
_LOST_TAIL = 1e-21  # The most probability that a sum over Poisson demands leaves out.


def bad_scaling(instance: Instance) -> str | None:
    """Why HiGHS cannot be trusted on this instance, as in "its loads reach 1e+09", or None if it can."""
    fleet = [instance.vehicle_types[kind.vehicle_type] for kind in instance.kinds]
    distances, times = _ends([instance.distance]), list[float]()
    origin = min(depot.window[0] for depot in instance.depots)
    has_windows = any(each.windows for each in instance.customers) or "depot-closing" in instance.features
    if has_windows or any(each.has_duration_rule for each in fleet):
        openings = [opens for opens, _ in _windows(instance)]
        spans = _ends([instance.time, [each.service for each in instance.customers], np.subtract(openings, origin)])
        times = spans + [each for each in _ends([openings]) if each > _LARGEST]
    costs: list[ArrayLike] = [
        [each.fixed_cost for each in fleet],
        [each.prize or 0.0 for each in instance.customers],
        np.outer([each.distance_cost for each in fleet], distances),
        np.outer(_slopes(instance), [1.0, max(times, default=1.0)]),
    ]
    loads = _ends([[(each.delivery, each.pickup) for each in instance.customers]])
    ranged = distances if any(np.isfinite(each.max_distance) for each in fleet) else []
    for name, ends in (("costs", _ends(costs)), ("loads", loads), ("times", times), ("distances", ranged)):
        if ends and max(ends) > _LARGEST:
            return f"its {name} reach {max(ends):.3g}"
        if ends and min(ends) < _SMALLEST:
            return f"its {name} go down to {min(ends):.3g}"
    return None


def cost_noise(instance: Instance) -> float:
    """A bound on the absolute rounding error in the cost of a solution, beyond the usual relative one.

    A window penalty is a difference of two times, and an expected recourse is a long distance times a small
    probability. Either can be far smaller than the numbers that it is computed from, and so lose digits. So can a
    distance between places that lie so close together that its square underflows.
    """
    size = instance.num_customers
    extent = max((max(abs(each.x or 0.0), abs(each.y or 0.0)) for each in instance.nodes), default=0.0)
    if instance.travel.metric != "matrix" and 0 < extent < _UNDERFLOW:
        return 6 * size * extent * max(each.distance_cost for each in instance.vehicle_types)
    if instance.demand.rule == "poisson":
        least_mean = min(_ends([[each.delivery for each in instance.customers]]), default=1.0)
        chance = _LOST_TAIL if least_mean >= _SMALLEST else 1e-13  # A tiny mean makes it a difference as well.
        rate = max(each.distance_cost for each in instance.vehicle_types)
        return size * chance * rate * 2 * float(instance.distance.max())
    if not (steepest := max(_slopes(instance))):
        return 0.0
    windows = np.array(_windows(instance))
    ends, latest = windows[np.isfinite(windows)], float(np.abs(windows[:, 0]).max())
    time = np.nan_to_num(instance.time, posinf=0.0)
    longest_route = float(time.max(axis=1).sum()) + sum(each.service for each in instance.customers)
    stays = [(each.service, each.service * each.tolerance) for each in instance.customers]
    is_exact = not any(np.mod(each, _EXACT_STEP).any() for each in (ends, stays, time))
    if is_exact and latest + longest_route < _MOST_STEPS * _EXACT_STEP:
        return 0.0
    # A time beyond every window pays a penalty that is large beside its rounding.
    magnitude = min(latest + longest_route, float(np.abs(ends).max()))
    return 2 * size * steepest * magnitude * sys.float_info.epsilon


def _ends(groups: Iterable[ArrayLike]) -> list[float]:
    """The smallest and the largest size in each group, zeros apart."""
    sizes = (np.nan_to_num(np.abs(np.asarray(group, float)), copy=False, posinf=0.0) for group in groups)
    return [float(end) for each in sizes if each.any() for end in (each[each > 0].min(), each.max())]


def _slopes(instance: Instance) -> list[float]:
    rule = instance.windows
    return [rule.early, rule.late, *(rule.slopes or ()), *(each.duration_cost for each in instance.vehicle_types)]


def _windows(instance: Instance) -> list[tuple[float, float]]:
    return [*(depot.window for depot in instance.depots), *(w for each in instance.customers for w in each.windows)]
