import json
import pickle
from typing import NamedTuple

import pytest

from routeproof import generate
from routeproof.heuristics.problem import SWITCHES, ProblemData, build_problem
from routeproof.heuristics.solutions import evaluate_routes, to_routes
from routeproof.instances.solution import Tour
from routeproof.support.compiler import specialisation
from routeproof.support.compiler.specialisation import specialised, with_fixed
from routeproof.support.jit import IS_COMPILING, lean_kernel

pytestmark = pytest.mark.skipif(not IS_COMPILING, reason="plain Python has no variants")


class Tariff(NamedTuple):
    price: float
    rule: int
    has_tax: bool


@lean_kernel
def beyond_numba(tariff):
    return json.loads("0")


@lean_kernel
def charge(tariff):
    is_special = tariff.price > 0 and tariff.has_tax
    if tariff.rule == 2 or tariff.has_tax:
        return beyond_numba(tariff)
    return tariff.price + tariff.rule + is_special


@pytest.fixture
def as_new_process(tmp_path, monkeypatch):
    monkeypatch.setattr(specialisation, "cache_folder", lambda: tmp_path)

    def fixed(*fields, switches=("rule", "has_tax")):
        monkeypatch.setattr(specialisation, "_chosen", {})
        return getattr(specialised(Tariff(5.0, *fields), switches), "fixed_fields", None)

    return fixed


def test_a_branch_that_the_switches_rule_out_is_not_compiled():
    assert charge(with_fixed(Tariff(5.0, 1, False), {"rule": 1, "has_tax": False})) == 6.0
    with pytest.raises(Exception, match="loads"):
        charge(Tariff(5.0, 1, False))


def test_the_first_data_get_a_variant_and_all_that_it_does_not_fit_share_the_general_type(as_new_process):
    assert as_new_process(1, True) == {"rule": 1}
    assert as_new_process(1, False) == {"rule": 1}
    assert as_new_process(0, False) is None
    assert as_new_process(1, False, switches=["has_tax"]) is None


@pytest.mark.parametrize("text", ["", "[]", '{"stamp": "of other sources", "fixed": {"rule": 7}}'])
def test_a_damaged_or_outdated_choice_is_made_again(as_new_process, tmp_path, text):
    as_new_process(1, True)
    next(tmp_path.iterdir()).write_text(text)
    assert as_new_process(0, False) == {"rule": 0, "has_tax": False}


def test_a_variant_never_holds_other_values_than_it_fixes():
    tariff = with_fixed(Tariff(5.0, 1, False), {"rule": 1})
    assert type(tariff._replace(price=2.0)) is type(pickle.loads(pickle.dumps(tariff))) is type(tariff) is not Tariff
    assert type(tariff._replace(rule=0)) is Tariff


@pytest.mark.parametrize("features", [["windows"], ["mtw"]])
def test_the_evaluator_of_a_variant_agrees_with_the_general_one(features):
    instance = generate(6, features, seed=1)
    general = ProblemData(*build_problem(instance))
    variant = with_fixed(general, {name: getattr(general, name) for name in SWITCHES})
    routes = to_routes(instance, [Tour(0, 0, (3, 1, 2, 6)), Tour(0, 0, (5, 4))])
    assert type(variant) is not ProblemData
    assert evaluate_routes(variant, routes) == evaluate_routes(general, routes)
