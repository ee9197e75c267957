"""A paper's figures against each other: statistics, percentages, counts and what the text says of a table."""

import math
from itertools import product
from statistics import fmean, pstdev, stdev

from routeproof.workflows.audit.claims import Claim
from routeproof.workflows.audit.evidence import Evidence
from routeproof.workflows.audit.figures import Figure, change, saving
from routeproof.workflows.audit.verdicts import CONFIRMED, IMPOSSIBLE, Judgement, agreement


def judge_percentage(claim: Claim, _: Evidence) -> Judgement:
    """How far "value" lies from "reference", in the "direction" "above" or "below"."""
    value, reference, direction = (claim.terms[key] for key in ("value", "reference", "direction"))
    computed = (change if direction == "above" else saving)(Figure.printed(value), Figure.printed(reference))
    fact = f"{value} is {computed.value:.3f}% {direction} {reference}."
    return Judgement(agreement(claim.figure.overlaps(computed)), computed.value, [fact])


def judge_statistic(claim: Claim, _: Evidence) -> Judgement:
    """A statistic of a column that is printed in full."""
    figures = [Figure.printed(row[claim.terms["column"]]) for row in claim.terms["table"]]
    numbers, error = [figure.value for figure in figures], max(figure.high - figure.value for figure in figures)
    readings: dict[str, float] = {
        "mean": {"mean": fmean(numbers)},
        "deviation": {"deviation over n": pstdev(numbers), "deviation over n - 1": stdev(numbers)},
        "hits": {"count of the least value": float(numbers.count(min(numbers)))},
    }[claim.terms["statistic"]]
    nearest = min(readings.values(), key=lambda value: abs(value - claim.figure.value))
    facts = [f"The {name} of its {len(numbers)} entries is {round(value, 4):g}." for name, value in readings.items()]
    return Judgement(
        agreement(claim.figure.overlaps(Figure(nearest, nearest - error, nearest + error))), nearest, facts
    )


def judge_summary(claim: Claim, _: Evidence) -> Judgement:
    """Whether any sample of so many "runs" has this "best", "mean", "worst" and, if printed, "deviation"."""
    terms, runs = claim.terms, claim.terms["runs"]
    best, mean, worst = (Figure.printed(terms[key]) for key in ("best", "mean", "worst"))
    faults = [
        f"The {lower} value, {terms[lower]}, exceeds the {upper}, {terms[upper]}."
        for lower, upper in (("best", "worst"), ("best", "mean"), ("mean", "worst"))
        if Figure.printed(terms[lower]).low > Figure.printed(terms[upper]).high
    ]
    least, most = ((runs - 1) * best.low + worst.low) / runs, (best.high + (runs - 1) * worst.high) / runs
    if not faults and not mean.overlaps(Figure(mean.value, least, most)):
        faults.append(f"With this best and worst, the mean of {runs} runs lies from {least:.2f} to {most:.2f}.")
    if not faults and "deviation" in terms:
        spread = _possible_deviation(runs, best, mean, worst)
        if not Figure.printed(terms["deviation"]).overlaps(spread):
            faults.append(
                f"With this best, mean and worst, the deviation of {runs} runs lies from {spread.low:.2f} to "
                f"{spread.high:.2f}, over n or n - 1. The paper prints {terms['deviation']}."
            )
    if faults:
        return Judgement(IMPOSSIBLE, "inconsistent", faults)
    return Judgement(CONFIRMED, "consistent", [f"The figures meet the inequalities that hold for any {runs} runs."])


def judge_wins(claim: Claim, _: Evidence) -> Judgement:
    """The percentage of rows in which "column" is better than "rival". A tie may have been counted either way."""
    pairs = [(float(row[claim.terms["column"]]), float(row[claim.terms["rival"]])) for row in claim.terms["table"]]
    wins, ties = sum(own < other for own, other in pairs), sum(own == other for own, other in pairs)
    strict, lenient = 100 * wins / len(pairs), 100 * (wins + ties) / len(pairs)
    facts = [f"It is lower in {wins} of {len(pairs)} rows ({strict:.1f}%) and equal in {ties} ({lenient:.1f}% in all)."]
    if claim.figure.admits(lenient) and not claim.figure.admits(strict):
        facts.append("The figure holds only if a tie counts as better.")
    nearest = min((strict, lenient), key=lambda share: abs(share - claim.figure.value))
    return Judgement(agreement(claim.figure.admits(nearest)), nearest, facts)


def judge_lowest(claim: Claim, _: Evidence) -> Judgement:
    """In the named "rows", each of the "columns" is as low as any "among" the row's figures."""
    rows, faults = [row for row in claim.terms["table"] if row["instance"] in claim.terms["rows"].split()], {}
    for row in rows:
        lowest = min(claim.terms["among"], key=lambda column: float(row[column]))
        limit = Figure.printed(row[lowest]).high
        if above := [
            f"{each} has {row[each]}" for each in claim.terms["columns"] if Figure.printed(row[each]).low > limit
        ]:
            faults[row["instance"]] = f"{' and '.join(above)}, but {lowest} has {row[lowest]}"
    facts = [f"On {name}, {fault}." for name, fault in faults.items()] or ["The table bears it out in every row."]
    return Judgement(agreement(not faults), f"{len(rows) - len(faults)} of {len(rows)} rows", facts)


def judge_structures(claim: Claim, _: Evidence) -> Judgement:
    """The ways to give each of so many "vehicles" from 1 to "most" of the "customers", in order or not."""
    customers, vehicles, most = (int(claim.terms[key]) for key in ("customers", "vehicles", "most"))
    ways = [sizes for sizes in product(range(most, 0, -1), repeat=vehicles) if sum(sizes) == customers]
    if not claim.terms.get("ordered"):
        ways = [sizes for sizes in ways if list(sizes) == sorted(sizes, reverse=True)]
    listed = ", ".join("-".join(map(str, sizes)) for sizes in ways)
    return Judgement(agreement(claim.figure.admits(len(ways))), len(ways), [f"All of them: {listed}."])


def _possible_deviation(runs: int, best: Figure, mean: Figure, worst: Figure) -> Figure:
    """Least if the other runs are all equal; at most what the inequality of Bhatia and Davis allows."""
    below, above = mean.value - best.value, worst.value - mean.value
    least = math.sqrt((below**2 + above**2 + (below - above) ** 2 / (runs - 2)) / runs)
    most = math.sqrt((mean.high - best.low) * (worst.high - mean.low) * runs / (runs - 1))
    rounding = sum(figure.high - figure.low for figure in (best, mean, worst))
    return Figure(least, least - rounding, most)
