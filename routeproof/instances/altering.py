"""Copies of an instance with one part changed, or with fewer places."""

from dataclasses import replace
from typing import Any

import numpy as np

from routeproof.instances.instance import Instance


def with_part_changed(field: str, index: int, instance: Instance, /, **changes: Any) -> Instance:
    """`field` is "depots", "customers" or "vehicle_types"."""
    old = getattr(instance, field)
    new: Any = (*old[:index], replace(old[index], **changes), *old[index + 1 :])
    return replace(instance, **{field: new})


def with_places(instance: Instance, places: list[int], **changes: Any) -> Instance:
    """The instance with `changes`, whose matrices, if it has any, are taken from these rows and columns."""
    distance, time = (
        None if matrix is None else matrix[np.ix_(places, places)]
        for matrix in (instance.travel.distance, instance.travel.time)
    )
    return replace(instance, travel=replace(instance.travel, distance=distance, time=time), **changes)
