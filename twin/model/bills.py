"""The arithmetic of Treasury bills: prices, yields and the curve that joins them.

A bill pays nothing but its face value, on the day that it matures. Yields here are simple, on 365
days, unless a function says that it takes a quote.
"""

from bisect import bisect_left
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Self

THIRTEEN_WEEKS = 91
LEAST_FACE_CENTS = 100_00  # bills are issued in multiples of $100
REPO_YEAR = 360  # the days on which the rate of repo is quoted
DAYS_PER_YEAR = 365


def price(bill_yield: float, days: float) -> float:
    """What a dollar of face value is worth with so many days left."""
    return 1 / max(1 + bill_yield * max(days, 0) / DAYS_PER_YEAR, 1e-3)


def simple_yield(bill_price: float, days: float) -> float:
    """The yield at which a dollar of face value has this price."""
    return (1 / bill_price - 1) * DAYS_PER_YEAR / days


def price_from_discount(discount_rate: float, days: float) -> float:
    """The price of a bill quoted at a bank discount rate, which counts 360 days."""
    return 1 - discount_rate * days / 360


def days_in_year_from(day: date) -> int:
    """The days in the twelve months from `day`: 366 if they hold a 29 February, or else 365."""
    year = day.year + 1 if (day.month, day.day) > (2, 28) else day.year
    return 365 + (date(year, 3, 1) - date(year, 2, 28)).days - 1


@dataclass(frozen=True)
class Curve(Mapping[float, float]):
    """Yields by days to maturity. Look up any day: it is linear between points, and flat beyond."""

    points: tuple[tuple[float, float], ...]

    def __iter__(self) -> Iterator[float]:
        return (days for days, _ in self.points)

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, days: float) -> float:
        if (known := self._yields.get(days)) is None:
            known = self._between_points(days)
            if type(days) is int:
                self._yields[days] = known
        return known

    def _between_points(self, days: float) -> float:
        points = self.points
        after = bisect_left(points, (days,))
        if after in (0, len(points)):
            return points[min(after, len(points) - 1)][1]
        (near, low), (far, high) = points[after - 1], points[after]
        return high if days == far else low + (high - low) * (days - near) / (far - near)

    def shifted(self, move: float) -> Self:
        """The curve after a parallel shift of `move`."""
        return type(self)(tuple((days, rate + move) for days, rate in self.points))

    def price(self, days: float) -> float:
        """What a dollar of face value is worth on this curve, with so many days left."""
        return price(self[days], days)

    def overnight(self, spread: float = 0.0) -> float:
        """What overnight money earns at a spread: never below zero, unless the yield itself is."""
        one_day = self[1]
        return max(one_day + spread, min(one_day, 0.0))

    @cached_property
    def _yields(self) -> dict[float, float]:
        """A cache of yields by whole days."""
        return {}

    @cached_property
    def prices(self) -> Mapping[int, float]:
        """`price` by whole days, kept: a run values the same few lots thousands of times."""
        return _Prices(self)


class _Prices(dict[int, float]):
    def __init__(self, curve: Curve) -> None:
        self._curve = curve

    def __missing__(self, days: int) -> float:
        self[days] = self._curve.price(days)
        return self[days]
