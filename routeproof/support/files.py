"""Output that is either written whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from routeproof.support.errors import InputError

FilePath = str | os.PathLike[str]


def require_writable(path: FilePath) -> None:
    """Refuse an output path before long work starts, rather than after."""
    target = Path(path).resolve()
    if target.is_dir():
        raise InputError("this is a folder. Name a file.", str(path))
    if not target.parent.is_dir():
        raise InputError("its folder does not exist.", str(path))
    if target.exists() and not target.is_file():
        raise InputError("this is not a regular file.", str(path))
    if not os.access(target.parent, os.W_OK):
        raise InputError("its folder is not writable.", str(path))


@contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, which takes the place of `path` if the block succeeds."""
    require_writable(path)
    target = Path(path).resolve()
    temporary = target.with_name(f".{uuid.uuid4().hex}{Path(path).suffix}")
    try:
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror or error}.", str(path)) from error
    finally:
        temporary.unlink(missing_ok=True)


def write_text(path: FilePath, text: str, encoding: str = "utf-8") -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding=encoding, newline="")
