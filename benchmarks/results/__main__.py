"""`python -m benchmarks.results [NAME...]` rewrites those tables, or else all of them."""

import sys

from benchmarks.results.pages import manual, rewrite
from benchmarks.results.tables import all_tables
from twin import TwinError

if __name__ == "__main__":
    try:
        rewrite(manual(), all_tables(), " ".join(sys.argv[1:]).replace(",", " ").split())
    except TwinError as error:
        sys.exit(f"results: {error}")
