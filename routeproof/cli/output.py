"""What the commands share for their output: exit statuses, JSON and the progress bar."""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from routeproof.support.clock import Progress
from routeproof.support.compilation import compile_timer
from routeproof.support.compiler.progress import compile_progress
from routeproof.support.notices import so_far

# A command returns its exit status.
DONE, NEGATIVE, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130
HAS_PRINTED = "has printed JSON"  # A key of the context's object: an error after the result adds no second object.


def print_json(document: dict[str, Any]) -> None:
    """Print a result with all notices of the command, including those from saving it."""
    if notices := so_far():
        document = document | {"notices": notices}
    click.get_current_context().ensure_object(dict)[HAS_PRINTED] = True
    click.echo(json.dumps(document, allow_nan=False))


@contextmanager
def printing(result: dict[str, Any] | str) -> Iterator[None]:
    """Print a result after the block has saved it. Neither a full disk nor a closed pipe then loses it."""
    try:
        yield
    finally:
        if isinstance(result, str):
            click.echo(result)
        else:
            print_json(result)


@contextmanager
def progress_bar(title: str) -> Iterator[Progress | None]:
    """A bar on standard error, if that is a terminal. While kernels are compiled, it shows their progress."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(bar_width=24),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.fields[status]}", markup=False),
    )
    with progress.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(title, total=None, status="")

        def show(done: float | None, status: str) -> None:
            # rich stops its timer at the total, which the work may still run past.
            bar.update(task, total=None if done is None else 1.001, completed=done, status=status)

        def show_compilation(kernel: str, is_ready: bool) -> None:
            if compile_timer.is_running and not is_ready:
                show(compile_progress.share, f"compiling {'.'.join(kernel.split('.')[-2:])}")

        with compile_progress.listening(show_compilation):
            yield show
