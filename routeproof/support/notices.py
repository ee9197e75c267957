"""What a user should know about a file, although the work goes on."""

import logging


def notice(place: object, message: str) -> None:
    logging.getLogger("routeproof").warning("%s: %s", place, message)
