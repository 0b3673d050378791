"""A finished run's figures in a treasurer's words, and its summary for the terminal."""

from collections.abc import Iterator
from operator import itemgetter
from pathlib import Path

from twin.base.remarks import part_remarks
from twin.base.units import BASIS_POINT
from twin.base.wording import clock_time, counted, money
from twin.ledger.decisions import DecisionRecord
from twin.ledger.manifest import Manifest
from twin.ledger.payout_queue import longest_wait_for_cash
from twin.ledger.storage.run_reader import StoredRun, open_run
from twin.ledger.summary import Summary
from twin.report.parts.levels import backing_words
from twin.report.parts.page import REPORT
from twin.report.parts.terminal import say, table, twin_command
from twin.report.run.decision_rows import sold_usd, trade_words, traded_usd
from twin.report.run.verdict import in_bp, share_words, verdict

_LARGEST_SHOWN = 3
_Figure = tuple[str, str]


def key_figures(summary: Summary, run: StoredRun) -> list[_Figure]:
    """Return a run's main figures as (label, text) pairs.

    For a real reserve, payouts and backing come first, as in its verdict.
    """
    manifest, s = run.manifest, summary
    flows, earnings, price = _flows(s, manifest), _earnings(s, manifest), _price(s, manifest)
    payouts, cash = _payouts(s, run), _cash(s, manifest)
    if manifest.scenario.holdings:
        figures = [*payouts, *_backing(s, manifest), *flows, *cash, *earnings, *price]
    else:
        figures = [*flows, *earnings, *price, *cash, *payouts]
    if s.response_days is not None:
        until = "the first sale that was larger than any in the week before the stress"
        figures.append(("Response", f"{s.response_days:.2f} days from the stress to {until}"))
    if s.lapsed_orders:
        figures.append(("Orders lapsed", f"{s.lapsed_orders}, missed or rejected"))
    if s.breaches:
        figures.append(("Breaches", f"{s.breaches}, listed in the log"))
    return figures


def _flows(s: Summary, manifest: Manifest) -> Iterator[_Figure]:
    """Yield the totals minted and redeemed, with counts only where the flows are single ones."""
    mints, redemptions = (
        f" in {counted(s.mints, 'mint')}",
        f" in {counted(s.redemptions, 'redemption')}",
    )
    scenario = manifest.scenario
    if any(it.by_day and it.touches(scenario.origin, scenario.end_us) for it in scenario.outflows):
        redemptions = ", with the stated outflow"
    if manifest.has_spread_flows:
        mints = redemptions = ", from totals that were spread over their hours"
    yield "Minted", money(s.minted_usd) + mints
    yield "Redeemed", money(s.redeemed_usd) + redemptions


def _earnings(s: Summary, manifest: Manifest) -> Iterator[_Figure]:
    parts = f"interest of {money(s.carry_usd)}, less trading costs of {money(s.trading_cost_usd)}"
    if s.losses_usd:
        parts += f" and losses of {money(s.losses_usd)}" if s.losses_usd > 0 else ""
        parts += f", plus gains of {money(-s.losses_usd)}" if s.losses_usd < 0 else ""
    yield "Net revenue", f"{money(s.net_revenue_usd)}: {parts}"
    if s.yield_kept is not None and s.yield_kept >= 0:
        whole = "13-week bills" if manifest.scenario.holdings else "bills"
        yield "Yield kept", f"{s.yield_kept:.1%} of what a reserve wholly in {whole} would earn"
    if s.distributed_usd:
        yield "Paid out", f"{money(s.distributed_usd)} of earnings, at months' ends"
    if manifest.scenario.holdings and s.objective_usd < 0:
        return  # in a crisis it is nearly all assumed penalties, and no measure of a loss
    penalties, costs = money(s.peg_penalty_usd + s.fee_penalty_usd), manifest.scenario.objective
    is_charged = manifest.scenario.holdings and (costs.wait_cost_bp or costs.breach_cost_bp)
    charges = ", and less charges for any waits and breaches" if is_charged else ""
    yield (
        "Objective",
        f"{money(s.objective_usd)}, the score by which policies are compared: net revenue, "
        f"discounted, less penalties of {penalties} for time off par and for fees{charges}",
    )


def _price(s: Summary, manifest: Manifest) -> Iterator[_Figure]:
    peak = in_bp(s.peak_deviation_bp)
    yield "Peak deviation", f"{peak} from par, as modelled (100 bp is one cent)"
    if manifest.prices:
        yield _recorded_low(manifest)


