"""The events of a file of flows that were not taken as mints or redemptions."""

from collections.abc import Iterable

from twin.advice import figures
from twin.assessment import results
from twin.base.wording import counted, money
from twin.report.parts.document import Notes


def flows_left_out(groups: Iterable[figures.LeftOut | results.LeftOut]) -> Notes:
    lines = [f"{counted(it.events, 'event')}, for {money(it.usd)}: {it.why}." for it in groups]
    return Notes(lines, "Left out of the flows", label="Left out of the flows")
