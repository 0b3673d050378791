"""250 mornings on a long history: the last call against the second, and the journal's size."""

import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path
from statistics import median

import numpy as np

import twin

_FLOWS, _CALLS, _NEW_A_DAY = 200_000, 250, 50
_FIRST = datetime(2024, 1, 2, 13, 45, tzinfo=UTC)


def main() -> None:
    rng = np.random.default_rng(0)
    past = np.sort(rng.uniform(-730, 0, _FLOWS))
    days = np.append(past, np.arange(_CALLS * _NEW_A_DAY) / _NEW_A_DAY)
    times = np.datetime64(_FIRST.replace(tzinfo=None), "s") + (86400 * days).astype(
        "timedelta64[s]"
    )
    sides, cents = (
        rng.choice(["mint", "redemption"], len(days)),
        rng.integers(10**4, 10**7, len(days)),
    )
    rows = [f"{at}Z,{side},{c / 100}\n" for at, side, c in zip(times, sides, cents, strict=True)]
    seconds = []
    with tempfile.TemporaryDirectory() as name:
        file, journal = Path(name, "flows.csv"), Path(name, "journal")
        for call in range(_CALLS):
            revised = int(rng.integers(_FLOWS))
            rows[revised] = f"{times[revised]}Z,{sides[revised]},{rng.integers(100, 10**5)}\n"
            file.write_text("time,kind,amount\n" + "".join(rows[: _FLOWS + call * _NEW_A_DAY]))
            began, at = time.perf_counter(), _FIRST + timedelta(days=call)
            twin.advise(file, scenario="issuer", supply=1e9, at=at, journal=journal)
            seconds.append(time.perf_counter() - began)
        size = sum(it.stat().st_size for it in journal.rglob("*") if it.is_file())
    early, late = median(seconds[1:4]), median(seconds[-3:])
    print(f"  Call {_CALLS} against call 2, each a median of three: {late / early:.2f} times")
    print(f"  ({late:.2f} s against {early:.2f} s). The journal has {size / 1e6:.1f} MB.")
