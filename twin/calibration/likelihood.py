"""The likelihood of a Hawkes process with an exponential kernel and a periodic baseline."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from twin.base.units import DAY_US, HOUR_US
from twin.runtime.compiled import Floats, Integers, kernel

_FIRST_MONDAY_US = 4 * DAY_US
_FULLY_FADED = 40  # time constants


@kernel
def _excitation(gaps: Floats, decay: float) -> tuple[Floats, Floats]:
    """At each event, Σ θ·exp(−θ·age) over the strictly earlier ones, and its slope in log θ."""
    values, slopes = np.empty(len(gaps)), np.empty(len(gaps))
    count, aged, tied = 0.0, 0.0, 0.0
    for event in range(len(gaps)):
        if gaps[event] > 0:
            fade = math.exp(-min(decay * gaps[event], _FULLY_FADED))
            count = (count + tied) * fade
            aged = aged * fade + count * gaps[event]
            tied = 0.0
        values[event], slopes[event] = decay * count, decay * (count - decay * aged)
        tied += 1
    return values, slopes


@dataclass(frozen=True)
class Excitation:
    """The excitation per unit of branching: its value at each event, and its integral."""

    at_events: Floats
    integral: float
    at_events_slope: Floats
    integral_slope: float
    """The slopes are derivatives in the logarithm of the decay."""


@dataclass(frozen=True, eq=False)
class Events:
    """One side's events in a window, with none before it.

    Tied events do not excite each other: if they did, the likelihood would grow without bound
    with the decay. The baseline is constant within each of `slots` hours, which repeat.
    """

    times_us: Integers
    since_us: int
    until_us: int
    slots: int

    @property
    def hours(self) -> float:
        return (self.until_us - self.since_us) / HOUR_US

    @cached_property
    def gaps(self) -> Floats:
        return np.diff(self.times_us, prepend=self.since_us) / HOUR_US

    @cached_property
    def has_ties(self) -> bool:
        return not self.gaps[1:].all()

    @cached_property
    def tick_us(self) -> int:
        """The finest step that the file's clock shows, if it is under an hour."""
        return min(int(np.gcd.reduce(np.diff(self.times_us))) or HOUR_US, HOUR_US)

    @cached_property
    def slot(self) -> Integers:
        return (self.times_us - _FIRST_MONDAY_US) // HOUR_US % self.slots

    @cached_property
    def exposure(self) -> Floats:
        """The hours that the window spends in each slot."""
        ends = np.array([self.since_us, self.until_us])
        return np.array([np.diff(_integrate(unit, ends))[0] for unit in np.eye(self.slots)])

    def excitation(self, decay: float) -> Excitation:
        values, slopes = _excitation(self.gaps, decay)
        # Earlier events have had all their offspring.
        recent = self.times_us.searchsorted(self.until_us - round(_FULLY_FADED * HOUR_US / decay))
        left = (self.until_us - self.times_us[recent:]) / HOUR_US
        unborn = np.exp(-decay * left)
        offspring = len(values) - float(unborn.sum())
        seen, seen_slope = self._share_seen(decay)
        return Excitation(
            at_events=values,
            integral=seen * offspring,
            at_events_slope=slopes,
            integral_slope=seen * decay * float((left * unborn).sum()) + seen_slope * offspring,
        )

    def expected_count(self, rates: Floats, branching: float, decay: float, at: Integers) -> Floats:
        """The integral of the intensity from the window's start to each of the times `at`."""
        unborn = _excitation(self.gaps, decay)[0] / decay
        unborn += np.arange(1, len(unborn) + 1) - np.searchsorted(self.times_us, self.times_us)
        earlier = np.searchsorted(self.times_us, at)
        last_time = np.append(self.since_us, self.times_us)[earlier]
        offspring = earlier - np.append(0, unborn)[earlier] * np.exp(
            -decay * (at - last_time) / HOUR_US
        )
        baseline = _integrate(rates, at) - _integrate(rates, np.array([self.since_us]))
        return np.asarray(baseline + branching * self._share_seen(decay)[0] * offspring)

    def _share_seen(self, decay: float) -> tuple[float, float]:
        """The share of offspring that come after their parent's tick, and its slope.

        Ties show that the clock is coarse. The kernel is then summed over later ticks instead of
        integrated, or the fit would pay for excitation that no event is allowed to use.
        """
        if not self.has_ties:
            return 1.0, 0.0
        fade = decay * self.tick_us / HOUR_US
        share = fade / math.expm1(fade)
        return share, share * (1 + fade / math.expm1(-fade))

    def poisson_log_likelihood(self) -> float:
        count = len(self.times_us)
        return count * math.log(count / self.hours) - count if count else 0.0


@dataclass(frozen=True)
class LikelihoodScore:
    """The log-likelihood and its gradient at one set of parameters."""

    log_likelihood: float
    gradient: Floats
    """In the logarithm of each slot's rate, the branching and the logarithm of the decay."""
    unprompted: Floats
    """For each event, the chance that no other one caused it."""


def score(events: Events, rates: Floats, branching: float, decay: float) -> LikelihoodScore:
    """The events' log-likelihood and its gradient, with `rates` as the baseline in each slot."""
    excitation = events.excitation(decay)
    intensities, unprompted, per_slot, in_branching, in_decay = _sum_over_events(
        rates, events.slot, branching, excitation.at_events, excitation.at_events_slope
    )
    expected = rates * events.exposure
    gradient = np.append(
        per_slot - expected,
        [in_branching - excitation.integral, branching * (in_decay - excitation.integral_slope)],
    )
    value = np.log(intensities).sum() - expected.sum() - branching * excitation.integral
    return LikelihoodScore(float(value), gradient, unprompted)


@kernel
def _sum_over_events(
    rates: Floats, slot: Integers, branching: float, excitation: Floats, slope: Floats
) -> tuple[Floats, Floats, Floats, float, float]:
    """Each event's intensity and unprompted share, and the gradient's sums over the events."""
    intensities, unprompted = np.empty(len(slot)), np.empty(len(slot))
    per_slot, in_branching, in_decay = np.zeros(len(rates)), 0.0, 0.0
    for event in range(len(slot)):
        intensities[event] = rates[slot[event]] + branching * excitation[event]
        inverse = 1 / intensities[event]
        unprompted[event] = rates[slot[event]] * inverse
        per_slot[slot[event]] += unprompted[event]
        in_branching += excitation[event] * inverse
        in_decay += slope[event] * inverse
    return intensities, unprompted, per_slot, in_branching, in_decay


def _integrate(rates: Floats, times_us: Integers) -> Floats:
    """The integral of a repeating hourly rate from the first Monday of 1970."""
    whole_hours, rest_us = np.divmod(times_us - _FIRST_MONDAY_US, HOUR_US)
    cycles, slot = np.divmod(whole_hours, len(rates))
    before = np.cumsum(rates) - rates
    return np.asarray(cycles * rates.sum() + before[slot] + rates[slot] * rest_us / HOUR_US)
