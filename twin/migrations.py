"""Turning what earlier releases stored into today's shape. No other module knows an older format.

Each function takes a document as it was read from its file. The files are never rewritten, since
their seals cover them as they were written. `tests/stored` has a sample of every format.
"""

from collections.abc import Iterator
from itertools import count
from typing import Any, Final

Document = dict[str, Any]

FORMAT: Final = 4
"""That of scenarios, runs and studies."""
JOURNAL_FORMAT: Final = 3
ASSESSMENT_FORMAT: Final = 3
MODEL_VERSION: Final = 1
"""That of the world's laws. Raise it when a scenario and the same answers give other events."""

_EARLIER_MODEL = 0
_LAWS_OF_FORMAT_3 = {
    "interest": "at-close",
    "purchases_hold_cash": True,
    "payouts_need_a_bank": True,
    "need_follows_schedule": True,
    "early_closes": True,
    "bills_as_issued": True,
    "released_to_its_bank": True,
    "holdings_by_size": True,
}
"""Format 3 had a switch for each. With these values, its model is version 1."""
_GENIUS = {"min_backing": 1.0, "max_maturity_days": 93}
_PRESETS_OF_FORMAT_2: dict[str, Document] = {
    "genius": _GENIUS,
    "occ": {
        **_GENIUS,
        "min_cash_share": 0.05,
        "max_counterparty_share": 0.4,
        "shares_tested": "at-close",
        "payout_deadline_days": 2,
        "notice_share": 0.1,
    },
    "nydfs": {"min_backing": 1.0, "payout_deadline_days": 2},
    "mica": {"min_backing": 1.0, "min_cash_share": 0.3},
    "mica-significant": {"min_backing": 1.0, "min_cash_share": 0.6},
}
"""Up to format 2, a record named its preset and left the values out."""
_LAST_CUTOFF = "23:59"
"""Up to format 3, bills could settle on the day of their trade at any cut-off."""
_ON_NET_REVENUE = "yield_kept", "objective_usd"
"""Up to format 3, these left out the gain or loss on the bills still held."""


def scenario_file(keys: Document) -> Document:
    """A scenario that a user wrote. Raises ValueError if it asks for laws that are gone."""
    keys = dict(keys)
    laws = keys.pop("laws", {})
    if not (isinstance(laws, dict) and laws.items() <= _LAWS_OF_FORMAT_3.items()):
        raise ValueError(
            "[laws] asks for rules that have been corrected since: delete that table, or repeat "
            "the old figures with treasury-twin 0.3.0"
        )
    return keys | {"format": FORMAT} if _is_before(keys, FORMAT) else keys


def recorded_scenario(stored: Document) -> Document:
    """A scenario as a run, a study or a journal stored it."""
    if not _is_before(stored, FORMAT):
        return stored
    scenario = {key: value for key, value in stored.items() if key != "laws"}
    if _is_before(stored, 3):
        rules = {key: it for key, it in _table(stored, "rules").items() if it is not None}
        scenario["rules"] = _PRESETS_OF_FORMAT_2.get(str(rules.get("preset")), {}) | rules
        scenario["holdings"] = [{"central_bank": False} | it for it in _tables(stored, "holdings")]
    uncharged = {"wait_cost_bp": 0.0, "breach_cost_bp": 0.0}
    return scenario | {
        "format": FORMAT,
        "objective": uncharged | _table(stored, "objective"),
        "settlement": {"same_day_cutoff": _LAST_CUTOFF} | _table(stored, "settlement"),
    }


def run_spec(stored: Document) -> Document:
    """A run's manifest, the first line of its log, or the `spec` of a journal's entry."""
    if not _is_before(stored, FORMAT):
        return stored | {"is_migrated": False}
    has_todays_laws = _table(stored, "scenario").get("laws") == _LAWS_OF_FORMAT_3
    spec = stored | {"format": FORMAT, "is_migrated": True}
    spec["model_version"] = 1 if has_todays_laws else _EARLIER_MODEL
    if _is_before(stored, 3):
        # These facts were kept only as sentences, and so were the warnings of the run's events.
        notes = _table(stored, "summary").get("warnings", stored.get("notes", []))
        spec["knows_supply"] = "Warning: No supply was given" not in str(notes)
        spec["has_spread_flows"] = "to the cent, as equal" in str(notes)
        spec["notes"] = notes
    if _is_before(stored, 2) and isinstance(notes, list):  # any of its notes may be a warning
        spec["notes"] = [f"Warning: {note}" for note in notes]
    return spec


def redefined_figures(*, is_migrated: bool, has_holdings: bool) -> tuple[str, ...]:
    """The keys of a stored summary that a rerun now works out otherwise."""
    return _ON_NET_REVENUE if is_migrated and has_holdings else ()


