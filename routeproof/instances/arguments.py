"""Checks of the public functions' own arguments."""

from routeproof.instances import values
from routeproof.support.errors import InputError


def whole_argument(name: str, value: object, least: int) -> int:
    try:
        return values.whole(value, least)
    except InputError as error:
        raise InputError(f'"{name}" {error.cause}') from None
