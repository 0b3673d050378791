"""The keywords that the public functions share, and what is done with them."""

from collections.abc import Mapping
from datetime import date, datetime
from typing import Any

from twin.base.errors import InputError
from twin.reading.values.options import parse_time

Settings = Mapping[str, Any] | None
DateOrTime = datetime | date | str


def as_moment(given: DateOrTime | None) -> datetime | None:
    """In UTC, unless it has an offset."""
    if given is None:
        return None
    if not isinstance(given, date | str):
        raise InputError(f"{given!r} is not a date or a time")
    return parse_time(given if isinstance(given, str) else given.isoformat())


def as_options(values: Mapping[str, Any]) -> list[str]:
    texts = {k: v.isoformat() if isinstance(v, datetime) else v for k, v in values.items()}
    return [
        word
        for name, text in texts.items()
        if text is not None
        for word in (f"--{name}", str(text))
    ]


def report_on(folder: str, *, wanted: bool) -> None:
    if folder and wanted:
        from twin.report.folder_report import write_report

        write_report(folder)
