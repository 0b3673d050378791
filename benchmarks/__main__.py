"""Run all the benchmarks, or those named: python -m benchmarks runs studies"""

import sys
from importlib import import_module

PARTS = ("runs", "decisions", "arrivals", "studies", "assessing", "reading")

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        if part not in PARTS:
            sys.exit(f"choose from {', '.join(PARTS)}")
        print(f"\n{part.capitalize()}", flush=True)
        import_module(f"benchmarks.{part}").main()
