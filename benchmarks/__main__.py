"""Run all the benchmarks, or those named: python -m benchmarks runs studies"""

import os
import sys
from importlib import import_module

PARTS = (
    "runs",
    "paths",
    "waits",
    "commands",
    "counterparties",
    "decisions",
    "arrivals",
    "studies",
    "journal",
    "reading",
)

if __name__ == "__main__":
    chosen = " ".join(sys.argv[1:]).replace(",", " ").split() or PARTS
    if not set(chosen) <= set(PARTS):
        sys.exit(f"choose from {', '.join(PARTS)}")
    # pip compiled the baseline's bytecode, so today's code must be able to keep its own too.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    for part in chosen:
        print(f"\n{part.capitalize()}", flush=True)
        import_module(f"benchmarks.{part}").main()
