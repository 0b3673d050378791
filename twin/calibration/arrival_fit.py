"""Fitting one side's arrivals by maximum likelihood.

The likelihood has several peaks in the decay, and a plateau at the Poisson fit. So decays are
scanned over their whole range, and a search in all parameters starts from each of the best peaks.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag
from scipy.optimize import brentq, minimize
from scipy.special import ndtri

from twin.base.units import HOUR_US
from twin.calibration.fits import MAX_BRANCHING, MIN_EVENTS, POISSON_DECAY, Arrivals, FitStatus
from twin.calibration.likelihood import Events, score
from twin.calibration.weekly import FIRST_STRENGTHS, choose_strengths, roughness_penalty
from twin.runtime.compiled import Floats

MAX_ITERATIONS = 300
_FEW_EVENTS = 200
_DECAY_STEP = 2.5
_STARTS = 3
_LOOSENING = 100
_CHANCE_GAIN = 4.0  # Poisson flows seldom gain this much by chance
_TOLERANCE = 1e-3  # the log-likelihood that one more Newton step may still promise
_BRANCHING, _LOG_DECAY = -2, -1  # a point's last two entries; before them, the slots' log rates
_Z95 = float(ndtri(0.975))


@dataclass(frozen=True, eq=False)
class _Problem:
    """The penalised likelihood of one side's events, as a loss to minimise within bounds."""

    events: Events
    penalty: Floats
    lower: Floats
    upper: Floats
    """The bounds on the branching and the logarithm of the decay."""

    def loss(self, point: Floats) -> tuple[float, Floats]:
        found = score(self.events, *_parameters(point))
        pull = np.append(self.penalty @ point[:_BRANCHING], [0, 0])
        return float(pull @ point) / 2 - found.log_likelihood, pull - found.gradient

    def information(self, point: Floats) -> Floats:
        """The Hessian of the loss: exact among the rates, by differences for the other two."""
        events, (rates, branching, decay) = self.events, _parameters(point)
        chance = score(events, rates, branching, decay).unprompted
        spread = np.bincount(events.slot, chance * (1 - chance), events.slots)
        matrix = block_diag(np.diag(rates * events.exposure - spread) + self.penalty, np.eye(2))
        gradient = self.loss(point)[1]
        for index in (_BRANCHING, _LOG_DECAY):
            moved = point.copy()
            moved[index] += 1e-6
            matrix[index, :] = matrix[:, index] = (self.loss(moved)[1] - gradient) / 1e-6
        return np.asarray(matrix, np.float64)

    def is_free(self, point: Floats) -> NDArray[np.bool_]:
        """Which parameters are off their bounds. With no branching, the decay is idle too."""
        kernel = point[_BRANCHING:]
        free = (kernel > self.lower + 1e-7) & (kernel < self.upper - 1e-7) & (kernel[0] > 1e-7)
        return np.append(np.ones(self.events.slots, np.bool_), free)


def fit_arrivals(events: Events) -> Arrivals:
    """Fit a Hawkes process to one side's events.

    If they are too few or the search fails, Poisson flows stand in, and a doubt says why.
    """
    count = len(events.times_us)
    if count < MIN_EVENTS:
        reason = f"Too few events to fit: {count}, where {MIN_EVENTS} are the least."
        return _poisson(events, "too-few", reason, "Fit a longer history, if there is one.")
    slowest = 1 / events.hours
    fastest = max(HOUR_US / max(events.tick_us, 10_000), 2 * slowest)
    problem = _Problem(
        events,
        roughness_penalty(FIRST_STRENGTHS) if events.slots > 1 else np.zeros((1, 1)),
        np.array([0, math.log(slowest)]),
        np.array([MAX_BRANCHING, math.log(fastest)]),
    )
    _, best = min((_climb(problem, start) for start in _starts(problem)), key=lambda end: end[0])
    if events.slots > 1:
        problem = replace(problem, penalty=_fitted_penalty(events, best))
        _, best = _climb(problem, best)
    covariance = _covariance_at_peak(problem, best)
    if covariance is None:
        reason = "The search for the best fit did not converge."
        return _poisson(events, "unconverged", reason, "Try another --from or --to.")
    return _describe(problem, best, covariance)


def _parameters(point: Floats) -> tuple[Floats, float, float]:
    rates = np.exp(np.clip(point[:_BRANCHING], -100, 100))
    return rates, float(point[_BRANCHING]), math.exp(point[_LOG_DECAY])


