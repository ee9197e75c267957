"""Options that several commands take."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

Command = TypeVar("Command", bound=Callable[..., Any])

_INSTANCE_OPTIONS = (
    click.option("--customers", type=click.IntRange(1), metavar="N", help="Keep the first N customers."),
    click.option("--rounding", type=click.Choice(["none", "nearest", "truncate-1"]), help="Of distances."),
    click.option("--objective", type=click.Choice(["cost", "vehicles-first"]), help="What to minimise."),
    click.option("--vehicles", type=click.IntRange(0), metavar="N", help="The count of every vehicle type."),
)

json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
seed_option = click.option("--seed", type=click.IntRange(0), default=0, show_default=True, metavar="N")


def instance_options(command: Command) -> Command:
    """The keyword arguments of `read`. A command takes them as `**reading` and passes them on."""
    for option in reversed(_INSTANCE_OPTIONS):
        command = option(command)
    return command
