"""The oracle fails a simulator with a fault, and shares no law by which it could miss one."""

import ast
import random
import re
from dataclasses import is_dataclass, replace
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace

import pytest

from tests import oracle
from tests.oracle.samples import SAMPLES, SPARSE
from tests.simulating import simulate
from twin.base.units import HOUR_US
from twin.config.incidents import Freeze
from twin.ledger import events
from twin.ledger.ledger import Ledger
from twin.model.timetable import Timetable
from twin.world import desk
from twin.world.interest import Interest

NOT_DERIVED = re.compile(
    r"decision_made\.(?!decision$)|policy_failed\.error|filter_primed"
    r"|review_held\.observation\.(redemption_|mint_(?!wires)|nominal_)"
)
"""The policy's own answers, and the filter's estimates."""
SHARED = re.compile(r"twin\.(base|config|ledger\.(events|trades)|model\.(bills|fedwire))\b")


@cache
def honest(sample):
    return SAMPLES[sample]()


def failure(run):
    with pytest.raises(AssertionError) as failed:
        oracle.check(run)
    return str(failed.value).splitlines()[0]


def edited(run, entries=None, marks=None):
    ledger = SimpleNamespace(
        entries=run.ledger.entries if entries is None else entries,
        peg_marks=run.ledger.peg_marks if marks is None else marks,
    )
    return SimpleNamespace(spec=run.spec, summary=run.summary, flows=run.flows, ledger=ledger)


def test_it_fails_a_world_that_pays_a_day_of_interest_on_a_360_day_year(monkeypatch):
    overnight = Interest._overnight
    monkeypatch.setattr(Interest, "_overnight", lambda it, years: overnight(it, years * 365 / 360))
    assert "InterestPosted" in failure(SAMPLES["trouble"]())


