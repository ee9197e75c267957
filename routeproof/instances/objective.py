"""Which of two solutions is better."""

from routeproof.instances.instance import Instance


def rank(instance: Instance, num_routes: int, cost: float) -> tuple[int, float]:
    """A sort key under the instance's objective."""
    return (num_routes if instance.objective == "vehicles-first" else 0, cost)
