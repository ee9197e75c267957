"""Turn the root duals of a certificate of format 1 into a proof of the present format.

Format 1 does not list the arcs that its steps leave, so the prover's labelling works them out. The proof checker does
not trust the result any more than it trusts a file.
"""

import contextlib
from typing import Any

from routeproof.exact.goal import cost_goal, count_goal
from routeproof.exact.proof_log import NodeLog, proof_entry
from routeproof.exact.quick_bounds import quick_bound
from routeproof.exact.root_duals import DualStep, Multiplier, derive_bound
from routeproof.exact.stopping import OutOfTimeError, PricingLimitError
from routeproof.instances import values
from routeproof.instances.native import Document
from routeproof.support.clock import Clock
from routeproof.support.errors import InputError
from routeproof.workflows.certificates.claim import cost_value, entry, json_object, optional
from routeproof.workflows.certify_result import CertifyResult


def upgraded_proof(claim: CertifyResult, document: Document, clock: Clock) -> Document:
    """Raises InputError if the duals do not give the root bounds that the file states."""
    instance, root = claim.instance, entry(document, "root", optional(json_object))
    goal, count_log, cost_log = count_goal(instance), NodeLog(), NodeLog()
    impossible, bound = goal.most_routes + 1, claim.lower_bound
    with contextlib.suppress(OutOfTimeError, PricingLimitError):
        if root is not None:
            # The duals were found against the best solution of their time, which the last one can only improve on.
            value, steps = impossible if claim.objective is None else len(claim.routes), _steps(root, "count_steps")
            routes = round(derive_bound(instance, goal, steps, goal.fewest_routes, value, clock, count_log))
            if routes < entry(root, "min_routes", lambda said: impossible if said is None else values.whole(said)):
                raise InputError(f"its duals show that {routes} routes are needed, and not what it says of them.")
        if root is not None and claim.objective is not None and bound is not None:
            fewest = max(routes, claim.min_routes or 0)
            goal, known = cost_goal(instance, fewest, len(claim.routes)), quick_bound(instance, fewest)
            derived = derive_bound(instance, goal, _steps(root, "cost_steps"), known, claim.objective, clock, cost_log)
            if derived < (said := entry(root, "lower_bound", cost_value)) - goal.slack(claim.objective):
                raise InputError(f"its duals give a bound of {derived:.10g}, not the {said:.10g} that it says.")
    min_routes = None if claim.status == "infeasible" else claim.min_routes or 0
    return proof_entry(instance, count_log, cost_log if cost_log.best else None, min_routes, bound)


def _steps(root: Document, key: str) -> list[DualStep]:
    def numbers(text: Any) -> tuple[int, ...]:
        return tuple(map(int, text.split()))

    def multiplier(row: Any) -> Multiplier:
        return Multiplier(str(row[0]), numbers(row[1]), values.number(row[2], -1e30, 1e30), *map(numbers, row[3:]))

    try:
        return [
            DualStep(
                tuple(map(multiplier, each["duals"])), tuple(map(numbers, each["memories"])), bool(each["narrows"])
            )
            for each in root.get(key)  # type: ignore[union-attr]
        ]
    except (AttributeError, LookupError, TypeError, ValueError):
        raise InputError(f'its "{key}" are not in the form that `certify` writes.') from None
