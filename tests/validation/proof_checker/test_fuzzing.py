"""Seeded forgeries with valid checksums. Brute force says which claims are false, and none of those may be verified."""

import copy
from collections import Counter
from dataclasses import replace
from itertools import combinations
from random import Random

import pytest

from routeproof.instances.native import solution_document
from routeproof.instances.solution import to_solution, to_tours
from routeproof.validation.rules import check_rules
from tests.exact.proving import FAMILIES, drawn
from tests.reference import brute_force
from tests.validation.proof_checker.claims import SETTINGS, certificate, is_accepted, replay

HUGE = (1e30, -1e30, 2.0**53, -(2.0**62), 2.0**64, 1e300, 10**400 // 10**100, 5e-324, 1e4, -1e4)


def subtree_end(steps, first):
    open_cases = 1
    while open_cases and first < len(steps):
        open_cases += {"branch": 1, "fix": 0, "enumerate": 0}.get(steps[first]["step"], -1)
        first += 1
    return first


def having(rng, entries, key):
    return rng.choice([each for each in entries if each.get(key)] or [{key: [0]}])


def drop_a_branch(rng, proof, steps, size):
    if branches := [index for index, step in enumerate(steps) if step["step"] == "branch"]:
        first = rng.choice(branches)
        middle = subtree_end(steps, first + 1)
        last = subtree_end(steps, middle)
        left, right = steps[first + 1 : middle], steps[middle:last]
        steps[first:last] = rng.choice((left, right, [steps[first], *left], [steps[first], *right, *left]))


def add_a_branch(rng, proof, steps, size):
    family = rng.choice(("routes", "serves", "edge", "cluster", "pair"))
    customers = rng.sample(range(1, size + 1), min({"routes": 0, "serves": 1, "cluster": 4}.get(family, 2), size))
    entry = {"family": family} | ({"kinds": [0]} if family in ("routes", "serves") else {})
    proof["constraints"].append(entry | ({"customers": customers} if customers else {}))
    value = rng.randint(0, size) * (family in ("routes", "cluster"))
    steps[:] = [{"step": "branch", "constraint": len(proof["constraints"]) - 1, "value": value}, *steps, *steps]


def change_a_dual(rng, proof, steps, size):
    key = rng.choice(("customers", "customers", "duals", "least", "potentials"))
    values = having(rng, steps, key)[key]
    for index in rng.choice(([rng.randrange(len(values))], range(len(values)))):
        values[index] = values[index] * rng.choice((1.0001, 1.01, 1.3, -1, 0, 1)) + rng.choice((0, 1e-3, 1))


def add_a_cut(rng, proof, steps, size):
    customers, denominator = rng.sample(range(1, size + 1), rng.randint(0, size)), rng.randint(2, 8)
    rank_1 = {
        "numerators": [rng.randrange(1, denominator) for _ in customers],
        "denominator": denominator,
        "memory": rng.sample(range(1, size + 1), rng.randint(0, size)),
        "edges": [i * (size + 1) + j for i, j in combinations(range(1, size + 1), 2) if rng.random() < 0.5],
    }
    family, keys = rng.choice((("capacity", {}), ("subset", {"memory": []}), ("rank-1", rank_1), ("rank-1", rank_1)))
    proof["constraints"].append({"family": family, "customers": customers} | keys)
    if "duals" in (step := having(rng, steps, "customers")):
        dual = rng.uniform(0, 1 + max(step["customers"])) * rng.choice((1, -1, -1))
        step["constraints"].append(len(proof["constraints"]) - 1)
        step["duals"].append(dual)
        for customer in customers:  # This keeps the routes' reduced costs about the same.
            step["customers"][customer - 1] -= dual / 2


def change_a_cut(rng, proof, steps, size):
    key = rng.choice(("customers", "memory", "kinds", "numerators", "edges"))
    members = having(rng, proof["constraints"], key)[key]
    members[rng.randrange(len(members)) :] = rng.choice(([], [rng.randint(0, size)], members))


def ignore_loads(rng, proof, steps, size):
    for step in steps:
        step["ignores_loads"] = rng.random() < 0.7


def repeat_a_constraint(rng, proof, steps, size):
    if "duals" in (step := having(rng, steps, "constraints")):
        index, times = rng.randrange(len(step["constraints"])), rng.choice((1, 2, 50))
        step["constraints"] += [step["constraints"][index]] * times
        step["duals"] += [step["duals"][index] * rng.choice((1, -1, 1e-3)) for _ in range(times)]


def use_huge_numbers(rng, proof, steps, size):
    key, huge = rng.choice(("customers", "duals", "least", "potentials")), rng.choice(HUGE)
    values = having(rng, steps, key)[key]
    for sign in rng.choice(((1,), (1, -1))):
        values[rng.randrange(len(values))] = sign * huge


def remove_arcs(rng, proof, steps, size):
    if steps and "neighbourhoods" in steps[0]:
        kept = [[arc for arc in range((size + 1) ** 2) if rng.random() < 0.8] for _ in steps[0]["least"]]
        steps.insert(0, copy.deepcopy(steps[0]) | {"step": "fix", "arcs": kept})


def enumerate_and_exhaust(rng, proof, steps, size):
    if steps and "neighbourhoods" in steps[0]:
        everything = [list(range((size + 1) ** 2)) for _ in steps[0]["least"]]
        steps[:] = [steps[0] | {"step": "enumerate", "arcs": everything}, {"step": "exhaust"}]


def use_an_elementary_bound(rng, proof, steps, size):
    potentials = [rng.uniform(-20, 20) * rng.choice((0, 1)) for _ in range(size + 1)]
    steps[:] = [rng.choice(({"step": "radial"}, {"step": "assignment", "potentials": potentials}))]


def move_a_step(rng, proof, steps, size):
    if steps:
        step = steps.pop(rng.randrange(len(steps)))
        steps[rng.randrange(len(steps) + 1) : 0] = [copy.deepcopy(step) for _ in range(rng.randint(0, 2))]


MUTATIONS = (
    *(drop_a_branch, add_a_branch, change_a_dual, change_a_dual, add_a_cut, change_a_cut, repeat_a_constraint),
    *(use_huge_numbers, remove_arcs, enumerate_and_exhaust, use_an_elementary_bound, move_a_step, ignore_loads),
)


def worse_solutions(instance, best):
    """Feasible solutions one move from the optimum, the cheapest first."""
    tours, found = to_tours(instance, best.solution), []
    for index, tour in enumerate(tours):
        for stop in tour.stops:
            rest = [*tours[:index], tour._replace(stops=tuple(each for each in tour.stops if each != stop))]
            rest += [*tours[index + 1 :], tour._replace(stops=())]
            for target, other in enumerate(rest):
                for place in range(len(other.stops) + 1):
                    moved = other._replace(stops=(*other.stops[:place], stop, *other.stops[place:]))
                    plan = [each for each in (*rest[:target], moved, *rest[target + 1 :]) if each.stops]
                    found.append(check_rules(instance, to_solution(instance, plan)))
    return sorted(
        (each for each in found if each.feasible and each.objective > best.objective + 1e-4),
        key=lambda each: each.objective,
    )


def false_claims(instance, best, fewest):
    blank = {"routes": [], "objective": None, "lower_bound": None}
    yield blank | {"status": "infeasible", "min_routes": None}
    yield blank | {"status": "unknown", "min_routes": fewest + 1}
    for worse in worse_solutions(instance, best)[:2]:
        solution = {"routes": solution_document(worse.solution)["routes"], "objective": worse.objective}
        min_routes = {"min_routes": worse.num_routes} if instance.objective == "vehicles-first" else {}
        yield solution | min_routes | {"lower_bound": worse.objective}
        yield solution | {"status": "bounded", "lower_bound": best.objective + 3e-6 + 3e-9 * best.objective}


def fuzz(instance, seed, rounds):
    """How the forgeries of one certificate fare. It fails if a false claim or a false root bound is accepted."""
    rng, fates = Random(seed), Counter()
    if (best := brute_force(instance)) is None:
        return fates
    fewest = brute_force(replace(instance, objective="vehicles-first")).num_routes
    honest, claims = certificate(instance, SETTINGS[seed % len(SETTINGS)]), list(false_claims(instance, best, fewest))
    assert is_accepted(instance, honest)
    for _ in range(rounds):
        forged = copy.deepcopy(honest) | rng.choice(claims[2:] * 2 + claims[:2])
        proof = forged["proof"]
        if forged["lower_bound"] is None:
            proof["min_routes"] = proof["min_routes"] or copy.deepcopy(proof["lower_bound"])
        for mutate in rng.choices(MUTATIONS, k=rng.randint(0, 3)):
            mutate(
                rng,
                proof,
                proof["min_routes" if forged["lower_bound"] is None else "lower_bound"],
                instance.num_customers,
            )
        report = replay(instance, forged)
        assert not report.verified
        assert (report.derived_min_routes or 0) <= fewest
        assert (report.derived_bound or 0) <= best.objective + 1e-9 * (1 + best.objective)
        fates["open" if report.holds else "rejected"] += 1
    return fates


@pytest.mark.parametrize(("family", "seed"), drawn(papers=16, mixture=20, waiting=3))
def test_no_false_claim_is_verified(family, seed):
    instance = FAMILIES[family](seed)
    fates = fuzz(instance, seed, 25)
    assert brute_force(instance) is None or fates["open"] >= 8  # These got as far as the arithmetic.
