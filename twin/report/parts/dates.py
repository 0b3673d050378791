"""Days and times, as a page words them."""

from datetime import date, datetime


def clock(moment: datetime) -> str:
    return f"{moment:%H:%M} on {day(moment)}"


def day(moment: date) -> str:
    return f"{moment:%a} {moment.day} {moment:%b}"


def long_day(moment: date) -> str:
    return f"{moment.day} {moment:%B %Y}"