def logs_every_version(manifest: Document) -> bool:
    """Whether a run's log has the libraries' versions, which today's checksum covers instead."""
    return _is_before(manifest, 3)


def absent_mark_columns(run: Document) -> tuple[str, ...]:
    """The columns of `peg_marks` that a run's database does not have."""
    return ("need_usd", "cover_usd") if _is_before(run, 2) else ()


def journal_entry(stored: Document) -> Document:
    """One line of a journal."""
    if not _is_before(stored, JOURNAL_FORMAT):
        return stored
    # Its cash moved through a pool of banks, and its bad day was another forecast's.
    spec, morning = _table(stored, "spec"), _table(stored, "morning")
    scenario = {key: it for key, it in _table(spec, "scenario").items() if key != "laws"}
    entry = stored | {"format": JOURNAL_FORMAT, "spec": spec | {"scenario": scenario}}
    if tickets := _tables(morning, "tickets"):
        entry["morning"] = morning | {"tickets": list(_numbered(tickets, stored.get("entry")))}
    return entry


def _numbered(tickets: list[Document], entry: Any) -> Iterator[Document]:
    """Tickets with ids. A wire's ends were each bank's net amount, and are paired in turn."""
    ends: dict[str, list[Document]] = {"wire-out": [], "wire-in": []}
    others: list[Document] = []
    for ticket in tickets:
        is_sound = isinstance(ticket.get("usd"), float)
        (ends.get(str(ticket.get("side")), others) if is_sound else others).append(dict(ticket))
    ids = (f"T{entry}-{number}" for number in count(1))
    while all(ends.values()):
        wire = {"id": next(ids), "usd": min(side[0]["usd"] for side in ends.values())}
        for side in ends.values():
            yield side[0] | wire
            side[0]["usd"] = round(side[0]["usd"] - wire["usd"], 2)
            if not side[0]["usd"]:
                del side[0]
    yield from (ticket | {"id": next(ids)} for ticket in others)


def study(stored: Any) -> Any:
    """The content of `study.json`."""
    return stored | {"format": FORMAT} if _is_before(stored, FORMAT) else stored


def is_unsealed_study(stored: Document) -> bool:
    """Whether a study is from before they had a digest, and has nothing of a later one."""
    scenarios = [_table(cell, "scenario") for cell in _tables(stored, "design")]
    is_early = all(_is_before(it, 3) for it in (stored, *scenarios))
    return is_early and not {"digest", "paths_sha256"} & stored.keys()


def assessment(stored: Any) -> Any:
    """The content of `assessment.json`."""
    if not _is_before(stored, ASSESSMENT_FORMAT):
        return stored | {"is_migrated": False} if isinstance(stored, dict) else stored
    # Each stress was also tried with next-day settlement, and no run of that was kept.
    titles = {str(it.get("name")): f"“{it.get('title')}”" for it in _tables(stored, "stresses")}
    weaknesses = _tables(stored, "weaknesses")
    for number, weakness in enumerate(weaknesses):
        if weakness.get("kind") == "next-day" and isinstance(names := weakness.get("of"), list):
            failed = ", ".join(titles.get(str(name), "") for name in names)
            told = f"If sales of bills settled the next day, the reserve would fail {failed}."
            weaknesses[number] = weakness | {"kind": "stated", "of": [told]}
    return stored | {"format": ASSESSMENT_FORMAT, "is_migrated": True, "weaknesses": weaknesses}


def absent_from_position(*, is_migrated: bool) -> dict[str, Any]:
    """The fields of an assessment's position that it was made without, as they then read."""
    return {"raised_today": {}} if is_migrated else {}


def lasting_words(verdict: str, findings: list[str], *, is_migrated: bool) -> list[str]:
    """The words that an assessment's outcomes must still give: of an earlier one, its answer."""
    return verdict.split()[:1] if is_migrated else [verdict, *findings]


def unchecked_words(*, is_migrated: bool) -> list[str]:
    """What `verify` says of the words that are not lasting."""
    told = "The words of the verdict and the findings, which are an earlier release's."
    return [told] if is_migrated else []


def is_unsealed_assessment(stored: Document) -> bool:
    """Whether an assessment is from before they had a digest, and has nothing of a later one."""
    later = {"digest", "grade", "counterparties", "weaknesses"}
    return _is_before(stored, 2) and not later & stored.keys()


def _is_before(document: Any, version: int) -> bool:
    return isinstance(document, dict) and document.get("format") in range(1, version)


def _table(document: Document, key: str) -> Document:
    """The table under a key. A damaged file may have anything there, and is refused later."""
    value = document.get(key)
    return value if isinstance(value, dict) else {}


def _tables(document: Document, key: str) -> list[Document]:
    values = document.get(key)
    return [it for it in values if isinstance(it, dict)] if isinstance(values, list) else []
