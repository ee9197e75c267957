"""Faults are planted in the prover until it proves false claims. The proof checker must accept none of those."""

from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import islice

import pytest

from routeproof import generate
from routeproof.exact.labelling import network
from routeproof.exact.relaxation import cut_loop
from routeproof.exact.relaxation.pricing import Pricer
from routeproof.exact.relaxation.problem import RouteProblem
from routeproof.exact.search import node_solver
from routeproof.support.errors import DisagreementError
from tests.validation.proof_checker.claims import SETTINGS, certificate, is_accepted

ENUMERATING, CUTTING, ENUMERATING_WITHOUT_CUTS, BRANCHING = SETTINGS


def dominance_by_cost_alone(patch):
    """Of the labels that reach a customer together, only the cheapest is kept, whatever its load or time."""
    price = Pricer.price
    patch.setattr(
        Pricer,
        "price",
        lambda self, duals, arcs, effort, *rest, **options: price(
            self, duals, arcs, effort._replace(beam=1), *rest, **options
        ),
    )
    patch.setattr(Pricer, "fix_arcs", lambda self, duals, arcs, *_: (arcs, None))
    return BRANCHING


def capacity_cut_that_asks_for_a_route_too_many(patch):
    cut = RouteProblem.capacity_cut
    patch.setattr(RouteProblem, "capacity_cut", lambda *given: replace(each := cut(*given), lower=each.lower + 1))
    return CUTTING


def rank_one_cut_with_too_low_a_limit(patch):
    cut = cut_loop.rank_one_constraint
    patch.setattr(cut_loop, "rank_one_constraint", lambda *given: replace(each := cut(*given), upper=each.upper - 1))
    return CUTTING


def arc_fixing_with_too_small_a_gap(patch):
    patch.setattr(node_solver, "reduced_cost_gap", lambda cutoff, bound: (cutoff - bound) / 1000)
    return CUTTING


def enumeration_that_loses_routes(patch):
    enumerate_routes = Pricer._enumerate
    patch.setattr(Pricer, "_enumerate", lambda *given: (routes := enumerate_routes(*given)) and routes[::2])
    return ENUMERATING_WITHOUT_CUTS


def branch_that_skips_a_case(patch):
    branch = node_solver.strong_branching

    def skipping(*given, **options):
        sides = branch(*given, **options)
        return sides and (sides[0], replace(sides[1], lower=sides[1].lower + 1))

    patch.setattr(node_solver, "strong_branching", skipping)
    return BRANCHING


def limits_that_are_a_little_too_tight(patch):
    widened = network.widened
    patch.setattr(network, "widened", lambda limit, *rest: widened(0.93 * limit, *rest))
    return ENUMERATING


@cache
def solved(seed):
    instance = generate(10, [("windows", "pickups", "fixed-cost")[seed % 3], "max-stops"], seed=seed)
    honest = certificate(instance, ENUMERATING)
    assert (honest["status"], is_accepted(instance, honest)) == ("optimal", True)
    return instance, honest["objective"]


FAULTS = (
    *(dominance_by_cost_alone, capacity_cut_that_asks_for_a_route_too_many, rank_one_cut_with_too_low_a_limit),
    *(arc_fixing_with_too_small_a_gap, enumeration_that_loses_routes, branch_that_skips_a_case),
    limits_that_are_a_little_too_tight,
)


def verdicts_on_false_proofs(plant, seeds):
    """For each false claim that the fault leads to, whether the proof checker accepts it."""
    for seed in seeds:
        (instance, optimum), faulty = solved(seed), None
        with pytest.MonkeyPatch.context() as patch, suppress(DisagreementError):  # The prover may notice by itself.
            faulty = certificate(instance, plant(patch))
        if faulty and (faulty["status"] == "infeasible" or (faulty["lower_bound"] or 0) > optimum + 1e-4):
            yield is_accepted(instance, faulty)


@pytest.mark.parametrize("plant", FAULTS)
def test_the_false_proofs_of_a_faulty_prover_are_not_accepted(plant):
    assert list(islice(verdicts_on_false_proofs(plant, range(100)), 2)) == [False, False]
