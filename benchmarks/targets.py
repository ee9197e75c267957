"""A script's verdicts on its targets. It exits with 1 if it has missed one."""

_missed: list[bool] = []


def verdict(holds: bool) -> str:
    _missed.append(not holds)
    return "met" if holds else "MISSED"


def exit_status() -> int:
    return int(any(_missed))
