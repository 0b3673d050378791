"""How much to keep at the banks for the redemptions that may come before more cash can.

It is a quantile of the net outflow. The filter says how many flows to expect, and the coin's own
sizes how large each may be.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from twin.base.units import HOURS_PER_WEEK
from twin.control.issuer import Issuer
from twin.control.observation import Observation
from twin.model.flow_law import hourly_profile, mean_weight
from twin.model.moments import flow_variance, mean_excitation
from twin.planning.ladder.net_outflow import ComingFlows, net_quantiles
from twin.planning.ladder.size_shares import SizeShares, size_shares
from twin.runtime.compiled import Floats

ENOUGH_REDEMPTIONS = 30
INDUSTRYS_SHARE = 0.095
"""USDP's and PYUSD's largest redemption in a year was 5% to 14% of the supply: the middle."""


class DepositBuffer(NamedTuple):
    """The cash to keep at the banks for the next `hours`.

    `redemptions` counts the sizes that it was judged from.
    """

    usd: float
    hours: float
    redemptions: int
    is_capped: bool = False

    @property
    def leans_on_industry(self) -> bool:
        """Whether there are so few redemptions to go on that the industry's figure is a floor."""
        return self.redemptions < ENOUGH_REDEMPTIONS


def deposit_buffer(obs: Observation, quantile: float, most_share: float) -> DepositBuffer:
    """Size the deposits to cover a quantile of the net outflow.

    The outflow is that until this hour of the next day with a cut-off. The buffer is at most
    `most_share` of the supply above the outflow that is expected. A larger surprise is a run, which
    overnight money pays in time.
    """
    later = (cutoff for cutoff in obs.cutoffs if cutoff // 24 > obs.cutoffs[0] // 24)
    hours = 24.0 * (next(later, obs.cutoffs[0] + 24) // 24 - obs.time // 24)
    if obs.supply <= 0:
        return DepositBuffer(0.0, hours, ENOUGH_REDEMPTIONS)
    out_sizes, in_sizes = size_shares(obs)
    redemptions = _arrivals(obs, out_sizes, hours, is_redemption=True)
    mints = _arrivals(obs, in_sizes, hours, is_redemption=False)
    count = round(out_sizes.flows)
    least = INDUSTRYS_SHARE if count < ENOUGH_REDEMPTIONS else 0.0
    # The first quarter counts too, since mints late in the wait pay no redemption early in it.
    wanted = max(*net_quantiles(redemptions, mints, quantile), least)
    most = min(most_share + max(redemptions.mean - mints.mean, 0.0), 1.0)
    return DepositBuffer(min(wanted, most) * obs.supply, hours, count, wanted > most)


def net_outflows(
    obs: Observation, hours: Sequence[float], quantile: float
) -> list[tuple[float, float]]:
    """The mean and a plain quantile of the net outflow, in dollars, over each number of hours."""
    if obs.supply <= 0:
        return [(0.0, 0.0)] * len(hours)
    (out_sizes, in_sizes), outflows = size_shares(obs), []
    for span in hours:
        redemptions = _arrivals(obs, out_sizes, span, is_redemption=True)
        mints = _arrivals(obs, in_sizes, span, is_redemption=False)
        bad = net_quantiles(redemptions, mints, quantile).whole_wait
        mean = redemptions.mean - mints.mean
        outflows.append((min(mean, 1.0) * obs.supply, min(bad, 1.0) * obs.supply))
    return outflows


def _arrivals(
    obs: Observation, sizes: SizeShares, hours: float, *, is_redemption: bool
) -> ComingFlows:
    """Forecast one side's flows over the next `hours`.

    The filter gives the dollars to expect, and the sizes how many flows that makes.
    """
    law, intensity, baseline, size = (
        (
            obs.issuer.redemptions,
            obs.redemption_intensity,
            obs.redemption_baseline,
            obs.redemption_size,
        )
        if is_redemption
        else (obs.issuer.mints, obs.mint_intensity, obs.mint_baseline, obs.mint_size)
    )
    if not sizes.largest:
        return ComingFlows(0.0, 1.0, sizes)
    profile = _profile(obs.issuer, is_redemption)
    usual = baseline * mean_weight(profile, obs.time, obs.time + hours)
    excitation = max(intensity - baseline * profile.item(int(obs.time) % HOURS_PER_WEEK), 0.0)
    jump = law.branching * law.decay
    panic = obs.issuer.feedback * obs.deviation**2 if is_redemption else 0.0
    _, caused = mean_excitation(
        excitation, law.decay - jump, jump * usual, panic, 2 * obs.issuer.relaxation, hours
    )
    share = (usual * hours + caused) * size / sizes.recent_supply
    dispersion = flow_variance(1.0, law.branching, law.decay, 1.0, 0.0, hours) / hours
    return ComingFlows(share / sizes.mean, max(dispersion, 1.0), sizes)


@lru_cache(maxsize=8)
def _profile(issuer: Issuer, is_redemption: bool) -> Floats:
    return hourly_profile(
        issuer.redemptions if is_redemption else issuer.mints, issuer.start.date()
    )
