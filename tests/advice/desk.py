"""A desk that keeps its own books through 2021, exports them, and places tickets as they stand.

It imports nothing of the twin's, so that its figures are a check on ours. Oak Bank pays holders and
Elm Bank settles trades. Any overdraft, at any hour, is an error.
"""

import csv
import random
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

NEW_YORK, RATE = ZoneInfo("America/New_York"), 0.04
PAYS, SETTLES = "Oak Bank", "Elm Bank"
SPREADS = {"deposit": -0.006, "repo": 0.0, "fund": -0.0015}
FED_SHUT = "01-01 01-18 02-15 05-31 07-05 09-06 10-11 11-11 11-25"
BONDS_SHUT = "04-02 12-24"
TERMS = f"""\
counterparties."{PAYS}".pays = true
counterparties."{SETTLES}".settles = true
counterparties."{PAYS}".accounts = ["1"]
counterparties."{SETTLES}".accounts = ["2"]
counterparties."Ash Bank".accounts = ["3"]
counterparties."Yew Bank".accounts = ["4"]
reserve.yields = {{ 1 = {RATE}, 91 = {RATE + 0.001} }}
[options]
"""


def at(day, hour, minute=0):
    return datetime.combine(day, time(hour, minute), NEW_YORK)


def is_open(day):
    return day.weekday() < 5 and f"{day:%m-%d}" not in FED_SHUT


def next_open(day, for_bonds=False):
    day += timedelta(1)
    is_shut = not is_open(day) or (for_bonds and f"{day:%m-%d}" in BONDS_SHUT)
    return next_open(day, for_bonds) if is_shut else day


@dataclass
class Flow:
    """A mint, or if negative a redemption. It is `done` when its cash has moved."""

    asked: datetime
    usd: float
    done: datetime | None = None


