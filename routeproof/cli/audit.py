import click

from routeproof.cli.options import json_option, seed_option
from routeproof.cli.output import DONE, printing, progress_bar


@click.command("audit", short_help="Recompute the claims of the five papers.")
@click.argument("paper", required=False)
@click.option("--only", multiple=True, metavar="TEXT", help="Only claims whose id contains TEXT. May be repeated.")
@click.option("--data", metavar="DIR", help="The folder with Wang and Chen's instances.  [default: the cache]")
@click.option("--out", metavar="DIR", help="Write audit.md, audit.json and the evidence here.")
@click.option("--time-limit", type=float, default=400.0, show_default=True, metavar="SECONDS", help="For all of it.")
@seed_option
@json_option
def command(
    paper: str | None,
    only: tuple[str, ...],
    data: str | None,
    out: str | None,
    time_limit: float,
    seed: int,
    as_json: bool,
) -> int:
    """Recompute the checkable claims of PAPER (mtw, svrp, stw, mdspd or spdtw), or of all five.

    Each is confirmed, suboptimal, infeasible, impossible or undecided, with its evidence and assumptions. At the
    time limit, and on Ctrl-C, every claim is judged by what has been computed. The verdicts leave the exit status 0.
    """
    from routeproof.report.audit.forms import audit_document, audit_text
    from routeproof.report.audit.saving import run_audit, save_audit

    with progress_bar("audit") as progress:
        result, evidence = run_audit(paper, only, data, out, time_limit, seed, progress)
    with printing(audit_document(result) if as_json else audit_text(result)):
        save_audit(result, evidence)
    return DONE
