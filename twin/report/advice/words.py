"""Times as the morning's page words them."""

from datetime import date, datetime


def desk_title(moment: datetime) -> str:
    return f"The desk at {clock(moment)} {moment.year}"


def clock(moment: datetime) -> str:
    return f"{moment:%H:%M} on {day(moment)}"


def day(moment: date) -> str:
    return f"{moment:%a} {moment.day} {moment:%b}"
