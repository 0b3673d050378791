"""Whatever is written in a usual way is read back as it was meant, or refused: never misread."""

import csv
import io
import json
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.reading.figures import listed, totals
from twin.base.errors import InputError
from twin.reading.files.cells import AmbiguousCellError
from twin.reading.flows.reader import read_flows
from twin.reading.holdings.reader import read_holdings
from twin.reading.markets.curves import read_curves
from twin.reading.markets.prices import read_prices
from twin.reading.values.amounts import NumberReader
from twin.reading.values.options import ReadOptions
from twin.reading.values.times import TimeReader

MOMENTS = st.datetimes(datetime(1990, 1, 1), datetime(2060, 1, 1)).map(
    lambda moment: moment.replace(microsecond=0, tzinfo=UTC)
)
SPELLINGS = (
    *("%Y-%m-%dT%H:%M:%S%z", "%Y/%m/%d %H:%M:%S %z", "%d.%m.%Y %H:%M:%S %z"),
    *("%m/%d/%Y %I:%M:%S %p %z", "%a, %d %b %Y %H:%M:%S %z", "%B %d, %Y %H:%M:%S GMT%z"),
)
KINDS = ("Cash", "Treasury Bill", "Repurchase Agreement", "Money Market Fund")
WORDS = (
    "date time kind amount supply price low rate SOFR value maturity name cash bills Total mint "
    "burn chain Ticker 2024-05-01 2024-05-02 01/02/2024 2024-05 0 5 -1 1.5 1e400 NaN 5% USDC"
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("properties") / "table"


@given(
    st.lists(st.decimals(-(10**13), 10**13, places=3), min_size=1, max_size=4),
    st.sampled_from([",.", ".,", " ,", "'.", " ."]),
    st.sampled_from(["-{}", "({})", "{}-", "−{}"]),
    st.integers(0, 3),
)
def test_a_column_of_numbers_is_read_exactly_or_called_ambiguous(numbers, marks, minus, places):
    numbers = [round(number, places) for number in numbers]
    digits = [f"{abs(number):,f}".translate(str.maketrans(",.", marks)) for number in numbers]
    cells = [minus.format(d) if n < 0 else d for n, d in zip(numbers, digits, strict=True)]
    assert [*map(NumberReader(cells, marks[1] == ",", False), cells)] == numbers
    with suppress(AmbiguousCellError):
        assert [*map(NumberReader(cells, None, False), cells)] == numbers


@given(st.lists(MOMENTS, min_size=1, max_size=4), st.sampled_from(SPELLINGS), st.integers(-48, 56))
def test_a_column_of_times_is_read_exactly_or_called_ambiguous(moments, spelling, quarters):
    zone = timezone(timedelta(minutes=15 * quarters))
    cells = [moment.astimezone(zone).strftime(spelling) for moment in moments]
    expected = [int(moment.timestamp()) * 10**6 for moment in moments]
    assert [*map(TimeReader(cells, UTC, spelling.startswith("%d")), cells)] == expected
    with suppress(AmbiguousCellError):
        assert [*map(TimeReader(cells, UTC, None), cells)] == expected


@given(MOMENTS, st.sampled_from([0, 3, 6, 9]))
def test_a_unix_time_is_read_in_any_unit(moment, zeros):
    seconds = int(moment.timestamp())
    assert TimeReader([], UTC, None)(str(seconds * 10**zeros)) == seconds * 10**6


@settings(max_examples=60)
@given(
    st.lists(st.tuples(MOMENTS, st.booleans(), st.integers(1, 10**12)), min_size=1, max_size=5),
    st.permutations(["time", "kind", "amount", "memo"]),
    st.sampled_from([",", ";", "\t", "|", "json"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from(["", "Our flows\r\n\r\n"]),
    st.text(',;"\n\t|é x', max_size=6),
)
def test_a_table_is_read_however_it_is_saved(path, flows, order, delimiter, encoding, title, memo):
    flows = [(moment.replace(second=1), redeems, cents) for moment, redeems, cents in flows]
    records = [
        {
            "time": moment.isoformat(),
            "kind": "burn" if redeems else "mint",
            "amount": f"{Decimal(cents) / 100:.2f}",
            "memo": memo,
        }
        for moment, redeems, cents in flows
    ]
    text = io.StringIO()
    if delimiter == "json":
        json.dump(records, text)
    else:
        text.write(title)
        writer = csv.DictWriter(text, order, delimiter=delimiter)
        writer.writeheader()
        writer.writerows(records)
    path.write_bytes(text.getvalue().encode(encoding))
    assert listed(read_flows(path)) == sorted((int(m.timestamp()), r, c) for m, r, c in flows)


@given(
    st.sampled_from(["date,supply", "date,rate", "date,low", "date,kind,value,maturity", ""]),
    st.lists(st.lists(st.sampled_from([*WORDS.split(), ""]), min_size=2, max_size=4), max_size=4),
)
def test_no_table_crashes_a_reader(path, header, rows):
    path.write_text("\n".join([header, *map(",".join, rows)]))
    for read in (read_flows, read_curves, read_prices, read_holdings):
        with suppress(InputError):
            assert read(path) is not None


@settings(max_examples=40)
@given(st.lists(st.integers(0, 10**11), min_size=2, max_size=8), st.randoms())
def test_net_flows_lead_from_the_first_supply_to_the_last_in_any_row_order(path, cents, random):
    cents = [10**10, *cents, 2 * 10**10]
    rows = [f"2024-05-{day:02},{Decimal(c) / 100}" for day, c in enumerate(cents, 1)]
    random.shuffle(rows)
    path.write_text("\n".join(["date,supply", *rows]))
    for skip_dips in (False, True):
        minted, redeemed = totals(read_flows(path, ReadOptions(skip_dips=skip_dips)))
        assert minted - redeemed == 10**10


@settings(max_examples=40)
@given(
    st.lists(st.tuples(st.sampled_from(KINDS), st.integers(1, 10**13)), min_size=1, max_size=6),
    st.sampled_from([",.", ".,", " ,"]),
    st.booleans(),
)
def test_holdings_come_to_the_sum_of_their_rows(path, rows, marks, has_total):
    total = sum(cents for _, cents in rows)
    lines = [
        f"{kind};{f'{Decimal(c) / 100:,.2f}'.translate(str.maketrans(',.', marks))};{due}"
        for kind, c in [*rows, *[("Total", total)] * has_total]
        for due in ["18-Jul-2024" * ("Bill" in kind)]
    ]
    path.write_text("\n".join(["As of 28-Jun-2024", "Type;Market Value;Maturity", *lines]))
    assert read_holdings(path).total_cents == total
