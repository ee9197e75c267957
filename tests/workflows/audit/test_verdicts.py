"""Each kind of claim, on the papers' figures and on altered ones. Sums in comments were worked out separately."""

import math
from collections import Counter
from dataclasses import replace

import pytest

from routeproof import Customer, Depot, Instance, Route, Solution, VehicleType
from routeproof.instances.cases import PAPERS
from routeproof.instances.writing import write_instance
from routeproof.support.clock import Clock
from routeproof.workflows.audit.claims import Claim
from routeproof.workflows.audit.conduct import conduct, judge, select_claims
from routeproof.workflows.audit.evidence import Evidence
from routeproof.workflows.audit.figures import Figure
from routeproof.workflows.audit.models import shifted_optimum
from routeproof.workflows.audit.problems import Problems
from tests.reference import BENCHMARKS, OPTIMA, needs_benchmarks

CLAIMS = {claim.id: claim for claim in select_claims(None)}


@pytest.fixture
def nothing(tmp_path):
    """No proof, no run and no benchmark file."""
    return Evidence(Problems(tmp_path))


def altered(name, published=None, **terms):
    claim = CLAIMS[name]
    return replace(claim, published=published or claim.published, terms={**claim.terms, **terms})


def audited(names, data=None):
    result = conduct([CLAIMS[name] for name in names], Evidence(Problems(data)), Clock())
    return result.claims


def test_every_claim_has_an_id_of_its_own_and_is_judged_without_any_evidence(nothing):
    claims = select_claims(None)
    assert len(claims) == len(CLAIMS)
    assert {claim.paper for claim in claims} == set(PAPERS)
    # 8 rows of 3 best values, 9 rows of 4 algorithms, and 17, 23 and 16 rows of 5.
    cells = Counter(claim.cell[0] for claim in claims if claim.cell and claim.kind == "value")
    assert cells == {"table 2": 24, "table 3": 36, "table 4": 85, "table 5": 115, "table 6": 80}
    for claim in claims:
        judged = judge(claim, nothing)
        assert judged.evidence
        assert "{" not in judged.id + judged.claim + judged.source
        if claim.kind in ("value", "model", "formula", "runs", "column", "ranking"):
            assert judged.verdict == "undecided", claim.id


def test_a_figure_may_be_rounded_either_way():
    assert Figure.printed("809.72").admits(809.7147)  # The optimum of rcdp5007 with 7 routes, as several print it.
    assert [Figure.printed("588.8").admits(value) for value in (588.69, 588.71, 588.88, 588.91)] == [0, 1, 1, 0]
    assert not Figure.printed("588.80").admits(588.88)
    assert not Figure.printed("4").admits(4.2)


