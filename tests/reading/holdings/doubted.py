"""Reading holdings as a command does, with the doubts about their names."""

from twin.reading.holdings.reader import read_holdings
from twin.reading.holdings.terms import with_terms
from twin.reading.values.options import ReadOptions


def read_whole(path, as_of=None, terms=None, **options):
    return with_terms(read_holdings(path, as_of, ReadOptions(**options)), terms or {})


def certain_cents(holdings):
    """The total of the rows that count and are in no doubt."""
    return sum(row.cents for row in holdings.rows if not row.is_in_doubt)
