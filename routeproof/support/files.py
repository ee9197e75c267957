"""Output that is either written whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from routeproof.support.errors import InputError, unknown

FilePath = str | os.PathLike[str]


def require_writable(path: FilePath) -> None:
    """Refuse an output path before long work starts, rather than after."""
    try:
        cause = _obstacle(Path(path).resolve())
    except (OSError, RuntimeError, ValueError) as error:  # Too long a name, a loop of links, a zero byte.
        cause = f"cannot be written: {getattr(error, 'strerror', None) or error}."
    if cause:
        raise InputError(cause, str(path))


def known_extension(path: FilePath, known: Collection[str], what: str = "extension") -> str:
    """The path's extension in lower case, which must be among the `known` ones."""
    if (extension := Path(path).suffix.lower()) not in known:
        raise InputError(unknown(what, extension, known), str(path))
    return extension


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


def _obstacle(target: Path) -> str | None:
    if target.is_dir():
        return "this is a folder. Name a file."
    if not target.parent.is_dir():
        return "its folder does not exist."
    if os.path.lexists(target) and not target.is_file():
        return "this is not a regular file."
    return None if os.access(target.parent, os.W_OK) else "its folder is not writable."
