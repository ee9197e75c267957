"""A number as a paper prints it, and the values that it can stand for."""

from decimal import Decimal
from typing import NamedTuple

_SLACK = 1e-6


class Figure(NamedTuple):
    """The true value lies from `low` to `high`."""

    value: float
    low: float
    high: float

    @staticmethod
    def printed(text: str) -> "Figure":
        """Its last decimal may be rounded either way. Without a decimal point it is a count, and exact."""
        value = float(text)
        unit = 10.0 ** int(Decimal(text).as_tuple().exponent) if "." in text else 0.0
        return Figure(value, value - unit - _SLACK, value + unit + _SLACK)

    @staticmethod
    def exact(value: float) -> "Figure":
        return Figure(value, value, value)

    def admits(self, value: float) -> bool:
        return self.low <= value <= self.high

    def overlaps(self, other: "Figure") -> bool:
        return self.low <= other.high and other.low <= self.high


def change(value: Figure, reference: Figure) -> Figure:
    """By how many percent `value` lies above `reference`. Both are positive."""
    ratios = (value.value / reference.value, value.low / reference.high, value.high / reference.low)
    return Figure(*(100 * (ratio - 1) for ratio in ratios))


def saving(value: Figure, reference: Figure) -> Figure:
    """By how many percent `value` lies below `reference`."""
    rise = change(value, reference)
    return Figure(-rise.value, -rise.high, -rise.low)
