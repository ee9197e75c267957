"""The problems that a model can be tested on, and plain random instances of each."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from random import Random

from routeproof.instances.generator import FEATURES, generate, random_features
from routeproof.instances.instance import Instance
from routeproof.support.errors import InputError, unknown

# Each paper's problem holds nothing that the paper does not speak of.
PROBLEMS = {
    "cvrp": (),
    "vrptw": ("windows",),
    "mtw": ("multiple-windows", "arrival", "open-depot", "start-at-zero"),
    "svrp": ("restock-ahead", "max-stops", "equal-demands"),
    "stw": ("broken-line", "fixed-cost", "distance-cost", "start-at-zero"),
    "mdspd": ("depots", "mixed-fleet", "pickups", "depot-capacity", "max-distance", "no-fixed-cost", "any-depot"),
    "spdtw": ("pickups", "windows"),
}
# These adjust what the generator gives.
_ASSUMPTIONS = ("open-depot", "start-at-zero", "equal-demands", "no-fixed-cost", "any-depot")
VARIANTS = (*_ASSUMPTIONS, "distance-cost", "unlimited-fleet", "some-without-windows")
_EXTENSIONS = ("matrix", "fixed-cost", "distance-cost", "unlimited-fleet", "some-without-windows")


@dataclass(frozen=True)
class Family:
    """Instances with these `features`, or with any mixture if they are None.

    A plain instance has a `count` for every vehicle type and, if there are windows, one or more at every customer,
    so that a user's model need not cope with their absence. With `is_wide`, the papers' assumptions are dropped at
    random, and whatever else our own models accept is added.
    """

    features: frozenset[str] | None
    is_wide: bool = False

    @property
    def default_trials(self) -> int:
        """Where any features may come up, each comes up less often."""
        return 240 if self.features is None else 120

    def draw(self, customers: int, rng: Random) -> Instance:
        features = set(self._mixture(rng) if self.features is None else self.features)
        if self.is_wide:
            features -= {feature for feature in _ASSUMPTIONS if rng.random() < 0.5}
            features |= {each for each in _EXTENSIONS if rng.random() < 0.3 and "haversine" not in features}
            if "multiple-windows" in features and rng.random() < 0.4:
                features -= {"arrival"}
        while True:
            instance = generate(customers, features.intersection(FEATURES), seed=rng.getrandbits(32))
            if instance.num_depots < 3 or customers < 3:  # A third depot makes a model much slower to search.
                return _adjusted(instance, features, rng)

    def holds(self, instance: Instance) -> bool:
        """An edge case or shrinking can break two things that a plain instance promises."""
        if self.is_wide:
            return True
        if any(closes < 0 for customer in instance.customers for _, closes in customer.windows):
            return False
        return "equal-demands" not in (self.features or ()) or len({each.delivery for each in instance.customers}) == 1

    def _mixture(self, rng: Random) -> Iterable[str]:
        if rng.random() < 0.5:
            return random_features(rng.getrandbits(32))
        limits = [each for each in ("depots", "depot-capacity", "max-distance", "max-stops") if rng.random() < 0.3]
        return (*rng.choice(list(PROBLEMS.values())), *limits)


def family_like(like: str | Iterable[str], *, is_wide: bool = False) -> Family:
    """`like` names problems and features, as in "spdtw" or "vrptw,matrix"."""
    features: set[str] = set()
    for name in map(str.strip, like.split(",") if isinstance(like, str) else like):
        if name not in (known := (*PROBLEMS, *FEATURES, *VARIANTS)):
            raise InputError(f"{unknown('problem or feature', name, known)} The problems are {', '.join(PROBLEMS)}.")
        features.update(PROBLEMS.get(name, (name,)))
    return Family(frozenset(features), is_wide)


def _adjusted(instance: Instance, features: set[str], rng: Random) -> Instance:
    """Ids are node numbers, so that a row reads the same by either."""
    size, is_timed = instance.num_customers, instance.depots[0].window[1] < math.inf
    opens = 0.0 if "start-at-zero" in features else None
    depots = tuple(
        replace(
            depot,
            id=str(node),
            window=(
                depot.window[0] if opens is None else opens,
                math.inf if "open-depot" in features else depot.window[1],
            ),
        )
        for node, depot in enumerate(instance.depots)
    )
    customers = tuple(
        replace(
            customer,
            id=str(node),
            delivery=instance.customers[0].delivery if "equal-demands" in features else customer.delivery,
            windows=customer.windows or (((0, 300),) if is_timed and "some-without-windows" not in features else ()),
        )
        for node, customer in enumerate(instance.customers, len(depots))
    )
    ids = {old.id: new.id for old, new in zip(instance.depots, depots, strict=True)}
    counts = (1, 2, 2, 3) if len(instance.vehicle_types) == 1 else (1, 1, 2)
    fleet = tuple(
        replace(
            vehicle,
            count=None if "unlimited-fleet" in features and size <= max(counts) else rng.choice(counts),
            depots=None if "any-depot" in features else vehicle.depots and tuple(ids[each] for each in vehicle.depots),
            fixed_cost=0 if "no-fixed-cost" in features else vehicle.fixed_cost,
            distance_cost=rng.choice((0.5, 2, 8)) if "distance-cost" in features else vehicle.distance_cost,
        )
        for vehicle in instance.vehicle_types[:2]
    )
    return replace(instance, depots=depots, customers=customers, vehicle_types=fleet, objective="cost")
