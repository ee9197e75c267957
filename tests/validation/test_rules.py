from dataclasses import replace

import pytest

from routeproof import Customer, DemandRule, Depot, InputError, Instance, Route, Solution, VehicleType, WindowRule, read
from routeproof.validation.rules import check_rules


def line(*customers, depot=None, vehicle=None, **rules):
    """Customers a, b, ... at x = 10, 20, ... on a line through the depot."""
    return Instance(
        depots=[Depot("D", 0, 0, **depot or {})],
        vehicle_types=[VehicleType("van", **{"capacity": 10, **(vehicle or {})})],
        customers=[Customer("abc"[index], 10 * (index + 1), 0, **fields) for index, fields in enumerate(customers)],
        **rules,
    )


def checked(instance, *routes, **stated):
    return check_rules(instance, Solution([Route(list(route), **stated) for route in routes]))


def found(report):
    return [(each.kind, each.route, each.customer, pytest.approx(each.amount)) for each in report.violations]


def test_load_is_checked_on_every_arc():
    # Leaves with 8, picks up 5 at a and so carries 13 in a vehicle of 10. The other way round it fits.
    instance = line({"pickup": 5}, {"delivery": 8})
    assert found(checked(instance, "ab")) == [("capacity", 0, "a", 3)]
    assert [stop.load for stop in checked(instance, "ba").routes[0].stops] == [0, 5]


@pytest.mark.parametrize(("delivery", "is_feasible"), [(10 + 9e-7, True), (10 + 2e-6, False)])
def test_limits_hold_within_a_millionth(delivery, is_feasible):
    assert checked(line({"delivery": delivery}), "a").feasible == is_feasible


def test_every_violation_is_listed():
    instance = line(
        {"delivery": 6, "windows": [(0, 4)]},
        {"delivery": 6},
        {},
        depot={"window": (0, 35), "capacity": 15},
        vehicle={"count": 1, "max_distance": 30, "max_stops": 1},
    )
    assert found(checked(instance, "ab", "", "a")) == [
        ("duplicate", 2, "a", 1),
        ("missing", None, "c", 1),
        ("capacity", 0, None, 2),  # 6 + 6 in a vehicle of 10
        ("window", 0, "a", 6),  # reached at 10
        ("depot-window", 0, None, 5),  # 40 there and back
        ("max-distance", 0, None, 10),
        ("max-stops", 0, None, 1),
        ("window", 2, "a", 6),
        ("fleet", None, None, 1),  # The empty route takes no vehicle.
        ("depot-capacity", None, None, 3),  # 18 are sent.
    ]


def test_a_type_keeps_to_its_depots():
    instance = replace(line({}, vehicle={"depots": ["D"]}), depots=[Depot("D", 0, 0), Depot("E", 5, 0)])
    assert found(checked(instance, "a", depot="E")) == [("depot", 0, None, 1)]
    assert checked(instance, "a").routes[0].depot == "D"


def test_hard_windows_may_be_unsorted_and_overlap():
    stop = checked(line({"windows": [(40, 50), (0, 5), (15, 45), (20, 22)]}), "a").routes[0].stops[0]
    assert (stop.arrival, stop.start, stop.window) == (10, 15, 2)


def test_arrival_rule_looks_ahead_when_it_chooses_a_window():
    # At a, waiting for [12, 13] costs 2 and being late for [0, 7] costs 3. But b closes at 20: 2 late after waiting.
    instance = line(
        {"windows": [(12, 13), (0, 7)]}, {"windows": [(0, 20)]}, windows=WindowRule("arrival", early=1, late=1)
    )
    assert checked(instance, "ab").objective == 40 + 3
    assert checked(instance, "ab", windows=[0, 0]).objective == 40 + 4


def test_broken_line_waits_only_as_long_as_it_pays():
    # a opens at 30, widened to 26; b closes at 34, so a must start by 20 to keep it. Each unit of waiting beyond saves
    # 3 up to 26 and then 1, and costs 2 at b. So a starts at 26 for 4 x 1, and b at 40 for 6 x 2.
    rule = WindowRule("broken-line", slopes=(3, 1, 2, 2))
    instance = line({"windows": [(30, 35)], "service": 4, "tolerance": 1}, {"windows": [(0, 34)]}, windows=rule)
    assert [(stop.start, stop.penalty) for stop in checked(instance, "ab").routes[0].stops] == [(26, 4), (40, 12)]
    # Home by 50 leaves 6 for waiting: a starts at 16 for 10 x 3 + 4 x 1.
    assert checked(replace(instance, depots=[Depot("D", 0, 0, window=(0, 50))]), "ab").objective == 40 + 34