@pytest.mark.parametrize(
    ("claim", "verdict", "computed"),
    [
        (CLAIMS["mtw/routes"], "infeasible", "infeasible"),
        (CLAIMS["mtw/length"], "impossible", 381.69),
        (altered("mtw/length", "381.69"), "confirmed", 381.69),
        (CLAIMS["mtw/vehicles"], "impossible", 7),  # 20.777 t in loads of 3 t
        (CLAIMS["stw/routes"], "confirmed", "feasible"),
        (CLAIMS["stw/cost"], "suboptimal", 4572.6393),
        (altered("stw/cost", "4572.6"), "confirmed", 4572.6393),
        (altered("stw/cost", "4572.4"), "impossible", 4572.6393),
        (CLAIMS["stw/load-rates"], "confirmed", "4 of 4 agree"),
        (altered("stw/load-rates", figures=["47.0", "53.5", "28.0", "38.5"]), "impossible", "3 of 4 agree"),
        (CLAIMS["stw/returns"], "undecided", "2 of 4 agree"),  # From e - 5 on: 220.25, 212.75, 211.02 and 213.40.
        (altered("stw/returns", figures=["230.0"] * 4), "undecided", "0 of 4 agree"),
        (altered("stw/returns", figures=["100.0"] * 4), "impossible", "0 of 4 agree"),
        (CLAIMS["stw/saving/distance"], "confirmed", 23.243),  # 491.92 against 640.88
        (CLAIMS["mdspd/total/single"], "confirmed", 432.3208),
        (CLAIMS["mdspd/total/mixed"], "confirmed", 350.8715),
        (CLAIMS["mdspd/loads/mixed"], "confirmed", "36 of 36 agree"),
        (
            altered("mdspd/routes/single", routes=CLAIMS["mdspd/routes/single"].terms["routes"][1:]),
            "infeasible",
            "infeasible",
        ),
        (CLAIMS["mdspd/statistic/mean"], "confirmed", 369.825),
        (altered("mdspd/statistic/mean", "369.93"), "impossible", 369.825),
        (CLAIMS["mdspd/statistic/vehicles-deviation"], "confirmed", math.sqrt(0.7 * 0.3)),
        (CLAIMS["mdspd/percentage/worst"], "confirmed", 11.868),
        (altered("mdspd/percentage/worst", "10.61"), "impossible", 11.868),
        (CLAIMS["svrp/assignments"], "impossible", 10),  # 4 orders of 3-3-3-1 and 6 of 3-3-2-2
        (CLAIMS["svrp/structures/16"], "confirmed", 5),
        (CLAIMS["svrp/summary/10/ts"], "impossible", "inconsistent"),  # Its maximum is below its minimum.
        # One run 67 below the mean of 10 makes the deviation at least 67 / 3, not 11.4.
        (CLAIMS["svrp/summary/16/ts"], "impossible", "inconsistent"),
        (altered("svrp/summary/16/ts", best="490.7651"), "confirmed", "consistent"),
        (CLAIMS["spdtw/summary/cdp201/dgwo"], "confirmed", "consistent"),  # 591.6 is 591.56, rounded.
        (CLAIMS["spdtw/summary/cdp203/dgwo"], "impossible", "inconsistent"),  # 591.7 is not 591.17.
        (CLAIMS["spdtw/lowest/cdp2"], "impossible", "7 of 8 rows"),  # 591.17 against 590.60 on Cdp204
        (altered("spdtw/lowest/cdp2", rows="Cdp201 Cdp203"), "confirmed", "2 of 2 rows"),
    ],
    ids=lambda value: getattr(value, "id", None),
)
def test_claims_that_need_no_search(claim, verdict, computed, nothing):
    judged = judge(claim, nothing)
    assert judged.verdict == verdict
    assert judged.computed == (computed if isinstance(computed, str) else pytest.approx(computed, abs=5e-3))


@pytest.mark.parametrize(
    ("published", "verdict"), [("25.0", "confirmed"), ("50.0", "confirmed"), ("75.0", "impossible")]
)
def test_a_tie_may_count_as_a_win(published, verdict, nothing):
    table = [{"DGWO": own, "DCS": "2"} for own in "1233"]
    assert judge(altered("spdtw/wins/dcs", published, table=table), nothing).verdict == verdict


@pytest.fixture
def two_fleets(tmp_path):
    """Two routes take 20 + 22 = 42. One has to go a, b, c for the windows, and takes 10 + 20 + 21 + 11 = 62."""
    places = {"a": (10, (0, 15)), "b": (-10, (0, 35)), "c": (11, (45, 60))}
    instance = Instance(
        depots=(Depot("0", 0, 0),),
        vehicle_types=(VehicleType("van", 10, count=1),),
        customers=tuple(Customer(name, x, 0, delivery=1, windows=(window,)) for name, (x, window) in places.items()),
    )
    write_instance(instance, tmp_path / "instance.json")
    (tmp_path / "instance.json").rename(tmp_path / "rcdp1001.txt")
    return tmp_path


def value(published, fleet):
    return Claim(
        paper="spdtw",
        id="x",
        kind="value",
        source="",
        claim="",
        published=published,
        problem="rcdp1001",
        terms={"fleet": fleet},
    )


@pytest.mark.parametrize(
    ("published", "fleet", "verdict"),
    [
        ("41.98", 2, "impossible"),
        ("41.99", 2, "confirmed"),  # 41.999..., cut off
        ("42.00", "unknown", "confirmed"),
        ("42.01", 2, "confirmed"),
        ("42.02", 2, "suboptimal"),
        ("50.00", "unknown", "suboptimal"),  # One route cannot do it, and two do better.
        ("62.00", "unknown", "confirmed"),
        ("62.00", 2, "suboptimal"),
        ("62.00", 1, "undecided"),
    ],
)
def test_a_value_is_judged_under_its_own_fleet(published, fleet, verdict, two_fleets):
    (claim,) = conduct([value(published, fleet)], Evidence(Problems(two_fleets)), Clock()).claims
    assert claim.verdict == verdict
    assert "could not be matched" in claim.assumptions[-1]


