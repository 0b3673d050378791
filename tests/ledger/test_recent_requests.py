import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from twin.base.units import DAY_US, HOUR_US, REDEMPTION
from twin.ledger.events import NoticeDue
from twin.ledger.recent_requests import RecentRequests
from twin.ledger.rows import FLOW

SUPPLY, SHARE = 10_000, 0.1
FLOWS = st.tuples(st.sampled_from([0, 1, 12, 23, 24, 25]), st.integers(0, 1), st.integers(1, 600))


def counted_one_by_one(rows):
    supply, asked, notices = SUPPLY, [], []
    for time_us, kind, cents in rows[["time_us", "kind", "amount_cents"]].tolist():
        if kind == REDEMPTION:
            asked.append((time_us, cents, supply))
            day = [it for it in asked if time_us - it[0] < DAY_US]
            total, before = sum(it[1] for it in day), day[0][2]
            is_quiet = notices and time_us - notices[-1].since_us <= DAY_US
            if total > round(SHARE * before) and not is_quiet:
                notices.append(NoticeDue(time_us, total, before))
        supply += -cents if kind == REDEMPTION else cents
    return notices


@given(st.lists(FLOWS, min_size=8, max_size=16), st.integers(1, 16))
def test_notices_are_those_of_a_plain_count_however_the_flows_are_batched(flows, batch):
    rows, requests = np.zeros(len(flows), FLOW), RecentRequests(SHARE, SUPPLY)
    gaps, rows["kind"], rows["amount_cents"] = zip(*flows, strict=True)
    rows["time_us"] = np.cumsum(gaps) * HOUR_US
    for first in range(0, len(rows), batch):
        requests.add(rows[first : first + batch])
    assert requests.due == counted_one_by_one(rows)
