"""The outages, freezes, strains and moves of the curve that a scenario calls for."""

from unittest.mock import ANY

from tests.oracle.cents import near
from tests.oracle.record import Step
from twin.config.incidents import LARGEST_BANK
from twin.config.reserve import STAND_IN
from twin.ledger import events
from twin.model.bills import Curve


def incidents(record, books, interest, curves):
    """A duty for each incident, except those that were over before the run began."""
    scenario = books.scenario

    def spans(listed):
        spanned = [(incident, *incident.span_us(scenario.origin)) for incident in listed]
        return [it for it in spanned if it[-1] > 0]

    yield from (_outage(record, *it) for it in spans(scenario.outages))
    yield from (_freeze(record, books, interest, *it) for it in spans(scenario.freezes))
    yield from (_strain(record, books, *it) for it in spans(scenario.strains))
    if scenario.holdings:
        yield _moves_of_the_curve(record, books, interest, curves)


def _outage(record, outage, since_us, until_us):
    yield since_us, Step.INCIDENT
    record.expect(events.OutageBegan(outage.rail, until_us))
    began = record.seq
    yield until_us, Step.RECOVERY
    record.expect(events.OutageEnded(outage.rail), began)


def _strain(record, books, strain, since_us, until_us):
    yield since_us, Step.INCIDENT
    record.expect(events.StrainBegan(strain.cost_factor, strain.limit_factor))
    began = record.seq
    books.strains.append(strain)
    yield until_us, Step.RECOVERY
    record.expect(events.StrainEnded(strain.cost_factor, strain.limit_factor), began)
    books.strains.remove(strain)


def _moves_of_the_curve(record, books, interest, curves):
    for time_us, curve in curves.moves.items():
        yield time_us, Step.INCIDENT
        interest.post()
        points = tuple((days, near(rate)) for days, rate in curve.points)
        moved = record.expect(events.YieldsMoved(points, ANY))
        books.curve = Curve(moved.yields)
        record.require(moved.unrealised_cents, books.above_book(time_us))


def _freeze(record, books, interest, freeze, since_us, until_us):
    yield since_us, Step.INCIDENT
    if books.scenario.holdings:
        interest.post()
    struck = [books.terms[it] for it in _struck(books, freeze) if it]
    names = {freeze.holding, *(name for it in struck for name in (it.name, it.group))}
    for lender in sorted({it.lender for it in books.scenario.facilities} & names):
        record.expect(events.LenderFailed(lender))
        books.loans.failed.add(lender)
    taken = [(_take(record, books, freeze, it), record.seq) for it in _struck(books, freeze)]
    yield until_us, Step.RECOVERY
    if books.scenario.holdings:
        interest.post()
    for frozen, seq in taken:
        record.expect(_give_back(books, freeze, frozen), seq)


def _struck(books, freeze):
    """The holdings that a freeze hits. None stands for a part of the cash."""
    name, terms = freeze.holding, books.terms
    if not name:
        return [None]
    if name == LARGEST_BANK:
        deposits = [it for it in books.opened if it.kind == "deposit"]
        banks = [it for it in deposits if not terms[it.holding].central_bank]
        if not banks:
            return [STAND_IN]
        largest = max(banks, key=lambda bank: bank.amount_cents).holding
        name = terms[largest].counterparty or largest
    held = *books.banks, *books.overnight
    return [it for it in held if name in (it, terms[it].name, terms[it].group)]


def _shares_lost(freeze, is_invested):
    """The share that the market fears is lost, and the share that is."""
    if is_invested and freeze.spares_overnight:
        return 0.0, 0.0
    return freeze.expected_loss, freeze.loss


def _exposed(books, name, cents):
    """What is left of the frozen cents once the insurer has made good its part."""
    cover = name in books.banks and books.terms[name].insured
    return cents - min(cents, round(100 * cover)) if cover else cents


def _take(record, books, freeze, name):
    cash, is_invested = max(books.cash, 0), name in books.overnight
    if name is None:
        wanted = round(cash * freeze.share if freeze.share else (freeze.amount or 0.0) * 100)
        cents = min(wanted, cash)
    elif is_invested:
        _undo_fills(record, books, name)
        wanted = cents = max(books.overnight[name], 0)
        books.overnight[name] -= cents
    else:
        wanted = cents = books.at_the_banks(cash).get(name, 0)
    if name:
        books.frozen.setdefault(name, []).append(cents)
    feared, _ = _shares_lost(freeze, is_invested)
    expected = round(_exposed(books, name, cents) * feared)
    return record.expect(events.CashFrozen(cents, wanted, expected, name, is_invested))


def _undo_fills(record, books, name):
    """Expect each unsettled fill with this dealer or fund to fail, in any order."""
    parts = {(it.decision, it.number): it for it in books.pending if it.holding == name}
    while parts:
        failed = record.expect(events.FillFailed(ANY, ANY, name, ANY))
        part = parts.pop((failed.decision, failed.fill), None)
        record.require(failed.amount_cents, part and part.cents)
        books.pending.remove(part)
        books.overnight[name] -= part.cents


def _give_back(books, freeze, frozen):
    """Return what is left to its holding, and give the event that says so."""
    name, was_invested, balances = frozen.holding, frozen.was_invested, {}
    _, loss = _shares_lost(freeze, was_invested)
    lost = round(_exposed(books, name, frozen.amount_cents) * loss)
    back = frozen.amount_cents - lost
    if was_invested:
        books.overnight[name] += back
    elif name in books.banks and (cash := max(books.cash, 0) + back):
        elsewhere = books.bank_balances()
        balances = elsewhere | {name: cash - sum(elsewhere.values())}
        books.banks |= balances
    if name:
        books.frozen[name].remove(frozen.amount_cents)
        if not books.frozen[name]:
            del books.frozen[name]
    return events.CashReleased(back, frozen.expected_loss_cents, lost, name, was_invested, balances)
