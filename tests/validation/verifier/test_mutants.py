"""A seeded sample of the mutation test. benchmarks/verifier.py runs all of it."""

from functools import cache
from random import Random

import pytest

from benchmarks.equivalent_mutants import EQUIVALENT
from benchmarks.mutants import MODELS, OPERATORS, Mutant, hunt, mutants


@cache
def all_mutants():
    return [mutant for model in MODELS for mutant in mutants(model)]


@pytest.mark.parametrize("operator", OPERATORS)
def test_a_mutant_that_changes_the_meaning_is_caught(operator):
    candidates = [mutant for mutant in all_mutants() if mutant.operator == operator and mutant not in EQUIVALENT]
    for mutant in Random(operator).sample(candidates, 2):
        assert hunt(mutant)[0] is not None, mutant


def test_an_equivalent_mutant_survives_and_each_listed_one_exists():
    assert hunt(Mutant("spdtw", "drop", "deliveries_fit"), count=8) == (None, 8)
    assert set(EQUIVALENT) <= set(all_mutants())
