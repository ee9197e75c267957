"""Options that several commands take."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

Command = TypeVar("Command", bound=Callable[..., Any])


def _slopes(_context: click.Context, _option: click.Parameter, given: str | None) -> tuple[float, ...] | None:
    try:
        return None if given is None else tuple(map(float, given.split(",")))
    except ValueError:
        raise click.BadParameter("give four numbers, such as 1,0.5,1.5,2.") from None


_INSTANCE_OPTIONS = (
    click.option("--customers", type=click.IntRange(1), metavar="N", help="Keep the first N customers."),
    click.option("--rounding", type=click.Choice(["none", "nearest", "truncate-1"]), help="Of distances."),
    click.option("--objective", type=click.Choice(["cost", "vehicles-first"]), help="What to minimise."),
    click.option("--vehicles", type=click.IntRange(0), metavar="N", help="The count of every vehicle type."),
    click.option("--capacity", type=float, metavar="Q", help="The capacity of every vehicle type."),
    click.option("--fixed-cost", type=float, metavar="C", help="The cost of every route."),
    click.option("--speed", type=float, metavar="V", help="Distance per unit of time; per hour beside clock times."),
    click.option("--distances", metavar="FILE", help="A matrix of distances."),
    click.option("--times", metavar="FILE", help="A matrix of travel times."),
    click.option("--window-rule", type=click.Choice(["hard", "arrival", "broken-line"]), help="What a window means."),
    click.option("--early", type=float, metavar="RATE", help="The arrival rule's cost per unit of time early."),
    click.option("--late", type=float, metavar="RATE", help="The arrival rule's cost per unit of time late."),
    click.option("--slopes", metavar="P1,P2,P3,P4", callback=_slopes, help="The broken-line rule's rates."),
    click.option("--tolerance", type=float, metavar="T", help="Its widening of windows, in service times."),
    click.option("--demand-rule", type=click.Choice(["fixed", "poisson"]), help="Whether deliveries are means."),
    click.option("--recourse", type=click.Choice(["detour", "restock-ahead"]), help="Under Poisson demand."),
    click.option("--encoding", metavar="NAME", help="Of a text file, where it cannot be told."),
    click.option("--decimal", type=click.Choice([".", ","]), help="A table's decimal mark, where it cannot be told."),
    click.option("--sheet", metavar="NAME", help="The sheet with the stops, where there are several."),
)

json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
seed_option = click.option("--seed", type=click.IntRange(0), default=0, show_default=True, metavar="N")


def instance_options(command: Command) -> Command:
    """The keyword arguments of `read`. A command takes them as `**reading` and passes them on."""
    for option in reversed(_INSTANCE_OPTIONS):
        command = option(command)
    return command
