"""Short proofs that make a second process compile the exact solver while the first compiles the heuristic."""

from contextlib import suppress

from routeproof.exact.prover import Prover
from routeproof.exact.relaxation.problem import is_within_reach
from routeproof.instances.instance import Instance, adjusted
from routeproof.support.clock import Clock
from routeproof.support.errors import InputError
from routeproof.workflows.proving.primal_heuristic import PrimalHeuristic

_SIZES = (12, 25, 50)  # A small proof soon reaches its last steps, and a larger one needs more of them.
_SECONDS = 1.0  # for each, without compilation


def rehearse_proof(instance: Instance) -> None:
    """Run the exact solver alone on the first customers. They have the instance's rules, and so need its kernels."""
    if not is_within_reach(instance):
        return
    for size in sorted({min(size, instance.num_customers) for size in _SIZES}):
        with suppress(InputError):  # The fleet may need more customers.
            part, clock = adjusted(instance, customers=size), Clock(_SECONDS)
            Prover(part, PrimalHeuristic(part, clock).incumbent).run(clock)
