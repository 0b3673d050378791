"""Setting the book beside the banks' statements and the custodian's holdings.

Each thing ties in its own unit: bills by face, and the rest by balance, apart from the interest
that could have been paid. Whatever is seen then replaces what the book had, so a slip shows once.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime, time

from twin.advice.book import Evidence, HoldingsSeen, Line, Move
from twin.advice.figures import Break, Ticket
from twin.advice.filling import Trading
from twin.advice.rolling import DAY, INSTANT, OpenBook, first_cutoff
from twin.base.units import BASIS_POINT, EASTERN, in_new_york, to_cents
from twin.config.kinds import OVERNIGHT
from twin.ledger.portfolio import interest_cents
from twin.model.bills import DAYS_PER_YEAR
from twin.model.fedwire import WIRES_CLOSE

_RATE_MARGIN = 1.25  # a rate may have risen, or be quoted on 360 days
_UNPAID_DAYS = {"repo": 4, "fund": 40, "deposit": 40}  # the interest that may be in arrears
_ROUNDING = 100  # cents: repo and funds may be stated in whole dollars
_NEAR_A_WIRE = 0.02


def with_unpaid_interest(line: Line, days: int | None = None, cents: int = 0) -> Line:
    """A line on which so many more days' interest may be paid; by default, all its arrears."""
    balance, rate = max(line.cents, cents), _RATE_MARGIN * max(line.earns, 0.0)
    arrears = _UNPAID_DAYS.get(line.kind, 0)
    more, most = (
        interest_cents(balance, rate, it / DAYS_PER_YEAR)
        for it in (arrears if days is None else days, arrears + (days or 0))
    )
    owed = min(line.owed_interest_cents + more, max(most, line.owed_interest_cents))
    return line.model_copy(update={"owed_interest_cents": owed})


