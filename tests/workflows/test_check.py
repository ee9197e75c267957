import pytest

from routeproof import Route, Solution, check, read
from tests.reference import BENCHMARKS, needs_benchmarks


def test_the_function_takes_objects():
    result = check(read("svrp-10"), Solution((Route(tuple("12345")), Route(("6", "7", "8", "9", "10")))))
    assert (result.passed, result.rows.objective) == (True, pytest.approx(result.objective))


@needs_benchmarks
@pytest.mark.parametrize(("name", "kind"), [("B-n50-k8", "duplicate"), ("B-n57-k7", "objective")])
def test_faulty_published_solutions_are_caught(name, kind):
    (instance,), (solution,) = ((BENCHMARKS / "cvrplib").rglob(f"{name}.{suffix}") for suffix in ("vrp", "sol"))
    result = check(instance, solution)
    assert kind in {violation.kind for violation in result.violations}
    assert result.rows.hold == (kind == "objective")
