"""The work of `twin.advise`: from the desk's files and figures to one morning's review."""

from contextlib import nullcontext
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from twin.advice.appending import locked, refuse_far_future
from twin.advice.balances import Balances
from twin.advice.desk import Desk
from twin.advice.morning import Advised, advise_at
from twin.advice.stated import pending_given, time_of
from twin.advice.ticket_file import require_free, write_tickets
from twin.base.errors import InputError
from twin.base.options import each
from twin.base.units import EASTERN
from twin.control.loading.loader import LoadedPolicy
from twin.reading.files.formats import Source
from twin.reading.fills import read_fills
from twin.reading.statements.records import Statements
from twin.reading.values.options import FileOptions, ReadOptions
from twin.runs.defaults import USUAL_RULES, assuming
from twin.runs.input_files import Sources
from twin.runs.options import AdviseOptions, as_moment, zoned_time
from twin.runs.overlay import Overlay, stating


def advise_today(options: AdviseOptions) -> tuple[Advised, LoadedPolicy]:
    """Hold the review, seal it if there is a journal, and return it with the policy that did."""
    if options.tickets is not None:
        require_free(Path(options.tickets), each(options.fills or ()))
    desk = _desk(options)
    stated = as_moment(options.at or options.until)
    if options.journal is not None and stated:
        refuse_far_future(stated, desk.sources.last_flow)
    # The clock is read under the lock, so that calls made at once cannot come out of order.
    with nullcontext() if options.journal is None else locked(options.journal) as journal:
        now = stated or datetime.now(UTC).replace(microsecond=0)
        advised, policy = advise_at(desk, partial(_balances, options, now), now, journal)
        if options.tickets is not None:
            still_open = [it.name for it in advised.morning.doubts if it.code == "open-ticket"]
            write_tickets(Path(options.tickets), advised.morning.tickets, still_open)
    return advised, policy


def _desk(options: AdviseOptions) -> Desk:
    held_at = time_of(options.as_of)
    day = held_at.astimezone(EASTERN).date() if held_at else options.as_of
    overlay = Overlay.of(replace(options, as_of=day))
    overlay = stating(overlay, None, options.rules, options.capital)
    has_holdings, balances = overlay.has_holdings(options.scenario), (options.cash, options.bills)
    if has_holdings and balances != (None, None):
        raise InputError("the holdings stand in for --cash and --bills: leave those out")
    is_rolled = options.journal is not None and balances == (None, None)
    if not (has_holdings or is_rolled) and None in balances:
        raise InputError("give today's reserve: --cash and --bills, or else --holdings")
    usual = USUAL_RULES | {"settlement.calendar": "fedwire"}
    overlay = assuming(overlay, options.scenario, usual)
    since, until = options.period
    sources = Sources.read(options.file, None, FileOptions.of(options)).ending(until)
    how = ReadOptions(
        accept=options.accept, day_first=options.day_first, decimal_comma=options.decimal_comma
    )
    statements = Statements(())
    if options.statements:
        from twin.reading.statements.reader import read_statements  # most calls need none

        statements = read_statements(each(options.statements), how)
    files: list[Source] = each(options.fills or ())
    fills = [read_fills(file, how) for file in files]
    if fills and options.journal is None:
        raise InputError("fills are of a journal's tickets: pass its --journal too")
    return Desk(
        sources,
        options.scenario,
        overlay,
        options.policy,
        since,
        held_at,
        options.supply,
        statements,
        fills,
    )


def _balances(options: AdviseOptions, now: datetime, supply: float) -> Balances:
    orders = [(usd, zoned_time(due) if due else now) for usd, due in options.unsettled]
    balances = Balances(
        options.cash, options.bills, supply, options.deviation_bp, options.fee, orders
    )
    # Only now, as a share of the supply needs a supply that has been checked.
    return replace(balances, pending=tuple(pending_given(options.pending, supply, now)))
