"""Hawkes flows and their likelihood, written from the definitions and apart from the package."""

import math
from datetime import UTC, datetime, timedelta

import numpy as np

from twin.reading.flows.history import EXACT_DOLLAR, ExactFlows, FlowHistory, round_to_cents

MONDAY = datetime(2024, 1, 1, tzinfo=UTC)
FLAT = np.ones(168)


def simulate(rng, baseline, branching, decay, hours, profile=FLAT):
    """Event times in hours from a Monday: immigrants, then each generation's children."""
    generation = rng.uniform(0, hours, rng.poisson(baseline * profile.max() * hours))
    weight = profile[generation.astype(int) % 168] / profile.max()
    generation = generation[rng.uniform(size=len(generation)) < weight]
    everyone = [generation]
    while len(generation):
        parents = np.repeat(generation, rng.poisson(branching, len(generation)))
        children = parents + rng.exponential(1 / decay, len(parents))
        generation = children[children < hours]
        everyone.append(generation)
    return np.sort(np.concatenate(everyone))


def history_of(hours, sizes=None, resolution="events") -> FlowHistory:
    """Redemptions at these hours from MONDAY, and no mints."""
    count = len(hours)
    times = (int(MONDAY.timestamp()) * 10**6 + np.round(hours * 3.6e9).astype(np.int64)).tolist()
    amounts = [int(size * EXACT_DOLLAR) for size in (np.ones(count) if sizes is None else sizes)]
    flows = ExactFlows(resolution, times, [True] * count, amounts, [1] * count)
    return round_to_cents(flows, (), (), "simulated", "")


def coin_file(folder, shares, days):
    """Single flows that are these shares of a supply of $100M, and the supply at the end."""
    rng = np.random.default_rng(0)
    hours = np.sort(rng.uniform(0, 24 * days, len(shares)))
    supply, rows = 1e8, ["time,kind,amount"]
    for hour, share in zip(hours, rng.permutation(shares), strict=True):
        usd, moment = round(supply * share, 2), MONDAY + timedelta(hours=hour)
        rows.append(f"{moment.isoformat()},{'mint' if usd > 0 else 'redemption'},{abs(usd):.2f}")
        supply += usd
    (folder / "flows.csv").write_text("\n".join(rows))
    return folder / "flows.csv", float(supply)


def supply_file(folder, levels):
    """The supply at each midnight from MONDAY."""
    rows = [f"{MONDAY + timedelta(days=day):%Y-%m-%d},{usd:.2f}" for day, usd in enumerate(levels)]
    (folder / "supply.csv").write_text("\n".join(["date,supply", *rows]))
    return folder / "supply.csv"


def log_likelihood(times, hours, fit, first_hour_of_week=0):
    """The double sum over pairs of events, in a window of a whole number of hours."""
    profile = np.array(fit.weekly_profile or FLAT)
    rates = fit.baseline * profile[(first_hour_of_week + np.arange(hours)) % 168]
    total = -rates.sum() - fit.branching * (1 - np.exp(-fit.decay * (hours - times))).sum()
    for time in times:
        excitation = np.exp(-fit.decay * (time - times[times < time])).sum()
        total += math.log(rates[int(time)] + fit.branching * fit.decay * excitation)
    return total


OFFICE = np.array(
    [3.0 if day < 5 and 13 <= hour < 22 else 0.3 for day in range(7) for hour in range(24)]
)
OFFICE /= OFFICE.mean()
