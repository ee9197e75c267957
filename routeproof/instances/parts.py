"""What an instance is made of. Each part checks its own values; fields carry the native format's keys."""

import math
from dataclasses import KW_ONLY, dataclass

from routeproof.instances import values
from routeproof.instances.values import Fields, Window

WINDOW_RULES = ("hard", "arrival", "broken-line")
DEMAND_RULES = ("fixed", "poisson")
RECOURSES = ("restock-ahead", "detour")


@dataclass(frozen=True)
class Customer:
    """A stop. Without `windows` it can be served at any time."""

    id: str
    x: float | None = None
    y: float | None = None
    _: KW_ONLY
    delivery: float = 0.0
    pickup: float = 0.0
    service: float = 0.0
    windows: tuple[Window, ...] = ()
    tolerance: float = 0.0

    def __post_init__(self) -> None:
        fields = _check_place(self, "customer")
        for name in ("delivery", "pickup", "service", "tolerance"):
            fields.check(name, values.quantity)
        fields.check("windows", values.sequence, of=values.window)


@dataclass(frozen=True)
class Depot:
    """Where routes start and end. `capacity` bounds its deliveries and, separately, its pickups."""

    id: str
    x: float | None = None
    y: float | None = None
    _: KW_ONLY
    window: Window = (0.0, math.inf)
    capacity: float = math.inf

    def __post_init__(self) -> None:
        fields = _check_place(self, "depot")
        fields.check("window", values.window)
        fields.check("capacity", values.limit)


@dataclass(frozen=True)
class VehicleType:
    """Identical vehicles. `count` is their total over all depots; None stands for no limit, or any depot."""

    id: str
    capacity: float
    _: KW_ONLY
    count: int | None = None
    depots: tuple[str, ...] | None = None
    fixed_cost: float = 0.0
    distance_cost: float = 1.0
    max_distance: float = math.inf
    max_stops: int | None = None

    def __post_init__(self) -> None:
        Fields(self, "a vehicle type").check("id", values.identifier)
        fields = Fields(self, f'vehicle type "{self.id}"')
        fields.check("capacity", values.positive)
        fields.check("count", values.whole, optional=True)
        fields.check("depots", values.sequence, optional=True, of=values.identifier)
        fields.check("fixed_cost", values.quantity)
        fields.check("distance_cost", values.quantity)
        fields.check("max_distance", values.limit)
        fields.check("max_stops", values.whole, optional=True, least=1)
        if self.depots == ():
            raise fields.error("depots", "is empty. Leave it out to allow every depot.")


@dataclass(frozen=True)
class WindowRule:
    """What a window means. `early` and `late` belong to `arrival`, and `slopes` to `broken-line`."""

    rule: str = "hard"
    _: KW_ONLY
    early: float = 0.0
    late: float = 0.0
    slopes: tuple[float, float, float, float] | None = None

    def __post_init__(self) -> None:
        fields = Fields(self, "the window rule")
        fields.check("rule", values.choice, among=WINDOW_RULES)
        for name in ("early", "late"):
            fields.check(name, values.quantity)
            if getattr(self, name) and self.rule != "arrival":
                raise fields.error(name, f'belongs to the rule "arrival", not to "{self.rule}".')
        fields.check("slopes", values.sequence, optional=True, of=values.quantity, length=4)
        if self.slopes is None:
            if self.rule == "broken-line":
                raise fields.error("slopes", 'is missing: "broken-line" needs [p1, p2, p3, p4].')
        elif self.rule != "broken-line":
            raise fields.error("slopes", f'belongs to the rule "broken-line", not to "{self.rule}".')
        elif self.slopes[0] < self.slopes[1] or self.slopes[3] < self.slopes[2]:
            raise fields.error("slopes", f"must have p1 >= p2 and p4 >= p3, but is {list(self.slopes)}.")


@dataclass(frozen=True)
class DemandRule:
    """Whether deliveries are known, or are the means of Poisson demands that a `recourse` copes with."""

    rule: str = "fixed"
    recourse: str | None = None

    def __post_init__(self) -> None:
        fields = Fields(self, "the demand rule")
        fields.check("rule", values.choice, among=DEMAND_RULES)
        fields.check("recourse", values.choice, optional=True, among=RECOURSES)
        if self.rule == "poisson" and self.recourse is None:
            raise fields.error("recourse", f"is missing. Choose from: {', '.join(RECOURSES)}.")
        if self.rule == "fixed" and self.recourse is not None:
            raise fields.error("recourse", 'belongs to the rule "poisson", not to "fixed".')


def _check_place(place: Customer | Depot, noun: str) -> Fields:
    Fields(place, f"a {noun}").check("id", values.identifier)
    fields = Fields(place, f'{noun} "{place.id}"')
    fields.check("x", values.number, optional=True)
    fields.check("y", values.number, optional=True)
    if (place.x is None) != (place.y is None):
        raise fields.error("x" if place.x is None else "y", "is missing.")
    return fields
