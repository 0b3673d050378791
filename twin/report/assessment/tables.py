"""An assessment's tables.

`runs` names the sealed runs that are beside the page, so that a row can link to its own.
"""

from collections.abc import Collection, Iterator, Sequence
from itertools import groupby
from operator import attrgetter

from twin.assessment.results import CANNOT_TELL, Assessment, GridCell, OwnLimit, StressResult
from twin.assessment.weaknesses import cents_words, rule_gap, span_words
from twin.base.wording import money
from twin.config.failures import BUCK
from twin.config.kinds import KINDS
from twin.config.levels import backing_words, bound_words, levels_words, share_words, value_words
from twin.config.rules import RULES
from twin.report.assessment.answers import breach_count
from twin.report.parts.dates import day
from twin.report.parts.document import (
    REPORT,
    Block,
    Section,
    Span,
    Table,
    Text,
    Words,
    badge,
    code,
    note,
    shortened,
)

BORNE = {"passes": "bearable", "fails": "not bearable", None: CANNOT_TELL}
_RESULTS = {True: "kept", False: "broken", None: CANNOT_TELL}
_STRESS_FIGURES = "Redeemed", "Longest wait", "Paid at once", "Loss", "Lowest backing"
_NOTABLE_LOSS = 1e-5  # of the reserve
_PRESSING_LIMITS = 6


def rules(assessment: Assessment) -> Table:
    rows: list[Sequence[Words]] = []
    for rule in assessment.rules:
        value = headroom = "unknown"
        if rule.value is not None:
            value, gap = value_words(rule.rule, rule.value), rule_gap(rule, assessment)
            headroom = f"−{gap}" if (rule.headroom or 0) < 0 and gap != "$0" else gap
        limit, result = bound_words(rule.rule, rule.limit), badge(_RESULTS[rule.ok])
        rows.append((RULES[rule.rule].title, value, limit, result, headroom, rule.source))
    return Table(
        ("Rule", "Today", "Limit", "Result", "Headroom", "Source"),
        rows,
        figures=range(1, 6),
        title="The rules today",
        caption="Backing is the reserve at market value over the supply. Only deposits count as "
        "cash. The deadline for payouts is tested in the stresses.",
    )


def own_limits(assessment: Assessment) -> Table:
    rows = [_limit_row(own) for own in assessment.own_limits]
    headings = "Limit", "Today", "Levels", "Status"
    return Table(headings, rows, figures=(1, 2, 3), title="Our own limits")


def standing_in_brief(assessment: Assessment) -> Table:
    """The rules, and under them the most pressing of the issuer's own limits."""
    rows = [row[:4] for row in rules(assessment).rows]
    limits = sorted(
        assessment.own_limits, key=lambda it: (it.status != "red", it.status == "green")
    )
    if limits:
        most = f"the {_PRESSING_LIMITS} most pressing of {len(limits)}"
        rows.append((note("Our own limits"), "", most if limits[_PRESSING_LIMITS:] else "", ""))
    rows += map(_limit_row, limits[:_PRESSING_LIMITS])
    return Table(("", "", "", ""), rows, figures=(1, 3))


def _limit_row(own: OwnLimit) -> Sequence[Words]:
    value = "unknown"
    if own.value is not None:
        value = value_words(own.measure, own.value, is_in_dollars=own.limit.is_in_dollars)
    name = Span(shortened(own.limit.title, 40), brief=own.limit.title)
    return name, value, levels_words(own.limit), badge(own.status or CANNOT_TELL)


def changes(assessment: Assessment) -> Table:
    """Each figure of the earlier assessment, beside today's."""
    rows = [
        (it.title, _in_unit(it.before, it.unit), _in_unit(it.now, it.unit))
        for it in assessment.changes or ()
    ]
    both = assessment.previous or assessment, assessment
    return Table(
        ("", *(f"{shortened(it.name, 40)} on {it.as_of}" for it in both)),
        rows,
        figures=(1, 2),
        marked=[index for index, (_, before, now) in enumerate(rows) if before != now],
        caption="Each income is that of its own holdings, at the yields of its own day.",
    )


