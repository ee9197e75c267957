"""A simulation of the recourse policy, for a person."""

from routeproof.instances.instance import Instance
from routeproof.report.text import counted, table
from routeproof.validation.simulation import Estimate, Simulation

_EXACT = "Under detour the formula is exact: a vehicle refills only when it has run empty."
_FIRST_REFILL = (
    "Under restock-ahead the formula is exact for a route's first refill only. It counts refills by cumulative "
    "demand, but a vehicle that turns back early has not used up its load, so its next refill can come sooner. "
    "A single demand above the capacity also takes round trips that the formula does not price."
)


def simulation_text(instance: Instance, simulation: Simulation) -> str:
    def row(name: object, estimate: Estimate) -> list[object]:
        return [name, f"{estimate.formula:.4f}", f"{estimate.mean:.4f}", f"{estimate.low:.4f} to {estimate.high:.4f}"]

    rows = [*(row(number, route) for number, route in enumerate(simulation.routes, 1)), row("all", simulation)]
    interval = f"{simulation.confidence:.0%} interval"
    lines = [
        f"The policy {instance.demand.recourse} on {counted(simulation.samples, 'sampled day')}, seed "
        f"{simulation.seed}. Some vehicle refills on {simulation.refill_share:.2%} of them.",
        table(["route", "formula", "simulated", interval], rows, ">>>>"),
        f"The formula lies {'inside' if simulation.agrees else 'outside'} the interval of the whole solution.",
        _EXACT if instance.demand.recourse == "detour" else _FIRST_REFILL,
    ]
    if differing := round(simulation.differing_share * simulation.samples):
        lines.append(
            f"Here the two differ on {counted(differing, 'day')}, which moves the mean by {simulation.excess:+.4g}."
        )
    else:
        chance = "" if simulation.agrees else ", so the miss is sampling error, as in 1 of 20 simulations"
        lines.append(f"Here the two count the same distance on every sampled day{chance}.")
    return "\n".join([*lines, *simulation.notes])
