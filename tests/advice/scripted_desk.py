"""A desk that keeps its own books, exports them, and places tickets as they are printed.

It imports nothing of the twin's, so that its figures are a check on ours.
"""

import random
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

NEW_YORK, RATE = ZoneInfo("America/New_York"), 0.04


def at(day, hour, minute=0):
    return datetime.combine(day, time(hour, minute), NEW_YORK)


class ScriptedDesk:
    """A $1bn coin, from the close of Friday 28 February 2025. March has no holiday."""

    def __init__(self, folder):
        self.folder, self.day, self.rng = folder, date(2025, 2, 28), random.Random(1)
        self.banks = {"Oak Bank": 70e6, "Elm Bank": 50e6}
        self.repo = {"North Dealer": 300e6, "South Dealer": 280e6}
        self.faces = {date(2025, 3, 6) + timedelta(weeks=n): 51e6 for n in range(6)}
        self.supply, self.flows = 1e9, []
        for back in range(90, 0, -1):
            for hour in (10, 14):
                moment = at(self.day - timedelta(back), hour)
                self.flows.append([moment, self.rng.choice([-1, 1]) * self._size(), "done"])
        self.close()

    def _size(self):
        return self.rng.randrange(100, 3000) * 1000

    def _price(self, maturity):
        return 1 / (1 + RATE * (maturity - self.day).days / 365)

    def _bank(self, usd):
        whole = sum(self.banks.values())
        self.banks = {name: has + usd * has / whole for name, has in self.banks.items()}

    def flow(self, hour, minute=0):
        usd = self.rng.choice([-1, 1]) * self._size()
        self.flows.append([at(self.day, hour, minute), usd, "done"])
        self.pay(usd)
        return self.flows[-1]

    def pay(self, usd):
        self.supply += usd
        self._bank(usd)

    def open(self):
        """Go on to the next business day, with the interest of the nights between."""
        nights = 3 if self.day.weekday() == 4 else 1
        self.day += timedelta(nights)
        self.repo = {name: usd * (1 + RATE * nights / 365) for name, usd in self.repo.items()}
        self._bank(sum(self.banks.values()) * (RATE - 0.006) * nights / 365)

    def place(self, tickets):
        self._bank(self.faces.pop(self.day, 0))
        for it in tickets:
            usd = it["usd"] if it["side"] in ("buy", "wire-in") else -it["usd"]
            assert datetime.fromisoformat(it["deadline"]) > at(self.day, 8, 45)
            assert it["settles"] == str(self.day)
            if it["kind"] == "deposit":
                self.banks[it["name"]] += usd
                continue
            self._bank(-usd)
            if it["kind"] == "repo":
                self.repo[it["name"]] += usd
            else:
                maturity = date.fromisoformat(it["maturity"])
                assert it["face_usd"] % 100_000 == 0
                assert abs(it["face_usd"] * self._price(maturity) - it["usd"]) < 1e-4 * it["usd"]
                face = it["face_usd"] if usd > 0 else -it["face_usd"]
                self.faces[maturity] = self.faces.get(maturity, 0) + face

    def close(self):
        rows = [f"deposit,{name},{usd:.2f},,," for name, usd in self.banks.items()]
        rows += [f"repo,{name},{max(usd, 0):.2f},,," for name, usd in self.repo.items()]
        rows += [
            f"bills,Treasury bill,{face * self._price(day):.2f},{face:.0f},{day},912797{day:%j}"
            for day, face in self.faces.items()
            if face
        ]
        lines = "".join(f"{self.day},{row}\n" for row in rows)
        (self.folder / "holdings.csv").write_text(
            f"as_of,kind,name,value,face,maturity,cusip\n{lines}"
        )

    def export(self, without=()):
        """Write the flows so far, and return the options of this morning's call."""
        rows = (
            f"{moment.isoformat()},{'mint' if usd > 0 else 'redemption'},{abs(usd)},{status}\n"
            for moment, usd, status in (it for it in self.flows if it not in without)
        )
        (self.folder / "flows.csv").write_text("time,kind,amount,status\n" + "".join(rows))
        return {
            "file": self.folder / "flows.csv",
            "holdings": self.folder / "holdings.csv",
            "supply": self.supply,
            "at": at(self.day, 8, 45),
            "settings": {"settlement.lag": "same-day"},
            "journal": self.folder / "journal",
        }
