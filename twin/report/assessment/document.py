"""The document of an assessment. Its first printed page is for a board, and the rest is why."""

from collections.abc import Collection, Iterator
from pathlib import Path

from twin.assessment.folder import read_intact_assessment
from twin.assessment.results import Assessment, ProposedTrade
from twin.assessment.verdict import stress_remarks
from twin.assessment.weaknesses import weakness_words
from twin.base.wording import counted, listed, money
from twin.report.assessment import answers, pictures, tables
from twin.report.left_out import flows_left_out
from twin.report.parts.dates import day, long_day
from twin.report.parts.document import (
    REPORT,
    Block,
    Detail,
    Document,
    Facts,
    Notes,
    Picture,
    Section,
    Span,
    Text,
    Tiles,
    Verdict,
    Words,
    code,
    doubts,
    tone_of,
    versions,
    warned,
    warnings,
)
from twin.report.parts.terminal import twin_command

_ALSO_TOLD = 3
_LEFT_OUT: tuple[Words, ...] = (
    "The odds that a counterparty fails, and two failing together.",
    "Calls for more collateral, other currencies, and what a fund holds. Notes with coupons are "
    "taken as bills.",
    "How soon the issuer's capital could be put in, its running costs, and faults of its own "
    "systems or of the chain.",
    "The coin's market price, whose law is assumed. Unless panic is set above, no finding rests "
    "on it.",
    (
        "The rules are a model of the real ones. The OCC's is taken from summaries of it, and not "
        "from its text. ",
        Span("This is not legal advice.", "strong"),
    ),
)


def assessment_document(assessment: Assessment) -> Document:
    """The document of an assessment that has just been made, and where its page is."""

    def blocks() -> Iterator[Block]:
        folder = Path(assessment.assessment_dir)
        page = (
            str(folder / REPORT) if (folder / REPORT).exists() else twin_command("report", folder)
        )
        yield from _blocks(assessment, ())
        yield Facts([("Digest", code(assessment.digest or "")), ("Report", code(page))])

    headline = warned(f"of {assessment.name} on {assessment.as_of}", assessment.warnings)
    return Document(_title(assessment), blocks(), headline=f"{headline}. {assessment.verdict}")


def stored_assessment_document(folder: Path) -> Document:
    assessment = read_intact_assessment(folder)
    runs = [run for run in assessment.runs if (folder / run).is_dir()]
    kind = "Assessment for the risk committee"
    return Document(_title(assessment), _blocks(assessment, runs), kind)


def _title(assessment: Assessment) -> str:
    return f"The reserve on {long_day(assessment.as_of)}"


def _blocks(assessment: Assessment, runs: Collection[str]) -> Iterator[Block]:
    preset = f"rules: {assessment.preset.upper()}" if assessment.preset else "no preset of rules"
    tone = tone_of(assessment.grade or ("unknown" if assessment.ok else "unsafe"))
    verdict = Verdict(assessment.verdict, tone, "Are we safe?", assessment.grade or "")
    front: list[Block] = [
        doubts(assessment.doubts),
        flows_left_out(assessment.left_out),
        warnings(assessment.warnings),
        verdict,
        Detail(_front(assessment, runs)),
    ]
    yield Text(f"{assessment.name} · {preset}", "small")
    yield Section("", front, id="front")
    yield Section("What has changed", [tables.changes(assessment)])
    yield Section("All that was found", _findings(assessment), id="findings")
    if assessment.counterparties:
        yield Section("If one counterparty fails", _failures(assessment, runs), id="fails-detail")
    yield Section("Where we stand", _standing(assessment), id="stand-detail")
    yield Section("What we survive", _stresses(assessment, runs), id="survive-detail")
    yield Detail([Section("What else to change", _changes(assessment))])
    yield Detail([Section("What this rests on", _grounds(assessment), id="rests-detail")])


