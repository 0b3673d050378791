"""Circle's reserve on two dates, assessed with only what was known by then."""

import twin
from benchmarks.results.tables import Rows, number, percent, real_file, scratch, table

_DATES = {
    "2023-03-06": (43_744_257_742, "treasury-bill-rates-2023.csv"),
    "2025-12-31": (75_266_033_823, "fred-dtb3.csv"),
}
"""The attested supply, and the rates."""


@table("circle-assessed")
def circle_assessed() -> Rows:
    found = [
        twin.assess(
            holdings=real_file("usdc-holdings.csv"),
            as_of=as_of,
            flows=real_file("usdc-supply.json"),
            supply=supply,
            rates=real_file(rates),
            out=scratch(),
            report=False,
        )
        for as_of, (supply, rates) in _DATES.items()
    ]
    yield "", *_DATES
    yield "Grade", *(f"`{it.grade}`" for it in found)
    yield "Verdict", *(it.verdict for it in found)
    failed = (", ".join(f"`{s.name}`" for s in it.stresses if s.outcome == "fails") for it in found)
    yield "Fails", *(names or "none" for names in failed)
    yield "Surplus, bp", *(number(1e4 * (it.position.backing - 1)) for it in found)
    yield "Rise that uses it up, bp", *(number(it.limits.rate_rise_bp, 0) for it in found)
    yield (
        "The same after maturing bills are reinvested, bp",
        *(number(it.limits.later_rate_rise_bp, 0) for it in found),
    )
    yield (
        "A day's outflow paid in time, %",
        *(percent(it.limits.outflow_1_day or 1) for it in found),
    )