def _cash(s: Summary, manifest: Manifest) -> Iterator[_Figure]:
    cash = f"{money(s.mean_cash_usd)} at the average review, {money(s.min_cash_usd)} at its lowest"
    if s.min_cash_usd < 0:
        cash += ". Below zero, more was owed to redeemers than was at the banks"
        if s.paid_at_once == 1:
            cash += ", but none of them waited for it"
    yield "Cash", cash
    invested = "invested" if manifest.scenario.holdings else "bills"
    yield (
        "At the end",
        f"supply {money(s.final_supply_usd)}, {invested} {money(s.final_bills_usd)}, "
        f"cash {money(s.final_cash_usd)}",
    )


def _payouts(s: Summary, run: StoredRun) -> Iterator[_Figure]:
    if s.max_payout_delay_hours is None:
        return
    late = f"{money(s.late_payouts_usd)} late" if s.late_payouts_usd else "none late"
    longest = f"{s.max_payout_delay_hours:.1f} hours"
    if s.paid_at_once is None:
        yield "Payouts", f"{late}; the longest wait was {longest}, closed wires included"
    elif s.paid_at_once < 1:
        hours = longest_wait_for_cash(run.entries)
        waits = f"the rest waited for cash, for up to {hours:.1f} hours"
        yield (
            "Payouts",
            f"{share_words(s.paid_at_once)} of the dollars paid at once; {waits}; {late}",
        )
    else:
        closed = f"; the longest wait for the wires to open was {longest}"
        yield "Payouts", f"none waited for cash; {late}{closed if s.max_payout_delay_hours else ''}"


def _backing(s: Summary, manifest: Manifest) -> Iterator[_Figure]:
    if s.min_backing is None:
        return
    lowest = f"{backing_words(s.min_backing)} of the supply at its lowest, at market value"
    if not manifest.knows_supply:
        lowest = f"cannot be told. Had it begun at exactly 100%: {lowest}"
    yield "Backing", lowest


def _recorded_low(manifest: Manifest) -> _Figure:
    hour, price = min(manifest.prices, key=itemgetter(1))
    gap = f"{in_bp(abs(1 - price) / BASIS_POINT)} {'below' if price <= 1 else 'above'} par"
    when = clock_time(manifest.scenario.origin, hour)
    return "Recorded low", f"{gap}: ${price:.4f} on {when} UTC"


def print_run(summary: Summary) -> None:
    with open_run(summary.run_dir) as run:
        manifest, largest = run.manifest, _largest(run.decisions)
        told, figures = verdict(summary, run), key_figures(summary, run)
    scenario = manifest.scenario
    path = f", path {summary.path}" if summary.path else ""
    path += ", branched by twin tail" if manifest.branches else ""
    source = "recorded flows" if manifest.is_backtest else f"seed {summary.seed}{path}"
    span = f"{scenario.days:g} {'day' if scenario.days == 1 else 'days'} from {scenario.start}"
    say(f"{summary.scenario} under {summary.policy}: {span}, {source}")
    say(f"{scenario.description}\n" if scenario.description else "")
    warnings, notes = part_remarks(summary.warnings)
    for warning in warnings:
        say(f"{warning}\n")
    say(f"{told}\n")
    table(("", ""), figures)
    if largest:
        also = ", and the largest sale" if len(largest) > _LARGEST_SHOWN else ""
        say(f"\nThe largest of {counted(summary.decisions, 'decision')}{also}:")
        rows = [
            (
                str(d.id),
                clock_time(scenario.origin, d.cutoff_at),
                "\n".join(words for _, words in trade_words(d)),
                d.reason + (f" (Desk's limit: {', '.join(d.limited_by)}.)" if d.limited_by else ""),
            )
            for d in largest
        ]
        table(("Id", "Cut-off (UTC)", "Order", "Why"), rows, right={0})
    for note in notes:
        say(f"\nNote: {note}")
    folder = Path(summary.run_dir)
    places = [("Log", str(folder / "audit.jsonl")), ("Digest", summary.digest)]
    if (folder / REPORT).exists():
        places.append(("Report", str(folder / REPORT)))
    if largest:
        places.append(("Ask why", twin_command("audit", "explain", folder, str(largest[0].id))))
    say()
    for label, place in places:
        say(f"{label:9}{place}")


def _largest(decisions: list[DecisionRecord]) -> list[DecisionRecord]:
    """Pick the decisions that traded most, and the largest sale if none of those sold."""
    traded = sorted(filter(traded_usd, decisions), key=traded_usd, reverse=True)
    largest = traded[:_LARGEST_SHOWN]
    if not any(map(sold_usd, largest)):
        largest += sorted(filter(sold_usd, traded), key=sold_usd)[-1:]
    return largest
