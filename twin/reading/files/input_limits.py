"""The largest inputs that are read."""

from twin.base.errors import InputError

MAX_BYTES = 500_000_000
MAX_JSON_BYTES = 100_000_000  # a document is held whole, at many times its size
MAX_ROWS = 5_000_000
MAX_FLOW_USD = 10**15
MAX_TOTAL_USD = 10**16  # the books are 64-bit cents


def check_row_count(name: str, rows: int) -> None:
    """Refuse a table of more than `MAX_ROWS` rows."""
    if rows > MAX_ROWS:
        raise InputError(
            f"{name}: {rows:,} rows are past the limit of {MAX_ROWS:,}; export a shorter period, "
            "or only the mints and burns"
        )