def _front(assessment: Assessment, runs: Collection[str]) -> Iterator[Block]:
    """The rest of the board's page: the gist of the sections that follow it."""
    others = [weakness_words(it, assessment) for it in assessment.weaknesses[1:]]
    also: list[Words] = [(Span("Also: ", "strong"), words) for words in others[:_ALSO_TOLD]]
    if others[_ALSO_TOLD:]:
        also.append(Span(f"And {len(others) - _ALSO_TOLD} more.", link="#findings"))
    yield Notes(also)
    standing: list[Block] = [
        Text(answers.mix_words(assessment)),
        Text(answers.raised_words(assessment)),
        tables.standing_in_brief(assessment),
    ]
    halves = [Section("The rules and limits", standing, link="#stand-detail")]
    if assessment.counterparties:
        losses = [Detail(_losses(assessment))]
        halves.append(
            Section("If one counterparty fails", losses, id="fails", link="#fails-detail")
        )
    yield Detail(halves, side_by_side=True)
    grades: Words = (
        "The grades are “sound”; “fragile”, if it rests on one counterparty or on selling bills, "
        "or is past a red limit; “unsafe”, if a rule is broken today or a stress fails; and "
        "“unknown”, if the files leave a doubt. This is a simulation, on ",
        Span("assumed figures", link="#rests-detail"),
        ", and not legal advice.",
    )
    remarks: list[Words] = [_outcomes(assessment), *stress_remarks(assessment), grades]
    table = tables.stresses_in_brief(assessment, runs)
    small_print = (Text(words, "small") for words in remarks)
    yield Section("The stresses", [table, *small_print], link="#survive-detail")


def _losses(assessment: Assessment) -> Iterator["Block | Picture"]:
    yield Text(
        f"Suppose that it pays nothing for {assessment.failure_days:g} days, holders run, and part "
        "of a bank's deposits is then lost. The colours show what can absorb a loss. A longer bar "
        "leaves a coin worth under 99.5 cents. We give no odds of this."
    )
    bars = pictures.loss_bars(assessment)
    yield bars
    if more := len(assessment.counterparties) - len(bars.bars):
        yield Text(f"{more} more are in the detail.", "small")


def _outcomes(assessment: Assessment) -> str:
    backing = ", or the backing falls below one to one" if assessment.position.supply_usd else ""
    deadline = counted(assessment.payout_deadline_days, "business day")
    return (
        f"A stress “fails” if a payout takes over {deadline}{backing}. It “breaches” if another "
        "rule is broken for a time, which does not lower the grade."
    )


def _findings(assessment: Assessment) -> Iterator[Block]:
    told = [
        _with_names(it, assessment) for it in assessment.findings if it not in assessment.verdict
    ]
    yield Detail([Notes([it for it in assessment.findings if it in assessment.verdict])])
    yield Notes(told)
    how = (
        "The outflows are spread evenly over the day or the week, and searched to 0.1% of the "
        "supply from all five starts. They count on selling bills up to the limit at each cut-off, "
        "and a rule may break well before them. The rise in rates and the bank's loss are measured "
        "on today's holdings, with no credit for interest to come. The rise is also tried from "
        "each start, since reinvesting in a longer bill adds to the risk."
    )
    tiles = Detail([Tiles(answers.limit_tiles(assessment)), Text(how, "small")])
    yield Section("What breaks us", [tiles])


def _with_names(finding: str, assessment: Assessment) -> Span:
    """A finding. Off the page, each stress also has its name in the table and in `--with`."""
    named = finding
    for stress in (it for it in assessment.stresses if it.name != it.title):
        named = named.replace(f"“{stress.title}”", f"“{stress.title}” ({stress.name})")
    return Span(finding, brief=named)


def _failures(assessment: Assessment, runs: Collection[str]) -> Iterator[Block]:
    yield Text(
        "Each fails in turn, from the same starts as the stresses, and holders run as in USDC's "
        "first week of March 2023. The reserve cannot bear it if anyone is paid late, or if more "
        f"capital is needed than the {money(assessment.position.capital_usd)} that there is. The "
        "worst start is shown."
    )
    yield tables.failures(assessment, runs)


def _standing(assessment: Assessment) -> Iterator[Block]:
    yield Text(answers.mix_words(assessment))
    yield tables.rules(assessment)
    yield tables.own_limits(assessment)
    yield Detail(tables.holdings(assessment))
    yield Detail([pictures.reach_chart(assessment)])


