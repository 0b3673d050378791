"""A reader offers only an option that reaches its own file."""

import pytest

from twin.base.errors import InputError
from twin.reading.fills import read_fills
from twin.reading.holdings.reader import read_holdings
from twin.reading.statements.bank_table import read_bank_table
from twin.reading.values.options import ReadOptions


@pytest.mark.parametrize("skips", [False, True])
@pytest.mark.parametrize(
    ("reader", "content"),
    [
        (read_fills, "id,done,done_usd\nA,yes,\nB,yes,1,000\n"),
        (read_fills, "id,done,done_usd\nA,yes,\nB,yes,x\n"),
        (read_bank_table, "date,amount,balance\n2024-06-26,5,100\n2024-06-27,x,105\n"),
    ],
)
def test_a_bad_row_of_fills_or_of_a_statement_can_only_be_mended(save, reader, content, skips):
    with pytest.raises(InputError, match=r"line 3: .* Mend the row$"):
        reader(save(content), ReadOptions(skip_bad_rows=skips))


def test_a_doubt_about_the_holdings_scale_names_the_holdings_own_option(save):
    file = save("date,kind,name,value\n2024-06-27,deposit,First Bank,5000000\n")
    (doubt,) = read_holdings(file, None, ReadOptions(decimals=6)).doubts
    assert doubt.to_settle == "--holdings-decimals 0"