@pytest.mark.parametrize(
    ("published", "verdict"),
    [("10.00", "undecided"), ("42.00", "undecided"), ("43.00", "suboptimal"), ("63.00", "impossible")],
)
def test_a_solution_without_a_proof_neither_confirms_nor_bounds_from_below(published, verdict, two_fleets):
    evidence = Evidence(Problems(two_fleets))
    evidence["rcdp1001"].offer(Solution((Route(("a", "c")), Route(("b",)))))
    evidence["rcdp1001"].offer(Solution((Route(("a",)),)))  # Shorter, but no solution.
    assert judge(value(published, 2), evidence).verdict == verdict  # Three trips take 62, and nothing takes more.


def test_a_shorter_solution_with_more_routes_decides_nothing(two_fleets):
    evidence = Evidence(Problems(two_fleets))
    evidence["rcdp1001"].offer(Solution((Route(("a", "c")), Route(("b",)))))
    assert judge(value("50.00", "unknown"), evidence).verdict == "undecided"


def test_runs_support_a_claim_but_never_refute_it(nothing):
    def verdicts(own, rival):
        nothing.runs["ga-tabu", "mdspd-16-mixed"], nothing.runs["ga", "mdspd-16-mixed"] = own, rival
        return [judge(CLAIMS[name], nothing).verdict for name in ("mdspd/runs/mixed/hybrid", "mdspd/ranking/ga")]

    assert verdicts([360.0] * 10, [380.0] * 10) == ["confirmed", "confirmed"]  # The paper's mean is 369.83.
    assert verdicts([380.0] * 10, [360.0] * 10) == ["undecided", "undecided"]
    assert verdicts([360.0] * 10, [360.0 + 1e-10] * 10) == ["confirmed", "undecided"]
    assert verdicts([360.0] * 2, [380.0, 381.0]) == ["undecided", "undecided"]
    assert verdicts([360.0] * 3, []) == ["confirmed", "undecided"]
    assert verdicts([350.0, 350.0, 380.0], []) == ["undecided", "undecided"]
    assert verdicts([360.0] * 9 + [math.inf], [math.inf] * 10) == ["undecided", "confirmed"]


def test_runs_are_made_as_often_as_the_paper_made_them(nothing):
    (claim,) = conduct([altered("mdspd/runs/single", "999.9", algorithm="savings")], nothing, Clock()).claims
    assert len(nothing.runs["savings", "mdspd-16"]) == 10
    assert claim.verdict == "confirmed"
    assert claim.computed >= OPTIMA["mdspd-16"]


def test_the_papers_values_against_proofs():
    mtw, svrp, mdspd, formula = audited(
        ["mtw/optimum", "svrp/value/10/ts", "mdspd/value/single/hybrid", "svrp/formula/10"]
    )
    # 837.7061 and 359.1770 are from exhaustive dynamic programming outside this project.
    assert (mtw.verdict, mtw.computed) == ("impossible", pytest.approx(837.7061, abs=1e-4))
    assert f"{OPTIMA['mtw-12']:.4f}" in mtw.evidence[2]
    assert "with hard windows has no solution" in mtw.evidence[3]
    assert (svrp.verdict, svrp.computed) == ("impossible", pytest.approx(OPTIMA["svrp-10"], abs=1e-4))
    assert "359.1770" in svrp.evidence[-1]
    assert (mdspd.verdict, mdspd.computed) == ("suboptimal", pytest.approx(OPTIMA["mdspd-16"], abs=1e-4))
    assert formula.verdict == "confirmed"


def test_the_shifted_formula_with_three_routes(nothing):
    assert shifted_optimum(nothing.problems["svrp-11"], Clock()) == pytest.approx(402.7093, abs=1e-4)  # As above.


def test_a_printed_model_is_judged_by_the_verifier():
    printed, lost = audited(["stw/model", "mdspd/model"])
    assert printed.verdict == "infeasible"
    assert "excludes-valid" in printed.computed
    assert any("conflict" in fact and "(7)" in fact for fact in printed.evidence)
    assert lost.verdict == "undecided"


@needs_benchmarks
def test_every_public_file_is_found_and_recognised():
    problems = Problems(BENCHMARKS)
    assert all(problems.get(claim.problem) for claim in CLAIMS.values() if claim.problem)
    assert (problems.missing, problems.unfamiliar) == ([], [])


@needs_benchmarks
def test_the_small_public_instances():
    names = [f"spdtw/table-3/{cell}" for cell in ("rcdp1001/dgwo", "rcdp1001/p-sa", "rcdp2504/dgwo", "rcdp2504/dcs")]
    claims = audited(names, BENCHMARKS)
    assert [claim.verdict for claim in claims] == ["confirmed", "suboptimal", "impossible", "confirmed"]
    assert "343.8736 with 4 routes" in claims[0].evidence[1]
    assert not any("could not be matched" in text for claim in claims for text in claim.assumptions)
