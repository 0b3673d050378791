"""Random reserves, limits and pending redemptions, and a second opinion on their tickets.

The books here are kept with none of the twin's code.
"""

import random
from datetime import date, datetime, timedelta

from tests.advice.desk import at

DAY, RATE = date(2024, 6, 26), 0.05
NOW, CLOSE = at(DAY, 8, 45), at(DAY, 18, 45)
BANKS = "Oak Bank", "Elm Bank", "Ash Bank", "Yew Bank", "Fir Bank"
DEALERS = "North Dealer", "South Dealer", "West Dealer"


class Morning:
    """One random morning. `held` has the dollars by kind and name, with bills by maturity."""

    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        banks = BANKS[: rng.randint(1, 5)]
        names = [("deposit", it) for it in banks] + [
            ("repo", it) for it in DEALERS[: rng.randint(2, 3)]
        ]
        names += [("fund", "Lark Government Money Fund")] * rng.randint(0, 1)
        names += [
            ("bills", DAY + timedelta(1 + 7 * it))
            for it in rng.sample(range(13), rng.randint(3, 9))
        ]
        cash, bills = rng.uniform(0.04, 0.25), rng.uniform(0.15, 0.6)
        shares = {"deposit": cash, "bills": bills, "repo": 1 - cash - bills}
        weights = {name: rng.uniform(0.2, 1) for name in names}
        self.held = {}
        for (kind, name), weight in weights.items():
            family = kind.replace("fund", "repo")
            whole = sum(w for (k, _), w in weights.items() if k.replace("fund", "repo") == family)
            self.held[kind, name] = round(1.003e9 * shares[family] * weight / whole, 2)
        lowest = {"deposit": -RATE, "repo": -0.001, "fund": -0.003}
        self.rates = {
            it: RATE + rng.uniform(lowest[it[0]], 0.001) for it in names if it[0] in lowest
        }
        self.pays, self.settles = rng.choice(banks), rng.choice(banks)
        self.capital, self.slope = rng.choice([0, 0, 5e6, 3e7]), rng.uniform(-0.004, 0.004)
        self.supply, self.unsettled = 1e9, []
        dues = NOW, at(DAY, 12), CLOSE, CLOSE + timedelta(1), CLOSE + timedelta(7)
        self.pending = [
            (round(rng.uniform(1e6, 9e7), -3), rng.choice(dues)) for _ in range(rng.randint(0, 2))
        ]
        self.limits = [it for it in self._limits(names) if rng.random() < 0.5]

    def _limits(self, names):
        uniform = self.rng.uniform
        yield "cash_share", "", (red := uniform(0.05, 0.09)) + 0.02, red
        yield "liquidity_1_day", "", (red := uniform(0.2, 0.5)) + 0.08, red
        yield "average_maturity", "", (red := uniform(18, 40)) - 4, red
        yield "counterparty", "", (red := uniform(0.22, 0.38)) - 0.04, red
        for kind, name in self.rng.sample([it for it in names if it[0] != "bills"], 2):
            red = round(self.held[kind, name] * uniform(0.8, 1.6), -3)
            yield "counterparty", name, round(0.85 * red, -3), red

    def price(self, maturity):
        days = (maturity - DAY).days
        return 1 / (1 + (RATE + self.slope * (days - 1) / 90) * days / 365)

    def options(self, folder):
        """The keywords of `twin.advise`, but for the flows."""
        rows = [
            f"bills,Treasury bill,{usd:.2f},{usd / self.price(name):.2f},{name},"
            if kind == "bills"
            else f"{kind},{name},{usd:.2f},,,{self.rates[kind, name] * 360 / 365:.4%}"
            for (kind, name), usd in self.held.items()
            if usd >= 1 or kind != "bills"
        ]
        rows += [f"unsettled,Unsettled trades,{usd:.2f},,," for usd in self.unsettled]
        lines = "".join(f"{DAY},{row}\n" for row in rows)
        (folder / "holdings.csv").write_text(f"as_of,kind,name,value,face,maturity,rate\n{lines}")
        terms = {self.pays: {"pays": True}}
        terms.setdefault(self.settles, {})["settles"] = True
        limits = [
            {"measure": measure, "amber": amber, "red": red} | ({"name": name} if name else {})
            for measure, name, amber, red in self.limits
        ]
        reserve = {"capital": self.capital, "yields": {1: RATE, 91: RATE + self.slope}}
        return {
            "holdings": folder / "holdings.csv",
            "supply": self.supply,
            "at": NOW,
            "pending": self.pending,
            "scenario": {"counterparties": terms, "limits": limits, "reserve": reserve},
        }

    def close(self, tickets):
        """Carry the tickets out, and pay what is due. Returns the dollars paid after their time."""
        steps = []
        for turn, it in enumerate(tickets):
            sign, usd = (1 if it["side"] in ("buy", "wire-in") else -1), it["usd"]
            deadline = datetime.fromisoformat(it["deadline"])
            if it["kind"] == "deposit":
                assert deadline <= at(DAY, 17)
                when = datetime.fromisoformat(it["not_before"] or NOW.isoformat())
                steps.append((when, turn, it["name"], sign * usd))
            elif it["kind"] == "bills":
                maturity = date.fromisoformat(it["maturity"])
                worth = sign * it["face_usd"] * self.price(maturity)
                self.held["bills", maturity] = self.held.get(("bills", maturity), 0) + worth
                self.unsettled.append(-sign * usd)
            else:
                self.held[it["kind"], it["name"]] = round(
                    self.held[it["kind"], it["name"]] + sign * usd, 2
                )
                back = at(DAY, 15, 30) if it["kind"] == "repo" else at(DAY, 10)
                steps.append(
                    (deadline, 999, self.settles, -usd)
                    if sign > 0
                    else (back, -1, self.settles, usd)
                )
        dues = sorted((min(due, at(DAY, 17)), usd) for usd, due in self.pending if due <= CLOSE)
        self.pending = [it for it in self.pending if it[1] > CLOSE]
        owed = late = 0.0
        for when in sorted({it[0] for it in (*steps, *dues)}):
            for _, _, bank, usd in sorted(it for it in steps if it[0] == when):
                self.held["deposit", bank] = round(self.held["deposit", bank] + usd, 2)
                assert self.held["deposit", bank] >= 0, f"{bank} is overdrawn at {when}"
            asked = sum(usd for due, usd in dues if due == when)
            paid = min(owed + asked, self.held["deposit", self.pays])
            self.held["deposit", self.pays] = round(self.held["deposit", self.pays] - paid, 2)
            self.supply, owed = round(self.supply - paid, 2), round(owed + asked - paid, 2)
            late += min(owed, asked)
        self.pending += [(owed, NOW)] if owed else []
        assert min(self.held.values()) > -1
        return late

    def colours(self):
        """Each rule's and limit's colour, from 0 for green. An unbearable loss is red."""
        total = sum(self.held.values()) + sum(self.unsettled)
        by_kind = {
            k: sum(usd for (kind, _), usd in self.held.items() if kind == k)
            for k in ("deposit", "bills")
        }
        days = {
            it: (it[1] - DAY).days if it[0] == "bills" else it[0] != "deposit" for it in self.held
        }
        later = sum(usd for it, usd in self.held.items() if days[it] > 1)
        parties = {name: usd for (kind, name), usd in self.held.items() if kind != "bills"}
        named = {name for _, name, *_ in self.limits}
        colours = {}
        for measure, name, amber, red in [
            ("cash_share", "law", 0.05, 0.05),
            ("counterparty", "law", 0.4, 0.4),
            *self.limits,
        ]:
            others = [usd for it, usd in parties.items() if name == "law" or it not in named]
            value, sign = {
                "cash_share": (by_kind["deposit"] / total, -1),
                "liquidity_1_day": (1 - later / total, -1),
                "average_maturity": (
                    sum(usd * days[it] for it, usd in self.held.items()) / sum(self.held.values()),
                    1,
                ),
                "counterparty": (parties.get(name, max(others, default=0) / total), 1),
            }[measure]
            colours[measure, name] = (sign * value > sign * amber) + (sign * value > sign * red)
        coins = self.supply - sum(usd for usd, _ in self.pending)
        bearable = total - self.supply + self.capital + 0.005 * (1 - 0.152) * coins
        banks = (name for kind, name in self.held if kind == "deposit")
        return colours | {("failure", it): 2 * (0.2 * parties[it] > bearable) for it in banks}
