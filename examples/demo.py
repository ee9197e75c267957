"""Solve, check and certify one case of each of the five papers."""

import sys

from rich.console import Console
from rich.table import Table

import routeproof

CASES = {
    "mtw-12": "several windows",
    "svrp-16": "Poisson demand",
    "stw-r101-25": "soft windows",
    "mdspd-16-mixed": "depots, mixed fleet",
    "spdtw-nanjing": "pickups, windows",
}


def row(case: str) -> list[str]:
    found = routeproof.solve(case)
    proof = routeproof.certify(case, time_limit=15)
    if "interrupted" in (found.stop_reason, proof.stop_reason):
        sys.exit("Interrupted.")
    if found.solution is None or found.objective is None or proof.lower_bound is None:
        sys.exit(f"{case}: no solution or no bound was found.")
    verdict = "feasible" if routeproof.check(case, found.solution).passed else "REJECTED"
    is_proven = proof.status == "optimal" and proof.objective is not None
    reference = proof.objective if is_proven else proof.lower_bound
    return [
        f"{found.objective:.2f}",
        verdict,
        f"{reference:.2f} {'optimum' if is_proven else 'bound'}",
        f"{round(found.objective / reference - 1, 9) + 0.0:.2%}",
    ]


if __name__ == "__main__":
    table = Table("case", "problem", box=None, pad_edge=False)
    for title in ("heuristic", "checker", "proven", "gap"):
        table.add_column(title, justify="right")
    for case, problem in CASES.items():
        print(f"{case} ...", file=sys.stderr)
        table.add_row(case, problem, *row(case))
    Console(width=100, highlight=False).print(table)