def _starts(problem: _Problem) -> list[Floats]:
    """Where to start: the best peaks of a scan over decays, with the profile at its Poisson fit."""
    events = problem.events
    count = len(events.times_us)
    counts = np.bincount(events.slot, minlength=events.slots)
    guess = np.log((counts + 2) / (events.exposure + 2 * events.hours / count))
    _, poisson = _climb(replace(problem, upper=problem.lower), np.append(guess, problem.lower))
    shape = _parameters(poisson)[0]
    shape /= shape @ events.exposure
    slowest, fastest = problem.lower[-1], problem.upper[-1]
    steps = math.ceil((fastest - slowest) / math.log(_DECAY_STEP))
    density = shape[events.slot]
    gains, points = [], []
    for log_decay in np.linspace(slowest, fastest, steps + 1):
        excitation = events.excitation(math.exp(log_decay))
        share, gain = _best_share(excitation.at_events / excitation.integral / density - 1)
        branching = min(share * count / excitation.integral, MAX_BRANCHING)
        gains.append(gain)
        points.append(np.append(np.log((1 - share) * count * shape), [branching, log_decay]))
    padded = [-math.inf, *gains, -math.inf]
    peaks = [step for step, gain in enumerate(gains) if padded[step] < gain >= padded[step + 2]]
    return [points[step] for step in sorted(peaks, key=lambda step: -gains[step])[:_STARTS]]


def _best_share(excess: Floats) -> tuple[float, float]:
    """The share s of caused events that maximises Σ log(1 + s·excess), and that maximum.

    At a peak the model expects as many events as there are, which leaves only this to choose.
    """

    def slope(share: float) -> float:
        return float((excess / (1 + share * excess)).sum())

    if slope(0) <= 0:
        return 0.0, 0.0
    share = MAX_BRANCHING
    if slope(share) < 0:
        share = float(brentq(slope, 0, share, xtol=1e-3))
    return share, float(np.log(1 + share * excess).sum())


def _climb(problem: _Problem, start: Floats) -> tuple[float, Floats]:
    """Climb to the likelihood's nearest peak, and return the loss there and the point.

    The search uses coordinates in which the curvature is about 1.
    """
    events = problem.events
    expected = _parameters(start)[0] * events.exposure
    root = np.linalg.cholesky(np.diag(expected) + problem.penalty)
    step = 1 / math.sqrt(len(events.times_us))
    steps = np.array([step, step / max(start[_BRANCHING], 0.1)])
    basis = block_diag(np.linalg.inv(root).T, np.diag(steps))

    def loss(scaled: Floats) -> tuple[float, Floats]:
        value, gradient = problem.loss(start + basis @ scaled)
        return value, basis.T @ gradient

    lower, upper = ((end - start[_BRANCHING:]) / steps for end in (problem.lower, problem.upper))
    bounds = [(-math.inf, math.inf)] * events.slots + list(zip(lower, upper, strict=True))
    found = minimize(
        loss,
        np.zeros(len(start)),
        jac=True,
        method="L-BFGS-B",
        bounds=bounds,
        options={"maxiter": MAX_ITERATIONS, "ftol": 1e-14, "gtol": 1e-4},
    )
    return float(found.fun), start + basis @ found.x


def _fitted_penalty(events: Events, point: Floats) -> Floats:
    """The weekly profile's roughness penalty, with its strengths chosen from the events.

    They are chosen from where one unpenalised scoring step would take each slot's rate.
    """
    rates, branching, decay = _parameters(point)
    found = score(events, rates, branching, decay)
    chance = found.unprompted
    squares, sums = (np.bincount(events.slot, each, events.slots) for each in (chance**2, chance))
    information = rates * events.exposure * (squares + chance.mean()) / (sums + 1) + 1e-9
    log_rates = point[:_BRANCHING] + found.gradient[:_BRANCHING] / information
    return roughness_penalty(choose_strengths(log_rates, 1 / information))


def _covariance_at_peak(problem: _Problem, point: Floats) -> Floats | None:
    """The estimates' covariance, which is the inverse information; None if this is no peak."""
    free = problem.is_free(point)
    information = problem.information(point)[np.ix_(free, free)]
    if not np.isfinite(information).all() or np.linalg.eigvalsh(information)[0] <= 0:
        return None
    covariance = np.zeros((len(point), len(point)))
    covariance[np.ix_(free, free)] = np.linalg.inv(information)
    gradient = problem.loss(point)[1]
    return covariance if gradient @ covariance @ gradient / 2 < _TOLERANCE else None


