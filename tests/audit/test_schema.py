import json

import pytest
from jsonschema import Draft202012Validator

from tests.audit.forging import logged
from tests.audit.kinds_of_run import KINDS
from tests.places import PROJECT

DOCS = PROJECT / "docs"
SCHEMA = json.loads((DOCS / "audit-log.schema.json").read_text())
EVENTS = [line["$ref"].rpartition("/")[2] for line in SCHEMA["anyOf"]]


@pytest.fixture(scope="module")
def one_of_each(stored):
    """The last line of each event in each kind of run."""
    return list({(k, e["event"]): e for k in KINDS for e in logged(stored(k))}.values())


def test_the_published_schema_is_current(audit):
    assert audit("schema").json == SCHEMA, "run: twin audit schema > docs/audit-log.schema.json"
    Draft202012Validator.check_schema(SCHEMA)


def test_real_lines_of_every_event_are_valid(one_of_each):
    validator = Draft202012Validator(SCHEMA)
    assert [line for line in one_of_each if not validator.is_valid(line)] == []
    assert {line["event"] for line in one_of_each} == set(EVENTS)


@pytest.mark.parametrize(
    "change", [{"cost_cents": 1.5}, {"tip_cents": 1}, {"hash": "abc"}, {"event": "order_posted"}]
)
def test_a_line_that_no_run_writes_is_invalid(stored, change):
    assert not Draft202012Validator(SCHEMA).is_valid(logged(stored(), "order_settled")[0] | change)


def test_the_manual_names_each_event():
    text = (DOCS / "reference/log-format.md").read_text()
    assert [event for event in EVENTS if f"`{event}`" not in text] == []
