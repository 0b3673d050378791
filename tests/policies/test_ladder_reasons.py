"""Each of `ladder`'s trades gives a sum, and the sum comes out."""

import re

import pytest

from tests.simulating import built_ins, simulate

FIGURE = r"(-?\$[\d.]+(?:k|M|bn)?|-?[\d.]+ days)"
SUM = re.compile(
    rf"(?:should be (?:at (least|most) )?{FIGURE}, )?and is {FIGURE}\. "
    rf"This trade (adds|takes off) {FIGURE}"
    rf"(?:, and the others (add|take off) {FIGURE})?, which makes {FIGURE}\.$"
)
SCALES = {"k": 1e3, "M": 1e6, "bn": 1e9}


def read(text):
    """A figure, and how far its rounding may have moved it."""
    digits, scale = re.fullmatch(r"-?\$?([\d.]+)(\w*)(?: days)?", text or "$0").groups()
    unit = SCALES.get(scale, 1) * (-1 if (text or "")[:1] == "-" else 1)
    return float(digits) * unit, abs(unit) * 10 ** -len(digits.partition(".")[2]) / 2


@pytest.mark.parametrize("scenario", built_ins(real=True))
def test_every_trades_reason_adds_up(scenario):
    run = simulate(scenario, "ladder", {"days": 15})
    trades = [
        it for each in run.decisions for it in (*each.requested_trades, *each.requested_wires)
    ]
    assert len(trades) > 10
    for trade in trades:
        side, bound, before, verb, own, their_verb, others, after = SUM.search(
            trade.reason
        ).groups()
        (bound, before, own, others, after), slack = zip(
            *map(read, (bound, before, own, others, after)), strict=True
        )
        step = own if verb == "adds" else -own
        rest = others if their_verb == "add" else -others
        assert before + step + rest == pytest.approx(after, abs=sum(slack)), trade
        if "on spare cash" in trade.reason:  # it is the trade's own amount, and leaves enough
            assert (own, verb) == (pytest.approx(trade.usd, abs=slack[2]), "takes off"), trade
            assert after >= bound - sum(slack) or "others" in trade.reason, trade
        elif side:  # it moves toward its bound, which would not be met without it or is not today
            sign = 1 if side == "least" else -1
            assert sign * step >= 0, trade
            assert min(sign * before, sign * (before + rest)) <= sign * bound + sum(slack), trade
