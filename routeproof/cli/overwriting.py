"""Keep a command's output off the files that it reads."""

import os
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from routeproof.support.errors import InputError


def require_other_file(output: str, source: str | None, what: str) -> None:
    with suppress(OSError):  # One of them does not exist: a new file, or a built-in case.
        if source is not None and os.path.samefile(output, source):
            raise InputError(f"this is the {what}, which would be lost. Name another file for the output.", output)


def spare_matrices(output: str, reading: Mapping[str, Any]) -> None:
    for name in ("distances", "times"):
        require_other_file(output, reading[name], f"matrix of {name}")


def spare_instance(output: str, source: str, reading: Mapping[str, Any]) -> None:
    require_other_file(output, source, "instance")
    spare_matrices(output, reading)
