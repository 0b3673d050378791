"""What each facility may lend, what it takes as a pledge, and what repays it."""

import math
from collections import Counter, defaultdict
from datetime import time
from unittest.mock import ANY

from twin.base.units import BASIS_POINT, DAY_US
from twin.ledger import events


class Loans:
    """Each facility's debt and pledge. The credit line is the one with no name."""

    def __init__(self, books):
        self._books, self.terms = books, books.scenario.facilities_by_name
        self.owed, self.pledges, self.failed = Counter(), defaultdict(Counter), set()

    def pledged(self, maturity):
        return sum(pledge[maturity] for pledge in self.pledges.values())

    def rate(self, name):
        if not name:
            return self._books.scenario.payouts.credit_rate
        return self._books.curve.overnight(self.terms[name].spread_bp * BASIS_POINT)

    @property
    def on_facilities(self):
        return sum(self.owed[name] for name in self.terms)

    def offers(self, now_us):
        """The cents that each would lend now, the cheapest first."""
        books, offers = self._books, {}
        bills = sum(self._worth(lot, face, now_us) for lot, face in self._free(now_us).items())
        for name in sorted([*self.terms, ""], key=self.rate):
            terms = self.terms.get(name)
            limit = terms.limit if terms else books.scenario.payouts.credit_line
            offers[name] = max(round(100 * limit) - self.owed[name], 0)
            if terms and not self._is_open(terms, now_us):
                offers[name] = 0
            elif terms and terms.secured:
                offers[name] = min(offers[name], max(math.floor(bills * (1 - terms.haircut)), 0))
                bills -= offers[name] / (1 - terms.haircut)
        return offers

    def draw(self, record, cents):
        """Expect draws of so much. Each pledge is of free bills, and just covers its loan."""
        for name, most in self.offers(record.now_us).items():
            if (part := min(cents, most)) <= 0:
                continue
            free, terms = self._free(record.now_us), self.terms.get(name)
            pledged = record.expect(events.CreditDrawn(part, name, ANY)).pledged
            assert all(0 < face <= free[lot] for lot, face in pledged.items()), "it is not free"
            worth = sum(self._worth(lot, face, record.now_us) for lot, face in pledged.items())
            needed = part / (1 - terms.haircut) if terms and terms.secured else 0
            assert abs(worth - needed) <= 5, f"{worth} is pledged where {needed} is needed"
            self.owed[name] += part
            self.pledges[name] += Counter(pledged)
            cents -= part

    def repay(self, record, cents):
        for name in sorted(self.owed, key=lambda it: (-self.rate(it), it)):
            if part := min(cents, self.owed[name]):
                pledge = self.pledges[name]
                freed = {lot: face * part // self.owed[name] for lot, face in pledge.items()}
                self._repaid(record, name, part, freed)
                cents -= part

    def collect(self, record, maturities):
        """Expect the pledged bills among these to repay their share."""
        for name in self.terms:
            pledge = self.pledges[name]
            if freed := {lot: pledge[lot] for lot in maturities if pledge[lot]}:
                part = self.owed[name] * sum(freed.values()) // sum(pledge.values())
                self._repaid(record, name, part, freed)

    def _repaid(self, record, name, cents, freed):
        record.expect(events.CreditRepaid(cents, name, {k: v for k, v in freed.items() if v}))
        self.owed[name] -= cents
        self.pledges[name] -= Counter(freed)

    def _is_open(self, terms, now_us):
        books = self._books
        local = books.scenario.eastern(now_us).time()
        is_stuck = terms.secured and books.schedule.is_known_lost(now_us, now_us)
        in_hours = time(8, 30) <= local <= terms.deadline and local < time(18, 45)
        return in_hours and not is_stuck and terms.lender not in self.failed

    def _free(self, now_us):
        """The face of each lot that is paid for, not pledged, and lasts beyond tomorrow."""
        books, free = self._books, Counter()
        for maturity, lot in books.lots.items():
            if lot.day > now_us // DAY_US + 1:
                free[maturity] = lot.face - self.pledged(maturity)
        for part in books.pending:
            if part.fill and part.fill.is_bills and part.cents > 0:
                free[part.fill.maturity] -= part.fill.face_cents
        return +free

    def _worth(self, maturity, face, now_us):
        return face * self._books.curve.price(self._books.day_of(maturity) - now_us // DAY_US)
