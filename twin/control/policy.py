"""The contract between the desk and a policy."""

import math
import traceback
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral, Real
from pathlib import Path
from typing import Any, ClassVar, cast

import numpy as np

from twin.base.command_lines import without_folders
from twin.base.errors import TwinError, suggest
from twin.base.wording import listed
from twin.config.reserve import STAND_IN
from twin.control.observation import Observation
from twin.control.parameters import attributes_of, converted
from twin.ledger.events import Evidence
from twin.ledger.trades import MOTIVES, Motive, Trade
from twin.runtime.interrupts import interrupts_deferred

MAX_REASON_LENGTH = 10_000
MAX_EVIDENCE = 200
MAX_TRADES = 500
MAX_BILL_DAYS = 364
HOLDINGS_REMEDY = "pass --holdings FILE, or take a scenario that has some, such as issuer"
_PACKAGE = Path(__file__).parents[1]


@dataclass(frozen=True)
class Decision:
    """An order in dollars for the coming cut-off: positive buys bills, negative sells them.

    On a real reserve that plain `order` is spread over the holdings, and `trades` names them.
    `fee` is the spread to hold until the cut-off after. `reason` and `evidence`, a table of
    named figures, go into the audit log.
    """

    order: float = 0.0
    fee: float = 0.0
    reason: str = ""
    evidence: Mapping[str, float | str | None] = field(default_factory=dict)
    trades: Sequence[Trade] = ()


class Policy(ABC):
    """The base class of a reserve policy: subclass it and write `decide`.

    Its parameters are the arguments of `__init__`, or with none, its annotated attributes.
    """

    starting_cash_share: ClassVar[float] = 0.10
    needs_holdings: ClassVar[bool] = False
    """Whether it is refused on the paper's two assets, before anything runs."""

    def __init__(self, *args: Any, **parameters: Any) -> None:
        """Sets annotated attributes, unless a later base class has a constructor."""
        kind, bases = type(self), type(self).__mro__
        if any("__init__" in vars(base) for base in bases[bases.index(Policy) + 1 : -1]):
            super().__init__(*args, **parameters)
        elif args:
            raise TypeError(f"{kind.__name__} takes its parameters by name")
        elif parameters:
            for name, value in converted(attributes_of(kind), kind.__name__, parameters).items():
                setattr(self, name, value)

    @abstractmethod
    def decide(self, obs: Observation) -> Decision:
        """Choose the order and the fee for the coming cut-off. It is called at each review."""


class PolicyError(TwinError):
    """A policy raised, or broke the contract. `user_traceback` shows only its own code."""

    def __init__(self, message: str, user_traceback: str = "") -> None:
        super().__init__(message, user_traceback)
        self.user_traceback = user_traceback

    def __str__(self) -> str:
        return str(self.args[0])

    @property
    def for_the_record(self) -> str:
        """Its message as a log keeps it, with no absolute path."""
        return without_folders(str(self))

    @classmethod
    def from_exception(cls, error: BaseException, context: str = "") -> "PolicyError":
        report = traceback.TracebackException.from_exception(error)
        while report.stack and _is_machinery(report.stack[0].filename):
            del report.stack[0]
        message = f"{context}{type(error).__name__}: {error}".removesuffix(": ")
        return cls(_storable(message)[:MAX_REASON_LENGTH], "".join(report.format()))


class NeedsHoldingsError(PolicyError):
    """A policy for a real reserve met the paper's two assets."""


@interrupts_deferred()
def ask(policy: Policy, observation: Observation) -> Decision:
    """Ask a policy for its decision, and return it checked and in plain types.

    Raises PolicyError if the policy fails, or its answer breaks the contract.
    """
    try:
        decision = policy.decide(observation)
    except (Exception, SystemExit) as error:
        raise PolicyError.from_exception(error) from error
    if not isinstance(decision, Decision):
        raise PolicyError(f"decide() must return a Decision, not {type(decision).__name__}")
    reason = _reason(decision.reason)
    order, fee = _finite(decision.order, "order"), _finite(decision.fee, "fee")
    trades = _trades(decision.trades, observation)
    return Decision(order, fee, reason, _plain(decision.evidence), trades)


def _reason(reason: Any) -> str:
    if not isinstance(reason, str) or len(reason) > MAX_REASON_LENGTH:
        raise PolicyError(f"reason must be text of at most {MAX_REASON_LENGTH:,} characters")
    return _storable(reason)


def _trades(trades: Any, obs: Observation) -> tuple[Trade, ...]:
    if not isinstance(trades, list | tuple) or len(trades) > MAX_TRADES:
        raise PolicyError(f"trades must be a list of at most {MAX_TRADES} Trade objects")
    return tuple(_trade(trade, obs) for trade in trades)


