"""The world's laws, written a second time, to check the simulator against.

`check(run)` works a run out again from its scenario, its flows and its policy's answers. It shares
the scenario, the Fedwire calendar, the price of a bill and the events' fields with the simulator,
and none of its actors or postings, so that it has none of their faults.

A law is a duty: a generator that waits for its moment, and tells the record which event to expect.
`Books.post` says what that event does to the money, and `checking.py` starts the duties.
"""

from tests.oracle.checking import check

__all__ = ["check"]
