from routeproof.heuristics.registry import ALGORITHMS
from tests.reference import OPTIMA


def test_lists_every_case_and_algorithm(run):
    listed = run("list", "--json").json
    assert [case["name"] for case in listed["cases"]] == list(OPTIMA)
    assert [algorithm["name"] for algorithm in listed["algorithms"]] == list(ALGORITHMS)
    assert "stw-r101-25" in run("list").out


def test_lists_the_parameters_of_an_algorithm(run):
    assert "a number from 0 to 1" in run("list", "ruin-recreate").out
    assert run("list", "ruin").status == 2
