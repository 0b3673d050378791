"""How each command's time grows with the number of banks, dealers and funds."""

from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path
from string import ascii_lowercase
from tempfile import TemporaryDirectory, mkdtemp

import numpy as np

import twin
from benchmarks.measure import EXAMPLES, seconds_for, show
from twin.reading.holdings.reader import read_holdings

USUAL = 6
_KINDS = ("deposit", "Bank", 1.22e8), ("repo", "Securities", 4.3e8)
_FUNDS = "fund", "Government Money Fund", 7e7


def write_holdings(folder: Path, names: int) -> Path:
    """The example's bills, with the rest of its reserve spread unevenly over so many names."""
    heading, *rows = (EXAMPLES / "holdings.csv").read_text().splitlines()
    words = ("".join(it).title() + "ford" for it in product(ascii_lowercase, "aeiou", "lmnrst"))
    lines, rng = [heading, *(row for row in rows if ",bills," in row)], np.random.default_rng(0)
    for (kind, trade, usd), sixths in zip((*_KINDS, _FUNDS), (3, 2, 1), strict=True):
        for share in rng.dirichlet(np.full(names * sixths // USUAL, 5.0)):
            lines.append(f"2024-06-28,{kind},{next(words)} {trade},{share * usd:.2f},,")
    path = folder / f"holdings-{names}.csv"
    path.write_text("\n".join(lines) + "\n")
    return path


def jobs_on(holdings: Path) -> dict[str, Callable[[], object]]:
    flows, folder = EXAMPLES / "flows.csv", holdings.parent
    reserve = {"holdings": holdings, "settings": {"reserve.supply": 1e9, "days": 10}}

    def recorded(policy: str) -> twin.Summary:
        return twin.run("issuer", policy, out=mkdtemp(dir=folder), **reserve)

    def assess() -> object:
        out = mkdtemp(dir=folder)
        return twin.assess(holdings=holdings, flows=flows, supply=1e9, workers=1, out=out)

    run = recorded("ladder")
    return {
        "holdings": partial(read_holdings, holdings),
        "advise": partial(
            twin.advise, flows, holdings=holdings, supply=1e9, pending=45e6, at="2024-06-28T12:45Z"
        ),
        "run, under keep-mix": partial(recorded, "keep-mix"),
        "run, under ladder": partial(recorded, "ladder"),
        "audit verify": lambda: twin.open_run(run).verify(),
        "assess": assess,
    }


def main() -> None:
    with TemporaryDirectory() as folder:
        few, many = (jobs_on(write_holdings(Path(folder), times * USUAL)) for times in (10, 100))
        for name in few:
            small, large = seconds_for(few[name], many[name], rounds=1 if name == "assess" else 3)
            measure = f"{name}: 600 counterparties against 60 ({large:.2f} s, {small:.2f} s)"
            show(measure, f"{large / small:.1f}×", "about 10 at most")
