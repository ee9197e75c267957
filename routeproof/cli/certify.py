from typing import Any

import click

from routeproof.cli.options import InstanceCommand, instance_options, json_option, model_options, rules_option
from routeproof.cli.output import DONE, NEGATIVE, printing, progress_bar
from routeproof.cli.overwriting import protect_instance


@click.command("certify", cls=InstanceCommand, short_help="Prove the optimum, or bound it.")
@click.argument("source", metavar="INSTANCE")
@click.option(
    "--formulation",
    default="auto",
    show_default=True,
    metavar="NAME",
    help="auto, routes, compact, repaired, printed, or your own model as file.py:function.",
)
@model_options
@click.option(
    "--time-limit", type=float, default=60.0, show_default=True, metavar="SECONDS", help="Give inf for no limit."
)
@click.option("--start", metavar="FILE", help="A solution to start from.")
@click.option(
    "--workers", type=click.IntRange(1), metavar="N", help="The number of threads. Default: one for each core, up to 4."
)
@click.option("-o", "--output", metavar="FILE", help="A certificate as .json; the solution alone as .sol, .csv, ...")
@rules_option
@instance_options
@json_option
def command(
    source: str,
    formulation: str,
    command: str | None,
    arcs: str | None,
    numbering: str | None,
    time_limit: float,
    start: str | None,
    workers: int | None,
    output: str | None,
    as_json: bool,
    **reading: Any,
) -> int:
    """Prove the optimum of INSTANCE, a file or a built-in case, or that it has no solution.

    At the time limit, and on Ctrl-C, you get the best checked solution and a valid lower bound.
    """
    from routeproof.formats.reading import read
    from routeproof.report.certify import certify_document, certify_text, save_result
    from routeproof.report.export import require_exportable
    from routeproof.workflows.certify import certify

    instance = read(source, **reading)
    if output is not None:
        protect_instance(output, source, reading)
        require_exportable(instance, output)
    with progress_bar("certify") as progress:
        result = certify(
            instance,
            formulation=formulation,
            command=command,
            arcs=arcs,
            numbering=numbering,
            time_limit=time_limit,
            start=start,
            progress=progress,
            workers=workers,
        )
    with printing(certify_document(result) if as_json else certify_text(result)):
        if output is not None:
            save_result(result, output)
    return NEGATIVE if result.objective is None else DONE