def _in_unit(value: float | str | None, unit: str) -> str:
    if value is None or isinstance(value, str):
        return value or "–"
    words = {"usd": money(value), "backing": backing_words(value), "share": f"{value:.1%}"}
    return words.get(unit) or f"{round(value, 1):g} {unit}"


def failures(assessment: Assessment, runs: Collection[str]) -> Table:
    rows: list[Sequence[Words]] = [
        (
            _linked(it.name or "All that is not named, as if with one", it.run, runs, it.name),
            money(it.usd),
            share_words(it.loss_share) if it.run else "cannot fail",
            money(it.late_payouts_usd),
            "–" if it.min_backing is None else cents_words(it.min_backing),
            "unknown" if it.capital_needed_usd is None else money(it.capital_needed_usd),
            "unknown" if it.to_be_whole_usd is None else money(it.to_be_whole_usd),
            badge(BORNE[it.outcome]),
        )
        for it in assessment.counterparties
    ]
    return Table(
        (
            *("Counterparty", "Holds", "Assumed loss", "Paid late", "Lowest backing"),
            *(f"Capital for {cents_words(BUCK)}", "To be whole", "Outcome"),
        ),
        rows,
        figures=range(1, 8),
        detail=(2, 6),
        caption="The backing is before any capital. With many names, the eight largest are tried, "
        "and each other that arithmetic says would fail. The twin gives no odds of a failure, and "
        "cannot tell a strong bank from a weak one: failures.loss_by_name sets each one's loss.",
        id="failures",
    )


def stresses(assessment: Assessment, runs: Collection[str]) -> Table:
    rows: list[Sequence[Words]] = []
    for it in assessment.stresses:
        described = shortened(it.description, 300) + (" †" if it.has_usual_flows else "")
        name = _linked(it.title, it.run, runs, it.name), note(described), note(it.remark)
        outcome = badge(it.outcome or CANNOT_TELL)
        rows.append((name, day(it.onset), *_stress_figures(it, assessment), outcome, _why(it)))
    headings = "Stress", "Worst start", *_STRESS_FIGURES, "Outcome", "What broke"
    return Table(headings, rows, figures=range(1, 8), detail=(1, 4), id="stresses")


def stresses_in_brief(assessment: Assessment, runs: Collection[str]) -> Table:
    """The stresses, with only those figures that are not alike in every row."""
    figures = [_stress_figures(it, assessment) for it in assessment.stresses]
    differing = [
        column
        for column, heading in enumerate(_STRESS_FIGURES)
        if heading != "Paid at once" and len({row[column] for row in figures}) > 1
    ]
    rows: list[Sequence[Words]] = [
        (
            _linked(it.title, it.run, runs),
            *(row[column] for column in differing),
            badge(it.outcome or CANNOT_TELL),
            _why(it),
        )
        for it, row in zip(assessment.stresses, figures, strict=True)
    ]
    headings = "Stress", *(_STRESS_FIGURES[column] for column in differing), "", ""
    return Table(headings, rows, figures=range(1, len(headings) - 1))


def _stress_figures(stress: StressResult, assessment: Assessment) -> tuple[str, ...]:
    position, summary = assessment.position, stress.summary
    loss_usd = max(summary.losses_usd, 0.0) + summary.trading_cost_usd
    backing = "unknown"
    if position.supply_usd is not None and summary.min_backing is not None:
        backing = backing_words(max(summary.min_backing, 0))
    return (
        f"{summary.redeemed_usd / (position.supply_usd or position.total_usd):.0%}",
        span_words(stress.wait_for_cash_hours),
        share_words(1.0 if summary.paid_at_once is None else summary.paid_at_once),
        money(round(loss_usd)) if loss_usd >= _NOTABLE_LOSS * position.total_usd else "–",
        backing,
    )


