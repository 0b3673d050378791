import pytest

from twin.ledger.storage.run_reader import open_run
from twin.ledger.storage.series import read_books


def test_the_books_are_what_the_desk_saw_at_each_review(stressed):
    with open_run(stressed.run_dir) as run:
        books, decisions = read_books(run), run.decisions
    for record in decisions:
        at_review = books.hours.searchsorted(record.reviewed_at)
        for name in ("cash", "bills", "supply"):
            drawn = getattr(books, name)[at_review]
            assert drawn == pytest.approx(record.observation[name], abs=0.01)


def test_a_settlement_is_a_jump_and_not_a_slope(scripted):
    with open_run(scripted.run_dir) as run:
        books = read_books(run)
    before, after = books.bills[books.hours == 8][-2:]
    assert after - before == pytest.approx(-20e6)
