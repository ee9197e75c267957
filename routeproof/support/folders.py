"""Folders for output."""

from pathlib import Path

from routeproof.support.errors import InputError
from routeproof.support.files import FilePath


def make_folder(path: FilePath) -> Path:
    """Make it, with its parents, unless it is there."""
    folder = Path(path)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = "this is a file. Name a folder." if folder.is_file() else f"cannot be made: {error.strerror}."
        raise InputError(cause, str(path)) from None
    return folder