def _why(stress: StressResult) -> str:
    if stress.outcome is None:
        return "banks not named"
    late = stress.summary.late_payouts_usd or 0.0
    faults = [f"{money(late)} paid late"] if late else []
    if stress.is_short:
        faults.append("backing below one")
    broken = (
        RULES[it.rule].title.lower() if it.limit is None else "an own limit" for it in stress.broken
    )
    return ", ".join(faults or dict.fromkeys(broken))


def _linked(title: str, run: str | None, runs: Collection[str], brief: str | None = "") -> Span:
    link = f"{run}/{REPORT}" if run in runs else ""
    return Span(shortened(title, 80), link=link, brief=brief or "")


def grid(assessment: Assessment) -> Block:
    """Runs against rises in rates: a table, or a sentence if the run's size makes no difference."""
    title = "A run and a rise in rates together"
    by_outflow = groupby(assessment.grid.cells, attrgetter("outflow_7_days"))
    lines = [list(cells) for _, cells in by_outflow]
    if len(lines) > 1 and len({tuple(it.outcome for it in cells) for cells in lines}) == 1:
        least, most = (share_words(cells[0].outflow_7_days) for cells in (lines[0], lines[-1]))
        alike = f"The size of the run makes no difference, from {least} to {most} of the supply"
        return Section(title, [Text(f"{alike} in a week. {_rises_borne(lines[0])}")])
    rises = [f"+{it.rate_rise_bp:g} bp" if it.rate_rise_bp else "No rise" for it in lines[0]]
    rows: list[Sequence[Words]] = [
        (share_words(cells[0].outflow_7_days), *map(_grid_cell, cells)) for cells in lines
    ]
    caption = "100 bp is one percentage point. "
    if assessment.position.supply_usd:
        caption += "Under each outcome is the lowest backing, or what was paid late. "
    onsets = assessment.grid.onsets
    caption += f"Each is started on {' and on '.join(map(day, onsets))}"
    caption += ", and the worse is shown." if len(onsets) > 1 else "."
    headings = "Leaves in a week", *rises
    return Table(headings, rows, figures=range(1, len(headings)), title=title, caption=caption)


def _rises_borne(cells: Sequence[GridCell]) -> str:
    passing = [it.rate_rise_bp for it in cells if it.outcome != "fails"]
    failing = [it.rate_rise_bp for it in cells if it.outcome == "fails"]
    if not passing:
        return "Each fails, even with no rise in rates."
    if not failing:
        return f"None fails, with any rise in rates up to {passing[-1]:g} bp."
    return f"Each holds with a rise of {passing[-1]:g} bp, and fails with one of {failing[0]:g} bp."


def _grid_cell(cell: GridCell) -> Words:
    figure = "" if cell.min_backing is None else backing_words(cell.min_backing)
    if cell.late_payouts_usd:
        figure = f"{money(cell.late_payouts_usd)} late"
    return badge(cell.outcome), note(figure)


def holdings(assessment: Assessment) -> Iterator[Table]:
    """The monthly table, what was set aside, and the counterparties."""
    position = assessment.position
    yield _monthly(assessment)
    yield Table(
        ("Holding", "Line", "Amount", "Why"),
        [
            (shortened(it.name, 120), str(it.line), money(it.usd), it.why)
            for it in assessment.set_aside
        ],
        figures=(1, 2),
        title="Set aside, and counted for nothing",
    )
    rows = [
        (
            it.name or "Not named in the file",
            ", ".join(KINDS[kind].title for kind in it.kinds)
            + ("" if it.is_capped else ", outside the cap"),
            money(it.usd),
            f"{it.usd / position.total_usd:.1%}",
        )
        for it in position.counterparties
    ]
    headings = "Name", "Holds", "Amount", "Share"
    yield Table(headings, rows, figures=(1, 2, 3), title="The counterparties", id="counterparties")


