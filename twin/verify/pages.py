"""Whether a folder's `report.html` is the page that its record gives."""

import re
from pathlib import Path

from twin.base.errors import TwinError
from twin.ledger.manifest import this_release
from twin.report.parts.document import REPORT
from twin.verify.verdict import Findings

_GENERATOR = re.compile(rb'<meta name="generator" content="([^"]*)">')
_REMEDY = "`twin report` writes it again."


def check_page(
    folder: Path, release: str | None, findings: Findings, entries: int | None = None
) -> None:
    """Add the findings on the page of a record that this `release` made, if there is a page.

    A journal's page is compared with that of its first `entries`.
    """
    if not (folder / REPORT).exists():
        return
    from twin.report.folder_report import page_of  # only now, as it is slow to load
    from twin.report.parts.page import generator

    try:
        page = (folder / REPORT).read_bytes()
    except OSError as error:
        findings.problems.append(f"{REPORT}: cannot read it: {error.strerror}")
        return
    stamp, is_ours = _GENERATOR.search(page), release == this_release()
    is_foreign = stamp[1] != generator().encode() if stamp else not is_ours
    if is_foreign:
        why = f"{REPORT} was written by another release, and cannot be checked here. {_REMEDY}"
        # No digest covers a page, so only the record's own release can excuse it.
        if is_ours:
            findings.doubts.append(why)
        else:
            findings.cannot_check(why)
        return
    try:
        is_true = page == page_of(folder, entries).encode()
    except TwinError as error:
        findings.problems.append(str(error))
        return
    if is_true:
        findings.checked.append(f"{REPORT} is the page that the record gives.")
    else:
        findings.problems.append(f"{REPORT}: it is not the page that the record gives. {_REMEDY}")
