"""Published objective values against checked solutions and proven bounds.

A claim's "fleet" is a number of vehicles, or "unknown" if the figure may come from any fleet or from a search that
puts vehicles first. Without one it is the problem's own. "also" lists other readings, which inform and never decide.
"""

from routeproof.instances.instance import Instance
from routeproof.validation.findings import RuleReport
from routeproof.validation.legs import leg_distance
from routeproof.workflows.audit.claims import Claim
from routeproof.workflows.audit.evidence import Evidence
from routeproof.workflows.audit.figures import Figure, change
from routeproof.workflows.audit.problems import FEWEST, under
from routeproof.workflows.audit.verdicts import CONFIRMED, IMPOSSIBLE, INFEASIBLE, SUBOPTIMAL, UNDECIDED, Judgement


def has_unknown_fleet(claim: Claim) -> bool:
    return claim.terms.get("fleet") == "unknown"


def other_readings(claim: Claim) -> list[str]:
    return [under(str(claim.problem), reading) for reading in claim.terms.get("also", ())]


def is_below_bound(claim: Claim, evidence: Evidence) -> bool:
    bound = evidence[str(claim.problem)].bound
    return bound is not None and claim.figure.high < bound


def judge_value(claim: Claim, evidence: Evidence) -> Judgement:
    problem = str(claim.problem)
    verdict, computed, reasons = _compare(claim, evidence)
    facts = [evidence.describe(problem)]
    if has_unknown_fleet(claim) and verdict != IMPOSSIBLE and evidence[under(problem, FEWEST)].best is not None:
        facts.append(evidence.describe(under(problem, FEWEST)))
    facts += [evidence.describe(other) for other in other_readings(claim) if evidence[other].proof is not None]
    if claim.terms.get("shifted") and problem in evidence.shifted:
        facts.append(
            f"If each leg takes the refill probability of the stop before it, the optimum is "
            f"{evidence.shifted[problem]:.4f}, and the figure is "
            f"{change(claim.figure, Figure.exact(evidence.shifted[problem])).value:+.2f}% from that."
        )
    return Judgement(verdict, computed, [*reasons, *facts])


def judge_vehicles(claim: Claim, evidence: Evidence) -> Judgement:
    """So many vehicles are said to be enough."""
    problem, count = str(claim.problem), claim.figure.value
    known = evidence[problem]
    load = sum(customer.delivery for customer in known.instance.customers)
    capacity = max(vehicle.capacity for vehicle in known.instance.vehicle_types)
    facts = [f"The deliveries add up to {load:.10g}, and a vehicle carries {capacity:g}.", evidence.describe(problem)]
    if count < known.min_routes:
        return Judgement(IMPOSSIBLE, known.min_routes, [f"At least {known.min_routes} routes are needed.", *facts])
    if known.best is None:
        return Judgement(INFEASIBLE if known.is_settled else UNDECIDED, None, facts)
    return Judgement(CONFIRMED if known.best.num_routes <= count else UNDECIDED, known.best.num_routes, facts)


def _compare(claim: Claim, evidence: Evidence) -> Judgement:
    figure, known = claim.figure, evidence[str(claim.problem)]
    if known.is_settled and known.best is None:
        return Judgement(IMPOSSIBLE, None, [])
    if known.bound is not None and is_below_bound(claim, evidence):
        what = "optimum" if known.is_settled else "bound"
        return Judgement(IMPOSSIBLE, known.bound, [f"It is {_apart(figure, known.bound)} the proven {what}."])
    if (longest := _longest_solution(known.instance)) is not None and figure.low > longest:
        reason = f"No solution is longer than a trip to each customer alone, {longest:.2f}. It is probably a misprint."
        return Judgement(IMPOSSIBLE, longest, [reason])
    if (best := known.best) is None:
        return Judgement(UNDECIDED, None, [])
    if figure.admits(best.objective):
        reason = (
            "It is the optimum." if known.is_settled else "A checked solution attains it, but is not proven optimal."
        )
        return Judgement(CONFIRMED if known.is_settled else UNDECIDED, best.objective, [reason])
    if figure.high < best.objective:
        reason = f"It is {_apart(figure, best.objective)} our best solution, and no bound rules it out."
        return Judgement(UNDECIDED, best.objective, [reason])
    if has_unknown_fleet(claim):
        return _compare_for_any_fleet(claim, evidence, best)
    if best.num_routes > claim.terms.get("fleet", best.num_routes):
        return Judgement(UNDECIDED, best.objective, ["Our shorter solution needs more vehicles than the figure had."])
    what = "the optimum" if known.is_settled else "a checked solution"
    return Judgement(SUBOPTIMAL, best.objective, [f"It is {_apart(figure, best.objective)} {what}."])


def _compare_for_any_fleet(claim: Claim, evidence: Evidence, shortest: RuleReport) -> Judgement:
    """Only a shorter solution with no more routes than the figure needs is better whatever the fleet and objective."""
    figure, fewest = claim.figure, evidence[under(str(claim.problem), FEWEST)]
    lean = fewest.best or shortest
    if fewest.is_settled and figure.admits(lean.objective):
        reason = f"It is the optimum for a fleet of {lean.num_routes}, the smallest possible, but not for a free fleet."
        return Judgement(CONFIRMED, lean.objective, [reason])
    if lean.objective < figure.low and lean.num_routes == fewest.min_routes:
        reason = f"It is {_apart(figure, lean.objective)} a checked solution with the fewest possible routes."
        return Judgement(SUBOPTIMAL, lean.objective, [reason])
    if fewest.is_settled and figure.high < lean.objective and shortest.num_routes == lean.num_routes + 1:
        reason = f"It takes at least {shortest.num_routes} routes, and a checked solution with so many is shorter."
        return Judgement(SUBOPTIMAL, shortest.objective, [reason])
    if figure.admits(lean.objective):
        reason = f"A checked solution with {lean.num_routes} routes attains it, but is not proven best for that fleet."
        return Judgement(UNDECIDED, lean.objective, [reason])
    reason = f"It is {_apart(figure, shortest.objective)} a checked solution, but may belong to a smaller fleet."
    return Judgement(UNDECIDED, shortest.objective, [reason])


def _apart(figure: Figure, reference: float) -> str:
    if reference <= 0:
        return "above"
    percent = change(figure, Figure.exact(reference)).value
    return f"{abs(percent):.2f}% {'above' if percent > 0 else 'below'}"


def _longest_solution(instance: Instance) -> float | None:
    """Where cost is plain distance from one depot, by the triangle inequality. Otherwise None."""
    is_distance = all((vehicle.fixed_cost, vehicle.distance_cost) == (0, 1) for vehicle in instance.vehicle_types)
    rules = (instance.travel.metric, instance.travel.rounding, instance.windows.rule, instance.demand.rule)
    if not is_distance or instance.num_depots > 1 or rules != ("euclidean", "none", "hard", "fixed"):
        return None
    return 2 * sum(leg_distance(instance, 0, node) for node in instance.customer_nodes.values())