def _monthly(assessment: Assessment) -> Table:
    position = assessment.position
    rows = [
        (
            KINDS[it.kind].title,
            _in_full(it.usd),
            f"{position.shares[it.kind]:.1%}",
            "" if it.tenor_days is None else f"{it.tenor_days:.1f}",
            ("" if it.rate is None else f"{it.rate:.2%}")
            + (", assumed" if it.is_rate_assumed else ""),
        )
        for it in position.categories
    ]
    maturity = f"{position.maturity_days:.1f}"
    rows.append(("The reserve", _in_full(position.total_usd), "100.0%", maturity, ""))
    if position.supply_usd:
        rows.append(("Coins outstanding", _in_full(position.supply_usd), "", "", ""))
    caption = f"At these yields the reserve earns {money(position.income_usd_a_year)} a year."
    if assessment.digest:
        caption += " The file monthly.csv, beside this page, has the table by location."
    if any(it.is_rate_assumed for it in position.categories):
        caption += (
            " An assumed yield is not yours, and the cost of deposits rests on it. A Yield column "
            "in the holdings file gives your own."
        )
    return Table(
        ("Category", "Amount", "Share", "Average tenor, days", "Yield"),
        rows,
        figures=range(1, 5),
        marked=[len(position.categories)],
        title="The monthly table",
        caption=caption,
    )


def _in_full(usd: float) -> str:
    return f"{'−' if usd < 0 else ''}${abs(usd):,.0f}"


def deposits(assessment: Assessment) -> Table:
    levels, titles = assessment.deposits.levels, {it.name: it.title for it in assessment.stresses}
    headings = ["At the banks", "Amount", "Cost a year, against today", "Paid at once"]
    if levels[0].cash_breaches_a_year is not None:
        headings += "Rule on cash broken in a year", "Outflow between cut-offs that breaks it"
    headings += (titles[name] for name in levels[0].outcomes)
    rows = []
    for it in levels:
        row: list[Words] = [
            share_words(it.share) + (", today" if it.is_todays else ""),
            money(it.share * assessment.position.total_usd),
            ("saves " if it.cost_usd_a_year < 0 else "") + money(abs(it.cost_usd_a_year)),
            "none asked" if it.paid_at_once is None else share_words(it.paid_at_once),
        ]
        if it.cash_breaches_a_year is not None:
            row.append(breach_count(it.cash_breaches_a_year))
            row.append(share_words(it.outflow_to_breach) if it.outflow_to_breach else "any")
        rows.append([*row, *(badge(outcome or CANNOT_TELL) for outcome in it.outcomes.values())])
    return Table(
        headings,
        rows,
        figures=range(1, len(headings)),
        marked=[index for index, it in enumerate(levels) if it.is_todays],
        title="How much to keep at the banks",
        caption=f"Every level meets the same {assessment.deposits.days_simulated:.0f} simulated "
        "days of ordinary flows, and is restored at each cut-off. That is one sample, so a rarer "
        "day can still break the rule. The last columns are the stresses that turn on the "
        "deposits. The cost is the gap between today's yields on deposits and on the rest. "
        "Deposits are net of unsettled trades. More at a bank is also more to lose if it fails.",
    )


def proposed_mix(assessment: Assessment) -> Table:
    def cells(usd: float) -> tuple[str, str]:
        return money(usd), f"{usd / assessment.position.total_usd:.1%}"

    lines = assessment.proposal.lines
    rows = [(it.name, *cells(it.ours_usd), *cells(it.proposed_usd)) for it in lines]
    return Table(("Holding", "Ours", "Share", "Its mix", "Share"), rows, figures=range(1, 5))


def assumptions(assessment: Assessment) -> Table:
    rows: list[Sequence[Words]] = [
        (it.what, it.value, code(it.key)) for it in assessment.assumptions
    ]
    return Table(("What", "Taken to be", "Change it with --set"), rows, title="The assumed figures")
