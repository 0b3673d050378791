"""The keywords that the public functions share, and what is done with them."""

from collections.abc import Mapping
from datetime import date, datetime
from typing import TYPE_CHECKING, Any

from twin.base.errors import InputError
from twin.reading.values.options import parse_time

if TYPE_CHECKING:
    from twin.study.workers.pool import Workers

Settings = Mapping[str, Any] | None
DateOrTime = datetime | date | str


def as_moment(given: DateOrTime | None) -> datetime | None:
    """A date, a time or its text as a datetime. It is taken as UTC unless it has an offset."""
    if given is None:
        return None
    if not isinstance(given, date | str):
        raise InputError(f"{given!r} is not a date or a time")
    return parse_time(given if isinstance(given, str) else given.isoformat())


def as_options(values: Mapping[str, Any]) -> list[str]:
    """The values that are not None, as `--name value` words for a command line."""
    texts = {k: v.isoformat() if isinstance(v, datetime) else v for k, v in values.items()}
    return [
        word
        for name, text in texts.items()
        if text is not None
        for word in (f"--{name}", str(text))
    ]


def report_on(folder: str, workers: "Workers | None" = None, *, wanted: bool) -> None:
    """Write a folder's report, if there is a folder and a report is wanted."""
    if folder and wanted:
        from twin.report.folder_report import write_report

        write_report(folder, workers)
