"""What a policy is shown at a review."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from twin.config.kinds import OVERNIGHT
from twin.control.issuer import Issuer
from twin.control.policy_history import History
from twin.ledger.loans import Credit
from twin.ledger.valuation import Held
from twin.model.bills import Curve


class Unsettled(NamedTuple):
    """An executed order, or a slice of one, whose cash has yet to move."""

    amount: float
    settles_at: float


class Account(NamedTuple):
    """A real account at a bank, as advice knows it. A run has only their pool."""

    name: str
    usd: float
    pays: bool
    settles: bool
    min_balance: float
    deadline: float
    """The hour of its last wire before the coming close."""
    unavailable_usd: float = 0.0
    """The part of the balance that the bank has yet to release."""
    coming: tuple[Unsettled, ...] = ()
    """What the wires of an earlier review are still to bring, or if negative take, today."""


@dataclass(frozen=True, kw_only=True)
class Observation:
    """What a policy is shown at a review: the balances, the estimated flows and the cut-offs.

    Times are hours from the start and amounts are dollars. The manual has each field.
    """

    time: float
    cash: float
    bills: float
    supply: float
    deviation: float
    redemption_intensity: float
    mint_intensity: float
    redemption_baseline: float
    mint_baseline: float
    expected_outflow: float
    max_order: float
    redemption_size: float
    mint_size: float
    redemption_size_sd: float
    mint_size_sd: float
    redemption_branching: float
    mint_branching: float
    nominal_redemptions: float
    bill_rate: float
    fee: float
    unsettled_trades: float
    frozen_cash: float
    expected_loss: float
    mint_wires_due: float
    payouts_due: float
    credit_drawn: float
    cutoffs: tuple[float, ...] = field(repr=False)
    settlements: tuple[float, ...] = field(repr=False)
    unsettled: tuple[Unsettled, ...]
    holdings: tuple[Held, ...] = field(repr=False)
    yields: Curve = field(repr=False)
    bill_limit: float = field(repr=False)
    cost_factor: float = field(repr=False)
    closes: tuple[float, ...] = field(repr=False)
    pending: tuple[Unsettled, ...] = ()
    next_close: float = field(default=math.inf, repr=False)
    bank_balances: Mapping[str, float] = field(default_factory=dict, repr=False)
    bank_shares: Mapping[str, float] = field(default_factory=dict, repr=False)
    facilities: tuple[Credit, ...] = field(default=(), repr=False)
    accounts: tuple[Account, ...] = field(default=(), repr=False)
    past_deadline: frozenset[str] = field(default=frozenset(), repr=False)
    funds_until: float = field(default=math.inf, repr=False)
    lot_usd: float = field(default=0.0, repr=False)
    issuer: Issuer = field(repr=False, compare=False)
    history: History = field(repr=False, compare=False)
    _new_rng: Callable[[], np.random.Generator] = field(repr=False, compare=False)
    _wants_reasons: bool = field(default=True, repr=False, compare=False)
    """False only for a built-in policy, in a run that keeps no log: nobody will read them."""

    @cached_property
    def rng(self) -> np.random.Generator:
        """The policy's own generator for this review, seeded by the run's seed and path."""
        return self._new_rng()

    def overnight(self, name: str | None = None) -> list[Held]:
        """The repo and funds of that kind or name; with none given, all of them."""
        return [
            held
            for held in self._overnight
            if name is None or name in (held.kind, held.name, held.counterparty)
        ]

    @cached_property
    def _overnight(self) -> list[Held]:
        return [held for held in self.holdings if held.kind in OVERNIGHT]
