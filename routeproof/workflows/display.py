"""The hook by which a notebook shows a result."""

from collections.abc import Callable
from typing import ClassVar


class Displayed:
    """Drawing belongs to `report`, which lies above this layer, so the package's root supplies `_render`."""

    _render: ClassVar[Callable[[object], str]]

    def _repr_html_(self) -> str:
        return Displayed._render(self)
