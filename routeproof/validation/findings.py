"""What the rule checker reports."""

from dataclasses import dataclass

from routeproof.instances.solution import Route, Solution


@dataclass(frozen=True)
class Violation:
    """One broken rule. `route` counts from 0; `message`, which is for a person, counts from 1."""

    kind: str
    route: int | None
    customer: str | None
    amount: float
    message: str


@dataclass(frozen=True)
class Stop:
    """One visit. `load` is what the vehicle carries as it leaves, and `window` the index of the window used."""

    customer: str
    arrival: float
    start: float
    departure: float
    load: float
    window: int | None
    penalty: float


@dataclass(frozen=True)
class RouteReport:
    """One route as driven. `load` is what it leaves the depot with; `recourse`, its expected extra distance."""

    depot: str
    vehicle_type: str
    stops: tuple[Stop, ...]
    departure: float
    return_time: float
    load: float
    distance: float
    recourse: float
    penalty: float
    cost: float

    @property
    def customers(self) -> tuple[str, ...]:
        return tuple(stop.customer for stop in self.stops)


@dataclass(frozen=True)
class RuleReport:
    """The rule checker's verdict. `objective` is the cost of the routes as given, feasible or not."""

    objective: float
    violations: tuple[Violation, ...]
    routes: tuple[RouteReport, ...]

    @property
    def feasible(self) -> bool:
        """Whether the routes obey every rule. A wrong claim of their cost is a violation, but not theirs."""
        return all(violation.kind == "objective" for violation in self.violations)

    @property
    def num_routes(self) -> int:
        return sum(bool(route.stops) for route in self.routes)

    @property
    def solution(self) -> Solution:
        """The routes in use, with depots and types spelt out and with the cost that was found."""
        used = (Route(each.customers, each.depot, each.vehicle_type) for each in self.routes if each.stops)
        return Solution(tuple(used), self.objective)