@pytest.mark.parametrize(
    ("routes", "cost"),
    [
        ("5-14-16-17-6-13 12-3-9-20-1 18-8-7-19-11-10 21-2-15-22-23-4-25-24", 4067.5958),  # the optimum
        ("5-16-6-18-8-17-13 14-15-2-22-23-4-25 21-12-3-24-1 11-19-7-10-20-9", 4572.6393),  # the paper's table 1
    ],
)
def test_known_costs_under_broken_lines(routes, cost):
    report = checked(read("stw-r101-25"), *(route.split("-") for route in routes.split()))
    assert (report.feasible, report.objective) == (True, pytest.approx(cost, abs=1e-4))


@pytest.mark.parametrize(("recourse", "extra"), [("detour", 40), ("restock-ahead", 20)])
def test_recourse(recourse, extra):
    # Only b has a demand: Poisson with mean 1 in a vehicle of 1 needs S - 1 refills unless S = 0, so 1/e on average.
    instance = line({}, {"delivery": 1}, vehicle={"capacity": 1}, demand=DemandRule("poisson", recourse))
    assert checked(instance, "ab").objective == pytest.approx(40 + extra * 0.36787944117)


def test_a_stated_schedule_is_checked_as_it_stands():
    instance = line({"windows": [(12, 15), (30, 40)], "service": 2}, {})
    assert found(checked(instance, "ab", start_times=[35, 47])) == []
    assert found(checked(instance, "ab", start_times=[20, 31])) == [("window", 0, "a", 5), ("start-time", 0, "b", 1)]
    assert found(checked(instance, "ab", start_times=[35, 47], windows=[0, None])) == [("window", 0, "a", 20)]


def test_under_the_arrival_rule_a_stated_schedule_may_not_idle():
    instance = line({"windows": [(12, 15)]}, windows=WindowRule("arrival", early=1, late=1))
    assert found(checked(instance, "a", start_times=[14])) == [("start-time", 0, "a", 2)]


@pytest.mark.parametrize(("claim", "holds"), [(72.8, True), (72.801, True), (72.81, False), (73, False), (72.7, False)])
def test_a_claim_must_be_right_to_its_last_decimal(claim, holds):
    instance = replace(line({}), customers=[Customer("a", 10, 35)])  # 72.80110 there and back
    report = check_rules(instance, Solution([Route(["a"])], claim))
    assert report.feasible
    assert [violation.kind for violation in report.violations] == ([] if holds else ["objective"])


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ({"customers": ["z"]}, 'route 1: the instance has no customer "z"'),
        ({"customers": ["a"], "vehicle_type": "vann"}, 'Did you mean "van"'),
        ({"customers": ["a"], "windows": [1]}, 'customer "a" has no window 1'),
    ],
)
def test_names_that_the_instance_lacks_are_bad_input(stated, message):
    with pytest.raises(InputError, match=message):
        check_rules(line({"windows": [(0, 99)]}), Solution([Route(**stated)]))


@pytest.mark.parametrize("closes", [None, 9e11])
def test_rounding_never_makes_the_best_schedule_impossible(closes):
    # Floats of this size are up to 1e-4 apart, far more than the tolerance. Waiting pays until the depot closes.
    soft, depot = WindowRule("broken-line", slopes=(2, 1, 1, 2)), {"window": (0, closes)}
    for step in range(1, 40):
        first, second = {"windows": [(1e12 + step / 7, None)], "service": step * 1e10 / 7}, {"service": 1e11 / 3}
        assert found(checked(line(first, second, {}, depot=depot, windows=soft), "abc")) == []


def test_an_impossible_start_inside_a_later_window_breaks_no_window():
    instance = line({"windows": [(0, 4), (5, 20)]})
    assert found(checked(instance, "a", start_times=[6])) == [("start-time", 0, "a", 4)]