def _trade(trade: Any, obs: Observation) -> Trade:
    if not isinstance(trade, Trade) or not isinstance(trade.holding, str):
        raise PolicyError(f'a trade is as in Trade("repo", 5e6), not {_storable(repr(trade)):.60}')
    name = _storable(trade.holding)
    if name != "bills" and not (is_wire(name, obs) or obs.overnight(name)):
        name = _account_at(name, obs)
    days = None if trade.days is None else _finite(trade.days, "a trade's days")
    usd = _finite(trade.usd, "a trade's usd")
    if days is not None and name != "bills":
        raise PolicyError(f"only bills have days, and {name} is not bills")
    if days is not None and (days < 0 or (usd > 0 and days > MAX_BILL_DAYS)):
        raise PolicyError(f"bills are bought with 0 to {MAX_BILL_DAYS} days left, not {days:g}")
    return Trade(name, usd, days, _reason(trade.reason), _motives(trade.motives, usd))


def _motives(motives: Any, usd: float) -> tuple[Motive, ...]:
    if not isinstance(motives, list | tuple) or len(motives) > MAX_EVIDENCE:
        raise PolicyError(f"motives must be a list of at most {MAX_EVIDENCE} Motive objects")
    if not motives:
        return ()
    if not all(isinstance(it, Motive) and it.kind in MOTIVES for it in motives):
        raise PolicyError(f"each motive is a Motive, whose kind is {listed(MOTIVES, 'or')}")
    plain = tuple(
        Motive(it.kind, _finite(it.usd, "a motive's usd"), _reason(it.why)) for it in motives
    )
    if any(it.usd * usd < 0 for it in plain) or abs(math.fsum(it.usd for it in plain) - usd) > 1:
        raise PolicyError("a trade's motives must have its sign, and add up to it")
    return plain


def is_wire(name: str, obs: Observation) -> bool:
    """Whether a trade in this holding is a wire: it is a bank's account, and has a name."""
    return name != "deposit" and name in obs.issuer.bank_weights


def _account_at(bank: str, obs: Observation) -> str:
    """The label of the deposit with a bank that goes by another. Raises if there is none."""
    for held in obs.holdings:
        if is_wire(held.name, obs) and bank in (held.counterparty, held.group):
            return held.name
    raise _not_held(bank[:200], obs)


def _not_held(name: str, obs: Observation) -> PolicyError:
    if not obs.issuer.has_holdings:
        return NeedsHoldingsError(
            f"it trades in {name!r}, but this reserve has only cash and bills: {HOLDINGS_REMEDY}"
        )
    if name == "deposit":
        return PolicyError(
            "it trades in 'deposit', which is cash: deposits are what the other trades leave. To "
            "wire cash, name the bank"
        )
    known = {word for h in obs.holdings for word in (h.kind, h.name)}
    hint = suggest(name, {"bills", *known} - {"deposit", STAND_IN})
    return PolicyError(f"it trades in {name!r}, which the reserve does not hold: {hint}")


def _finite(value: Any, name: str) -> float:
    if type(value) is not float and (isinstance(value, bool) or not isinstance(value, Real)):
        raise PolicyError(f"{name} must be a number, not {type(value).__name__}")
    if not -1e300 < cast(float, value) < 1e300:
        raise PolicyError(f"{name} must be finite, not {value!s:.30}")
    return float(value) + 0.0


def _plain(evidence: Any) -> Evidence:
    if not isinstance(evidence, (dict, Mapping)) or len(evidence) > MAX_EVIDENCE:
        raise PolicyError(f"evidence must be a dict of at most {MAX_EVIDENCE} named figures")
    plain: Evidence = {}
    for name, value in evidence.items():
        if not isinstance(name, str):
            raise PolicyError(f"the names in evidence must be text, not {type(name).__name__}")
        is_plain = type(value) is float and math.isfinite(value)
        plain[_storable(name)] = value if is_plain else _figure(name, value)
    return plain


def _figure(name: str, value: Any) -> bool | int | float | str | None:
    if isinstance(value, str):
        return _storable(value)
    if value is None:
        return None
    if isinstance(value, bool | np.bool_):
        return bool(value)
    number = _finite(value, f"evidence[{name!r}]")
    return int(value) if isinstance(value, Integral) else number


def _storable(text: str) -> str:
    """Text that can be written to a file: half a surrogate pair becomes a question mark."""
    return str(text) if text.isascii() else text.encode(errors="replace").decode()


def _is_machinery(filename: str) -> bool:
    return "importlib" in filename or Path(filename).is_relative_to(_PACKAGE)