class Tying:
    """Ties one call's evidence, the oldest first, and keeps the breaks and what is left over."""

    def __init__(
        self,
        book: OpenBook,
        trading: Trading,
        evidence: Evidence,
        now: datetime,
        tolerance_bp: float,
    ) -> None:
        self._book, self._trading, self._evidence, self._now = book, trading, evidence, now
        self._tolerance = tolerance_bp * BASIS_POINT
        self.breaks: list[Break] = []
        self.residual_cents = 0

    def statements(self, found: Mapping[str, tuple[int, int]], at: datetime) -> None:
        """Tie the ledger balances of one time. Each comes with the part that is unavailable."""
        book = self._book
        book.collect(at)
        fresh = {key: it for key, it in found.items() if book.lines[key].seen <= at}
        if book.flows_from > self._day_ends(at)[-1]:
            fresh.pop(book.payer, None)
        self._banks({key: cents for key, (cents, _) in fresh.items()}, at, self._evidence.payers)
        for key, (_, unavailable) in fresh.items():
            book.change(key, unavailable_cents=unavailable)
        for ticket in self._wires_seen():
            self._trading.close(ticket, None if self.breaks else to_cents(ticket.usd))

    def holdings(self, seen: HoldingsSeen, *, is_exact: bool, by_statements: Sequence[str]) -> None:
        """Tie a file of holdings. The banks that have statements as new are left to those.

        Unless the book `is_exact`, as it is with fills, a holding may differ by a trade that nobody
        told us of, and so only the whole must tie.
        """
        book, at = self._book, seen.at
        book.collect(at)
        found = {line.key: line for line in seen.lines if not self._has_paid(line, at)}
        for line in found.values():
            book.line(line)
        gaps = {
            key: gap
            for key, line in book.lines.items()
            if line.kind != "deposit" and (gap := self._gap(line, found.get(key), at))
        }
        worth = sum(round(gap * (book.lines[key].price or 1.0)) for key, gap in gaps.items())
        banks = [key for key, line in book.lines.items() if line.kind == "deposit"]
        fresh = [key for key in banks if key not in by_statements and book.lines[key].seen <= at]
        cash = {key: found[key].cents if key in found else 0 for key in fresh}
        unsettled, slack = self._unsettled(seen)
        wires = [
            it for it in self._trading.open.values() if it.kind == "deposit" and it.deadline <= at
        ]
        for wire in wires:
            self._trading.close(wire, self._wired(wire, cash, at))
        if is_exact:
            self.breaks += self._holding_breaks(gaps, unsettled, slack, at)
            self.residual_cents += worth + unsettled
            self._banks(cash, at, banks if wires else self._evidence.payers)
        else:
            traded = sum(abs(gap) for key, gap in gaps.items() if book.lines[key].maturity)
            self._whole(cash, at, worth + unsettled, slack + round(self._tolerance * traded))
        self._see(found, seen)

    def against_statements(self, seen: HoldingsSeen) -> None:
        """Tie a file's deposits to the statements of the same close, once both are in the book.

        The banks that pay are left out, since the two may end their days at different hours.
        """
        for line in (it for it in seen.lines if it.kind == "deposit"):
            stated = self._book.lines[line.key]
            if stated.seen == seen.at and line.key not in self._evidence.payers:
                gap = line.cents - stated.cents
                if abs(gap) > _ROUNDING + with_unpaid_interest(stated).owed_interest_cents:
                    name = f"{line.title}, in the holdings"
                    self.breaks.append(_break("holding", name, stated.cents, gap))

    def _has_paid(self, line: Line, at: datetime) -> bool:
        """Whether this is a lot that matured after the file's time, and is cash in the book."""
        due = self._book.matures_at(line) if line.key not in self._book.lines else None
        return bool(due) and any(it.at == due and it.at > at for it in self._book.moves)

    def _gap(self, line: Line, found: Line | None, at: datetime) -> int:
        """How far a holding is from the book, beyond its interest and the tickets that it shows."""
        book, key = self._book, line.key
        cents = found.cents if found else 0
        gap = cents - book.cents_at(key, at)
        least, most = -_ROUNDING, _ROUNDING
        if line.maturity and not (line.has_face and (found is None or found.has_face)):
            least, most = (round(it * self._tolerance * max(cents, line.cents)) for it in (-1, 1))
        elif line.kind == "loan":  # a file may have it with its interest or without
            accrued = round(_RATE_MARGIN * book.accrued_cents(key, at))
            least, most = least + accrued, most - accrued
        elif not line.maturity:
            days = max((at - line.seen).days + 1, 1)
            most_held = max([cents, *(book.cents_at(key, it.at) for it in book.moves_of(key, at))])
            book.lines[key] = with_unpaid_interest(line, days, most_held)
            most += book.lines[key].owed_interest_cents
        if not least <= gap <= most:
            gap += self._postponed(key, gap, at, least, most)
        for ticket in list(self._trading.open.values()):
            if (
                ticket.kind != "deposit"
                and self._trading.key_of(ticket) == key
                and self._is_struck(ticket, at)
            ):
                gap = self._inferred(ticket, gap, least, most, book.accrued_cents(key, at))
        if not least <= gap <= most:
            return gap
        if line.kind in OVERNIGHT:
            self.residual_cents += gap
            book.change(key, owed_interest_cents=max(most - _ROUNDING - gap, 0))
        return 0

    def _is_struck(self, ticket: Ticket, at: datetime) -> bool:
        return all((it.struck or it.at) <= at for it in self._book.moves if it.ticket == ticket.id)

    def _postponed(self, key: str, gap: int, at: datetime, least: int, most: int) -> int:
        """If a holding only lacks trades that have yet to settle, book them as struck later."""
        book = self._book
        unsettled = {it.ticket for it in book.on_its_way(at) if it.ticket}
        own = [it for it in book.moves_of(key, at) if it.ticket in unsettled]
        if not least <= gap + (cents := sum(it.cents for it in own)) <= most:
            return 0
        tickets, later = {it.ticket for it in own}, at + INSTANT
        book.moves = [
            it.model_copy(update={"struck" if it.struck else "at": later})
            if it.ticket in tickets
            else it
            for it in book.moves
        ]
        return cents

    def _inferred(self, ticket: Ticket, gap: int, least: int, most: int, accrued: int) -> int:
        """Close a ticket as its holding shows it, and return the gap that is then left."""
        sign, written = ticket.sign, to_cents(ticket.face_usd or ticket.usd)
        done = written
        if not least <= gap <= most:
            is_undone = least <= gap + sign * written <= most
            done = 0 if is_undone else min(max(written + sign * (gap - accrued), 0), written)
        cash = round(to_cents(ticket.usd) * done / written)
        self._trading.scale(ticket, done, cash, is_exact=not done)
        if done not in (0, written):  # some of the gap may be interest
            self._book.moves.append(
                Move(key=self._book.settler, at=ticket.deadline, cents=0, slack_cents=accrued)
            )
        self._trading.close(ticket, cash)
        return gap - sign * (done - written)

    def _unsettled(self, seen: HoldingsSeen) -> tuple[int, int]:
        """Take the file's cash on its way, and return how far the book was from it, and may be."""
        book = self._book
        own, found = book.on_its_way(seen.at), sum(cents for _, cents in seen.unsettled)
        gap = found - sum(move.cents for move in own)
        if gap:
            book.moves = [it for it in book.moves if it not in own]
            book.moves += on_its_way(seen, book)
        return gap, _ROUNDING + sum(move.slack_cents for move in own)

    def _wired(self, wire: Ticket, cash: Mapping[str, int], at: datetime) -> int | None:
        """All of a wire or none of it, if a bank at one end shows which."""
        cents = to_cents(wire.usd)
        for move in (it for it in self._book.moves if it.ticket == wire.id and it.key in cash):
            gap = cash[move.key] - self._book.cents_at(move.key, at)
            if abs(gap) <= _NEAR_A_WIRE * cents:
                return cents
            if abs(gap + move.cents) <= _NEAR_A_WIRE * cents:
                self._trading.scale(wire, 0, 0, is_exact=True)
                return 0
        return None

    def _wires_seen(self) -> Iterator[Ticket]:
        """The open wires whose banks have both been seen since their deadline."""
        for ticket in [it for it in self._trading.open.values() if it.kind == "deposit"]:
            ends = (it.key for it in self._book.moves if it.ticket == ticket.id)
            if all(self._book.lines[key].seen >= ticket.deadline for key in ends):
                yield ticket

    def _holding_breaks(
        self, gaps: Mapping[str, int], unsettled: int, slack: int, at: datetime
    ) -> Iterator[Break]:
        for key, gap in gaps.items():
            yield _break("holding", self._book.lines[key].title, self._book.cents_at(key, at), gap)
        if abs(unsettled) > slack:
            found = sum(move.cents for move in self._book.on_its_way(at))
            yield _break("holding", "Unsettled trades", found - unsettled, unsettled)

    def _banks(self, found: Mapping[str, int], at: datetime, together: Sequence[str]) -> None:
        """Tie each bank. Those among which cash may have moved unseen tie `together`."""
        book = self._book
        group = [key for key in found if key in together]
        for keys in (*([key] for key in found if key not in group), *([group] if group else ())):
            expected, gaps, slack = self._cash_gaps({key: found[key] for key in keys}, at)
            if keys is group and len(group) < len(together) and self._passed_on(gaps, together, at):
                continue
            gap = sum(gaps.values())
            self.residual_cents += gap
            if not self._is_interest(keys, gap, slack, at):
                names = " and ".join(book.lines[key].title for key in keys if gaps[key])
                self.breaks.append(
                    _break("cash", names, sum(expected[it] for it in keys if gaps[it]), gap)
                )

    def _whole(self, found: Mapping[str, int], at: datetime, others: int, slack: int) -> None:
        """Tie the cash and what the `others` have gained, as one sum."""
        book = self._book
        total = sum(
            round(book.cents_at(key, at) * (it.price or 1.0)) for key, it in book.lines.items()
        )
        total += sum(move.cents for move in book.on_its_way(at))
        _, gaps, own_slack = self._cash_gaps(found, at)
        self.residual_cents += (gap := sum(gaps.values()) + others)
        if not self._is_interest(list(found), gap, slack + own_slack, at):
            off = [
                book.lines[key].title for key, cents in gaps.items() if abs(cents) > abs(gap) / 2
            ]
            self.breaks.append(_break("reserve", off[0] if len(off) == 1 else None, total, gap))

    def _cash_gaps(
        self, found: Mapping[str, int], at: datetime
    ) -> tuple[dict[str, int], dict[str, int], int]:
        """Take these balances. Returns what the book had, the gaps, and their slack."""
        book = self._book
        slack = sum(move.slack_cents for key in found for move in book.moves_of(key, at))
        by_end = {
            end: {key: book.cents_at(key, at, end) for key in found} for end in self._day_ends(at)
        }

        def distance(end: datetime) -> tuple[bool, int]:
            gap = sum(found.values()) - sum(by_end[end].values())
            return gap < 0, abs(gap)

        end = min(by_end, key=distance) if len(by_end) > 1 else at
        for key, cents in found.items():
            line = book.lines[key]
            line = with_unpaid_interest(
                line, (at - line.seen + DAY / 2).days, max(cents, by_end[end][key])
            )
            book.lines[key] = line.model_copy(
                update={"cents": cents, "seen": at, "unavailable_cents": 0}
            )
        if book.payer in found:
            book.flows_from = end
        return by_end[end], {key: found[key] - by_end[end][key] for key in found}, slack

    def _day_ends(self, at: datetime) -> list[datetime]:
        """Until when a balance may have flows: a bank's day ends at the close or midnight."""
        local = in_new_york(at)
        if local.time() != WIRES_CLOSE:
            return [at]
        midnights = (datetime.combine(local.date() + DAY, time(), zone) for zone in (UTC, EASTERN))
        return [at, *(min(it, self._now) for it in midnights)]

    def _passed_on(self, gaps: Mapping[str, int], together: Sequence[str], at: datetime) -> bool:
        """Put the gaps of some of a group down to one that has not been seen, if there is one."""
        unseen = [key for key in together if self._book.lines[key].seen < at]
        if unseen:
            self._book.moves.append(Move(key=unseen[0], at=at, cents=-sum(gaps.values())))
        return bool(unseen)

    def _is_interest(self, banks: Sequence[str], gap: int, slack: int, at: datetime) -> bool:
        """Whether these banks' gap is within what interest could be, which is then counted as paid.

        The settling bank may have been paid that of repo and funds, which then comes off those.
        """
        book = self._book
        lent = [key for key, it in book.lines.items() if it.kind in OVERNIGHT]
        lent = lent if book.settler in banks else []
        accrued = {
            key: book.accrued_cents(key, at) - book.lines[key].paid_out_cents
            for key in lent
            if gap > slack
        }
        owed = sum(book.lines[key].owed_interest_cents for key in (*banks, *lent))
        if not -slack <= gap <= slack + owed + _RATE_MARGIN * sum(accrued.values()):
            return False
        left = max(gap - slack, 0)
        for key, cents in accrued.items():
            paid = min(left, max(cents, 0))
            book.change(key, paid_out_cents=book.lines[key].paid_out_cents + paid)
            left -= paid
        for key in (*banks, *lent):
            paid = min(left, book.lines[key].owed_interest_cents)
            book.change(key, owed_interest_cents=book.lines[key].owed_interest_cents - paid)
            left -= paid
        return True

    def _see(self, found: Mapping[str, Line], seen: HoldingsSeen) -> None:
        """Make the file's investments the book's."""
        book = self._book
        for key, line in list(book.lines.items()):
            if line.kind == "deposit":
                continue
            if key in found:
                owed = {"owed_interest_cents": line.owed_interest_cents}
                book.lines[key] = found[key].model_copy(update=owed)
            else:
                book.change(
                    key, cents=0, seen=seen.at, cusips={}, doubted_cents=0, paid_out_cents=0
                )
        book.holdings = seen


def on_its_way(seen: HoldingsSeen, book: OpenBook) -> list[Move]:
    """The moves of the cash that a file has as unsettled."""
    return [
        Move(
            key=book.settler,
            at=max(first_cutoff(day, book.settlement), seen.at + INSTANT),
            cents=cents,
            struck=seen.at,
        )
        for day, cents in seen.unsettled
    ]


def _break(kind: str, name: str | None, expected: int, gap: int) -> Break:
    figures = {"expected_usd": expected / 100, "found_usd": (expected + gap) / 100}
    return Break.model_validate({"kind": kind, "name": name} | figures)