def _stresses(assessment: Assessment, runs: Collection[str]) -> Iterator[Block]:
    first, last = assessment.onsets[0], assessment.onsets[-1]
    yield Text(
        f"Each stress is started at {first:%H:%M} New York time, just after the last cut-off, on "
        f"each business day from {day(first)} to {day(last)}, and the worst is shown. The desk "
        f"follows the policy {assessment.policy}."
    )
    yield tables.stresses(assessment, runs)
    yield Text(
        f"{_outcomes(assessment)} “Redeemed” is a share of today's supply. Waits are those for "
        "lack of cash, and include weekends. The loss is what sales and write-offs realised, with "
        "the costs of trading; a fall in the value of unsold bills shows in the backing. "
        "largest-bank-fails only freezes that bank for a time, and loses none of its deposits.",
        "small",
    )
    dagger = (
        "† Beside one draw of the ordinary flows. The others have no mints to help them. A payout "
        "that only waits for the wires to open, overnight or at a weekend, counts as paid at once."
    )
    yield Detail([Text(dagger, "small"), tables.grid(assessment)])


def _changes(assessment: Assessment) -> Iterator[Block]:
    proposal = assessment.proposal
    yield from map(Text, answers.change_words(assessment))
    yield tables.deposits(assessment)
    aims = [
        "keeps the rules",
        "holds deposits for the ordinary outflow",
        "covers the failure of any one counterparty",
        "could meet its “design run” of 25% in a day, 50% in a week and 65% in a month with no "
        "sale of bills",
    ]
    if assessment.position.supply_usd:
        aims.append("bears a rise of 200 bp within the surplus")
    gain = proposal.gain_usd_a_year
    aim: Words = (
        f"The policy ladder earns the most that it can while it {listed(aims)}. This is its aim "
        "for today, and it moves with the flows and the calendar. At today's yields and before the "
        "costs of trading, its mix earns ",
        Span(f"{money(abs(gain))} a year {'more' if gain >= 0 else 'less'}", "strong"),
        " than ours.",
    )
    yield Section("The optimiser's mix beside ours", [Text(aim), tables.proposed_mix(assessment)])
    how = (
        f"They may take several cut-offs. Its reason at the first: “{proposal.reason}” The "
        "stresses above are not of this mix: --policy ladder tries them under that policy."
    )
    trades = Notes([*map(_trade_words, proposal.trades)] or ["None."])
    yield Section("The trades to get there", [trades, Text(how, "small")])


def _trade_words(trade: ProposedTrade) -> str:
    usd = money(abs(trade.usd))
    if trade.maturity:
        verb = "Buy" if trade.usd > 0 else "Sell"
        return f"{verb} {usd} of bills that mature on {long_day(trade.maturity)}."
    return (
        f"Place {usd} with {trade.name}."
        if trade.usd > 0
        else f"Call back {usd} from {trade.name}."
    )


def _grounds(assessment: Assessment) -> Iterator[Block]:
    yield Text(answers.grounds_words(assessment))
    yield Section("The files", [Facts(list(_sources(assessment)))])
    if assessment.fit:
        title = "Doubts about the fit, which twin calibrate can look into"
        yield Notes(assessment.fit.doubts, title, "amber")
    yield Notes(assessment.notes, "How the files were read")
    yield tables.assumptions(assessment)
    yield Section("What the twin leaves out", [Notes(_LEFT_OUT)])


def _sources(assessment: Assessment) -> Iterator[tuple[str, Words]]:
    for file in assessment.files:
        yield file.role.capitalize(), (f"{file.name}, SHA-256 ", code(file.sha256))
    if not assessment.files:
        yield "Scenario", f"{assessment.name}, with no file of holdings, flows or rates"
    if fit := assessment.fit:
        told = (
            f"Flows from {fit.since.date()} to just before {fit.until.date()}; none from the "
            f"holdings' date on. {fit.verdict}"
        )
        if any(it.name == "own-worst-run" for it in assessment.stresses):
            told += " The stress “Our own worst run” plays the real worst."
        yield "The fit", told
    if assessment.digest:
        yield "Digest", code(assessment.digest)
    yield "Command", code(assessment.command)
    yield "Versions", versions(assessment.versions)
