"""The bad day: the net outflow over some business days that is passed only so often.

The morning's page and `ladder`'s buffer both use it. A coin's own days set the tail once there are
enough of them, and until then the scenario's law of flows does. The filter adds the last hours.
"""

import math
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from twin.base.units import HOURS_PER_WEEK
from twin.config.sections import Flows
from twin.control.issuer import Issuer
from twin.control.observation import Observation
from twin.model.flow_law import hourly_profile, mean_weight
from twin.model.moments import mean_excitation
from twin.planning.net_outflow import coming_flows, net_quantile
from twin.runtime.compiled import Floats, kernel

ENOUGH_DAYS = 100
"""The business days from which a history can show the worst day in a hundred."""
ENOUGH_OUTFLOWS = 20
INDUSTRYS_SHARE = 0.095
"""USDP's and PYUSD's largest redemption in a year was 5% to 14% of the supply: the middle."""
_BUSINESS_DAY_HOURS = HOURS_PER_WEEK / 5
_SATURDAY = 5
# How turbulence is measured. These were chosen on USDT, BUSD and TUSD.
_MEMORY = 0.5  # the weight that yesterday's measure keeps
_OF_AN_INFLOW = 0.3  # what it counts for, beside an outflow of its size
_RECENT = 0.4  # the weight of the measure, against the year's mean


class BadDay(NamedTuple):
    """A quantile of the net outflow, which is `share` × `turbulence` of the supply, and more."""

    usd: float
    basis: Literal["history", "scenario", "industry"]
    days: int
    """The business days of history that there were."""
    share: float
    """The quantile in usual times."""
    turbulence: float
    added_usd: float
    """What the filter adds, for the flows of the last hours."""


