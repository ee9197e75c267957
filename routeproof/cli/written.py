"""What the commands that write an instance say about it."""

import click

from routeproof.cli.output import print_json
from routeproof.instances.instance import Instance
from routeproof.report.text import describe


def print_written(instance: Instance, path: str, as_json: bool) -> None:
    if as_json:
        facts = {"name": instance.name, "customers": instance.num_customers, "rounding": instance.travel.rounding}
        print_json({"file": path, **facts})
    else:
        click.echo(f"{describe(instance)}\nWrote {path}.")
