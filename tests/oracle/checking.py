"""One run checked: the duties, set on one record and one set of books."""

from unittest.mock import ANY

from tests.oracle import custodian
from tests.oracle.books import Books
from tests.oracle.compliance import Compliance
from tests.oracle.desk import Desk
from tests.oracle.figures import figures
from tests.oracle.flows import Flows, stated_outflows
from tests.oracle.incidents import incidents
from tests.oracle.interest import Curves, Interest
from tests.oracle.payouts import Payouts
from tests.oracle.peg import Peg
from tests.oracle.record import Record, Step
from tests.oracle.settlement import Settlement
from twin.ledger.events import FilterPrimed


def check(run):
    """Assert that a run from `tests.simulating.simulate` keeps every law, to the cent."""
    scenario = run.spec.scenario
    curves = Curves(scenario)
    books = Books(scenario, curves.opening)
    record = Record(run.ledger.entries, run.flows, run.ledger.peg_marks, books)
    flows = Flows(record, books, run.spec)  # first, so that other listeners see each flow posted
    interest = Interest(record, books, curves)
    compliance = Compliance(record, books, interest, flows)
    payouts = Payouts(record, books)
    peg = Peg(record, books)
    desk = Desk(record, books, curves, peg)

    def life():
        yield 0, Step.OPENING
        if scenario.holdings:
            custodian.open_holdings(record, books)
        else:
            custodian.open_two_assets(record, books)
        if run.spec.is_backtest and record.is_next(FilterPrimed):
            record.expect(FilterPrimed(ANY, ANY, ANY))
        yield scenario.end_us, Step.END
        interest.post()
        payouts.finish()
        compliance.finish()

    duties = [life(), desk.reviews(), Settlement(record, books, interest).cutoffs(desk)]
    duties += [compliance.at_cutoffs(), compliance.at_closes()]
    if scenario.queues_payouts:
        duties.append(payouts.days())
    if scenario.holdings:
        duties.append(custodian.maturities(record, books, interest))
        duties.append(custodian.closings(record, books, interest))
    duties += incidents(record, books, interest, curves)
    duties += stated_outflows(record, books)
    for duty in duties:
        record.start(duty)

    while record.run_next_duty() != Step.END:
        peg.reprice()
    record.close()
    peg.finish()
    for name, due in figures(record, books, flows, compliance).items():
        stated = getattr(run.summary, name)
        assert stated == due, f"the summary's {name} is {stated}, and not {due}"