def bad_day(obs: Observation, quantile: float, business_days: int = 1) -> BadDay:
    """That quantile of redemptions less mints, over so many business days from now."""
    if obs.supply <= 0:
        return BadDay(0.0, "history", 0, 0.0, 1.0, 0.0)
    issuer, hours = obs.issuer, business_days * _BUSINESS_DAY_HOURS
    daily = obs.history.daily_outflows()
    today = (issuer.start.weekday() + int(obs.time // 24)) % 7
    shares = by_business_day(daily, today, obs.supply)
    days, turbulence = len(shares) - 1, 1.0
    redeemed = _expected_usd(obs, 24.0 * business_days, is_redemption=True)
    basis: Literal["history", "scenario", "industry"]
    if issuer.redemptions.baseline and days < ENOUGH_DAYS:
        basis = "scenario"
        supply = issuer.starting_supply if issuer.redemptions.sizes_follow_supply else obs.supply
        share = _by_law(issuer.redemptions, issuer.mints, hours, quantile) / supply
        usual = _usual_usd(obs, 24.0 * business_days) * obs.supply / supply
        added = max(redeemed - usual, 0.0)
    else:
        basis, (share, turbulence) = "history", from_history(shares, quantile, business_days)
        is_thin = np.count_nonzero(shares > 0) < ENOUGH_OUTFLOWS
        if is_thin and share * turbulence < INDUSTRYS_SHARE:
            basis, share, turbulence = "industry", INDUSTRYS_SHARE, 1.0
        minted = _expected_usd(obs, 24.0 * business_days, is_redemption=False)
        added = max(redeemed - minted - share * turbulence * obs.supply, 0.0)
    usd = min(share * turbulence * obs.supply + added, obs.supply)
    return BadDay(usd, basis, days, share, turbulence, added)


def expected_outflow_usd(obs: Observation, hours: float) -> float:
    """The redemptions less the mints that the filter expects in the next `hours`."""
    redeemed, minted = (_expected_usd(obs, hours, is_redemption=it) for it in (True, False))
    return min(redeemed - minted, obs.supply)


def from_history(shares: Floats, quantile: float, business_days: int) -> tuple[float, float]:
    """The quantile in usual times, and today's turbulence, from each business day's net outflow.

    The last of the `shares` is today's so far. Each past outflow is first divided by the
    turbulence of its own morning. Beyond the worst that was seen, the tail is exponential.
    """
    calmed, turbulence = _calmed(shares, business_days)
    calmed.sort()
    count = len(calmed)
    if not count:
        return 0.0, turbulence
    if quantile > count / (count + 1):
        share = calmed.item(-1) * -math.log1p(-quantile) / math.log(count + 1)
    else:
        # Longer stretches overlap, and so show less of the tail: they are read one place further.
        place = (count - 1) * quantile + (business_days > 1)
        share = float(np.interp(place, np.arange(count), calmed))
    return max(share, 0.0), turbulence


@kernel
def by_business_day(daily: Floats, today: int, supply: float) -> Floats:
    """Each weekday's net outflow as a share of the supply before it. A weekend joins its Monday.

    `daily` ends with today's so far, and `today` is its weekday, from Monday as 0.
    """
    shares, place, outflow = np.empty(len(daily)), len(daily), 0.0
    for back in range(len(daily)):
        outflow += daily[len(daily) - 1 - back]
        if (today - back - 1) % 7 < _SATURDAY:
            supply += outflow
            if supply <= 0:
                break
            place -= 1
            shares[place], outflow = max(outflow / supply, -1.0), 0.0
    return shares[place:] if place < len(daily) else np.zeros(1)


@kernel
def _calmed(shares: Floats, business_days: int) -> tuple[Floats, float]:
    """Each past stretch's outflow over the turbulence at its start, and today's turbulence.

    Today's flows so far can only raise that.
    """
    days = len(shares) - 1
    moves, total = np.maximum(shares, -_OF_AN_INFLOW * shares), 0.0
    for day in range(days):  # a kernel that calls `mean` or `sort` loads scipy, which is slow
        total += moves[day]
    usual = total / max(days, 1)
    calmed = np.zeros(max(days - business_days + 1, 0))
    if usual <= 0:
        return calmed, 1.0
    recent = usual
    for day in range(days):
        if day < len(calmed):
            left = 1.0
            for later in range(day, day + business_days):
                left *= 1 - shares[later]
            calmed[day] = (1 - left) / (_RECENT * recent / usual + 1 - _RECENT)
        recent = _MEMORY * recent + (1 - _MEMORY) * moves[day]
    recent = max(recent, _MEMORY * recent + (1 - _MEMORY) * moves[days])
    return calmed, _RECENT * recent / usual + 1 - _RECENT


@lru_cache(maxsize=64)
def _by_law(redemptions: Flows, mints: Flows, hours: float, quantile: float) -> float:
    """The quantile in dollars, at the supply that the law's sizes are stated for."""
    return max(
        net_quantile(coming_flows(redemptions, hours), coming_flows(mints, hours), quantile), 0
    )


def _usual_usd(obs: Observation, hours: float) -> float:
    """The redemptions that the scenario's law gives in the next `hours`."""
    law, profile = obs.issuer.redemptions, _profile(obs.issuer, is_redemption=True)
    weight = mean_weight(profile, obs.time, obs.time + hours)
    return law.baseline / (1 - law.branching) * weight * hours * law.mean_size


def _expected_usd(obs: Observation, hours: float, *, is_redemption: bool) -> float:
    """One side's flows in the next `hours`, at the filter's rates and sizes."""
    issuer = obs.issuer
    if is_redemption:
        law, size, panic = issuer.redemptions, obs.redemption_size, issuer.feedback
        intensity, baseline = obs.redemption_intensity, obs.redemption_baseline
    else:
        law, size, panic = issuer.mints, obs.mint_size, 0.0
        intensity, baseline = obs.mint_intensity, obs.mint_baseline
    profile = _profile(issuer, is_redemption=is_redemption)
    usual = baseline * mean_weight(profile, obs.time, obs.time + hours)
    excitation = max(intensity - baseline * profile.item(int(obs.time) % HOURS_PER_WEEK), 0.0)
    jump, calming = law.branching * law.decay, 2 * issuer.relaxation
    _, caused = mean_excitation(
        excitation, law.decay - jump, jump * usual, panic * obs.deviation**2, calming, hours
    )
    return (usual * hours + caused) * size


@lru_cache(maxsize=8)
def _profile(issuer: Issuer, *, is_redemption: bool) -> Floats:
    law = issuer.redemptions if is_redemption else issuer.mints
    return hourly_profile(law, issuer.start.date())