def test_it_fails_a_world_whose_wires_move_half_of_what_was_posted(monkeypatch):
    def half(balances, asked):
        return wired(balances, {bank: cents // 2 for bank, cents in asked.items()})

    wired = desk.wired
    monkeypatch.setattr(desk, "wired", half)
    assert "CashWired" in failure(SAMPLES["trouble"]())


def test_it_fails_a_world_whose_freezes_write_nothing_off(monkeypatch):
    monkeypatch.setattr(Freeze, "shares_lost", lambda it, is_overnight: (it.expected_loss, 0.0))
    assert "CashReleased" in failure(SAMPLES["trouble"]())


def test_it_fails_a_world_that_posts_an_event_to_the_wrong_account(monkeypatch):
    monkeypatch.setattr(events.EarningsDistributed, "postings", lambda _: ())
    assert failure(SAMPLES["trouble"]())


def test_it_fails_a_world_that_leaves_out_reviews(monkeypatch):
    monkeypatch.setattr(Timetable, "is_closed", lambda _, at_us, __: at_us > 8 * HOUR_US)
    with pytest.raises(AssertionError, match=f"expected .*ReviewHeld.*cutoff_us={16 * HOUR_US}"):
        oracle.check(simulate("calm", "max-yield", SPARSE))


@pytest.mark.parametrize(
    ("sample", "kinds"),
    [
        ("rails", events.OrderApproved),
        ("rails", events.BreachBegan | events.BreachEnded),
        ("trouble", events.BreachBegan | events.BreachEnded),
        ("trouble", events.NoticeDue),
    ],
)
def test_it_fails_a_world_that_never_records_a_kind_of_event(monkeypatch, sample, kinds):
    def forgetful(ledger, time_us, event, cause=None):
        return ledger.seq if isinstance(event, kinds) else append(ledger, time_us, event, cause)

    append = Ledger.append
    monkeypatch.setattr(Ledger, "append", forgetful)
    assert failure(SAMPLES[sample]())


def least_lies(value, name):
    """Each copy of a value with one figure changed by a cent or a millionth, and its name."""
    if is_dataclass(value):
        for key, part in vars(value).items():
            for where, lie in least_lies(part, f"{name}.{key}"):
                yield where, replace(value, **{key: lie})
    elif isinstance(value, dict):
        for key, part in value.items():
            inner = f"{name}.{key}" if name.endswith("observation") else name
            yield from ((where, value | {key: lie}) for where, lie in least_lies(part, inner))
    elif isinstance(value, tuple) and value:
        yield from ((where, (lie, *value[1:])) for where, lie in least_lies(value[0], name))
    elif isinstance(value, bool):
        yield name, not value
    elif isinstance(value, int):
        yield name, value + 1
    elif isinstance(value, float):
        yield name, value + max(abs(value), 1) * 1e-6
    elif isinstance(value, str):
        yield name, f"not {value}"


def test_the_least_change_to_any_figure_of_any_event_fails_at_that_event():
    untried = {}
    for sample in ("short", "credit", "slow desk", "trouble", "rails"):
        for place, entry in enumerate(honest(sample).ledger.entries):
            kind = entry.event.kind
            lies = [(name, {"event": lie}) for name, lie in least_lies(entry.event, kind)]
            for name, change in [*lies, (f"{kind}'s cause", {"cause": -1})]:
                untried.setdefault(name, (sample, place, entry._replace(**change)))
    for name, (sample, place, lie) in untried.items():
        if not NOT_DERIVED.match(name) or name.endswith("cause"):
            entries = list(honest(sample).ledger.entries)
            entries[place] = lie
            assert f"(seq={lie.seq}," in failure(edited(honest(sample), entries)), name


@pytest.mark.parametrize("sample", ["rails", "trouble"])
def test_an_event_at_another_time_fails_there(sample):
    run = honest(sample)
    for place in random.Random(0).sample(range(len(run.ledger.entries)), 4):
        entries = list(run.ledger.entries)
        entries[place] = entry = entries[place]._replace(time_us=entries[place].time_us + 1)
        assert f"(seq={entry.seq}," in failure(edited(run, entries))


@pytest.mark.parametrize(
    "change",
    [
        {"deviation": 0},
        {"deviation": 1.1, "peak": 1.1},
        {"peak": 0},
        {"peg_penalty_usd": -1},
        {"fee_penalty_usd": 1},
    ],
)
def test_a_mark_of_the_peg_must_be_one_that_the_books_allow(change):
    marks = honest("rails").ledger.peg_marks.copy()
    (place,) = (marks["time_us"] == 30 * HOUR_US).nonzero()[0]
    for name, value in change.items():
        marks[name][place] = value
    assert f"Mark(seq={marks['seq'][place]}," in failure(edited(honest("rails"), marks=marks))


def test_a_world_that_marks_the_peg_too_seldom_fails():
    run = simulate("calm", "max-yield", SPARSE | {"peg.mark_minutes": 120})
    usual = simulate("calm", "max-yield", SPARSE)
    assert "not at their times" in failure(run._replace(spec=usual.spec))


def test_a_cent_more_in_any_money_figure_of_the_summary_fails():
    run = honest("short")
    for name in (name for name in vars(run.summary) if name.endswith("_usd")):
        summary = replace(run.summary, **{name: getattr(run.summary, name) + 0.011})
        assert f"the summary's {name}" in failure(run._replace(summary=summary))


def imports_of(module):
    """The project's modules that this one names in its imports."""
    for node in ast.walk(ast.parse(Path(find_spec(module).origin).read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            continue
        yield from (name for name in names if name.partition(".")[0] in ("twin", "tests"))


def test_it_imports_only_the_scenario_the_events_the_calendar_and_the_price_of_a_bill():
    files = Path(oracle.__file__).parent.glob("*.py")
    own = {f"tests.oracle.{it.stem}" for it in files if not it.stem.startswith(("test", "samples"))}
    imported = {name for module in own for name in imports_of(module)}
    foreign = {name for name in imported if not name.startswith(tuple(own))}
    assert "twin.ledger.events" in foreign
    assert [name for name in foreign if not SHARED.match(name)] == []
