from typing import Any

import click

from routeproof.cli.options import json_option, seed_option
from routeproof.cli.output import DONE, NEGATIVE, printing, progress_bar


@click.command("verify-model", short_help="Test a model against the rules and get a counterexample.")
@click.argument("model", metavar="MODEL")
@click.option("--formulation", default="repaired", show_default=True, metavar="NAME", help="Or printed, for a paper.")
@click.option("--like", metavar="PROBLEM", help="cvrp, vrptw or a paper, and any features: spdtw,matrix.")
@click.option("--without", multiple=True, metavar="CORRECTION", help="Leave a correction out of a repaired model.")
@click.option(
    "--trials", type=click.IntRange(1), metavar="N", help="The number of instances.  [default: 120; for compact, 240]"
)
@seed_option
@click.option("--time-limit", type=float, metavar="SECONDS", help="A run that is cut short cannot pass.")
@click.option("--replay", metavar="FILE", help="Examine only the instance of this saved finding.")
@click.option("--out", default="findings", show_default=True, metavar="DIR", help="Where findings are saved.")
@json_option
def command(model: str, as_json: bool, **options: Any) -> int:
    """Test MODEL against the rule checker on tiny instances, and shrink what is found to a smallest example.

    MODEL is a paper (mtw, svrp, stw, mdspd, spdtw), compact, or your own as file.py:function with --like.
    """
    from routeproof.report.verify import draw_findings, verify_document, verify_text
    from routeproof.workflows.verify import verify_model

    is_replay = options["replay"] is not None
    if is_replay and click.get_current_context().get_parameter_source("out") == click.core.ParameterSource.DEFAULT:
        options["out"] = None
    with progress_bar("verify-model") as progress:
        result = verify_model(model, progress=progress, **options)
    naming = [model] if options["formulation"] == "repaired" else [model, "--formulation", options["formulation"]]
    naming += [word for name in options["without"] for word in ("--without", name)]
    with printing(verify_document(result) if as_json else verify_text(result, naming, is_replay=is_replay)):
        draw_findings(result)
    return DONE if result.correct else NEGATIVE
