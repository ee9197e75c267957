import math
import random
from concurrent.futures import ThreadPoolExecutor

import pyomo.environ as pyo
import pytest

from routeproof.models.highs import solve_model, versions
from routeproof.support.clock import Clock
from routeproof.support.errors import InputError


def knapsack():
    # Weights 3, 4, 5 in a sack of 8: the first and the last are worth most, 4 + 6.
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(3), domain=pyo.Binary)
    model.fits = pyo.Constraint(expr=3 * model.x[0] + 4 * model.x[1] + 5 * model.x[2] <= 8)
    model.cost = pyo.Objective(expr=100 - 4 * model.x[0] - 5 * model.x[1] - 6 * model.x[2])
    return model


def market_split():
    """Cornuejols and Dawande's problem: a point is easy to find, and a proof takes hours."""
    rng, model = random.Random(0), pyo.ConcreteModel()
    model.x = pyo.Var(range(60), domain=pyo.Binary)
    model.slack = pyo.Var(range(7), domain=pyo.NonNegativeReals)
    model.rows = pyo.ConstraintList()
    for row in range(7):
        weights = [rng.randrange(100) for _ in model.x]
        model.rows.add(sum(w * model.x[i] for i, w in enumerate(weights)) + model.slack[row] == sum(weights) // 2)
    model.cost = pyo.Objective(expr=5 + sum(model.slack.values()))
    return model


def test_the_optimum_is_loaded_into_the_model():
    model = knapsack()
    result = solve_model(model, Clock())
    assert (result.status, result.objective, result.bound) == ("optimal", 90, pytest.approx(90))
    assert [variable.value for variable in model.x.values()] == [1, 0, 1]
    assert set(versions()) == {"highs", "pyomo"}


def test_infeasible_and_unbounded_are_told_apart():
    model = knapsack()
    model.free = pyo.Var()
    model.cost.expr += model.free
    assert solve_model(model, Clock()).status == "unbounded"
    model.all = pyo.Constraint(expr=sum(model.x.values()) == 3)
    result = solve_model(model, Clock())
    assert (result.status, result.values, result.bound) == ("infeasible", None, math.inf)


def test_ctrl_c_keeps_the_best_point_and_the_next_call_works():
    def on_progress(_, status):
        if "best" in status and "bound" in status:
            clock.interrupt()

    clock = Clock(60, on_progress)
    result = solve_model(market_split(), clock)
    assert (result.status, clock.is_interrupted) == ("stopped", True)
    assert 5 - 1e-6 <= result.bound < result.objective
    assert solve_model(knapsack(), Clock()).objective == 90


def test_our_deadline_holds_where_highs_ignores_its_own():
    assert solve_model(market_split(), Clock(0.2), options={"time_limit": 1e6}).status == "stopped"


def test_a_start_is_the_first_incumbent():
    model = market_split()
    first = solve_model(model, Clock(), options={"mip_max_nodes": 30})
    again = solve_model(model, Clock(), warm_start=True, options={"mip_max_nodes": 0})
    assert again.objective <= first.objective + 1e-6


def test_threads_do_not_share_a_process():
    def solve_another_meanwhile(_, status):
        if "best" in status and not found:
            with ThreadPoolExecutor(1) as thread:
                found.append(thread.submit(solve_model, knapsack(), clock.part()).result())
            clock.interrupt()

    clock, found = Clock(60, solve_another_meanwhile), []
    first = solve_model(market_split(), clock)
    assert [(each.status, len(each.values)) for each in (first, *found)] == [("stopped", 60 + 7), ("optimal", 3)]
    assert found[0].objective == 90


def test_a_nonlinear_row_is_named():
    model = knapsack()
    model.product = pyo.Constraint(expr=model.x[0] * model.x[1] <= 0)
    with pytest.raises(InputError, match="product is not linear"):
        solve_model(model, Clock())
