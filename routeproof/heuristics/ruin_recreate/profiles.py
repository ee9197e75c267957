"""Under the broken-line rule, the penalty of a route with one more customer, without going through its stops.

A *profile* is the least penalty of a route's first stops as a function of time, as `soft_windows` keeps it, or of its
last stops as a function of mirrored time. Profiles are worked out when first needed and stay until their stops change.
They keep only their latest hinges, so a price can be a little too low.
"""

from routeproof.heuristics.problem import Problem
from routeproof.heuristics.ruin_recreate.plan import KEPT_HINGES, Plan
from routeproof.heuristics.soft_windows import add_lateness, add_window, hinges_at
from routeproof.instances.travel import Matrix
from routeproof.support.jit import inline_kernel

_AHEAD, _BEHIND = 0, 1
_VALUES, _COUNT = KEPT_HINGES, KEPT_HINGES + 1  # Rows after the hinges: (lowest value, time without waiting), (count).


@inline_kernel
def penalty_with(problem: Problem, plan: Plan, customer: int, route: int, position: int) -> float:
    summary, hinges, node = plan.routes[route], problem.scratch, problem.nodes[customer]
    vehicle, slot = problem.kinds[summary.kind], summary.start + position
    for side in (_AHEAD, _BEHIND):
        _extend(problem, plan, route, side, position if side == _AHEAD else summary.size - position)
    ahead = plan.profiles[slot, _AHEAD]
    behind = plan.profiles[summary.start + summary.size - position, _BEHIND]

    origin, target = plan.stops[slot], plan.stops[slot + 1]
    clock = ahead[_VALUES, 1] + problem.nodes[origin].service + problem.time[origin, customer]
    window = problem.windows[node.first_window, 0] - clock, problem.windows[node.first_window, 1] - clock
    count, penalty = add_window(hinges, _unpack(ahead, hinges), vehicle.opens, window, node.margin, problem.rates)

    # The two functions' arguments may add up to `spare`, so each hinge behind is a lateness for the one ahead.
    spare = -(clock + node.service + problem.time[customer, target] + behind[_VALUES, 1])
    for index in range(int(behind[_COUNT, 0]) - 1, -1, -1):
        corner = spare - behind[index, 0]
        if corner >= (hinges[count - 1, 0] if count > 0 else vehicle.opens):
            break
        count, paid = add_lateness(hinges, count, vehicle.opens, corner, behind[index, 1])
        penalty += paid
    return float(ahead[_VALUES, 0] + behind[_VALUES, 0] + penalty + hinges_at(hinges, count, spare + vehicle.closes))


@inline_kernel
def _extend(problem: Problem, plan: Plan, route: int, side: int, wanted: int) -> None:
    """Work out the profiles of one side up to that of `wanted` stops."""
    summary, hinges, (p1, p2, p3, p4) = plan.routes[route], problem.scratch, problem.rates
    vehicle, start = problem.kinds[summary.kind], summary.start
    known = summary.num_ahead if side == _AHEAD else summary.num_behind
    if known == 0:
        _pack(plan.profiles[start, side], hinges, 0, 0.0, 0.0)
    if known >= wanted:
        return
    profile = plan.profiles[start + known, side]
    count, lowest, clock = _unpack(profile, hinges), profile[_VALUES, 0], profile[_VALUES, 1]
    for number in range(known + 1, wanted + 1):
        slot = start + number if side == _AHEAD else start + summary.size + 1 - number
        node = problem.nodes[plan.stops[slot]]
        opens, closes = problem.windows[node.first_window, 0], problem.windows[node.first_window, 1]
        if side == _AHEAD:
            clock += problem.nodes[plan.stops[slot - 1]].service + plan.arcs[slot - 1].time
            floor, window, rates = vehicle.opens, (opens - clock, closes - clock), (p1, p2, p3, p4)
        else:
            clock += node.service + plan.arcs[slot].time
            floor, window, rates = -vehicle.closes, (-closes - clock, -opens - clock), (p4, p3, p2, p1)
        count, paid = add_window(hinges, count, floor, window, node.margin, rates)
        lowest += paid
        _pack(plan.profiles[start + number, side], hinges, count, lowest, clock)
    if side == _AHEAD:
        summary.num_ahead = wanted
    else:
        summary.num_behind = wanted


@inline_kernel
def _pack(profile: Matrix, hinges: Matrix, count: int, lowest: float, clock: float) -> None:
    kept = min(count, KEPT_HINGES)
    for index in range(kept):
        profile[index, 0], profile[index, 1] = hinges[count - kept + index, 0], hinges[count - kept + index, 1]
    profile[_VALUES, 0], profile[_VALUES, 1], profile[_COUNT, 0] = lowest, clock, kept


@inline_kernel
def _unpack(profile: Matrix, hinges: Matrix) -> int:
    count = int(profile[_COUNT, 0])
    for index in range(count):
        hinges[index, 0], hinges[index, 1] = profile[index, 0], profile[index, 1]
    return count
