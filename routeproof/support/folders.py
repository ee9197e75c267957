"""Folders for output."""

import os
from pathlib import Path

from routeproof.support.errors import InputError
from routeproof.support.files import FilePath


def make_folder(path: FilePath) -> Path:
    """Make it, with its parents, unless it is there."""
    folder = Path(path)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, ValueError) as error:
        why = getattr(error, "strerror", None) or error
        cause = "this is a file. Name a folder." if os.path.isfile(folder) else f"cannot be made: {why}."
        raise InputError(cause, str(path)) from None
    return folder
