"""A finished run's figures, in a treasurer's words."""

from collections.abc import Iterator
from operator import itemgetter

from twin.base.units import BASIS_POINT
from twin.base.wording import basis_points, clock_time, counted, money
from twin.config.levels import backing_words, share_words
from twin.ledger.manifest import Manifest
from twin.ledger.payout_queue import longest_wait_for_cash
from twin.ledger.storage.run_reader import StoredRun
from twin.ledger.summary import Summary
from twin.report.parts.document import Tile
from twin.report.run.verdict import in_bp

_Figure = tuple[str, str]


def headline_tiles(s: Summary, manifest: Manifest, *, has_rules: bool) -> list[Tile]:
    count = str(s.breaches) if has_rules or s.breaches else "no rules"
    breaches = Tile("Breaches", count, tone="bad" if s.breaches else "plain")
    if not manifest.scenario.holdings:
        return [
            Tile("Net revenue", money(s.net_revenue_usd)),
            Tile("Peak deviation", basis_points(s.peak_deviation_bp)),
            Tile("Lowest cash", money(s.min_cash_usd)),
            breaches,
        ]
    at_once = "none asked" if s.paid_at_once is None else share_words(s.paid_at_once)
    lowest = "no coins" if s.min_backing is None else backing_words(s.min_backing)
    return [
        Tile("Paid at once", at_once),
        Tile("Realised losses", money(max(s.losses_usd, 0))),
        Tile("Lowest backing", lowest if manifest.knows_supply else "cannot tell"),
        breaches,
    ]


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
    earned = "net revenue"
    if manifest.scenario.holdings and "objective_usd" not in manifest.redefined_figures:
        earned = "total return"
        held = "net revenue, with the gain or loss on the bills still held"
        yield "Total return", f"{money(s.total_return_usd or 0.0)}: {held}"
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
        f"{money(s.objective_usd)}, the score by which policies are compared: {earned}, "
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
