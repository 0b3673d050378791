"""A finished run, in the words of a treasurer."""

from operator import itemgetter
from pathlib import Path

from twin.config.remarks import part_remarks
from twin.config.units import BASIS_POINT
from twin.config.wording import AT_PAR_BP, basis_points, clock_time, money, order_words
from twin.ledger.manifest import Manifest
from twin.ledger.stored import open_run
from twin.ledger.summary import Summary
from twin.report.terminal import say, table

_LARGEST_SHOWN = 3
_BROKEN_BP = 500


def verdict(summary: Summary) -> str:
    """The run in one sentence."""
    revenue, peak_bp = summary.net_revenue_usd, summary.peak_deviation_bp
    earned = f"{'lost' if revenue < 0 else 'earned'} {money(abs(revenue))}"
    peak = basis_points(peak_bp)
    if summary.severe_depeg or peak_bp >= _BROKEN_BP:
        told = f"The peg broke: the coin moved {peak} from par, while the reserve {earned}."
    elif peak_bp < AT_PAR_BP:
        told = f"The reserve {earned}, and the coin stayed at par."
    else:
        told = f"The reserve {earned}, and at its worst the peg slipped {peak}."
    times = "once" if summary.breaches == 1 else f"{summary.breaches:,} times"
    return f"{told} A rule was breached {times}." if summary.breaches else told


def key_figures(summary: Summary) -> list[tuple[str, str]]:
    s = summary
    figures = [
        ("Minted", f"{money(s.minted_usd)} in {s.mints:,} mints"),
        ("Redeemed", f"{money(s.redeemed_usd)} in {s.redemptions:,} redemptions"),
        (
            "Net revenue",
            f"{money(s.net_revenue_usd)}: interest of {money(s.carry_usd)}, "
            f"less trading costs of {money(s.trading_cost_usd)}",
        ),
        (
            "Objective",
            f"{money(s.objective_usd)}: discounted, after penalties of "
            f"{money(s.peg_penalty_usd + s.fee_penalty_usd)}",
        ),
        ("Peak deviation", basis_points(s.peak_deviation_bp)),
        (
            "Cash",
            f"{money(s.mean_cash_usd)} at the average review, "
            f"{money(s.min_cash_usd)} at its lowest",
        ),
        (
            "At the end",
            f"supply {money(s.final_supply_usd)}, bills {money(s.final_bills_usd)}, "
            f"cash {money(s.final_cash_usd)}",
        ),
    ]
    if s.response_days is not None:
        figures.append(("Response", f"{s.response_days:.2f} days from the stress to a larger sale"))
    if s.max_payout_delay_hours is not None and s.late_payouts_usd is not None:
        wait = f"longest wait {s.max_payout_delay_hours:.1f} hours"
        figures.append(("Payouts", f"{wait}, {money(s.late_payouts_usd)} late"))
    if s.lapsed_orders:
        figures.append(("Orders lapsed", f"{s.lapsed_orders}, missed or rejected"))
    if s.breaches:
        figures.append(("Breaches", f"{s.breaches}, each in the log"))
    return figures


def _recorded_low(manifest: Manifest) -> tuple[str, str]:
    hour, price = min(manifest.prices, key=itemgetter(1))
    gap = f"{basis_points(abs(1 - price) / BASIS_POINT)} {'below' if price <= 1 else 'above'} par"
    when = clock_time(manifest.scenario.origin, hour)
    return "Recorded low", f"{gap}: ${price:.4f} on {when} UTC"


def print_run(summary: Summary) -> None:
    with open_run(summary.run_dir) as run:
        manifest, decisions = run.manifest, run.decisions
    scenario = manifest.scenario
    path = f", path {summary.path}" if summary.path else ""
    source = "recorded flows" if manifest.is_backtest else f"seed {summary.seed}{path}"
    span = f"{scenario.days:g} days from {scenario.start}"
    say(f"{summary.scenario} under {summary.policy}: {span}, {source}")
    say(f"{scenario.description}\n" if scenario.description else "")
    warnings, notes = part_remarks(summary.warnings)
    for warning in warnings:
        say(f"{warning}\n")
    say(f"{verdict(summary)}\n")
    figures = key_figures(summary)
    if manifest.prices:
        figures.insert([*dict(figures)].index("Peak deviation") + 1, _recorded_low(manifest))
    table(("", ""), figures)
    traded = sorted((d for d in decisions if d.executed_usd), key=lambda d: -abs(d.executed_usd))
    sales = [d for d in traded[_LARGEST_SHOWN:] if d.executed_usd < 0]
    largest = traded[:_LARGEST_SHOWN]
    largest += sales[:1] if all(d.executed_usd > 0 for d in largest) else []
    if largest:
        also = ", and the largest sale" if len(largest) > _LARGEST_SHOWN else ""
        say(f"\nThe largest of {summary.decisions:,} decisions{also}:")
        rows = [
            (
                str(d.id),
                clock_time(scenario.origin, d.cutoff_at),
                order_words(d.executed_usd),
                d.reason + (f" (Desk's limit: {', '.join(d.limited_by)}.)" if d.limited_by else ""),
            )
            for d in largest
        ]
        table(("Id", "Cut-off (UTC)", "Order", "Why"), rows, right={0})
    for note in notes:
        say(f"\nNote: {note}")
    folder = Path(summary.run_dir)
    places = [("Log", str(folder / "audit.jsonl")), ("Digest", summary.digest)]
    if (folder / "report.html").exists():
        places.append(("Report", str(folder / "report.html")))
    if largest:
        places.append(("Ask why", f"twin audit explain {folder} {largest[0].id}"))
    say()
    for label, place in places:
        say(f"{label:8}{place}")
