import click

from routeproof.cli.options import json_option
from routeproof.cli.output import DONE, print_json


@click.command("list", short_help="Show the built-in cases, algorithms and formulations.")
@click.argument("algorithm", required=False)
@json_option
def command(algorithm: str | None, as_json: bool) -> int:
    """Show the built-in cases, the algorithms and the formulations, or the parameters of one ALGORITHM."""
    from routeproof.report.text import records_table
    from routeproof.workflows.catalogue import list_builtins, list_parameters

    lists = vars(list_builtins()) if algorithm is None else {"parameters": list_parameters(algorithm)}
    if as_json:
        print_json(lists)
    else:
        click.echo("\n\n".join(records_table(title, entries) for title, entries in lists.items()))
    return DONE