def made_up_flows(seed, supply=1e9):
    """Two years of lumpy flows in office hours, which leave about this supply on 1 January 2021."""
    rng, flows = random.Random(seed), []
    for day in (date(2020, 1, 1) + timedelta(n) for n in range(731)):
        for _ in range(rng.randrange(7) if day.weekday() < 5 else rng.randrange(9) // 8):
            usd = round(rng.choice([-1, 1]) * supply * min(rng.lognormvariate(-6, 1.1), 0.08), -2)
            flows.append(Flow(at(day, rng.randrange(6, 20), rng.randrange(60)), usd))
    return sorted(flows, key=lambda it: it.asked)


class Desk:
    """The books from the close of 31 December 2020. It acts once a day, at 08:45."""

    def __init__(self, folder, flows, supply=1e9):
        self.folder, self.day, self.supply = folder, date(2020, 12, 31), supply
        self.now, whole = at(self.day, 18, 45), 1.002 * supply
        self.flows = [it for it in flows if it.asked < self.now]
        self.coming = [it for it in flows if it.asked >= self.now]
        for flow in self.flows:
            flow.done = flow.asked
        self.banks = {PAYS: 0.03, SETTLES: 0.03, "Ash Bank": 0.03, "Yew Bank": 0.02}
        self.lent = {"North Dealer": 0.24, "South Dealer": 0.2, "Lark Government Money Fund": 0.1}
        for book in (self.banks, self.lent):
            book.update({name: round(share * whole, 2) for name, share in book.items()})
        maturities = (date(2021, 1, 7) + timedelta(weeks=n) for n in range(12))
        self.faces = dict.fromkeys(maturities, round(0.35 * whole / 12 * 1.005, -4))
        self.faces[min(self.faces)] += round(whole - self.total(()), -2)
        self.accrued = dict.fromkeys(self.banks, 0.0)
        self.due, self.waiting = [], []
        """What is to move at Elm Bank, each with its time; and the redemptions that are unpaid."""
        self.late_usd = self.traded_usd = self.net_flows_usd = self.matured_usd = 0.0
        self.paid_out = None
        (folder / "twin.toml").write_text(TERMS)
        self.write_holdings()

    def price(self, maturity, day=None):
        days = max((maturity - (day or self.day)).days, 0)
        return 1 / (1 + (RATE + 0.001 * (days - 1) / 90) * days / 365)

    def total(self, due=None):
        bills = sum(face * self.price(day) for day, face in self.faces.items())
        unsettled = sum(usd for _, usd in (self.due if due is None else due))
        return sum(self.banks.values()) + sum(self.lent.values()) + bills + unsettled

    def move(self, bank, usd):
        self.banks[bank] = round(self.banks[bank] + usd, 2)
        assert self.banks[bank] >= 0, f"{bank} is overdrawn at {self.now}"

    def open(self):
        """Go on to the next business morning, with the interest of the nights between."""
        nights = (next_open(self.day) - self.day).days
        for name, usd in self.lent.items():
            rate = RATE + SPREADS[kind_of(name)]
            self.lent[name] = round(usd * (1 + rate * nights / 365), 2)
        for name, usd in self.banks.items():
            self.accrued[name] += usd * (RATE + SPREADS["deposit"]) * nights / 365
        self.day, self._supply_before = next_open(self.day), self._net_supply()
        self._run_until(at(self.day, 8, 45))

    def place(self, tickets):
        """Place today's tickets, as rows of their file, and work the day until its close."""
        steps = [(when, 0, SETTLES, usd) for when, usd in self.due if when.date() <= self.day]
        self.due = [it for it in self.due if it[0].date() > self.day]
        if f"{self.day:%m-%d}" not in BONDS_SHUT:
            matured = [day for day in self.faces if day <= self.day]
            self.matured_usd += sum(self.faces[day] for day in matured)
            steps += [(at(self.day, 9), 0, SETTLES, self.faces.pop(day)) for day in matured]
        for ticket in tickets:
            steps += self._steps(ticket)
        for when, _, bank, usd in sorted(steps, key=lambda it: (it[0], it[1], -it[3])):
            self._run_until(when)
            self.move(bank, usd)
        self._run_until(at(self.day, 18, 45))
        self.net_flows_usd += abs(self._net_supply() - self._supply_before)
        self.paid_out = self._end_month() if next_open(self.day).month != self.day.month else None

    def _steps(self, ticket):
        """The moves of cash that a ticket makes today. At one time, inflows come before wires."""
        usd, name = float(ticket["usd"]), ticket["name"]
        deadline = datetime.fromisoformat(ticket["deadline"])
        assert self.now <= deadline
        if ticket["side"] == "wire":
            when = datetime.fromisoformat(ticket["not_before"] or self.now.isoformat())
            assert when <= deadline <= at(self.day, 17)
            turn = 2 * int(ticket["id"].rpartition("-")[2])
            return [(when, turn, ticket["account"], -usd), (when, turn + 1, name, usd)]
        assert ticket["account"] == SETTLES
        self.traded_usd += usd
        sign = 1 if ticket["side"] == "buy" else -1
        if ticket["kind"] == "bills":
            maturity, face = date.fromisoformat(ticket["maturity"]), float(ticket["face_usd"])
            settles = next_open(self.day, for_bonds=True)
            assert ticket["settles"] == str(settles)
            assert abs(face * self.price(maturity, settles) - usd) < 2e-4 * usd
            self.faces[maturity] = round(self.faces.get(maturity, 0) + sign * face, 2)
            assert self.faces[maturity] >= 0
            self.due.append((at(settles, 9), -sign * usd))
            return []
        self.lent[name] = round(self.lent[name] + sign * usd, 2)
        assert self.lent[name] >= 0
        if sign > 0:
            return [(deadline, float("inf"), SETTLES, -usd)]
        back = at(self.day, 15, 30) if ticket["kind"] == "repo" else at(self.day, 10)
        return [(back, 0, SETTLES, usd)]

    def _run_until(self, moment):
        """Take the flows until then. Redemptions are paid in turn, from 09:00 to 17:00."""
        if moment <= self.now:
            return
        self._pay(max(self.now, at(self.day, 9)), moment)
        while self.coming and self.coming[0].asked < moment:
            self.flows.append(flow := self.coming.pop(0))
            if flow.usd > 0:
                self._complete(flow, flow.asked)
            else:
                self.waiting.append(flow)
            self._pay(flow.asked, moment)
        self.now = moment

    def _pay(self, when, before):
        can_wire = at(self.day, 9) <= when <= at(self.day, 17) and when < before
        while can_wire and self.waiting and self.banks[PAYS] >= -self.waiting[0].usd:
            self._complete(flow := self.waiting.pop(0), when)
            if when.date() > next_open(next_open(flow.asked.astimezone(NEW_YORK).date())):
                self.late_usd -= flow.usd

    def _complete(self, flow, when):
        flow.done, self.supply = when, round(self.supply + flow.usd, 2)
        self.move(PAYS, flow.usd)

    def _net_supply(self):
        return self.supply + sum(it.usd for it in self.waiting)

    def _end_month(self):
        """The banks pay their interest, and the issuer takes what is over a surplus of 20 bp."""
        for name, usd in self.accrued.items():
            self.move(name, round(usd, 2))
        self.accrued = dict.fromkeys(self.banks, 0.0)
        bank = max(self.banks.keys() - {SETTLES}, key=self.banks.get)
        usd = round(min(self.total() - 1.002 * self.supply, self.banks[bank] / 2), -2)
        if usd <= 0:
            return None
        self.move(bank, -usd)
        return bank, usd

    def write_holdings(self):
        rows = [
            f"{kind_of(name)},{name},{usd:.2f},,," for name, usd in (self.banks | self.lent).items()
        ]
        rows += [
            f"bills,Treasury bill,{face * self.price(day):.2f},{face:.2f},{day},"
            for day, face in self.faces.items()
            if face
        ]
        rows += [f"unsettled,Unsettled trades,{usd:.2f},,," for _, usd in self.due]
        lines = "".join(f"{self.day},{row}\n" for row in rows)
        (self.folder / "holdings.csv").write_text(
            f"as_of,kind,name,value,face,maturity,cusip\n{lines}"
        )

    def write_statement(self):
        """Last night's balances as a bank sends them, in BAI2."""
        lines = [
            f"01,BANK,COIN,{self.day:%y%m%d},2100,1,,,2/",
            f"02,COIN,BANK,1,{self.day:%y%m%d},2400,USD,2/",
        ]
        for number, usd in enumerate(self.banks.values(), 1):
            lines += [f"03,{number},USD,015,{round(100 * usd)},,/", f"49,{round(100 * usd)},2/"]
        total = sum(round(100 * usd) for usd in self.banks.values())
        lines += [f"98,{total},4,10/", f"99,{total},1,12/"]
        (self.folder / "statement.bai2").write_text("\n".join(lines))

    def work(self, rng):
        """Place the tickets as a real desk does, and write the fills.

        Now and then a purchase is skipped or part filled, and bills trade at another price.
        """
        placed, marked = [], []
        for ticket in self.tickets():
            marks, luck = {"done": "yes"}, rng.random()
            if ticket["side"] == "buy" and luck < 0.15:
                marked.append(ticket | {"done": "no"})
                continue
            done = dict(ticket)
            if ticket["kind"] == "bills":
                face = float(ticket["face_usd"]) * (
                    0.5 if ticket["side"] == "buy" and luck < 0.4 else 1
                )
                price = round(
                    float(ticket["price"]) + (0.002 if ticket["side"] == "sell" else -0.002), 6
                )
                done |= {"face_usd": face, "usd": round(face * price / 100, 2)}
                marks = {"done_face_usd": face, "done_price": price}
            elif ticket["side"] == "buy" and luck < 0.4:
                done["usd"] = marks["done_usd"] = round(0.6 * float(ticket["usd"]), 2)
            placed.append(done)
            marked.append(ticket | marks)
        self.place(placed)
        marked += [it | {"done": "no"} for it in self.tickets(are_todays=False)]
        if self.paid_out:
            marked.append({"side": "pay", "account": self.paid_out[0], "usd": self.paid_out[1]})
        header = (self.folder / f"tickets-{self.day}.csv").read_text().partition("\n")[0]
        with (self.folder / "fills.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, header.split(","))
            writer.writeheader()
            writer.writerows(marked)

    def export(self, without=()):
        """Write the flows so far, and return the options of this morning's call."""
        rows = (
            f"{(it.done or it.asked).isoformat()},{'mint' if it.usd > 0 else 'redemption'},"
            f"{abs(it.usd):.2f},{'done' if it.done else 'pending'}\n"
            for it in self.flows
            if it not in without
        )
        (self.folder / "flows.csv").write_text("time,kind,amount,status\n" + "".join(rows))
        return {
            "file": self.folder / "flows.csv",
            "holdings": self.folder / "holdings.csv",
            "supply": self.supply,
            "at": self.now,
            "scenario": self.folder / "twin.toml",
            "tickets": self.folder / f"tickets-{self.day}.csv",
        }

    def tickets(self, are_todays=True):
        """The rows of this morning's file that are to be placed today."""
        with (self.folder / f"tickets-{self.day}.csv").open(newline="") as file:
            return [
                row
                for row in csv.DictReader(file)
                if (row["deadline"][:10] == str(self.day)) == are_todays
            ]


def kind_of(name):
    return "deposit" if name.endswith("Bank") else "fund" if name.endswith("Fund") else "repo"