def _describe(problem: _Problem, point: Floats, covariance: Floats) -> Arrivals:
    events, (rates, branching, decay) = problem.events, _parameters(point)
    is_inside = problem.is_free(point).all()
    bias, covariance = (_profile_bias(problem, point) if is_inside else None) or ({}, covariance)
    weights = rates / rates.sum()
    errors = {"baseline": math.sqrt(weights @ covariance[:_BRANCHING, :_BRANCHING] @ weights)}
    fit = Arrivals(
        "fitted",
        float(rates.mean()),
        branching,
        decay,
        tuple((rates / rates.mean()).tolist()) if events.slots > 1 else (),
        log_likelihood=score(events, rates, branching, decay).log_likelihood,
        poisson_log_likelihood=events.poisson_log_likelihood(),
    )
    if branching <= 1e-7:
        note = "The best fit has no branching: no event makes another likelier."
        fit = replace(fit, status="no-clustering", branching=0.0, decay=POISSON_DECAY)
        return replace(_with_errors(fit, errors, {}), notes=(note,))
    if not is_inside:
        return replace(fit, doubts=(_describe_limit(problem, point),))
    errors["branching"] = math.sqrt(covariance[_BRANCHING, _BRANCHING])
    errors["decay"] = math.sqrt(covariance[_LOG_DECAY, _LOG_DECAY])
    notes = []
    if branching < _Z95 * errors["branching"] or (fit.gain_over_poisson or 0) < _CHANCE_GAIN:
        notes.append("The clustering is weak enough to be chance, so the decay means little.")
    if len(events.times_us) < _FEW_EVENTS:
        notes.append(f"With under {_FEW_EVENTS} events, the intervals are only rough.")
    fit = _with_errors(fit, errors, bias)
    return replace(fit, notes=tuple(notes))


def _describe_limit(problem: _Problem, point: Floats) -> str:
    if not problem.is_free(point)[_BRANCHING]:
        cause = f"The branching is at its limit of {MAX_BRANCHING}, as when activity is growing"
    elif point[_LOG_DECAY] < problem.lower[-1] + 1e-6:
        cause = "The excitation outlasts the period, as when activity is growing"
    else:
        cause = "The excitation fades within one tick of the file's clock, as in batches of flows"
    return (
        f"{cause}. The fit is poor, and has no standard errors. Choose a steadier period with "
        "--from and --to."
    )


def _profile_bias(problem: _Problem, point: Floats) -> tuple[dict[str, float], Floats] | None:
    """How far fitting a profile has moved each estimate, and the covariance once that is undone.

    Smoothing blurs the start and end of office hours, so the fit is made again with almost no
    penalty. That profile still absorbs some clustering, but in inverse proportion to the number
    of weeks: fits to the two halves of the window have twice the bias (a split-half jackknife).
    """
    events = problem.events
    middle = (events.since_us + events.until_us) // 2
    early, late = np.split(events.times_us, [events.times_us.searchsorted(middle)])
    if events.slots == 1 or min(len(early), len(late)) < _FEW_EVENTS:
        return None
    loose = replace(problem, penalty=problem.penalty / _LOOSENING)
    _, whole = _climb(loose, point)
    peaks = [whole]
    for times, since, until in ((early, events.since_us, middle), (late, middle, events.until_us)):
        half = Events(times, since, until, events.slots)
        peaks.append(_climb(replace(loose, events=half, penalty=loose.penalty / 2), whole)[1])
    covariance = _covariance_at_peak(loose, whole)
    if covariance is None or not all(loose.is_free(peak).all() for peak in peaks):
        return None
    unbiased = 2 * _estimates(whole) - np.mean([_estimates(peak) for peak in peaks[1:]], 0)
    bias = (_estimates(point) - unbiased).tolist()
    return dict(zip(("baseline", "branching", "decay"), bias, strict=True)), covariance


def _estimates(point: Floats) -> Floats:
    return np.append(math.log(_parameters(point)[0].mean()), point[_BRANCHING:])


def _with_errors(fit: Arrivals, errors: dict[str, float], bias: dict[str, float]) -> Arrivals:
    """Add errors and intervals. The baseline's and the decay's are given for their logarithms."""
    standard_errors, intervals = {}, {}
    for name, error in errors.items():
        value: float = getattr(fit, name)
        centre, reach = -bias.get(name, 0.0), min(_Z95 * error, 100)
        below, above = min(centre - reach, 0), max(centre + reach, 0)
        if name == "branching":
            standard_errors[name] = error
            intervals[name] = max(value + below, 0.0), min(value + above, 1.0)
        else:
            standard_errors[name] = value * error
            intervals[name] = value * math.exp(below), value * math.exp(above)
    return replace(fit, standard_errors=standard_errors, intervals=intervals)


def _poisson(events: Events, status: FitStatus, reason: str, remedy: str) -> Arrivals:
    value = events.poisson_log_likelihood()
    return Arrivals(
        status,
        len(events.times_us) / events.hours,
        log_likelihood=value,
        poisson_log_likelihood=value,
        doubts=(f"{reason} Poisson flows at the observed rate stand in. {remedy}",),
    )
