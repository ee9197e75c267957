"""The hardware and the software that a run was made on."""

import hashlib
import platform
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from routeproof import __version__
from routeproof.support.process_trees import usable_cores

_PACKAGE = Path(__file__).parents[2]
_LIBRARIES = ("numpy", "numba", "scipy", "highspy", "pyomo", "pyvrp")
_NO_PART_OF_A_SEARCH = ("cli", "report", "audits", "studies")


@cache
def describe_machine() -> dict[str, str]:
    facts = {
        "processor": _processor(),
        "cores": str(usable_cores()),
        "system": f"{platform.system()} {platform.machine()}",
        "python": platform.python_version(),
        "routeproof": __version__,
    }
    for library in _LIBRARIES:
        with suppress(PackageNotFoundError):
            facts[library] = version(library)
    return facts


@cache
def code_digest(part: str = "") -> str:
    """A hash of the sources of the package, or of one of its folders."""
    return _hash((_PACKAGE / part).rglob("*.py"))


def search_digest() -> str:
    """A hash of all the sources that a built-in algorithm's answer can depend on, as they are on the disk now."""
    apart = tuple(f"{_PACKAGE.as_posix()}/{part}/" for part in _NO_PART_OF_A_SEARCH)
    return _hash(path for path in _PACKAGE.rglob("*.py") if not path.as_posix().startswith(apart))


def _hash(sources: Iterable[Path]) -> str:
    texts = (path.read_bytes().replace(b"\r\n", b"\n") for path in sorted(sources, key=Path.as_posix))
    return hashlib.sha256(b"".join(texts)).hexdigest()


def _processor() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
